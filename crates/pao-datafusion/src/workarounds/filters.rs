//! Conditions that DataFusion's optimizer would push too far down, or merge wrongly.
//!
//! It pushes a condition below groups and windows if it reads no column that they compute. But a total
//! has a row even over no rows, and a volatile condition is drawn for each group. On the way it merges
//! the comparisons of one column with constants, and takes each constant to be on the right and not
//! NULL.

use std::sync::Arc;

use datafusion::common::tree_node::Transformed;
use datafusion::common::{Result, ScalarValue};
use datafusion::logical_expr::utils::split_conjunction;
use datafusion::logical_expr::{BinaryExpr, Expr, LogicalPlan, Operator, binary_expr, lit};
use datafusion::optimizer::push_down_filter::PushDownFilter;
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

use super::optimizer::Rule;
use crate::plans::filtered;

pub(super) fn guard(rules: Vec<Rule>) -> Vec<Rule> {
    let is_pushdown = |rule: &Rule| rule.name() == PushDownFilter::new().name();
    let guarded = |rule| if is_pushdown(&rule) { Arc::new(Guarded(rule)) as Rule } else { rule };
    rules.into_iter().map(guarded).collect()
}

/// The filter pushdown, shown only what it gets right.
#[derive(Debug)]
struct Guarded(Rule);

impl OptimizerRule for Guarded {
    fn name(&self) -> &str {
        self.0.name()
    }

    fn apply_order(&self) -> Option<ApplyOrder> {
        self.0.apply_order()
    }

    fn rewrite(
        &self,
        plan: LogicalPlan,
        config: &dyn OptimizerConfig,
    ) -> Result<Transformed<LogicalPlan>> {
        // The rule takes a stack of filters in one step.
        let (mut parts, mut input) = (Vec::new(), &plan);
        while let LogicalPlan::Filter(filter) = input {
            parts.splice(..0, split_conjunction(&filter.predicate));
            input = &filter.input;
        }
        if !parts.iter().any(|part| must_stay(part, input) || normalized(part).is_some()) {
            return self.0.rewrite(plan, config);
        }
        let parts = parts.into_iter().map(|part| normalized(part).unwrap_or_else(|| part.clone()));
        let (staying, free) = parts.partition(|part| must_stay(part, input));
        let below = self.0.rewrite(filtered(input.clone(), free)?, config)?.data;
        filtered(below, staying).map(Transformed::yes)
    }
}

fn must_stay(condition: &Expr, input: &LogicalPlan) -> bool {
    match input {
        LogicalPlan::Aggregate(_) => !condition.any_column_refs() || condition.is_volatile(),
        LogicalPlan::Window(_) | LogicalPlan::Distinct(_) => condition.is_volatile(),
        _ => false,
    }
}

/// The usual form of a comparison of a column with a constant, if it is not in that form.
fn normalized(condition: &Expr) -> Option<Expr> {
    use Operator::{Eq, Gt, GtEq, Lt, LtEq};
    let Expr::BinaryExpr(BinaryExpr { left, op: op @ (Eq | Gt | GtEq | Lt | LtEq), right }) =
        condition
    else {
        return None;
    };
    match (&**left, &**right) {
        (Expr::Column(_), Expr::Literal(value, _)) | (Expr::Literal(value, _), Expr::Column(_))
            if value.is_null() =>
        {
            Some(lit(ScalarValue::Boolean(None)))
        }
        (value @ Expr::Literal(..), column @ Expr::Column(_)) => {
            Some(binary_expr(column.clone(), op.swap()?, value.clone()))
        }
        _ => None,
    }
}
