//! The `pao-cli` that a benchmark runs.

use std::path::PathBuf;

use anyhow::{Context, Result};

#[derive(Debug, clap::Args)]
pub(crate) struct Cli {
    /// The pao-cli to run [default: the one beside this program]
    #[arg(long, value_name = "PATH")]
    cli: Option<PathBuf>,
}

impl Cli {
    pub(super) fn path(&self) -> Result<PathBuf> {
        let beside = std::env::current_exe()?.with_file_name("pao-cli");
        let path = self.cli.as_ref().unwrap_or(&beside);
        let hint = "build it with the feature sql or cluster, or name one with --cli";
        path.canonicalize().with_context(|| format!("there is no {}; {hint}", path.display()))
    }
}
