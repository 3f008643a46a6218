//! Seeded random queries.

use rand::seq::IndexedRandom;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::vectors::{Expr, Id, Query, Value};

/// What a random query may hold.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Kinds {
    pub(crate) rows: usize,
    pub(crate) searches: bool,
    /// Failures come without limits and constants, beside which they may or may not be met.
    pub(crate) failures: bool,
}

/// One formula, which is applied to each row.
enum Formula {
    /// A site, and the rows that share an argument.
    Call(usize, usize),
    Nested(usize, Box<Formula>),
    Not(Box<Formula>),
    /// A cheap condition, which is unknown, false or true by the row.
    Cheap,
    Of(fn(Vec<Id>) -> Expr, Vec<Formula>),
    /// Whether so many of a group of so many rows pass.
    AtLeast(usize, usize, Box<Formula>),
}

struct Maker {
    rng: ChaCha8Rng,
    kinds: Kinds,
    query: Query,
    hidden: Vec<f64>,
}

pub(crate) fn random_query(seed: u64, kinds: Kinds) -> Query {
    let mut rng = ChaCha8Rng::seed_from_u64(seed);
    let hidden = (0..kinds.rows).map(|_| rng.random()).collect();
    let mut maker = Maker { rng, kinds, query: Query::default(), hidden };
    let formula = loop {
        maker.query = Query::default();
        let formula = maker.formula(3);
        if (2..=5).contains(&maker.query.sites.len()) {
            break formula;
        }
    };
    let Maker { mut rng, mut query, .. } = maker;
    let rows: Vec<_> = (0..kinds.rows).map(|row| formula.on(row, kinds.rows, &mut query)).collect();
    let (count, no) = (rng.random_range(1..kinds.rows / 2), query.add(Expr::Constant(Some(false))));
    let list = query.add(Expr::List(rows.clone()));
    match rng.random_range(0..8) {
        0 if kinds.searches => _ = query.require(Expr::First(list, count)),
        1 if kinds.searches => _ = query.require(Expr::KnownBefore(list, count)),
        2 if kinds.searches && !kinds.failures => {
            (0..rows.len()).for_each(|at| _ = query.require(Expr::Picked(list, at, count)));
        }
        3 if kinds.searches && !kinds.failures => {
            for (at, row) in rows.into_iter().enumerate() {
                let reached = query.add(Expr::FewerBefore(list, at, count));
                query.require(Expr::Case(reached, row, no));
            }
        }
        _ => query.roots = rows,
    }
    query
}

impl Maker {
    fn formula(&mut self, depth: u32) -> Formula {
        let kind = if depth == 0 { 0 } else { self.rng.random_range(0..13) };
        let (combine, count): (fn(Vec<Id>) -> Expr, _) = match kind {
            0..3 => {
                return Formula::Call(self.site(), *[1, 1, 3, 20].choose(&mut self.rng).unwrap());
            }
            3 => {
                let input = self.formula(depth - 1);
                return Formula::Nested(self.site(), Box::new(input));
            }
            4 => return Formula::Not(Box::new(self.formula(depth - 1))),
            5 if self.kinds.searches => {
                let count = self.rng.random_range(1..3);
                return Formula::AtLeast(count, 5, Box::new(self.formula(depth - 1)));
            }
            6 if !self.kinds.failures => return Formula::Cheap,
            7 => (|c| Expr::Case(c[0], c[1], c[2]), 3),
            8 => (|c| Expr::Differ(c[0], c[1]), 2),
            9 | 10 => (Expr::Or, self.rng.random_range(2..4)),
            _ => (Expr::And, self.rng.random_range(2..4)),
        };
        Formula::Of(combine, (0..count).map(|_| self.formula(depth - 1)).collect())
    }

    fn site(&mut self) -> usize {
        let (rng, query) = (&mut self.rng, &mut self.query);
        if !query.prices.is_empty() && rng.random_bool(0.2) {
            query.sites.push(rng.random_range(0..query.prices.len()));
            return query.sites.len() - 1;
        }
        let (price, selectivity) = (rng.random_range(1.0..5.0), rng.random::<f64>());
        let answer = |&hidden: &f64| match rng.random_range(0..100) {
            0 if self.kinds.failures => Value::Failed,
            1..5 => Value::Null,
            5..50 => Value::from(hidden < selectivity),
            _ => Value::from(rng.random_bool(selectivity)),
        };
        query.function(price, self.hidden.iter().map(answer))
    }
}

impl Formula {
    fn on(&self, row: usize, rows: usize, query: &mut Query) -> Id {
        let expr = match self {
            Self::Call(site, sharing) => Expr::Call(*site, row / sharing),
            Self::Nested(site, input) => {
                Expr::Nested(*site, input.on(row, rows, query), [row, (row * 7 + 1) % rows])
            }
            Self::Not(input) => Expr::NotTrue(input.on(row, rows, query)),
            Self::Cheap => Expr::Constant([None, Some(false), Some(true), Some(true)][row % 4]),
            Self::Of(combine, parts) => {
                combine(parts.iter().map(|part| part.on(row, rows, query)).collect())
            }
            Self::AtLeast(count, size, input) => {
                let group =
                    (0..*size).map(|at| input.on((row / size * size + at) % rows, rows, query));
                let list = Expr::List(group.collect());
                Expr::AtLeast(query.add(list), *count)
            }
        };
        query.add(expr)
    }
}
