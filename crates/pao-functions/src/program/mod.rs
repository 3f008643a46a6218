//! A program as a function: it reads one JSON array of arguments a line, and writes one JSON value
//! a line in the same order.

mod command;
mod group;
mod pool;
mod process;
mod remote;
mod worker;

pub use command::Program;
pub(crate) use pool::Pool;
pub(crate) use remote::serve;
