//! Each claim that the paper makes of its experiments, as a check on the results.

use anyhow::Result;
use pao_sim::{Shape, generate};

use super::grid::Algorithm::{self, Adapt, ExpHalf, ExpOne, Slope};
use super::grid::Metric::{self, Calls, Iterations, Samples};
use super::grid::{ALPHAS, DELTAS, Point, TABLES, unknowns};
use super::measure::{Cell, Run};
use super::verdict::Wording::{Always, Often, Sometimes, Usually};
use super::verdict::{Finding, Verdict, around, rough};
use crate::stats::{geometric_mean, mean, median};
use crate::trial::PAPER_BATCH;

pub(super) struct Claim {
    pub(super) text: &'static str,
    /// Judges the cells of one cost model and one shape.
    pub(super) check: fn(&[&Cell]) -> Finding,
}

const UNI: Algorithm = Algorithm::UNI;
/// The paper speaks of these two together.
const EFFORT: [Metric; 2] = [Iterations, Calls];

pub(super) const CLAIMS: &[Claim] = &[
    Claim {
        text: "Slope needs fewer iterations than both FR",
        check: |cells| slope_wins(cells, Iterations),
    },
    Claim { text: "Slope needs fewer calls than both FR", check: |cells| slope_wins(cells, Calls) },
    Claim {
        text: "About 1 FR run in 25 is cut off",
        check: |cells| {
            let [wide, narrow] = Algorithm::FIXED_RATIO.map(|fr| 25.0 * cut_off(cells, &[fr]));
            let figure = format!("{} and {} in 25", rough(wide), rough(narrow));
            Finding { figure, ..around(1.0, wide.midpoint(narrow)) }
        },
    },
    Claim {
        text: "Slope's effort rises with delta",
        check: |cells| rises(cells, &[Slope], higher_delta),
    },
    Claim {
        text: "Slope's effort rises as alpha falls",
        check: |cells| rises(cells, &[Slope], lower_alpha),
    },
    Claim {
        text: "Slope's effort rises with the unknowns",
        check: |cells| rises(cells, &[Slope], more_unknowns),
    },
    Claim {
        text: "FR's effort rises with delta",
        check: |cells| rises(cells, &Algorithm::FIXED_RATIO, higher_delta),
    },
    Claim {
        text: "FR's effort rises as alpha falls",
        check: |cells| rises(cells, &Algorithm::FIXED_RATIO, lower_alpha),
    },
    Claim {
        text: "FR's effort rises with the unknowns",
        check: |cells| rises(cells, &Algorithm::FIXED_RATIO, more_unknowns),
    },
    Claim {
        text: "Slope makes about 1,100 calls for 10 tables, 8 unknowns, alpha 3, delta 0.9",
        check: |cells| {
            let hardest = cells.iter().filter(|cell| is_hardest(cell.point));
            let calls = || hardest.clone().flat_map(|c| c.runs(Slope)).map(|run| run.get(Calls));
            around(1100.0, mean(calls())).with(&format!(" (median {})", rough(median(calls()))))
        },
    },
    Claim {
        text: "Uni takes the fewest samples",
        check: |cells| Always.judge(cells.iter().map(|cell| is_least(cell, UNI, &[Samples]))),
    },
    Claim {
        text: "Uni takes the most effort",
        check: |cells| Always.judge(cells.iter().map(|cell| is_most(cell, UNI, &EFFORT))),
    },
    Claim {
        text: "The other schemes often need a tenth of Uni's iterations or less, at delta 0.9 and \
               the two larger counts of unknowns",
        check: |cells| {
            let is_hard = |p: Point| p.delta == DELTAS[1] && p.unknowns >= unknowns(p.tables)[2];
            Often.judge(cells.iter().filter(|cell| is_hard(cell.point)).flat_map(|cell| {
                let tenth = cell.mean(UNI, Iterations) / 10.0;
                [ExpHalf, ExpOne, Adapt].map(|scheme| cell.mean(scheme, Iterations) <= tenth)
            }))
        },
    },
    Claim {
        text: "Exp(1) takes less effort than Exp(0.5)",
        check: |cells| Always.judge(cells.iter().map(|c| beats(c, ExpOne, &[ExpHalf], &EFFORT))),
    },
    Claim {
        text: "Exp(1) usually takes more samples than Exp(0.5)",
        check: |cells| {
            Usually.judge(cells.iter().map(|c| beats(c, ExpHalf, &[ExpOne], &[Samples])))
        },
    },
    Claim {
        text: "Exp is often a good trade: neither Uni nor Adapt has fewer calls and fewer samples",
        check: |cells| {
            Often.judge(cells.iter().flat_map(|cell| {
                let is_beaten = |exp| {
                    [UNI, Adapt].iter().any(|&other| beats(cell, other, &[exp], &[Calls, Samples]))
                };
                Algorithm::EXPONENTIAL.map(|exp| !is_beaten(exp))
            }))
        },
    },
    Claim {
        text: "Adapt usually takes the least effort",
        check: |cells| Usually.judge(cells.iter().map(|cell| is_least(cell, Adapt, &EFFORT))),
    },
    Claim {
        text: "Adapt often takes the most samples, below 4 unknowns at delta 0.9 or 6 at 0.5",
        check: |cells| {
            let few = cells.iter().filter(|cell| !has_many_unknowns(cell.point));
            Often.judge(few.map(|cell| is_most(cell, Adapt, &[Samples])))
        },
    },
    Claim {
        text: "From there on, Adapt takes fewer samples than both Exp",
        check: |cells| {
            let many = cells.iter().filter(|cell| has_many_unknowns(cell.point));
            Always.judge(many.map(|cell| beats(cell, Adapt, &Algorithm::EXPONENTIAL, &[Samples])))
        },
    },
    Claim {
        text: "A run of Exp(ρ) sometimes takes over 1 + ρ times the samples of Uni",
        check: |cells| {
            Sometimes.judge(cells.iter().flat_map(|cell| &cell.queries).flat_map(|runs| {
                let samples = |scheme: Algorithm| runs[scheme as usize].get(Samples);
                [(ExpHalf, 1.5), (ExpOne, 2.0)].map(|(exp, by)| samples(exp) > by * samples(UNI))
            }))
        },
    },
    Claim {
        text: "A run of Uni stops within a round of Theorem 2's samples",
        check: |cells| {
            Always.judge(cells.iter().flat_map(|cell| {
                let round = (PAPER_BATCH * cell.point.unknowns as u64) as f64;
                cell.runs(UNI).map(move |run| run.get(Samples) <= run.sample_bound + round)
            }))
        },
    },
    Claim {
        text: "With each scheme, at least delta of the plans are truly within alpha",
        check: |cells| {
            Always.judge(cells.iter().flat_map(|cell| {
                let within = |run: Run| f64::from(run.true_ratio <= cell.point.alpha);
                Algorithm::SCHEMES.map(|s| mean(cell.runs(s).map(within)) >= cell.point.delta)
            }))
        },
    },
];

/// The claim that 100 generated queries of 10 tables have a median selectivity of about 3 per
/// mille.
pub(super) fn median_selectivity(seed: u64) -> Result<Finding> {
    let mut selectivities = Vec::new();
    for query in 0..100 {
        let file = generate(Shape::Chain, 10, 9, seed.wrapping_add(query))?;
        selectivities.extend(file.simulator(0).truth().iter().flatten());
    }
    Ok(around(3.0, 1000.0 * median(selectivities)).with(" per mille"))
}

/// The claim that stars show the same tendencies as chains.
pub(super) fn same_tendencies(chains: &[&Cell], stars: &[&Cell]) -> Finding {
    let verdicts =
        CLAIMS.iter().map(|claim| [chains, stars].map(|cells| (claim.check)(cells).verdict));
    let decided = verdicts.filter(|both| !both.contains(&Verdict::Undecided));
    Always
        .judge(decided.map(|[chain, star]| (chain == Verdict::Failed) == (star == Verdict::Failed)))
}

/// The point of which the paper gives a number.
pub(super) fn is_hardest(point: Point) -> bool {
    (point.tables, point.unknowns, point.alpha, point.delta) == (TABLES[1], 8, ALPHAS[0], DELTAS[1])
}

fn slope_wins(cells: &[&Cell], metric: Metric) -> Finding {
    let factor = |cell: &&Cell| {
        let [wide, narrow] = Algorithm::FIXED_RATIO.map(|fr| cell.mean(fr, metric));
        wide.min(narrow) / cell.mean(Slope, metric)
    };
    let typical = rough(geometric_mean(cells.iter().map(factor)));
    Always.judge(cells.iter().map(|cell| factor(cell) > 1.0)).with(&format!(", by {typical}×"))
}

/// Compares each point with the `next`, where there is one.
fn rises(cells: &[&Cell], algorithms: &[Algorithm], next: fn(Point) -> Point) -> Finding {
    let pairs = cells.iter().filter_map(|from| {
        Some((
            from,
            cells.iter().find(|to| to.point == next(from.point) && to.point != from.point)?,
        ))
    });
    let finding = Always.judge(pairs.flat_map(|(from, to)| {
        algorithms
            .iter()
            .map(|&a| EFFORT.iter().all(|&metric| to.mean(a, metric) > from.mean(a, metric)))
    }));
    if cut_off(cells, algorithms) > 0.5 {
        return Finding { verdict: Verdict::Undecided, ..finding };
    }
    finding
}

fn higher_delta(point: Point) -> Point {
    Point { delta: DELTAS[1], ..point }
}

fn lower_alpha(point: Point) -> Point {
    Point { alpha: ALPHAS[0], ..point }
}

fn more_unknowns(point: Point) -> Point {
    Point { unknowns: point.unknowns + unknowns(point.tables)[0], ..point }
}

fn has_many_unknowns(point: Point) -> bool {
    point.unknowns >= if point.delta == DELTAS[1] { 4 } else { 6 }
}

/// The share of runs that were cut off.
fn cut_off(cells: &[&Cell], algorithms: &[Algorithm]) -> f64 {
    let runs = cells.iter().flat_map(|cell| algorithms.iter().flat_map(|&a| cell.runs(a)));
    mean(runs.map(|run| f64::from(!run.certified)))
}

/// Whether `winner` is strictly below each of `others` in each of the `metrics`.
fn beats(cell: &Cell, winner: Algorithm, others: &[Algorithm], metrics: &[Metric]) -> bool {
    metrics.iter().all(|&m| others.iter().all(|&other| cell.mean(winner, m) < cell.mean(other, m)))
}

fn is_least(cell: &Cell, scheme: Algorithm, metrics: &[Metric]) -> bool {
    Algorithm::SCHEMES
        .iter()
        .all(|&other| other == scheme || beats(cell, scheme, &[other], metrics))
}

fn is_most(cell: &Cell, scheme: Algorithm, metrics: &[Metric]) -> bool {
    Algorithm::SCHEMES
        .iter()
        .all(|&other| other == scheme || beats(cell, other, &[scheme], metrics))
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Results made to agree with the paper's text, or to contradict it.
    fn invented(agrees: bool) -> Vec<Cell> {
        let cell = |point: Point| {
            let size = point.unknowns as f64 * point.delta / point.alpha / 2.4;
            let efforts = [1100.0, 5e3, 9e3, 90.0, 60.0, 30.0, 30.0].map(|effort| effort * size);
            let samples = match (agrees, has_many_unknowns(point)) {
                (true, many) => [10, 50, 90, 16, 21, if many { 11 } else { 90 }, 1],
                (false, many) => [10, 50, 90, 14, 12, if many { 90 } else { 5 }, 1],
            };
            let turned = |value: f64| (if agrees { value } else { 1e8 / value }).round() as u64;
            let run = |a: usize, query: usize| Run {
                iterations: turned(efforts[a] * 10.0),
                calls: turned(efforts[a]),
                samples: samples[a] * if agrees { 1 } else { 1_000_000 },
                certified: !agrees || query > 0,
                true_ratio: if agrees { 1.0 } else { 9.0 },
                sample_bound: 1.0,
            };
            Cell { point, queries: (0..25).map(|q| (0..7).map(|a| run(a, q)).collect()).collect() }
        };
        Point::all().into_iter().take(32).map(cell).collect()
    }

    #[test]
    fn every_claim_can_hold_and_can_fail() {
        let [agreeing, contrary] = [true, false].map(invented);
        let [agreeing, contrary] = [&agreeing, &contrary].map(Vec::from_iter);
        let with = |cells: &[&Cell], verdict: Verdict| -> Vec<&str> {
            let others = CLAIMS.iter().filter(|claim| (claim.check)(cells).verdict != verdict);
            others.map(|claim| claim.text).collect()
        };
        assert_eq!(with(&agreeing, Verdict::Held), [""; 0]);
        assert_eq!(with(&contrary, Verdict::Failed), [""; 0]);
        assert_eq!(same_tendencies(&agreeing, &agreeing).verdict, Verdict::Held);
        assert_eq!(same_tendencies(&agreeing, &contrary).verdict, Verdict::Failed);
    }
}
