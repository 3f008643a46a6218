//! Ordering the joins of one block, and placing its cheap calls, with the paper's optimizer.

mod joins;
mod model;
mod tree;

use datafusion::common::{DataFusionError, Result};
use datafusion::logical_expr::LogicalPlan;
use pao_core::{Optimizer, Selectivities};
use pao_optimizer::{JoinOptimizer, PlanNode, PlanSpace, Predicate, Query};

use crate::calls::callees;
use crate::engine::Engine;
use crate::graph::{Condition, Graph};
use crate::measure::{Extent, Profile, Questions, first_look, try_out};
use crate::report::Watched;
use joins::Joins;
pub use model::Block;
use model::LEAST_PRICE;
pub(crate) use model::{Model, Tools};

/// A block with its joins in order.
pub(crate) struct Ordered {
    pub(crate) plan: LogicalPlan,
    pub(crate) model: Model,
    /// Its steps, if every number behind them was measured.
    pub(crate) watched: Option<Watched>,
    pub(crate) notes: Vec<String>,
    /// The rows of its largest step, and those of all its tables together.
    pub(crate) rows: [f64; 2],
}

pub(crate) async fn order(tools: Tools<'_>, mut graph: Graph) -> Result<Ordered> {
    let engine = tools.engine;
    let extent = if graph.tables.len() == 1 { Extent::Start } else { Extent::Size };
    let mut profiles = Vec::new();
    for table in 0..graph.tables.len() {
        let mut questions = Questions::new(tools.seed.wrapping_add((table as u64) << 48));
        Joins::ask(&graph, table, &mut questions);
        graph
            .costly
            .iter()
            .for_each(|own| joins::ask_for_trial(&graph, table, own, &mut questions));
        profiles.push(first_look(engine, &mut graph.tables[table].plan, &questions, extent).await?);
        if !profiles[table].is_complete() {
            try_out(engine, &graph, table).await?;
        }
    }
    let has_choice = graph.tables.len() > 2 || !graph.costly.is_empty();
    let last = if has_choice { graph.take_fallible() } else { Vec::new() };
    let reason = "runs last, outside any certificate: it may fail on rows that other conditions keep from it.";
    let mut notes: Vec<_> =
        last.iter().map(|condition| format!("{} {reason}", condition.name)).collect();

    let joins = Joins::measured(engine, &graph, &profiles)?;
    let (tables, mut predicates) = joins.describe(&graph);
    predicates
        .extend(graph.costly.iter().map(|own| cheap_predicate(engine, &graph, own, &profiles)));
    let mut optimizer = Query::new(tables, predicates)
        .and_then(|query| JoinOptimizer::new(query, tools.cost_model, PlanSpace::Bushy))
        .map_err(|error| DataFusionError::External(error.into()))?;
    let at = Selectivities::zeros(0);
    let best = optimizer.best_plan(&at);
    let best = optimizer.explain(&best, &at);
    let outline = tree::outline(&best);
    let is_measured = if !graph.costly.is_empty() || !profiles.iter().all(Profile::is_complete) {
        notes.push(format!(
            "The plan {outline} was chosen from estimates and is not certified: measuring would take \
             more time than it could gain."
        ));
        false
    } else if let Some(condition) = joins.guess() {
        notes.push(format!("The share of rows that meet {condition} is a guess."));
        notes.push(format!("The plan {outline} is therefore not certified."));
        false
    } else {
        true
    };
    let tree = tree::pinned(&graph, &best, is_measured);
    Ok(Ordered {
        plan: graph.finish(&tree, &last)?,
        watched: is_measured.then(|| tree::watched(&best, &tree)),
        notes,
        rows: [most_rows(&best), joins.rows.iter().sum()],
        model: Model::new(&graph, Some((optimizer.query().clone(), best)), is_measured),
    })
}

/// A condition with cheap calls, with the share of the sampled rows that meet it.
fn cheap_predicate(
    engine: &Engine,
    graph: &Graph,
    condition: &Condition,
    profiles: &[Profile],
) -> Predicate {
    let selectivity = joins::trial(engine, condition, profiles).unwrap_or(joins::UNTRIED);
    let price: f64 = callees(&condition.expr).iter().filter_map(|callee| callee.price()).sum();
    joins::predicate(graph, condition.name.clone(), condition.tables)
        .with_selectivity(selectivity)
        .with_cost(price.max(LEAST_PRICE))
}

fn most_rows(plan: &PlanNode) -> f64 {
    plan.inputs().into_iter().map(most_rows).fold(plan.rows(), f64::max)
}
