//! Finding the parts of a query in its text.
//!
//! The parser says where things are, and nothing is ever printed from its tree: a rewrite is made
//! of slices of the user's own text. So literals, quoted names and comments stay as they were.

mod select;
mod source;
mod statement;

pub(crate) use select::{Constraint, From, JoinKind, Select};
pub(crate) use source::{Call, Edit, Source, Span};
pub(crate) use statement::Statement;

use std::collections::BTreeSet;

/// Writes names so that the server reads them back unchanged.
#[derive(Debug, Clone)]
pub(crate) struct Quoter {
    /// The words that this server reserves in any way.
    pub(crate) keywords: BTreeSet<String>,
}

impl Quoter {
    pub(crate) fn quote(&self, name: &str) -> String {
        let is_plain = name.starts_with(|c: char| c.is_ascii_lowercase() || c == '_')
            && name.chars().all(|c| c.is_ascii_lowercase() || c.is_ascii_digit() || c == '_');
        if is_plain && !self.keywords.contains(name) {
            name.to_owned()
        } else {
            format!("\"{}\"", name.replace('"', "\"\""))
        }
    }
}
