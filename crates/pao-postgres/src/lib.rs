//! Certified plans for the costly functions in a PostgreSQL database.
//!
//! PostgreSQL takes every boolean function to keep a third of the rows. This crate samples the
//! functions inside the server, finds the order and the places in which to call them, and writes
//! a statement that makes the server follow that plan. It needs no extension and no superuser, and
//! it only reads.
//!
//! ```
//! # #[cfg(unix)] #[path = "../tests/postgres/server.rs"] mod server;
//! use pao_postgres::{Connection, Planner};
//!
//! # #[cfg(not(unix))] fn main() {}
//! # #[cfg(unix)] #[tokio::main] async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! # let Some(server) = server::Server::for_tests() else { return Ok(()) };
//! # let url = server.connection("postgres");
//! # server.psql("postgres").arg("-c").arg(
//! #     "CREATE TABLE reviews AS SELECT generate_series(1, 20000) AS id;
//! #      CREATE FUNCTION is_english(int) RETURNS bool LANGUAGE plpgsql STABLE COST 10000
//! #          AS 'BEGIN RETURN $1 % 100 > 0; END';
//! #      CREATE FUNCTION is_angry(int) RETURNS bool LANGUAGE plpgsql STABLE COST 10000
//! #          AS 'BEGIN RETURN $1 % 100 = 1; END'").status()?;
//! let mut connection = Connection::connect(&url).await?;
//! let sql = "SELECT count(*) FROM reviews WHERE is_english(id) AND is_angry(id)";
//! let planned = Planner::default().plan(&mut connection, sql).await?;
//! assert!(planned.certified());
//! assert!(planned.sql().ends_with("CASE WHEN is_angry(id) THEN is_english(id) END"));
//!
//! let mut rows = planned.run(&mut connection).await?;
//! while let Some(row) = rows.next_row().await? {
//!     assert!(row.values().eq([Some("200")]));
//! }
//! # Ok(()) }
//! ```
//!
//! [`Planner::run`] plans and runs in one step. Where that pays it makes the calls itself, only
//! those that the result needs, and certifies their price. It can also call
//! [functions of the client](ClientFunctions) on the server's rows.
//!
//! The guarantee of a statement is about the cost model. It assumes right row counts, uniform samples and
//! independent predicates, and compares with fixed bushy plans. The rewrite pins where each
//! function is called, and leaves the joins in between to the server.

mod admit;
mod alone;
mod block;
mod block_planner;
mod blocks;
mod calls;
mod catalog;
mod client;
mod compare;
mod connect;
mod demand;
mod early_termination;
mod error;
mod explain;
mod harm;
mod hidden;
mod measure;
mod model;
mod options;
mod own_plan;
mod planned;
mod planner;
mod query;
mod rewrite;
mod rows;
mod sample;
mod session;
mod spool;
mod standins;
mod syntax;
mod top_k;

pub use calls::{CallSite, Calls};
pub use client::{Argument, ClientError, ClientFunction, ClientFunctions, Resolved, Returns};
pub use connect::{Canceller, Connection};
pub use error::{Error, ServerError};
pub use options::Function;
pub use planned::{Block, Planned};
pub use planner::Planner;
pub use rows::{Column, Row, Rows};
pub use sample::ROW_TIME;
