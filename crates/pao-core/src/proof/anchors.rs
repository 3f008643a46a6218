//! The two corners from which one optimizer call bounds a plan's ratio in a whole box.
//!
//! Monotone costs allow the paper's choice: the plan at the top, the optimum at the bottom. That
//! is loose by all that the plan's cost varies, even where every plan varies alike.
//!
//! Multilinear costs allow a second choice in each dimension. Both costs are concave and not
//! negative, so cost / s never rises with s. The plan's quotient is thus greatest at the lower
//! bound, and the optimum's is least at the upper. That is exact for a factor common to all plans.

use crate::cube::Corner;
use crate::{CostShape, Cube, Optimizer, Selectivities};

#[derive(Debug, Clone, Copy)]
pub(crate) struct Anchors {
    pub(crate) plan: Corner,
    pub(crate) rival: Corner,
    /// The dimensions in which costs are divided by the selectivity.
    divided: Corner,
}

impl Anchors {
    pub(crate) fn both_at(corner: Corner) -> Self {
        Self { plan: corner, rival: corner, divided: Corner::BOTTOM }
    }

    /// In each dimension, the choice under which the plan's own cost varies less.
    pub(crate) fn of_box<O: Optimizer>(optimizer: &O, plan: &O::Plan, cube: &Cube) -> Self {
        let mut anchors = Self { plan: Corner::TOP, ..Self::both_at(Corner::BOTTOM) };
        if optimizer.shape() != CostShape::Multilinear {
            return anchors;
        }
        let cost = |corner: Corner| optimizer.cost_bound(plan, cube, &cube.corner(corner));
        let top = cost(Corner::TOP);
        for i in cube.open() {
            let left = cost(Corner::TOP.flipped(i)) / top;
            if cube.lower[i] == 0.0 && left == 0.0 {
                // The plan's quotient is constant, so the upper bound serves for both.
                anchors.rival = anchors.rival.flipped(i);
            } else if left * left < cube.lower[i] / cube.upper[i] {
                let Self { plan, rival, divided } = anchors;
                anchors = Self {
                    plan: plan.flipped(i),
                    rival: rival.flipped(i),
                    divided: divided.flipped(i),
                };
            }
        }
        anchors
    }

    /// What makes a cost at `at` comparable with one at `reference`.
    pub(crate) fn scale(self, reference: &Selectivities, at: &Selectivities) -> f64 {
        if self.divided == Corner::BOTTOM {
            return 1.0;
        }
        (0..at.len()).filter(|&i| self.divided.is_upper(i)).map(|i| reference[i] / at[i]).product()
    }
}
