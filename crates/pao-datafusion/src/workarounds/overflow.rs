//! Integers that do not fit their type.
//!
//! DataFusion's `+`, `-`, `*` and `sum` wrap around in silence. They are replaced by functions that
//! fail instead. That is done last, so that the optimizer and demand still see plain operators. Only
//! arithmetic on constants is replaced sooner, before the simplifier works it out.

use std::sync::Arc;

use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, Result};
use datafusion::functions_aggregate::sum::Sum;
use datafusion::logical_expr::expr::WindowFunctionDefinition;
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::{BinaryExpr, Expr, ExprSchemable, LogicalPlan};
use datafusion::optimizer::simplify_expressions::SimplifyExpressions;
use datafusion::optimizer::{ApplyOrder, OptimizerConfig, OptimizerRule};

use super::optimizer::Rule;
use crate::built_in::{checked, exact_sum};
use crate::plans::rewrite_expressions;

pub(super) fn check(plan: LogicalPlan) -> Result<LogicalPlan> {
    rewrite_expressions(plan, check_expr)
}

/// The same for an expression that is evaluated outside a plan.
pub(crate) fn check_expr(expr: Expr, schema: &DFSchema) -> Result<Transformed<Expr>> {
    expr.transform_up(|mut expr| {
        let (function, arguments) = match &mut expr {
            Expr::AggregateFunction(call) => (&mut call.func, &call.params.args),
            Expr::WindowFunction(call) => match &mut call.fun {
                WindowFunctionDefinition::AggregateUDF(function) => (function, &call.params.args),
                WindowFunctionDefinition::WindowUDF(_) => return Ok(Transformed::no(expr)),
            },
            _ => return Ok(check_operator(expr, schema)),
        };
        let wraps = function.inner().downcast_ref::<Sum>().is_some()
            && arguments.iter().all(|argument| is_integer(argument, schema));
        if wraps {
            *function = exact_sum();
        }
        Ok(Transformed::new_transformed(expr, wraps))
    })
}

/// Whether the top of an expression is arithmetic that is checked.
pub(super) fn may_overflow(expr: &Expr, schema: &DFSchema) -> bool {
    // A long chain leans to the left.
    matches!(expr, Expr::BinaryExpr(BinaryExpr { left, op, right })
        if checked::OPERATORS.contains(op) && is_integer(right, schema) && is_integer(left, schema))
}

pub(super) fn guard(rules: Vec<Rule>) -> Vec<Rule> {
    let is_simplifier = |rule: &Rule| rule.name() == SimplifyExpressions::new().name();
    let guarded = |rule| if is_simplifier(&rule) { Arc::new(Guarded(rule)) as Rule } else { rule };
    rules.into_iter().map(guarded).collect()
}

/// The simplifier, which is given arithmetic on constants in its checked form.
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
        // Without a schema, only constants have a type.
        let (names, schema) = (NamePreserver::new(&plan), DFSchema::empty());
        let is_constant = |expr: &Expr| {
            matches!(expr, Expr::BinaryExpr(BinaryExpr { left, op, right })
                if checked::OPERATORS.contains(op) && !right.any_column_refs() && !left.any_column_refs())
        };
        let plan = plan.map_expressions(|expr| {
            if !expr.exists(|part| Ok(is_constant(part)))? {
                return Ok(Transformed::no(expr));
            }
            let name = names.save(&expr);
            let checked = expr.transform_up(|part| match is_constant(&part) {
                true => Ok(check_operator(part, &schema)),
                false => Ok(Transformed::no(part)),
            });
            Ok(checked?.update_data(|expr| name.restore(expr)))
        })?;
        plan.transform_data(|plan| self.0.rewrite(plan, config))
    }
}

fn check_operator(expr: Expr, schema: &DFSchema) -> Transformed<Expr> {
    match (may_overflow(&expr, schema), expr) {
        (true, Expr::BinaryExpr(BinaryExpr { left, op, right })) => {
            Transformed::yes(checked::function(op).call(vec![*left, *right]))
        }
        (_, other) => Transformed::no(other),
    }
}

/// It does not ask for the type of a whole chain, which would take quadratic time.
fn is_integer(expr: &Expr, schema: &DFSchema) -> bool {
    match expr {
        Expr::ScalarFunction(call) if checked::is(&call.func) => true,
        _ => expr.get_type(schema).is_ok_and(|data_type| data_type.is_integer()),
    }
}
