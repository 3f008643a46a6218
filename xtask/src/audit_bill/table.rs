//! Conditions on the rows of a join, and the queries that combine them.

use rand::RngExt;
use rand::seq::SliceRandom;
use rand_chacha::ChaCha8Rng;

use super::vectors::{Expr, Id, Query};

/// A function on some columns of a join.
pub(super) struct Condition {
    /// For each row, its argument.
    pub(super) arguments: Vec<usize>,
    /// For each argument, its answer.
    pub(super) answers: Vec<bool>,
    pub(super) price: f64,
}

/// How conditions are combined on a row.
#[derive(Clone, Copy)]
pub(super) enum Logic {
    And,
    Or,
    /// A random tree of both.
    Mixed,
}

/// What is asked of the rows.
#[derive(Clone, Copy)]
pub(super) enum Shape {
    Filter,
    /// Whether each group of so many rows has one that passes.
    Exists(usize),
    Limit(usize),
}

/// A formula over the positions of conditions.
enum Tree {
    Leaf(usize),
    Branch { is_and: bool, parts: Vec<Tree> },
}

/// The conditions are written in a random order.
pub(super) fn query(
    rng: &mut ChaCha8Rng,
    mut conditions: Vec<Condition>,
    logic: Logic,
    shape: Shape,
) -> Query {
    conditions.shuffle(rng);
    let sites: Vec<_> = (0..conditions.len()).collect();
    let leaves = || sites.iter().map(|&site| Tree::Leaf(site)).collect();
    let tree = match (logic, rng.random()) {
        (Logic::And, _) => Tree::Branch { is_and: true, parts: leaves() },
        (Logic::Or, _) => Tree::Branch { is_and: false, parts: leaves() },
        (Logic::Mixed, is_and) => Tree::random(rng, &sites, is_and),
    };
    let mut query = Query::default();
    for condition in &conditions {
        query.function(condition.price, condition.answers.iter().copied());
    }
    let rows = 0..conditions[0].arguments.len();
    let rows: Vec<_> = rows.map(|row| tree.on(row, &conditions, &mut query)).collect();
    match shape {
        Shape::Filter => query.roots = rows,
        Shape::Exists(size) => {
            for group in rows.chunks(size) {
                let list = query.add(Expr::List(group.to_vec()));
                query.require(Expr::AtLeast(list, 1));
            }
        }
        Shape::Limit(count) => {
            let (positions, list) = (0..rows.len(), query.add(Expr::List(rows)));
            positions.for_each(|position| _ = query.require(Expr::Picked(list, position, count)));
        }
    }
    query
}

/// A number between two others, of which each order of magnitude is as likely.
pub(super) fn log_uniform(rng: &mut ChaCha8Rng, least: f64, most: f64) -> f64 {
    libm::exp(rng.random_range(libm::log(least)..=libm::log(most)))
}

impl Tree {
    fn random(rng: &mut ChaCha8Rng, sites: &[usize], is_and: bool) -> Self {
        if let [site] = *sites {
            return Self::Leaf(site);
        }
        let (left, right) = sites.split_at(rng.random_range(1..sites.len()));
        Self::Branch {
            is_and,
            parts: [left, right].map(|part| Self::random(rng, part, !is_and)).into(),
        }
    }

    fn on(&self, row: usize, conditions: &[Condition], query: &mut Query) -> Id {
        let expr = match self {
            Self::Leaf(site) => Expr::Call(*site, conditions[*site].arguments[row]),
            Self::Branch { is_and, parts } => {
                let parts = parts.iter().map(|part| part.on(row, conditions, query)).collect();
                if *is_and { Expr::And(parts) } else { Expr::Or(parts) }
            }
        };
        query.add(expr)
    }
}
