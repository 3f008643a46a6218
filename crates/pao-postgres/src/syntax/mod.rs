//! Finding the parts of a query in its text.
//!
//! The server has the grammar, and pao needs only brackets and clause keywords. So no version's
//! syntax is foreign to it. A rewrite is made of slices of the user's own text, in which literals,
//! quoted names and comments stay as they were.

mod expressions;
mod from;
mod quoting;
mod select;
mod source;
mod statement;

pub(crate) use expressions::Call;
pub(crate) use from::{Constraint, From, Item, JoinKind};
pub(crate) use quoting::{Quoter, literal};
pub(crate) use select::{Output, Select, SortKey};
pub(crate) use source::{Edit, Source, Span};
pub(crate) use statement::{Statement, standalone};
