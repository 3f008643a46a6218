//! What a process needs that runs parts of the planner's physical plans for another.

use std::sync::Arc;

use datafusion::arrow::array::ArrayRef;
use datafusion::logical_expr::{AggregateUDF, ScalarUDF};
use datafusion::physical_plan::ExecutionPlan;

use crate::built_in;
use crate::exec::RowCounterExec;

/// The engine's own scalar function of this name. Any function that is not equal to it may hold
/// state or be costly, and must run where it was planned.
pub fn scalar_function(name: &str) -> Option<Arc<ScalarUDF>> {
    built_in::named(name).or_else(|| Some(built_in::seeded()).filter(|udf| udf.name() == name))
}

/// The sum that fails where DataFusion's would wrap around. It has the same name.
pub fn exact_sum() -> Arc<AggregateUDF> {
    built_in::exact_sum()
}

/// A column without the text of rows that have been filtered out, which would be sent along.
pub fn compact(column: &ArrayRef) -> ArrayRef {
    crate::measure::compact(column)
}

/// Whether an operator only counts the rows of its input for a [report](crate::Report).
pub fn is_row_counter(plan: &dyn ExecutionPlan) -> bool {
    plan.is::<RowCounterExec>()
}
