//! Which plan is best where, as one or two unknowns vary and the others stay fixed.
//!
//! The optimizer is called on a coarse grid. The cells between its points go to the cheapest of
//! the plans found around them, as pricing a plan is far quicker than finding one.

use pao_core::{Optimizer, Selectivities};
use pao_optimizer::{JoinOptimizer, Plan};

use super::axis::Axis;
use super::block::Block;

pub(super) struct Regions {
    /// The unknowns that vary, with their axes: x, and y if there are two.
    pub(super) axes: Vec<(usize, Axis)>,
    /// Where the others are held.
    pub(super) fixed: Selectivities,
    /// The chosen plan comes first.
    pub(super) plans: Vec<Plan>,
    /// The rows of cells, from the top.
    pub(super) rows: Vec<Vec<Cell>>,
    /// The points at which the optimizer was called.
    pub(super) points: usize,
}

#[derive(Clone, Copy)]
pub(super) struct Cell {
    /// A position among the plans.
    pub(super) best: usize,
    /// Whether the chosen plan costs more than alpha × the best.
    pub(super) is_unsafe: bool,
}

/// The cells along an axis.
pub(super) const CELLS: usize = 200;
/// Costs this close count as equal, and the plan that was found first keeps the cell.
const TIE: f64 = 1.0 + 1e-9;
/// Where one join dwarfs the rest, rivals win by amounts that nobody would notice.
const AS_GOOD: f64 = 1.001;

impl Regions {
    /// The block must have an unknown.
    pub(super) fn new(block: &Block, effort: u64) -> Self {
        let mut optimizer = block.optimizer.clone();
        let unknowns = &block.certificate.unknowns;
        // Holding a selectivity at 0 would make all plans above it free, and so equal.
        let fixed =
            (unknowns.iter()).map(|u| if u.estimate > 0.0 { u.estimate } else { u.upper / 2.0 });
        let fixed = Selectivities::from_iterator(unknowns.len(), fixed);
        let axes = most_telling(block, &mut optimizer, &fixed);
        let calls = effort / block.steps_of_a_call();
        let side = if axes.len() == 2 { calls.isqrt().min(41) } else { calls.min(CELLS as u64) };
        let plans = vec![block.outcome.plan().clone()];
        let mut regions = Self { axes, fixed, plans, rows: Vec::new(), points: 0 };
        let found = regions.search(&mut optimizer, side.max(3) as usize);
        regions.points = found.iter().map(Vec::len).sum();
        regions.rows = regions.fill(&optimizer, &found, block.certificate.alpha);
        regions
    }

    /// The best plan at each point of a grid from the first cell to the last, by y and then by x.
    fn search(&mut self, optimizer: &mut JoinOptimizer, side: usize) -> Vec<Vec<usize>> {
        let cell = |i: usize| (i * (CELLS - 1)) as f64 / (side - 1) as f64;
        let mut found = vec![vec![0; side]; if self.axes.len() == 2 { side } else { 1 }];
        for (y, row) in found.iter_mut().enumerate() {
            for (x, best) in row.iter_mut().enumerate() {
                let at = self.point([cell(x), cell(y)]);
                let plan = optimizer.best_plan(&at);
                let least = optimizer.cost(&plan, &at);
                let is_as_good =
                    |old: &Plan| *old == plan || optimizer.cost(old, &at) <= least * TIE;
                *best = self.plans.iter().position(is_as_good).unwrap_or(self.plans.len());
                if *best == self.plans.len() {
                    self.plans.push(plan);
                }
            }
        }
        found
    }

    fn fill(&self, optimizer: &JoinOptimizer, found: &[Vec<usize>], alpha: f64) -> Vec<Vec<Cell>> {
        let around = |cell: usize, points: usize| {
            let before = cell * (points - 1) / (CELLS - 1);
            before.saturating_sub(1)..points.min(before + 3)
        };
        let cell = |x: usize, y: usize| {
            let at = self.point([x as f64, y as f64]);
            let rows = &found[around(y, found.len())];
            let mut rivals: Vec<usize> =
                rows.iter().flat_map(|row| &row[around(x, row.len())]).copied().collect();
            rivals.sort_unstable();
            rivals.dedup();
            let own = optimizer.cost(&self.plans[0], &at);
            let (mut best, mut least) = (0, own);
            for rival in rivals {
                let cost = optimizer.cost(&self.plans[rival], &at);
                if cost * TIE < least {
                    (best, least) = (rival, cost);
                }
            }
            let is_unsafe = own > alpha * least;
            Cell { best: if own <= least * AS_GOOD && !is_unsafe { 0 } else { best }, is_unsafe }
        };
        let height = if self.axes.len() == 2 { CELLS } else { 1 };
        (0..height).rev().map(|y| (0..CELLS).map(|x| cell(x, y)).collect()).collect()
    }

    /// The selectivities in the middle of a cell.
    fn point(&self, cell: [f64; 2]) -> Selectivities {
        let mut at = self.fixed.clone();
        for ((unknown, axis), cell) in self.axes.iter().zip(cell) {
            at[*unknown] = middle(axis, cell);
        }
        at
    }
}

/// The two unknowns that could each hurt the chosen plan most. Where that is a tie, those that
/// took the most samples.
fn most_telling(
    block: &Block,
    optimizer: &mut JoinOptimizer,
    fixed: &Selectivities,
) -> Vec<(usize, Axis)> {
    let unknowns = &block.certificate.unknowns;
    let mut axes: Vec<(usize, Axis)> =
        unknowns.iter().map(|u| Axis::selectivity(u.lower, u.upper)).enumerate().collect();
    // Along one selectivity, a plan is furthest from the optimum at one of the ends.
    let ends: Vec<Selectivities> = (axes.iter())
        .flat_map(|(unknown, axis)| {
            [0, CELLS - 1].map(|cell| {
                let mut at = fixed.clone();
                at[*unknown] = middle(axis, cell as f64);
                at
            })
        })
        .collect();
    let optima = optimizer.best_costs(&ends);
    let ratio = |end: usize| optimizer.cost(block.outcome.plan(), &ends[end]) / optima[end];
    let harm = |unknown: usize| TIE.max(ratio(2 * unknown)).max(ratio(2 * unknown + 1));
    axes.sort_by(|&(a, _), &(b, _)| {
        harm(b).total_cmp(&harm(a)).then(unknowns[b].samples.cmp(&unknowns[a].samples))
    });
    axes.truncate(2);
    axes.sort_by_key(|&(unknown, _)| unknown);
    axes
}

fn middle(axis: &Axis, cell: f64) -> f64 {
    axis.value((cell + 0.5) / CELLS as f64)
}
