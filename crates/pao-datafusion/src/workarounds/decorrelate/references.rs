//! References to the outer query, and names for the columns that take their place.

use std::cell::Cell;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{Column, DFSchema, ExprSchema, Result};
use datafusion::logical_expr::{Expr, LogicalPlan};

use crate::plans::subquery_of;

/// Gives names that no other column or table of the plan has.
#[derive(Default)]
pub(super) struct Names(Cell<usize>);

impl Names {
    pub(super) fn next(&self, stem: &str) -> String {
        self.0.set(self.0.get() + 1);
        format!("__{stem}_{}", self.0.get())
    }

    pub(super) fn is_of(name: &str, stem: &str) -> bool {
        name.starts_with(&format!("__{stem}_"))
    }

    pub(super) fn column(&self, stem: &str) -> Column {
        Column::new_unqualified(self.next(stem))
    }
}

/// Whether DataFusion can run a subquery on its own, once. It checks nested ones in exponential time.
pub(super) fn runs_apart(plan: &LogicalPlan) -> bool {
    fn nests(plan: &LogicalPlan, depth: usize) -> bool {
        let is_deep = |expr: &Expr| {
            Ok(subquery_of(expr).is_some_and(|s| depth == 0 || nests(&s.subquery, depth - 1)))
        };
        let holds = |expr: &Expr| expr.exists(is_deep).unwrap_or(true);
        plan.exists(|node| Ok(node.expressions().iter().any(holds))).unwrap_or(true)
    }
    !is_correlated(plan) && !nests(plan, 2)
}

/// Whether a plan reads a column of any query around it.
pub(super) fn is_correlated(plan: &LogicalPlan) -> bool {
    plan.exists(|node| Ok(node.contains_outer_reference())).unwrap_or(true)
}

/// Whether an expression reads a column of the query with the columns `outer`.
pub(super) fn refers_to(expr: &Expr, outer: &DFSchema) -> bool {
    let found = |e: &Expr| Ok(matches!(e, Expr::OuterReferenceColumn(_, c) if outer.has_column(c)));
    expr.exists(found).unwrap_or(true)
}

/// The columns of `outer` that a plan reads.
pub(super) fn references(plan: &LogicalPlan, outer: &DFSchema) -> Vec<Column> {
    let mut columns = Vec::new();
    for reference in plan.all_out_ref_exprs() {
        if let Expr::OuterReferenceColumn(_, column) = reference
            && outer.has_column(&column)
            && !columns.contains(&column)
        {
            columns.push(column);
        }
    }
    columns
}

/// An expression of the query with the columns `outer`, as a subquery would write it.
pub(super) fn as_outer(expr: Expr, outer: &DFSchema) -> Result<Expr> {
    let moved = expr.transform_up(|expr| match expr {
        Expr::Column(column) if outer.has_column(&column) => {
            let field = outer.field_from_column(&column)?.as_ref().clone().with_nullable(true);
            Ok(Transformed::yes(Expr::OuterReferenceColumn(field.into(), column)))
        }
        other => Ok(Transformed::no(other)),
    });
    Ok(moved?.data)
}

/// Replaces the columns and the outer references for which `inner` and `outer` give something.
pub(super) fn substitute(
    expr: Expr,
    inner: impl Fn(&Column) -> Option<Expr>,
    outer: impl Fn(&Column) -> Option<Expr>,
) -> Result<Expr> {
    let replaced = expr.transform_up(|expr| {
        let replacement = match &expr {
            Expr::Column(column) => inner(column),
            Expr::OuterReferenceColumn(_, column) => outer(column),
            _ => None,
        };
        Ok(replacement.map_or(Transformed::no(expr), Transformed::yes))
    });
    Ok(replaced?.data)
}
