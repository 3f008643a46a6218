//! The SQL commands on a PostgreSQL server.

mod batches;
mod interrupt;

use std::time::Duration;

use anyhow::{Result, anyhow};
use clap::Args;
use pao_core::Settings;
use pao_optimizer::PlanSpace;
use pao_postgres::{Connection, Error, Function, Planned, Planner};
use serde_json::json;

use self::batches::Batcher;
use self::interrupt::Interrupt;
use super::bill::Bill;
use super::functions::{self, Forecast, Functions};
use super::plans::{self, Plans};
use super::rows::{Destination, Rows};
use super::summary::Summary;
use super::{RunArgs, SqlArgs};
use crate::args::{Format, OptimizeArgs, seconds};
use crate::exit::Exit;
use crate::output;
use crate::tuning::Tuning;

const POSTGRES: &str = "PostgreSQL";

#[derive(Debug, Args)]
pub(crate) struct PostgresArgs {
    /// Use this server's tables and functions: a URL, key=value pairs or a database name. With ''
    /// the PG* variables decide
    #[arg(long, value_name = "CONNECTION", help_heading = POSTGRES)]
    postgres: Option<Secret>,
    /// Sample and move this function although it is VOLATILE or built in (repeatable). For the
    /// opposite, give it --function-cost NAME=0
    #[arg(long, value_name = "NAME", requires = "postgres", help_heading = POSTGRES)]
    opaque: Vec<String>,
    /// The value of the next parameter: first $1, then $2 (repeatable). \N is NULL
    #[arg(long = "param", value_name = "VALUE", requires = "postgres", help_heading = POSTGRES)]
    #[arg(allow_hyphen_values = true)]
    parameters: Vec<String>,
    /// The limit on each statement that counts or samples [default: 30]
    #[arg(long, value_name = "SECONDS", value_parser = seconds, requires = "postgres")]
    #[arg(help_heading = POSTGRES)]
    sample_timeout: Option<Duration>,
}

/// Text that may hold a password.
#[derive(Clone)]
struct Secret(String);

impl PostgresArgs {
    pub(super) fn is_given(&self) -> bool {
        self.postgres.is_some()
    }
}

/// A server, with the functions of the client.
struct Engine<'a> {
    planner: Planner,
    functions: Functions,
    settings: Settings,
    tuning: &'a Tuning,
}

pub(super) async fn optimize(sql: String, args: &OptimizeArgs) -> Result<Exit> {
    let engine = Engine::new(&args.sql, &args.tuning)?;
    if args.format == Format::Sql && engine.functions.any() {
        let message = "--format sql prints a statement for the server alone, which cannot call \
                       programs or models; use run";
        return Err(Exit::BadInput.because(anyhow!(message)));
    }
    let page = args.sql.report_file(args.report.as_deref(), &args.query)?;
    let work = async |connection: &mut Connection| {
        engine.planner.plan(connection, &sql).await.map_err(failure)
    };
    let (planned, _spent) = engine.supervise(&args.sql, work).await?;
    let mut plans = engine.plans(&planned, false);
    if let Some(calls) = planned.calls()
        && let Some(forecast) = Forecast::on_server(&engine.functions, calls)?
    {
        plans = plans.with("forecast", serde_json::to_value(&forecast)?, forecast.to_string());
    }
    let exit = if args.format == Format::Sql {
        output::print(&statement(&planned))?;
        plans.show_guarantees();
        plans.show_notes();
        plans.exit()
    } else {
        plans.print(args.format)?
    };
    plans.report(page.as_ref(), &args.query, &sql).map(|()| exit)
}

pub(super) async fn run(sql: String, args: &RunArgs) -> Result<Exit> {
    let engine = Engine::new(&args.sql, &args.tuning)?;
    let (page, mut destination) = (args.report_file()?, Destination::new(args)?);
    let summary_file = args.summary_file()?;
    if engine.functions.any() {
        destination = destination.held_back();
    }
    let work = async |connection: &mut Connection| {
        copy(&engine.planner, connection, &sql, destination).await
    };
    let outcome = engine.supervise(&args.sql, work).await;
    let written = summary_file
        .write(&engine.summary(outcome.as_ref().ok().map(|((planned, ..), _)| planned)));
    let ((planned, rows, warnings), _spent) = outcome?;
    let is_read = rows.finish(Ok(()))?;
    written?;

    let plans = engine.plans(&planned, true);
    if is_read && !args.quiet {
        planned.calls().inspect(|_| plans.show_calls());
        plans.show_guarantees();
        plans.show_notes();
    }
    warnings.iter().for_each(|warning| output::note(&format!("warning: {warning}")));
    plans.with_notes(&warnings).report(page.as_ref(), &args.query, &sql).map(|()| Exit::Done)
}

/// Runs the query and writes its rows. Also returns any warnings.
async fn copy(
    planner: &Planner,
    connection: &mut Connection,
    sql: &str,
    destination: Destination,
) -> Result<(Planned, Rows, Vec<String>)> {
    let canceller = connection.canceller();
    let (planned, mut rows) = planner.run(connection, sql).await.map_err(failure)?;
    let warnings = Vec::from_iter(rows.fell_back().map(|cause| {
        format!("The rewritten statement failed (\"{cause}\"), so the query ran as written.")
    }));
    let mut batcher = Batcher::new(planned.columns());
    let mut output = destination.open(batcher.schema())?;
    let copied = async {
        while let Some(batch) = batcher.next(&mut rows).await? {
            if !output.write(&batch)? {
                // Nobody reads on, and the server may have much left to do.
                return canceller.cancel().await.or(Ok(()));
            }
        }
        Ok(())
    };
    let copied = copied
        .await
        .map_err(|error: anyhow::Error| error.downcast().map_or_else(|other| other, failure));
    Ok((planned, output.unless_failed(copied)?, warnings))
}

impl<'a> Engine<'a> {
    fn new(args: &SqlArgs, tuning: &'a Tuning) -> Result<Self> {
        let refuse = |message: String| Err(Exit::BadInput.because(anyhow!(message)));
        if let Some(flag) = args.first_local_flag() {
            return refuse(format!(
                "{flag} is for SQL on files; --postgres uses the server's own tables"
            ));
        }
        if tuning.plan_space != PlanSpace::Bushy {
            return refuse("--postgres has only --plan-space bushy".into());
        }
        let (functions, client) = Functions::for_server(&args.functions)?;
        if let Some(flag) = args
            .functions
            .first_local_flag()
            .filter(|&flag| !functions.any() && flag != "--no-cache")
        {
            return refuse(format!(
                "{flag} is for programs and models, and not for the server's own functions"
            ));
        }
        let settings = tuning.settings(None)?;
        let values =
            args.postgres.parameters.iter().map(|value| (value != r"\N").then(|| value.clone()));
        let mut planner = Planner::new(settings.clone())
            .with_seed(tuning.seed)
            .with_cost_model(plans::cost_model(tuning))
            .with_parameters(values);
        for name in &args.postgres.opaque {
            planner = planner.with_function(name, Function::new());
        }
        for (name, cost) in args.functions.costs() {
            if !client.has(&name.to_ascii_lowercase()) {
                planner = planner.with_function(name, Function::new().with_cost(*cost));
            }
        }
        if functions.any() {
            planner = planner.with_client_functions(client);
        }
        let planner = args.postgres.sample_timeout.into_iter().fold(planner, Planner::with_timeout);
        Ok(Self { planner, functions, settings, tuning })
    }

    /// Connects and does the work, with an ear for Ctrl-C.
    async fn supervise<T>(
        &self,
        args: &SqlArgs,
        work: impl AsyncFnOnce(&mut Connection) -> Result<T>,
    ) -> Result<(T, Option<functions::Summary>)> {
        let text = args.postgres.postgres.as_ref().map_or("", |secret| &secret.0);
        let interrupt = Interrupt::listen(self.functions.any())?;
        let work = interrupt.guard(async {
            let mut connection = Connection::connect(text).await.map_err(failure)?;
            interrupt.cancel_with(connection.canceller());
            work(&mut connection).await
        });
        match self.functions.any() {
            true => {
                self.functions.supervise(work).await.map(|(result, spent)| (result, Some(spent)))
            }
            false => Ok((work.await?, None)),
        }
    }

    fn plans(&self, planned: &Planned, has_run: bool) -> Plans {
        let blocks = planned.blocks().iter().map(|block| (block.optimizer(), block.outcome()));
        let plans = Plans::new(blocks, planned.notes(), &self.settings, self.tuning);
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
        let unproven = |doubt| Some(Bill::unproven(doubt, &self.settings));
        let bill = match planned.calls() {
            Some(calls) => Some(Bill::on_server(calls, has_run, &self.settings)),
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
        plans.partial(!planned.is_complete()).with_bill(bill).with("postgres", value, text.into())
    }

    /// `planned` is `None` after a failure.
    fn summary(&self, planned: Option<&Planned>) -> Summary {
        let on_server = planned.and_then(Planned::server_calls);
        let counted = on_server.or(planned.map(Planned::planning_calls)).unwrap_or(0);
        let ratio = match planned.and_then(Planned::calls) {
            Some(calls) => calls.proven_ratio(),
            // Without calls there is nothing that another order could save.
            None => on_server.map(|_| 1.0),
        };
        Summary::new(self.functions.calls() + counted, self.functions.failed_calls())
            .proven(ratio, &self.settings)
            .uncounted(on_server.is_none() && (planned.is_some() || !self.functions.any()))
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
        Error::Cancelled => interrupt::interrupted(),
        Error::Call(cause) => match cause.downcast::<pao_functions::Error>() {
            Ok(own) => (*own).into(),
            Err(other) => anyhow!(other),
        },
        Error::NotAQuery(ref reason) if reason.contains("no values") => {
            Exit::BadInput.because(anyhow!("{reason}; give each with --param VALUE"))
        }
        _ if error.is_bad_input() => Exit::BadInput.because(error),
        _ => error.into(),
    }
}

impl From<String> for Secret {
    fn from(text: String) -> Self {
        Self(text)
    }
}

impl std::fmt::Debug for Secret {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("…")
    }
}
