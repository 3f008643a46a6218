//! Plan nodes, tables and users' text, laid out for a terminal.

use pao_optimizer::{Op, PlanNode};
use unicode_width::UnicodeWidthStr;

/// What a node does, in a few words.
pub fn operation(node: &PlanNode) -> String {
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

/// The text with each character escaped that [steers a terminal](steers), so that it stays on one
/// line, moves no cursor and reads in the order in which it is stored.
pub fn printable(text: &str) -> String {
    let mut shown = String::with_capacity(text.len());
    for c in text.chars() {
        if steers(c) { shown.extend(c.escape_default()) } else { shown.push(c) }
    }
    shown
}

/// Whether a character is a control, turns the direction of text, breaks the line, or hides.
/// The joiners that scripts and emoji need are none of these.
pub fn steers(c: char) -> bool {
    c.is_control()
        || matches!(
            c,
            '\u{61c}'
                | '\u{200b}'
                | '\u{200e}'..='\u{200f}'
                | '\u{2028}'..='\u{202e}'
                | '\u{2060}'..='\u{206f}'
                | '\u{feff}'
                | '\u{fff9}'..='\u{fffb}'
                | '\u{e0000}'..='\u{e007f}'
        )
}

/// Rows in columns. The first is aligned left, the others right.
pub fn table<const N: usize>(rows: &[[String; N]]) -> String {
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
