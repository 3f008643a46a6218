//! One query, from its text to its ending.

use std::path::Path;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Result, anyhow};
use datafusion::arrow::array::{ArrayRef, RecordBatch, StringArray};
use pao_optimizer::PlanSpace;

use super::caller::{Caller, Inbox, Output, on_deep_stack};
use super::cluster::{self, Cluster};
use super::functions::{Function, Functions, SharedStore};
use super::options::Options;
use super::plan::Plan;
use super::progress::Control;
use super::summary::Summary;
use super::tables::Tables;
use super::{local, postgres, statement};
use crate::error::{Blame, Error, ErrorKind};

/// With no answers at stake, work that is stuck gets this long to clean up after a stop.
const PATIENCE: Duration = Duration::from_secs(1);

/// A longer wait for a model service is announced.
const LONG_PAUSE: Duration = Duration::from_secs(5);

/// A query that has not run yet.
#[derive(Debug)]
pub struct Query {
    work: Work,
    inbox: Inbox,
}

/// How a query has ended, well or not.
#[derive(Debug)]
pub struct Ending {
    plan: Result<Plan, Error>,
    summary: Summary,
    failures: Option<String>,
    spent: Option<String>,
}

#[derive(Debug)]
struct Work {
    sql: String,
    options: Options,
    tables: Tables,
    cluster: Option<Cluster>,
    functions: Arc<Functions>,
    caller: Caller,
    is_explain: bool,
}

/// Stops the calls if the caller's thread leaves, as by a panic in a closure.
struct StopOnDrop(Control);

impl Drop for StopOnDrop {
    fn drop(&mut self) {
        self.0.stop();
    }
}

impl Query {
    pub(crate) fn new(
        sql: &str,
        options: &Options,
        tables: &Tables,
        functions: &[Function],
        store: &SharedStore,
    ) -> Result<Self> {
        if options.tuning.plan_space != PlanSpace::Bushy {
            let place = if options.postgres.is_some() { "--postgres" } else { "SQL on files" };
            return Err(anyhow!("{place} has only --plan-space bushy")).bad_input();
        }
        let (mut tables, inbox) = (tables.clone(), Inbox::new());
        let is_explain =
            options.postgres.is_none() && on_deep_stack(|| statement::survey(sql, &mut tables))?;
        let (caller, cluster, mut options) =
            (inbox.caller(), cluster::connect(options)?, options.clone());
        let hosts = cluster.as_ref().map(Cluster::hosts);
        // Only a query that may use the executors' model needs them all to have it.
        if options.model.is_none() && sql.to_ascii_lowercase().contains("ai_") {
            options.model = hosts.and_then(pao_functions::Model::of_hosts);
        }
        let functions =
            Arc::new(Functions::new(&options, functions, store, hosts, &caller).bad_input()?);
        let work =
            Work { sql: sql.to_owned(), options, tables, cluster, functions, caller, is_explain };
        Ok(Self { work, inbox })
    }

    /// Gives the values of `$1`, `$2` and so on as text, for a server. `None` is NULL.
    pub fn with_parameters(mut self, values: Vec<Option<String>>) -> Result<Self, Error> {
        let refusal = || Error::new(ErrorKind::BadInput, "parameters need --postgres");
        self.work.options.postgres.as_mut().ok_or_else(refusal)?.parameters = values;
        Ok(self)
    }

    /// The files and folders of the session's tables, and those that the query names.
    pub fn inputs(&self) -> impl Iterator<Item = &Path> {
        self.work.tables.paths()
    }

    /// Fails if neither the session nor the query has a table of this name.
    pub fn check_table(&self, name: &str) -> Result<(), Error> {
        self.work.tables.check_label(name).map_err(Error::of)
    }

    /// Whether the text starts with `EXPLAIN`. Its one row is then the plan.
    pub fn is_explain(&self) -> bool {
        self.work.is_explain
    }

    /// Whether it can call a program, a closure or a model.
    pub fn has_functions(&self) -> bool {
        self.work.functions.any()
    }

    /// What stops it.
    pub fn control(&self) -> Control {
        self.work.functions.control.clone()
    }

    /// Makes the calls, and writes the rows.
    pub fn run(self, output: &mut dyn Output) -> Ending {
        self.finish(output, true)
    }

    /// Samples, and forecasts the calls of a run. It writes no rows.
    pub fn explain(self, output: &mut dyn Output) -> Ending {
        self.finish(output, false)
    }

    fn finish(self, output: &mut dyn Output, is_run: bool) -> Ending {
        let Self { work, inbox } = self;
        let (functions, is_on_server) = (work.functions.clone(), work.options.postgres.is_some());
        let StopOnDrop(control) = &StopOnDrop(functions.control.clone());
        let patience = PATIENCE + if is_on_server { postgres::PATIENCE } else { Duration::ZERO };
        let mut is_pause_announced = false;
        let tick = |output: &mut dyn Output| {
            let pause = functions.pause();
            if pause > LONG_PAUSE && !is_pause_announced {
                let seconds = pause.as_secs_f64().ceil();
                output.note(&format!("Waiting {seconds} s, as the model service asks."));
            }
            is_pause_announced = pause > LONG_PAUSE || (is_pause_announced && !pause.is_zero());
            output.tick(&control.progress());
            let is_stuck = control.stopped_at().is_some_and(|at| at.elapsed() > patience);
            !control.is_abandoned() && (!is_stuck || functions.has_answers_at_stake())
        };
        let plan =
            inbox.serve(async move || work.run(is_run).await, output, tick).map_err(Error::of);
        let summary = match &plan {
            Ok(plan) => plan.summary(functions.calls(), functions.failed_calls()),
            Err(_) => Summary::new(functions.calls(), functions.failed_calls())
                .uncounted(is_on_server && !functions.any()),
        };
        Ending {
            spent: functions.spent(plan.is_ok()),
            failures: functions.failures(),
            plan,
            summary,
        }
    }
}

impl Work {
    async fn run(self, is_run: bool) -> Result<Plan> {
        let Self { sql, options, tables, cluster, functions, caller, is_explain } = &self;
        if let Some(server) = &options.postgres {
            let engine = postgres::Engine::new(options, server, functions);
            return if is_run { engine.run(sql, caller).await } else { engine.explain(sql).await };
        }
        let engine = local::Engine::new(options, tables, cluster.as_ref(), functions, caller)?;
        if is_run && !is_explain {
            return engine.run(sql).await;
        }
        let plan = engine.explain(sql).await?;
        if is_run {
            let text: ArrayRef = Arc::new(StringArray::from(vec![plan.text()]));
            let batch = RecordBatch::try_from_iter([("plan", text)])?;
            caller.open(batch.schema()).await?;
            caller.write(batch).await?;
        }
        Ok(plan)
    }
}

impl Ending {
    /// The calls that were made, also if the query has failed.
    pub fn summary(&self) -> &Summary {
        &self.summary
    }

    /// A warning that lists the calls whose rows got NULL, if there are any.
    pub fn failures(&self) -> Option<&str> {
        self.failures.as_deref()
    }

    /// The calls, tokens and money of each function, in words. `None` if there is nothing to say.
    pub fn spent(&self) -> Option<&str> {
        self.spent.as_deref()
    }

    /// The plan, or why the query has no result.
    pub fn into_plan(self) -> Result<Plan, Error> {
        self.plan
    }
}
