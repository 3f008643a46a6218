//! The flags as settings, for the Python module, whose keywords they are.

use clap::{Args, CommandFactory, Parser};
use pao::{Error, ErrorKind, ReadOptions, Session};
use pao_sim::QueryFile;

use crate::exit::to_library;
use crate::sql::{SqlArgs, TableArgs};
use crate::tuning::Tuning;

#[derive(Parser)]
#[command(no_binary_name = true, disable_help_flag = true, allow_negative_numbers = true)]
struct Flags<T: Args> {
    #[command(flatten)]
    group: T,
}

#[derive(Args)]
struct SessionArgs {
    #[command(flatten)]
    sql: SqlArgs,
    #[command(flatten)]
    tuning: Tuning,
}

/// The session that `run` would have with these flags.
pub fn session(flags: &[String]) -> Result<Session, Error> {
    let SessionArgs { sql, tuning } = parse(flags)?;
    sql.session(&tuning).map_err(to_library)
}

/// How to read one table, given the flags of its session and its own.
pub fn reading(table: &str, session: &[String], own: &[String]) -> Result<ReadOptions, Error> {
    let (session, own): (SessionArgs, TableArgs) = (parse(session)?, parse(own)?);
    let options = session.sql.tables.options(Some(table));
    options.and_then(|options| own.apply(options, Some(table))).map_err(to_library)
}

/// What `optimize` would ask of a query file with these flags.
pub fn tuning(flags: &[String], file: &QueryFile) -> Result<pao::Tuning, Error> {
    parse::<Tuning>(flags)?.checked(Some(file.paper_batch())).map_err(to_library)
}

/// Refuses caps on a server where there are no functions of the client's for them to hold for.
pub fn refuse_idle(flags: &[String]) -> Result<(), Error> {
    parse::<SessionArgs>(flags)?.sql.refuse_idle_flags().map_err(to_library)
}

/// The names of all these flags, without their dashes.
pub fn names() -> Vec<String> {
    let command = Flags::<SessionArgs>::command();
    command.get_arguments().filter_map(|flag| flag.get_long()).map(String::from).collect()
}

fn parse<T: Args>(flags: &[String]) -> Result<T, Error> {
    Flags::try_parse_from(flags).map(|flags| flags.group).map_err(|error| {
        let message = error.to_string();
        let message = message.split("\n\nUsage:").next().unwrap_or_default();
        let message = message.split("\n\nFor more information").next().unwrap_or_default();
        Error::new(ErrorKind::BadInput, message.trim_start_matches("error: ").trim_end())
    })
}
