//! The settings of the default method.

use crate::error::{Error, require};

/// The parameters of the default method. They trade samples for rounds, and never affect the
/// guarantee.
#[derive(Debug, Clone, PartialEq)]
pub struct Anytime {
    pub(super) growth: f64,
    pub(super) min_batch: u64,
}

impl Default for Anytime {
    fn default() -> Self {
        Self { growth: 1.25, min_batch: 8 }
    }
}

impl Anytime {
    /// Sets the factor by which a round may raise the total spent on samples. The default is
    /// 1.25. Where a round is slow, as with a crowd, try 4.
    #[must_use]
    pub fn with_growth(mut self, factor: f64) -> Self {
        self.growth = factor;
        self
    }

    /// Sets the fewest samples asked of a predicate that is sampled at all. The default is 8.
    #[must_use]
    pub fn with_min_batch(mut self, samples: u64) -> Self {
        self.min_batch = samples;
        self
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        require((1.01..=1e3).contains(&self.growth), "growth", self.growth, "from 1.01 to 1000")?;
        let batch = self.min_batch;
        let valid = (1..=crate::MAX_COUNT).contains(&batch);
        require(valid, "the batch size", batch as f64, "from 1 to 10^15").map(drop)
    }
}
