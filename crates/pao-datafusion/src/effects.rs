//! What it would mean to run a plan an extra time, in order to measure it.

use datafusion::common::Result;
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::logical_expr::{Expr, LogicalPlan, Signature, Volatility};

use crate::built_in::is_built_in;
use crate::calls::{callee, is_deferred};
use crate::exec::Marker;

#[derive(Debug, Default)]
pub(crate) struct Effects {
    /// It calls opaque functions.
    pub(crate) calls: bool,
    /// It calls this volatile function of the user's, which must run only when the query does.
    pub(crate) volatile: Option<String>,
    /// It calls any volatile function, such as `random()`.
    pub(crate) draws: bool,
    /// It may have no end.
    pub(crate) recurses: bool,
}

impl Effects {
    pub(crate) fn of(plan: &LogicalPlan) -> Result<Self> {
        let mut effects = Self::default();
        plan.apply_with_subqueries(|node| {
            effects.recurses |= matches!(node, LogicalPlan::RecursiveQuery(_));
            node.apply_expressions(|expr| effects.add(expr))
        })?;
        Ok(effects)
    }

    pub(crate) fn of_expressions(exprs: &[Expr]) -> Result<Self> {
        let mut effects = Self::default();
        exprs.iter().try_for_each(|expr| effects.add(expr).map(drop)).map(|()| effects)
    }

    fn add(&mut self, expr: &Expr) -> Result<TreeNodeRecursion> {
        let is_volatile = |signature: &Signature| signature.volatility == Volatility::Volatile;
        expr.apply(|expr| {
            let own = match expr {
                _ if callee(expr).is_some() || is_deferred(expr) => {
                    self.calls = true;
                    return Ok(TreeNodeRecursion::Continue);
                }
                Expr::ScalarFunction(call)
                    if Marker::of(&call.func).is_none() && is_volatile(call.func.signature()) =>
                {
                    Some(call.name()).filter(|_| !is_built_in(&call.func))
                }
                Expr::AggregateFunction(call) if is_volatile(call.func.signature()) => {
                    Some(call.func.name())
                }
                Expr::WindowFunction(call) if is_volatile(&call.fun.signature()) => {
                    Some(call.fun.name())
                }
                _ => return Ok(TreeNodeRecursion::Continue),
            };
            self.draws = true;
            self.volatile = own.map(str::to_owned).or(self.volatile.take());
            Ok(TreeNodeRecursion::Continue)
        })
    }
}
