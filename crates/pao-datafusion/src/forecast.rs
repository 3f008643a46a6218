//! The calls that executing a query would still make.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{JoinType, Result, ScalarValue};
use datafusion::logical_expr::{Expr, FetchType, LogicalPlan, LogicalPlanBuilder, SkipType, Sort};

use crate::calls::{Callee, Site, has_calls, is_volatile, sites};
use crate::effects::Effects;
use crate::engine::Engine;
use crate::exec::Marker;
use crate::measure::{Group, Questions, profile};

/// Arguments are counted in no more rows than this, as a cross product may have too many.
const MAX_COUNTED_ROWS: usize = 50_000_000;

/// The calls of one function with one set of constant arguments that a run would still make.
///
/// The interval follows from the box of the certificate, and shares its assumptions.
#[derive(Debug, Clone)]
pub struct Forecast {
    pub(crate) function: String,
    pub(crate) label: String,
    pub(crate) constants: Vec<Option<ScalarValue>>,
    pub(crate) price: Option<f64>,
    pub(crate) sampled: u64,
    pub(crate) lower: f64,
    pub(crate) estimate: Option<f64>,
    pub(crate) upper: Option<f64>,
}

impl Forecast {
    /// The function's name.
    pub fn function(&self) -> &str {
        &self.function
    }

    /// The name with the constant arguments, as in `ai_filter('Is it sad?', …)`.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// For each argument, its value if it is constant.
    pub fn constants(&self) -> &[Option<ScalarValue>] {
        &self.constants
    }

    /// The price of a call in joined rows, if it was given or measured.
    pub fn price(&self) -> Option<f64> {
        self.price
    }

    /// The calls made so far. The numbers below take their answers to be known.
    pub fn sampled(&self) -> u64 {
        self.sampled
    }

    /// The fewest calls to expect.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// The likely number of calls, if one can be told.
    pub fn estimate(&self) -> Option<f64> {
        self.estimate
    }

    /// The most calls to expect, if a bound is known.
    pub fn upper(&self) -> Option<f64> {
        self.upper
    }
}

/// The calls still to come at one place in the query.
#[derive(Debug)]
pub(crate) struct Expected {
    pub(crate) callee: Arc<Callee>,
    pub(crate) lower: f64,
    pub(crate) estimate: Option<f64>,
    pub(crate) upper: Option<f64>,
}

/// Completes what the blocks expect with the calls in the rest of the final `plan`.
pub(crate) async fn forecast(
    engine: &Engine,
    plan: &LogicalPlan,
    callees: &[Arc<Callee>],
    mut expected: Vec<Expected>,
) -> Result<Vec<Forecast>> {
    let mut others = Vec::new();
    plan.apply_with_subqueries(|node| {
        let found =
            node.expressions().iter().map(Marker::evaluated).flat_map(sites).collect::<Vec<_>>();
        others.extend(found.into_iter().filter(|site| !site.metered).map(|s| (node.clone(), s)));
        Ok(TreeNodeRecursion::Continue)
    })?;
    for (node, site) in others {
        expected.push(expect(engine, &node, site).await?);
    }
    let total = |callee: &Arc<Callee>| {
        let places = || expected.iter().filter(|place| Arc::ptr_eq(&place.callee, callee));
        // Two places may share all their arguments, or none.
        let lower = places().map(|place| place.lower).fold(0.0, f64::max).floor();
        let sum = |part: fn(&Expected) -> Option<f64>| {
            places().try_fold(0.0, |sum, place| Some(sum + part(place)?))
        };
        Forecast {
            function: callee.udf.name().to_owned(),
            label: callee.label.clone(),
            constants: callee.constants.clone(),
            price: callee.price(),
            sampled: callee.calls(),
            lower: if places().count() > 1 {
                (lower - callee.calls() as f64).max(0.0)
            } else {
                lower
            },
            estimate: sum(|place| place.estimate).map(f64::round),
            upper: sum(|place| place.upper).map(f64::ceil),
        }
    };
    Ok(callees.iter().map(total).collect())
}

/// The calls of `site`, which is in an expression of `node` and in no certified block.
async fn expect(engine: &Engine, node: &LogicalPlan, site: Site) -> Result<Expected> {
    let mut expected =
        Expected { callee: Arc::clone(&site.callee), lower: 0.0, estimate: None, upper: None };
    let columns = || site.inputs.iter().flat_map(Expr::column_refs);
    let has_all = |input: &&LogicalPlan| columns().all(|column| input.schema().has_column(column));
    let Some(input) = node.inputs().into_iter().find(has_all) else { return Ok(expected) };
    let [likely_rows, most_rows] = rows(input)?;
    (expected.estimate, expected.upper) = (likely_rows, most_rows);
    // A join calls only for rows that match, and a filter outside a block may stop early.
    let may_skip = matches!(node, LogicalPlan::Filter(_) | LogicalPlan::Join(_));
    if let Some(superset) = superset(input)?
        && !site.inputs.iter().any(is_volatile)
        && let Some((distinct, error)) = count(engine, &superset, &site).await
    {
        let is_exact = superset == *input;
        let estimate = likely_rows.map(|rows| rows.min(distinct));
        expected.estimate = estimate.or(is_exact.then_some(distinct));
        expected.upper = Some(most_rows.unwrap_or(f64::MAX).min(distinct * (1.0 + error)));
        if is_exact && !may_skip && site.is_sure() {
            expected.lower = distinct * (1.0 - error);
        }
    }
    if may_skip {
        expected.estimate = None;
    }
    Ok(expected)
}

/// The distinct arguments of `site` in the rows of `plan`, and the share by which that may be off.
async fn count(engine: &Engine, plan: &LogicalPlan, site: &Site) -> Option<(f64, f64)> {
    let (group, mut questions) = (Group::Arguments(site.inputs.clone()), Questions::default());
    questions.count(group.clone());
    let limited = LogicalPlanBuilder::from(plan.clone());
    let limited = limited.limit(0, Some(MAX_COUNTED_ROWS)).ok()?.build().ok()?;
    let profile = profile(engine, &limited, &questions).await.ok()?;
    let sketch = profile.sketch(&group).ok().filter(|_| profile.seen < MAX_COUNTED_ROWS as u64)?;
    Some((sketch.distinct().min(profile.rows()), sketch.error()))
}

/// The likely and the most rows of a plan, as far as its blocks and limits tell.
fn rows(plan: &LogicalPlan) -> Result<[Option<f64>; 2]> {
    if let LogicalPlan::Filter(filter) = plan
        && let Expr::ScalarFunction(call) = &filter.predicate
        && let Some([_, likely, most]) = Marker::of(&call.func).and_then(|m| m.as_tap()?.expected)
    {
        return Ok([Some(likely), Some(most + 3.0 * most.sqrt())]);
    }
    let limit = match plan {
        LogicalPlan::Aggregate(group) if group.group_expr.is_empty() => return Ok([Some(1.0); 2]),
        LogicalPlan::Aggregate(group) if !matches!(group.group_expr[0], Expr::GroupingSet(_)) => {
            return Ok([None, rows(&group.input)?[1]]);
        }
        LogicalPlan::Limit(limit) => match (limit.get_skip_type()?, limit.get_fetch_type()?) {
            (SkipType::Literal(_), FetchType::Literal(fetch)) => fetch,
            _ => None,
        },
        LogicalPlan::Sort(Sort { fetch, .. }) => *fetch,
        LogicalPlan::Projection(_)
        | LogicalPlan::SubqueryAlias(_)
        | LogicalPlan::Window(_)
        | LogicalPlan::Filter(_) => None,
        _ => return Ok([None; 2]),
    };
    let capped =
        |rows: Option<f64>| rows.into_iter().chain(limit.map(|l| l as f64)).reduce(f64::min);
    Ok(rows(plan.inputs()[0])?.map(capped))
}

/// A plan without calls that gives all rows of `plan` and perhaps more, if there is a plain one.
fn superset(plan: &LogicalPlan) -> Result<Option<LogicalPlan>> {
    let effects = Effects::of(plan)?;
    if effects.volatile.is_some() {
        return Ok(None);
    }
    let is_limit = matches!(plan, LogicalPlan::Limit(_) | LogicalPlan::Sort(_));
    if !effects.calls && !is_limit {
        return Ok(Some(plan.clone()));
    }
    match plan {
        LogicalPlan::Filter(filter) if has_calls(&filter.predicate) => {
            return superset(&filter.input);
        }
        _ if is_limit => return superset(plan.inputs()[0]),
        LogicalPlan::Join(join) if join.join_type == JoinType::Inner => {}
        LogicalPlan::Filter(_) | LogicalPlan::Projection(_) | LogicalPlan::SubqueryAlias(_) => {}
        _ => return Ok(None),
    }
    let relaxed = plan
        .clone()
        .map_children(|input| Ok(Transformed::yes(superset(&input)?.unwrap_or(input))))?;
    let effects = Effects::of(&relaxed.data)?;
    Ok((!effects.calls).then_some(relaxed.data))
}
