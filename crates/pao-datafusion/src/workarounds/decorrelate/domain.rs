//! The distinct values of the outer columns that a subquery reads.
//!
//! They come from a second run of the outer plan. Where that may give other rows than the first, as
//! with `LIMIT` or `random()`, the domain is taken from a plan that holds the rows of every run.
//!
//! Calls are left out of that run in the same way. Otherwise the subquery's value would wait for the
//! outer query's calls, and a condition on it could not spare any of them.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, JoinType, NullEquality, Result};
use datafusion::functions::expr_fn::random;
use datafusion::functions_window::expr_fn::rank;
use datafusion::logical_expr::utils::{merge_schema, split_conjunction};
use datafusion::logical_expr::{
    Distinct, Expr, ExprFunctionExt, FetchType, Join, Limit, LogicalPlan, LogicalPlanBuilder,
    SkipType, lit, when,
};

use super::references::Names;
use super::repeatable::{ignores_order, is_known, is_repeatable};
use crate::built_in::is_built_in;
use crate::plans::{filtered, join, named, projected, rewrite_expressions, selected};
use crate::workarounds::fallible::may_fail;

/// A plan that gives at least each combination of `columns` in `outer`, once. There is none if the
/// values themselves may differ between runs.
pub(super) fn of(
    outer: &LogicalPlan,
    columns: &[Column],
    subquery: &LogicalPlan,
    names: &Names,
) -> Result<Option<LogicalPlan>> {
    let has_all = |rows: &LogicalPlan| columns.iter().all(|c| rows.schema().has_column(c));
    let mut rows = superset(&with_volatile_calls(outer)?, names)?;
    // A call may be there to keep values from the subquery on which it fails.
    if !has_all(&rows) || a_part_may_fail(subquery)? {
        rows = superset(outer, names)?;
    }
    if !has_all(&rows) {
        return Ok(None);
    }
    LogicalPlanBuilder::from(selected(rows, columns.to_vec())?).distinct()?.build().map(Some)
}

/// The plan with calls that seem to differ between runs, so that no [`superset`] holds them.
fn with_volatile_calls(plan: &LogicalPlan) -> Result<LogicalPlan> {
    rewrite_expressions(plan.clone(), |expr, _| {
        expr.transform_up(|expr| match &expr {
            Expr::ScalarFunction(call) if !is_built_in(&call.func) => {
                when(random().lt(lit(1.0)), expr).end().map(Transformed::yes)
            }
            _ => Ok(Transformed::no(expr)),
        })
    })
}

fn a_part_may_fail(subquery: &LogicalPlan) -> Result<bool> {
    subquery.exists(|node| {
        let schema = merge_schema(&node.inputs());
        Ok(node.expressions().iter().any(|expr| expr.contains_outer() && may_fail(expr, &schema)))
    })
}

/// A repeatable plan with the rows of every run of `plan`, less the columns that are not repeatable.
fn superset(plan: &LogicalPlan, names: &Names) -> Result<LogicalPlan> {
    if is_repeatable(plan) {
        return Ok(plan.clone());
    }
    match plan {
        LogicalPlan::Projection(select) => {
            let input = superset(&select.input, names)?;
            let outputs = select.expr.iter().zip(select.schema.columns());
            let outputs = outputs.filter(|(expr, _)| is_known(expr, &[&input]));
            let outputs =
                outputs.map(|(expr, name)| named(expr.clone().unalias(), &name)).collect();
            projected(input, outputs)
        }
        LogicalPlan::Filter(filter) => {
            let input = superset(&filter.input, names)?;
            let parts = split_conjunction(&filter.predicate).into_iter();
            let parts = parts.filter(|part| is_known(part, &[&input])).cloned().collect();
            filtered(input, parts)
        }
        LogicalPlan::SubqueryAlias(alias) => {
            let input = superset(&alias.input, names)?;
            let outputs = alias.input.schema().columns().into_iter().zip(alias.schema.columns());
            let outputs = outputs.filter(|(column, _)| input.schema().has_column(column));
            let outputs = outputs.map(|(column, name)| named(column.into(), &name)).collect();
            projected(input, outputs)
        }
        LogicalPlan::Limit(limit) => with_ties(limit, &limit.input, names),
        LogicalPlan::Sort(_) | LogicalPlan::Window(_) | LogicalPlan::Distinct(Distinct::All(_)) => {
            superset(plan.inputs()[0], names)
        }
        LogicalPlan::Aggregate(group)
            if !matches!(group.group_expr[..], [Expr::GroupingSet(_)]) =>
        {
            let input = superset(&group.input, names)?;
            let keys = group.group_expr.iter().filter(|key| is_known(key, &[&input]));
            let keys: Vec<_> = keys.cloned().collect();
            let is_whole = keys.len() == group.group_expr.len() && is_repeatable(&group.input);
            let is_kept =
                |e: &&Expr| is_whole && is_known(e, &[&input]) && ignores_order(e, input.schema());
            let totals: Vec<_> = group.aggr_expr.iter().filter(is_kept).cloned().collect();
            if keys.is_empty() && totals.is_empty() {
                return nothing_known();
            }
            LogicalPlanBuilder::from(input).aggregate(keys, totals)?.build()
        }
        LogicalPlan::Join(node) => of_join(node, names),
        LogicalPlan::Union(union) => {
            let inputs = union.inputs.iter().map(|input| Ok((input, superset(input, names)?)));
            let inputs = inputs.collect::<Result<Vec<_>>>()?;
            let column = |input: &LogicalPlan, at| Column::from(input.schema().qualified_field(at));
            let is_kept = |&at: &usize| {
                inputs.iter().all(|(i, rows)| rows.schema().has_column(&column(i, at)))
            };
            let kept: Vec<_> = (0..union.schema.fields().len()).filter(is_kept).collect();
            let mut parts = inputs.iter().map(|(input, rows)| {
                let output = |&at: &usize| named(column(input, at).into(), &column(plan, at));
                projected(rows.clone(), kept.iter().map(output).collect())
            });
            let first = LogicalPlanBuilder::from(parts.next().unwrap_or_else(nothing_known)?);
            parts.try_fold(first, |all, part| all.union(part?))?.build()
        }
        _ => nothing_known(),
    }
}

fn nothing_known() -> Result<LogicalPlan> {
    LogicalPlanBuilder::empty(true).build()
}

/// The first rows in a given order are among those whose rank is within the limit.
fn with_ties(limit: &Limit, input: &LogicalPlan, names: &Names) -> Result<LogicalPlan> {
    match (input, limit.get_skip_type()?, limit.get_fetch_type()?) {
        (LogicalPlan::Projection(_), ..) if is_repeatable(input) => {
            let below = with_ties(limit, input.inputs()[0], names)?;
            input.with_new_exprs(input.expressions(), vec![below])
        }
        (LogicalPlan::Sort(sort), SkipType::Literal(skip), FetchType::Literal(Some(fetch)))
            if is_repeatable(input) =>
        {
            let place = names.column("rank");
            let ranks = rank().order_by(sort.expr.clone()).build()?.alias(&place.name);
            let ranked = LogicalPlanBuilder::from(Arc::clone(&sort.input)).window([ranks])?;
            ranked
                .filter(Expr::Column(place).lt_eq(lit(skip.saturating_add(fetch) as u64)))?
                .build()
        }
        _ => superset(input, names),
    }
}

fn of_join(node: &Join, names: &Names) -> Result<LogicalPlan> {
    use JoinType::{Full, Inner, Left, LeftAnti, LeftMark, LeftSemi, Right};
    let (left, right) = (superset(&node.left, names)?, superset(&node.right, names)?);
    let is_plain = node.null_equality == NullEquality::NullEqualsNothing;
    let keys = node.on.iter().map(|(left, right)| left.clone().eq(right.clone()));
    let parts = keys.chain(node.filter.iter().flat_map(split_conjunction).cloned());
    let (known, unknown): (Vec<_>, Vec<_>) =
        parts.partition(|part| is_plain && is_known(part, &[&left, &right]));
    // More rows on the optional side would take the place of the NULLs.
    match node.join_type {
        Inner => join(left, right, Inner, known),
        Left if unknown.is_empty() && is_repeatable(&node.right) => join(left, right, Left, known),
        Right if unknown.is_empty() && is_repeatable(&node.left) => join(left, right, Right, known),
        Left | LeftSemi | LeftAnti | LeftMark => Ok(left),
        Full => nothing_known(),
        _ => Ok(right),
    }
}
