//! A few runs of rows from a large table.
//!
//! An excerpt is quick to read and good enough to order joins. It is not a uniform sample, so no
//! certificate rests on one.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::datasource::source_as_provider;
use datafusion::execution::TaskContext;
use datafusion::logical_expr::{LogicalPlan, TableProviderFilterPushDown};
use datafusion::physical_plan::{
    ExecutionPlan, ExecutionPlanProperties, StatisticsArgs, StatisticsContext,
};
use futures::TryStreamExt;

use super::shuffle::select;
use crate::effects::Effects;
use crate::engine::Engine;

/// A table with more rows is not read just to order joins.
const LARGE: f64 = 500_000.0;
const RUNS: usize = 8;
const RUN_ROWS: usize = 4096;

/// The one scan below some filters and select lists, with its number of rows.
pub(super) struct Source {
    scan: Arc<dyn ExecutionPlan>,
    pub(super) rows: f64,
}

impl Source {
    pub(super) async fn of(engine: &Engine, plan: &LogicalPlan) -> Result<Option<Self>> {
        let mut node = plan;
        while let LogicalPlan::Filter(_)
        | LogicalPlan::Projection(_)
        | LogicalPlan::SubqueryAlias(_) = node
        {
            node = node.inputs()[0];
        }
        let LogicalPlan::TableScan(scan) = node else { return Ok(None) };
        let Ok(table) = source_as_provider(&scan.source) else { return Ok(None) };
        // The scan's filters are left off, since skipped blocks would distort the share that
        // passes. That is right only if the plan applies them again.
        let support = table.supports_filters_pushdown(&scan.filters.iter().collect::<Vec<_>>())?;
        let is_exact = support.contains(&TableProviderFilterPushDown::Exact);
        if is_exact || scan.fetch.is_some() || Effects::of(plan)?.calls {
            return Ok(None);
        }
        let scan = table.scan(&engine.state, scan.projection.as_ref(), &[], None).await?;
        let statistics = StatisticsContext::new().compute(scan.as_ref(), &StatisticsArgs::new())?;
        Ok(statistics.num_rows.get_value().map(|&rows| Self { scan, rows: rows as f64 }))
    }

    pub(super) fn is_large(&self) -> bool {
        self.rows > LARGE
    }

    /// `plan` over an excerpt of its scan, and how many rows each row of the excerpt stands for.
    pub(super) async fn excerpt(
        self,
        engine: &Engine,
        plan: &LogicalPlan,
    ) -> Result<(LogicalPlan, f64)> {
        let mut config = engine.state.config().clone().with_batch_size(RUN_ROWS);
        config = config.with_repartition_file_min_size(0);
        // Each partition must read its own part of the table, and not the next that is unread.
        config.options_mut().execution.enable_file_stream_work_stealing = false;
        let scan = self.scan.repartitioned(RUNS, config.options())?.unwrap_or(self.scan);
        let context = Arc::new(TaskContext::from(&engine.state).with_session_config(config));
        let partitions = scan.output_partitioning().partition_count();
        let runs = partitions.min(RUNS);
        let (mut batches, mut read) = (Vec::new(), 0);
        for run in 0..runs {
            let mut stream = scan.execute(run * partitions / runs, Arc::clone(&context))?;
            let goal = (run + 1) * RUNS * RUN_ROWS / runs;
            while read < goal
                && let Some(batch) = stream.try_next().await?
            {
                let rows = batch.num_rows().min(goal - read);
                read += rows;
                batches.push(select(&batch, (0..rows as u32).collect())?);
            }
        }
        let mut stored = Some((scan.schema(), batches));
        let excerpt = plan.clone().transform_up(|node| match stored.take() {
            Some(stored) => {
                let reservation = engine.reservation("an excerpt");
                engine.constant(node.schema(), stored, reservation).map(Transformed::yes)
            }
            None => Ok(Transformed::no(node)),
        })?;
        Ok((excerpt.data, self.rows / read.max(1) as f64))
    }
}
