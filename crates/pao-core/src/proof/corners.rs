//! The exact worst ratio of a plan over a box, for multilinear costs.
//!
//! For any rival q and any r, Cost(p) − r · Cost(q) is linear (or convex) in each selectivity, so
//! it peaks at a corner. The worst ratio is therefore the largest Cost(p, c) / Optimum(c) over the
//! corners c.
//!
//! Most corners need no optimizer call. The optimum is monotone, so it is no lower at a corner
//! above a known one. It is also concave and non-negative in each selectivity, so scaling one
//! selectivity down scales the optimum down by at most as much. Each call thus gives a floor at
//! every corner, and only corners whose floor leaves room for a new worst ratio are optimized.

use crate::cube::Corner;
use crate::numbers::{ROUNDING, ratio};
use crate::optimizer::Metered;
use crate::{Cube, Optimizer, Selectivities};

/// The most selectivity vectors handed to the optimizer at once.
const MAX_BATCH: usize = 8192;

/// What is known of the optimum at the corners of one box. It serves any number of plans.
pub(crate) struct Optima<'a> {
    cube: &'a Cube,
    open: Vec<usize>,
    /// A bound from below at each corner, indexed by one bit for each open dimension.
    floor: Vec<f64>,
    optimized: Vec<bool>,
    calls: usize,
}

pub(crate) struct Proof {
    /// A bound over the whole box. It is exact unless the proof was cut short.
    pub(crate) ratio: f64,
    /// The worst corner that was optimized.
    pub(crate) worst: Corner,
}

impl<'a> Optima<'a> {
    pub(crate) fn new(cube: &'a Cube) -> Self {
        let open = cube.open();
        let corners = 1 << open.len();
        Self { cube, open, floor: vec![0.0; corners], optimized: vec![false; corners], calls: 0 }
    }

    /// Bounds the ratio of `plan`, trying `suspects` first. Gives up once a corner is above
    /// `limit`, or when the optimizer calls run out.
    pub(crate) fn prove<O: Optimizer>(
        &mut self,
        optimizer: &mut Metered<O>,
        plan: &O::Plan,
        suspects: &[Corner],
        limit: f64,
    ) -> Proof {
        let mut at = self.cube.lower.clone();
        let costs: Vec<f64> = (0..self.floor.len())
            .map(|index| {
                self.cube.write_corner(self.corner(index), &mut at);
                optimizer.inner.cost_bound(plan, self.cube, &at)
            })
            .collect();
        let mut batch: Vec<usize> = Vec::new();
        for &corner in [Corner::BOTTOM].iter().chain(suspects) {
            let index = self.index(corner);
            if !self.optimized[index] && !batch.contains(&index) {
                batch.push(index);
            }
        }
        loop {
            batch.truncate(usize::try_from(optimizer.left()).unwrap_or(usize::MAX));
            self.optimize(optimizer, &batch);
            let ratio_at = |index: usize| ratio(costs[index], self.floor[index]);
            let (mut seen, mut worst) = (1.0, 0);
            for index in (0..costs.len()).filter(|&index| self.optimized[index]) {
                if ratio_at(index) > seen {
                    (seen, worst) = (ratio_at(index), index);
                }
            }
            let mut bound = seen;
            let mut doubtful: Vec<(f64, usize)> = Vec::new();
            for index in (0..costs.len()).filter(|&index| !self.optimized[index]) {
                let at_most = ratio_at(index);
                if at_most > seen * (1.0 + ROUNDING / 8.0) {
                    bound = bound.max(at_most);
                    doubtful.push((at_most, index));
                }
            }
            if doubtful.is_empty() || seen > limit || optimizer.left() == 0 {
                return Proof { ratio: bound, worst: self.corner(worst) };
            }
            // Growing batches keep the passes over all corners few.
            let size = (self.calls / 3).clamp(4, MAX_BATCH).min(doubtful.len());
            let worst_first =
                |a: &(f64, usize), b: &(f64, usize)| b.0.total_cmp(&a.0).then(b.1.cmp(&a.1));
            doubtful.select_nth_unstable_by(size - 1, worst_first);
            doubtful[..size].sort_unstable_by(worst_first);
            batch = doubtful[..size].iter().map(|&(_, index)| index).collect();
        }
    }

    fn optimize<O: Optimizer>(&mut self, optimizer: &mut Metered<O>, batch: &[usize]) {
        if batch.is_empty() {
            return;
        }
        let points: Vec<Selectivities> =
            batch.iter().map(|&index| self.cube.corner(self.corner(index))).collect();
        for (&index, cost) in batch.iter().zip(optimizer.best_costs(&points)) {
            // A failed call says nothing beyond the floor that other corners give.
            if cost.is_finite() && cost >= 0.0 {
                self.floor[index] = cost;
            }
            self.optimized[index] = true;
        }
        self.calls += batch.len();
        self.spread_floors();
    }

    /// Carries the floors along one dimension after the other, which reaches every corner.
    fn spread_floors(&mut self) {
        for (bit, &i) in self.open.iter().enumerate() {
            let shrink = self.cube.lower[i] / self.cube.upper[i];
            for block in self.floor.chunks_exact_mut(2 << bit) {
                let (lower, upper) = block.split_at_mut(1 << bit);
                for (low, high) in lower.iter_mut().zip(upper) {
                    (*low, *high) = (low.max(*high * shrink), high.max(*low));
                }
            }
        }
    }

    fn corner(&self, index: usize) -> Corner {
        let bits = self.open.iter().enumerate();
        Corner(bits.map(|(bit, &i)| (index as u64 >> bit & 1) << i).sum())
    }

    fn index(&self, corner: Corner) -> usize {
        self.open.iter().enumerate().map(|(bit, &i)| usize::from(corner.is_upper(i)) << bit).sum()
    }
}
