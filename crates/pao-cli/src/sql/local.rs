//! The SQL commands on files, with the embedded DataFusion.

use std::path::Path;

use anyhow::{Result, anyhow};
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};
use futures::TryStreamExt;
use pao_core::Settings;
use pao_datafusion::{Block, Planned, Planner};
use pao_optimizer::PlanSpace;

use super::bill::Bill;
use super::functions::Functions;
use super::plans::{self, Plans};
use super::rows::{Destination, Rows};
use super::summary::Summary;
use super::{RunArgs, SqlArgs, failure, query, steps};
use crate::args::{Format, OptimizeArgs};
use crate::exit::Exit;
use crate::output;
use crate::report::ReportFile;
use crate::tuning::Tuning;

/// Below this size of all tables, threads save less than rows in a repeatable order are worth.
const SMALL_BYTES: u64 = 8 << 20;

pub(super) async fn optimize(sql: String, args: &OptimizeArgs) -> Result<Exit> {
    if args.format == Format::Sql {
        return Err(Exit::BadInput.because(anyhow!("--format sql needs --postgres")));
    }
    let page = args.sql.report_file(args.report.as_deref(), &args.query)?;
    explain(&sql, &args.sql, &args.tuning, args.format, (page, &args.query)).await
}

async fn explain(
    sql: &str,
    args: &SqlArgs,
    tuning: &Tuning,
    format: Format,
    (page, title): (Option<ReportFile>, &Path),
) -> Result<Exit> {
    let engine = Engine::new(args, tuning)?;
    let work = async {
        let plan = query::plan(sql, &engine.context, &args.tables).await?;
        engine.planner.explain(&engine.context.state(), plan).await.map_err(failure::of_planner)
    };
    let (explained, _summary) = engine.functions.supervise(work).await?;
    let mut plans = engine.plans(explained.blocks(), explained.notes(), explained.bill());
    if let Some(forecast) = engine.functions.forecast(&explained)? {
        plans = plans.with("forecast", serde_json::to_value(&forecast)?, forecast.to_string());
    }
    let exit = plans.print(format)?;
    plans.report(page.as_ref(), title, sql).map(|()| exit)
}

pub(super) async fn run(sql: String, args: &RunArgs) -> Result<Exit> {
    if query::is_explain(&sql) {
        let (format, page) = (args.plan_format()?, (args.report_file()?, args.query.as_path()));
        return explain(&sql, &args.sql, &args.tuning, format, page).await.map(|_| Exit::Done);
    }
    let engine = Engine::new(&args.sql, &args.tuning)?;
    let (page, mut destination) = (args.report_file()?, Destination::new(args)?);
    let summary_file = args.summary_file()?;
    if engine.functions.any() {
        destination = destination.held_back();
    }
    let work = async {
        let plan = query::plan(&sql, &engine.context, &args.sql.tables).await?;
        let planned = engine.planner.plan(&engine.context.state(), plan).await;
        let planned = planned.map_err(failure::of_planner)?;
        let mut rows = destination.open(&planned.schema())?;
        let copied = copy(&planned, &mut rows).await;
        Ok((planned, rows.unless_failed(copied)?))
    };
    let outcome = engine.functions.supervise(work).await;
    let mut summary = Summary::new(engine.functions.calls(), engine.functions.failed_calls());
    if let Ok(((planned, _), _)) = &outcome {
        // Without calls there is nothing that another order could save.
        let ratio =
            planned.bill().map_or(Some(1.0), |bill| bill.proven_ratio().filter(|_| bill.is_paid()));
        summary = summary.proven(ratio, &engine.settings);
    }
    let written = summary_file.write(&summary);
    let ((planned, rows), _spent) = outcome?;
    let is_read = rows.finish(Ok(()))?;
    written?;
    let (plans, report) =
        (engine.plans(planned.blocks(), planned.notes(), planned.bill()), planned.report());
    if is_read && !args.quiet {
        // The last block is that of the calls, which have a table of their own.
        let joins = report.blocks().len() - usize::from(planned.bill().is_some());
        report.blocks()[..joins].iter().for_each(|block| output::note(&steps::table(block)));
        plans.show_calls();
        plans.show_guarantees();
        plans.show_notes();
    }
    report.warnings().iter().for_each(|warning| output::note(&format!("warning: {warning}")));
    plans
        .with_notes(report.warnings())
        .report(page.as_ref(), &args.query, &sql)
        .map(|()| Exit::Done)
}

async fn copy(planned: &Planned, rows: &mut Rows) -> Result<()> {
    let mut batches = planned.execute().map_err(failure::of_planner)?;
    while let Some(batch) = batches.try_next().await.map_err(failure::of_engine)? {
        if !rows.write(&batch)? {
            break;
        }
    }
    Ok(())
}

struct Engine<'a> {
    context: SessionContext,
    functions: Functions,
    planner: Planner,
    settings: Settings,
    tuning: &'a Tuning,
}

impl<'a> Engine<'a> {
    fn new(args: &SqlArgs, tuning: &'a Tuning) -> Result<Self> {
        if tuning.plan_space != PlanSpace::Bushy {
            return Err(Exit::BadInput.because(anyhow!("SQL on files has only --plan-space bushy")));
        }
        let settings = tuning.settings(None)?;
        let planner = Planner::new(settings.clone())
            .with_seed(tuning.seed)
            .with_cost_model(plans::cost_model(tuning));
        let context = session(args)?;
        let functions = Functions::register(&args.functions, &context)?;
        Ok(Self { context, planner: functions.configure(planner), functions, settings, tuning })
    }

    fn plans(
        &self,
        blocks: &[Block],
        notes: &[String],
        bill: Option<&pao_datafusion::Bill>,
    ) -> Plans {
        let blocks = blocks.iter().map(|block| (block.optimizer(), block.outcome()));
        // Each note is about something that no certificate covers.
        Plans::new(blocks, notes, &self.settings, self.tuning)
            .partial(!notes.is_empty())
            .with_bill(bill.map(|bill| Bill::new(bill, &self.settings)))
    }
}

fn session(args: &SqlArgs) -> Result<SessionContext> {
    let mut config = SessionConfig::new();
    let mut room = SMALL_BYTES;
    match args.threads {
        Some(threads) => config = config.with_target_partitions(threads.get().into()),
        None if args.tables.paths().all(|path| fits(path, &mut room)) => {
            config = config.with_target_partitions(1)
        }
        None => {}
    }
    let mut runtime = RuntimeEnvBuilder::new();
    if let Some(limit) = args.memory_limit {
        runtime = runtime.with_memory_limit(limit, 1.0);
        // Each sort sets this much aside for merging, which must leave it room to sort.
        let share = limit / (2 * config.target_partitions());
        let reserve = &mut config.options_mut().execution.sort_spill_reservation_bytes;
        *reserve = share.min(*reserve);
    }
    Ok(SessionContext::new_with_config_rt(config, runtime.build_arc()?))
}

/// Takes the size of a file or folder from `room`, unless it is larger.
fn fits(path: &Path, room: &mut u64) -> bool {
    let Ok(metadata) = path.metadata() else { return true };
    let Some(left) = room.checked_sub(metadata.len().max(1 << 12)) else { return false };
    *room = left;
    path.read_dir().into_iter().flatten().flatten().all(|entry| fits(&entry.path(), room))
}
