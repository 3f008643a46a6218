//! The default output: a plan tree, the intervals, the costs and the guarantee.

use pao_core::StopReason;
use pao_optimizer::PlanNode;

use crate::certificate::Certificate;
use crate::guarantee::guarantee;
use crate::layout::{labelled_inputs, operation, printable, table};
use crate::numbers::{amount, at_least, at_most, counted, grouped};

/// The plan tree, and the intervals if there are any.
pub fn plan_and_samples(result: &Certificate) -> String {
    let mut plan = vec![["plan", "rows", "cost"].map(String::from)];
    add_node(&result.plan, "", "", &mut plan);
    let mut parts = vec![table(&plan)];
    if !result.unknowns.is_empty() {
        parts.push(intervals(result));
    }
    parts.join("\n")
}

/// The plan tree, the intervals, the costs and the guarantee.
pub fn text(result: &Certificate) -> String {
    let mut parts = vec![plan_and_samples(result)];
    let price = |cost: Option<f64>| amount(cost.unwrap_or(f64::INFINITY));
    let sampling = match result.samples {
        0 => "No samples were taken".into(),
        samples => format!(
            "Sampling cost {} ({}, {})",
            price(result.sampling_cost),
            counted(samples, "sample"),
            counted(result.rounds, "round")
        ),
    };
    parts.push(format!(
        "{sampling}; the plan costs ~{}.\n{}\n",
        price(result.cost),
        guarantee(result)
    ));
    if let (StopReason::NeedsSamples, Some(next)) = (result.stop_reason, &result.next_samples) {
        let mut rows = vec![["take next", "samples"].map(String::from)];
        rows.extend(
            next.iter().map(|(name, n)| [printable(name), grouped(n.as_u64().unwrap_or(0))]),
        );
        let advice =
            "Add them to each predicate's \"observed\" and run again, or pass --sampler.\n";
        parts.push(table(&rows) + advice);
    }
    parts.join("\n")
}

fn add_node(node: &PlanNode, lead: &str, indent: &str, rows: &mut Vec<[String; 3]>) {
    let [size, cost] = [node.rows(), node.cost()].map(|value| format!("~{}", amount(value)));
    rows.push([format!("{lead}{}", operation(node)), size, cost]);
    for (role, input) in labelled_inputs(node) {
        let (branch, below) =
            if role == Some("build") { ("├─ ", "│  ") } else { ("└─ ", "   ") };
        let role = role.map_or_else(String::new, |role| format!("{role}: "));
        add_node(input, &format!("{indent}{branch}{role}"), &format!("{indent}{below}"), rows);
    }
}

fn intervals(result: &Certificate) -> String {
    let mut rows =
        vec![["unknown", "samples", "matches", "estimate", "interval"].map(String::from)];
    rows.extend(result.unknowns.iter().map(|unknown| {
        [
            printable(&unknown.name),
            grouped(unknown.samples),
            grouped(unknown.matches),
            format!("~{}", amount(unknown.estimate)),
            format!("{} to {}", at_least(unknown.lower), at_most(unknown.upper)),
        ]
    }));
    table(&rows)
}
