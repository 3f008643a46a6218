//! Benchmarks of pao-datafusion: what it spends on calls, how long it takes, and its memory.

mod harness;
mod memory;
mod opaque;
mod scale;
mod speed;
mod spend;
mod tpch;

pub(super) use self::harness::tpch_tables;
pub(super) use self::tpch::sql as tpch_sql;

use anyhow::Result;

use super::workload;

#[derive(Debug, clap::Subcommand)]
pub(crate) enum Command {
    /// Compare the cost of all calls with the best fixed plan in hindsight
    Spend(spend::Options),
    /// Time queries with cheap functions, beside plain DataFusion
    Speed(workload::Options),
    /// Run all 22 TPC-H queries with their conditions inside expensive functions
    Tpch(tpch::Options),
    /// Measure peak memory at one scale and at ten times the rows
    Memory(workload::Options),
    /// One measurement of `memory`, in a process of its own
    #[command(hide = true)]
    MemoryCase(memory::Case),
    /// Measure time and peak memory under a limit, with millions of arguments or long ones
    Scale(scale::Options),
    /// One measurement of `scale`, in a process of its own
    #[command(hide = true)]
    ScaleCase(scale::Case),
}

pub(super) async fn run(command: Command) -> Result<()> {
    match command {
        Command::Spend(options) => spend::run(&options).await,
        Command::Speed(options) => speed::run(&options).await,
        Command::Tpch(options) => tpch::run(&options).await,
        Command::Memory(options) => memory::run(&options).await,
        Command::MemoryCase(case) => memory::run_case(&case).await,
        Command::Scale(options) => scale::run(&options).await,
        Command::ScaleCase(case) => scale::run_case(&case).await,
    }
}
