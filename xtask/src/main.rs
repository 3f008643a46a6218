//! Experiments on pao: `cargo xtask --help` lists them.

mod audit;
mod bench;
mod compare;
mod job;
mod python;
mod repro;
#[cfg(feature = "sql")]
mod sql;
mod stats;
mod trial;

use clap::Parser;

/// The reproduction, audit and benchmarks of pao.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
    /// Rerun the paper's evaluation, draw its figures and check its claims
    Repro(repro::Args),
    /// Count how often the guarantee fails, in runs whose truth is known
    Audit(audit::Args),
    /// Time the optimizer and whole runs, beside DuckDB's planner
    Bench(bench::Args),
    /// Compare the samples of the default method with the paper's, on generated chains
    Compare(compare::Args),
    /// Optimize a folder of query files with known truth, and compare with guessing
    Job(job::Args),
    /// Benchmarks of SQL with costly functions
    #[cfg(feature = "sql")]
    #[command(subcommand)]
    Sql(sql::Command),
}

fn main() -> anyhow::Result<()> {
    match Task::parse() {
        Task::Repro(args) => repro::run(&args),
        Task::Audit(args) => audit::run(&args),
        Task::Bench(args) => bench::run(&args),
        Task::Compare(args) => compare::run(&args),
        Task::Job(args) => job::run(&args),
        #[cfg(feature = "sql")]
        Task::Sql(command) => sql::run(command),
    }
}
