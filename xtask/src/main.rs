//! Experiments on pao: `cargo xtask --help` lists them.

mod compare;
mod job;
#[cfg(feature = "sql")]
mod sql;
mod stats;
mod trial;

use clap::Parser;

/// The reproduction, audit and benchmarks of pao.
#[derive(Parser)]
#[command(bin_name = "cargo xtask")]
enum Task {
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
        Task::Compare(args) => compare::run(&args),
        Task::Job(args) => job::run(&args),
        #[cfg(feature = "sql")]
        Task::Sql(command) => sql::run(command),
    }
}
