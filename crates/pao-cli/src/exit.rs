//! Exit codes, and errors that carry one.

use pao::ErrorKind;

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Exit {
    Done = 0,
    /// What an error means unless it says otherwise.
    Failed = 1,
    BadInput = 2,
    /// Also for a run that the user's own spending cap stopped.
    NotCertified = 3,
    Interrupted = 130,
}

impl Exit {
    /// The same error, which will end the process with this code.
    pub(crate) fn because(self, error: impl Into<anyhow::Error>) -> anyhow::Error {
        Coded { exit: self, error: error.into() }.into()
    }
}

pub(crate) trait WithExit<T> {
    /// Marks the error as the fault of the input or the flags.
    fn bad_input(self) -> anyhow::Result<T>;
}

impl<T, E: Into<anyhow::Error>> WithExit<T> for Result<T, E> {
    fn bad_input(self) -> anyhow::Result<T> {
        self.map_err(|error| Exit::BadInput.because(error))
    }
}

/// Prints the error, if any, with its causes.
pub(crate) fn conclude(result: anyhow::Result<Exit>) -> u8 {
    result.unwrap_or_else(|error| {
        crate::output::note(&format!("error: {error:#}"));
        code(&error)
    }) as u8
}

/// The error as the library's, for handing it back through that.
#[cfg(feature = "sql")]
pub(crate) fn to_library(error: anyhow::Error) -> pao::Error {
    let kind = if code(&error) == Exit::BadInput { ErrorKind::BadInput } else { ErrorKind::Failed };
    pao::Error::new(kind, format!("{error:#}"))
}

fn code(error: &anyhow::Error) -> Exit {
    match (error.downcast_ref::<Coded>(), error.downcast_ref().map(pao::Error::kind)) {
        (Some(coded), _) => coded.exit,
        (_, Some(ErrorKind::BadInput)) => Exit::BadInput,
        (_, Some(ErrorKind::Cap)) => Exit::NotCertified,
        (_, Some(ErrorKind::Interrupted)) => Exit::Interrupted,
        _ => Exit::Failed,
    }
}

#[derive(Debug)]
struct Coded {
    exit: Exit,
    error: anyhow::Error,
}

impl std::fmt::Display for Coded {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        write!(f, "{}", self.error)
    }
}

impl std::error::Error for Coded {
    fn source(&self) -> Option<&(dyn std::error::Error + 'static)> {
        self.error.source()
    }
}

/// The refusal of a build that lacks the feature `sql` or `cluster`.
pub(crate) fn missing(feature: &str) -> anyhow::Error {
    let what = if feature == "sql" { "SQL" } else { "support for clusters" };
    Exit::BadInput.because(anyhow::anyhow!(
        "this pao-cli was built without {what}. To add it, run this in a checkout of pao:\n\n    \
         cargo install --locked --path crates/pao-cli --features {feature}\n\n\
         With --debug it compiles in minutes, and runs more slowly."
    ))
}
