//! The join graph of a block: tables, classes of equal columns, and other conditions.

mod build;
mod conditions;
mod flatten;
mod node;

pub(crate) use build::select;
pub(crate) use conditions::{Condition, Graph, Table};
pub(crate) use flatten::Flat;
pub(crate) use node::{Node, Operation, Tables, members};
