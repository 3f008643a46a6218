//! Measuring tables: rows, distinct values and samples, in memory that does not grow with them.

mod excerpt;
mod hash;
mod shuffle;
mod sketch;
mod survey;

use datafusion::arrow::array::{RecordBatch, RecordBatchOptions};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::{LogicalPlan, LogicalPlanBuilder};
use futures::TryStreamExt;

use crate::effects::Effects;
use crate::engine::Engine;
use crate::graph::{Graph, Table, select};
pub(crate) use shuffle::compact;
use survey::Survey;
pub(crate) use survey::{Profile, Questions};

/// With more rows than this, a table is too large to keep track of cheap calls.
pub(crate) const MANY_ROWS: u64 = 1 << 16;

/// How much must be read of a large table.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Extent {
    /// Enough to estimate its rows.
    Size,
    /// Any rows will do.
    Start,
}

/// Reads all rows of `plan`, and only the columns in question.
pub(crate) async fn profile(
    engine: &Engine,
    plan: &LogicalPlan,
    questions: &Questions,
) -> Result<Profile> {
    let plan = select(plan.clone(), &questions.columns())?;
    let mut survey = Survey::new(engine, plan.schema(), questions)?;
    let mut stream = engine.stream(plan).await?;
    while let Some(batch) = stream.try_next().await? {
        survey.add(&batch)?;
    }
    survey.finish()
}

/// Whether a scan has [many rows](MANY_ROWS).
pub(crate) async fn has_many_rows(engine: &Engine, scan: &LogicalPlan) -> Result<bool> {
    if let Some(source) = excerpt::Source::of(engine, scan).await? {
        return Ok(source.rows > MANY_ROWS as f64);
    }
    let first = LogicalPlanBuilder::from(scan.clone()).limit(0, Some(MANY_ROWS as usize + 1))?;
    Ok(profile(engine, &first.build()?, &Questions::default()).await?.seen > MANY_ROWS)
}

/// Reads a table that is not measured, if it may fail, so that it does before any call is made.
pub(crate) async fn try_out(engine: &Engine, graph: &Graph, table: usize) -> Result<()> {
    let Table { plan, may_fail, .. } = &graph.tables[table];
    let effects = Effects::of(plan)?;
    if !may_fail || effects.calls || effects.recurses || effects.volatile.is_some() {
        return Ok(());
    }
    let keys = select(plan.clone(), &graph.links(table).into_iter().collect())?;
    engine.stream(keys).await?.try_for_each(async |_| Ok(())).await
}

/// The first look at a table. A small one is kept in memory, and `plan` then reads that copy.
pub(crate) async fn first_look(
    engine: &Engine,
    plan: &mut LogicalPlan,
    questions: &Questions,
    extent: Extent,
) -> Result<Profile> {
    let source = excerpt::Source::of(engine, plan).await?;
    let unfiltered = source.as_ref().map(|source| source.rows);
    if let Some(source) = source.filter(|source| source.is_large()) {
        let (excerpt, scale) = source.excerpt(engine, plan).await?;
        let mut profile = profile(engine, &excerpt, questions).await?;
        (profile.scale, profile.unfiltered) = (scale, unfiltered);
        return Ok(profile);
    }
    let mut survey = Survey::new(engine, plan.schema(), questions)?;
    let mut stream = engine.stream(plan.clone()).await?;
    let reservation = engine.reservation("a small table");
    // A copy would lose the order of its rows when it is split among partitions.
    let mut copy = (!is_sorted(plan)).then(Vec::new);
    while let Some(batch) = stream.try_next().await? {
        if extent == Extent::Start && survey.rows() > MANY_ROWS {
            let mut profile = survey.finish()?;
            profile.scale = (unfiltered.unwrap_or(0.0) / profile.seen as f64).max(2.0);
            return Ok(profile);
        }
        survey.add(&batch)?;
        if let Some(batches) = &mut copy {
            let batch = shuffle::select(&batch, (0..batch.num_rows() as u32).collect())?;
            let bytes = reservation.size() + batch.get_array_memory_size();
            batches.push(batch);
            if bytes > engine.allowance() || reservation.try_resize(bytes).is_err() {
                copy = None;
                reservation.free();
            }
        }
    }
    if let Some(batches) = copy {
        *plan = engine.constant(plan.schema(), (stream.schema(), batches), reservation)?;
    }
    let mut profile = survey.finish()?;
    profile.unfiltered = unfiltered;
    Ok(profile)
}

/// Whether the rows of a plan have an order that its reader may count on.
pub(crate) fn is_sorted(plan: &LogicalPlan) -> bool {
    match plan.inputs()[..] {
        _ if matches!(plan, LogicalPlan::Sort(_)) => true,
        [input] => !matches!(plan, LogicalPlan::Aggregate(_)) && is_sorted(input),
        _ => false,
    }
}

/// Random combinations of one sampled row from each of several tables.
pub(crate) fn combinations(profiles: &[&Profile], rows: usize) -> Result<(RecordBatch, DFSchema)> {
    let rows = if profiles.iter().any(|profile| profile.seen == 0) { 0 } else { rows };
    let (mut columns, mut schema) = (Vec::new(), DFSchema::empty());
    for (table, Profile { sample, sample_schema, .. }) in (1..).zip(profiles) {
        let draw = |row: usize| (hash::mix(table, row as u64) % sample.num_rows() as u64) as u32;
        columns.extend(shuffle::select(sample, (0..rows).map(draw).collect())?.into_parts().1);
        schema = schema.join(sample_schema)?;
    }
    let count = RecordBatchOptions::new().with_row_count(Some(rows));
    Ok((RecordBatch::try_new_with_options(schema.inner().clone(), columns, &count)?, schema))
}
