//! Names and texts, written so that the server reads them back unchanged.

use std::collections::BTreeSet;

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

/// A literal that means the same under either setting of `standard_conforming_strings`.
pub(crate) fn literal(text: &str) -> String {
    let quoted = text.replace('\'', "''");
    match text.contains('\\') {
        true => format!("E'{}'", quoted.replace('\\', r"\\")),
        false => format!("'{quoted}'"),
    }
}
