//! From the optimizer's plan to the one that runs, with what is expected at each step.

use pao_optimizer::{Op, PlanNode};

use crate::exec::RowCounter;
use crate::graph::{Graph, Node, Operation};
use crate::report::{Check, Watched};

/// The plan as a tree whose build sides are pinned.
pub(super) fn pinned(graph: &Graph, plan: &PlanNode, is_reported: bool) -> Node {
    convert(graph, plan, 0.0, is_reported)
}

/// The steps to report of a plan without filters, and of the tree that was made of it.
pub(super) fn watched(plan: &PlanNode, node: &Node) -> Watched {
    let check = match plan.inputs()[..] {
        [build, probe] => Check::Join { selectivity: plan.rows() / (build.rows() * probe.rows()) },
        _ => Check::Scan,
    };
    let inputs = plan.inputs().into_iter().zip(node.inputs());
    Watched {
        operation: label(plan),
        estimated_rows: plan.rows(),
        counter: node.counter.clone().unwrap_or_default(),
        check,
        inputs: inputs.map(|(plan, node)| watched(plan, node)).collect(),
    }
}

/// DataFusion is told that the node has at least `floor` rows.
fn convert(graph: &Graph, plan: &PlanNode, floor: f64, is_reported: bool) -> Node {
    // The optimizer's names are those of the graph, so each is found.
    let operation = match plan.op() {
        Op::Scan { table, .. } => {
            Operation::Scan(graph.tables.iter().take_while(|t| t.name != *table).count())
        }
        Op::Join { build, probe, .. } => Operation::Join(Box::new([
            convert(graph, build, 0.0, is_reported),
            convert(graph, probe, build.rows(), is_reported),
        ])),
        Op::Filter { predicate, input } => Operation::Filter(
            graph.costly.iter().take_while(|condition| condition.name != *predicate).count(),
            Box::new(convert(graph, input, 0.0, is_reported)),
        ),
    };
    Node {
        operation,
        counter: Some(RowCounter::new(label(plan), plan.rows().max(floor), is_reported)),
    }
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
