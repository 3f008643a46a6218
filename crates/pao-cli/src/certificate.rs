//! The result of optimizing one query, as `--format json` prints it.

use pao_core::{Outcome, Settings, StopReason};
use pao_cost::Model;
use pao_optimizer::{JoinOptimizer, Plan, PlanNode};
use serde::{Deserialize, Serialize};

pub(crate) const VERSION: u64 = 1;

/// What was asked of a run.
pub(crate) struct Asked<'a> {
    pub(crate) settings: &'a Settings,
    pub(crate) cost_model: Model,
    pub(crate) seed: u64,
    /// Whether any sample came from the simulator.
    pub(crate) simulated: bool,
}

/// Programs rely on these names. Fields may be added, but none may change.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Certificate {
    pub(crate) version: u64,
    pub(crate) alpha: f64,
    pub(crate) delta: f64,
    pub(crate) method: String,
    pub(crate) cost_model: String,
    pub(crate) plan_space: String,
    pub(crate) seed: u64,
    pub(crate) simulated: bool,
    pub(crate) certified: bool,
    pub(crate) stop_reason: StopReason,
    pub(crate) plan: PlanNode,
    /// `None` if it overflows.
    pub(crate) cost: Option<f64>,
    pub(crate) unknowns: Vec<Interval>,
    pub(crate) proven_ratio: Option<f64>,
    pub(crate) confidence: f64,
    pub(crate) samples: u64,
    pub(crate) sampling_cost: Option<f64>,
    pub(crate) rounds: u64,
    pub(crate) optimizer_calls: u64,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub(crate) next_samples: Option<serde_json::Map<String, serde_json::Value>>,
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Interval {
    pub(crate) name: String,
    pub(crate) samples: u64,
    pub(crate) matches: u64,
    pub(crate) estimate: f64,
    pub(crate) lower: f64,
    pub(crate) upper: f64,
}

impl Certificate {
    pub(crate) fn new(optimizer: &JoinOptimizer, outcome: &Outcome<Plan>, asked: &Asked) -> Self {
        let name = |i: usize| outcome.unknowns()[i].name().to_owned();
        let intervals = outcome.counts().iter().enumerate().map(|(i, counts)| Interval {
            name: name(i),
            samples: counts.samples(),
            matches: counts.matches(),
            estimate: counts.estimate(),
            lower: outcome.cube().lower()[i],
            upper: outcome.cube().upper()[i],
        });
        let next =
            outcome.next_samples().iter().map(|ask| (name(ask.unknown()), ask.samples().into()));
        let plan = optimizer.explain(outcome.plan(), &outcome.estimates());
        Self {
            version: VERSION,
            alpha: asked.settings.alpha().get(),
            delta: asked.settings.delta().get(),
            method: asked.settings.method().name().into(),
            cost_model: asked.cost_model.name().into(),
            plan_space: optimizer.plan_space().name().into(),
            seed: asked.seed,
            simulated: asked.simulated,
            certified: outcome.certified(),
            stop_reason: outcome.stop_reason(),
            cost: Some(plan.cost()).filter(|cost| cost.is_finite()),
            plan,
            unknowns: intervals.collect(),
            proven_ratio: outcome.proven_ratio(),
            confidence: outcome.confidence(),
            samples: outcome.samples(),
            sampling_cost: Some(outcome.sampling_cost()).filter(|cost| cost.is_finite()),
            rounds: outcome.rounds(),
            optimizer_calls: outcome.optimizer_calls(),
            next_samples: (!outcome.certified()).then(|| next.collect()),
        }
    }
}
