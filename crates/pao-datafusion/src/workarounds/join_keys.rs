//! Join keys that DataFusion's optimizer would change or lose.
//!
//! It takes the keys off a tree of inner joins and deals them out again. A key that fits no join of
//! the new tree is dropped, and whether NULL matches NULL is decided once for all keys, also for those
//! added later from `WHERE`. Such keys are safe in the join's condition.

use std::sync::Arc;

use datafusion::common::tree_node::Transformed;
use datafusion::common::{JoinType, NullEquality, Result};
use datafusion::logical_expr::utils::conjunction;
use datafusion::logical_expr::{Expr, Join, LogicalPlan, Operator, binary_expr};
use datafusion::optimizer::extract_equijoin_predicate::ExtractEquijoinPredicate;
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerContext, OptimizerRule};

use super::optimizer::{self, Rule};

/// Moves the keys at the start, and again whenever the optimizer has found new ones.
pub(super) fn guard(rules: Vec<Rule>) -> Vec<Rule> {
    let mut guarded: Vec<Rule> = vec![Arc::new(KeysIntoCondition)];
    for rule in rules {
        let finds_keys = rule.name() == ExtractEquijoinPredicate::new().name();
        guarded.push(rule);
        if finds_keys {
            guarded.push(Arc::new(KeysIntoCondition));
        }
    }
    guarded
}

/// Once no rule moves joins any more, all keys are safe, and the joins can hash on them.
pub(super) fn extract(plan: LogicalPlan) -> Result<LogicalPlan> {
    optimizer::run(vec![Arc::new(ExtractEquijoinPredicate::new())], plan, &OptimizerContext::new())
}

#[derive(Debug)]
struct KeysIntoCondition;

impl OptimizerRule for KeysIntoCondition {
    fn name(&self) -> &str {
        "keys_into_condition"
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        Some(ApplyOrder::BottomUp)
    }

    fn rewrite(
        &self,
        plan: LogicalPlan,
        _: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        let LogicalPlan::Join(mut join) = plan else { return Ok(Transformed::no(plan)) };
        let mut moved = Vec::new();
        if join.null_equality == NullEquality::NullEqualsNull && !may_be_set_operation(&join) {
            let keys = join.on.drain(..);
            moved.extend(keys.map(|(l, r)| binary_expr(l, Operator::IsNotDistinctFrom, r)));
            join.null_equality = NullEquality::NullEqualsNothing;
        } else if join.join_type == JoinType::Inner {
            let may_be_lost = |(l, r): &mut (Expr, Expr)| {
                !is_of_one_table(l, &join.left) || !is_of_one_table(r, &join.right)
            };
            moved.extend(join.on.extract_if(.., may_be_lost).map(|(l, r)| l.eq(r)));
        }
        let is_changed = !moved.is_empty();
        join.filter = conjunction(moved.into_iter().chain(join.filter));
        Ok(Transformed::new_transformed(LogicalPlan::Join(join), is_changed))
    }
}

/// `INTERSECT` and `EXCEPT` gain no keys, and a condition might not tell their sides apart.
fn may_be_set_operation(join: &Join) -> bool {
    matches!(join.join_type, JoinType::LeftSemi | JoinType::LeftAnti) && join.filter.is_none()
}

/// Whether `key` reads exactly one of the inputs of a tree of inner joins.
fn is_of_one_table(key: &Expr, tree: &LogicalPlan) -> bool {
    match tree {
        LogicalPlan::Join(join) if join.join_type == JoinType::Inner => {
            is_of_one_table(key, &join.left) || is_of_one_table(key, &join.right)
        }
        table => {
            key.any_column_refs() && key.column_refs().iter().all(|c| table.schema().has_column(c))
        }
    }
}
