//! `cargo xtask job`: the default method on a folder of real join graphs, beside guessing.

use std::path::{Path, PathBuf};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use pao_core::{Counts, Optimizer, Request, Sampler, Selectivities, Settings};
use pao_cost::Model;
use pao_sim::QueryFile;

use crate::stats::{geometric_mean, median, quantile};
use crate::trial::Trial;

const PILOT: u64 = 100;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Query files whose unknown predicates all have `simulate` and `population`
    folder: PathBuf,
    /// The seed of the samples
    #[arg(long, default_value_t = 0)]
    seed: u64,
}

/// A plan's true ratio, and the share of all populations that was sampled to find it.
type Score = (f64, f64);

pub(crate) fn run(args: &Args) -> Result<()> {
    let (mut scores, mut certified, mut seconds) = (Vec::new(), 0, 0.0);
    for path in query_files(&args.folder)? {
        let start = Instant::now();
        let mut trial = load(&path).with_context(|| path.display().to_string())?;
        let outcome = trial.run(&Settings::default(), args.seed)?;
        seconds += start.elapsed().as_secs_f64();
        certified += usize::from(outcome.certified());
        let items: u64 = outcome.unknowns().iter().filter_map(|u| u.population()).sum();
        let share = |samples: u64| samples as f64 / items.max(1) as f64;
        let guessed = trial.optimizer.best_plan(&trial.truth.map(|_| 1.0 / 3.0));
        let (estimates, pilot_samples) = pilot(&trial, args.seed)?;
        let piloted = trial.optimizer.best_plan(&estimates);
        let row: [Score; 3] = [
            (trial.true_ratio(outcome.plan()), share(outcome.samples())),
            (trial.true_ratio(&guessed), 0.0),
            (trial.true_ratio(&piloted), share(pilot_samples)),
        ];
        scores.push(row);
    }
    println!("{certified} of {} queries certified, in {seconds:.2} s on one core.\n", scores.len());
    println!(
        "| selectivities | median share sampled | true ratio: median | geometric mean | 95th percentile | worst | above 1.2 |"
    );
    println!("|---|--:|--:|--:|--:|--:|--:|");
    for (column, name) in ["pao", "guess 1/3", "pilot of 100"].into_iter().enumerate() {
        let ratios = || scores.iter().map(|row| row[column].0);
        println!(
            "| {name} | {:.3}% | {:.2} | {:.2} | {:.2} | {:.2} | {} |",
            100.0 * median(scores.iter().map(|row| row[column].1)),
            median(ratios()),
            geometric_mean(ratios().filter(|ratio| ratio.is_finite())),
            quantile(ratios(), 0.95),
            quantile(ratios(), 1.0),
            ratios().filter(|&ratio| ratio > 1.2).count(),
        );
    }
    Ok(())
}

pub(crate) fn query_files(folder: &Path) -> Result<Vec<PathBuf>> {
    let entries = std::fs::read_dir(folder).with_context(|| folder.display().to_string())?;
    let mut paths = entries.map(|entry| Ok(entry?.path())).collect::<Result<Vec<_>>>()?;
    paths.retain(|path| path.extension().is_some_and(|extension| extension == "json"));
    paths.sort();
    ensure!(!paths.is_empty(), "{} holds no .json file", folder.display());
    Ok(paths)
}

fn load(path: &Path) -> Result<Trial> {
    Trial::new(QueryFile::parse(&std::fs::read_to_string(path)?)?, Model::Cout)
}

/// Estimates from a fixed number of samples each. Half a match is added, which serves the pilot
/// better than an estimate of 0 would.
fn pilot(trial: &Trial, seed: u64) -> Result<(Selectivities, u64)> {
    let unknowns = trial.file.unknowns();
    let sizes = unknowns.iter().map(|unknown| unknown.population().map_or(PILOT, |n| n.min(PILOT)));
    let batch: Vec<Request> =
        sizes.enumerate().map(|(i, size)| Request::new(i, size, Counts::default())).collect();
    let matches = trial.file.simulator(seed).sample(&batch)?;
    let estimate = |i: usize, _| (matches[i] as f64 + 0.5) / (batch[i].samples() as f64 + 1.0);
    Ok((Selectivities::from_fn(batch.len(), estimate), batch.iter().map(Request::samples).sum()))
}
