//! The SQL commands on a PostgreSQL server.

mod batches;
mod interrupt;

use std::time::Duration;

use anyhow::{Result, anyhow};
use clap::Args;
use pao_optimizer::PlanSpace;
use pao_postgres::{Connection, Error, Function, Planned, Planner};
use serde_json::json;

use self::batches::Batcher;
use self::interrupt::Interrupt;
use super::plans::{self, Plans};
use super::rows::Destination;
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

pub(super) async fn optimize(sql: String, args: &OptimizeArgs) -> Result<Exit> {
    let planner = planner(&args.sql, &args.tuning)?;
    let page = args.sql.report_file(args.report.as_deref(), &args.query)?;
    let (mut connection, mut interrupt) = connect(&args.sql).await?;
    let planned = async { planner.plan(&mut connection, &sql).await.map_err(failure) };
    let planned = interrupt.guard(planned).await?;
    let plans = plans(&planned, &args.tuning)?;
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
    let planner = planner(&args.sql, &args.tuning)?;
    let (page, destination) = (args.report_file()?, Destination::new(args)?);
    let (mut connection, mut interrupt) = connect(&args.sql).await?;
    let planned = async { planner.plan(&mut connection, &sql).await.map_err(failure) };
    let planned = interrupt.guard(planned).await?;

    let mut batcher = Batcher::new(planned.columns());
    let mut output = destination.open(batcher.schema())?;
    let (canceller, mut warnings) = (connection.canceller(), Vec::new());
    let copied = async {
        let mut rows = planned.run(&mut connection).await.map_err(failure)?;
        warnings.extend(rows.fell_back().map(|cause| {
            format!("The rewritten statement failed (\"{cause}\"), so the query ran as written.")
        }));
        let may_be_unguarded = planned.is_rewritten() && rows.fell_back().is_none();
        loop {
            match batcher.next(&mut rows).await {
                Ok(Some(batch)) if output.write(&batch)? => {}
                // Nobody reads on, and the server may have much left to do.
                Ok(Some(_)) => return canceller.cancel().await.or(Ok(())),
                Ok(None) => return Ok(()),
                Err(error) => {
                    if may_be_unguarded && matches!(error.downcast_ref(), Some(Error::Failed(_))) {
                        output::note(UNGUARDED);
                    }
                    return Err(error.downcast().map_or_else(|other| other, failure));
                }
            }
        }
    };
    let result = interrupt.guard(copied).await;
    let is_read = output.finish(result)?;

    let plans = plans(&planned, &args.tuning)?;
    if is_read && !args.quiet {
        plans.show_guarantees();
        plans.show_notes();
    }
    warnings.iter().for_each(|warning| output::note(&format!("warning: {warning}")));
    plans.with_notes(&warnings).report(page.as_ref(), &args.query, &sql).map(|()| Exit::Done)
}

const UNGUARDED: &str = "note: the conditions were reordered. If one of them keeps bad rows from \
                         another, write CASE WHEN the_guard THEN the_other END.";

fn planner(args: &SqlArgs, tuning: &Tuning) -> Result<Planner> {
    if let Some(flag) = args.first_local_flag() {
        let message = anyhow!(
            "{flag} is for SQL on files; --postgres uses the server's own tables and functions"
        );
        return Err(Exit::BadInput.because(message));
    }
    if tuning.plan_space != PlanSpace::Bushy {
        return Err(Exit::BadInput.because(anyhow!("--postgres has only --plan-space bushy")));
    }
    let mut planner = Planner::new(tuning.settings(None)?)
        .with_seed(tuning.seed)
        .with_cost_model(plans::cost_model(tuning));
    for name in &args.postgres.opaque {
        planner = planner.with_function(name, Function::new());
    }
    for (name, cost) in args.functions.costs() {
        planner = planner.with_function(name, Function::new().with_cost(*cost));
    }
    Ok(args.postgres.sample_timeout.into_iter().fold(planner, Planner::with_timeout))
}

async fn connect(args: &SqlArgs) -> Result<(Connection, Interrupt)> {
    let text = args.postgres.postgres.as_ref().map_or("", |secret| &secret.0);
    let mut interrupt = Interrupt::listen()?;
    let connection =
        interrupt.guard(async { Connection::connect(text).await.map_err(failure) }).await?;
    interrupt.cancel_with(connection.canceller());
    Ok((connection, interrupt))
}

fn plans(planned: &Planned, tuning: &Tuning) -> Result<Plans> {
    let blocks = planned.blocks().iter().map(|block| (block.optimizer(), block.outcome()));
    let plans = Plans::new(blocks, planned.notes(), &tuning.settings(None)?, tuning);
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
    });
    let text =
        if planned.is_rewritten() { "--format sql prints the rewritten statement." } else { "" };
    Ok(plans.partial(!planned.is_complete()).with("postgres", value, text.into()))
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
