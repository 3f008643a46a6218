//! The user's session, set up to run the planner's plans and its own queries.

use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use datafusion::arrow::array::{RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::{Schema, SchemaRef};
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, DFSchema, DFSchemaRef, DataFusionError, Result, plan_err};
use datafusion::datasource::{MemTable, provider_as_source};
use datafusion::execution::memory_pool::{
    FairSpillPool, MemoryConsumer, MemoryLimit, MemoryReservation,
};
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::execution::{SendableRecordBatchStream, SessionState, SessionStateBuilder};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::physical_planning_context::PhysicalPlanningContext;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, Projection};
use datafusion::optimizer::Optimizer;
use datafusion::optimizer::optimize_projections::OptimizeProjections;
use datafusion::physical_expr::{PhysicalExpr, create_physical_expr};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::{ExecutionPlan, ExecutionPlanProperties, execute_stream};
use futures::{StreamExt, TryStreamExt};

use crate::calls::lazy;
use crate::exec::PlaceRowCounters;
use crate::plans::named;
use crate::sync::lock;
use crate::workarounds;

/// The most memory for any one thing that planning keeps, unless the session's limit is tighter.
const ALLOWANCE: usize = 32 << 20;
const SPOOL_BYTES: usize = 256 << 20;
const WINDING_DOWN: Duration = Duration::from_secs(2);

pub(crate) struct Engine {
    pub(crate) state: SessionState,
    /// Memory that the plan uses until it is dropped.
    kept: Mutex<Vec<MemoryReservation>>,
}

impl Engine {
    pub(crate) fn new(state: &SessionState) -> Self {
        let mut rules = workarounds::physical_rules(state);
        rules.insert(0, Arc::new(PlaceRowCounters));
        let (id, mut state) = (state.session_id().to_owned(), state.clone());
        // Spools let every column be NULL, which the logical plan need not know. And DataFusion's
        // two planners do not always agree on whether an expression can be NULL.
        state.config_mut().options_mut().execution.skip_physical_aggregate_schema_check = true;
        let builder = SessionStateBuilder::new_from_existing(state).with_session_id(id);
        Self { state: builder.with_physical_optimizer_rules(rules).build(), kept: Mutex::default() }
    }

    /// Plans physically, with no further logical optimization.
    pub(crate) async fn physical(&self, plan: LogicalPlan) -> Result<Arc<dyn ExecutionPlan>> {
        Self::physical_in(&self.state, plan).await
    }

    async fn physical_in(
        state: &SessionState,
        plan: LogicalPlan,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let plan = workarounds::finish(plan)?.transform_up_with_subqueries(|node| {
            let names = NamePreserver::new(&node);
            node.map_expressions(|expr| {
                let name = names.save(&expr);
                Ok(lazy(expr)?.update_data(|expr| name.restore(expr)))
            })
        })?;
        state.query_planner().create_physical_plan(&plan.data, state).await
    }

    /// Runs a part of a query. With `in_order` its rows come in the same order each time.
    pub(crate) async fn run(
        &self,
        plan: LogicalPlan,
        in_order: bool,
    ) -> Result<SendableRecordBatchStream> {
        self.run_with(plan, in_order, 0).await
    }

    /// The same for a plan whose values may have up to `longest` bytes.
    ///
    /// DataFusion's hash join does not spill. A plan that runs out of memory before its first row
    /// is tried again with joins that sort.
    pub(crate) async fn run_with(
        &self,
        plan: LogicalPlan,
        in_order: bool,
        longest: usize,
    ) -> Result<SendableRecordBatchStream> {
        let mut state = self.state.clone();
        let options = state.config_mut().options_mut();
        if in_order {
            options.execution.target_partitions = 1;
        }
        let rows = (self.batch_bytes() / longest.max(1)).clamp(1, state.config().batch_size());
        *state.config_mut() = state.config().clone().with_batch_size(rows);
        let has_join = plan.exists(|node| Ok(matches!(node, LogicalPlan::Join(_))))?;
        let pool = &self.state.runtime_env().memory_pool;
        let before = pool.reserved();
        match Self::start(&state, plan.clone()).await {
            Err(error) if matches!(error.find_root(), DataFusionError::ResourcesExhausted(_)) => {
                // The tasks of the failed plan give their memory back as they end.
                let failed = Instant::now();
                while pool.reserved() > before && failed.elapsed() < WINDING_DOWN {
                    tokio::task::yield_now().await;
                }
                let options = state.config_mut().options_mut();
                options.optimizer.prefer_hash_join = false;
                // DataFusion sorts for a join only if it has several partitions.
                options.execution.target_partitions = if has_join { 2 } else { 1 };
                self.start_in_shares(state, plan).await
            }
            started => started,
        }
    }

    /// Sets most of the free memory aside, and divides it among the operators that can spill.
    /// Otherwise one sort may hold it all while another has none to begin with.
    async fn start_in_shares(
        &self,
        state: SessionState,
        plan: LogicalPlan,
    ) -> Result<SendableRecordBatchStream> {
        const BATCH_ROWS: usize = 1024;
        let used = state.runtime_env().memory_pool.reserved();
        let room = self.limit().unwrap_or(used).saturating_sub(used) / 4 * 3;
        let reservation = self.reservation("sorts that spill");
        reservation.try_grow(room)?;
        let runtime = RuntimeEnvBuilder::from_runtime_env(state.runtime_env());
        let runtime = runtime.with_memory_pool(Arc::new(FairSpillPool::new(room))).build_arc()?;
        let config =
            state.config().clone().with_batch_size(state.config().batch_size().min(BATCH_ROWS));
        let state = SessionStateBuilder::new_from_existing(state).with_runtime_env(runtime);
        let state = state.with_config(config.with_sort_spill_reservation_bytes(room / 16)).build();
        let stream = Self::start(&state, plan).await?;
        let schema = stream.schema();
        Ok(Box::pin(RecordBatchStreamAdapter::new(
            schema,
            stream.inspect(move |_| _ = &reservation),
        )))
    }

    /// Runs a plan up to its first batch.
    async fn start(state: &SessionState, plan: LogicalPlan) -> Result<SendableRecordBatchStream> {
        let mut stream = execute_stream(Self::physical_in(state, plan).await?, state.task_ctx())?;
        let (schema, first) = (stream.schema(), stream.try_next().await?);
        let rest = futures::stream::iter(first.is_some().then_some(stream)).flatten();
        let batches = futures::stream::iter(first.map(Ok)).chain(rest);
        Ok(Box::pin(RecordBatchStreamAdapter::new(schema, batches)))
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
        let Transformed { data: expr, .. } =
            lazy(workarounds::check_expr(expr.clone(), schema)?.data)?;
        let context = PhysicalPlanningContext::default();
        create_physical_expr(&expr, schema, self.state.execution_props(), &context)
    }

    pub(crate) fn reservation(&self, purpose: &str) -> MemoryReservation {
        MemoryConsumer::new(purpose).register(&self.state.runtime_env().memory_pool)
    }

    pub(crate) fn keep(&self, reservation: MemoryReservation) {
        lock(&self.kept).push(reservation);
    }

    /// The session's memory limit, if it has one.
    pub(crate) fn limit(&self) -> Option<usize> {
        match self.state.runtime_env().memory_pool.memory_limit() {
            MemoryLimit::Finite(limit) => Some(limit),
            _ => None,
        }
    }

    /// The bytes that one sample or kept table may take.
    pub(crate) fn allowance(&self) -> usize {
        self.limit().map_or(ALLOWANCE, |limit| ALLOWANCE.min(limit / 32))
    }

    /// The bytes of the arguments or the answers of one batch of calls.
    pub(crate) fn batch_bytes(&self) -> usize {
        self.allowance() / 2
    }

    /// The bytes that one spool holds in memory.
    pub(crate) fn spool_bytes(&self) -> usize {
        self.limit().map_or(SPOOL_BYTES, |limit| SPOOL_BYTES.min(limit / 32))
    }

    pub(crate) fn threads(&self) -> usize {
        self.state.config().target_partitions().max(1)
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
