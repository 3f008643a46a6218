//! The calls of pao's plan beside those of the server's own, and which of them to memoize.

use pao_core::{Alpha, Outcome, Selectivities};
use pao_optimizer::{JoinOptimizer, Plan};

use crate::block::{Graph, is_subset};
use crate::error::Stop;
use crate::measure::{Measurer, Size};
use crate::model::{Placement, function_cost, memoizing_pays, most_calls, thins};

/// Without a certificate, a rewrite must promise at least this factor.
const LEAST_GAIN: f64 = 1.05;

/// The most unknowns for which all corners of the box are visited.
const MOST_UNKNOWNS: usize = 12;

/// The costly conditions of one plan, each with what reaches it when no function has run.
pub(crate) struct Calls(Vec<Step>);

struct Step {
    placement: Placement,
    price: f64,
    size: Size,
    is_memoized: bool,
    /// The conditions that keep or drop whole keys of this one.
    thinners: Vec<usize>,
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
    /// The calls of a plan that memoizes nothing.
    pub(crate) async fn plain(
        graph: &Graph,
        measurer: &mut Measurer<'_>,
        placements: &[Placement],
    ) -> Result<Self, Stop> {
        let mut steps = Vec::new();
        for &placement in placements {
            let size = measurer.size(graph, placement.units, &[]).await?;
            steps.push(Step::new(graph, placement, size));
        }
        Ok(Self(steps))
    }

    /// Remembers answers where that pays at the estimates, and wherever the certificate counts on
    /// it somewhere in its box.
    pub(crate) async fn memoizing(
        graph: &Graph,
        measurer: &mut Measurer<'_>,
        placements: &[Placement],
        outcome: &Outcome<Plan>,
    ) -> Result<Self, Stop> {
        let (mut calls, estimates) = (Self(Vec::new()), estimates(outcome));
        for (position, &placement) in placements.iter().enumerate() {
            let (number, costly) = (placement.costly, &graph.costly[placement.costly]);
            let population = measurer.population(graph, number).await?;
            let mut size = measurer.size(graph, placement.units, &costly.keys).await?;
            let mut step = Step::new(graph, placement, size);
            if let Some(most) = most_calls(costly, population) {
                size.distinct = size.distinct.min(population.distinct);
                let thinners =
                    (0..graph.costly.len()).filter(|&q| thins(graph, q, number, population));
                step = Step { size, thinners: thinners.collect(), ..step };
                let [_, likely] = calls.shares(position, &step, &estimates);
                let [_, highest] = calls.shares(position, &step, outcome.cube().upper());
                let likely = likely.max(f64::EPSILON);
                // A join that was not counted may repeat each row any number of times, and columns
                // may have far fewer combinations than they could.
                let may_repeat = placement.units != costly.units
                    || costly.keys.len() > 1 && memoizing_pays(1.0, 0.9, step.price);
                step.is_memoized = size.rows * highest > most
                    || !size.is_exact && may_repeat
                    || memoizing_pays(size.rows * likely, step.distinct(likely), step.price);
            }
            calls.0.push(step);
        }
        Ok(calls)
    }

    /// The costly conditions whose answers are memoized.
    pub(crate) fn memoized(&self) -> Vec<usize> {
        self.0.iter().filter(|step| step.is_memoized).map(|step| step.placement.costly).collect()
    }

    pub(crate) fn cost(&self, at: &Selectivities) -> f64 {
        self.costs(at).iter().sum()
    }

    /// The price of each condition's calls.
    pub(crate) fn costs(&self, at: &Selectivities) -> Vec<f64> {
        let mut costs = vec![0.0; self.0.len()];
        for (position, step) in self.0.iter().enumerate() {
            let [keys, rows] = self.shares(position, step, at);
            let calls = if step.is_memoized { step.distinct(rows) } else { step.size.rows * rows };
            costs[step.placement.costly] = step.price * keys * calls;
        }
        costs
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

    /// The shares that the steps before this position leave to a step: of its keys, by dropping
    /// whole ones, and of the rows of those.
    fn shares(&self, position: usize, step: &Step, at: &Selectivities) -> [f64; 2] {
        [true, false].map(|thins| {
            (self.0[..position].iter().map(|earlier| earlier.placement))
                .filter(|earlier| is_subset(earlier.units, step.placement.units))
                .filter(|earlier| step.thinners.contains(&earlier.costly) == thins)
                .map(|earlier| at[earlier.costly])
                .product()
        })
    }
}

impl Step {
    fn new(graph: &Graph, placement: Placement, size: Size) -> Self {
        let price = graph.costly[placement.costly].price.value;
        Self { placement, price, size, is_memoized: false, thinners: Vec::new() }
    }

    /// The keys that are expected to be left when this share of the rows is.
    fn distinct(&self, share: f64) -> f64 {
        let Size { rows, distinct, .. } = self.size;
        if distinct > 0.0 { distinct * (1.0 - (1.0 - share).powf(rows / distinct)) } else { 0.0 }
    }
}
