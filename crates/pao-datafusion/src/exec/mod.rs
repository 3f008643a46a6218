//! The planner's own operators.
//!
//! A counter travels through physical planning as an ordinary filter on a [`Marker`], so a session's own
//! query planner works unchanged. The first physical rule turns it into an operator.

mod marker;
mod row_counter;
mod staged;

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::config::ConfigOptions;
use datafusion::physical_expr::ScalarFunctionExpr;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::filter::FilterExec;

pub(crate) use marker::Marker;
pub(crate) use row_counter::{RowCounter, RowCounterExec};
pub(crate) use staged::StagedExec;

#[derive(Debug)]
pub(crate) struct PlaceRowCounters;

impl PhysicalOptimizerRule for PlaceRowCounters {
    fn optimize(
        &self,
        plan: Arc<dyn ExecutionPlan>,
        _: &ConfigOptions,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let placed = plan.transform_up(|plan| {
            let counter =
                plan.downcast_ref().and_then(as_counter).map(|counter| Arc::new(counter) as _);
            Ok(counter.map_or(Transformed::no(plan), Transformed::yes))
        });
        Ok(placed?.data)
    }

    fn name(&self) -> &str {
        "pao_place_row_counters"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

fn as_counter(filter: &FilterExec) -> Option<RowCounterExec> {
    let call = filter.predicate().downcast_ref::<ScalarFunctionExpr>()?;
    let marker = Marker::of(call.fun()).filter(|_| filter.projection().is_none())?;
    Some(RowCounterExec::new(Arc::clone(filter.input()), &marker.counter))
}
