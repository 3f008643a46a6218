//! The rounds that a report shows, with the ratios that the run did not stop to prove.

use std::cell::Cell;

use pao_core::{Assessment, CostShape, Cube, Optimizer, Round, Selectivities, worst_ratio};
use pao_optimizer::{JoinOptimizer, Plan};

use super::block::Block;

pub(super) struct Shown<'a> {
    pub(super) round: &'a Round<Plan>,
    pub(super) assessment: &'a Assessment<Plan>,
    /// Infinite if unbounded, and `None` if it was too much work to find.
    pub(super) ratio: Option<f64>,
}

const MOST_ROUNDS: usize = 60;
/// What a proof spends on one corner, apart from optimizing there.
const STEPS_OF_A_CORNER: u64 = 200;

/// Evenly spaced rounds among those that have a plan, with the first and the last.
pub(super) fn shown<'a>(block: &'a Block, effort: u64) -> Vec<Shown<'a>> {
    let all: Vec<_> = (block.outcome.history().iter())
        .filter_map(|round| Some((round, round.assessment()?)))
        .collect();
    let count = all.len().min(MOST_ROUNDS);
    let mut shown: Vec<Shown> = (0..count)
        .map(|i| all[i * (all.len() - 1) / (count - 1).max(1)])
        .map(|(round, assessment)| Shown { round, assessment, ratio: assessment.proven_ratio() })
        .collect();
    if let Some(last) = shown.last_mut() {
        last.ratio.get_or_insert(f64::INFINITY);
    }
    // From coarse to fine, so that the rounds are evenly spread wherever the effort ends.
    let mut missing: Vec<usize> = (0..count).filter(|&i| shown[i].ratio.is_none()).collect();
    missing.sort_by_key(|&i| (count - 1 - i).reverse_bits());
    let mut optimizer = Rationed {
        inner: block.optimizer.clone(),
        steps_of_a_call: block.steps_of_a_call(),
        left: Cell::new(effort),
    };
    for i in missing {
        let assessment = shown[i].assessment;
        let ratio = worst_ratio(&mut optimizer, assessment.plan(), assessment.cube());
        if optimizer.left.get() == 0 {
            break;
        }
        shown[i].ratio = Some(ratio.unwrap_or(f64::INFINITY));
    }
    shown
}

/// An optimizer that counts its work. Once none is left it gives answers that end a proof at once,
/// and that proof must be thrown away.
struct Rationed {
    inner: JoinOptimizer,
    steps_of_a_call: u64,
    left: Cell<u64>,
}

impl Rationed {
    fn affords(&self, steps: u64) -> bool {
        self.left.set(self.left.get().saturating_sub(steps));
        self.left.get() > 0
    }
}

impl Optimizer for Rationed {
    type Plan = Plan;

    fn best_plan(&mut self, at: &Selectivities) -> Plan {
        self.affords(self.steps_of_a_call);
        self.inner.best_plan(at)
    }

    fn cost(&self, plan: &Plan, at: &Selectivities) -> f64 {
        self.inner.cost(plan, at)
    }

    fn shape(&self) -> CostShape {
        self.inner.shape()
    }

    fn best_costs(&mut self, points: &[Selectivities]) -> Vec<f64> {
        if self.affords(self.steps_of_a_call.saturating_mul(points.len() as u64)) {
            self.inner.best_costs(points)
        } else {
            vec![f64::MAX; points.len()]
        }
    }

    fn cost_bound(&self, plan: &Plan, cube: &Cube, at: &Selectivities) -> f64 {
        if self.affords(STEPS_OF_A_CORNER) { self.inner.cost_bound(plan, cube, at) } else { 0.0 }
    }
}
