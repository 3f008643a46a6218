//! Queries and plans that are refused.

/// Why a query cannot be optimized, or a tree is not one of its plans.
#[derive(Debug, Clone, PartialEq, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The query has no table.
    #[error("a query needs at least one table")]
    NoTables,
    /// The description of a table cannot be true.
    #[error("table {name:?}: {problem}")]
    #[non_exhaustive]
    Table {
        /// The table's name.
        name: String,
        /// What is wrong with it.
        problem: String,
    },
    /// The description of a predicate cannot be true.
    #[error("predicate {name:?}: {problem}")]
    #[non_exhaustive]
    Predicate {
        /// The predicate's name.
        name: String,
        /// What is wrong with it.
        problem: String,
    },
    /// There are more tables, predicates or unknown predicates than the limit.
    #[error("{count} {what} are past the limit of {limit}")]
    #[non_exhaustive]
    TooMany {
        /// What was counted.
        what: &'static str,
        /// How many there are.
        count: usize,
        /// How many there may be.
        limit: usize,
    },
    /// The exact search would take more than [`MAX_STEPS`](crate::MAX_STEPS) steps.
    #[error(
        "the exact search is past the limit of {limit} steps (tables: {tables}, costly \
         predicates: {costly}); each costly predicate about doubles the steps",
        limit = crate::MAX_STEPS
    )]
    #[non_exhaustive]
    TooManySteps {
        /// The query's tables.
        tables: usize,
        /// Its predicates with a cost.
        costly: usize,
    },
    /// A tree is not in the plan space of this query.
    #[error("not a plan of this query: {0}")]
    NotAPlan(String),
}

impl Error {
    /// Whether the query is valid, but too large for the exact search.
    pub fn is_past_limit(&self) -> bool {
        matches!(self, Self::TooMany { .. } | Self::TooManySteps { .. })
    }
}
