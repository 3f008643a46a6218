//! `cargo xtask bench`: the speed of the optimizer and of whole runs, beside DuckDB's planner.

use std::hint::black_box;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};
use std::time::Instant;

use anyhow::{Context, Result, ensure};
use indicatif::HumanCount;
use pao_core::Optimizer;
use pao_cost::Model;
use pao_sim::{Shape, generate};

use crate::python::{self, pip_install, python};
use crate::stats::{median, quantile};
use crate::trial::Trial;

const QUERIES: u64 = 25;
const REPEATS: usize = 15;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Also time one process for each query file in this folder
    #[arg(long, value_name = "FOLDER")]
    job: Option<PathBuf>,
    /// Time this pao-cli, in place of building one
    #[arg(long, value_name = "PATH")]
    binary: Option<PathBuf>,
}

pub(crate) fn run(args: &Args) -> Result<()> {
    let cli = args.binary.clone().map_or_else(build_cli, Ok)?;
    let folder = tempfile::tempdir()?;
    optimizer_calls(&cli, folder.path())?;
    against_duckdb(&cli, folder.path())?;
    let wide = (0..QUERIES)
        .map(|seed| measure(&cli, &write(folder.path(), Shape::Chain, 20, 16, seed)?, &GOAL));
    let (seconds, mebibytes): (Vec<f64>, Vec<f64>) = wide.collect::<Result<_>>()?;
    println!(
        "\n{QUERIES} chains of 20 tables with 16 unknowns: at worst {:.2} s and {:.0} MiB.",
        quantile(seconds, 1.0),
        quantile(mebibytes, 1.0)
    );
    if let Some(job) = &args.job {
        let files = crate::job::query_files(job)?;
        let seconds: f64 = files.iter().map(|file| optimize(&cli, file, &[])).sum::<Result<_>>()?;
        println!("{} query files, one process each: {seconds:.2} s in all.", files.len());
    }
    Ok(())
}

const GOAL: [&str; 4] = ["--alpha", "3", "--delta", "0.9"];

/// Cargo's target folder, found from where this program was built.
fn target() -> Result<PathBuf> {
    Ok(std::env::current_exe()?
        .ancestors()
        .nth(2)
        .context("xtask is not in a target folder")?
        .into())
}

fn build_cli() -> Result<PathBuf> {
    let status =
        Command::new(env!("CARGO")).args(["build", "--release", "--bin", "pao-cli"]).status()?;
    ensure!(status.success(), "pao-cli did not build");
    Ok(target()?.join("release/pao-cli"))
}

fn optimizer_calls(cli: &Path, folder: &Path) -> Result<()> {
    println!(
        "| graph | pairs | set-up, ns a pair | call with plan, µs | ns a pair | batched, µs | \
         process, MiB |\n|---|--:|--:|--:|--:|--:|--:|"
    );
    for (shape, tables) in [
        (Shape::Chain, 10),
        (Shape::Star, 10),
        (Shape::Clique, 10),
        (Shape::Chain, 60),
        (Shape::Star, 15),
        (Shape::Clique, 14),
        (Shape::Star, 20),
    ] {
        let file = generate(shape, tables, 8, 0)?;
        let set_up = seconds_each(|| Trial::new(file.clone(), Model::Cout));
        let Trial { mut optimizer, truth, .. } = Trial::new(file, Model::Cout)?;
        // Different points have different optima, so no branch predictor can learn the answer.
        let scale = |point: usize, i: usize| if point >> i & 1 == 1 { 0.01 } else { 1.0 };
        let count = if optimizer.pairs() < 1_000_000 { 256 } else { 8 };
        let points: Vec<_> =
            (0..count).map(|p| truth.map_with_location(|i, _, s| s * scale(p, i))).collect();
        let each = || points.iter().for_each(|at| drop(black_box(optimizer.best_plan(at))));
        let call = seconds_each(each) / count as f64;
        let batched = seconds_each(|| optimizer.best_costs(&points)) / count as f64;
        let pairs = optimizer.pairs() as f64;
        let (_, mebibytes) = measure(cli, &write(folder, shape, tables, 2, 0)?, &GOAL)?;
        println!(
            "| {} of {tables} | {} | {:.0} | {:.2} | {:.1} | {:.2} | {mebibytes:.0} |",
            shape.name(),
            HumanCount(pairs as u64),
            set_up * 1e9 / pairs,
            call * 1e6,
            call * 1e9 / pairs,
            batched * 1e6,
        );
    }
    Ok(())
}

fn against_duckdb(cli: &Path, folder: &Path) -> Result<()> {
    let packages = pip_install(&target()?, "duckdb-explain", &["duckdb"])?;
    let (mut ours, mut theirs) = (Vec::new(), Vec::new());
    let mut version = String::new();
    for seed in 0..QUERIES {
        let file = write(folder, Shape::Chain, 10, 8, seed)?;
        let times = (0..REPEATS).map(|_| optimize(cli, &file, &GOAL));
        ours.push(median(times.collect::<Result<Vec<_>>>()?));
        let script = include_str!("duckdb_explain.py");
        let mut peer = python();
        peer.env("PYTHONPATH", &packages).args(["-c", script, &REPEATS.to_string()]).arg(&file);
        let seconds: f64;
        (version, seconds) = serde_json::from_slice(&python::run(&mut peer)?)?;
        theirs.push(seconds);
    }
    println!(
        "\n{QUERIES} chains of 10 tables with 8 unknowns, median: a certified `pao-cli optimize` \
         takes {:.2} ms, and EXPLAIN in DuckDB {version} {:.2} ms. pao is quicker on {}.",
        1e3 * median(ours.iter().copied()),
        1e3 * median(theirs.iter().copied()),
        ours.iter().zip(&theirs).filter(|(ours, theirs)| ours < theirs).count(),
    );
    Ok(())
}

/// The median time of several rounds of at least 10 ms each.
fn seconds_each<T>(mut work: impl FnMut() -> T) -> f64 {
    median((0..7).map(|_| {
        let (start, mut count) = (Instant::now(), 0.0);
        while start.elapsed().as_millis() < 10 {
            black_box(work());
            count += 1.0;
        }
        start.elapsed().as_secs_f64() / count
    }))
}

fn write(
    folder: &Path,
    shape: Shape,
    tables: usize,
    unknowns: usize,
    seed: u64,
) -> Result<PathBuf> {
    let path = folder.join("query.json");
    std::fs::write(&path, generate(shape, tables, unknowns, seed)?.to_json())?;
    Ok(path)
}

/// The seconds from starting the process to its exit with a certified plan.
fn optimize(cli: &Path, file: &Path, flags: &[&str]) -> Result<f64> {
    let start = Instant::now();
    let status =
        Command::new(cli).arg("optimize").arg(file).args(flags).stdout(Stdio::null()).status()?;
    ensure!(status.success(), "{} was not certified", file.display());
    Ok(start.elapsed().as_secs_f64())
}

/// The seconds and the peak resident memory of a certified run.
fn measure(cli: &Path, file: &Path, flags: &[&str]) -> Result<(f64, f64)> {
    let mut timed = Command::new("time");
    let output =
        timed.args(["-f", "%e %M"]).arg(cli).arg("optimize").arg(file).args(flags).output();
    let output = output.context("memory is measured by GNU time, which is not installed")?;
    ensure!(output.status.success(), "{} was not certified", file.display());
    let report = String::from_utf8(output.stderr)?;
    let (seconds, kibibytes) =
        report.trim().split_once(' ').context("GNU time printed no figures")?;
    Ok((seconds.parse()?, kibibytes.parse::<f64>()? / 1024.0))
}
