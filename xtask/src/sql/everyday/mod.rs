//! The calls of pao, SWAN-AISQL and DuckDB on everyday model queries, beside the calls needed.

mod data;
mod needed;
mod queries;
mod service;

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::sync::Arc;

use anyhow::{Result, ensure};
use clap::ValueEnum;
use clap::builder::PossibleValuesParser;

use self::data::{Data, Question};
use self::queries::QUERIES;
use self::service::Service;
use crate::python::{pip_install, python};

/// SWAN-AISQL loads only into this DuckDB, which needs NumPy to call Python functions.
const PACKAGES: &[&str] = &["swan-aisql==0.2.0", "duckdb==2.0.0", "numpy"];

/// Calls under way at once, which is pao's default. More would overshoot each early end by more.
const JOBS: &str = "8";

/// Half a second. All questions get one price, since the yardstick counts calls.
const PRICE: &str = "ai_filter=25000000";

const SUMMARY: &str = "summary.json";

#[derive(Debug, clap::Args)]
pub(crate) struct Options {
    #[command(flatten)]
    cli: super::cli::Cli,
    /// The number of reviews, of 100 films
    #[arg(long, default_value_t = 2000, value_parser = clap::value_parser!(u32).range(500..))]
    reviews: u32,
    /// Decides the data, and pao's samples
    #[arg(long, default_value_t = 0)]
    seed: u64,
    /// How long the stand-in takes for a call, in milliseconds
    #[arg(long, default_value_t = 1)]
    latency: u64,
    /// Run only this query (repeatable)
    #[arg(long = "query", value_name = "NAME")]
    #[arg(value_parser = PossibleValuesParser::new(QUERIES.iter().map(|query| query.name)))]
    queries: Vec<String>,
    /// Run only this system (repeatable)
    #[arg(long = "system", value_enum, default_values = ["pao", "swan", "duckdb"])]
    systems: Vec<System>,
    /// The folder for fetched packages
    #[arg(long, value_name = "FOLDER", default_value = "target/workload")]
    data: PathBuf,
}

#[derive(Clone, Copy, Debug, PartialEq, ValueEnum)]
enum System {
    Pao,
    Swan,
    Duckdb,
}

/// Each query runs in a new process with no stored answers, against a new count.
pub(crate) fn run(options: &Options) -> Result<()> {
    let data = Arc::new(Data::generate(options.reviews, options.seed));
    let folder = tempfile::tempdir()?;
    data.write(folder.path())?;
    let names: Vec<_> = options.systems.iter().map(|system| system.name()).collect();
    println!(
        "| query | needed | {} | pao within 1.15 × needed + 30 | proven ratio |",
        names.join(" | ")
    );
    println!("|---|--:|{}---|--:|", "--:|".repeat(names.len()));

    let (mut totals, mut within, mut faults) = (vec![0; 1 + names.len()], Vec::new(), Vec::new());
    let is_chosen = |name| options.queries.is_empty() || options.queries.iter().any(|n| n == name);
    for query in QUERIES.iter().filter(|query| is_chosen(query.name)) {
        let needed = query.needed(&data);
        let (mut cells, mut verdict, mut proven) = (Vec::new(), "", String::new());
        totals[0] += needed.calls;
        for (system, total) in options.systems.iter().zip(&mut totals[1..]) {
            let service = Service::start(&data, options.latency);
            fs::write(folder.path().join("q.sql"), system.sql(query.sql))?;
            let output = system.command(options, folder.path(), &service.url())?.output()?;
            let (calls, rows) = (service.calls(), String::from_utf8(output.stdout)?);
            let fault = if !output.status.success() {
                eprintln!("{}", String::from_utf8_lossy(&output.stderr).trim_end());
                Some("fails")
            } else {
                (!needed.accepts(rows.lines().skip(1))).then_some("gives wrong rows")
            };
            if *system == System::Pao {
                let is_within =
                    fault.is_none() && calls as f64 <= 1.15 * needed.calls as f64 + 30.0;
                verdict = if is_within { "yes" } else { "**no**" };
                within.push(is_within);
                proven = proven_ratio(&folder.path().join(SUMMARY), calls)?;
            }
            *total += calls;
            cells.push(fault.map_or(calls.to_string(), |fault| format!("{calls}, and {fault}")));
            faults
                .extend(fault.map(|fault| format!("{} {fault} on {}", system.name(), query.name)));
        }
        let cells = cells.join(" | ");
        println!("| {} | {} | {cells} | {verdict} | {proven} |", query.name, needed.calls);
    }
    let totals: Vec<_> = totals.iter().map(usize::to_string).collect();
    let met = within.iter().filter(|is_within| **is_within).count();
    println!("| **all** | {} | {met} of {} | |", totals.join(" | "), within.len());
    ensure!(faults.is_empty(), "{}", faults.join("; "));
    Ok(())
}

impl System {
    fn name(self) -> &'static str {
        match self {
            Self::Pao => "pao",
            Self::Swan => "SWAN-AISQL",
            Self::Duckdb => "DuckDB",
        }
    }

    /// SWAN-AISQL's `ai_filter` takes one prompt, and the others a question and a value.
    fn sql(self, template: &str) -> String {
        Question::ALL.iter().fold(template.into(), |sql, (_, name, words)| {
            let call = match self {
                Self::Swan => format!("ai_filter('{words} ' || "),
                Self::Pao | Self::Duckdb => format!("ai_filter('{words}', "),
            };
            sql.replace(&format!("{name}("), &call)
        })
    }

    /// Runs `q.sql` in the folder, and prints CSV with a header.
    fn command(self, options: &Options, folder: &Path, url: &str) -> Result<Command> {
        let mut command = match self {
            Self::Pao => Command::new(options.cli.path()?),
            Self::Swan | Self::Duckdb => python(),
        };
        // None of the user's keys, proxies or addresses reaches the run.
        let kept = std::env::vars_os().filter(|(name, _)| name == "PATH" || name == "HOME");
        command.env_clear().envs(kept).current_dir(folder);
        if self == Self::Pao {
            command.args(["run", "q.sql", "--format=csv", "--no-cache", "--jobs", JOBS]);
            command.args(["--table=films=films.csv", "--table=reviews=reviews.csv"]);
            command.args(["--llm-url", url, "--llm-model=stand-in", "--function-cost", PRICE]);
            command.args(["--seed", &options.seed.to_string()]);
            // `--cli` may name a release from before this flag.
            let help = Command::new(command.get_program()).args(["run", "--help"]).output()?;
            if String::from_utf8(help.stdout)?.contains("--summary") {
                command.args(["--summary", SUMMARY]);
            }
        } else {
            let packages = pip_install(&std::path::absolute(&options.data)?, "swan", PACKAGES)?;
            let name = if self == Self::Swan { "swan" } else { "duckdb" };
            command.env("PYTHONPATH", packages).args(["-c", include_str!("rival.py")]);
            command.args([name, url, JOBS]);
        }
        Ok(command)
    }
}

/// What pao's summary claims, if it wrote one. It must own up to every call that was counted.
fn proven_ratio(path: &Path, calls: usize) -> Result<String> {
    let Ok(text) = fs::read(path) else { return Ok(String::new()) };
    fs::remove_file(path)?;
    let summary: serde_json::Value = serde_json::from_slice(&text)?;
    ensure!(summary["calls"] == calls, "pao made {calls} calls, but its summary is {summary}");
    Ok(summary["proven_ratio"].as_f64().map_or("none".into(), |ratio| format!("{ratio:.2}")))
}
