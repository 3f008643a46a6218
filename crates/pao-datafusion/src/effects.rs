//! What it would mean to run a plan an extra time, in order to measure it.

use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::{Distinct, Expr, ExprSchemable, LogicalPlan, Signature, Volatility};

use crate::calls::Stub;
use crate::exec::Marker;
use crate::workarounds::{Unkeyed, is_built_in};

#[derive(Debug, Default)]
pub(crate) struct Effects {
    /// It calls opaque functions.
    pub(crate) calls: bool,
    /// It calls this volatile function of the user's, which must run only when the query does.
    pub(crate) volatile: Option<String>,
    /// A second run may give other rows.
    pub(crate) varies: bool,
    /// It may have no end.
    pub(crate) recurses: bool,
}

impl Effects {
    pub(crate) fn of(plan: &LogicalPlan) -> Result<Self> {
        let mut effects = Self::default();
        effects.add(plan)?;
        Ok(effects)
    }

    fn add(&mut self, plan: &LogicalPlan) -> Result<TreeNodeRecursion> {
        plan.apply_with_subqueries(|node| {
            self.recurses |= matches!(node, LogicalPlan::RecursiveQuery(_));
            self.varies |= match node {
                LogicalPlan::TableScan(scan) => scan.fetch.is_some(),
                LogicalPlan::Sort(sort) => sort.fetch.is_some(),
                LogicalPlan::Aggregate(group) => {
                    !group.aggr_expr.iter().all(|expr| ignores_order(expr, group.input.schema()))
                }
                LogicalPlan::Limit(_)
                | LogicalPlan::Window(_)
                | LogicalPlan::Distinct(Distinct::On(_))
                | LogicalPlan::RecursiveQuery(_) => true,
                LogicalPlan::Extension(_) => Unkeyed::of(node).is_none(),
                _ => false,
            };
            node.apply_expressions(|expr| expr.apply(|expr| Ok(self.add_call(expr))))
        })
    }

    fn add_call(&mut self, expr: &Expr) -> TreeNodeRecursion {
        let is_volatile = |signature: &Signature| signature.volatility == Volatility::Volatile;
        match expr {
            Expr::ScalarFunction(call) if Marker::of(&call.func).is_some() => {}
            Expr::ScalarFunction(call) if Stub::of(&call.func).is_some() => self.calls = true,
            Expr::ScalarFunction(call) if is_volatile(call.func.signature()) => {
                self.varies = true;
                if !is_built_in(&call.func) {
                    self.volatile = Some(call.name().to_owned());
                }
            }
            Expr::AggregateFunction(call) if is_volatile(call.func.signature()) => {
                (self.varies, self.volatile) = (true, Some(call.func.name().to_owned()));
            }
            Expr::WindowFunction(call) if is_volatile(&call.fun.signature()) => {
                self.volatile = Some(call.fun.name().to_owned());
            }
            _ => {}
        }
        TreeNodeRecursion::Continue
    }
}

/// Whether an aggregate is the same, to the last bit, in whatever order its rows arrive.
fn ignores_order(expr: &Expr, input: &DFSchema) -> bool {
    let Expr::AggregateFunction(call) = expr.clone().unalias() else { return false };
    let mut types = call.params.args.iter().map(|arg| arg.get_type(input));
    match call.func.name() {
        "count" | "bool_and" | "bool_or" => true,
        "min" | "max" | "sum" | "avg" => types.all(|kind| kind.is_ok_and(|k| !k.is_floating())),
        _ => false,
    }
}
