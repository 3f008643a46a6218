//! `VALUES` with calls. DataFusion evaluates its rows while it plans, so they become select lists.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::Transformed;
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder, Union, ident, lit};

use super::expressions::has_calls;

const POSITION: &str = "position in VALUES";

/// The same rows in the same order, with each call in a select list.
pub(crate) fn values_as_selects(node: LogicalPlan) -> Result<Transformed<LogicalPlan>> {
    let values = match node {
        LogicalPlan::Values(values) if values.values.iter().flatten().any(has_calls) => values,
        other => return Ok(Transformed::no(other)),
    };
    let columns = values.schema.columns();
    let select = |(row, position): (Vec<Expr>, u64)| {
        let row = row.into_iter().zip(&columns).map(|(value, column)| value.alias(&column.name));
        let row = row.chain([lit(position).alias(POSITION)]);
        LogicalPlanBuilder::empty(true).project(row)?.build().map(Arc::new)
    };
    let mut selects = values.values.into_iter().zip(0..).map(select).collect::<Result<Vec<_>>>()?;
    let rows = match selects.len() {
        1 => Arc::unwrap_or_clone(selects.swap_remove(0)),
        _ => LogicalPlan::Union(Union::try_new_with_loose_types(selects)?),
    };
    let sorted = LogicalPlanBuilder::from(rows).sort_by([ident(POSITION)])?;
    sorted.project(columns.into_iter().map(Expr::Column))?.build().map(Transformed::yes)
}
