//! `EXCEPT ALL` and `INTERSECT ALL`.
//!
//! DataFusion runs them as an anti- or a semi-join, which keeps all copies of a row or none. With the
//! copies numbered on both sides, the same join counts them.

use std::sync::Arc;

use datafusion::common::tree_node::Transformed;
use datafusion::common::{Column, JoinType, NullEquality, Result};
use datafusion::functions_window::expr_fn::row_number;
use datafusion::logical_expr::{
    Distinct, Expr, ExprFunctionExt, Join, LogicalPlan, LogicalPlanBuilder, Projection,
};

pub(super) fn count_copies(plan: LogicalPlan) -> Result<LogicalPlan> {
    let counted = plan.transform_up_with_subqueries(|node| match node {
        LogicalPlan::Join(join) if keeps_copies(&join) => numbered_join(join).map(Transformed::yes),
        other => Ok(Transformed::no(other)),
    });
    Ok(counted?.data)
}

fn keeps_copies(join: &Join) -> bool {
    matches!(join.join_type, JoinType::LeftSemi | JoinType::LeftAnti)
        && join.null_equality == NullEquality::NullEqualsNull
        && join.filter.is_none()
        && [&join.left, &join.right].iter().all(|s| s.schema().fields().len() == join.on.len())
        && !matches!(*join.left, LogicalPlan::Distinct(Distinct::All(_)))
}

fn numbered_join(join: Join) -> Result<LogicalPlan> {
    let Join { left, right, mut on, join_type, join_constraint, null_equality, schema, .. } = join;
    let is_taken = |name: &str| {
        [&left, &right].iter().any(|side| side.schema().has_column_with_unqualified_name(name))
    };
    let names = ["left copy", "right copy"].map(|name| {
        (1..).map(|n| format!("{name} {n}")).find(|name| !is_taken(name)).unwrap_or_default()
    });
    let numbered = |side: &Arc<LogicalPlan>, name: &str| {
        let columns = side.schema().columns().into_iter().map(Expr::Column).collect();
        let copy = row_number().partition_by(columns).build()?.alias(name);
        LogicalPlanBuilder::from(Arc::clone(side)).window([copy])?.build().map(Arc::new)
    };
    let (left, right) = (numbered(&left, &names[0])?, numbered(&right, &names[1])?);
    on.push(names.map(|name| Expr::Column(Column::new_unqualified(name))).into());
    let join =
        Join::try_new(left, right, on, None, join_type, join_constraint, null_equality, false)?;
    let join = Arc::new(LogicalPlan::Join(join));
    Ok(LogicalPlan::Projection(Projection::new_from_schema(join, schema)))
}
