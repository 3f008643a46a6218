//! The command line of pao: flags and printing.
//!
//! This library exists so that the Python wheel can carry the command line. It is not for other
//! programs, and may change in any release; they use the crate `pao`.

mod args;
mod exit;
#[cfg(feature = "sql")]
pub mod flags;
mod input;
mod optimize;
mod output;
mod parse;
mod progress;
mod report_file;
mod sampler;
#[cfg(feature = "sql")]
mod sql;
mod tuning;
mod verify;

use std::ffi::OsString;

use args::{Cli, Command};
use clap::CommandFactory;
use exit::{Exit, WithExit};
use pao_sim::QueryFile;

/// Runs a command line, whose first word is the program, and returns the exit code. It takes over
/// the process's signals and standard streams, and may end it.
pub fn main(words: Vec<OsString>) -> u8 {
    exit::conclude(Cli::from_words(&words).and_then(|cli| {
        progress::init(cli.verbose);
        run(cli.command)
    }))
}

fn run(command: Command) -> anyhow::Result<Exit> {
    let text = match command {
        #[cfg(feature = "sql")]
        Command::Optimize(args) if args.is_sql() => return sql::optimize(&args),
        #[cfg(feature = "sql")]
        Command::Run(args) => return sql::run(&args),
        #[cfg(not(feature = "sql"))]
        Command::Optimize(args) if args.is_sql() => return Err(exit::missing("sql")),
        #[cfg(not(feature = "sql"))]
        Command::Run(_) => return Err(exit::missing("sql")),
        #[cfg(feature = "cluster")]
        Command::Scheduler(args) => return sql::servers::scheduler(&args),
        #[cfg(feature = "cluster")]
        Command::Executor(args) => return sql::servers::executor(&args),
        #[cfg(not(feature = "cluster"))]
        Command::Scheduler(_) | Command::Executor(_) => return Err(exit::missing("cluster")),
        Command::Optimize(args) => return optimize::query_file(&args),
        Command::Verify(args) => return verify::run(&args),
        Command::Generate(args) => {
            let unknowns = args.unknowns.unwrap_or(args.tables / 2);
            let file = pao_sim::generate(args.shape, args.tables, unknowns, args.seed);
            file.bad_input()?.to_json() + "\n"
        }
        Command::Schema => QueryFile::schema() + "\n",
        Command::Completions { shell } => {
            let mut script = Vec::new();
            clap_complete::generate(shell, &mut Cli::command(), "pao-cli", &mut script);
            String::from_utf8(script)?
        }
    };
    output::print(&text).map(|()| Exit::Done)
}
