//! What a run found: in the end, and round by round.

use crate::unknown::Evidence;
use crate::{Counts, Cube, Request, Selectivities, Unknown};

/// The result of a run. Look at [`Self::certified`] before you rely on the plan.
#[derive(Debug, Clone)]
pub struct Outcome<P> {
    pub(crate) stop_reason: StopReason,
    pub(crate) assessment: Assessment<P>,
    pub(crate) evidence: Evidence,
    pub(crate) history: Vec<Round<P>>,
    pub(crate) optimizer_calls: u64,
    pub(crate) next_samples: Vec<Request>,
}

impl<P> Outcome<P> {
    /// Whether the plan is within α of the optimum with confidence δ.
    pub fn certified(&self) -> bool {
        self.stop_reason == StopReason::Certified
    }

    /// Why the run ended.
    pub fn stop_reason(&self) -> StopReason {
        self.stop_reason
    }

    /// The plan to run.
    pub fn plan(&self) -> &P {
        &self.assessment.plan
    }

    /// The plan's cost at the estimates.
    pub fn cost(&self) -> f64 {
        self.assessment.cost
    }

    /// The box in which [`Self::proven_ratio`] holds.
    pub fn cube(&self) -> &Cube {
        &self.assessment.cube
    }

    /// Everywhere in the box the plan costs at most this × the optimum. `None` if unbounded.
    pub fn proven_ratio(&self) -> Option<f64> {
        self.assessment.proven_ratio
    }

    /// The share of runs, at least, whose box holds the true selectivities. It is not a
    /// posterior probability, and for the paper's method it is nominal.
    pub fn confidence(&self) -> f64 {
        self.assessment.confidence
    }

    /// The unknown predicates, as given.
    pub fn unknowns(&self) -> &[Unknown] {
        &self.evidence.unknowns
    }

    /// All samples of each unknown predicate, observed ones included.
    pub fn counts(&self) -> &[Counts] {
        &self.evidence.counts
    }

    /// The share of matches of each unknown predicate, or 0.5 without samples.
    pub fn estimates(&self) -> Selectivities {
        self.evidence.means()
    }

    /// The number of samples, observed ones included.
    pub fn samples(&self) -> u64 {
        self.counts().iter().map(|counts| counts.samples).sum()
    }

    /// The price of the samples, observed ones included.
    pub fn sampling_cost(&self) -> f64 {
        self.evidence.cost()
    }

    /// The batches of samples that this run took.
    pub fn rounds(&self) -> u64 {
        self.history.last().map_or(0, Round::number)
    }

    /// The selectivity vectors optimized.
    pub fn optimizer_calls(&self) -> u64 {
        self.optimizer_calls
    }

    /// The state at the start (round 0) and after each batch.
    pub fn history(&self) -> &[Round<P>] {
        &self.history
    }

    /// The samples that would have come next, regardless of limits. Empty if certified.
    pub fn next_samples(&self) -> &[Request] {
        &self.next_samples
    }
}

/// Why a run ended.
#[derive(Debug, Clone, Copy, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[serde(rename_all = "snake_case")]
#[non_exhaustive]
pub enum StopReason {
    /// The guarantee holds.
    Certified,
    /// The limit on samples was reached.
    MaxSamples,
    /// The limit on rounds was reached.
    MaxRounds,
    /// Too few optimizer calls were left for another round.
    MaxOptimizerCalls,
    /// Samples were asked for and not supplied.
    NeedsSamples,
    /// More samples would cost too much beside the plan, or could not help at all.
    NotWorthIt,
    /// The plan's cost is confidently below the floor.
    CostFloor,
}

/// The state of a run after a batch of samples.
#[derive(Debug, Clone)]
pub struct Round<P> {
    pub(crate) number: u64,
    pub(crate) counts: Vec<Counts>,
    pub(crate) optimizer_calls: u64,
    pub(crate) assessment: Option<Assessment<P>>,
}

impl<P> Round<P> {
    /// How many batches had been taken.
    pub fn number(&self) -> u64 {
        self.number
    }

    /// All samples so far, for each unknown predicate.
    pub fn counts(&self) -> &[Counts] {
        &self.counts
    }

    /// The number of samples so far.
    pub fn samples(&self) -> u64 {
        self.counts.iter().map(|counts| counts.samples).sum()
    }

    /// The optimizer calls so far.
    pub fn optimizer_calls(&self) -> u64 {
        self.optimizer_calls
    }

    /// The plan and its box. `None` while the paper's method takes its initial samples.
    pub fn assessment(&self) -> Option<&Assessment<P>> {
        self.assessment.as_ref()
    }
}

/// A plan, a box, and what is known of the one in the other.
#[derive(Debug, Clone)]
pub struct Assessment<P> {
    pub(crate) plan: P,
    pub(crate) cost: f64,
    pub(crate) cube: Cube,
    pub(crate) proven_ratio: Option<f64>,
    pub(crate) confidence: f64,
}

impl<P> Assessment<P> {
    /// The plan favoured at that point.
    pub fn plan(&self) -> &P {
        &self.plan
    }

    /// Its cost at the estimates of that point.
    pub fn cost(&self) -> f64 {
        self.cost
    }

    /// The box.
    pub fn cube(&self) -> &Cube {
        &self.cube
    }

    /// A bound on the plan's ratio in the box, if one was proven. The default method spends no
    /// optimizer calls on a bound that it knows to be above α, except when it stops;
    /// [`worst_ratio`](crate::worst_ratio) gives it afterwards.
    pub fn proven_ratio(&self) -> Option<f64> {
        self.proven_ratio
    }

    /// The confidence that the box holds the true selectivities.
    pub fn confidence(&self) -> f64 {
        self.confidence
    }
}

/// What a method makes of the evidence.
pub(crate) struct Verdict<P> {
    pub(crate) assessment: Assessment<P>,
    /// The samples to take next, one count for each unknown.
    pub(crate) wanted: Vec<u64>,
    /// With confidence δ the plan costs at most this.
    pub(crate) cost_ceiling: f64,
}
