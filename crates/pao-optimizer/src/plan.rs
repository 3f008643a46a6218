//! A fixed plan, in a form that is quick to price at any point.

use pao_core::Cube;
use pao_cost::Weights;

use crate::Query;
use crate::rows::Rows;

/// A join order with its build sides and the places of its filters. It means something only to
/// the [`JoinOptimizer`](crate::JoinOptimizer) that made it, which can
/// [explain](crate::JoinOptimizer::explain) it.
#[derive(Debug, Clone)]
pub struct Plan {
    /// Inputs come before the node that reads them.
    pub(crate) nodes: Vec<Node>,
    /// Under a model with weights, the cost is this plus the terms.
    constant: f64,
    terms: Vec<Term>,
}

impl PartialEq for Plan {
    fn eq(&self, other: &Self) -> bool {
        self.nodes.iter().map(|node| node.kind).eq(other.nodes.iter().map(|node| node.kind))
    }
}

#[derive(Debug, Clone, Copy)]
pub(crate) struct Node {
    pub(crate) kind: Kind,
    pub(crate) tables: u64,
    pub(crate) rows: Rows,
}

/// Inputs are positions among the plan's nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Scan { table: usize },
    Join { build: usize, probe: usize },
    Filter { predicate: usize, input: usize },
}

/// A price times some rows, up to a cap.
#[derive(Debug, Clone, Copy)]
struct Term {
    cost: Rows,
    cap: f64,
}

impl Plan {
    pub(crate) fn new(nodes: Vec<Node>, query: &Query, weights: Option<Weights>) -> Self {
        let (mut constant, mut terms) = (0.0, Vec::<Term>::with_capacity(nodes.len() / 2 + 1));
        let mut add = |price: f64, rows: Rows, cap: f64| {
            let cost = Rows { factor: price * rows.factor, ..rows };
            let alike =
                |term: &&mut Term| term.cap == f64::INFINITY && term.cost.unknowns == rows.unknowns;
            if price == 0.0 {
                // Free rows stay free when their number overflows.
            } else if rows.unknowns == 0 {
                constant += capped(cost.factor, cap);
            } else if let Some(term) = terms.iter_mut().find(alike).filter(|_| cap == f64::INFINITY)
            {
                term.cost.factor += cost.factor;
            } else {
                terms.push(Term { cost, cap });
            }
        };
        for node in &nodes {
            match (node.kind, weights) {
                (Kind::Join { build, probe }, Some(weights)) => {
                    add(weights.build(), nodes[build].rows, f64::INFINITY);
                    add(weights.probe(), nodes[probe].rows, f64::INFINITY);
                    add(
                        weights.output(node.tables == query.all_tables()),
                        node.rows,
                        f64::INFINITY,
                    );
                }
                (Kind::Filter { predicate, input }, _) => {
                    let predicate = &query.predicates()[predicate];
                    let calls = predicate.distinct_arguments().unwrap_or(f64::INFINITY);
                    add(predicate.cost(), nodes[input].rows, predicate.cost() * calls);
                }
                _ => {}
            }
        }
        Self { nodes, constant, terms }
    }

    /// The cost of the filters, and of the joins too if the model has weights.
    pub(crate) fn sum(&self, at: &[f64]) -> f64 {
        self.terms.iter().fold(self.constant, |sum, term| sum + capped(term.cost.at(at), term.cap))
    }

    /// At least [`Self::sum`], and linear in each selectivity: of each cap and what it caps, this
    /// takes for the whole box the one that is less in its middle.
    pub(crate) fn linear_bound(&self, cube: &Cube, at: &[f64]) -> f64 {
        let middle = |i: usize| cube.lower()[i].midpoint(cube.upper()[i]);
        self.terms.iter().fold(self.constant, |sum, term| {
            let is_capped = term.cap < f64::INFINITY && term.cost.at_each(middle) > term.cap;
            sum + if is_capped { term.cap } else { term.cost.at(at) }
        })
    }
}

/// Unlike `f64::min`, this keeps a NaN.
pub(crate) fn capped(value: f64, cap: f64) -> f64 {
    if value > cap { cap } else { value }
}

/// Applies every filter of a sub-plan to the rows of its root, which is its last node.
pub(crate) fn apply_filters(query: &Query, nodes: &mut [Node]) {
    let Some(root) = nodes.len().checked_sub(1).filter(|_| !query.costly.is_empty()) else {
        return;
    };
    for i in 0..=root {
        if let Kind::Filter { predicate, .. } = nodes[i].kind {
            nodes[root].rows = nodes[root].rows.filtered(query, predicate);
        }
    }
}
