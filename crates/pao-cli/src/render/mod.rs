//! Certificates as text for people and for Graphviz.

mod dot;
mod guarantee;
pub(crate) mod numbers;
mod text;

use pao_optimizer::{Op, PlanNode};
use unicode_width::UnicodeWidthStr;

pub(crate) use dot::dot;
pub(crate) use guarantee::guarantee;
pub(crate) use text::text;

/// What a node does, in a few words.
pub(crate) fn operation(node: &PlanNode) -> String {
    printable(&match node.op() {
        Op::Scan { table, predicates } if predicates.is_empty() => format!("Scan {table}"),
        Op::Scan { table, predicates } => format!("Scan {table} where {}", predicates.join(", ")),
        Op::Join { predicates, .. } if predicates.is_empty() => "Cross join".into(),
        Op::Join { predicates, .. } => format!("Join on {}", predicates.join(", ")),
        Op::Filter { predicate, .. } => format!("Filter {predicate}"),
    })
}

/// The inputs of a node, each with its role if that is a side of a join.
pub(crate) fn labelled_inputs(node: &PlanNode) -> Vec<(Option<&'static str>, &PlanNode)> {
    let is_join = matches!(node.op(), Op::Join { .. });
    ["build", "probe"].map(|role| is_join.then_some(role)).into_iter().zip(node.inputs()).collect()
}

/// The text with control characters escaped, so that it stays on one line and moves no cursor.
pub(crate) fn printable(text: &str) -> String {
    let escape =
        |c: char| if c.is_control() { c.escape_default().collect() } else { c.to_string() };
    text.chars().map(escape).collect()
}

/// The first column is aligned left, the others right.
pub(crate) fn table<const N: usize>(rows: &[[String; N]]) -> String {
    let widths: [usize; N] =
        std::array::from_fn(|column| rows.iter().map(|row| row[column].width()).max().unwrap_or(0));
    let mut text = String::new();
    for row in rows {
        for (column, cell) in row.iter().enumerate() {
            let padding = &" ".repeat(widths[column] - cell.width());
            text.extend(if column == 0 { [cell, padding, ""] } else { ["   ", padding, cell] });
        }
        text.push('\n');
    }
    text
}
