//! Small tools on logical plans.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, DFSchema, JoinConstraint, JoinType, NullEquality, Result};
use datafusion::logical_expr::expr::{Exists, InSubquery, SetComparison};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::{conjunction, merge_schema};
use datafusion::logical_expr::{
    Expr, Filter, Join, LogicalPlan, Operator, Projection, Subquery, binary_expr, lit,
};

/// Rewrites each expression of a plan and its subqueries, given the columns that it can see. The
/// names of all results stay.
pub(crate) fn rewrite_expressions(
    plan: LogicalPlan,
    rewrite: impl Fn(Expr, &DFSchema) -> Result<Transformed<Expr>>,
) -> Result<LogicalPlan> {
    let rewritten = plan.transform_up_with_subqueries(|node| {
        let (names, schema) = (NamePreserver::new(&node), merge_schema(&node.inputs()));
        let under_its_name = |expr: Expr| {
            let name = names.save(&expr);
            Ok(rewrite(expr, &schema)?.update_data(|expr| name.restore(expr)))
        };
        node.map_expressions(|expr| match expr {
            Expr::GroupingSet(_) => expr.map_children(under_its_name),
            _ => under_its_name(expr),
        })
    });
    Ok(rewritten?.data)
}

/// `input`, filtered by all of `conditions`.
pub(crate) fn filtered(input: LogicalPlan, conditions: Vec<Expr>) -> Result<LogicalPlan> {
    match conjunction(conditions) {
        Some(condition) => Filter::try_new(condition, Arc::new(input)).map(LogicalPlan::Filter),
        None => Ok(input),
    }
}

/// `expr` under the name of `column`.
pub(crate) fn named(expr: Expr, column: &Column) -> Expr {
    if expr.try_as_col() == Some(column) {
        return expr;
    }
    expr.alias_qualified(column.relation.clone(), &column.name)
}

/// `input` with these results.
pub(crate) fn projected(input: LogicalPlan, outputs: Vec<Expr>) -> Result<LogicalPlan> {
    Projection::try_new(outputs, Arc::new(input)).map(LogicalPlan::Projection)
}

/// `input` with just these columns.
pub(crate) fn selected(input: LogicalPlan, columns: Vec<Column>) -> Result<LogicalPlan> {
    if input.schema().columns() == columns {
        return Ok(input);
    }
    projected(input, columns.into_iter().map(Expr::Column).collect())
}

pub(crate) fn join(
    left: LogicalPlan,
    right: LogicalPlan,
    kind: JoinType,
    conditions: Vec<Expr>,
) -> Result<LogicalPlan> {
    let filter = conjunction(conditions).or((kind != JoinType::Inner).then(|| lit(true)));
    let (left, right, nulls) = (Arc::new(left), Arc::new(right), NullEquality::NullEqualsNothing);
    Join::try_new(left, right, Vec::new(), filter, kind, JoinConstraint::On, nulls, false)
        .map(LogicalPlan::Join)
}

pub(crate) fn not_distinct(left: Expr, right: Expr) -> Expr {
    binary_expr(left, Operator::IsNotDistinctFrom, right)
}

pub(crate) fn subquery_of(expr: &Expr) -> Option<&Subquery> {
    match expr {
        Expr::ScalarSubquery(subquery)
        | Expr::Exists(Exists { subquery, .. })
        | Expr::InSubquery(InSubquery { subquery, .. })
        | Expr::SetComparison(SetComparison { subquery, .. }) => Some(subquery),
        _ => None,
    }
}

pub(crate) fn has_subquery(expr: &Expr) -> bool {
    expr.exists(|expr| Ok(subquery_of(expr).is_some())).unwrap_or(true)
}
