//! The plan as a Graphviz graph.

use pao_optimizer::{Op, PlanNode};

use crate::certificate::Certificate;
use crate::guarantee::guarantee;
use crate::layout::{labelled_inputs, operation};
use crate::numbers::amount;

/// The plan as a Graphviz graph, labelled with its guarantee.
pub fn dot(result: &Certificate) -> String {
    let mut lines = vec![
        "digraph plan {".into(),
        format!("  label={};", quoted(&guarantee(result))),
        "  node [shape=box];".into(),
        "  edge [dir=back];".into(),
    ];
    add_node(&result.plan, &mut 0, &mut lines);
    lines.join("\n") + "\n}\n"
}

fn add_node(node: &PlanNode, next_id: &mut usize, lines: &mut Vec<String>) {
    let id = *next_id;
    *next_id += 1;
    let (rows, cost) = (amount(node.rows()), amount(node.cost()));
    let label = quoted(&format!("{}\n~{rows} rows, cost ~{cost}", operation(node)));
    let style = if matches!(node.op(), Op::Filter { .. }) { ", style=rounded" } else { "" };
    lines.push(format!("  n{id} [label={label}{style}];"));
    for (role, input) in labelled_inputs(node) {
        let label = role.map_or_else(String::new, |role| format!(" [label=\" {role}\"]"));
        lines.push(format!("  n{id} -> n{next_id}{label};"));
        add_node(input, next_id, lines);
    }
}

/// Graphviz reads both backslash escapes and HTML entities in a label.
fn quoted(text: &str) -> String {
    let escaped = text.replace('\\', "\\\\").replace('"', "\\\"").replace('&', "&amp;");
    format!("\"{}\"", escaped.replace('\n', "\\n"))
}
