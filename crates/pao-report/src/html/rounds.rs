//! The run, round by round: its proven ratio, its confidence and its intervals.

use maud::{Markup, html};

use super::axis::Axis;
use super::block::{Block, name};
use super::chart::Chart;
use super::history::{self, Shown};
use crate::layout::printable;
use crate::numbers::{at_least, at_most, counted, grouped, percent};

pub(super) fn section(block: &Block, effort: u64) -> Markup {
    let result = &block.certificate;
    let shown = history::shown(block, effort);
    if shown.len() < 2 {
        return html! {};
    }
    let x = Axis::rounds(result.rounds);
    let is_paper = result.method == "paper";
    let unproven = shown.iter().filter(|round| round.ratio.is_none()).count();
    html! {
        h2 { "Round by round" }
        p {
            @if is_paper {
                "The paper's method grows a box around the estimates in which its plan stays \
                 within alpha, and samples until it is confident that the box holds the truth. \
                 The rounds of its initial samples have no plan."
            } @else {
                "Samples narrow the intervals, and a smaller box leaves less room for a plan to \
                 be wrong. Each ratio is of the plan favoured in that round."
            }
            @if (shown.len() as u64) < result.rounds {
                " Shown are " (shown.len()) " of " (counted(result.rounds, "round")) "."
            }
            @if unproven > 0 {
                " The ratio is left out for " (counted(unproven as u64, "round"))
                ", as proving it for a query of this size would take too long."
            }
        }
        @if is_paper { (confidence(&shown, &x, result.delta)) }
        (ratio(&shown, &x, result.alpha))
        div.multiples {
            @for unknown in 0..result.unknowns.len() { (interval(block, &shown, &x, unknown)) }
        }
        details {
            summary { "The rounds as a table" }
            div.scroll tabindex="0" { table {
                tr { th { "Round" } th { "Samples" } th { "Proven ratio" } th { "Confidence" } }
                @for Shown { round, assessment, ratio } in &shown {
                    tr {
                        td { (grouped(round.number())) }
                        td { (grouped(round.samples())) }
                        td { (ratio.map_or("left out".into(), bound)) }
                        td { (percent(assessment.confidence())) }
                    }
                }
            } }
        }
    }
}

fn ratio(shown: &[Shown], x: &Axis, alpha: f64) -> Markup {
    let known: Vec<(&Shown, f64)> = shown.iter().filter_map(|s| Some((s, s.ratio?))).collect();
    let finite = || known.iter().filter(|(_, ratio)| ratio.is_finite());
    let largest = finite().map(|&(_, ratio)| ratio).fold(1.0, f64::max);
    let y = Axis::ratio(alpha, largest, finite().count() < known.len());
    let chart = Chart { x, y: &y };
    let points = chart.points(finite().map(|&(shown, ratio)| (shown.x(), ratio)));
    let line = html! { polyline points=(points) {} };
    let marks = html! {
        (chart.goal(alpha, &format!("alpha {alpha}")))
        @for &(shown, ratio) in &known {
            @let class = if ratio.is_finite() { "point" } else { "point hollow" };
            (chart.dot(class, (shown.x(), ratio), &shown.tip(&bound(ratio))))
        }
    };
    html! {
        figure {
            figcaption { b { "Proven ratio" } " to the optimum, at worst in the box" }
            (chart.draw("wide", "The proven ratio by round", line, marks))
            p.axis { "round" }
        }
    }
}

fn confidence(shown: &[Shown], x: &Axis, delta: f64) -> Markup {
    let chart = Chart { x, y: &Axis::probability() };
    let point = |shown: &Shown| (shown.x(), shown.assessment.confidence());
    let line = html! { polyline points=(chart.points(shown.iter().map(point))) {} };
    let marks = html! {
        (chart.goal(delta, &format!("delta {delta}")))
        @for shown in shown {
            (chart.dot("point", point(shown), &shown.tip(&percent(point(shown).1))))
        }
    };
    html! {
        figure {
            figcaption { b { "Nominal confidence" } " that the box holds the truth" }
            (chart.draw("wide", "The confidence by round", line, marks))
            p.axis { "round" }
        }
    }
}

fn interval(block: &Block, shown: &[Shown], x: &Axis, i: usize) -> Markup {
    let unknown = &block.certificate.unknowns[i];
    let chart = Chart { x, y: &Axis::selectivity(unknown.lower, unknown.upper) };
    let upper = shown.iter().map(|shown| (shown.x(), shown.assessment.cube().upper()[i]));
    let lower = shown.iter().map(|shown| (shown.x(), shown.assessment.cube().lower()[i]));
    let sampled = shown.iter().filter(|shown| shown.round.counts()[i].samples() > 0);
    let estimates = sampled.map(|shown| (shown.x(), shown.round.counts()[i].estimate()));
    let shapes = html! {
        polygon.band points=(chart.points(upper.chain(lower.rev()))) {}
        polyline points=(chart.points(estimates)) {}
    };
    let label = format!("The interval of {} by round", printable(&unknown.name));
    html! {
        figure {
            figcaption {
                b.clipped { (name(&unknown.name)) }
                @if unknown.samples == 0 { "no samples, " }
                "ends at " (at_least(unknown.lower)) " to " (at_most(unknown.upper))
            }
            (chart.draw("small", &label, shapes, html! {}))
            p.axis { "round" }
        }
    }
}

fn bound(ratio: f64) -> String {
    if ratio.is_finite() { at_most(ratio) } else { "unbounded".into() }
}

impl Shown<'_> {
    fn x(&self) -> f64 {
        self.round.number() as f64
    }

    fn tip(&self, value: &str) -> String {
        let samples = counted(self.round.samples(), "sample");
        format!("Round {}, after {samples}: {value}", grouped(self.round.number()))
    }
}
