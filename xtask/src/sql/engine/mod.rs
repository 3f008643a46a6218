//! Benchmarks of pao-datafusion: what it spends on calls, how long it takes, and its memory.

mod memory;
mod opaque;
mod scale;
mod speed;
mod spend;
mod tpch;

pub(super) use self::tpch::sql as tpch_sql;

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;

use anyhow::Result;
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::execution::SendableRecordBatchStream;
use datafusion::prelude::SessionContext;
use futures::TryStreamExt;
use pao_datafusion::{Function, Planned, Planner};

use super::workload::{self, FUNCTIONS, Meter, Workload};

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

pub(super) async fn tpch_tables(data: PathBuf, scale: f64) -> Result<Workload> {
    // Any one TPC-H query brings all of its tables, and none of the flights.
    Workload::prepare(&workload::Options { scale, data, queries: vec!["customs".into()] }).await
}

/// Gives a session the workload's tables and functions.
async fn furnish(context: &SessionContext, workload: &Workload) -> Result<Meter> {
    let meter = Meter::default();
    workload.register(context).await?;
    meter.udfs().into_iter().for_each(|udf| context.register_udf(udf));
    Ok(meter)
}

/// A planner that is given the declared prices of the workload's functions.
fn with_prices() -> Planner {
    FUNCTIONS.iter().fold(Planner::default(), |planner, function| {
        planner.with_function(function.name, Function::new().with_cost(function.price))
    })
}

/// A result's number of rows, and a digest of them that does not depend on their order.
#[derive(Debug, Default, PartialEq)]
struct Rows {
    count: u64,
    digest: u64,
}

async fn plain(context: &SessionContext, sql: &str) -> Result<Rows> {
    drain(context.sql(sql).await?.execute_stream().await?).await
}

async fn planned(
    context: &SessionContext,
    planner: &Planner,
    sql: &str,
) -> Result<(Rows, Planned)> {
    let state = context.state();
    let planned = planner.plan(&state, state.create_logical_plan(sql).await?).await?;
    Ok((drain(planned.execute()?).await?, planned))
}

async fn drain(mut stream: SendableRecordBatchStream) -> Result<Rows> {
    let (mut rows, options) = (Rows::default(), FormatOptions::new().with_null("NULL"));
    while let Some(batch) = stream.try_next().await? {
        let columns = batch.columns().iter().map(|array| ArrayFormatter::try_new(array, &options));
        let columns = columns.collect::<Result<Vec<_>, _>>()?;
        for row in 0..batch.num_rows() {
            let mut hasher = DefaultHasher::new();
            columns.iter().for_each(|column| column.value(row).to_string().hash(&mut hasher));
            rows =
                Rows { count: rows.count + 1, digest: rows.digest.wrapping_add(hasher.finish()) };
        }
    }
    Ok(rows)
}
