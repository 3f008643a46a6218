//! The planner's own operators.
//!
//! A tap travels through physical planning as an ordinary filter on a [`Marker`], so a session's own
//! query planner works unchanged. The first physical rule turns it into an operator.

mod marker;
mod staged;
mod tap;

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::config::ConfigOptions;
use datafusion::physical_expr::ScalarFunctionExpr;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::filter::FilterExec;

pub(crate) use marker::Marker;
pub(crate) use staged::StagedExec;
pub(crate) use tap::{Tap, TapExec};

#[derive(Debug)]
pub(crate) struct PlaceTaps;

impl PhysicalOptimizerRule for PlaceTaps {
    fn optimize(
        &self,
        plan: Arc<dyn ExecutionPlan>,
        _: &ConfigOptions,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let placed = plan.transform_up(|plan| {
            let tap = plan.downcast_ref().and_then(as_tap).map(|tap| Arc::new(tap) as _);
            Ok(tap.map_or(Transformed::no(plan), Transformed::yes))
        });
        Ok(placed?.data)
    }

    fn name(&self) -> &str {
        "pao_place_taps"
    }

    fn schema_check(&self) -> bool {
        true
    }
}

fn as_tap(filter: &FilterExec) -> Option<TapExec> {
    let call = filter.predicate().downcast_ref::<ScalarFunctionExpr>()?;
    let marker = Marker::of(call.fun()).filter(|_| filter.projection().is_none())?;
    Some(TapExec::new(Arc::clone(filter.input()), &marker.tap))
}
