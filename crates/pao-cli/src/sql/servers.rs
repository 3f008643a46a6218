//! `pao-cli scheduler` and `pao-cli executor`.

use std::num::NonZeroU16;

use anyhow::Result;
use clap::Args;
use pao::{Options, Session};

use super::function_args::FunctionArgs;
use super::size::size;
use crate::exit::{Exit, WithExit};
use crate::output;
use crate::tuning::given;

const SCHEDULER: &str = "127.0.0.1:50050";

#[derive(Debug, Args)]
pub(crate) struct SchedulerArgs {
    /// Where to listen; port 0 is any free one
    #[arg(long, value_name = "HOST:PORT", default_value = SCHEDULER)]
    listen: String,
}

#[derive(Debug, Args)]
pub(crate) struct ExecutorArgs {
    /// The scheduler to join
    #[arg(long, value_name = "HOST:PORT", default_value = SCHEDULER)]
    scheduler: String,
    /// Where to listen, and on the next port too; port 0 is any free two
    #[arg(long, value_name = "HOST:PORT", default_value = "127.0.0.1:0")]
    listen: String,
    /// The memory for joins, sorts and groups, as in 4G [default: 70% of the machine's]
    #[arg(long, value_name = "SIZE", value_parser = size)]
    memory_limit: Option<usize>,
    /// Tasks that read and join at once [default: one for each core]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroU16>,
    #[command(flatten)]
    functions: FunctionArgs,
}

pub(crate) fn scheduler(args: &SchedulerArgs) -> Result<Exit> {
    pao::serve_scheduler(&args.listen, output::note)?;
    Ok(Exit::Done)
}

pub(crate) fn executor(args: &ExecutorArgs) -> Result<Exit> {
    super::watch::silence_decoders();
    let mut options = given(Options::default(), args.memory_limit, Options::with_memory_limit);
    options = given(options, args.threads.map(|n| n.get().into()), Options::with_threads);
    let mut session = Session::new(args.functions.apply(options).bad_input()?);
    args.functions.register(&mut session).bad_input()?;
    for flag in args.functions.of_one_query() {
        output::note(&format!("note: {flag} has no effect on an executor; give it to run"));
    }
    session.serve(&args.scheduler, &args.listen, output::note)?;
    Ok(Exit::Done)
}
