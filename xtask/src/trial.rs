//! One simulated run on a query whose true selectivities are known.

use anyhow::{Context, Result};
use pao_core::{Alpha, Delta, Optimizer, Outcome, Paper, Sampling, Selectivities, Settings};
use pao_cost::CostModel;
use pao_optimizer::{JoinOptimizer, Plan, PlanSpace};
use pao_sim::QueryFile;

/// The paper's batch: 0.25% of the mean evaluations of a first join. Generated tables have
/// 13,100 rows on average, and 0.0025 × 13,100² is about this.
pub(crate) const PAPER_BATCH: u64 = 430_000;

#[derive(Clone)]
pub(crate) struct Trial {
    pub(crate) file: QueryFile,
    pub(crate) optimizer: JoinOptimizer,
    pub(crate) truth: Selectivities,
}

impl Trial {
    pub(crate) fn new(file: QueryFile, model: impl CostModel + 'static) -> Result<Self> {
        let optimizer = JoinOptimizer::new(file.query().clone(), model, PlanSpace::Bushy)?;
        let truth = file.simulator(0).truth().context("an unknown predicate has no `simulate`")?;
        Ok(Self { file, optimizer, truth })
    }

    pub(crate) fn run(&mut self, settings: &Settings, seed: u64) -> Result<Outcome<Plan>> {
        let (unknowns, mut simulator) = (self.file.unknowns(), self.file.simulator(seed));
        Ok(pao_core::optimize(&mut self.optimizer, unknowns, settings.clone(), &mut simulator)?)
    }

    /// What `plan` really costs, over the real optimum.
    pub(crate) fn true_ratio(&mut self, plan: &Plan) -> f64 {
        ratio_at(&mut self.optimizer, plan, &self.truth)
    }
}

/// The cost of `plan` over the optimum at one point, where 0/0 is 1.
pub(crate) fn ratio_at(optimizer: &mut JoinOptimizer, plan: &Plan, at: &Selectivities) -> f64 {
    let best = optimizer.best_plan(at);
    let (cost, optimum) = (optimizer.cost(plan, at), optimizer.cost(&best, at));
    if cost == optimum { 1.0 } else { cost / optimum }
}

pub(crate) fn goal(alpha: f64, delta: f64) -> Result<Settings> {
    Ok(Settings::new(Alpha::new(alpha)?, Delta::new(delta)?))
}

/// The paper's method as its evaluation sets it: slope search with 10 calls a round.
pub(crate) fn paper(sampling: Sampling) -> Paper {
    Paper::default().with_sampling(sampling).with_batch(PAPER_BATCH)
}
