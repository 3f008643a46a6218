//! The plan diagram: a colour and a letter for each plan, with the final box on top.

use std::fmt::Write;

use maud::{Markup, html};

use super::axis::Axis;
use super::block::{Block, name};
use super::chart::{Chart, SIDE, percent};
use super::regions::{CELLS, Cell, Regions};
use super::tree;
use crate::numbers::{amount, counted, grouped};

/// One for each colour of the style sheet. Further plans share a grey.
const LETTERS: [char; 8] = ['A', 'B', 'C', 'D', 'E', 'F', 'G', 'H'];

/// The hatching, which all diagrams of a page share.
pub(super) fn patterns() -> Markup {
    html! {
        svg.definitions aria-hidden="true" {
            pattern #hatch width="16" height="16" patternUnits="userSpaceOnUse"
                patternTransform="rotate(45)" { rect width="3" height="16" {} }
        }
    }
}

pub(super) fn section(block: &Block, effort: u64) -> Markup {
    let regions = Regions::new(block, effort);
    let mut areas = vec![0; regions.plans.len()];
    regions.rows.iter().flatten().for_each(|cell| areas[cell.best] += 1);
    let mut ranked: Vec<usize> = (0..areas.len()).filter(|&p| p == 0 || areas[p] > 0).collect();
    ranked[1..].sort_by_key(|&plan| std::cmp::Reverse(areas[plan]));
    let (lettered, others) = ranked.split_at(ranked.len().min(LETTERS.len()));
    let share = |area: usize| match 100.0 * area as f64 / (CELLS * regions.rows.len()) as f64 {
        0.0 => "nowhere here".into(),
        ..1.0 => "in under 1%".into(),
        percent => format!("in {percent:.0}%"),
    };
    let (result, estimates) = (&block.certificate, block.outcome.estimates());
    let is_hatched = regions.rows.iter().flatten().any(|cell| cell.is_unsafe);
    html! {
        h2 { "Which plan is best where" }
        p {
            "Each colour is the cheapest plan at those selectivities. The frame is the box, and \
             the dot the estimate. "
            @if is_hatched { "Where it is hatched, the chosen plan costs more than " }
            @else { "Nowhere here does the chosen plan cost more than " }
            (result.alpha) " × the cheapest."
            @if result.unknowns.len() > 2 {
                " Of the " (result.unknowns.len()) " unknowns, these two could each hurt the \
                 plan most. The others are held at their estimates"
                @if regions.fixed != estimates { " (in mid-interval where no sample matched)" }
                ", so this is one slice of the box."
            }
        }
        div.diagram.strip[regions.axes.len() == 1] {
            (figure(block, &regions, lettered))
            ul.legend {
                @for (rank, &plan) in lettered.iter().enumerate() {
                    @let root = block.optimizer.explain(&regions.plans[plan], &estimates);
                    li {
                        span class={ "swatch plan-" (rank) } { (LETTERS[rank]) }
                        details {
                            summary {
                                @if plan == 0 { b { "The chosen plan" } ", best " }
                                @else { "Best " }
                                (share(areas[plan])) "; costs ~" (amount(root.cost()))
                                span.formula { (tree::formula(&root)) }
                            }
                            (tree::tree(&root))
                        }
                    }
                }
                @if !others.is_empty() {
                    li {
                        span.swatch.plan-other {}
                        (counted(others.len() as u64, "more plan")) ", best "
                        (share(others.iter().map(|&plan| areas[plan]).sum()))
                    }
                }
            }
        }
        p.hint {
            "The chosen plan is picked for its worst case in the box, and counts as best within \
             0.1% of the cheapest. Costs in the legend are at the estimates. The optimizer was \
             asked at "
            (grouped(regions.points as u64)) " points; between them the cheapest of the plans \
             nearby is shown. The picture is no part of the proof."
        }
    }
}

fn figure(block: &Block, regions: &Regions, lettered: &[usize]) -> Markup {
    let (unknowns, blank) = (&block.certificate.unknowns, Axis::blank());
    let (x, y) = (&regions.axes[0], regions.axes.get(1));
    let chart = Chart { x: &x.1, y: y.map_or(&blank, |(_, axis)| axis) };
    let span = |i: usize| [unknowns[i].lower, unknowns[i].estimate, unknowns[i].upper];
    let [left, across, right] = span(x.0);
    let [bottom, up, top] = y.map_or([0.15, 0.5, 0.85], |&(i, _)| span(i));
    let frame = chart.points([(left, bottom), (right, bottom), (right, top), (left, top)]);
    let shapes = html! {
        g shape-rendering="crispEdges" {
            rect.plan-other width=(SIDE) height=(SIDE) {}
            @for (rank, &plan) in lettered.iter().enumerate() {
                path class={ "plan-" (rank) } d=(outline(regions, |cell| cell.best == plan)) {
                    title { "Plan " (LETTERS[rank]) }
                }
            }
        }
        path.hatched d=(outline(regions, |cell| cell.is_unsafe)) {}
        polygon.halo points=(frame) {}
        polygon.frame points=(frame) {}
    };
    let dot = [chart.x.position(across), 1.0 - chart.y.position(up)];
    let marks = html! {
        @for (rank, &plan) in lettered.iter().enumerate() {
            @if let Some([x, y]) = room_for_letter(regions, plan, dot) {
                text.letter x=(percent(x)) y=(percent(y)) dy="0.35em" { (LETTERS[rank]) }
            }
        }
        (chart.dot("estimate", (across, up), "The estimate"))
    };
    let title = |(unknown, axis): &(usize, Axis)| {
        html! {
            "selectivity of " b { (name(&unknowns[*unknown].name)) }
            @if axis.is_logarithmic() { ", logarithmic" }
        }
    };
    html! {
        figure {
            @if let Some(y) = y { figcaption.clipped { "↑ " (title(y)) } }
            (chart.draw("map", "The best plan at each selectivity", shapes, marks))
            p.axis.clipped { "→ " (title(x)) }
        }
    }
}

/// A path around the cells that pass `test`, made of one rectangle for each run in a row.
fn outline(regions: &Regions, test: impl Fn(&Cell) -> bool) -> String {
    let (width, height) = (SIDE / CELLS as f64, SIDE / regions.rows.len() as f64);
    let mut path = String::new();
    for (y, row) in regions.rows.iter().enumerate() {
        let (mut left, top) = (0.0, y as f64 * height);
        for run in row.chunk_by(|a, b| test(a) == test(b)) {
            let length = run.len() as f64 * width;
            if test(&run[0]) {
                let _ = write!(path, "M{left} {top}h{length}v{height}h-{length}z");
            }
            left += length;
        }
    }
    path
}

/// The middle of the largest square in a plan's region that keeps clear of the `dot`, if a letter
/// fits there.
fn room_for_letter(regions: &Regions, plan: usize, dot: [f64; 2]) -> Option<[f64; 2]> {
    const LETTER: usize = CELLS / 25;
    let fraction = |cells: usize| cells as f64 / CELLS as f64;
    let is_strip = regions.rows.len() == 1;
    let is_clear = |x: usize, y: usize| {
        (fraction(x) - dot[0]).abs() > 0.02 || !is_strip && (fraction(y) - dot[1]).abs() > 0.02
    };
    // The side of the largest square that ends at each cell, for the row above and for this one.
    let mut above = [0; CELLS + 1];
    let (mut side, mut end) = (0, [0, 0]);
    for y in 0..CELLS {
        let mut here = [0; CELLS + 1];
        for (x, cell) in regions.rows[y % regions.rows.len()].iter().enumerate() {
            if cell.best == plan && is_clear(x, y) {
                here[x + 1] = 1 + here[x].min(above[x]).min(above[x + 1]);
            }
            if here[x + 1] > side {
                (side, end) = (here[x + 1], [x + 1, y + 1]);
            }
        }
        above = here;
    }
    let [x, y] = end.map(|end| fraction(end) - fraction(side) / 2.0);
    (side >= LETTER).then_some([x, if is_strip { 0.5 } else { y }])
}
