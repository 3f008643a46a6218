//! A CASE whose branches must be evaluated only for the rows that take them.
//!
//! DataFusion's optimizer turns a boolean `CASE WHEN` into AND and OR, which evaluate every part for
//! every row, and which double in size at each level of nesting. It leaves `CASE true WHEN` alone.

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::{Case, Expr, LogicalPlan, lit};

use super::fallible::may_fail;
use super::overflow::may_overflow;
use crate::built_in::has_calls;
use crate::plans::rewrite_expressions;

/// Hides from the optimizer each CASE that calls a function or may fail.
pub(super) fn protect(plan: LogicalPlan) -> Result<LogicalPlan> {
    rewrite_expressions(plan, |expr, schema| {
        expr.transform_up(|expr| {
            let is_plain = matches!(expr, Expr::Case(Case { expr: None, .. }));
            let overflows = |part: &Expr| Ok(may_overflow(part, schema));
            let matters = is_plain
                && (has_calls(&expr) || may_fail(&expr, schema) || expr.exists(overflows)?);
            Ok(if matters { with_operand(expr, Some(lit(true))) } else { Transformed::no(expr) })
        })
    })
}

/// Undoes [`protect`].
pub(super) fn restore(plan: LogicalPlan) -> Result<LogicalPlan> {
    rewrite_expressions(plan, |expr, _| {
        expr.transform_up(|expr| {
            let is_protected = matches!(&expr, Expr::Case(Case { expr: Some(operand), .. })
                if **operand == lit(true));
            Ok(if is_protected { with_operand(expr, None) } else { Transformed::no(expr) })
        })
    })
}

fn with_operand(mut expr: Expr, operand: Option<Expr>) -> Transformed<Expr> {
    if let Expr::Case(case) = &mut expr {
        case.expr = operand.map(Box::new);
    }
    Transformed::yes(expr)
}
