//! An aggregate whose `ORDER BY` repeats a key, on which DataFusion panics.
//!
//! Its optimizer turns `DISTINCT ON` into such an aggregate too.

use std::collections::HashSet;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::{Expr, LogicalPlan};

use crate::plans::rewrite_expressions;

/// Keeps the first mention of each key, which alone decides the order.
pub(super) fn drop_repeats(plan: LogicalPlan) -> Result<LogicalPlan> {
    rewrite_expressions(plan, |expr, _| {
        expr.transform_up(|mut expr| {
            let Expr::AggregateFunction(call) = &mut expr else { return Ok(Transformed::no(expr)) };
            let mut seen = HashSet::new();
            call.params.order_by.retain(|key| seen.insert(key.expr.clone().unalias()));
            Ok(Transformed::yes(expr))
        })
    })
}
