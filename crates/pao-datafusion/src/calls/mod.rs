//! Calling opaque functions: once for each distinct argument, counted and timed.
//!
//! Every call in a plan is replaced by a [`Stub`], which answers from the query's memo and passes
//! what is missing to its [`Callee`].

mod callee;
mod memo;
mod reach;
mod sites;
mod stub;

use std::collections::BTreeMap;
use std::sync::Arc;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::execution::memory_pool::MemoryPool;
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::{Expr, LogicalPlan, ScalarUDF, Volatility};

use crate::Function;
use crate::workarounds::is_built_in;
pub(crate) use callee::Callee;
pub(crate) use memo::Memo;
pub(crate) use sites::{Site, has_calls, inputs, is_volatile, lazy, metered, sites};
pub(crate) use stub::{Awaited, Stub};

/// The opaque functions of one query.
#[derive(Debug)]
pub(crate) struct Calls {
    named: BTreeMap<String, Function>,
    pub(crate) memo: Arc<Memo>,
    /// One for each function and set of constant arguments that was ever met.
    known: Vec<Arc<Callee>>,
    /// Those in the plan that was wrapped last.
    pub(crate) callees: Vec<Arc<Callee>>,
    /// The names of the volatile functions that were left alone.
    pub(crate) volatile: Vec<String>,
}

impl Calls {
    pub(crate) fn new(named: BTreeMap<String, Function>, pool: &Arc<dyn MemoryPool>) -> Self {
        Self {
            named,
            memo: Arc::new(Memo::new(pool)),
            known: Vec::new(),
            callees: Vec::new(),
            volatile: Vec::new(),
        }
    }

    /// Puts a stub in the place of each opaque call, and lists the callees afresh. Constants are
    /// only known once DataFusion has folded them, so this runs before and after its optimizer.
    pub(crate) fn wrap(&mut self, plan: LogicalPlan) -> Result<LogicalPlan> {
        self.callees.clear();
        let wrapped = plan.transform_up_with_subqueries(|node| {
            node.map_expressions(|expr| expr.transform_up(|expr| Ok(self.wrap_call(expr))))
        })?;
        Ok(wrapped.data)
    }

    fn wrap_call(&mut self, expr: Expr) -> Transformed<Expr> {
        let Expr::ScalarFunction(call) = &expr else { return Transformed::no(expr) };
        let udf = Stub::of(&call.func).map_or(&call.func, |stub| &stub.callee.udf);
        let Some(options) = self.options(udf) else { return Transformed::no(expr) };
        let constants: Vec<_> = call.args.iter().map(|arg| arg.as_literal().cloned()).collect();
        let known = self.known.iter().find(|c| c.udf == *udf && c.constants == constants);
        let callee = known.cloned().unwrap_or_else(|| {
            // Callees of one function share their answers, whichever arguments are constant.
            let sibling = self.known.iter().position(|callee| callee.udf == *udf);
            let id = sibling.unwrap_or(self.known.len());
            let callee = Callee::new(id, Arc::clone(udf), constants, options, &self.memo);
            self.known.push(Arc::clone(&callee));
            callee
        });
        if !self.callees.iter().any(|listed| Arc::ptr_eq(listed, &callee)) {
            self.callees.push(Arc::clone(&callee));
        }
        let stub = Stub::new(callee).into_udf();
        Transformed::yes(Expr::ScalarFunction(ScalarFunction::new_udf(stub, call.args.clone())))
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
