//! All that can go wrong with a call, and whether it concerns one row or the whole run.

use std::path::PathBuf;
use std::process::ExitStatus;
use std::sync::Arc;
use std::time::Duration;

use crate::types::Type;

/// An underlying error. It is shared because every caller that waits for an answer gets it.
pub type Cause = Arc<dyn std::error::Error + Send + Sync>;

/// Why a call has no answer. Quoted arguments and replies are cut short, and never hold the key.
#[derive(Debug, Clone, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message shows what its fields mean")]
pub enum Error {
    /// A setting cannot be used.
    #[error("{0}")]
    Invalid(String),
    /// A value cannot be written as JSON.
    #[error("an argument cannot be written as JSON")]
    Arguments(#[source] Cause),

    /// A program could not be started.
    #[error("function {function}: cannot start {program:?}")]
    #[non_exhaustive]
    Start { function: String, program: String, source: Cause },
    /// A program ended, or closed its output, while it owed an answer.
    #[error(
        "function {function}: the program {} before it answered {arguments}",
        ending(*status)
    )]
    #[non_exhaustive]
    Crashed { function: String, status: Option<ExitStatus>, arguments: String },
    /// A program wrote a line that is no JSON value of its type.
    #[error(
        "function {function}: wrong type: expected a {expected} ({}) for {arguments}, \
         but the program wrote `{line}`{}",
        expected.spelling(), advice(line)
    )]
    #[non_exhaustive]
    WrongType { function: String, expected: Type, line: String, arguments: String },
    /// A program gave no answer in time. `first` says that it has never answered.
    #[error(
        "function {function}: timed out with no answer to {arguments} in {waited:?}; \
         the program hangs, or does not flush its output after each line"
    )]
    #[non_exhaustive]
    Hung { function: String, waited: Duration, arguments: String, first: bool },
    /// A program waited for more input with its answer still in a buffer.
    #[error(
        "function {function}: the program hangs because it does not flush its output: it answered \
         only once its input was closed; flush after each line (in Python, print(…, flush=True))"
    )]
    #[non_exhaustive]
    Unflushed { function: String },
    /// A program wrote more lines than it read, so its answers may belong to other rows.
    #[error(
        "function {function}: the program wrote more lines than it read, such as `{line}`, so its \
         answers cannot be matched to rows; write all but answers to standard error"
    )]
    #[non_exhaustive]
    SpareLine { function: String, line: String },
    /// A program wrote fewer lines than it read, so its answers may belong to other rows.
    #[error(
        "function {function}: the program hangs, having written fewer lines than it read, so its \
         answers cannot be matched to rows; for each line, write and flush one whole line, if \
         only null"
    )]
    #[non_exhaustive]
    MissingLine { function: String },
    /// A function fails on every row that it is given.
    #[error("{failures} call{} failed and none was answered", if *failures == 1 { "" } else { "s" })]
    #[non_exhaustive]
    KeepsFailing { failures: u64, source: Box<Error> },

    /// A model's reply is no clear answer.
    #[error("no clear {wanted} to {question:?} for {arguments}: {problem}")]
    #[non_exhaustive]
    Unclear { question: String, arguments: String, problem: String, wanted: &'static str },
    /// A model ran out of tokens before it had answered, as one that reasons first will.
    #[error(
        "no clear {wanted} to {question:?} for {arguments}: the model used up its limit of \
         {limit} tokens first"
    )]
    #[non_exhaustive]
    TokenLimit { question: String, arguments: String, limit: u32, wanted: &'static str },
    /// The service refuses one request, for instance as too long.
    #[error("the model service rejected {question:?} for {arguments}: {problem}")]
    #[non_exhaustive]
    Rejected { question: String, arguments: String, problem: String, remedy: Option<Remedy> },
    /// The service cannot be used, or still failed after the last retry.
    #[error(
        "the model service at {url} failed{}: {problem}",
        if *attempts > 1 { format!(" {attempts} times") } else { String::new() }
    )]
    #[non_exhaustive]
    Service {
        url: String,
        attempts: u32,
        problem: String,
        source: Option<Cause>,
        remedy: Option<Remedy>,
    },

    /// The store cannot be read or written.
    #[error("cannot use the answer store {}", path.display())]
    #[non_exhaustive]
    Store { path: PathBuf, source: Cause },
    /// The file is damaged, or was never a store.
    #[error(
        "{} is damaged or is no answer store ({problem}); it was left as it is",
        path.display()
    )]
    #[non_exhaustive]
    DamagedStore { path: PathBuf, problem: String },
    /// The store has a later format.
    #[error(
        "the answer store {} has format version {version}, which is newer than this program \
         reads; it was left as it is",
        path.display()
    )]
    #[non_exhaustive]
    NewerStore { path: PathBuf, version: i32 },

    /// One more call would pass the cap on calls.
    #[error("the cap of {0} calls is reached")]
    CallCap(u64),
    /// One more call could pass the cap on money.
    #[error("one more call could pass the spending cap of {0}")]
    SpendCap(f64),
    /// The session was stopped or closed.
    #[error("the run was stopped")]
    Stopped,

    /// More calls have failed than may give null.
    #[error("more than {limit} calls failed; the last")]
    #[non_exhaustive]
    TooManyFailures { limit: u64, source: Box<Error> },
    /// A picture or a sound cannot be sent.
    #[error("cannot send the file {path:?}: {problem}")]
    #[non_exhaustive]
    File { path: String, problem: String },
    /// There is a cap on money, and what a model costs is not known.
    #[error("a spending cap needs the token prices of the model {model:?}")]
    #[non_exhaustive]
    Unpriced { model: String },
    /// A closure has failed, with the error `cause`.
    #[error("function {function} failed on {arguments}: {problem}")]
    #[non_exhaustive]
    Raised { function: String, arguments: String, problem: String, cause: Cause },
    /// A machine that makes calls has failed.
    #[error("the executor at {address} {problem}")]
    #[non_exhaustive]
    Host { address: String, problem: String },
}

/// What the user can do about an error of a model service.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Remedy {
    /// Correct the API key, or the header that carries it.
    Key,
    /// Correct the URL or the model's name.
    Address,
    /// Add credit to the account, or have it allowed to use this model.
    Account,
    /// Wait until a quota renews, or send fewer requests.
    Later,
    /// Wait until the service works again, unless it fails only on this row.
    Outage,
    /// Allow more time for a reply.
    Patience,
    /// Allow more tokens in a reply.
    MoreTokens,
    /// Allow fewer tokens in a reply.
    FewerTokens,
    /// Correct or remove an extra field of the request.
    Field,
    /// Choose a model that takes pictures or sounds.
    Media,
    /// Shorten the values, or give the model a longer context.
    Shorten,
}

impl Error {
    /// Whether the session starts no more calls. Any other error concerns one list of arguments:
    /// it is remembered for them, and a caller that can do without that row may go on.
    pub fn ends_run(&self) -> bool {
        !matches!(
            self,
            Self::Arguments(_)
                | Self::Crashed { .. }
                | Self::WrongType { .. }
                | Self::Hung { first: false, .. }
                | Self::Unclear { .. }
                | Self::TokenLimit { .. }
                | Self::Rejected { .. }
                | Self::File { .. }
                | Self::Raised { .. }
        )
    }

    /// What may help, where that is known.
    pub fn remedy(&self) -> Option<Remedy> {
        match self {
            Self::KeepsFailing { source, .. } | Self::TooManyFailures { source, .. } => {
                source.remedy()
            }
            Self::Rejected { remedy, .. } | Self::Service { remedy, .. } => *remedy,
            Self::Hung { .. } => Some(Remedy::Patience),
            Self::TokenLimit { .. } => Some(Remedy::MoreTokens),
            _ => None,
        }
    }
}

/// An error with all its causes.
pub(crate) fn chain(error: &dyn std::error::Error) -> String {
    let all = std::iter::successors(Some(error), |error| error.source());
    all.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}

/// The start of someone else's text, on one line and safe to show in a terminal.
pub(crate) fn excerpt(text: &str) -> String {
    const LENGTH: usize = 300;
    let mut chars = text.trim().chars().map(|c| if c.is_control() { ' ' } else { c });
    let mut shown: String = chars.by_ref().take(LENGTH).collect();
    if chars.next().is_some() {
        shown.push('…');
    }
    shown
}

fn ending(status: Option<ExitStatus>) -> String {
    match status {
        None => "closed its output".into(),
        Some(status) if status.success() => {
            "exited (it must answer line after line until its input ends)".into()
        }
        Some(status) => format!("crashed ({status})"),
    }
}

fn advice(line: &str) -> &'static str {
    match line {
        "True" | "False" | "None" => "; in Python, print json.dumps(answer)",
        _ if serde_json::from_str::<serde::de::IgnoredAny>(line).is_err() => {
            ", which is not JSON; write all but answers to standard error"
        }
        _ => "",
    }
}
