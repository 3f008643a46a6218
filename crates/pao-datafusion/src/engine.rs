//! The user's session, set up to run the planner's plans and its measuring queries.

use std::sync::{Arc, Mutex};

use datafusion::arrow::array::{RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::tree_node::Transformed;
use datafusion::common::{Column, DFSchema, DFSchemaRef, Result, plan_err};
use datafusion::datasource::{MemTable, provider_as_source};
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryLimit, MemoryReservation};
use datafusion::execution::{SendableRecordBatchStream, SessionState, SessionStateBuilder};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::physical_planning_context::PhysicalPlanningContext;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, Projection};
use datafusion::optimizer::Optimizer;
use datafusion::optimizer::optimize_projections::OptimizeProjections;
use datafusion::physical_expr::{PhysicalExpr, create_physical_expr};
use datafusion::physical_plan::{ExecutionPlan, ExecutionPlanProperties, execute_stream};

use crate::calls::lazy;
use crate::exec::PlaceOperators;
use crate::graph::named;
use crate::{lock, workarounds};

/// The most memory for any one thing that planning keeps, unless the session's limit is tighter.
const ALLOWANCE: usize = 32 << 20;

pub(crate) struct Engine {
    pub(crate) state: SessionState,
    /// Whether the parts of a condition are evaluated from left to right.
    pub(crate) as_written: bool,
    /// Memory that the plan uses until it is dropped.
    kept: Mutex<Vec<MemoryReservation>>,
}

impl Engine {
    pub(crate) fn new(state: &SessionState) -> Self {
        let mut rules = workarounds::physical_rules(state);
        rules.insert(0, Arc::new(PlaceOperators));
        let builder = SessionStateBuilder::new_from_existing(state.clone());
        let builder = builder.with_session_id(state.session_id().to_owned());
        Self {
            state: builder.with_physical_optimizer_rules(rules).build(),
            as_written: false,
            kept: Mutex::default(),
        }
    }

    /// Plans physically, with no further logical optimization.
    pub(crate) async fn physical(&self, plan: LogicalPlan) -> Result<Arc<dyn ExecutionPlan>> {
        let plan = workarounds::finish(plan)?.transform_up_with_subqueries(|node| {
            let names = NamePreserver::new(&node);
            node.map_expressions(|expr| {
                let name = names.save(&expr);
                Ok(lazy(expr, self.as_written)?.update_data(|expr| name.restore(expr)))
            })
        })?;
        self.state.query_planner().create_physical_plan(&plan.data, &self.state).await
    }

    /// Runs a measuring query.
    pub(crate) async fn stream(&self, plan: LogicalPlan) -> Result<SendableRecordBatchStream> {
        let prune = Optimizer::with_rules(vec![Arc::new(OptimizeProjections::new())]);
        let plan = self.physical(prune.optimize(plan, &self.state, |_, _| {})?).await?;
        if plan.boundedness().is_unbounded() {
            return plan_err!("one of its inputs has no end");
        }
        execute_stream(plan, self.state.task_ctx())
    }

    pub(crate) fn expr(&self, expr: &Expr, schema: &DFSchema) -> Result<Arc<dyn PhysicalExpr>> {
        let Transformed { data: expr, .. } = lazy(expr.clone(), self.as_written)?;
        let context = PhysicalPlanningContext::default();
        create_physical_expr(&expr, schema, self.state.execution_props(), &context)
    }

    pub(crate) fn reservation(&self, purpose: &str) -> MemoryReservation {
        MemoryConsumer::new(purpose).register(&self.state.runtime_env().memory_pool)
    }

    pub(crate) fn keep(&self, reservation: MemoryReservation) {
        lock(&self.kept).push(reservation);
    }

    /// The bytes that one sample, kept table or set of keys may take.
    pub(crate) fn allowance(&self) -> usize {
        match self.state.runtime_env().memory_pool.memory_limit() {
            MemoryLimit::Finite(limit) => ALLOWANCE.min(limit / 32),
            _ => ALLOWANCE,
        }
    }

    /// A plan with this `schema` that gives these rows, whose memory is in `reservation`.
    pub(crate) fn constant(
        &self,
        schema: &DFSchemaRef,
        (stored, batches): (SchemaRef, Vec<RecordBatch>),
        reservation: MemoryReservation,
    ) -> Result<LogicalPlan> {
        let fields = stored.fields().iter().enumerate();
        let fields = fields.map(|(i, field)| field.as_ref().clone().with_name(format!("c{i}")));
        let stored = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        let renamed = |batch: RecordBatch| {
            let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
            RecordBatch::try_new_with_options(Arc::clone(&stored), batch.into_parts().1, &rows)
        };
        let batches = batches.into_iter().map(renamed).collect::<Result<_, _>>()?;
        let source = provider_as_source(Arc::new(MemTable::try_new(stored, vec![batches])?));
        // DataFusion takes scans of one name for equal, and runs equal subqueries once.
        let name = format!("kept{}", reservation.consumer().id());
        self.keep(reservation);
        let scan = LogicalPlanBuilder::scan(name, source, None)?.build()?;
        let rename = |(old, new): (Column, Column)| named(Expr::Column(old), &new);
        let exprs = scan.schema().columns().into_iter().zip(schema.columns()).map(rename).collect();
        Projection::try_new_with_schema(exprs, Arc::new(scan), Arc::clone(schema))
            .map(LogicalPlan::Projection)
    }
}
