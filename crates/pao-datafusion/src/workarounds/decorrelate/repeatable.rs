//! Whether a second run of a plan gives the rows of the first.

use std::collections::HashSet;

use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{Column, DFSchema};
use datafusion::logical_expr::{
    Aggregate, Distinct, Expr, ExprSchemable, FetchType, Limit, LogicalPlan, WindowFrameUnits,
};

use super::references::Names;
use crate::plans::{has_subquery, subquery_of};

/// Names the first value of a scalar subquery, which is read only if it has no other.
pub(super) const ONLY_VALUE: &str = "only";

/// Whether an expression has one value for each row of these inputs.
pub(super) fn is_known(expr: &Expr, inputs: &[&LogicalPlan]) -> bool {
    let varies = |expr: &Expr| {
        let is_missing = |c: &Column| !inputs.iter().any(|input| input.schema().has_column(c));
        Ok(expr.is_volatile_node()
            || expr.try_as_col().is_some_and(is_missing)
            || subquery_of(expr).is_some_and(|subquery| !is_repeatable(&subquery.subquery)))
    };
    !expr.exists(varies).unwrap_or(true)
}

/// Whether each run of a plan gives the same rows, in whatever order its tables are read.
pub(super) fn is_repeatable(plan: &LogicalPlan) -> bool {
    let visited = plan.apply_with_subqueries(|node| {
        let varies = match node {
            LogicalPlan::Limit(limit) => !cuts_a_full_order(limit),
            LogicalPlan::Distinct(Distinct::On(_)) => true,
            LogicalPlan::TableScan(scan) => scan.fetch.is_some(),
            LogicalPlan::Sort(sort) => sort.fetch.is_some(),
            LogicalPlan::Aggregate(group) if let Some(rows) = counted_under_limit(group) => {
                let is_repeatable = is_repeatable(rows);
                return Ok(if is_repeatable {
                    TreeNodeRecursion::Jump
                } else {
                    TreeNodeRecursion::Stop
                });
            }
            LogicalPlan::Aggregate(group) => {
                !group.aggr_expr.iter().all(|call| ignores_order(call, group.input.schema()))
            }
            LogicalPlan::Window(window) => {
                let input = window.input.schema();
                !window
                    .window_expr
                    .iter()
                    .all(|call| ignores_order(call, input) || has_full_order(call, input))
            }
            _ => false,
        };
        let varies = varies || node.expressions().iter().any(Expr::is_volatile);
        Ok(if varies { TreeNodeRecursion::Stop } else { TreeNodeRecursion::Continue })
    });
    visited.is_ok_and(|end| end != TreeNodeRecursion::Stop)
}

/// Whether rows that tie under a limit are equal, so that it does not matter which are taken.
fn cuts_a_full_order(limit: &Limit) -> bool {
    matches!(limit.get_fetch_type(), Ok(FetchType::Literal(Some(0))))
        || matches!(&*limit.input, LogicalPlan::Sort(sort)
            if covers(sort.expr.iter().map(|key| &key.expr), sort.input.schema()))
}

/// Whether rows that tie in a window are equal. Two windows could still number them differently, but
/// the second has the first's column in its input.
fn has_full_order(call: &Expr, input: &DFSchema) -> bool {
    match call {
        Expr::Alias(alias) => has_full_order(&alias.expr, input),
        Expr::WindowFunction(call) => {
            let order = call.params.order_by.iter().map(|key| &key.expr);
            covers(order.chain(&call.params.partition_by), input)
        }
        _ => false,
    }
}

fn covers<'e>(keys: impl Iterator<Item = &'e Expr>, rows: &DFSchema) -> bool {
    let places = keys.filter_map(|key| rows.maybe_index_of_column(key.try_as_col()?));
    places.collect::<HashSet<_>>().len() == rows.fields().len()
}

/// The input of a limit whose rows are only counted.
fn counted_under_limit(group: &Aggregate) -> Option<&LogicalPlan> {
    let LogicalPlan::Limit(limit) = &*group.input else { return None };
    let is_blind =
        |call: &Expr| !call.any_column_refs() && !call.is_volatile() && !has_subquery(call);
    (group.group_expr.is_empty() && group.aggr_expr.iter().all(is_blind)).then_some(&limit.input)
}

/// Whether an aggregate or a window function is the same, to the last bit, in any order of its rows.
pub(super) fn ignores_order(expr: &Expr, input: &DFSchema) -> bool {
    let (name, args) = match expr {
        Expr::Alias(alias) if Names::is_of(&alias.name, ONLY_VALUE) => return true,
        Expr::Alias(alias) => return ignores_order(&alias.expr, input),
        Expr::AggregateFunction(call) => (call.func.name(), &call.params.args),
        Expr::WindowFunction(call) => {
            let frame = &call.params.window_frame;
            let is_whole = frame.start_bound.is_unbounded() && frame.end_bound.is_unbounded();
            if ["rank", "dense_rank", "percent_rank", "cume_dist"].contains(&call.fun.name()) {
                return true;
            } else if frame.units == WindowFrameUnits::Rows && !is_whole {
                return false;
            }
            (call.fun.name(), &call.params.args)
        }
        _ => return false,
    };
    match name {
        "count" | "min" | "max" | "median" | "bool_and" | "bool_or" | "grouping" => true,
        "sum" | "avg" => args.iter().all(|arg| is_exact(arg, input)),
        _ => false,
    }
}

/// `avg` takes whole numbers as floats, whose sum is exact below 2⁵³.
fn is_exact(number: &Expr, input: &DFSchema) -> bool {
    match number {
        Expr::Cast(cast) if cast.expr.get_type(input).is_ok_and(|kind| kind.is_integer()) => true,
        _ => number.get_type(input).is_ok_and(|kind| !kind.is_floating()),
    }
}
