//! Joins on `IS NOT DISTINCT FROM`.
//!
//! One flag of a join says for all of its keys whether NULL matches NULL. DataFusion moves keys from
//! one join to another, and adds keys from `WHERE`, with no regard to it. So while its optimizer runs,
//! keys on which NULL matches stay in the join's condition. They become keys at the very end.

use std::sync::Arc;

use datafusion::common::tree_node::Transformed;
use datafusion::common::{JoinType, NullEquality, Result};
use datafusion::execution::SessionState;
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Join, LogicalPlan, Operator, binary_expr};
use datafusion::optimizer::extract_equijoin_predicate::ExtractEquijoinPredicate;
use datafusion::optimizer::{ApplyOrder, Optimizer, OptimizerConfig, OptimizerRule};

type Rule = Arc<dyn OptimizerRule + Send + Sync>;

/// Runs the session's optimizer.
pub(crate) fn optimize(state: &SessionState, plan: LogicalPlan) -> Result<LogicalPlan> {
    let find_keys: Rule = Arc::new(ExtractEquijoinPredicate::new());
    let mut rules: Vec<Rule> = vec![Arc::new(KeysIntoCondition)];
    for rule in state.optimizers() {
        rules.push(Arc::clone(rule));
        if rule.name() == find_keys.name() {
            rules.push(Arc::new(KeysIntoCondition));
        }
    }
    let run = |plan, rules| Optimizer::with_rules(rules).optimize(plan, state, |_, _| {});
    run(run(plan, rules)?, vec![find_keys])
}

#[derive(Debug)]
struct KeysIntoCondition;

impl OptimizerRule for KeysIntoCondition {
    fn name(&self) -> &str {
        "null_keys_into_condition"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::BottomUp)
    }

    fn rewrite(
        &self,
        plan: LogicalPlan,
        _: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        match plan {
            LogicalPlan::Join(mut join) if is_affected(&join) => {
                let keys = join.on.drain(..);
                let keys = keys.map(|(l, r)| binary_expr(l, Operator::IsNotDistinctFrom, r));
                join.filter = conjunction(keys.chain(join.filter));
                join.null_equality = NullEquality::NullEqualsNothing;
                Ok(Transformed::yes(LogicalPlan::Join(join)))
            }
            other => Ok(Transformed::no(other)),
        }
    }
}

/// `INTERSECT` and `EXCEPT` gain no keys, and a condition might not tell their sides apart.
fn is_affected(join: &Join) -> bool {
    let is_set_operation =
        matches!(join.join_type, JoinType::LeftSemi | JoinType::LeftAnti) && join.filter.is_none();
    join.null_equality == NullEquality::NullEqualsNull && !is_set_operation
}
