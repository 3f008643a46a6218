//! The default method: intervals that hold whenever one stops, the safest plan over their box, and
//! samples where they count.
//!
//! Only the intervals and the proofs carry the guarantee. The search for candidates and the
//! allocation of samples are heuristics, which can cost samples but cannot cause a false claim.

mod allocate;
mod candidates;
mod forecast;
mod parameters;
mod response;

pub use parameters::Anytime;

use crate::cube::Corner;
use crate::interval::Intervals;
use crate::optimizer::Metered;
use crate::outcome::{Assessment, Verdict};
use crate::proof::{self, Anchors, corners::Optima, subboxes};
use crate::unknown::Evidence;
use crate::{Cube, Optimizer, Selectivities, Settings};
use candidates::{Candidates, Field};
use response::{Goal, Threat};

/// What the method carries from round to round. It saves work, and may be lost without harm.
pub(crate) struct AnytimeState<P> {
    intervals: Intervals,
    candidates: Candidates<P>,
}

impl<P> Default for AnytimeState<P> {
    fn default() -> Self {
        Self { intervals: Intervals::default(), candidates: Candidates::default() }
    }
}

/// A plan, its proven ratio (infinite if none), and what stands between it and a certificate.
struct Choice<P> {
    plan: P,
    ratio: f64,
    /// The plan that samples should serve, and its threats.
    target: (P, Vec<Threat<P>>),
}

impl<P: Clone + PartialEq> AnytimeState<P> {
    /// Judges the evidence. The `last` time, proves a ratio even if it is above α.
    pub(crate) fn assess<O: Optimizer<Plan = P>>(
        &mut self,
        optimizer: &mut Metered<O>,
        evidence: &Evidence,
        settings: &Settings,
        options: &Anytime,
        last: bool,
    ) -> Verdict<P> {
        let alpha = settings.alpha.get();
        let cube = self.intervals.update(evidence, settings.delta);
        let guess = forecast::guess(evidence, &cube);
        let inner = forecast::off_zero(&cube);
        if !last {
            self.candidates.start_round(optimizer.best_plan(&guess));
        }
        let limit = if last { f64::INFINITY } else { alpha };
        let Choice { plan, ratio, target } = if proof::is_exact(&optimizer.inner, &cube) {
            self.by_corners(optimizer, Field::new(&cube, &inner), &guess, alpha, limit)
        } else {
            self.by_subboxes(optimizer, &cube, (!last).then_some(alpha))
        };
        let wanted = if ratio <= alpha {
            Vec::new()
        } else {
            let goal = Goal { cube: &cube, inner: &inner, guess: &guess, alpha };
            allocate::next_batch(&optimizer.inner, &target.0, &target.1, &goal, evidence, options)
        };
        Verdict {
            wanted,
            cost_ceiling: optimizer.cost(&plan, &cube.upper),
            assessment: Assessment {
                cost: optimizer.cost(&plan, &evidence.means()),
                confidence: if evidence.len() == 0 { 1.0 } else { settings.delta.get() },
                proven_ratio: ratio.is_finite().then_some(ratio),
                plan,
                cube,
            },
        }
    }

    /// Finds the candidate with the least worst ratio, if that is at most `limit`.
    fn by_corners<O: Optimizer<Plan = P>>(
        &mut self,
        optimizer: &mut Metered<O>,
        mut field: Field<'_>,
        guess: &Selectivities,
        alpha: f64,
        mut limit: f64,
    ) -> Choice<P> {
        let pool = &mut self.candidates;
        let cube = field.cube;
        let mut optima: Option<Optima<'_>> = None;
        let mut safest: Option<(usize, f64)> = None;
        pool.rescore(&optimizer.inner, &mut field);
        if field.is_point() {
            // The optimum at the only point of the box needs no further call.
            let cost = optimizer.cost(pool.plan(pool.favourite()), guess);
            let floor = if optimizer.left() > 0 { optimizer.best_cost(guess) } else { cost };
            safest = Some((pool.favourite(), crate::numbers::ratio(cost, floor)));
        }
        while let Some(next) =
            pool.most_promising(&optimizer.inner, &mut field, limit, |c| !c.tried)
        {
            if safest.is_some_and(|(_, ratio)| ratio <= 1.0) {
                break;
            }
            pool.mark_tried(next);
            if pool.is_refuted(&optimizer.inner, &field, next, limit) {
                continue;
            }
            let proof = optima.get_or_insert_with(|| Optima::new(cube)).prove(
                optimizer,
                pool.plan(next),
                &pool.suspects(next),
                limit,
            );
            if proof.ratio <= limit && safest.is_none_or(|(_, ratio)| proof.ratio < ratio) {
                safest = Some((next, proof.ratio));
                limit = proof.ratio;
            }
            if proof.ratio > pool.score(next) * (1.0 + 1e-9) && optimizer.left() > 0 {
                let rival = optimizer.best_plan(&cube.corner(proof.worst));
                pool.add_rival(&optimizer.inner, &mut field, next, rival, proof.worst);
            }
        }
        if let Some((index, ratio)) = safest.filter(|&(_, ratio)| ratio <= alpha) {
            let plan = pool.plan(index).clone();
            return Choice { plan: plan.clone(), ratio, target: (plan, Vec::new()) };
        }
        let target = pool.target(&optimizer.inner, &mut field, guess, alpha);
        // One call a round sharpens the worst threat, and brings in a new candidate.
        if optimizer.left() > 0 {
            let corner = pool.suspects(target).first().copied().unwrap_or(Corner::BOTTOM);
            let rival = optimizer.best_plan(&field.inner.corner(corner));
            pool.add_rival(&optimizer.inner, &mut field, target, rival, corner);
        }
        let (index, ratio) = safest.filter(|s| s.1.is_finite()).unwrap_or((target, f64::INFINITY));
        Choice {
            plan: pool.plan(index).clone(),
            ratio,
            target: (pool.plan(target).clone(), pool.threats(target)),
        }
    }

    /// Without the corner theorem, the plan is the optimum at the guess, and the threat is the
    /// bound on the whole box.
    fn by_subboxes<O: Optimizer<Plan = P>>(
        &mut self,
        optimizer: &mut Metered<O>,
        cube: &Cube,
        goal: Option<f64>,
    ) -> Choice<P> {
        let plan = self.candidates.plan(self.candidates.favourite()).clone();
        let ratio = subboxes::prove(optimizer, &plan, cube, goal);
        let anchors = Anchors::of_box(&optimizer.inner, &plan, cube);
        let corner = forecast::off_zero(cube).corner(anchors.rival);
        let rival = if optimizer.left() > 0 { optimizer.best_plan(&corner) } else { plan.clone() };
        let threat = Threat { rival, anchors };
        Choice { plan: plan.clone(), ratio, target: (plan, vec![threat]) }
    }
}

/// Adds the proven ratio to a verdict that has none, and keeps its plan.
pub(crate) fn prove<O: Optimizer>(
    optimizer: &mut Metered<O>,
    mut verdict: Verdict<O::Plan>,
) -> Verdict<O::Plan> {
    let Assessment { plan, cube, proven_ratio, .. } = &mut verdict.assessment;
    let ratio = proof::bound(optimizer, plan, cube);
    *proven_ratio = ratio.is_finite().then_some(ratio).or(*proven_ratio);
    verdict
}
