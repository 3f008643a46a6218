//! The command line of pao: flags, wiring and printing.

mod args;
mod certificate;
mod exit;
mod input;
mod optimize;
mod output;
mod progress;
mod render;
mod report;
mod sampler;
#[cfg(feature = "sql")]
mod sql;
mod tuning;
mod verify;

use std::process::ExitCode;

use args::{Cli, Command};
use clap::CommandFactory;
use exit::{Exit, WithExit};
use pao_sim::QueryFile;

fn main() -> ExitCode {
    exit::conclude(Cli::from_env().and_then(|cli| {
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
        Command::Optimize(args) if args.is_sql() => return Err(args::missing_sql()),
        #[cfg(not(feature = "sql"))]
        Command::Run { .. } => return Err(args::missing_sql()),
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
