//! Queries on files and batches, with the embedded DataFusion, which may send its work to a cluster.

use std::sync::Arc;

use anyhow::Result;
use datafusion::execution::SessionStateBuilder;
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};
use futures::TryStreamExt;
use pao_datafusion::{Block, Planner};

use super::bill::Bill;
use super::caller::Caller;
use super::cluster::{CLIENT_BYTES, Cluster};
use super::functions::{Forecast, Functions};
use super::options::Options;
use super::plan::{Plan, Proof, cost_model};
use super::s3::Buckets;
use super::tables::Tables;
use super::{failure, statement, steps};

/// Below this size of all tables, threads save less than rows in a repeatable order are worth.
const SMALL_BYTES: u64 = 8 << 20;

pub(super) struct Engine<'a> {
    context: SessionContext,
    planner: Planner,
    options: &'a Options,
    tables: &'a Tables,
    cluster: Option<&'a Cluster>,
    functions: &'a Functions,
    caller: &'a Caller,
}

impl<'a> Engine<'a> {
    pub(super) fn new(
        options: &'a Options,
        tables: &'a Tables,
        cluster: Option<&'a Cluster>,
        functions: &'a Functions,
        caller: &'a Caller,
    ) -> Result<Self> {
        let (context, tuning) = (context(options, tables, cluster)?, &options.tuning);
        let planner = Planner::new(tuning.settings.clone()).with_seed(tuning.seed);
        let planner = functions.register(&context, planner.with_cost_model(cost_model(tuning)));
        Ok(Self { context, planner, options, tables, cluster, functions, caller })
    }

    pub(super) async fn explain(&self, sql: &str) -> Result<Plan> {
        let work = async {
            let plan = statement::plan(sql, &self.context, self.tables, self.caller).await?;
            self.planner.explain(&self.context.state(), plan).await.map_err(failure::of_planner)
        };
        let explained = self.functions.supervise(work).await?;
        let plan = self.plan(sql, explained.blocks(), explained.notes(), explained.bill());
        plan.with_forecast(Forecast::new(self.functions, explained.forecast())?)
    }

    pub(super) async fn run(&self, sql: &str) -> Result<Plan> {
        let work = async {
            let plan = statement::plan(sql, &self.context, self.tables, self.caller).await?;
            let planned = self.planner.plan(&self.context.state(), plan).await;
            let planned = planned.map_err(failure::of_planner)?;
            self.caller.open(planned.schema()).await?;
            let mut batches = planned.execute().map_err(failure::of_planner)?;
            while let Some(batch) = batches.try_next().await.map_err(failure::of_engine)?
                && self.caller.write(batch).await?
            {}
            Ok(planned)
        };
        let planned = self.functions.supervise(work).await?;
        for lost in self.cluster.iter().flat_map(|cluster| cluster.hosts().lost()) {
            self.caller
                .note(format!("warning: the executor at {lost} was lost; others made its calls"));
        }
        let (report, bill) = (planned.report(), planned.bill());
        let mut plan = self.plan(sql, planned.blocks(), planned.notes(), bill);
        let ratio = match bill {
            Some(bill) => bill.proven_ratio().filter(|_| bill.is_paid()),
            // Without calls there is nothing that another order could save.
            None if self.functions.calls() == 0 => Some(1.0),
            None => {
                let doubt = "the calls are so quick that they were made on every row, unplanned";
                plan = plan.with_bill(Some(Bill::unproven(doubt, &self.options.tuning.settings)));
                None
            }
        };
        // The last block is that of the calls, which have a table of their own.
        let joins = &report.blocks()[..report.blocks().len() - usize::from(bill.is_some())];
        // No claim about unplanned calls is made, so there is none to warn of.
        let warnings = report.warnings().iter().filter(|_| ratio.is_some() || bill.is_some());
        // Executors do not count the rows of each step.
        let joins = joins.iter().filter(|_| self.cluster.is_none());
        let steps = joins.map(|block| steps::table(block)).collect();
        let proof = Proof { ratio, server_calls: 0, has_uncounted_calls: false };
        Ok(plan.after_run(steps, warnings.cloned().collect(), proof))
    }

    fn plan(
        &self,
        sql: &str,
        blocks: &[Block],
        notes: &[String],
        bill: Option<&pao_datafusion::Bill>,
    ) -> Plan {
        let tuning = &self.options.tuning;
        let blocks = blocks.iter().map(|block| (block.optimizer(), block.outcome()));
        // Each note is about something that no certificate covers.
        Plan::new(sql, blocks, notes, tuning)
            .partial(!notes.is_empty())
            .with_bill(bill.map(|bill| Bill::new(bill, &tuning.settings)))
    }
}

fn context(
    options: &Options,
    tables: &Tables,
    cluster: Option<&Cluster>,
) -> Result<SessionContext> {
    let mut config = SessionConfig::new();
    let threads = options.threads.or_else(|| tables.fit_in(SMALL_BYTES).then_some(1));
    if let Some(threads) = threads.or(cluster.map(Cluster::slots)) {
        config = config.with_target_partitions(threads);
    }
    let mut runtime =
        RuntimeEnvBuilder::new().with_object_store_registry(Arc::new(Buckets::default()));
    if let Some(limit) = options.memory_limit.or(cluster.map(|_| CLIENT_BYTES)) {
        runtime = runtime.with_memory_limit(limit, 1.0);
        // Each sort sets this much aside for merging, which must leave it room to sort.
        let share = limit / (2 * config.target_partitions());
        let reserve = &mut config.options_mut().execution.sort_spill_reservation_bytes;
        *reserve = share.min(*reserve);
    }
    let session = match cluster {
        Some(cluster) => cluster.session(config),
        None => SessionStateBuilder::new().with_config(config).with_default_features(),
    };
    Ok(SessionContext::new_with_state(session.with_runtime_env(runtime.build_arc()?).build()))
}
