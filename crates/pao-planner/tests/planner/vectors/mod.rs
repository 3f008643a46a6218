//! An engine made of vectors, and the truth about its queries by brute force.

mod engine;
mod oracle;
mod query;

pub(crate) use engine::Run;
pub(crate) use query::{Expr, Id, Query, Value};
