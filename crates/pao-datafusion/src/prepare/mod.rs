//! From a query to the logical plan in which blocks are found: analyzed, with a stub for each call,
//! and optimized by DataFusion.

mod hold;

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::execution::SessionState;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, Filter, LogicalPlan};

use crate::calls::{Calls, Deferral, Source, has_calls, plan_has_calls, values_as_selects};
use crate::workarounds;
pub(crate) use hold::{Held, released};
use hold::{enter, hold};

/// The optimized plan, with a stub for each call. Unless cheap work is deferred, the conditions with
/// calls are held, for the ordering of joins to place.
pub(crate) fn prepare(
    state: &SessionState,
    calls: &mut Calls,
    plan: LogicalPlan,
    deferral: Deferral,
    source: &Arc<dyn Source>,
) -> Result<LogicalPlan> {
    // To unnest a subquery, DataFusion evaluates its select list for a group without rows.
    let plan = calls.wrap(workarounds::analyze(state, plan)?, Some(source))?;
    let plan = plan.transform_up_with_subqueries(values_as_selects)?.data;
    let stays = |expr: &Expr| has_calls(expr) || has_subquery(expr) || expr.contains_outer();
    let plan = match deferral {
        Deferral::None => plan.transform_down_up_with_subqueries(enter, hold)?,
        _ => plan.transform_up_with_subqueries(|node| match plan_has_calls(&node) {
            true => deferral.apply(node, stays),
            false => Ok(Transformed::no(node)),
        })?,
    };
    calls.wrap(workarounds::optimize(state, plan.data)?, None)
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
