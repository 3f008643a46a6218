//! What can go wrong while calls are planned.

use crate::Term;

/// An error of an [`Engine`](crate::Engine) or of its [`Storage`](crate::Storage).
pub type EngineError = Box<dyn std::error::Error + Send + Sync>;

/// An error of this crate.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The engine ended the run.
    #[error(transparent)]
    Engine(EngineError),
    /// A page could not be written or read.
    #[error("cannot spill arguments and answers")]
    Storage(#[source] EngineError),
    /// The result needs this term, on which the engine has [failed](crate::Lineage::fail).
    #[error("the result needs a call or an expression that failed")]
    Failed(Term),
    /// There are more terms than can be numbered.
    #[error("the query has more than 500 million distinct arguments and conditions")]
    TooLarge,
    /// The engine returned without settling any of the terms that it was given.
    #[error("the engine answered none of the calls that it was given")]
    NoProgress,
}

pub(crate) type Result<T> = std::result::Result<T, Error>;
