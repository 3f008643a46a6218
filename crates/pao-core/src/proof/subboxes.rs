//! A bound on a plan's ratio over a box that needs only monotone costs.
//!
//! The paper's Theorem 1 bounds the ratio by the plan's cost at the top corner over the optimum at
//! the bottom corner, and [`Anchors`] may know a better pair. The same test on the parts of a box
//! is tighter, so the worst part is split again and again. The order of splits does not depend on
//! the goal: more calls never give a worse bound, and a later check can repeat any earlier one.

use super::Anchors;
use crate::cube::Corner;
use crate::numbers::{ROUNDING, ratio};
use crate::optimizer::Metered;
use crate::{CostShape, Cube, Optimizer};

/// The optimizer calls for a bound that is only wanted if it reaches α.
const ROUND_CALLS: u64 = 64;
/// The optimizer calls for a bound that is reported.
const FINAL_CALLS: u64 = 1024;

/// More than a cost can have lost to underflow, which matters once it is scaled up.
const UNDERFLOW: f64 = 1e-300;

struct Part {
    cube: Cube,
    /// The optimum at the rival's anchor.
    floor: f64,
    bound: f64,
}

/// Bounds the ratio of `plan` in `cube`. With a `goal`, stops once it is met or out of reach.
pub(crate) fn prove<O: Optimizer>(
    optimizer: &mut Metered<O>,
    plan: &O::Plan,
    cube: &Cube,
    goal: Option<f64>,
) -> f64 {
    let calls = if goal.is_some() { ROUND_CALLS } else { FINAL_CALLS }.min(optimizer.left());
    if calls == 0 {
        return f64::INFINITY;
    }
    let multilinear = optimizer.inner.shape() == CostShape::Multilinear;
    let anchors = Anchors::of_box(&optimizer.inner, plan, cube);
    // The plan's cost at a point of a part, to be set against that part's floor.
    let cost = |optimizer: &Metered<O>, part: &Cube, corner: Corner| {
        let at = part.corner(corner);
        if multilinear {
            let (cost, scale) =
                (optimizer.inner.cost_bound(plan, cube, &at), anchors.scale(&part.upper, &at));
            if scale > 1.0 { (cost + UNDERFLOW) * scale } else { cost }
        } else {
            optimizer.cost(plan, &at)
        }
    };
    let part = |optimizer: &Metered<O>, cube: Cube, floor: f64, at_most: f64| Part {
        bound: ratio(cost(optimizer, &cube, anchors.plan), floor).min(at_most),
        cube,
        floor,
    };
    let floor = optimizer.best_cost(&cube.corner(anchors.rival));
    let mut parts = vec![part(optimizer, cube.clone(), floor, f64::INFINITY)];
    for _ in 1..calls {
        let worst = (0..parts.len()).max_by(|&a, &b| parts[a].bound.total_cmp(&parts[b].bound));
        let Some(worst) = worst else { break };
        let Part { cube: whole, floor, bound } = &parts[worst];
        let attained = ratio(cost(optimizer, whole, anchors.rival), *floor);
        if *bound <= attained * (1.0 + ROUNDING)
            || goal.is_some_and(|goal| *bound <= goal || attained > goal)
        {
            break;
        }
        // Split where the plan's own cost varies most.
        let without = |i: usize| (cost(optimizer, whole, anchors.plan.flipped(i)), i);
        let is_loose = |&i: &usize| anchors.plan.is_upper(i) != anchors.rival.is_upper(i);
        let cheapest = whole
            .open()
            .into_iter()
            .filter(is_loose)
            .map(without)
            .min_by(|a, b| a.0.total_cmp(&b.0));
        let Some((_, i)) = cheapest else { break };
        let (mut below, mut above) = (whole.clone(), whole.clone());
        let (low, high) = (whole.lower[i], whole.upper[i]);
        let middle = if low > 0.0 { (low * high).sqrt().clamp(low, high) } else { high / 4.0 };
        // Multilinear costs peak on one of the two faces, so the inside can be left out.
        (below.upper[i], above.lower[i]) = if multilinear { (low, high) } else { (middle, middle) };
        let (floor, bound) = (*floor, *bound);
        let (known, new) = if anchors.rival.is_upper(i) { (above, below) } else { (below, above) };
        let new_floor = optimizer.best_cost(&new.corner(anchors.rival));
        parts[worst] = part(optimizer, known, floor, bound);
        parts.push(part(optimizer, new, new_floor, bound));
    }
    parts.iter().map(|part| part.bound).fold(1.0, f64::max)
}
