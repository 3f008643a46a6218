//! `NearOptCube`: growing a cube around the means in which a plan is α-optimal.

use super::CubeSearch;
use crate::numbers::ratio;
use crate::optimizer::Metered;
use crate::unknown::Evidence;
use crate::{Alpha, Cube, Optimizer, Selectivities};

/// A cube that passes Theorem 1 for `plan`, which is optimal at the means, and the ratio that the
/// theorem proves in it. Makes at most `budget` optimizer calls.
pub(super) fn near_opt_cube<O: Optimizer>(
    optimizer: &mut Metered<O>,
    plan: &O::Plan,
    evidence: &Evidence,
    alpha: Alpha,
    search: CubeSearch,
    budget: u64,
) -> (Cube, f64) {
    let means = evidence.means();
    let cost = optimizer.cost(plan, &means);
    let open = evidence.iter().map(|(unknown, counts)| f64::from(!unknown.is_exhausted(counts)));
    let mut state = Search {
        last_call: optimizer.calls + budget,
        optimizer,
        plan,
        alpha: alpha.get(),
        ones: Selectivities::from_iterator(means.len(), open),
        noc: (Cube::point(&means), ratio(cost, cost)),
        means,
    };
    if state.ones.sum() > 0.0 && cost.is_finite() {
        match search {
            CubeSearch::FixedRatio(epsilon) => state.fixed_ratio(epsilon),
            CubeSearch::Slope => state.slope(cost),
        }
    } else if budget > 0 {
        // This point can certify, so the plan's optimality is checked, not assumed.
        state.noc.1 = ratio(cost, state.optimizer.best_cost(&state.means));
    }
    state.noc
}

struct Search<'a, O: Optimizer> {
    optimizer: &'a mut Metered<O>,
    plan: &'a O::Plan,
    alpha: f64,
    last_call: u64,
    means: Selectivities,
    /// The paper's `Ones`, with 0 for a predicate that is known exactly.
    ones: Selectivities,
    /// The near-optimality cube so far, and its proven ratio.
    noc: (Cube, f64),
}

impl<O: Optimizer> Search<'_, O> {
    /// Algorithm 2. As published, the extension checked by the last call is not kept.
    fn fixed_ratio(&mut self, epsilon: f64) {
        while self.calls_left() > 0 {
            let Cube { lower, upper } = &self.noc.0;
            let extended = self.extension(
                lower - lower.component_mul(&self.ones) * epsilon,
                upper + upper.component_mul(&self.ones) * epsilon,
            );
            match self.is_near_opt_cube(extended) {
                Some(checked) if self.calls_left() > 0 => self.noc = checked,
                _ => break,
            }
        }
    }

    /// Algorithm 3.
    fn slope(&mut self, cost: f64) {
        let (lower_target, upper_target) = (cost / self.alpha.sqrt(), cost * self.alpha.sqrt());
        // A step takes one call to choose and at least one to check.
        while self.calls_left() >= 2 {
            let Cube { lower, upper } = self.noc.0.clone();
            let lower_plan = self.optimizer.best_plan(&lower);
            // Where a cost is flat, the step just reaches the border. From further out, the
            // budget could end before halving brings it back inside, in this and every round.
            let mut lower_step = (self.step_size(&lower_plan, &lower, lower_target))
                .unwrap_or_else(|| -lower.component_mul(&self.ones).max());
            let mut upper_step = (self.step_size(self.plan, &upper, upper_target))
                .unwrap_or_else(|| upper.map(|bound| 1.0 - bound).component_mul(&self.ones).max());
            while self.calls_left() > 0 {
                let extended = self
                    .extension(&lower + &self.ones * lower_step, &upper + &self.ones * upper_step);
                if let Some(checked) = self.is_near_opt_cube(extended) {
                    self.noc = checked;
                    break;
                }
                lower_step /= 2.0;
                upper_step /= 2.0;
            }
        }
    }

    /// `StepSize`. `None` where the cost is flat, for which the paper divides by zero.
    fn step_size(&self, plan: &O::Plan, at: &Selectivities, target: f64) -> Option<f64> {
        let margin = target - self.optimizer.cost(plan, at);
        let slope = self.optimizer.inner.slope(plan, at, &self.ones);
        let step = margin / slope;
        (slope > 0.0 && step.is_finite()).then_some(step)
    }

    /// `Extension`: keeps the bounds within 0 and 1, and the means between them.
    fn extension(&self, lower: Selectivities, upper: Selectivities) -> Cube {
        Cube {
            lower: lower.zip_map(&self.means, |bound, mean| bound.clamp(0.0, mean)),
            upper: upper.zip_map(&self.means, |bound, mean| bound.clamp(mean, 1.0)),
        }
    }

    /// `IsNearOptCube`, the test of Theorem 1.
    fn is_near_opt_cube(&mut self, cube: Cube) -> Option<(Cube, f64)> {
        let upper_cost = self.optimizer.cost(self.plan, &cube.upper);
        let proven = ratio(upper_cost, self.optimizer.best_cost(&cube.lower));
        (proven <= self.alpha).then_some((cube, proven))
    }

    fn calls_left(&self) -> u64 {
        self.last_call - self.optimizer.calls
    }
}
