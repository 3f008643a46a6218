//! What an expression or a plan calls.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::logical_expr::utils::split_binary_owned;
use datafusion::logical_expr::{
    Case, Expr, LogicalPlan, Operator, Volatility, binary_expr, lit, not,
};

use super::callee::Callee;
use super::deferred::is_deferred;
use super::opaque::OpaqueUdf;
use crate::exec::Marker;

/// [`lazy`] repeats operands, which doubles them at each level of nesting, up to this size.
const MAX_REPEATED_NODES: usize = 1024;

/// The callee of an expression that is itself a call.
pub(crate) fn callee(expr: &Expr) -> Option<&Arc<Callee>> {
    match expr {
        Expr::ScalarFunction(call) => OpaqueUdf::of(&call.func).map(|opaque| &opaque.callee),
        _ => None,
    }
}

/// The callees of an expression, outside its subqueries.
pub(crate) fn callees(expr: &Expr) -> Vec<Arc<Callee>> {
    let below = children(expr).into_iter().flat_map(callees);
    callee(expr).cloned().into_iter().chain(below).collect()
}

/// Whether an expression calls an opaque function or has a deferred part, outside its subqueries.
pub(crate) fn has_calls(expr: &Expr) -> bool {
    expr.exists(|expr| Ok(callee(expr).is_some() || is_deferred(expr))).unwrap_or(true)
}

/// Whether any expression of a plan or of its subqueries [has calls](has_calls).
pub(crate) fn plan_has_calls(plan: &LogicalPlan) -> bool {
    let found = plan.apply_with_subqueries(|node| {
        node.apply_expressions(|expr| {
            Ok(if has_calls(expr) { TreeNodeRecursion::Stop } else { TreeNodeRecursion::Continue })
        })
    });
    !matches!(found, Ok(TreeNodeRecursion::Continue))
}

/// Whether an expression may give another value each time, outside its subqueries.
pub(crate) fn is_volatile(expr: &Expr) -> bool {
    let volatile = |expr: &Expr| match expr {
        Expr::ScalarFunction(call) => {
            let is_ours =
                callee(expr).is_some() || is_deferred(expr) || Marker::of(&call.func).is_some();
            call.func.signature().volatility == Volatility::Volatile && !is_ours
        }
        other => other.is_volatile_node(),
    };
    expr.exists(|expr| Ok(volatile(expr))).unwrap_or(true)
}

/// Turns AND and OR over calls into CASE, since DataFusion evaluates both of their sides for
/// every row. The operands without calls go first.
pub(crate) fn lazy(expr: Expr) -> Result<Transformed<Expr>> {
    let op = match &expr {
        _ if !has_calls(&expr) => return Ok(Transformed::no(expr)),
        Expr::BinaryExpr(binary) if binary.op.is_logic_operator() && !is_volatile(&expr) => {
            binary.op
        }
        _ => return expr.map_children(lazy),
    };
    let operands = split_binary_owned(expr, op).into_iter().map(|operand| Ok(lazy(operand)?.data));
    let mut operands = operands.collect::<Result<Vec<_>>>()?;
    operands.sort_by_key(has_calls);
    let join = |left, right| binary_expr(left, op, right);
    if operands.iter().any(|operand| is_larger(operand, MAX_REPEATED_NODES)) {
        return Ok(Transformed::yes(operands.into_iter().reduce(join).unwrap_or(lit(true))));
    }
    let decisive = op == Operator::Or;
    let branch = |operand: &Expr| {
        let settles = if decisive { operand.clone() } else { not(operand.clone()) };
        (Box::new(settles), Box::new(lit(decisive)))
    };
    let branches = operands[..operands.len() - 1].iter().map(branch).collect();
    // The whole expression decides the rest, which keeps the logic of NULL.
    let rest = operands.into_iter().reduce(join);
    Ok(Transformed::yes(Expr::Case(Case::new(None, branches, rest.map(Box::new)))))
}

pub(crate) fn is_larger(expr: &Expr, nodes: usize) -> bool {
    let mut count = 0;
    let passes = |_: &Expr| {
        count += 1;
        Ok(count > nodes)
    };
    expr.exists(passes).unwrap_or(true)
}

pub(crate) fn children(expr: &Expr) -> Vec<&Expr> {
    let mut children = Vec::new();
    let collected = expr.apply_children(|child| {
        children.push(child);
        Ok(TreeNodeRecursion::Continue)
    });
    debug_assert!(collected.is_ok());
    children
}
