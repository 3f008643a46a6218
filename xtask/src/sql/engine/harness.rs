//! Running a benchmark's query with and without pao.

use std::hash::{DefaultHasher, Hash, Hasher};
use std::path::PathBuf;

use anyhow::Result;
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::execution::SendableRecordBatchStream;
use datafusion::prelude::SessionContext;
use futures::TryStreamExt;
use pao_datafusion::{Function, Planned, Planner};

use crate::sql::workload::{self, FUNCTIONS, Meter, Workload};

pub(crate) async fn tpch_tables(data: PathBuf, scale: f64) -> Result<Workload> {
    // Any one TPC-H query brings all of its tables, and none of the flights.
    Workload::prepare(&workload::Options { scale, data, queries: vec!["customs".into()] }).await
}

/// Gives a session the workload's tables and functions.
pub(super) async fn furnish(context: &SessionContext, workload: &Workload) -> Result<Meter> {
    let meter = Meter::default();
    workload.register(context).await?;
    meter.udfs().into_iter().for_each(|udf| context.register_udf(udf));
    Ok(meter)
}

/// A planner that is given the declared prices of the workload's functions.
pub(super) fn with_prices() -> Planner {
    FUNCTIONS.iter().fold(Planner::default(), |planner, function| {
        planner.with_function(function.name, Function::new().with_cost(function.price))
    })
}

/// A result's number of rows, and a digest of them that does not depend on their order.
#[derive(Debug, Default, PartialEq)]
pub(super) struct Rows {
    pub(super) count: u64,
    digest: u64,
}

pub(super) async fn plain(context: &SessionContext, sql: &str) -> Result<Rows> {
    drain(context.sql(sql).await?.execute_stream().await?).await
}

pub(super) async fn planned(
    context: &SessionContext,
    planner: &Planner,
    sql: &str,
) -> Result<(Rows, Planned)> {
    let state = context.state();
    let planned = planner.plan(&state, state.create_logical_plan(sql).await?).await?;
    Ok((drain(planned.execute()?).await?, planned))
}

pub(super) async fn drain(mut stream: SendableRecordBatchStream) -> Result<Rows> {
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
