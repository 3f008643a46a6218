//! From a query to the logical plan in which blocks are found: analyzed, with an opaque UDF for each call,
//! and optimized by DataFusion.

mod barrier;

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::Transformed;
use datafusion::execution::SessionState;
use datafusion::logical_expr::{Expr, LogicalPlan};

use crate::calls::{Calls, Deferral, Source, has_calls, plan_has_calls, values_as_selects};
use crate::plans::has_subquery;
use crate::workarounds;
pub(crate) use barrier::{PushdownBarrier, without_barriers};
use barrier::{enter, raise};

/// The optimized plan, with an opaque UDF for each call. Unless cheap work is deferred, the conditions with
/// calls wait behind barriers, for the ordering of joins to place.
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
        Deferral::None => plan.transform_down_up_with_subqueries(enter, raise)?,
        _ => plan.transform_up_with_subqueries(|node| match plan_has_calls(&node) {
            true => deferral.apply(node, stays),
            false => Ok(Transformed::no(node)),
        })?,
    };
    calls.wrap(workarounds::optimize(state, plan.data)?, None)
}
