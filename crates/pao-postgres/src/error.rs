//! What can go wrong between a query's text and its last row.

use std::path::PathBuf;

use tokio_postgres::error::{DbError, ErrorPosition, Severity, SqlState};

/// The setting that a statement asks for, in vain, where it has no answer for a call.
pub(crate) const UNANSWERED: &str = "pao.unanswered_call";

/// Why a query could not be planned or run. No message holds a password.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum Error {
    /// The connection string, or a `PG*` variable, cannot be used.
    #[error("bad connection settings: {0}")]
    Parameters(String),
    /// A certificate, key or service file cannot be used.
    #[error("cannot use {}", path.display())]
    #[non_exhaustive]
    File {
        /// The file.
        path: PathBuf,
        /// What is wrong with it.
        source: Box<dyn std::error::Error + Send + Sync>,
    },
    /// The server could not be reached, or did not let the user in.
    #[error("cannot connect to PostgreSQL at {server}")]
    #[non_exhaustive]
    Connect {
        /// The host and port.
        server: String,
        /// Why not.
        source: Box<dyn std::error::Error + Send + Sync>,
    },
    /// The connection broke, or the server ended it.
    #[error("the connection to the server was lost")]
    ConnectionLost(#[source] Box<dyn std::error::Error + Send + Sync>),
    /// The text is not exactly one query that only reads.
    #[error("{0}")]
    NotAQuery(String),
    /// The server found a mistake in the query.
    #[error("the server rejects the query{}", place(*position))]
    #[non_exhaustive]
    Invalid {
        /// The line and column of the mistake, from 1.
        position: Option<(usize, usize)>,
        /// The server's report.
        source: ServerError,
    },
    /// The user may not read a table or call a function.
    #[error("this user lacks a right that the query needs")]
    Permission(#[source] ServerError),
    /// A function tried to write.
    #[error("the query tried to write{}, and pao only reads", context(.0))]
    Writes(#[source] ServerError),
    /// A function raised an error, or the query failed in another way while it ran.
    #[error("the query failed{}", context(.0))]
    Failed(#[source] ServerError),
    /// [`Canceller::cancel`](crate::Canceller::cancel) stopped the work.
    #[error("the query was cancelled")]
    Cancelled,
    /// A function named by the user does not exist, or its price is out of range.
    #[error("function {name:?}: {problem}")]
    #[non_exhaustive]
    Function {
        /// The name as given.
        name: String,
        /// What is wrong.
        problem: String,
    },
    /// A function of the client failed, or the calls could not be planned.
    #[error(transparent)]
    Call(Box<dyn std::error::Error + Send + Sync>),
    /// A call got other arguments when the server read the rows for the second time.
    #[error(
        "the arguments of a call differ from one reading of the rows to the next; give each \
         aggregate, window and LIMIT below it an ORDER BY without ties"
    )]
    Unrepeatable,
    /// A temporary file for rows could not be written or read.
    #[error("cannot use a temporary file")]
    Spool(#[source] std::io::Error),
    /// The settings are out of range.
    #[error(transparent)]
    Settings(#[from] pao_core::Error),
}

/// An error as the server reports it.
#[derive(Debug, thiserror::Error)]
#[error(transparent)]
pub struct ServerError(Box<DbError>);

impl ServerError {
    /// The SQLSTATE, such as `22012` for a division by zero.
    pub fn code(&self) -> &str {
        self.0.code().code()
    }

    /// The message, without its detail and hint.
    pub fn message(&self) -> &str {
        self.0.message()
    }

    /// Whether the cause lies with locks, resources or an administrator, and not with the query.
    pub(crate) fn is_trouble_of_the_server(&self) -> bool {
        ["08", "40", "53", "55", "57", "58"].iter().any(|class| self.code().starts_with(class))
    }
}

impl Error {
    /// Whether the mistake is in what the user gave, so that trying again cannot help.
    pub fn is_bad_input(&self) -> bool {
        matches!(
            self,
            Self::Parameters(_)
                | Self::File { .. }
                | Self::NotAQuery(_)
                | Self::Invalid { .. }
                | Self::Writes(_)
                | Self::Function { .. }
                | Self::Settings(_)
        )
    }

    /// Sorts an error of a statement by its cause.
    pub(crate) fn of(error: tokio_postgres::Error) -> Self {
        let Some(report) = error.as_db_error().map(|report| ServerError(report.clone().into()))
        else {
            return Self::ConnectionLost(error.into());
        };
        if matches!(report.0.parsed_severity(), Some(Severity::Fatal | Severity::Panic)) {
            return Self::ConnectionLost(report.into());
        }
        match *report.0.code() {
            SqlState::INSUFFICIENT_PRIVILEGE => Self::Permission(report),
            SqlState::READ_ONLY_SQL_TRANSACTION => Self::Writes(report),
            SqlState::UNDEFINED_OBJECT if report.message().contains(UNANSWERED) => {
                Self::Unrepeatable
            }
            _ => Self::Failed(report),
        }
    }

    /// Turns a failure to prepare `sql` into a mistake at a place in it.
    pub(crate) fn in_text(self, sql: &str) -> Self {
        let Self::Failed(source) = self else { return self };
        if source.is_trouble_of_the_server() {
            return Self::Failed(source);
        }
        let position = match source.0.position() {
            Some(&ErrorPosition::Original(characters)) => {
                let before = sql.chars().take((characters as usize).saturating_sub(1));
                Some(before.fold((1, 1), |(line, column), character| match character {
                    '\n' => (line + 1, 1),
                    _ => (line, column + 1),
                }))
            }
            _ => None,
        };
        Self::Invalid { position, source }
    }

    /// Turns a failure to evaluate a piece of the query into a mistake in it.
    pub(crate) fn in_argument(self) -> Self {
        match self {
            Self::Failed(source) if !source.is_trouble_of_the_server() => {
                Self::Invalid { position: None, source }
            }
            other => other,
        }
    }

    /// Whether the query as written may succeed where this error ended another statement.
    pub(crate) fn may_be_ours(&self) -> bool {
        match self {
            Self::Failed(report) | Self::Permission(report) | Self::Writes(report) => {
                !report.is_trouble_of_the_server()
            }
            other => matches!(other, Self::Unrepeatable),
        }
    }

    /// The server's report, if one statement failed and the session goes on.
    pub(crate) fn report(&self) -> Option<&DbError> {
        match self {
            Self::Permission(report) | Self::Writes(report) | Self::Failed(report) => {
                Some(&report.0)
            }
            _ => None,
        }
    }

    pub(crate) fn is_timeout(&self) -> bool {
        self.report().is_some_and(|report| *report.code() == SqlState::QUERY_CANCELED)
    }
}

/// Why a block of the query gets no plan.
#[derive(Debug)]
pub(crate) enum Stop {
    /// It runs as written. The reason completes "… is left as written: ".
    Leave(String),
    /// Nothing can run.
    Fatal(Error),
}

impl From<Error> for Stop {
    fn from(error: Error) -> Self {
        match error.report() {
            Some(report) => Self::Leave(format!("the server said \"{}\"", report.message())),
            None => Self::Fatal(error),
        }
    }
}

impl Stop {
    /// Leaves a block because of an error of the server, with its message after `reason`.
    pub(crate) fn because(reason: &str, error: Error) -> Self {
        match error.report() {
            Some(report) => Self::Leave(format!("{reason} (\"{}\")", report.message())),
            None => Self::Fatal(error),
        }
    }
}

pub(crate) fn leave<T>(reason: impl Into<String>) -> Result<T, Stop> {
    Err(Stop::Leave(reason.into()))
}

fn place(position: Option<(usize, usize)>) -> String {
    position.map_or_else(String::new, |(line, column)| format!(" at line {line}, column {column}"))
}

/// The outermost function that was running, which is the one that the query names.
fn context(report: &ServerError) -> String {
    let outermost =
        report.0.where_().and_then(|stack| stack.lines().rfind(|line| *line != "parallel worker"));
    outermost.map_or_else(String::new, |line| format!(" in {line}"))
}
