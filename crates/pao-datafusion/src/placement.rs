//! Whether calls are made by demand, or inside DataFusion's operators.
//!
//! Demand keeps each distinct argument and its answer. That costs about as much as a few dozen rows
//! of a join, so on large tables a function that costs less is simply called on every row.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::TreeNodeRecursion;
use datafusion::logical_expr::utils::{merge_schema, split_conjunction};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder};
use futures::TryStreamExt;

use crate::answers::{Answers, called_in_place};
use crate::calls::{Callee, callees, children, has_calls, plan_has_calls};
use crate::effects::Effects;
use crate::engine::Engine;
use crate::measure::has_many_rows;
use crate::workarounds::may_fail;

/// A price is measured on at most this many rows.
const TRIAL_ROWS: usize = 1024;

/// Whether all calls of a plan are cheap enough to make on every row. It may time a few.
pub(crate) async fn are_calls_cheap(
    engine: &Engine,
    answers: &Answers,
    plan: &LogicalPlan,
    all: &[Arc<Callee>],
) -> Result<bool> {
    if all.iter().any(|callee| callee.is_expensive()) {
        return Ok(false);
    }
    let (mut scans, mut uses, mut may_need_guards) = (Vec::new(), Vec::new(), false);
    plan.apply_with_subqueries(|node| {
        scans.extend(matches!(node, LogicalPlan::TableScan(_)).then(|| node.clone()));
        let (exprs, schema) = (node.expressions(), merge_schema(&node.inputs()));
        let is_condition = matches!(node, LogicalPlan::Filter(_) | LogicalPlan::Join(_));
        may_need_guards |= is_condition && exprs.iter().any(|expr| may_fail(expr, &schema));
        let parts = exprs.iter().flat_map(scalar_parts).filter(|part| has_calls(part));
        uses.extend(parts.filter_map(|part| Some((part.clone(), source(node, part)?.clone()))));
        Ok(TreeNodeRecursion::Continue)
    })?;
    let mut is_large = false;
    for scan in scans.iter().filter(|_| !may_need_guards) {
        is_large = is_large || has_many_rows(engine, scan).await.unwrap_or(true);
    }
    for (expr, input) in uses.into_iter().filter(|_| is_large) {
        // Whatever fails here fails again if the result needs it.
        time(engine, answers, expr, input).await.ok();
    }
    let is_cheap =
        |callee: &Arc<Callee>| callee.settle_price(false).is_some() && !callee.is_expensive();
    Ok(is_large && all.iter().all(is_cheap))
}

/// The parts of a node's expression that can be evaluated on one row.
fn scalar_parts(expr: &Expr) -> Vec<&Expr> {
    match expr {
        Expr::Alias(alias) => scalar_parts(&alias.expr),
        Expr::AggregateFunction(call) if call.params.filter.is_some() => Vec::new(),
        Expr::AggregateFunction(_) | Expr::WindowFunction(_) | Expr::GroupingSet(_) => {
            children(expr)
        }
        _ => split_conjunction(expr),
    }
}

/// The lowest input without calls that has the columns of an expression.
fn source<'a>(node: &'a LogicalPlan, expr: &Expr) -> Option<&'a LogicalPlan> {
    let has_columns =
        |plan: &&LogicalPlan| expr.column_refs().iter().all(|c| plan.schema().has_column(c));
    let input = node.inputs().into_iter().find(has_columns)?;
    let is_free =
        || !plan_has_calls(input) && Effects::of(input).is_ok_and(|e| e.volatile.is_none());
    // A filter may be there to keep rows from the call.
    let is_lowest = matches!(input, LogicalPlan::Filter(_)) && is_free();
    (!is_lowest).then(|| source(input, expr)).flatten().or_else(|| is_free().then_some(input))
}

/// Evaluates an expression on the first rows of a plan, for as long as its calls want timing.
async fn time(engine: &Engine, answers: &Answers, expr: Expr, input: LogicalPlan) -> Result<()> {
    let callees = callees(&expr);
    let next = || callees.iter().filter_map(|callee| callee.timed_rows()).min();
    if next().is_none() {
        return Ok(());
    }
    let test = engine.expr(&called_in_place(answers, expr)?.data, input.schema())?;
    let first = LogicalPlanBuilder::from(input).limit(0, Some(TRIAL_ROWS))?.build()?;
    let mut batches = engine.run(first, true).await?;
    while let Some(mut batch) = batches.try_next().await? {
        while let Some(rows) =
            next().map(|rows| rows.min(batch.num_rows())).filter(|&rows| rows > 0)
        {
            test.evaluate(&batch.slice(0, rows))?;
            batch = batch.slice(rows, batch.num_rows() - rows);
        }
    }
    Ok(())
}
