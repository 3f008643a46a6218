//! The operator that calls functions, for a filter or a select list.

use std::fmt;
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::compute::concat_batches;
use datafusion::arrow::datatypes::{FieldRef, Schema, SchemaRef};
use datafusion::common::stats::Precision;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::common::{Result, Statistics};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_expr::projection::ProjectionMapping;
use datafusion::physical_expr::{Distribution, LexOrdering, OrderingRequirements, PhysicalExpr};
use datafusion::physical_plan::execution_plan::CardinalityEffect;
use datafusion::physical_plan::sorts::sort::SortExec;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{
    ChildStats, DisplayAs, DisplayFormatType, ExecutionPlan, ExecutionPlanProperties,
    InputDistributionRequirements, PlanProperties, StatisticsArgs, apply_expression_roots,
};
use futures::{StreamExt, TryStreamExt};

use super::conditions::Conditions;
use super::{Plan, Tap};
use crate::calls::Awaited;

/// Small batches are gathered up to this size, so that an async function has calls to overlap.
const GATHERED_ROWS: usize = 1024;

#[derive(Debug, Clone)]
pub(super) enum Work {
    /// Keeps the rows that meet all conditions. It may stop after `rows` of them, having read its
    /// input in this `order`.
    Filter { conditions: Vec<Awaited>, rows: Option<usize>, order: Option<LexOrdering> },
    /// Keeps the rows that meet `condition`, with the `overtaken` ones in reserve.
    Ahead { condition: Awaited, overtaken: Vec<Awaited>, tap: Arc<Tap> },
    /// Appends columns.
    Columns(Vec<(Awaited, FieldRef)>),
}

impl Work {
    fn exprs(&self) -> Vec<&Awaited> {
        match self {
            Self::Filter { conditions, .. } => conditions.iter().collect(),
            Self::Ahead { condition, .. } => vec![condition],
            Self::Columns(columns) => columns.iter().map(|(expr, _)| expr).collect(),
        }
    }

    fn wanted_rows(&self) -> Option<usize> {
        match self {
            Self::Filter { rows, .. } => *rows,
            _ => None,
        }
    }

    fn order(&self) -> Option<&LexOrdering> {
        match self {
            Self::Filter { order, .. } => order.as_ref(),
            _ => None,
        }
    }
}

#[derive(Debug)]
pub(super) struct CallExec {
    input: Plan,
    work: Work,
    properties: Arc<PlanProperties>,
}

impl CallExec {
    pub(super) fn new(input: Plan, work: Work) -> Result<Self> {
        let mut equivalences = input.equivalence_properties().clone();
        if let Work::Columns(columns) = &work {
            let old = input.schema();
            let fields = old.fields().iter().chain(columns.iter().map(|(_, field)| field));
            let fields: Vec<_> = fields.cloned().collect();
            let schema = Schema::new_with_metadata(fields, old.metadata().clone());
            let kept: Vec<usize> = (0..old.fields().len()).collect();
            let kept = ProjectionMapping::from_indices(&kept, &old)?;
            equivalences = equivalences.project(&kept, Arc::new(schema));
        }
        if work.order().is_some() {
            // The sort below serves this operator, and must not be mistaken for the one above.
            equivalences.clear_orderings();
        }
        let properties = PlanProperties::new(
            equivalences,
            input.output_partitioning().clone(),
            input.pipeline_behavior(),
            input.boundedness(),
        );
        Ok(Self { input, work, properties: Arc::new(properties) })
    }
}

impl DisplayAs for CallExec {
    fn fmt_as(&self, _: DisplayFormatType, f: &mut fmt::Formatter) -> fmt::Result {
        let kind = if matches!(self.work, Work::Columns(_)) { "compute" } else { "filter" };
        let exprs: Vec<_> = self.work.exprs().iter().map(|call| call.expr.to_string()).collect();
        write!(f, "CallExec: {kind} {}", exprs.join(", "))?;
        self.work.wanted_rows().map_or(Ok(()), |rows| write!(f, ", stop after {rows}"))
    }
}

impl ExecutionPlan for CallExec {
    fn name(&self) -> &str {
        "CallExec"
    }

    fn properties(&self) -> &Arc<PlanProperties> {
        &self.properties
    }

    fn children(&self) -> Vec<&Plan> {
        vec![&self.input]
    }

    fn with_new_children(self: Arc<Self>, mut children: Vec<Plan>) -> Result<Plan> {
        Ok(Arc::new(Self::new(children.swap_remove(0), self.work.clone())?))
    }

    fn apply_expressions(
        &self,
        f: &mut dyn FnMut(&Arc<dyn PhysicalExpr>) -> Result<TreeNodeRecursion>,
    ) -> Result<TreeNodeRecursion> {
        apply_expression_roots(self.work.exprs().into_iter().map(|call| &call.expr), f)
    }

    fn input_distribution_requirements(&self) -> InputDistributionRequirements {
        InputDistributionRequirements::new(vec![match self.work.wanted_rows() {
            Some(_) => Distribution::SinglePartition,
            None => Distribution::UnspecifiedDistribution,
        }])
    }

    fn required_input_ordering(&self) -> Vec<Option<OrderingRequirements>> {
        vec![self.work.order().cloned().map(OrderingRequirements::from)]
    }

    fn maintains_input_order(&self) -> Vec<bool> {
        vec![self.work.order().is_none()]
    }

    fn benefits_from_input_partitioning(&self) -> Vec<bool> {
        // Splitting sorted rows among partitions would lose their order.
        vec![self.work.wanted_rows().is_none() && !is_sorted(&self.input)]
    }

    fn cardinality_effect(&self) -> CardinalityEffect {
        match self.work {
            Work::Filter { .. } | Work::Ahead { .. } => CardinalityEffect::LowerEqual,
            Work::Columns(_) => CardinalityEffect::Equal,
        }
    }

    fn child_stats_requests(&self, partition: Option<usize>) -> Vec<ChildStats> {
        vec![ChildStats::At(partition)]
    }

    fn statistics_from_inputs(
        &self,
        inputs: &[Arc<Statistics>],
        _: &StatisticsArgs,
    ) -> Result<Arc<Statistics>> {
        let rows = inputs.first().map_or(Precision::Absent, |input| input.num_rows.to_inexact());
        Ok(Arc::new(Statistics::new_unknown(&self.schema()).with_num_rows(rows)))
    }

    fn execute(
        &self,
        partition: usize,
        context: Arc<TaskContext>,
    ) -> Result<SendableRecordBatchStream> {
        let mut input = self.input.execute(partition, context)?;
        let exprs = self.work.exprs();
        let mut callees = exprs.iter().flat_map(|expr| &expr.callees);
        let any = callees.clone().next().cloned();
        let may_wait =
            self.work.wanted_rows().is_none() && !self.input.boundedness().is_unbounded();
        if may_wait && callees.any(|callee| callee.is_async()) {
            input = gather(input);
        }
        let output = match self.work.clone() {
            Work::Filter { conditions, rows, .. } => {
                Conditions::new(conditions, rows).filter(input).boxed()
            }
            Work::Ahead { condition, overtaken, tap } => {
                Conditions::ahead_of(overtaken, condition, tap).filter(input).boxed()
            }
            Work::Columns(columns) => {
                let (columns, schema) = (Arc::new(columns), self.schema());
                input
                    .and_then(move |batch| append(batch, Arc::clone(&columns), Arc::clone(&schema)))
                    .boxed()
            }
        };
        // The query is lost, so the other partitions must not pay for more calls.
        let output = output.map_err(move |error| match &any {
            Some(callee) => callee.memo().halt(error),
            None => error,
        });
        Ok(Box::pin(RecordBatchStreamAdapter::new(self.schema(), output.fuse())))
    }
}

fn is_sorted(plan: &Plan) -> bool {
    let below = || matches!(plan.children()[..], [input] if is_sorted(input));
    plan.is::<SortExec>() || plan.output_ordering().is_some() && below()
}

async fn append(
    batch: RecordBatch,
    exprs: Arc<Vec<(Awaited, FieldRef)>>,
    schema: SchemaRef,
) -> Result<RecordBatch> {
    let mut columns = batch.columns().to_vec();
    for (expr, _) in exprs.iter() {
        columns.push(expr.evaluate(&batch).await?);
    }
    Ok(RecordBatch::try_new(schema, columns)?)
}

fn gather(input: SendableRecordBatchStream) -> SendableRecordBatchStream {
    let schema = input.schema();
    let gathered = futures::stream::try_unfold(input.fuse(), |mut input| async move {
        let (mut batches, mut rows) = (Vec::new(), 0);
        while rows < GATHERED_ROWS
            && let Some(batch) = input.try_next().await?
        {
            rows += batch.num_rows();
            batches.push(batch);
        }
        let Some(first) = batches.first() else { return Ok(None) };
        Ok(Some((concat_batches(&first.schema(), &batches)?, input)))
    });
    Box::pin(RecordBatchStreamAdapter::new(schema, gathered))
}
