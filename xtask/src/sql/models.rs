//! The throughput of model calls, and the speed of the answer store as it fills.

use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use anyhow::{Result, ensure};
use pao_functions::{Arguments, Function, Model, Program, Session, Settings, Store};

use super::stand_in::{Reply, StandIn};

/// How long the stand-in takes for each request, in milliseconds.
const LATENCY: u64 = 50;

/// How many answers are looked up, and how many the small store holds.
const LOOK_UPS: u64 = 10_000;

#[derive(Debug, clap::Args)]
pub(crate) struct Options {
    /// Model calls under way at once
    #[arg(long, default_value_t = 32)]
    jobs: usize,
    /// Model calls in each trial
    #[arg(long, default_value_t = 3200)]
    calls: u64,
    /// Answers in the large store
    #[arg(long, default_value_t = 1_000_000, value_parser = clap::value_parser!(u64).range(LOOK_UPS..))]
    answers: u64,
    /// Keep the filled stores in this folder, and use them again
    #[arg(long)]
    keep: Option<PathBuf>,
}

pub(crate) async fn run(options: &Options) -> Result<()> {
    let scratch = tempfile::tempdir()?;
    throughput(options, scratch.path()).await?;
    program_throughput().await?;
    look_ups(options.answers, options.keep.as_deref().unwrap_or(scratch.path())).await
}

/// From an empty store to the last answer stored, the lone first request included.
async fn throughput(Options { jobs, calls, .. }: &Options, folder: &Path) -> Result<()> {
    let ideal = *jobs as f64 * 1000.0 / LATENCY as f64;
    println!("{calls} model calls of {LATENCY} ms with {jobs} jobs; ideally {ideal:.0} a second");
    for trial in 1..=3 {
        let server = StandIn::start(|_| Reply::answer(true).after(LATENCY));
        let rows = rows(0..*calls)?;
        let start = Instant::now();
        let session = Session::new(Settings::default().with_jobs(*jobs))?;
        let store = Store::open(folder.join(format!("throughput-{trial}")))?;
        let service = session.model(Model::new(&server.url(), "stand-in")?.with_store(store))?;
        service.question("Is it good?").call(&rows).await?;
        session.close().await?;
        let rate = *calls as f64 / start.elapsed().as_secs_f64();
        ensure!(server.count() as u64 == *calls && server.most_at_once() <= *jobs);
        println!("  trial {trial}: {rate:.0} a second, {:.1}% of the ideal", 100.0 * rate / ideal);
    }
    Ok(())
}

async fn program_throughput() -> Result<()> {
    const CALLS: u64 = 100_000;
    let session = Session::new(Settings::default())?;
    let (function, rows) = (session.program(agreeing()?)?, rows(0..CALLS)?);
    let start = Instant::now();
    function.call(&rows).await?;
    let rate = CALLS as f64 / start.elapsed().as_secs_f64();
    println!("{CALLS} calls of one shell loop, with no store: {rate:.0} a second");
    Ok(session.close().await?)
}

/// All answers belong to one function, and those looked up are spread over the whole file.
async fn look_ups(answers: u64, folder: &Path) -> Result<()> {
    let mut stores = Vec::new();
    for size in [LOOK_UPS, answers] {
        let path = folder.join(format!("answers-{size}"));
        fill(&path, size).await?;
        stores.push((path, rows((0..LOOK_UPS).map(|i| i * (size / LOOK_UPS)))?));
    }
    println!("{LOOK_UPS} look-ups in a newly opened store, best of 15, in µs each");
    println!("  {:>10} {LOOK_UPS:>10} {answers:>10}  ratio", "at a time");
    for batch in [8192, 64, 1] {
        let mut best = [Duration::MAX; 2];
        for _ in 0..15 {
            for ((path, rows), best) in stores.iter().zip(&mut best) {
                let start = Instant::now();
                // With no calls allowed, every answer has to come from the store.
                let (_session, function) = stored(path, Settings::default().with_max_calls(0))?;
                for rows in rows.chunks(batch) {
                    function.call(rows).await?;
                }
                *best = start.elapsed().min(*best);
            }
        }
        let [small, large] = best.map(|time| time.as_secs_f64() * 1e6 / LOOK_UPS as f64);
        println!("  {batch:>10} {small:>10.2} {large:>10.2}  {:.2}", large / small);
    }
    Ok(())
}

async fn fill(path: &Path, answers: u64) -> Result<()> {
    let start = Instant::now();
    let (session, function) = stored(path, Settings::default().with_jobs(1))?;
    for first in (function.stored_answers()?..answers).step_by(8192) {
        function.call(&rows(first..answers.min(first + 8192))?).await?;
    }
    session.close().await?;
    ensure!(function.stored_answers()? == answers, "{} holds other answers", path.display());
    let (calls, megabytes) = (session.spending().calls(), path.metadata()?.len() as f64 / 1e6);
    println!("{calls} answers stored in {:.1?}; the file has {megabytes:.1} MB", start.elapsed());
    Ok(())
}

fn stored(path: &Path, settings: Settings) -> Result<(Session, Function)> {
    let session = Session::new(settings)?;
    let function = session.program(agreeing()?.with_store(Store::open(path)?))?;
    Ok((session, function))
}

fn agreeing() -> Result<Program> {
    Ok(Program::new("agrees", "sh -c 'while read -r _; do echo true; done'")?)
}

fn rows(numbers: impl Iterator<Item = u64>) -> Result<Vec<Arguments>> {
    Ok(numbers.map(|n| Arguments::new([format!("review number {n}")])).collect::<Result<_, _>>()?)
}
