//! From a query to the logical plan in which blocks are found: analyzed, with a stub for each call,
//! and optimized by DataFusion.

mod hold;

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::TreeNode;
use datafusion::execution::SessionState;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, Filter, LogicalPlan};

use crate::calls::Calls;
use crate::exec::Marker;
use crate::workarounds;
pub(crate) use hold::{Held, released};
use hold::{enter, hold, keep_in_order};

/// The optimized plan, with a stub for each call.
pub(crate) fn prepare(
    state: &SessionState,
    calls: &mut Calls,
    plan: LogicalPlan,
) -> Result<LogicalPlan> {
    let plan = analyzed(state, calls, plan)?.transform_down_up_with_subqueries(enter, hold)?.data;
    optimized(state, calls, plan)
}

/// The plan that DataFusion would run, with a stub for each call.
pub(crate) fn unheld(
    state: &SessionState,
    calls: &mut Calls,
    plan: LogicalPlan,
) -> Result<LogicalPlan> {
    let plan = analyzed(state, calls, plan)?.transform_up_with_subqueries(keep_in_order)?.data;
    optimized(state, calls, plan)
}

fn analyzed(state: &SessionState, calls: &mut Calls, plan: LogicalPlan) -> Result<LogicalPlan> {
    calls.wrap(workarounds::analyze(state, plan)?)
}

fn optimized(state: &SessionState, calls: &mut Calls, plan: LogicalPlan) -> Result<LogicalPlan> {
    let plan = workarounds::optimize(state, plan)?;
    let release = |expr: Expr| expr.transform_up(|expr| Ok(Marker::release(expr)));
    calls.wrap(plan.transform_up_with_subqueries(|node| node.map_expressions(release))?.data)
}

pub(crate) fn has_subquery(expr: &Expr) -> bool {
    use Expr::{ScalarSubquery, SetComparison};
    let found = |expr: &Expr| {
        Ok(matches!(
            expr,
            ScalarSubquery(_) | Expr::Exists(_) | Expr::InSubquery(_) | SetComparison(_)
        ))
    };
    expr.exists(found).unwrap_or(true)
}

/// `input`, filtered by all of `conditions`.
pub(crate) fn filtered(input: LogicalPlan, conditions: Vec<Expr>) -> Result<LogicalPlan> {
    match conjunction(conditions) {
        Some(condition) => Filter::try_new(condition, Arc::new(input)).map(LogicalPlan::Filter),
        None => Ok(input),
    }
}
