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
    /// Under a model with weights, the cost is this, plus the terms, plus the less of each pair.
    constant: f64,
    terms: Vec<Rows>,
    capped_terms: Vec<[Rows; 2]>,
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
    /// For a filter, the most calls that are paid for.
    pub(crate) arguments: Rows,
}

impl Node {
    /// A node that [`apply_filters`] has yet to complete.
    pub(crate) fn new(kind: Kind, tables: u64, rows: Rows) -> Self {
        Self { kind, tables, rows, arguments: Rows::UNLIMITED }
    }
}

/// Inputs are positions among the plan's nodes.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Kind {
    Scan { table: usize },
    Join { build: usize, probe: usize },
    Filter { predicate: usize, input: usize },
}

impl Plan {
    pub(crate) fn new(nodes: Vec<Node>, query: &Query, weights: Option<Weights>) -> Self {
        let terms = Vec::with_capacity(nodes.len() / 2 + 1);
        let mut plan = Self { nodes: Vec::new(), constant: 0.0, terms, capped_terms: Vec::new() };
        for node in &nodes {
            match (node.kind, weights) {
                (Kind::Join { build, probe }, Some(weights)) => {
                    plan.add(weights.build(), nodes[build].rows);
                    plan.add(weights.probe(), nodes[probe].rows);
                    plan.add(weights.output(node.tables == query.all_tables()), node.rows);
                }
                (Kind::Filter { predicate, input }, _) => {
                    let (price, rows) = (query.predicates()[predicate].cost(), nodes[input].rows);
                    if node.arguments.factor.is_finite() {
                        plan.capped_terms
                            .push([rows, node.arguments].map(|calls| calls.times(price)));
                    } else {
                        plan.add(price, rows);
                    }
                }
                _ => {}
            }
        }
        Self { nodes, ..plan }
    }

    /// The cost of the filters, and of the joins too if the model has weights.
    pub(crate) fn sum(&self, at: &[f64]) -> f64 {
        let capped_terms =
            self.capped_terms.iter().map(|[all, cap]| capped(all.at(at), cap.at(at)));
        capped_terms.fold(self.linear_part(at), |sum, term| sum + term)
    }

    /// At least [`Self::sum`], and linear in each selectivity: of each cap and what it caps, this
    /// takes for the whole box the one that is less in its middle.
    pub(crate) fn linear_bound(&self, cube: &Cube, at: &[f64]) -> f64 {
        let middle = |i: usize| cube.lower()[i].midpoint(cube.upper()[i]);
        self.capped_terms.iter().fold(self.linear_part(at), |sum, [all, cap]| {
            sum + if all.at_each(middle) > cap.at_each(middle) { cap.at(at) } else { all.at(at) }
        })
    }

    fn linear_part(&self, at: &[f64]) -> f64 {
        self.terms.iter().fold(self.constant, |sum, term| sum + term.at(at))
    }

    fn add(&mut self, price: f64, rows: Rows) {
        // Free rows stay free when their number overflows.
        if price == 0.0 {
            return;
        }
        let cost = rows.times(price);
        if cost.unknowns == 0 {
            self.constant += cost.factor;
        } else if let Some(alike) = self.terms.iter_mut().find(|t| t.unknowns == cost.unknowns) {
            alike.factor += cost.factor;
        } else {
            self.terms.push(cost);
        }
    }
}

pub(crate) fn has_filter(nodes: &[Node], p: usize) -> bool {
    nodes.iter().any(|node| matches!(node.kind, Kind::Filter { predicate, .. } if predicate == p))
}

/// Unlike `f64::min`, this keeps a NaN.
pub(crate) fn capped(value: f64, cap: f64) -> f64 {
    if value > cap { cap } else { value }
}

/// Applies every filter of a sub-plan to the rows and arguments of its root, which is its last node.
pub(crate) fn apply_filters(query: &Query, nodes: &mut [Node]) {
    let Some(root) = nodes.len().checked_sub(1).filter(|_| !query.costly.is_empty()) else {
        return;
    };
    if let Node { kind: Kind::Filter { predicate, .. }, tables, .. } = nodes[root] {
        nodes[root].arguments =
            Rows::of_arguments(query, predicate, tables, |q| has_filter(nodes, q));
    }
    for i in 0..=root {
        if let Kind::Filter { predicate, .. } = nodes[i].kind {
            nodes[root].rows = nodes[root].rows.filtered(query, predicate);
        }
    }
}
