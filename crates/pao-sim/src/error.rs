//! Files, queries and requests that are refused.

/// Input that this crate refuses.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The text is not JSON, or does not have the fields of a query file.
    #[error("line {line}, column {column}: {problem}")]
    #[non_exhaustive]
    Format {
        /// The line, from 1.
        line: usize,
        /// The column, from 1.
        column: usize,
        /// The field, if any, and what is wrong there.
        problem: String,
    },
    /// The file is of a format version that this release does not know.
    #[error("the file has format version {0}, and this release of pao reads version 1")]
    Version(u64),
    /// The tables and predicates do not form a query.
    #[error(transparent)]
    Query(#[from] pao_optimizer::Error),
    /// What is said about sampling a predicate cannot be true.
    #[error(transparent)]
    Unknown(#[from] pao_core::Error),
    /// A predicate cannot be simulated as asked.
    #[error("predicate {name:?}: {problem}")]
    #[non_exhaustive]
    Predicate {
        /// The predicate's name.
        name: String,
        /// What is wrong with it.
        problem: String,
    },
    /// No query has the size that was asked of the generator.
    #[error("cannot generate that query: {0}")]
    Size(String),
}

impl Error {
    pub(crate) fn predicate(name: &str, problem: impl Into<String>) -> Self {
        Self::Predicate { name: name.to_owned(), problem: problem.into() }
    }
}
