//! Trummer and Koch's method, as published.
//!
//! Algorithm 1 is [`Paper::iterate`], driven by a [`Run`](crate::Run). Algorithms 2 and 3 are in
//! `cubes`, the Hoeffding bounds in `confidence` and the sampling schemes in `sampling`.

mod confidence;
mod cubes;
mod parameters;
mod sampling;

pub use confidence::{hoeffding_confidence, sample_bound};
pub use parameters::{CubeSearch, Initialization, Paper, Sampling};

use crate::optimizer::Metered;
use crate::outcome::{Assessment, Verdict};
use crate::unknown::Evidence;
use crate::{Optimizer, Settings};

impl Paper {
    /// One pass through the loop of Algorithm 1. At least one optimizer call must be left.
    pub(crate) fn iterate<O: Optimizer>(
        &self,
        optimizer: &mut Metered<O>,
        evidence: &Evidence,
        settings: &Settings,
    ) -> Verdict<O::Plan> {
        let means = evidence.means();
        let plan = optimizer.best_plan(&means);
        let budget = self.cube_budget.min(optimizer.left());
        let (cube, ratio) = cubes::near_opt_cube(
            optimizer,
            &plan,
            evidence,
            settings.alpha,
            self.cube_search,
            budget,
        );
        let confidence = confidence::confidence(&cube, evidence);
        Verdict {
            wanted: self.choose_samples(evidence, &cube, settings.delta),
            cost_ceiling: optimizer.cost(&plan, &confidence::ceiling(evidence, settings.delta)),
            assessment: Assessment {
                cost: optimizer.cost(&plan, &means),
                proven_ratio: ratio.is_finite().then_some(ratio),
                plan,
                cube,
                confidence,
            },
        }
    }
}
