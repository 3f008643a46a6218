//! A column that is constant on the side of an outer join that gets NULLs.
//!
//! DataFusion takes it to be constant after the join too, and so drops it from sorts and groups. It
//! does the same with any other equality of that side. A projection above the join hides them.

use std::collections::HashSet;
use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{JoinType, Result};
use datafusion::config::ConfigOptions;
use datafusion::functions::math::random;
use datafusion::physical_expr::expressions::{Column, case, is_not_null};
use datafusion::physical_expr::utils::collect_columns;
use datafusion::physical_expr::{PhysicalExpr, ScalarFunctionExpr};
use datafusion::physical_optimizer::PhysicalOptimizerRule;
use datafusion::physical_plan::joins::{HashJoinExec, NestedLoopJoinExec, SortMergeJoinExec};
use datafusion::physical_plan::projection::ProjectionExec;
use datafusion::physical_plan::{ExecutionPlan, ExecutionPlanProperties};

use super::optimizer::PhysicalRule;

type Plan = Arc<dyn ExecutionPlan>;

/// Runs once the sides of the joins are chosen, and before any rule that drops a sort.
pub(super) fn guard(rule: PhysicalRule) -> PhysicalRule {
    if rule.name() == "join_selection" { Arc::new(Guarded(rule)) } else { rule }
}

#[derive(Debug)]
struct Guarded(PhysicalRule);

impl PhysicalOptimizerRule for Guarded {
    fn optimize(&self, plan: Plan, config: &ConfigOptions) -> Result<Plan> {
        Ok(self.0.optimize(plan, config)?.transform_up(|node| hide(node, config))?.data)
    }

    fn name(&self) -> &str {
        self.0.name()
    }

    /// A hidden column loses its metadata.
    fn schema_check(&self) -> bool {
        false
    }
}

fn hide(node: Plan, config: &ConfigOptions) -> Result<Transformed<Plan>> {
    let kind = (node.downcast_ref::<HashJoinExec>().map(|join| *join.join_type()))
        .or_else(|| node.downcast_ref::<NestedLoopJoinExec>().map(|join| *join.join_type()))
        .or_else(|| node.downcast_ref().map(SortMergeJoinExec::join_type));
    if !matches!(kind, Some(JoinType::Left | JoinType::Right | JoinType::Full)) {
        return Ok(Transformed::no(node));
    }
    let (known, schema) = (node.equivalence_properties(), node.schema());
    // An equality of plain columns still holds when both are NULL.
    let is_doubted = |expr: &Arc<dyn PhysicalExpr>| {
        !expr.is::<Column>() || known.is_expr_constant(expr).is_some()
    };
    let classes = known.eq_group().iter().filter(|class| class.iter().any(is_doubted));
    let doubted =
        classes.flat_map(|class| class.iter().flat_map(collect_columns)).map(|c| c.index());
    let doubted: HashSet<_> = doubted.filter(|&at| schema.field(at).is_nullable()).collect();
    if doubted.is_empty() {
        return Ok(Transformed::no(node));
    }
    // Anything that is made of constants alone would count as a constant again.
    let drawn =
        ScalarFunctionExpr::try_new(random(), Vec::new(), &schema, Arc::new(config.clone()))?;
    let always = is_not_null(Arc::new(drawn))?;
    let mut columns = Vec::new();
    for (at, field) in schema.fields().iter().enumerate() {
        let mut column: Arc<dyn PhysicalExpr> = Arc::new(Column::new(field.name(), at));
        if doubted.contains(&at) {
            column = case(None, vec![(Arc::clone(&always), column)], None)?;
        }
        columns.push((column, field.name().clone()));
    }
    Ok(Transformed::yes(Arc::new(ProjectionExec::try_new(columns, node)?)))
}
