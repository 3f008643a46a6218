//! The calls of pao's plan beside those of the server's own, and which of them to remember.

use pao_core::{Alpha, Outcome, Selectivities};
use pao_optimizer::{JoinOptimizer, Plan};

use crate::block::{Graph, is_subset};
use crate::error::Stop;
use crate::measure::{Measurer, Size};
use crate::model::{Placement, REMEMBERING, function_cost};

/// Without a certificate, a rewrite must promise at least this factor.
const LEAST_GAIN: f64 = 1.05;

/// Remembering must spare at least this share of the calls.
const LEAST_SPARED: f64 = 0.01;

/// The most unknowns for which all corners of the box are visited.
const MOST_UNKNOWNS: usize = 12;

/// The costly conditions of one plan, each with what reaches it when no function has run.
pub(crate) struct Calls(Vec<Step>);

struct Step {
    placement: Placement,
    price: f64,
    size: Size,
    is_remembered: bool,
}

/// The shares of matches, pulled off 0 and 1: a function that matched none of ten samples will
/// still let rows through.
pub(crate) fn estimates(outcome: &Outcome<Plan>) -> Selectivities {
    let (counts, cube) = (outcome.counts(), outcome.cube());
    Selectivities::from_fn(counts.len(), |i, _| {
        let share = (counts[i].matches() as f64 + 0.5) / (counts[i].samples() as f64 + 1.0);
        share.max(cube.lower()[i]).min(cube.upper()[i])
    })
}

impl Calls {
    /// With `remembering_at`, answers are remembered where that pays at these selectivities.
    pub(crate) async fn measure(
        graph: &Graph,
        measurer: &mut Measurer<'_>,
        placements: &[Placement],
        remembering_at: Option<&Selectivities>,
    ) -> Result<Self, Stop> {
        let mut calls = Self(Vec::new());
        for &placement in placements {
            let costly = &graph.costly[placement.costly];
            let keys = if remembering_at.is_some() { &costly.keys[..] } else { &[] };
            let mut size = measurer.size(graph, placement.units, keys).await?;
            if !keys.is_empty() {
                size.distinct =
                    size.distinct.min(measurer.population(graph, placement.costly).await?.distinct);
            }
            let mut step =
                Step { placement, price: costly.price.value, size, is_remembered: false };
            if let Some(at) = remembering_at.filter(|_| !keys.is_empty()) {
                let share = calls.share(calls.0.len(), placement, at).max(f64::EPSILON);
                let (rows, distinct) = (size.rows * share, step.distinct(share));
                step.is_remembered =
                    rows - distinct > rows * LEAST_SPARED.max(REMEMBERING / step.price);
            }
            calls.0.push(step);
        }
        Ok(calls)
    }

    /// The costly conditions whose answers are remembered.
    pub(crate) fn remembered(&self) -> Vec<usize> {
        self.0.iter().filter(|step| step.is_remembered).map(|step| step.placement.costly).collect()
    }

    pub(crate) fn cost(&self, at: &Selectivities) -> f64 {
        let cost = |(position, step): (usize, &Step)| {
            let share = self.share(position, step.placement, at);
            step.price
                * if step.is_remembered { step.distinct(share) } else { step.size.rows * share }
        };
        self.0.iter().enumerate().map(cost).sum()
    }

    /// Whether these calls, which are the server's, should stay in place of `ours`.
    pub(crate) fn are_good_enough(
        &self,
        ours: &Self,
        optimizer: &JoinOptimizer,
        outcome: &Outcome<Plan>,
        alpha: Alpha,
    ) -> bool {
        // The joins are the server's to order in both cases, so they count the same.
        let excess = |at: &Selectivities| {
            let plan = optimizer.explain(outcome.plan(), at);
            let joins = (plan.cost() - function_cost(&plan)).max(0.0);
            let (theirs, ours) = (joins + self.cost(at), joins + ours.cost(at));
            if theirs <= ours * (1.0 + 1e-9) { 1.0 } else { theirs / ours }
        };
        let (lower, upper) = (outcome.cube().lower(), outcome.cube().upper());
        match outcome.proven_ratio().filter(|_| outcome.certified()) {
            // Their cost is linear in each selectivity and ours is concave, so the worst case is
            // at a corner.
            Some(proven) if lower.len() <= MOST_UNKNOWNS => {
                (0..1_u32 << lower.len()).all(|corner| {
                    let side = |i: usize, _| if corner >> i & 1 == 1 { upper[i] } else { lower[i] };
                    proven * excess(&Selectivities::from_fn(lower.len(), side)) <= alpha.get()
                })
            }
            Some(_) => false,
            None => excess(&estimates(outcome)) < LEAST_GAIN,
        }
    }

    /// The share of the rows at a placement that the steps before this position leave.
    fn share(&self, position: usize, placement: Placement, at: &Selectivities) -> f64 {
        let earlier = self.0[..position].iter().map(|step| step.placement);
        earlier.filter(|e| is_subset(e.units, placement.units)).map(|e| at[e.costly]).product()
    }
}

impl Step {
    /// The keys that are expected to be left when this share of the rows is.
    fn distinct(&self, share: f64) -> f64 {
        let Size { rows, distinct, .. } = self.size;
        if distinct > 0.0 { distinct * (1.0 - (1.0 - share).powf(rows / distinct)) } else { 0.0 }
    }
}
