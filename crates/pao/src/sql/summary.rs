//! The calls of a run, and what is proven of their price.

use serde::Serialize;

const VERSION: u64 = 1;

/// The calls of a run, and what is proven of their price. It serializes as `--summary` writes it.
// Programs rely on these names. Fields may be added, but none may change.
#[derive(Debug, Clone, PartialEq, Serialize)]
pub struct Summary {
    version: u64,
    calls: u64,
    failed_calls: u64,
    proven_ratio: Option<f64>,
    certified: bool,
    /// Whether a server has made further calls, which pao could not count.
    #[serde(skip_serializing_if = "std::ops::Not::not")]
    uncounted_calls: bool,
}

impl Summary {
    /// The real calls of all functions, samples and retries included.
    pub fn calls(&self) -> u64 {
        self.calls
    }

    /// The distinct calls that gave no answer for good.
    pub fn failed_calls(&self) -> u64 {
        self.failed_calls
    }

    /// With probability at least δ, the price of the calls that the run used is at most this × that
    /// of the best fixed order. Stored answers count as if paid for. `None` if nothing is proven.
    pub fn proven_ratio(&self) -> Option<f64> {
        self.proven_ratio
    }

    /// Whether that ratio is at most α.
    pub fn certified(&self) -> bool {
        self.certified
    }

    /// A summary that proves nothing, as after a cap or a failure.
    pub(super) fn new(calls: u64, failed_calls: u64) -> Self {
        let (proven_ratio, certified, uncounted_calls) = Default::default();
        Self { version: VERSION, calls, failed_calls, proven_ratio, certified, uncounted_calls }
    }

    pub(super) fn uncounted(self, uncounted_calls: bool) -> Self {
        Self { uncounted_calls, ..self }
    }

    pub(super) fn proven(self, proven_ratio: Option<f64>, alpha: f64) -> Self {
        Self { proven_ratio, certified: proven_ratio.is_some_and(|ratio| ratio <= alpha), ..self }
    }
}
