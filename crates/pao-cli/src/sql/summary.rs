//! `run --summary`: the calls of a run, and what is proven of their price.

use anyhow::Result;
use pao_core::Settings;
use serde::Serialize;

use crate::report::ReportFile;

const VERSION: u64 = 1;

/// Programs rely on these names. Fields may be added, but none may change.
#[derive(Debug, Serialize)]
pub(super) struct Summary {
    version: u64,
    calls: u64,
    failed_calls: u64,
    proven_ratio: Option<f64>,
    certified: bool,
    /// Whether a server has made further calls, which pao could not count.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    uncounted_calls: bool,
}

/// Where the summary goes, if it was asked for.
pub(super) struct SummaryFile(pub(super) Option<ReportFile>);

impl Summary {
    /// A summary that proves nothing, as after a cap or a failure.
    pub(super) fn new(calls: u64, failed_calls: u64) -> Self {
        Self {
            version: VERSION,
            calls,
            failed_calls,
            proven_ratio: None,
            certified: false,
            uncounted_calls: false,
        }
    }

    pub(super) fn uncounted(self, uncounted_calls: bool) -> Self {
        Self { uncounted_calls, ..self }
    }

    pub(super) fn proven(self, proven_ratio: Option<f64>, settings: &Settings) -> Self {
        let certified = proven_ratio.is_some_and(|ratio| ratio <= settings.alpha().get());
        Self { proven_ratio, certified, ..self }
    }
}

impl SummaryFile {
    pub(super) fn write(&self, summary: &Summary) -> Result<()> {
        let Some(file) = &self.0 else { return Ok(()) };
        file.write_text(&format!("{}\n", serde_json::to_string_pretty(summary)?))
    }
}
