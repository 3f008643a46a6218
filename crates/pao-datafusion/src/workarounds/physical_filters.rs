//! A guard around DataFusion's physical filter pushdown.
//!
//! In DataFusion 55 that rule finds a filter's columns in an operator's input by name. Where the
//! input has two columns of one name, as a join of tables that both have an `id` does, the filter
//! can land on the wrong one and the query gives wrong rows.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::config::ConfigOptions;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;

use super::optimizer::PhysicalRule;

type Plan = Arc<dyn ExecutionPlan>;

/// Confines `rule`, if it is the filter pushdown, to the parts of a plan where names are unique.
pub(super) fn guard(rule: PhysicalRule) -> PhysicalRule {
    if rule.name().starts_with("FilterPushdown") { Arc::new(Guarded(rule)) } else { rule }
}

#[derive(Debug)]
struct Guarded(PhysicalRule);

impl PhysicalOptimizerRule for Guarded {
    fn optimize(&self, plan: Plan, config: &ConfigOptions) -> Result<Plan> {
        let pushed = plan.transform_down(|plan| {
            if plan.exists(|node| Ok(node.children().into_iter().any(repeats_a_name)))? {
                return Ok(Transformed::no(plan));
            }
            Ok(Transformed::new(self.0.optimize(plan, config)?, true, TreeNodeRecursion::Jump))
        });
        Ok(pushed?.data)
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn schema_check(&self) -> bool {
        self.0.schema_check()
    }
}

fn repeats_a_name(plan: &Plan) -> bool {
    let (schema, mut names) = (plan.schema(), HashSet::new());
    !schema.fields().iter().all(|field| names.insert(field.name()))
}
