//! From the optimizer's plan to the one that runs, with what is expected at each step.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;

use pao_core::{Outcome, Selectivities};
use pao_optimizer::{JoinOptimizer, Op, Plan, PlanNode};

use super::costly::Costly;
use crate::exec::Tap;
use crate::forecast::Expected;
use crate::graph::{Graph, Node, Operation};
use crate::report::{Check, Watched};

/// The plan as a tree whose build sides are pinned, and whose rows are not reported.
pub(super) fn pinned(graph: &Graph, plan: &PlanNode) -> Node {
    convert(graph, plan, 0.0, &|_| None)
}

/// A certified plan, ready to run and to be compared with what happens.
pub(super) struct Layout<'a> {
    graph: &'a Graph,
    costly: &'a [Costly],
    meters: &'a [Arc<AtomicU64>],
    outcome: &'a Outcome<Plan>,
    /// The plan at the bottom of the box, at the estimates, at the top, and with no row removed.
    explained: [PlanNode; 4],
}

impl<'a> Layout<'a> {
    pub(super) fn new(
        graph: &'a Graph,
        costly: &'a [Costly],
        meters: &'a [Arc<AtomicU64>],
        optimizer: &JoinOptimizer,
        outcome: &'a Outcome<Plan>,
    ) -> Self {
        let (cube, ones) = (outcome.cube(), Selectivities::repeat(costly.len(), 1.0));
        let points = [cube.lower(), &outcome.estimates(), cube.upper(), &ones];
        let explained = points.map(|at| optimizer.explain(outcome.plan(), at));
        Self { graph, costly, meters, outcome, explained }
    }

    /// The tree, the steps to report, and the calls still to come.
    pub(super) fn finish(&self) -> (Node, Watched, Vec<Expected>) {
        let range = |node: &PlanNode| Some([0, 1, 2].map(|point| self.rows(node, point)));
        let tree = convert(self.graph, &self.explained[1], 0.0, &range);
        let mut expected = Vec::new();
        let watched = self.watch(&self.explained[1], &tree, &mut expected);
        (tree, watched, expected)
    }

    fn watch(&self, plan: &PlanNode, node: &Node, expected: &mut Vec<Expected>) -> Watched {
        let inputs = plan.inputs();
        let check = match node.operation {
            Operation::Scan(_) => Check::Scan,
            Operation::Join(_) => {
                let pairs = self.rows(inputs[0], 3) * self.rows(inputs[1], 3);
                Check::Join { selectivity: self.rows(plan, 3) / pairs }
            }
            Operation::Filter(i, _) => {
                let cube = self.outcome.cube();
                Check::Filter {
                    interval: [cube.lower()[i], cube.upper()[i]],
                    distinct: self.costly[i].distinct(),
                    estimated_calls: self.expect(i, plan, expected),
                    meter: Arc::clone(&self.meters[i]),
                }
            }
        };
        let inputs = inputs.into_iter().zip(node.inputs());
        Watched {
            operation: label(plan),
            estimated_rows: plan.rows(),
            tap: node.tap.clone().unwrap_or_default(),
            check,
            inputs: inputs.map(|(plan, node)| self.watch(plan, node, expected)).collect(),
        }
    }

    /// Forecasts the calls of one filter. Returns their estimate with the samples included.
    fn expect(&self, index: usize, filter: &PlanNode, expected: &mut Vec<Expected>) -> f64 {
        let (costly, input) = (&self.costly[index], filter.inputs()[0]);
        let [fewest, _, most, all] = [0, 1, 2, 3].map(|point| self.rows(input, point));
        let sampled = self.meters[index].load(Relaxed) as f64;
        let share = (filter.cost() - input.cost()) / (costly.price() * costly.distinct());
        // Which rows pass the filters below is a matter of chance, even at known selectivities.
        let chance = |calls: f64| if fewest < all { 3.0 * calls.sqrt() + 1.0 } else { 0.0 };
        let mut total = sampled;
        for counted in &costly.sites {
            let sampled = sampled / costly.sites.len() as f64;
            let left = |error: f64| (counted.distinct * (1.0 + error) - sampled).max(0.0);
            // An argument is reached at least as often as any one of its rows.
            let lower = counted.distinct * (1.0 - counted.error) * (fewest / all).min(1.0);
            let lower = (lower - chance(lower) - sampled).max(0.0);
            let is_sure = counted.site.is_sure();
            let upper = if fewest < all { most + chance(most) } else { f64::INFINITY };
            let estimate = left(0.0) * share.min(1.0);
            total += estimate;
            expected.push(Expected {
                callee: Arc::clone(&counted.site.callee),
                lower: if is_sure { lower.min(estimate) } else { 0.0 },
                estimate: Some(estimate),
                upper: Some(upper.min(left(counted.error)).max(estimate)),
            });
        }
        total
    }

    /// The rows of a node at another point. Join sides may be swapped there, so it is searched.
    fn rows(&self, node: &PlanNode, point: usize) -> f64 {
        fn find<'a>(tree: &'a PlanNode, wanted: &[&str]) -> Option<&'a PlanNode> {
            let below = || tree.inputs().into_iter().find_map(|input| find(input, wanted));
            if contents(tree) == wanted { Some(tree) } else { below() }
        }
        find(&self.explained[point], &contents(node)).map_or(node.rows(), PlanNode::rows)
    }
}

/// The names of the tables and filters at and below a node.
fn contents(node: &PlanNode) -> Vec<&str> {
    let mut names: Vec<_> = node.inputs().into_iter().flat_map(contents).collect();
    if let Op::Scan { table: name, .. } | Op::Filter { predicate: name, .. } = node.op() {
        names.push(name);
    }
    names.sort_unstable();
    names
}

/// DataFusion is told that the node has at least `floor` rows.
fn convert(
    graph: &Graph,
    plan: &PlanNode,
    floor: f64,
    range: &dyn Fn(&PlanNode) -> Option<[f64; 3]>,
) -> Node {
    // The optimizer's names are those of the graph, so each is found.
    let operation = match plan.op() {
        Op::Scan { table, .. } => {
            Operation::Scan(graph.tables.iter().take_while(|t| t.name != *table).count())
        }
        Op::Join { build, probe, .. } => Operation::Join(Box::new([
            convert(graph, build, 0.0, range),
            convert(graph, probe, build.rows(), range),
        ])),
        Op::Filter { predicate, input } => Operation::Filter(
            graph.costly.iter().take_while(|condition| condition.name != *predicate).count(),
            Box::new(convert(graph, input, 0.0, range)),
        ),
    };
    Node { operation, tap: Some(Tap::new(label(plan), plan.rows().max(floor), range(plan))) }
}

fn label(plan: &PlanNode) -> String {
    match plan.op() {
        Op::Scan { table, .. } => format!("scan {table}"),
        Op::Join { predicates, .. } if predicates.is_empty() => "cross join".into(),
        Op::Join { predicates, .. } => format!("join on {}", predicates.join(", ")),
        Op::Filter { predicate, .. } => format!("filter {predicate}"),
    }
}

/// A plan in one line, with the build side of each join first.
pub(super) fn outline(plan: &PlanNode) -> String {
    match plan.op() {
        Op::Scan { table, .. } => table.clone(),
        Op::Join { build, probe, .. } => format!("({} ⋈ {})", outline(build), outline(probe)),
        Op::Filter { predicate, input } => format!("{} [{predicate}]", outline(input)),
    }
}
