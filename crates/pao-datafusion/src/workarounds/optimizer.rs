//! Running DataFusion's optimizer with other rules than the session's.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::logical_expr::LogicalPlan;
use datafusion::optimizer::{Optimizer, OptimizerConfig, OptimizerRule};
use datafusion::physical_optimizer::PhysicalOptimizerRule;

pub(super) type Rule = Arc<dyn OptimizerRule + Send + Sync>;
pub(super) type PhysicalRule = Arc<dyn PhysicalOptimizerRule + Send + Sync>;

/// Wraps, adds or removes rules.
pub(super) type Guard = fn(Vec<Rule>) -> Vec<Rule>;

pub(super) fn run(
    rules: Vec<Rule>,
    plan: LogicalPlan,
    config: &dyn OptimizerConfig,
) -> Result<LogicalPlan> {
    Optimizer::with_rules(rules).optimize(plan, config, |_, _| {})
}
