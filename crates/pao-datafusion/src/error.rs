//! What can go wrong while a query is planned or started.

use datafusion::error::DataFusionError;

/// An error of this crate.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// DataFusion or a function failed. [`DataFusionError::find_root`] gives a function's own error.
    #[error(transparent)]
    DataFusion(#[from] DataFusionError),
    /// A setting is out of its range.
    #[error(transparent)]
    Settings(#[from] pao_core::Error),
    /// A given price is negative or not finite.
    #[error("the cost of {function} must be finite and at least 0, not {cost}")]
    #[non_exhaustive]
    Cost {
        /// The function's name.
        function: String,
        /// The price that was given.
        cost: f64,
    },
    /// The statement is of this kind, and not a query.
    #[error("only queries can be planned, and this statement is {0}")]
    NotAQuery(String),
    /// [`Planned::execute`](crate::Planned::execute) was called before.
    #[error("the query has been executed already; plan it again")]
    AlreadyExecuted,
}

/// An error of the planner's as one of DataFusion's.
pub(crate) fn failed(error: pao_planner::Error) -> DataFusionError {
    match error {
        pao_planner::Error::Engine(error) => {
            error.downcast().map_or_else(DataFusionError::External, |error| *error)
        }
        other => DataFusionError::External(other.into()),
    }
}
