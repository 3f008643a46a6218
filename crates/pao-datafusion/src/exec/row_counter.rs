//! An operator that holds its input on one side of a join, and counts its rows.
//!
//! DataFusion builds on the side that its statistics call smaller. A counter gives it the planner's
//! numbers in place of its own, which also lets it choose well between one hash table and many.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::task::Poll;

use datafusion::common::stats::Precision;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, Statistics};
use datafusion::config::ConfigOptions;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::PhysicalExpr;
use datafusion::physical_plan::execution_plan::{
    CardinalityEffect, EvaluationType, SchedulingType,
};
use datafusion::physical_plan::filter_pushdown::{FilterDescription, FilterPushdownPhase};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    DisplayAs, DisplayFormatType, ExecutionPlan, PlanProperties, StatisticsArgs,
};
use futures::StreamExt;

type Plan = Arc<dyn ExecutionPlan>;

#[derive(Debug, Default)]
pub(crate) struct RowCounter {
    label: String,
    /// The rows that DataFusion is told to expect.
    stated: usize,
    /// Whether its rows are reported. If they are not, joins above may filter them early.
    is_reported: bool,
    rows: AtomicU64,
    partitions: AtomicUsize,
    ended: AtomicUsize,
}

impl RowCounter {
    pub(crate) fn new(label: String, stated: f64, is_reported: bool) -> Arc<Self> {
        // DataFusion multiplies row counts without a check for overflow.
        let stated = stated.ceil().min(f64::from(u32::MAX >> 1)) as usize;
        Arc::new(Self { label, stated, is_reported, ..Self::default() })
    }

    pub(crate) fn rows(&self) -> u64 {
        self.rows.load(Relaxed)
    }

    /// Whether all rows were read. A join with an empty side, or a limit, leaves some unread.
    pub(crate) fn is_complete(&self) -> bool {
        self.ended.load(Relaxed) >= self.partitions.load(Relaxed).max(1)
    }
}

#[derive(Debug)]
pub(crate) struct RowCounterExec {
    input: Plan,
    counter: Arc<RowCounter>,
    properties: Arc<PlanProperties>,
}

impl RowCounterExec {
    pub(super) fn new(input: Plan, counter: &Arc<RowCounter>) -> Self {
        // An enclosing block may run this one to measure it. Only the last run counts.
        counter.rows.store(0, Relaxed);
        counter.ended.store(0, Relaxed);
        let properties = PlanProperties::clone(input.properties())
            .with_evaluation_type(EvaluationType::Lazy)
            .with_scheduling_type(SchedulingType::NonCooperative);
        Self { input, counter: Arc::clone(counter), properties: Arc::new(properties) }
    }
}

impl DisplayAs for RowCounterExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        write!(f, "RowCounterExec: {}", self.counter.label)
    }
}

impl ExecutionPlan for RowCounterExec {
    fn name(&self) -> &str {
        "RowCounterExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.input]
    }

    fn with_new_children(self: Arc<Self>, mut children: Vec<Plan>) -> Result<Plan> {
        Ok(Arc::new(Self::new(children.swap_remove(0), &self.counter)))
    }

    fn apply_expressions(
        &self,
        _: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        Ok(TreeNodeRecursion::Continue)
    }

    fn maintains_input_order(&self) -> Vec<bool> {
        vec![true]
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        vec![false]
    }

    fn cardinality_effect(&self) -> CardinalityEffect {
        CardinalityEffect::Equal
    }

    fn statistics_from_inputs(
        &self,
        _: &[Arc<Statistics>],
        _: &StatisticsArgs,
    ) -> Result<Arc<Statistics>> {
        let rows = Precision::Inexact(self.counter.stated);
        Ok(Arc::new(Statistics::new_unknown(&self.schema()).with_num_rows(rows)))
    }

    fn gather_filters_for_pushdown(
        &self,
        _: FilterPushdownPhase,
        filters: Vec<Arc<dyn PhysicalExpr>>,
        _: &ConfigOptions,
    ) -> Result<FilterDescription> {
        match self.counter.is_reported {
            true => Ok(FilterDescription::all_unsupported(&filters, &self.children())),
            false => FilterDescription::from_children(filters, &self.children()),
        }
    }

    fn execute(
        &self,
        partition: usize,
        context: Arc<TaskContext>,
    ) -> Result<SendableRecordBatchStream> {
        let counter = Arc::clone(&self.counter);
        counter.partitions.store(self.properties.partitioning.partition_count(), Relaxed);
        let mut input = self.input.execute(partition, context)?;
        let counted = futures::stream::poll_fn(move |context| {
            let next = input.poll_next_unpin(context);
            match &next {
                Poll::Ready(Some(Ok(batch))) => {
                    counter.rows.fetch_add(batch.num_rows() as u64, Relaxed);
                }
                Poll::Ready(None) => {
                    counter.ended.fetch_add(1, Relaxed);
                }
                _ => {}
            }
            next
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), counted.fuse())))
    }
}
