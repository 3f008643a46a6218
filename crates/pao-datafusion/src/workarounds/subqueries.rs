//! Subqueries.
//!
//! DataFusion turns them into joins. It loses that `IN` and a value can be NULL, that an aggregate has
//! a row even where nothing matches, and that a limit, window or outer join holds for each outer row.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{
    Column, DFSchema, ExprSchema, JoinType, Result, ScalarValue, not_impl_err,
};
use datafusion::logical_expr::expr::{Exists, InSubquery, SetComparison};
use datafusion::logical_expr::{
    BinaryExpr, Expr, ExprSchemable, LogicalPlan, LogicalPlanBuilder, Operator, Subquery,
    binary_expr, exists, lit, not, try_cast,
};

use super::plans::{is_lateral, rewrite_expressions};

const LISTED: &str = "the value of the subquery";

/// Where in a condition an expression stands.
#[derive(Clone, Copy, PartialEq)]
enum Place {
    /// Only ANDs are above it.
    Top,
    /// Only ANDs and ORs, so that NULL is as good as false.
    Positive,
    Anywhere,
}

pub(crate) fn make_safe(plan: LogicalPlan) -> Result<LogicalPlan> {
    plan.apply_with_subqueries(|node| {
        if let LogicalPlan::Subquery(subquery) = node
            && subquery.subquery.exists(|node| Ok(traps_correlation(node)))?
        {
            return not_impl_err!(
                "a subquery cannot refer to the outer query below a window function, or in the \
                 optional side or the condition of an outer join"
            );
        }
        Ok(TreeNodeRecursion::Continue)
    })?;
    // DataFusion runs IN only in conditions, so each expression is taken for one.
    rewrite_expressions(plan, |expr, schema| mend(expr, Place::Top, schema))
}

fn mend(expr: Expr, place: Place, schema: &DFSchema) -> Result<Transformed<Expr>> {
    let below = match &expr {
        Expr::BinaryExpr(BinaryExpr { op: Operator::And, .. }) => place,
        Expr::BinaryExpr(BinaryExpr { op: Operator::Or, .. }) if place != Place::Anywhere => {
            Place::Positive
        }
        _ => Place::Anywhere,
    };
    expr.map_children(|child| mend(child, below, schema))?.transform_data(|expr| {
        Ok(replacement(&expr, place, schema)?.map_or(Transformed::no(expr), Transformed::yes))
    })
}

fn replacement(expr: &Expr, place: Place, schema: &DFSchema) -> Result<Option<Expr>> {
    let compared = |value: &Expr, op, subquery: &Subquery| {
        binary_expr(value.clone(), op, Expr::ScalarSubquery(subquery.clone()))
    };
    Ok(match expr {
        Expr::Exists(Exists { subquery, negated }) => {
            let rows = match &*subquery.subquery {
                LogicalPlan::Limit(limit) if limit.skip.is_none() => &limit.input,
                _ => &subquery.subquery,
            };
            // Under a limit, which may be 0, the aggregate is refused.
            let rows = if is_one_row(rows) { &subquery.subquery } else { rows };
            has_one_row(rows)?.then(|| lit(!negated))
        }
        Expr::SetComparison(test @ SetComparison { expr, subquery, op, .. }) => {
            if has_one_row(&subquery.subquery)? {
                return Ok(Some(compared(expr, *op, subquery)));
            }
            let rows = Arc::new(listed(&subquery.subquery)?.build()?);
            let subquery = Subquery { subquery: rows, ..subquery.clone() };
            Some(Expr::SetComparison(SetComparison { subquery, ..test.clone() }))
        }
        // A subquery without a row gives NULL, whatever its column allows.
        Expr::ScalarSubquery(_) if !expr.nullable(schema)? => {
            Some(try_cast(expr.clone(), expr.get_type(schema)?))
        }
        Expr::InSubquery(test @ InSubquery { expr, subquery, negated }) => {
            if has_one_row(&subquery.subquery)? {
                let op = if *negated { Operator::NotEq } else { Operator::Eq };
                return Ok(Some(compared(expr, op, subquery)));
            }
            let is_plain = !is_correlated(&subquery.subquery) && expr.any_column_refs();
            let is_right = match place {
                Place::Top => !negated || is_plain,
                Place::Positive => !negated,
                Place::Anywhere => false,
            };
            // With several columns it is an error, which DataFusion reports.
            let [field] = &subquery.subquery.schema().fields()[..] else { return Ok(None) };
            let may_be_null = field.is_nullable() || expr.nullable(schema).unwrap_or(true);
            (!is_right && may_be_null).then(|| three_valued(test, schema)).transpose()?
        }
        _ => None,
    })
}

/// `IN` in terms of `EXISTS`: true with a match, else NULL if a NULL took part.
fn three_valued(test: &InSubquery, schema: &DFSchema) -> Result<Expr> {
    let (value, rows) = (&*test.expr, listed(&test.subquery.subquery)?);
    let any = |condition: Expr| {
        let rows = rows.clone().filter(condition)?;
        // Without correlation, every outer row is paired with every row that is left.
        let rows = if is_correlated(rows.plan()) { rows } else { rows.limit(0, Some(1))? };
        rows.build().map(|rows| exists(Arc::new(rows)))
    };
    let outer = value.clone().transform_up(|expr| match expr {
        Expr::Column(column) => {
            let field = Arc::clone(schema.field_from_column(&column)?);
            Ok(Transformed::yes(Expr::OuterReferenceColumn(field, column)))
        }
        other => Ok(Transformed::no(other)),
    })?;
    let listed = Expr::Column(Column::new_unqualified(LISTED));
    let is_found = any(listed.clone().eq(outer.data))?;
    let meets_null = any(listed.is_null())?.or(value.clone().is_null().and(any(lit(true))?));
    let is_in = is_found.or(meets_null.and(lit(ScalarValue::Boolean(None))));
    Ok(if test.negated { not(is_in) } else { is_in })
}

/// The values of a subquery, under a name that DataFusion cannot take for an outer column's.
fn listed(rows: &Arc<LogicalPlan>) -> Result<LogicalPlanBuilder> {
    let values = rows.schema().columns().into_iter().map(|c| Expr::Column(c).alias(LISTED));
    LogicalPlanBuilder::from(Arc::clone(rows)).project(values)
}

/// Whether a condition on the outer query means something else above this node than inside it.
fn traps_correlation(node: &LogicalPlan) -> bool {
    match node {
        LogicalPlan::Window(_) => is_correlated(node),
        LogicalPlan::Join(join) => {
            let optional = match join.join_type {
                JoinType::Left => vec![&join.right],
                JoinType::Right => vec![&join.left],
                JoinType::Full => vec![&join.left, &join.right],
                _ => return false,
            };
            node.contains_outer_reference()
                || optional.into_iter().any(|side| !is_lateral(side) && is_correlated(side))
        }
        _ => false,
    }
}

/// Whether this is a correlated aggregate without groups. Other subqueries with such an aggregate
/// in them, or with a correlated limit, are refused.
fn has_one_row(plan: &LogicalPlan) -> Result<bool> {
    if is_one_row(plan) {
        return Ok(true);
    }
    if plan.exists(|node| Ok(is_one_row(node)))? {
        return not_impl_err!(
            "under IN, EXISTS, ANY or ALL, a correlated aggregate without GROUP BY cannot be \
             filtered, limited or joined; compare its value instead, as in (SELECT count(*) …) = 0"
        );
    }
    if plan.exists(|node| Ok(matches!(node, LogicalPlan::Limit(_)) && is_correlated(node)))? {
        return not_impl_err!(
            "under IN, EXISTS, ANY or ALL, a correlated subquery cannot have this LIMIT or OFFSET"
        );
    }
    Ok(false)
}

fn is_one_row(plan: &LogicalPlan) -> bool {
    match plan {
        LogicalPlan::Projection(_) | LogicalPlan::SubqueryAlias(_) => is_one_row(plan.inputs()[0]),
        LogicalPlan::Aggregate(group) => group.group_expr.is_empty() && is_correlated(plan),
        _ => false,
    }
}

fn is_correlated(plan: &LogicalPlan) -> bool {
    !plan.all_out_ref_exprs().is_empty()
}
