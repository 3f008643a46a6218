//! Running every algorithm on every query of every point.

use std::io::IsTerminal;
use std::sync::atomic::{AtomicU64, Ordering};

use anyhow::Result;
use indicatif::{ProgressBar, ProgressFinish, ProgressStyle};
use pao_core::{Selectivity, Settings, sample_bound};
use pao_sim::generate;
use rayon::prelude::*;

use super::grid::{Algorithm, Metric, Point};
use crate::stats::mean;
use crate::trial::{Trial, goal};

pub(super) struct Results {
    /// The seed of the first query.
    pub(super) seed: u64,
    pub(super) cells: Vec<Cell>,
}

/// All runs at one point.
pub(super) struct Cell {
    pub(super) point: Point,
    /// For each query, a run of each of [`Algorithm::ALL`].
    pub(super) queries: Vec<Vec<Run>>,
}

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) struct Run {
    /// Passes through the main loop, which the initial samples are not.
    pub(super) iterations: u64,
    pub(super) calls: u64,
    pub(super) samples: u64,
    /// If not, the run was cut off, and its figures are bounds from below.
    pub(super) certified: bool,
    /// The plan's cost over the optimum, at the true selectivities.
    pub(super) true_ratio: f64,
    /// Theorem 2's bound on the samples, for the smallest of the final means.
    pub(super) sample_bound: f64,
}

/// The paper stops a fixed-ratio run once it has more than this × the iterations of Slope.
const CUT_OFF: u64 = 10;

pub(super) fn all(queries: u64, seed: u64) -> Result<Results> {
    let points = Point::all();
    let progress = Progress::new(points.len() as u64 * queries)?;
    let cell = |point: Point| {
        let one = |query: usize| {
            one_query(point, seed.wrapping_add(query as u64)).inspect(|_| progress.advance())
        };
        let queries = (0..queries as usize).into_par_iter().with_max_len(1).map(one);
        Ok(Cell { point, queries: queries.collect::<Result<_>>()? })
    };
    let cells = points.into_par_iter().with_max_len(1).map(cell).collect::<Result<_>>()?;
    Ok(Results { seed, cells })
}

impl Results {
    pub(super) fn at(&self, point: Point) -> Option<&Cell> {
        self.cells.iter().find(|cell| cell.point == point)
    }
}

impl Cell {
    pub(super) fn runs(&self, algorithm: Algorithm) -> impl Iterator<Item = Run> {
        self.queries.iter().map(move |runs| runs[algorithm as usize])
    }

    /// The height of a bar in the paper's figures.
    pub(super) fn mean(&self, algorithm: Algorithm, metric: Metric) -> f64 {
        mean(self.runs(algorithm).map(|run| run.get(metric)))
    }

    pub(super) fn cut_off(&self, algorithm: Algorithm) -> usize {
        self.runs(algorithm).filter(|run| !run.certified).count()
    }
}

impl Run {
    pub(super) fn get(self, metric: Metric) -> f64 {
        (match metric {
            Metric::Iterations => self.iterations,
            Metric::Calls => self.calls,
            Metric::Samples => self.samples,
        }) as f64
    }
}

fn one_query(point: Point, seed: u64) -> Result<Vec<Run>> {
    let file = generate(point.shape, point.tables, point.unknowns, seed)?;
    let mut trial = Trial::new(file, point.model)?;
    let mut runs = Vec::new();
    let mut cut_off = 0;
    for algorithm in Algorithm::ALL {
        let mut settings = goal(point.alpha, point.delta)?.with_method(algorithm.method());
        if Algorithm::FIXED_RATIO.contains(&algorithm) {
            settings = settings.with_max_rounds(cut_off);
        }
        let (run, initial_rounds) = one_run(&mut trial, &settings, seed)?;
        if algorithm == Algorithm::Slope {
            // With the same seed, every search takes the same initial samples.
            cut_off = initial_rounds + CUT_OFF * run.iterations;
        }
        runs.push(run);
    }
    Ok(runs)
}

/// The run, and the rounds before its first iteration.
fn one_run(trial: &mut Trial, settings: &Settings, seed: u64) -> Result<(Run, u64)> {
    let outcome = trial.run(settings, seed)?;
    let history = outcome.history();
    let initial = history.iter().take_while(|round| round.assessment().is_none()).count();
    let (least, unknowns) = (Selectivity::new(outcome.estimates().min())?, outcome.counts().len());
    let run = Run {
        iterations: (history.len() - initial) as u64,
        calls: outcome.optimizer_calls(),
        samples: outcome.samples(),
        certified: outcome.certified(),
        true_ratio: trial.true_ratio(outcome.plan()),
        sample_bound: sample_bound(settings.alpha(), settings.delta(), unknowns, least)?,
    };
    Ok((run, initial as u64))
}

/// A bar on a terminal, and a line for each tenth in a log.
struct Progress {
    bar: ProgressBar,
    done: AtomicU64,
    total: u64,
}

impl Progress {
    fn new(total: u64) -> Result<Self> {
        let style = ProgressStyle::with_template("{wide_bar} {pos}/{len} queries, {elapsed}")?;
        Ok(Self {
            bar: ProgressBar::new(total).with_style(style).with_finish(ProgressFinish::AndClear),
            done: 0.into(),
            total,
        })
    }

    fn advance(&self) {
        self.bar.inc(1);
        let (done, total) = (self.done.fetch_add(1, Ordering::Relaxed) + 1, self.total);
        if !std::io::stderr().is_terminal() && 10 * done / total > 10 * (done - 1) / total {
            eprintln!("{done}/{total} queries");
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_fixed_ratio_run_is_cut_off_just_past_ten_times_slope() {
        let point = Point { unknowns: 4, ..Point::all()[0] };
        let runs = one_query(point, 0).unwrap();
        let [slope, _, fixed] = Algorithm::SEARCHES.map(|search| runs[search as usize]);
        assert!(slope.certified && !fixed.certified);
        assert_eq!(fixed.iterations, 10 * slope.iterations + 1);
        assert_eq!(fixed.calls, 11 * fixed.iterations);
        // The last iteration takes no samples, and the initial ones are less than a batch.
        assert_eq!(slope.samples / (4 * crate::trial::PAPER_BATCH), slope.iterations - 1);
        assert_eq!(one_query(point, 0).unwrap(), runs);
    }
}
