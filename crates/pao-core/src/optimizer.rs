//! The two questions that a run asks of a query optimizer.

use crate::{Cube, Selectivities};

/// A query optimizer, bound to one query.
///
/// A certificate is only as true as these laws:
///
/// 1. [`cost`](Self::cost) is never negative, and never falls when a selectivity rises.
/// 2. [`best_plan`](Self::best_plan) is exact: no plan costs less at that point. With a heuristic
///    search the guarantee compares with the heuristic's plans, if it holds at all.
/// 3. Equal questions get equal answers.
///
/// A cost that is infinite or NaN is never certified, so an optimizer that fails may answer so.
pub trait Optimizer {
    /// A fixed plan, whose cost can be asked at any point.
    type Plan: Clone + PartialEq;

    /// The cheapest plan at these selectivities. Counts as one optimizer call.
    fn best_plan(&mut self, at: &Selectivities) -> Self::Plan;

    /// What `plan` costs at these selectivities. Asked often, and not counted as a call.
    fn cost(&self, plan: &Self::Plan, at: &Selectivities) -> f64;

    /// What more than monotony the costs promise. A wrong promise gives false certificates.
    fn shape(&self) -> CostShape {
        CostShape::Monotone
    }

    /// The optimal cost at each point, or a bound on it from below. Each point counts as one
    /// call. Override it if many points are cheaper together, or without building their plans.
    fn best_costs(&mut self, points: &[Selectivities]) -> Vec<f64> {
        let cost = |at| {
            let plan = self.best_plan(at);
            self.cost(&plan, at)
        };
        points.iter().map(cost).collect()
    }

    /// For [`CostShape::Multilinear`] with costs that are merely concave: a bound on the cost of
    /// `plan` from above, valid in all of `cube`. For a given cube it must be monotone and linear
    /// in each selectivity, and it should approach the cost as the cube shrinks.
    fn cost_bound(&self, plan: &Self::Plan, cube: &Cube, at: &Selectivities) -> f64 {
        let _ = cube;
        self.cost(plan, at)
    }

    /// The derivative of the cost of `plan` along `direction`, whose entries are 0 or 1. It only
    /// guides the paper's slope search, so an approximation is safe.
    fn slope(&self, plan: &Self::Plan, at: &Selectivities, direction: &Selectivities) -> f64 {
        const STEP: f64 = 1e-7;
        let cost = self.cost(plan, at);
        let along = |i: usize| {
            let step = if at[i] + STEP <= 1.0 { STEP } else { -STEP };
            let mut moved = at.clone();
            moved[i] += step;
            direction[i] * (self.cost(plan, &moved) - cost) / step
        };
        (0..at.len()).map(along).sum()
    }
}

/// What an [`Optimizer`] promises about its costs.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum CostShape {
    /// Only that costs are monotone. Ratios are bounded by the paper's test on sub-boxes.
    Monotone,
    /// Every plan's cost is linear in each selectivity while the others stay fixed, so the worst
    /// ratio over a box lies at a corner. This usually saves orders of magnitude in samples.
    ///
    /// No unknown may appear twice in a product: give a self-join two. Costs that are concave in
    /// each selectivity on all of 0 to 1 qualify if [`Optimizer::cost_bound`] is implemented.
    Multilinear,
}

impl<O: Optimizer + ?Sized> Optimizer for &mut O {
    type Plan = O::Plan;

    fn best_plan(&mut self, at: &Selectivities) -> O::Plan {
        (**self).best_plan(at)
    }

    fn cost(&self, plan: &O::Plan, at: &Selectivities) -> f64 {
        (**self).cost(plan, at)
    }

    fn shape(&self) -> CostShape {
        (**self).shape()
    }

    fn best_costs(&mut self, points: &[Selectivities]) -> Vec<f64> {
        (**self).best_costs(points)
    }

    fn cost_bound(&self, plan: &O::Plan, cube: &Cube, at: &Selectivities) -> f64 {
        (**self).cost_bound(plan, cube, at)
    }

    fn slope(&self, plan: &O::Plan, at: &Selectivities, direction: &Selectivities) -> f64 {
        (**self).slope(plan, at, direction)
    }
}

/// An optimizer with a count of its calls. Callers look at [`Self::left`] before they call.
#[derive(Debug)]
pub(crate) struct Metered<O> {
    pub(crate) inner: O,
    pub(crate) calls: u64,
    limit: u64,
}

impl<O: Optimizer> Metered<O> {
    pub(crate) fn new(inner: O, limit: u64) -> Self {
        Self { inner, calls: 0, limit }
    }

    pub(crate) fn left(&self) -> u64 {
        self.limit.saturating_sub(self.calls)
    }

    pub(crate) fn best_plan(&mut self, at: &Selectivities) -> O::Plan {
        self.calls += 1;
        self.inner.best_plan(at)
    }

    pub(crate) fn best_costs(&mut self, points: &[Selectivities]) -> Vec<f64> {
        self.calls += points.len() as u64;
        let mut costs = self.inner.best_costs(points);
        if costs.len() != points.len() {
            costs = vec![f64::NAN; points.len()];
        }
        costs
    }

    pub(crate) fn best_cost(&mut self, at: &Selectivities) -> f64 {
        self.best_costs(std::slice::from_ref(at))[0]
    }

    pub(crate) fn cost(&self, plan: &O::Plan, at: &Selectivities) -> f64 {
        self.inner.cost(plan, at)
    }
}
