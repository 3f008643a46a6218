//! A subquery that stands for a value and has no row.
//!
//! Its value is NULL. DataFusion takes it for never NULL if its column is, and folds `IS NULL` away.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::config::ConfigOptions;
use datafusion::logical_expr::{Expr, LogicalPlan, try_cast};
use datafusion::optimizer::AnalyzerRule;
use datafusion::optimizer::analyzer::type_coercion::TypeCoercion;

use crate::plans::{named, projected, rewrite_expressions};

/// `(SELECT x FROM t)` becomes `(SELECT TRY_CAST(x AS its type) FROM t)`, which may be NULL whatever
/// the optimizer learns about `x`.
pub(super) fn allow_null(plan: LogicalPlan) -> Result<LogicalPlan> {
    let mut has_subquery = false;
    plan.apply_with_subqueries(|node| {
        has_subquery |= matches!(node, LogicalPlan::Subquery(_));
        Ok(TreeNodeRecursion::Continue)
    })?;
    if !has_subquery {
        return Ok(plan);
    }
    // Until then, the type of a CASE or a UNION is that of its first branch.
    let plan = TypeCoercion::new().analyze(plan, &ConfigOptions::default())?;
    rewrite_expressions(plan, |expr, _| {
        expr.transform_up(|mut expr| {
            let Expr::ScalarSubquery(rows) = &mut expr else { return Ok(Transformed::no(expr)) };
            let schema = rows.subquery.schema();
            let nullable =
                schema.columns().into_iter().zip(schema.fields()).map(|(column, field)| {
                    named(try_cast(column.clone().into(), field.data_type().clone()), &column)
                });
            rows.subquery = Arc::new(projected((*rows.subquery).clone(), nullable.collect())?);
            Ok(Transformed::yes(expr))
        })
    })
}
