//! Writing to the standard streams without panicking when nobody listens.

use std::io::{ErrorKind, Write};

use anyhow::{Context, Result};
use clap::ValueEnum;

#[derive(Debug, Clone, Copy, PartialEq, Eq, ValueEnum)]
pub(crate) enum Format {
    /// The plan, the intervals and the guarantee
    Text,
    /// One object, which `verify` can recheck
    Json,
    /// The plan, for Graphviz
    Dot,
    /// With --postgres, a statement that makes the server follow the plan
    #[cfg(feature = "sql")]
    Sql,
}

/// Writes a result to standard output. A closed pipe is the reader's choice, not an error.
pub(crate) fn print(text: &str) -> Result<()> {
    let mut out = std::io::stdout().lock();
    match out.write_all(text.as_bytes()).and_then(|()| out.flush()) {
        Err(error) if error.kind() == ErrorKind::BrokenPipe => Ok(()),
        result => result.context("cannot write to standard output"),
    }
}

/// Writes a message to standard error. Control characters from users' text are escaped.
pub(crate) fn note(message: &str) {
    let lines: Vec<String> = message.split('\n').map(pao_report::printable).collect();
    let _ = writeln!(std::io::stderr(), "{}", lines.join("\n"));
}
