//! The blocking loop on top of a [`Run`].

use crate::{Counts, Error, Optimizer, Outcome, Request, Round, Run, Settings, Unknown};

/// Evaluates predicates on items drawn uniformly at random.
pub trait Sampler {
    /// Why sampling can fail.
    type Error: std::error::Error + 'static;

    /// Takes the samples and counts the matches, one count for each request.
    fn sample(&mut self, batch: &[Request]) -> Result<Vec<u64>, Self::Error>;

    /// Whether this sampler can serve the predicate at this position. When a batch holds one that
    /// it cannot, the run ends as [`NeedsSamples`](crate::StopReason::NeedsSamples).
    fn can_sample(&self, unknown: usize) -> bool {
        let _ = unknown;
        true
    }
}

/// Why [`optimize`] has no outcome.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum OptimizeError<E> {
    /// The settings or unknowns were refused, before any sample.
    #[error(transparent)]
    Input(#[from] Error),
    /// The sampler failed.
    #[error("the sampler failed")]
    #[non_exhaustive]
    Sampler {
        /// Its error.
        source: E,
        /// The samples paid for before, to be [observed](Unknown::with_observed) by the next run.
        counts: Vec<Counts>,
    },
    /// The sampler reported counts that cannot be true.
    #[error("the sampler's answer is impossible")]
    #[non_exhaustive]
    Answer {
        /// What is wrong with them.
        source: Error,
        /// The samples paid for before.
        counts: Vec<Counts>,
    },
}

/// Samples until a plan is certified or a limit is reached.
pub fn optimize<O: Optimizer, S: Sampler>(
    optimizer: O,
    unknowns: Vec<Unknown>,
    settings: Settings,
    sampler: &mut S,
) -> Result<Outcome<O::Plan>, OptimizeError<S::Error>> {
    optimize_with(optimizer, unknowns, settings, sampler, |_| {})
}

/// Like [`optimize`], and shows each round to `observe` as it ends.
pub fn optimize_with<O: Optimizer, S: Sampler>(
    optimizer: O,
    unknowns: Vec<Unknown>,
    settings: Settings,
    sampler: &mut S,
    mut observe: impl FnMut(&Round<O::Plan>),
) -> Result<Outcome<O::Plan>, OptimizeError<S::Error>> {
    let mut run = Run::new(optimizer, unknowns, settings)?;
    loop {
        run.history().last().into_iter().for_each(&mut observe);
        let served = |batch: &&[Request]| batch.iter().all(|r| sampler.can_sample(r.unknown()));
        let Some(batch) = run.ask().filter(served) else {
            return Ok(run.finish());
        };
        let matches = sampler
            .sample(batch)
            .map_err(|source| OptimizeError::Sampler { source, counts: run.counts().to_vec() })?;
        run.tell(&matches)
            .map_err(|source| OptimizeError::Answer { source, counts: run.counts().to_vec() })?;
    }
}
