//! A block that has been planned, in the terms of the paper's model.
//!
//! Calls that are made by demand come after all joins, in the order of their stages. The samples
//! that chose that order also give each of their conditions an interval.

use pao_core::{
    Anytime, CostShape, Cube, MAX_EXACT_UNKNOWNS, Optimizer, Outcome, Run, Selectivities, Settings,
    Unknown,
};
use pao_optimizer::{JoinOptimizer, Op, Plan, PlanNode, PlanSpace, Predicate, Query, Table};

use crate::bill::Stage;
use crate::engine::Engine;
use crate::graph::{Graph, members};

/// The optimizer places only conditions whose price is above 0.
pub(super) const LEAST_PRICE: f64 = 1e-3;

/// One block of inner joins and filters, as the paper's cost model sees it.
///
/// Its guarantee is about that model, which takes conditions to be independent. What the calls of a
/// query really cost is the subject of its [`Bill`](crate::Bill).
#[derive(Debug, Clone)]
pub struct Block {
    optimizer: JoinOptimizer,
    outcome: Outcome<Plan>,
}

impl Block {
    /// The optimizer, whose query holds the measured rows, selectivities and prices.
    pub fn optimizer(&self) -> &JoinOptimizer {
        &self.optimizer
    }

    /// The plan that runs, its samples and its guarantee.
    pub fn outcome(&self) -> &Outcome<Plan> {
        &self.outcome
    }
}

/// What a block is planned with.
#[derive(Clone, Copy)]
pub(crate) struct Tools<'a> {
    pub(crate) engine: &'a Engine,
    pub(crate) settings: &'a Settings,
    pub(crate) cost_model: pao_cost::Model,
    pub(crate) seed: u64,
}

#[derive(Debug, Clone)]
pub(crate) struct Model {
    /// The joins and their plan. A lone table is not measured.
    joins: Option<(Query, PlanNode)>,
    is_measured: bool,
    /// The name and the tables of each condition whose calls are made by demand.
    conditions: Vec<(String, Vec<String>)>,
}

impl Model {
    pub(crate) fn new(graph: &Graph, joins: Option<(Query, PlanNode)>, is_measured: bool) -> Self {
        let names =
            |tables| members(tables).map(|table| graph.tables[table].name.clone()).collect();
        let conditions = graph.unplaced.iter().map(|own| (own.name.clone(), names(own.tables)));
        Self { joins, is_measured, conditions: conditions.collect() }
    }

    /// `None` if the model has nothing to say of the block.
    pub(crate) fn block(&self, tools: Tools, stages: &[Stage]) -> Option<Block> {
        if self.conditions.len() > MAX_EXACT_UNKNOWNS / 2
            || self.conditions.is_empty() && !self.is_measured
        {
            return None;
        }
        let (mut filters, mut unknowns, mut places) = (Vec::new(), Vec::new(), Vec::new());
        for (name, tables) in &self.merged(stages) {
            let own: Vec<_> = stages.iter().filter(|stage| name.contains(stage.label())).collect();
            let price =
                own.iter().map(|stage| stage.price().unwrap_or(0.0)).sum::<f64>().max(LEAST_PRICE);
            let arguments = own.iter().filter_map(|stage| stage.arguments()).max();
            let mut unknown = Unknown::new(name).with_sample_cost(price);
            if let ([only], Some(arguments)) = (&own[..], arguments) {
                unknown = unknown.with_population(arguments).with_observed(only.selectivity);
            }
            let filter = Predicate::new(name, tables).with_cost(price);
            filters.push(
                arguments
                    .into_iter()
                    .fold(filter, |f, count| f.with_distinct_arguments(count as f64)),
            );
            unknowns.push(unknown);
            places.push((
                stages.iter().position(|stage| name.contains(stage.label()))?,
                name.clone(),
            ));
        }
        let (tables, free, mut tree) = match &self.joins {
            Some((query, tree)) => {
                (query.tables().to_vec(), query.predicates().to_vec(), tree.clone())
            }
            None => {
                let table = self.conditions.first()?.1.first()?.clone();
                let rows =
                    filters.iter().filter_map(Predicate::distinct_arguments).fold(1.0, f64::max);
                let scan = PlanNode::new(Op::Scan { table: table.clone(), predicates: Vec::new() });
                (vec![Table::new(table, rows)], Vec::new(), scan)
            }
        };
        places.sort();
        for (_, name) in places {
            tree = PlanNode::new(Op::Filter { predicate: name, input: Box::new(tree) });
        }
        let query = Query::new(tables, [free, filters].concat()).ok()?;
        let optimizer = JoinOptimizer::new(query, tools.cost_model, PlanSpace::Bushy).ok()?;
        let settings = tools.settings.clone();
        let outcome = match unknowns.is_empty() {
            true => Run::new(optimizer.clone(), unknowns, settings).ok()?.finish(),
            false => {
                let given =
                    Given { plan: optimizer.plan_of(&tree).ok()?, exact: optimizer.clone() };
                Run::new(given, unknowns, settings.with_method(Anytime::default())).ok()?.give_up()
            }
        };
        Some(Block { optimizer, outcome })
    }

    /// One condition for those that test the same answers, as `f(x) > 1 AND f(x) < 5` do.
    fn merged(&self, stages: &[Stage]) -> Vec<(String, Vec<String>)> {
        let calls =
            |name: &str| stages.iter().map(|s| name.contains(s.label())).collect::<Vec<_>>();
        let mut merged: Vec<(String, Vec<String>)> = Vec::new();
        for (name, tables) in &self.conditions {
            match merged
                .iter_mut()
                .find(|(other, own)| own == tables && calls(other) == calls(name))
            {
                Some((other, _)) => *other = format!("{other} AND {name}"),
                None => merged.push((name.clone(), tables.clone())),
            }
        }
        merged
    }
}

/// The exact optimizer, except that it always proposes one plan. Proofs at the corners compare with
/// [`Optimizer::best_costs`], which stays exact.
struct Given {
    exact: JoinOptimizer,
    plan: Plan,
}

impl Optimizer for Given {
    type Plan = Plan;

    fn best_plan(&mut self, _: &Selectivities) -> Plan {
        self.plan.clone()
    }

    fn cost(&self, plan: &Plan, at: &Selectivities) -> f64 {
        self.exact.cost(plan, at)
    }

    fn shape(&self) -> CostShape {
        self.exact.shape()
    }

    fn best_costs(&mut self, points: &[Selectivities]) -> Vec<f64> {
        self.exact.best_costs(points)
    }

    fn cost_bound(&self, plan: &Plan, cube: &Cube, at: &Selectivities) -> f64 {
        self.exact.cost_bound(plan, cube, at)
    }
}
