//! Run SQL with costly functions, make only the calls that the result needs, and certify the bill.
//!
//! This is the front door for the command line, for Python and for Rust programs. A `Session` holds
//! tables and functions, and runs queries on files, on Arrow batches or on a PostgreSQL server.
//!
#![cfg_attr(feature = "sql", doc = concat!("```\n", include_str!("../examples/closure.rs"), "```"))]
//!
//! SQL needs the feature `sql`, which is on by default and builds DataFusion. A [`Problem`] optimizes
//! a query file without it, and [`verify`] rechecks the result.
//!
//! Messages name each setting as the manual does, by its flag: `--max-calls` is
//! `Options::with_max_calls`.

mod error;
mod problem;
#[cfg(feature = "sql")]
mod sql;
mod tuning;
mod verify;

pub use error::{Error, ErrorKind};
pub use problem::Problem;
#[cfg(feature = "sql")]
pub use sql::*;
pub use tuning::Tuning;
pub use verify::verify;
