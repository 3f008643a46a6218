//! `IN` with items that are not plain constants, and two lists on one value.
//!
//! DataFusion merges `x IN (…) AND x IN (…)` as if items that are spelled differently had different
//! values, and as if neither they nor `x` could be NULL. It also takes a `CASE` in a list for a
//! constant.
//!
//! `x IN (1, 2, y)` becomes `x IN (1, 2) OR x = y`.

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::expr::InList;
use datafusion::logical_expr::{BinaryExpr, Expr, LogicalPlan, Operator, case, lit, not};

use crate::plans::rewrite_expressions;

pub(super) fn separate(plan: LogicalPlan) -> Result<LogicalPlan> {
    rewrite_expressions(plan, |expr, _| {
        expr.transform_up(|expr| match expr {
            Expr::InList(list)
                if !list.list.iter().all(is_constant) && !list.expr.is_volatile() =>
            {
                Ok(Transformed::yes(split(list)))
            }
            Expr::BinaryExpr(mut both) if would_merge(&both) => {
                // The optimizer leaves this form of CASE alone.
                let (list, mut hidden) = (*both.right, case(lit(true)));
                both.right =
                    hidden.when(list.clone(), lit(true)).when(not(list), lit(false)).end()?.into();
                Ok(Transformed::yes(Expr::BinaryExpr(both)))
            }
            other => Ok(Transformed::no(other)),
        })
    })
}

fn is_constant(item: &Expr) -> bool {
    match item {
        Expr::Literal(value, _) => !value.is_null(),
        Expr::Cast(cast) => is_constant(&cast.expr),
        Expr::Negative(inner) => is_constant(inner),
        _ => false,
    }
}

fn split(InList { expr, list, negated }: InList) -> Expr {
    let (constants, others): (Vec<_>, Vec<_>) = list.into_iter().partition(is_constant);
    let constants = (!constants.is_empty()).then(|| expr.clone().in_list(constants, false));
    let equal = |item: Expr| Expr::clone(&expr).eq(item);
    let found = any(constants.into_iter().chain(others.into_iter().map(equal)).collect());
    if negated { not(found) } else { found }
}

/// A tree of ORs that stays shallow.
fn any(mut parts: Vec<Expr>) -> Expr {
    if parts.len() < 2 {
        return parts.pop().unwrap_or_else(|| lit(false));
    }
    let rest = parts.split_off(parts.len() / 2);
    any(parts).or(any(rest))
}

/// The union of two lists under OR is right.
fn would_merge(BinaryExpr { left, op, right }: &BinaryExpr) -> bool {
    let is_negated =
        |side: &Expr| matches!(side, Expr::Not(_) | Expr::InList(InList { negated: true, .. }));
    let is_list =
        |side: &Expr| !matches!(side, Expr::BinaryExpr(BinaryExpr { op: Operator::Eq, .. }));
    (*op == Operator::And || *op == Operator::Or && is_negated(left) && is_negated(right))
        && is_list(left)
        && is_list(right)
        && subject(right).is_some_and(|x| subject(left) == Some(x) && !x.is_volatile())
}

/// What a list tests, also one that is written with ORs.
fn subject(mut list: &Expr) -> Option<&Expr> {
    loop {
        list = match list {
            Expr::InList(InList { expr, .. }) => return Some(expr),
            Expr::BinaryExpr(BinaryExpr { left, op: Operator::Eq, right }) => {
                return Some(if is_constant(left) { right } else { left });
            }
            Expr::BinaryExpr(BinaryExpr { left, op: Operator::Or, .. }) | Expr::Not(left) => left,
            _ => return None,
        };
    }
}
