//! One `SELECT`'s inner joins and conditions, in pieces that can be put together in any order.

mod bind;
mod conditions;
mod derived;
mod equalities;
mod graph;
mod inspect;
mod keys;
mod names;
mod order;
mod relations;
mod scope;
pub(crate) mod sought;

pub(crate) use bind::bind;
pub(crate) use graph::{Costly, Graph, Units, is_subset, members};
pub(crate) use inspect::inspect;
pub(crate) use keys::Key;
pub(crate) use names::ColumnId;
pub(crate) use relations::Unit;
