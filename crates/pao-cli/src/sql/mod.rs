//! `pao-cli run query.sql` and `pao-cli optimize query.sql`.

mod args;
mod commands;
mod format;
mod function_args;
mod postgres_args;
mod query;
mod rows;
#[cfg(feature = "cluster")]
pub(crate) mod servers;
mod size;
mod table_args;
mod watch;

pub(crate) use self::args::{RunArgs, SqlArgs};
pub(crate) use self::commands::{optimize, run};
pub(crate) use self::table_args::TableArgs;
