//! How the ratio of a plan to one rival responds when an interval shrinks.

use libm::log;

use crate::proof::Anchors;
use crate::{CostShape, Cube, Optimizer, Selectivities};

/// Changes of a ratio by less than this share are rounding.
const FLAT: f64 = 1e-9;

/// A rival that may beat the plan, and where the two are priced.
pub(super) struct Threat<P> {
    pub(super) rival: P,
    pub(super) anchors: Anchors,
}

pub(super) struct Goal<'a> {
    pub(super) cube: &'a Cube,
    pub(super) inner: &'a Cube,
    pub(super) guess: &'a Selectivities,
    pub(super) alpha: f64,
}

/// The factors on the plan's and the rival's cost when one selectivity moves from its bound to the
/// guess.
type Factors = [f64; 2];

pub(super) struct Response {
    /// ln(ratio / α).
    pub(super) excess: f64,
    anchors: Anchors,
    factors: Vec<Factors>,
    helps: Vec<bool>,
}

impl Response {
    pub(super) fn of<O: Optimizer>(
        optimizer: &O,
        plan: &O::Plan,
        threat: &Threat<O::Plan>,
        goal: &Goal<'_>,
        open: &[usize],
    ) -> Option<Self> {
        let anchors = threat.anchors;
        let costs = |[ours, theirs]: &[Selectivities; 2]| {
            let cost = match optimizer.shape() {
                CostShape::Multilinear => optimizer.cost_bound(plan, goal.cube, ours),
                CostShape::Monotone => optimizer.cost(plan, ours),
            };
            let rival_cost = optimizer.cost(&threat.rival, theirs);
            [cost * anchors.scale(goal.guess, ours), rival_cost * anchors.scale(goal.guess, theirs)]
        };
        let bounds = [anchors.plan, anchors.rival].map(|corner| goal.inner.corner(corner));
        let guess = [goal.guess.clone(), goal.guess.clone()];
        let (at_bounds, at_guess) = (costs(&bounds), costs(&guess));
        let excess =
            Some(log(at_bounds[0] / at_bounds[1] / goal.alpha)).filter(|x| x.is_finite())?;
        let count = goal.guess.len();
        let mut this =
            Self { excess, anchors, factors: vec![[1.0; 2]; count], helps: vec![false; count] };
        if excess <= 0.0 {
            return Some(this);
        }
        // The costs with selectivity `i` alone taken from another pair of points.
        let moved = |from: &mut [Selectivities; 2], to: &[Selectivities; 2], i: usize| {
            let kept = [from[0][i], from[1][i]];
            (from[0][i], from[1][i]) = (to[0][i], to[1][i]);
            let moved = costs(from);
            [from[0][i], from[1][i]] = kept;
            moved
        };
        let quotients = |a: [f64; 2], b: [f64; 2]| [a[0] / b[0], a[1] / b[1]];
        let (mut near_bounds, mut near_guess) = (bounds.clone(), guess.clone());
        let mut as_last = this.factors.clone();
        for &i in open {
            this.factors[i] = quotients(moved(&mut near_bounds, &guess, i), at_bounds);
            as_last[i] = quotients(at_guess, moved(&mut near_guess, &bounds, i));
        }
        // With two bounds of 0 in one product, neither unknown helps as the first to move. Each
        // does as the last.
        let is_stuck = this.factors.iter().map(|&f| gain(f).max(0.0)).sum::<f64>() < excess;
        for &i in open {
            let (first, last) = (gain(this.factors[i]), gain(as_last[i]));
            this.helps[i] = first > 0.0 || last > 0.0;
            if is_stuck && last > first {
                this.factors[i] = as_last[i];
            }
        }
        Some(this)
    }

    /// Whether samples of unknown `i` can lower a ratio that is too high, alone or with others.
    pub(super) fn is_helped_by(&self, i: usize) -> bool {
        self.helps[i]
    }

    /// The fall in the log ratio once the bounds of unknown `i` have made this much progress.
    pub(super) fn relief(&self, i: usize, progress: [f64; 2]) -> f64 {
        let corners = [self.anchors.plan, self.anchors.rival];
        gain([0, 1].map(|side| {
            let share = progress[usize::from(corners[side].is_upper(i))];
            1.0 - share + share * self.factors[i][side]
        }))
    }
}

fn gain([ours, theirs]: Factors) -> f64 {
    let change = theirs / ours;
    if (change - 1.0).abs() > FLAT && change.is_normal() { log(change) } else { 0.0 }
}
