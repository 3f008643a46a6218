//! The result of optimizing one query, as `--format json` prints it.

use pao_core::{Outcome, Settings, StopReason};
use pao_cost::Model;
use pao_optimizer::{JoinOptimizer, Plan, PlanNode};
use serde::{Deserialize, Serialize};

/// A plan, the samples behind it, and what they prove. It serializes as `--format json` prints it.
// Programs rely on these names. Fields may be added, but none may change.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Certificate {
    /// That of the format.
    pub version: u64,
    /// The ratio that was asked for.
    pub alpha: f64,
    /// The probability that was asked for.
    pub delta: f64,
    /// The name of the method.
    pub method: String,
    /// The name of the cost model.
    pub cost_model: String,
    /// The name of the plans that were chosen from.
    pub plan_space: String,
    /// What chose the samples.
    pub seed: u64,
    /// Whether any sample came from the simulator.
    pub simulated: bool,
    /// Whether `proven_ratio` is at most `alpha`, and `confidence` at least `delta`.
    pub certified: bool,
    /// Why sampling ended.
    pub stop_reason: StopReason,
    /// The plan, at the estimates.
    pub plan: PlanNode,
    /// Its cost. `None` if that overflows.
    pub cost: Option<f64>,
    /// The box.
    pub unknowns: Vec<Interval>,
    /// Everywhere in the box, the plan costs at most this × the optimum. `None` if unbounded.
    pub proven_ratio: Option<f64>,
    /// The share of runs, at least, whose box holds the true selectivities.
    pub confidence: f64,
    /// Of all unknowns together.
    pub samples: u64,
    /// Their price. `None` if that overflows.
    pub sampling_cost: Option<f64>,
    /// The rounds of sampling.
    pub rounds: u64,
    /// The selectivity vectors that were optimized.
    pub optimizer_calls: u64,
    /// Where it is not certified, the samples to take next of each unknown.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub next_samples: Option<serde_json::Map<String, serde_json::Value>>,
}

/// What is known of one selectivity.
#[derive(Debug, Clone, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Interval {
    /// That of the predicate.
    pub name: String,
    /// The items that it was evaluated on.
    pub samples: u64,
    /// Those that passed.
    pub matches: u64,
    /// Their share, or 0.5 without samples.
    pub estimate: f64,
    /// The low end of the box.
    pub lower: f64,
    /// The high end of the box.
    pub upper: f64,
}

impl Certificate {
    /// The version of the format that this release reads and writes.
    pub const VERSION: u64 = 1;

    /// The result of a run on real samples, with what was asked of it.
    pub fn new(
        optimizer: &JoinOptimizer,
        outcome: &Outcome<Plan>,
        settings: &Settings,
        cost_model: Model,
        seed: u64,
    ) -> Self {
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
            version: Self::VERSION,
            alpha: settings.alpha().get(),
            delta: settings.delta().get(),
            method: settings.method().name().into(),
            cost_model: cost_model.name().into(),
            plan_space: optimizer.plan_space().name().into(),
            seed,
            simulated: false,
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
