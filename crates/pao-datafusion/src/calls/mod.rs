//! Finding the call sites: every call of an opaque function in a plan is replaced by an [`OpaqueUdf`],
//! which knows its [`Callee`].

mod callee;
mod deferred;
mod expressions;
mod opaque;
mod values;

use std::collections::BTreeMap;
use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::{Expr, LogicalPlan, ScalarUDF, Volatility};

use crate::built_in::is_built_in;
use crate::function::Function;
pub(crate) use callee::Callee;
pub(crate) use deferred::{Deferral, is_deferred};
pub(crate) use expressions::{
    callee, callees, children, has_calls, is_larger, is_volatile, lazy, plan_has_calls,
};
pub(crate) use opaque::{OpaqueUdf, Source};
pub(crate) use values::values_as_selects;

/// The opaque functions of one query.
#[derive(Debug)]
pub(crate) struct Calls {
    named: BTreeMap<String, Function>,
    is_forecast: bool,
    /// One for each function and set of constant arguments that was ever met.
    known: Vec<Arc<Callee>>,
    /// Those in the plan that was wrapped last.
    pub(crate) callees: Vec<Arc<Callee>>,
    /// The names of the volatile functions that were left alone.
    pub(crate) volatile: Vec<String>,
}

impl Calls {
    pub(crate) fn new(named: BTreeMap<String, Function>, is_forecast: bool) -> Self {
        Self { named, is_forecast, known: Vec::new(), callees: Vec::new(), volatile: Vec::new() }
    }

    /// Puts an opaque UDF in the place of each opaque call, and lists the callees afresh. Constants are
    /// only known once DataFusion has folded them, so this runs before and after its optimizer.
    pub(crate) fn wrap(
        &mut self,
        plan: LogicalPlan,
        source: Option<&Arc<dyn Source>>,
    ) -> Result<LogicalPlan> {
        self.callees.clear();
        let wrapped = plan.transform_up_with_subqueries(|node| {
            node.map_expressions(|expr| expr.transform_up(|expr| Ok(self.wrap_call(expr, source))))
        })?;
        Ok(wrapped.data)
    }

    fn wrap_call(&mut self, expr: Expr, source: Option<&Arc<dyn Source>>) -> Transformed<Expr> {
        let Expr::ScalarFunction(call) = &expr else { return Transformed::no(expr) };
        let udf = OpaqueUdf::of(&call.func).map_or(&call.func, |opaque| &opaque.callee.udf);
        let options = if is_deferred(&expr) { None } else { self.options(udf) };
        let Some(options) = options else { return Transformed::no(expr) };
        // A lone constant is an argument like any other, and may be that of a row elsewhere.
        let constant = |arg: &Expr| arg.as_literal().filter(|_| call.args.len() > 1).cloned();
        let constants: Vec<_> = call.args.iter().map(constant).collect();
        let known = self.known.iter().find(|c| c.udf == *udf && c.constants == constants);
        let callee = known.cloned().unwrap_or_else(|| {
            let callee = Callee::new(Arc::clone(udf), constants, options, self.is_forecast);
            self.known.push(Arc::clone(&callee));
            callee
        });
        if !self.callees.iter().any(|listed| Arc::ptr_eq(listed, &callee)) {
            self.callees.push(Arc::clone(&callee));
        }
        let call =
            ScalarFunction::new_udf(OpaqueUdf::udf(callee, source.cloned()), call.args.clone());
        Transformed::yes(Expr::ScalarFunction(call))
    }

    /// The options of a function, if it is opaque.
    fn options(&mut self, udf: &ScalarUDF) -> Option<Function> {
        let mut names = std::iter::once(udf.name()).chain(udf.aliases().iter().map(String::as_str));
        if let Some(options) = names.find_map(|name| self.named.get(name)) {
            return Some(options.clone());
        }
        if is_built_in(udf) {
            return None;
        }
        if udf.signature().volatility != Volatility::Volatile {
            return Some(Function::new());
        }
        if !self.volatile.iter().any(|name| name == udf.name()) {
            self.volatile.push(udf.name().to_owned());
        }
        None
    }
}
