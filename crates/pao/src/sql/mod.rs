//! SQL with costly functions, on files, Arrow batches, a cluster or a PostgreSQL server.

mod bill;
mod caller;
mod cluster;
mod failure;
mod functions;
mod json;
mod local;
mod options;
mod plan;
mod postgres;
mod progress;
mod query;
mod rows;
mod s3;
#[cfg(feature = "cluster")]
mod servers;
mod session;
mod statement;
mod steps;
mod summary;
mod tables;

pub use datafusion::arrow;
pub use pao_files::ReadOptions;
pub use pao_functions::{Model, Type, Value};
pub use serde_json::Value as Json;

pub use self::caller::Output;
pub use self::functions::{CallError, Callable, Calls, Function};
pub use self::json::ExactJson;
pub use self::options::{Cache, Options, Postgres};
pub use self::plan::Plan;
pub use self::progress::{Control, Progress};
pub use self::query::{Ending, Query};
pub use self::rows::Rows;
pub use self::s3::Upload;
#[cfg(feature = "cluster")]
pub use self::servers::serve_scheduler;
pub use self::session::Session;
pub use self::summary::Summary;
pub use self::tables::{decode_query, expand_path};
