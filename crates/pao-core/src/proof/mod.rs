//! Bounding a plan's ratio to the optimum over a whole box.
//!
//! `corners` finds the exact worst case for multilinear costs. `subboxes` needs only monotony.

mod anchors;
pub(crate) mod corners;
pub(crate) mod subboxes;

pub(crate) use anchors::Anchors;

use crate::optimizer::Metered;
use crate::{CostShape, Cube, Optimizer};

/// The most intervals of any width for which the worst ratio is computed exactly. Past it, the
/// ratio is bounded from above, which is sound but takes more samples.
pub const MAX_EXACT_UNKNOWNS: usize = 20;

/// Everywhere in `cube`, `plan` costs at most this × the optimum. `None` if no bound was found.
///
/// The ratio is exact for [`CostShape::Multilinear`] costs and up to [`MAX_EXACT_UNKNOWNS`]
/// intervals. It is never above what a run proves for the same plan and box.
pub fn worst_ratio<O: Optimizer>(optimizer: O, plan: &O::Plan, cube: &Cube) -> Option<f64> {
    let ratio = bound(&mut Metered::new(optimizer, u64::MAX), plan, cube);
    ratio.is_finite().then_some(ratio)
}

pub(crate) fn bound<O: Optimizer>(optimizer: &mut Metered<O>, plan: &O::Plan, cube: &Cube) -> f64 {
    if is_exact(&optimizer.inner, cube) {
        corners::Optima::new(cube).prove(optimizer, plan, &[], f64::INFINITY).ratio
    } else {
        subboxes::prove(optimizer, plan, cube, None)
    }
}

pub(crate) fn is_exact<O: Optimizer>(optimizer: &O, cube: &Cube) -> bool {
    optimizer.shape() == CostShape::Multilinear && cube.open().len() <= MAX_EXACT_UNKNOWNS
}
