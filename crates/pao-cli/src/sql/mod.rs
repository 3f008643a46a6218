//! `pao-cli run query.sql` and `pao-cli optimize query.sql`.

mod args;
mod bill;
mod failure;
mod format;
mod functions;
mod local;
mod plans;
mod postgres;
mod query;
mod rows;
mod size;
mod steps;
mod summary;
mod tables;

use anyhow::{Context, Result, anyhow};
use pao_datafusion::sql::STACK_BYTES;

pub(crate) use self::args::{RunArgs, SqlArgs};
use crate::args::OptimizeArgs;
use crate::exit::Exit;

pub(crate) fn optimize(args: &OptimizeArgs) -> Result<Exit> {
    if args.sampler.is_some() {
        let message = "--sampler is for query files; SQL is sampled by calling its functions";
        return Err(Exit::BadInput.because(anyhow!(message)));
    }
    if args.query.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
        let flag = args.sql.first_flag().unwrap_or("--format sql");
        return Err(Exit::BadInput.because(anyhow!("{flag} is for SQL, not for a query file")));
    }
    let sql = query::read(&args.query, &args.sql)?;
    if args.sql.postgres.is_given() {
        return block_on(|| postgres::optimize(sql, args));
    }
    block_on(|| {
        args.sql.tables.find_inputs(query::statement(&sql));
        local::optimize(sql, args)
    })
}

pub(crate) fn run(args: &RunArgs) -> Result<Exit> {
    let sql = query::read(&args.query, &args.sql)?;
    if args.sql.postgres.is_given() {
        return block_on(|| postgres::run(sql, args));
    }
    block_on(|| {
        args.sql.tables.find_inputs(query::statement(&sql));
        local::run(sql, args)
    })
}

fn block_on<F: Future<Output = Result<Exit>>>(work: impl FnOnce() -> F + Send) -> Result<Exit> {
    tables::silence_decoders();
    let mut builder = tokio::runtime::Builder::new_multi_thread();
    let runtime = builder.enable_all().thread_stack_size(STACK_BYTES / 8).build();
    let runtime = runtime.context("cannot start threads")?;
    let result = std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(STACK_BYTES);
        let thread = thread.spawn_scoped(scope, || runtime.block_on(work()))?;
        thread.join().unwrap_or_else(|panic| std::panic::resume_unwind(panic))
    });
    // Abandoned scans get a moment to delete their temporary files, but not to read on.
    runtime.shutdown_timeout(std::time::Duration::from_secs(1));
    result
}
