//! The optimizer of one query, as the core sees it.

use std::sync::Arc;

use pao_core::{CostShape, Cube, Optimizer, Selectivities};
use pao_cost::{CostModel, Join, Weights};

use crate::pairs::Topology;
use crate::plan::{Kind, Node, apply_filters};
use crate::replay::{Best, OutputOnly, Pricing, Sheet};
use crate::steps::Steps;
use crate::{Error, Plan, PlanSpace, Query};

/// Points optimized side by side, in vector registers.
const LANES: usize = 4;

/// The exact optimizer of one query under one cost model. Clones share the search space.
///
/// A vector of selectivities has one entry, from 0 to 1, for each of [`Query::unknowns`]. With
/// any other length every cost is NaN, which no run certifies.
#[derive(Debug, Clone)]
pub struct JoinOptimizer {
    search: Arc<Search>,
    single: Sheet<1>,
    wide: Sheet<LANES>,
}

#[derive(Debug)]
struct Search {
    query: Query,
    model: Box<dyn CostModel>,
    weights: Option<Weights>,
    topology: Topology,
    steps: Steps,
    unknowns: usize,
}

/// Runs `$body` with the quickest form of the model's prices, so that each gets a loop of its own.
macro_rules! with_pricing {
    ($search:expr, |$pricing:ident| $body:expr) => {
        match $search.weights {
            Some(weights) if weights.build() == 0.0 && weights.probe() == 0.0 => {
                let $pricing = OutputOnly(weights);
                $body
            }
            Some($pricing) => $body,
            None => {
                let $pricing: &dyn CostModel = &*$search.model;
                $body
            }
        }
    };
}

impl JoinOptimizer {
    /// Enumerates the search space. A query of more than [`MAX_STEPS`](crate::MAX_STEPS) steps is
    /// refused before any memory is taken: a heuristic optimum would make certificates false.
    pub fn new(
        query: Query,
        model: impl CostModel + 'static,
        space: PlanSpace,
    ) -> Result<Self, Error> {
        let topology = Topology::new(&query, space);
        let search = Search {
            steps: Steps::new(&query, &topology)?,
            unknowns: query.unknowns().count(),
            weights: model.weights(),
            model: Box::new(model),
            topology,
            query,
        };
        Ok(Self { search: Arc::new(search), single: Sheet::default(), wide: Sheet::default() })
    }

    /// The query.
    pub fn query(&self) -> &Query {
        &self.search.query
    }

    /// The plans among which it chooses.
    pub fn plan_space(&self) -> PlanSpace {
        self.search.topology.space
    }

    /// The pairs of table sets that may be joined. Time and memory grow with this number.
    pub fn pairs(&self) -> usize {
        self.search.steps.pairs
    }

    pub(crate) fn model(&self) -> &dyn CostModel {
        &*self.search.model
    }

    pub(crate) fn topology(&self) -> &Topology {
        &self.search.topology
    }

    pub(crate) fn is_symmetric(&self) -> bool {
        self.search.is_symmetric()
    }

    pub(crate) fn point<'a>(&self, at: &'a Selectivities) -> Option<&'a [f64]> {
        (at.len() == self.search.unknowns).then(|| at.as_slice())
    }
}

impl Optimizer for JoinOptimizer {
    type Plan = Plan;

    fn best_plan(&mut self, at: &Selectivities) -> Plan {
        let at = self.point(at).unwrap_or(&[0.5; pao_core::MAX_UNKNOWNS]);
        let search = &*self.search;
        let mut nodes =
            Vec::with_capacity(2 * search.query.tables().len() + search.query.costly.len());
        with_pricing!(search, |pricing| {
            self.single.fill(&search.steps, pricing, [at]);
            search.trace(&self.single, pricing, search.steps.states.len() as u32 - 1, &mut nodes);
        });
        Plan::new(nodes, &search.query, search.weights)
    }

    fn cost(&self, plan: &Plan, at: &Selectivities) -> f64 {
        self.point(at).map_or(f64::NAN, |at| self.search.cost(plan, at))
    }

    fn shape(&self) -> CostShape {
        if self.search.weights.is_some() { CostShape::Multilinear } else { CostShape::Monotone }
    }

    fn best_costs(&mut self, points: &[Selectivities]) -> Vec<f64> {
        if points.iter().any(|at| self.point(at).is_none()) {
            return vec![f64::NAN; points.len()];
        }
        let steps = &self.search.steps;
        let mut costs = Vec::with_capacity(points.len() + LANES);
        with_pricing!(self.search, |pricing| {
            for group in points.chunks(LANES) {
                if let [at] = group {
                    costs.extend(self.single.fill(steps, pricing, [at.as_slice()]));
                } else {
                    let lanes = std::array::from_fn(|k| group[k.min(group.len() - 1)].as_slice());
                    costs.extend(self.wide.fill(steps, pricing, lanes));
                }
            }
        });
        costs.truncate(points.len());
        costs
    }

    fn cost_bound(&self, plan: &Plan, cube: &Cube, at: &Selectivities) -> f64 {
        match self.point(at) {
            Some(at) if self.search.weights.is_some() && cube.lower().len() == at.len() => {
                plan.linear_bound(cube, at)
            }
            _ => self.cost(plan, at),
        }
    }

    fn slope(&self, plan: &Plan, at: &Selectivities, direction: &Selectivities) -> f64 {
        let Some(at) = self.point(at) else { return f64::NAN };
        let gradient = pao_cost::gradient(|at| self.search.cost(plan, at), at);
        gradient.iter().zip(direction).map(|(partial, along)| partial * along).sum()
    }
}

impl Search {
    fn is_symmetric(&self) -> bool {
        self.weights.is_some_and(|weights| weights.build() == weights.probe())
    }

    fn cost(&self, plan: &Plan, at: &[f64]) -> f64 {
        if self.weights.is_some() {
            return plan.sum(at);
        }
        plan.nodes.iter().fold(plan.sum(at), |sum, node| {
            let Kind::Join { build, probe } = node.kind else { return sum };
            let [build, probe] = [build, probe].map(|input| plan.nodes[input].rows.at(at));
            let join = Join::new(build, probe, node.rows.at(at));
            sum + self.model.join_cost(join.with_last(node.tables == self.query.all_tables()))
        })
    }

    /// Appends the cheapest way to `state`, and returns the position of its root.
    fn trace(
        &self,
        sheet: &Sheet<1>,
        pricing: impl Pricing,
        state: u32,
        nodes: &mut Vec<Node>,
    ) -> usize {
        let set = &self.steps.sets[self.steps.states[state as usize].set as usize];
        let first = nodes.len();
        let kind = match sheet.best_step(&self.steps, pricing, state) {
            Best::Scan => Kind::Scan { table: set.tables.ilog2() as usize },
            Best::Filter(filter) => Kind::Filter {
                predicate: self.steps.tariffs[filter.tariff as usize].predicate,
                input: self.trace(sheet, pricing, filter.input, nodes),
            },
            Best::Join([a, b]) => {
                let last = set.tables == self.query.all_tables();
                let price = |build: u32, probe: u32| {
                    let join = Join::new(sheet.rows(build), sheet.rows(probe), sheet.rows(state));
                    (self.model.join_cost(join.with_last(last)), sheet.rows(build))
                };
                // Where sides do not matter, one fixed order makes equal plans compare equal.
                let swap = !self.is_symmetric() && price(b, a) < price(a, b);
                let [a, b] = [a, b].map(|input| self.trace(sheet, pricing, input, nodes));
                if swap {
                    Kind::Join { build: b, probe: a }
                } else {
                    Kind::Join { build: a, probe: b }
                }
            }
        };
        nodes.push(Node::new(kind, set.tables, set.rows));
        apply_filters(&self.query, &mut nodes[first..]);
        nodes.len() - 1
    }
}
