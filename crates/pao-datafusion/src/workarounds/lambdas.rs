//! A lambda that reads a column of its row.
//!
//! DataFusion numbers a lambda's parameter after the columns of its input. Its physical rules move the
//! lambda onto a wider input and leave that number, so a column is then taken for the parameter.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::config::ConfigOptions;
use datafusion::physical_expr::expressions::LambdaExpr;
use datafusion::physical_expr::utils::collect_columns;
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::ExecutionPlan;

use super::optimizer::PhysicalRule;

type Plan = Arc<dyn ExecutionPlan>;

/// Keeps `rule`, if it moves expressions, from the plans that have such a lambda.
pub(super) fn guard(rule: PhysicalRule) -> PhysicalRule {
    let moves = ["ProjectionPushdown", "FilterPushdown"].iter().any(|n| rule.name().starts_with(n));
    if moves { Arc::new(Guarded(rule)) } else { rule }
}

#[derive(Debug)]
struct Guarded(PhysicalRule);

impl PhysicalOptimizerRule for Guarded {
    fn optimize(&self, plan: Plan, config: &ConfigOptions) -> Result<Plan> {
        if plan.exists(has_such_a_lambda)? { Ok(plan) } else { self.0.optimize(plan, config) }
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    fn schema_check(&self) -> bool {
        self.0.schema_check()
    }
}

fn has_such_a_lambda(node: &Plan) -> Result<bool> {
    let end = node.apply_expressions(&mut |expr| {
        expr.apply(|part| {
            let is_it = part.is::<LambdaExpr>() && !collect_columns(part).is_empty();
            Ok(if is_it { TreeNodeRecursion::Stop } else { TreeNodeRecursion::Continue })
        })
    });
    Ok(end? == TreeNodeRecursion::Stop)
}
