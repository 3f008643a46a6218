//! The SQL commands on files, with the embedded DataFusion.

use std::path::Path;

use anyhow::{Result, anyhow};
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use datafusion::prelude::{SessionConfig, SessionContext};
use futures::TryStreamExt;
use pao_core::Settings;

use super::plans::Plans;
use super::rows::Destination;
use super::{RunArgs, SqlArgs, failure, query};
use crate::args::{Format, OptimizeArgs};
use crate::exit::Exit;

use crate::tuning::Tuning;

/// Below this size of all tables, threads save less than rows in a repeatable order are worth.
const SMALL_BYTES: u64 = 8 << 20;

pub(super) async fn optimize(sql: String, args: &OptimizeArgs) -> Result<Exit> {
    if args.format == Format::Sql {
        return Err(Exit::BadInput.because(anyhow!("--format sql needs --postgres")));
    }
    let engine = Engine::new(&args.sql, &args.tuning)?;
    let plan = query::plan(&sql, &engine.context, &args.sql.tables).await?;
    drop(plan);
    engine.plans().print(args.format)
}

pub(super) async fn run(sql: String, args: &RunArgs) -> Result<Exit> {
    let engine = Engine::new(&args.sql, &args.tuning)?;
    let destination = Destination::new(args)?;
    let plan = query::plan(&sql, &engine.context, &args.sql.tables).await?;
    let frame = datafusion::prelude::DataFrame::new(engine.context.state(), plan);
    let mut batches = frame.execute_stream().await.map_err(failure::of_engine)?;
    let mut rows = destination.open(&batches.schema())?;
    let copied = async {
        while let Some(batch) = batches.try_next().await.map_err(failure::of_engine)? {
            if !rows.write(&batch)? {
                break;
            }
        }
        Ok(())
    };
    let result = copied.await;
    if !rows.finish(result)? {
        return Ok(Exit::Done);
    }
    if !args.quiet {
        engine.plans().show_notes();
    }
    Ok(Exit::Done)
}

struct Engine<'a> {
    context: SessionContext,
    settings: Settings,
    tuning: &'a Tuning,
}

impl<'a> Engine<'a> {
    fn new(args: &SqlArgs, tuning: &'a Tuning) -> Result<Self> {
        let settings = tuning.settings(None)?;
        Ok(Self { context: session(args)?, settings, tuning })
    }

    fn plans(&self) -> Plans {
        let notes = ["DataFusion planned the query alone.".to_owned()];
        Plans::new([], &notes, &self.settings, self.tuning).partial(true)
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
