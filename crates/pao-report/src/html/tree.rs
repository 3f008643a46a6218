//! A plan as a tree, and as a formula of one line.

use maud::{Markup, html};
use pao_optimizer::{Op, PlanNode};

use super::block::name;
use super::chart::percent;
use crate::layout::{labelled_inputs, operation};
use crate::numbers::amount;

pub(super) fn tree(root: &PlanNode) -> Markup {
    html! {
        div.tree style={ "--depth:" (depth(root)) } {
            div.node.head { span {} span { "Rows" } span { "Cost" } }
            ul { (branch(None, root, root.cost())) }
        }
        p.hint {
            "At the estimates. A cost includes all below it; the bar is the operator's own share."
        }
    }
}

/// Such as `(a ⋈ b) ⋈ is_rare(c)`, with the build side first.
pub(super) fn formula(node: &PlanNode) -> Markup {
    let operand = |node: &PlanNode| match node.op() {
        Op::Join { .. } => html! { "(" (formula(node)) ")" },
        _ => formula(node),
    };
    match node.op() {
        Op::Scan { table, .. } => short(table),
        Op::Join { build, probe, .. } => html! { (operand(build)) " ⋈ " (operand(probe)) },
        Op::Filter { predicate, input } => {
            html! { i { (short(predicate)) } "(" (formula(input)) ")" }
        }
    }
}

/// The start and the end of a long name.
fn short(text: &str) -> Markup {
    let letters: Vec<char> = text.chars().collect();
    if letters.len() <= 40 {
        return name(text);
    }
    name(
        &letters[..26]
            .iter()
            .chain(&['…'])
            .chain(&letters[letters.len() - 12..])
            .collect::<String>(),
    )
}

fn branch(role: Option<&str>, node: &PlanNode, total: f64) -> Markup {
    let inputs = labelled_inputs(node);
    let own = node.cost() - inputs.iter().map(|(_, input)| input.cost()).sum::<f64>();
    let share = Some(own / total).filter(|share| (0.001..=1.0).contains(share));
    html! {
        li {
            div.node {
                span.filter[matches!(node.op(), Op::Filter { .. })] {
                    @if let Some(role) = role { small { (role) } " " }
                    bdi { (operation(node)) }
                }
                span { "~" (amount(node.rows())) }
                span style=[share.map(|share| format!("--share:{}", percent(share)))] {
                    "~" (amount(node.cost()))
                }
            }
            @if !inputs.is_empty() {
                ul { @for (role, input) in inputs { (branch(role, input, total)) } }
            }
        }
    }
}

fn depth(node: &PlanNode) -> usize {
    1 + node.inputs().into_iter().map(depth).max().unwrap_or(0)
}
