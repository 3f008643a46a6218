//! `InitSamples` and `ChooseSamples`.

use super::confidence::{Margin, risk_of_each};
use super::{Initialization, Paper, Sampling};
use crate::unknown::Evidence;
use crate::{Cube, Delta};

impl Paper {
    /// The initial samples still missing, or `None` once the main loop may start.
    pub(crate) fn init_samples(&self, evidence: &Evidence) -> Option<Vec<u64>> {
        let missing = evidence.iter().map(|(unknown, counts)| {
            let wanted = match self.initialization {
                Initialization::Fixed(samples) => samples.saturating_sub(counts.samples),
                Initialization::FirstMatch(_) if counts.matches > 0 => 0,
                Initialization::FirstMatch(limit) => {
                    counts.samples.max(1).min(limit.saturating_sub(counts.samples))
                }
            };
            wanted.min(unknown.room(counts))
        });
        Some(missing.collect::<Vec<u64>>()).filter(|missing| missing.iter().any(|&n| n > 0))
    }

    pub(super) fn choose_samples(
        &self,
        evidence: &Evidence,
        cube: &Cube,
        delta: Delta,
    ) -> Vec<u64> {
        match self.sampling {
            Sampling::Uniform => vec![self.batch; evidence.len()],
            Sampling::Exponential(rho) => {
                let open: Vec<u64> = (evidence.iter())
                    .filter(|(unknown, counts)| unknown.room(*counts) > 0)
                    .map(|(_, counts)| counts.samples)
                    .collect();
                let mean = open.iter().sum::<u64>() as f64 / open.len().max(1) as f64;
                // Before the first full batch, take that batch whatever ρ is.
                let grown = if mean < self.batch as f64 { 0 } else { (rho * mean).ceil() as u64 };
                let each = if grown == 0 { self.batch } else { grown };
                vec![each; evidence.len()]
            }
            Sampling::Adaptive(batches) => {
                let risk = risk_of_each(delta, evidence.len());
                let missing = |(i, (unknown, counts))| {
                    Margin::of(cube, i, unknown, counts).map_or(0, |margin| {
                        // One more than the bound asks, so that rounding cannot leave it short.
                        let needed = (margin.samples_for(risk) as u64).saturating_add(1);
                        needed
                            .saturating_sub(counts.samples)
                            .min(self.batch.saturating_mul(batches))
                    })
                };
                evidence.iter().enumerate().map(missing).collect()
            }
        }
    }
}
