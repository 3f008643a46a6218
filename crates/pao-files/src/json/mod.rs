//! JSON as a table: each object is a row, and its keys are the columns.

mod document;
mod nested;
mod rows;
mod scanner;
mod shape;

pub(crate) use self::document::open;
pub(crate) use self::rows::{Target, read};
pub(crate) use self::shape::Shape;
