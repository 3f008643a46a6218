//! The HAVING of a correlated subquery that has no GROUP BY.
//!
//! Such a subquery aggregates even where no row matches. To unnest it, DataFusion 55 evaluates its
//! HAVING for that case beforehand, and takes a condition that it cannot evaluate for false.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{JoinType, Result, not_impl_err};
use datafusion::logical_expr::{Expr, LogicalPlan, Projection, when};

use super::built_in::has_calls;
use super::plans::{is_lateral, named};

/// Moves each such HAVING into the select list, or refuses a query in which that cannot be done.
pub(crate) fn make_safe(plan: LogicalPlan) -> Result<LogicalPlan> {
    let safe = plan.transform_up_with_subqueries(|node| {
        if let LogicalPlan::Join(join) = &node
            && is_lateral(&join.right)
        {
            // An inner join keeps the outer rows that fail even a HAVING without calls.
            refuse_if(is_affected(&join.right, join.join_type == JoinType::Inner))?;
        }
        node.map_expressions(|expr| expr.transform_up(into_select_list))
    });
    Ok(safe?.data)
}

/// As a value, no row is the same as a NULL.
fn into_select_list(mut expr: Expr) -> Result<Transformed<Expr>> {
    let Expr::ScalarSubquery(subquery) = &mut expr else { return Ok(Transformed::no(expr)) };
    if is_affected(&subquery.subquery, false)
        && let LogicalPlan::Projection(select) = subquery.subquery.as_ref()
        && let LogicalPlan::Filter(having) = select.input.as_ref()
        && !having.predicate.contains_outer()
        && let ([value], [name]) = (&select.expr[..], &select.schema.columns()[..])
    {
        let value = when(having.predicate.clone(), value.clone().unalias()).end()?;
        let select = Projection::try_new(vec![named(value, name)], Arc::clone(&having.input))?;
        subquery.subquery = Arc::new(LogicalPlan::Projection(select));
    }
    refuse_if(is_affected(&subquery.subquery, false))?;
    Ok(Transformed::yes(expr))
}

fn refuse_if(is_affected: bool) -> Result<()> {
    if !is_affected {
        return Ok(());
    }
    not_impl_err!(
        "a correlated subquery without GROUP BY cannot filter its aggregate in this way; \
         select the aggregate, and filter it in the outer query"
    )
}

/// Whether a filter that depends on a call, or `any_filter`, stands above a correlated aggregate with
/// no groups.
fn is_affected(plan: &LogicalPlan, any_filter: bool) -> bool {
    use LogicalPlan::{Aggregate, Filter, Limit, Projection, Subquery, SubqueryAlias};
    let (mut node, mut is_filtered, mut calls) = (plan, false, false);
    loop {
        node = match node {
            Aggregate(group) => {
                let is_correlated = !group.input.all_out_ref_exprs().is_empty();
                return calls && is_correlated && group.group_expr.is_empty();
            }
            Subquery(subquery) => &subquery.subquery,
            Filter(_) | Projection(_) | SubqueryAlias(_) | Limit(_) => {
                is_filtered |= matches!(node, Filter(_));
                calls |= is_filtered && (any_filter || node.expressions().iter().any(has_calls));
                node.inputs()[0]
            }
            _ => return false,
        }
    }
}
