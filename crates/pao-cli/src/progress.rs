//! Showing the rounds on standard error: as a spinner on a terminal, or one by one with `-v`.

use std::io::IsTerminal;
use std::time::Duration;

use indicatif::{ProgressBar, ProgressFinish};
use pao_core::Round;
use pao_report::numbers;
use tracing::level_filters::LevelFilter;

/// Warnings, such as that a connection is not encrypted, are always shown.
pub(crate) fn init(verbose: bool) {
    let lines = tracing_subscriber::fmt().without_time().with_target(false).with_level(false);
    let lines = lines.with_max_level(if verbose { LevelFilter::INFO } else { LevelFilter::WARN });
    lines.with_writer(std::io::stderr).log_internal_errors(false).init();
}

/// A spinner that vanishes when it is dropped.
pub(crate) struct Progress(Option<ProgressBar>);

impl Progress {
    pub(crate) fn new() -> Self {
        let is_verbose = LevelFilter::current() > LevelFilter::WARN;
        Self((std::io::stderr().is_terminal() && !is_verbose).then(|| {
            let spinner = ProgressBar::new_spinner().with_finish(ProgressFinish::AndClear);
            spinner.enable_steady_tick(Duration::from_millis(120));
            spinner
        }))
    }

    pub(crate) fn show<P>(&self, round: &Round<P>) {
        if let Some(spinner) = &self.0 {
            let samples = numbers::counted(round.samples(), "sample");
            spinner.set_message(format!("round {}, after {samples}", round.number() + 1));
        }
    }
}
