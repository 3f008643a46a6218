//! Why a query has no result.

use std::fmt;
use std::sync::Arc;

type Cause = Arc<dyn std::error::Error + Send + Sync>;

/// A failure. Its message names the causes and, where that is known, what would help.
#[derive(Debug, Clone)]
pub struct Error {
    kind: ErrorKind,
    message: String,
    source: Option<Cause>,
}

/// Whose fault an [`Error`] is.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum ErrorKind {
    /// The query, a table or a setting cannot be used.
    BadInput,
    /// Something went wrong while the query ran.
    Failed,
    /// One more call would have passed a cap on calls or money.
    Cap,
    /// The caller has stopped the query.
    Interrupted,
}

impl Error {
    /// An error of the caller's own, as from writing rows.
    pub fn new(kind: ErrorKind, message: impl Into<String>) -> Self {
        Self { kind, message: message.into(), source: None }
    }

    /// Whose fault it is.
    pub fn kind(&self) -> ErrorKind {
        self.kind
    }

    /// The whole chain of an inner error, as the kind that it was given.
    pub(crate) fn of(error: impl Into<anyhow::Error>) -> Self {
        let error = error.into();
        match error.downcast_ref::<Self>() {
            Some(own) if own.source.is_some() => own.clone(),
            own => Self::new(own.map_or(ErrorKind::Failed, Self::kind), format!("{error:#}")),
        }
    }

    pub(crate) fn caused_by(self, source: Option<Cause>) -> Self {
        Self { source, ..self }
    }
}

impl fmt::Display for Error {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Error {
    /// The error of the caller's own closure or sampler, if that is what failed.
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.source.as_deref().map(|source| source as _)
    }
}

impl ErrorKind {
    pub(crate) fn because(self, error: impl Into<anyhow::Error>) -> anyhow::Error {
        Error::new(self, format!("{:#}", error.into())).into()
    }
}

pub(crate) trait Blame<T> {
    /// Marks the error as the fault of the input or the settings.
    fn bad_input(self) -> anyhow::Result<T>;
}

impl<T, E: Into<anyhow::Error>> Blame<T> for Result<T, E> {
    fn bad_input(self) -> anyhow::Result<T> {
        self.map_err(|error| ErrorKind::BadInput.because(error))
    }
}
