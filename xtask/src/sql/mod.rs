//! Benchmarks of SQL with costly functions.

mod cli;
mod cluster;
mod engine;
mod everyday;
mod models;
#[cfg(unix)]
mod postgres;
mod reading;
#[path = "../../../crates/pao-functions/tests/calls/stand_in.rs"]
mod stand_in;
mod width;
mod workload;

use anyhow::Result;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    #[command(flatten)]
    Engine(engine::Command),
    /// Time a function that waits on one to four executors, lose one, and watch the client's memory
    Cluster(cli::Cli),
    /// Count the calls of pao, SWAN-AISQL and DuckDB on everyday model queries
    Everyday(everyday::Options),
    /// Measure the throughput of model calls, and look-ups among a million stored answers
    Models(models::Options),
    /// Count the calls and time the queries on a throwaway PostgreSQL server, with and without pao
    #[cfg(unix)]
    Postgres(postgres::Options),
    /// List the queries, with the function cost of the best fixed plan and of other strategies
    Workload(workload::Options),
    /// Time the reading of plain and gzipped CSV and of JSON Lines, beside DuckDB
    Reading(workload::Options),
    /// Time the writing and reading of each format, for tables of up to 10,000 columns
    Width(cli::Cli),
}

pub(crate) fn run(command: Command) -> Result<()> {
    tokio::runtime::Runtime::new()?.block_on(async {
        match command {
            Command::Engine(command) => engine::run(command).await,
            Command::Cluster(cli) => cluster::run(&cli),
            Command::Everyday(options) => everyday::run(&options),
            Command::Models(options) => models::run(&options).await,
            #[cfg(unix)]
            Command::Postgres(options) => postgres::run(&options).await,
            Command::Workload(options) => workload::describe(&options).await,
            Command::Reading(options) => reading::run(&options).await,
            Command::Width(options) => width::run(&options),
        }
    })
}
