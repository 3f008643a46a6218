//! Queries on a PostgreSQL server.

mod batches;

use std::sync::{Arc, OnceLock};
use std::time::Duration;

use anyhow::{Result, anyhow};
use pao_postgres::{Canceller, Connection, Error, Function, Planned, Planner};
use serde_json::json;

use self::batches::Batcher;
use super::bill::Bill;
use super::caller::{Caller, interrupted};
use super::functions::{Forecast, Functions};
use super::options::{Options, Postgres, set};
use super::plan::{Plan, Proof, cost_model};
use crate::error::ErrorKind;

/// How long to wait for a server that does not answer a request to cancel.
pub(super) const PATIENCE: Duration = Duration::from_secs(2);

/// A server, with the functions of the client.
pub(super) struct Engine<'a> {
    planner: Planner,
    options: &'a Options,
    server: &'a Postgres,
    functions: &'a Functions,
}

impl<'a> Engine<'a> {
    pub(super) fn new(
        options: &'a Options,
        server: &'a Postgres,
        functions: &'a Functions,
    ) -> Self {
        let (tuning, client) = (&options.tuning, functions.on_server());
        let mut planner = Planner::new(tuning.settings.clone())
            .with_seed(tuning.seed)
            .with_cost_model(cost_model(tuning))
            .with_parameters(server.parameters.clone());
        for name in &server.opaque {
            planner = planner.with_function(name, Function::new());
        }
        for (name, cost) in &options.costs {
            if !client.has(&name.to_ascii_lowercase()) {
                planner = planner.with_function(name, Function::new().with_cost(*cost));
            }
        }
        planner = set(planner, functions.any().then_some(client), Planner::with_client_functions);
        planner = set(planner, server.sample_timeout, Planner::with_timeout);
        Self { planner, options, server, functions }
    }

    pub(super) async fn explain(&self, sql: &str) -> Result<Plan> {
        let work = async |connection: &mut Connection| {
            self.planner.plan(connection, sql).await.map_err(failure)
        };
        let planned = self.supervise(work).await?;
        let forecast = planned.calls().map(|calls| Forecast::on_server(self.functions, calls));
        self.plan(sql, &planned, false).with_forecast(forecast.transpose()?.flatten())
    }

    pub(super) async fn run(&self, sql: &str, caller: &Caller) -> Result<Plan> {
        let work = async |connection: &mut Connection| {
            let copied = self.copy(connection, sql, caller).await;
            copied.map_err(|error| error.downcast().map_or_else(|other| other, failure))
        };
        let (planned, warnings) = self.supervise(work).await?;
        let counted = planned.server_calls();
        let proof = Proof {
            // Without calls there is nothing that another order could save.
            ratio: planned.calls().map_or(counted.map(|_| 1.0), |calls| calls.proven_ratio()),
            server_calls: counted.unwrap_or(planned.planning_calls()),
            has_uncounted_calls: counted.is_none(),
        };
        Ok(self.plan(sql, &planned, true).after_run(Vec::new(), warnings, proof))
    }

    /// Runs the query and writes its rows. Also returns any warnings.
    async fn copy(
        &self,
        connection: &mut Connection,
        sql: &str,
        caller: &Caller,
    ) -> Result<(Planned, Vec<String>)> {
        let canceller = connection.canceller();
        let (planned, mut rows) = self.planner.run(connection, sql).await?;
        let warnings = Vec::from_iter(rows.fell_back().map(|cause| {
            format!("The rewritten statement failed (\"{cause}\"), so the query ran as written.")
        }));
        let mut batcher = Batcher::new(planned.columns());
        caller.open(batcher.schema()).await?;
        while let Some(batch) = batcher.next(&mut rows).await? {
            if !caller.write(batch).await? {
                // Nobody reads on, and the server may have much left to do.
                let _ = canceller.cancel().await;
                break;
            }
        }
        Ok((planned, warnings))
    }

    /// Connects and does the work. A stop also cancels the server's statement.
    async fn supervise<T>(
        &self,
        work: impl AsyncFnOnce(&mut Connection) -> Result<T>,
    ) -> Result<T> {
        let canceller = Arc::new(OnceLock::<Canceller>::new());
        let (control, shared) = (self.functions.control.clone(), Arc::clone(&canceller));
        // A task of its own, since the work may block its thread.
        let cancelling = tokio::spawn(async move {
            control.stopped().await;
            if let Some(canceller) = shared.get() {
                // If this fails, the server notices when the connection closes.
                let _ = tokio::time::timeout(PATIENCE, canceller.cancel()).await;
            }
        });
        let work = async {
            let mut connection =
                Connection::connect(&self.server.connection).await.map_err(failure)?;
            canceller.get_or_init(|| connection.canceller());
            work(&mut connection).await
        };
        let result = self.functions.supervise(work).await;
        if self.functions.control.stopped_at().is_some() {
            cancelling.await?;
        }
        result
    }

    fn plan(&self, sql: &str, planned: &Planned, has_run: bool) -> Plan {
        let tuning = &self.options.tuning;
        let blocks = planned.blocks().iter().map(|block| (block.optimizer(), block.outcome()));
        let plan =
            Plan::new(sql, blocks, planned.notes(), tuning).with_statement(statement(planned));
        let details = planned.blocks().iter().map(|block| {
            json!({
                "rewritten": block.is_rewritten(),
                "exact_counts": block.is_exact(),
                "function_cost": block.function_cost(),
                "server_function_cost": block.server_function_cost(),
            })
        });
        let value = json!({
            "sql": planned.sql(),
            "rewritten": planned.is_rewritten(),
            "blocks": details.collect::<Vec<_>>(),
            "planning_calls": planned.planning_calls(),
        });
        let unproven = |doubt| Some(Bill::unproven(doubt, &tuning.settings));
        let bill = match planned.calls() {
            Some(calls) => Some(Bill::on_server(calls, has_run, &tuning.settings)),
            None if planned.server_calls().is_some() => None,
            None if has_run => {
                unproven("the server made the calls by itself, and pao did not count them")
            }
            None if !planned.is_complete() => {
                unproven("no plan covers all of its calls, as the notes say")
            }
            None => None,
        };
        let text = if planned.is_rewritten() {
            "--format sql prints the rewritten statement."
        } else {
            ""
        };
        plan.partial(!planned.is_complete()).with_bill(bill).with("postgres", value, text.into())
    }
}

/// The statement with its semicolon. Text that pao could not read may end in a comment.
fn statement(planned: &Planned) -> String {
    let sql = planned.sql();
    match sql.lines().last().unwrap_or_default() {
        last if last.contains("--") => format!("{sql}\n;\n"),
        last if last.ends_with(';') => format!("{sql}\n"),
        _ => format!("{sql};\n"),
    }
}

fn failure(error: Error) -> anyhow::Error {
    match error {
        Error::Cancelled => interrupted(),
        Error::Call(cause) => match cause.downcast::<pao_functions::Error>() {
            Ok(own) => (*own).into(),
            Err(other) => anyhow!(other),
        },
        Error::NotAQuery(ref reason) if reason.contains("no values") => {
            ErrorKind::BadInput.because(anyhow!("{reason}; give each with --param VALUE"))
        }
        _ if error.is_bad_input() => ErrorKind::BadInput.because(error),
        _ => error.into(),
    }
}
