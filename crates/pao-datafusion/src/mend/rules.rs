//! The session's optimizer, with guards around the rules that move join keys and filters.

use std::sync::Arc;

use datafusion::common::Result;
use datafusion::execution::SessionState;
use datafusion::logical_expr::LogicalPlan;
use datafusion::optimizer::extract_equijoin_predicate::ExtractEquijoinPredicate;
use datafusion::optimizer::push_down_filter::PushDownFilter;
use datafusion::optimizer::{Optimizer, OptimizerRule};

use super::filters::Guarded;
use super::join_keys::KeysIntoCondition;

pub(super) type Rule = Arc<dyn OptimizerRule + Send + Sync>;

pub(crate) fn optimize(state: &SessionState, plan: LogicalPlan) -> Result<LogicalPlan> {
    let find_keys: Rule = Arc::new(ExtractEquijoinPredicate::new());
    let mut rules: Vec<Rule> = vec![Arc::new(KeysIntoCondition)];
    for rule in state.optimizers().iter().cloned() {
        if rule.name() == find_keys.name() {
            rules.extend([rule, Arc::new(KeysIntoCondition)]);
        } else if rule.name() == PushDownFilter::new().name() {
            rules.push(Arc::new(Guarded(rule)));
        } else {
            rules.push(rule);
        }
    }
    let run = |plan, rules| Optimizer::with_rules(rules).optimize(plan, state, |_, _| {});
    // Once no rule moves joins any more, all keys are safe, and the joins can hash on them.
    run(run(plan, rules)?, vec![find_keys])
}
