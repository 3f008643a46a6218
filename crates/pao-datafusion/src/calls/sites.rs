//! Finding the calls in an expression, and making sure that only needed ones are reached.

use std::sync::Arc;
use std::sync::atomic::AtomicU64;

use datafusion::common::Result;
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::logical_expr::expr::ScalarFunction;
use datafusion::logical_expr::utils::split_binary_owned;
use datafusion::logical_expr::{
    Case, Expr, Operator, ScalarUDF, Volatility, binary_expr, lit, not,
};

use super::reach::Reach;
use super::{Callee, Stub};
use crate::exec::Marker;

/// [`lazy`] repeats operands, which doubles them at each level of nesting, up to this size.
const MAX_REPEATED_NODES: usize = 1024;

/// One place in an expression where a function is called.
#[derive(Debug, Clone)]
pub(crate) struct Site {
    pub(crate) callee: Arc<Callee>,
    /// The call-free expressions that decide the arguments.
    pub(crate) inputs: Vec<Expr>,
    pub(crate) reach: Reach,
    /// Whether an argument is itself an answer, so that distinct inputs may share a call.
    pub(crate) nested: bool,
    /// Whether it belongs to a step of a planned block.
    pub(crate) metered: bool,
}

impl Site {
    /// Whether both are always reached, and make the same calls.
    pub(crate) fn is_same(&self, other: &Self) -> bool {
        self.reach.is_sure() && other.reach.is_sure() && self.shares_answers(other)
    }

    pub(crate) fn shares_answers(&self, other: &Self) -> bool {
        Arc::ptr_eq(&self.callee, &other.callee) && self.inputs == other.inputs
    }

    /// Whether each distinct list of inputs makes one call.
    pub(crate) fn is_sure(&self) -> bool {
        self.reach.is_sure() && !self.nested
    }

    /// Whether its calls can be counted without making any.
    pub(crate) fn is_countable(&self) -> bool {
        !self.reach.is_unknown && !self.nested
    }

    /// Its inputs on the rows that may get to it, and NULLs on the others.
    pub(crate) fn reached_inputs(&self) -> Vec<Expr> {
        self.inputs.iter().map(|input| self.reach.guarded(input.clone())).collect()
    }
}

/// The calls in an expression, outside its subqueries. Equal calls count once.
pub(crate) fn sites(expr: &Expr) -> Vec<Site> {
    fn visit<'a>(expr: &'a Expr, reach: Reach, found: &mut Vec<(&'a Expr, Site)>) {
        for (part, reach) in reach.parts(expr).into_iter().filter(|(part, _)| has_calls(part)) {
            visit(part, reach, found);
        }
        let Some(stub) = stub(expr) else { return };
        if let Some((_, first)) = found.iter_mut().find(|(seen, _)| *seen == expr) {
            first.reach.include(reach);
            return;
        }
        let site = Site {
            callee: Arc::clone(&stub.callee),
            inputs: inputs(expr),
            reach,
            nested: children(expr).into_iter().any(has_calls),
            metered: stub.meter.is_some(),
        };
        found.push((expr, site));
    }
    let mut found = Vec::new();
    visit(expr, Reach::default(), &mut found);
    found.into_iter().map(|(_, site)| site).collect()
}

/// Whether an expression calls an opaque function, outside its subqueries.
pub(crate) fn has_calls(expr: &Expr) -> bool {
    expr.exists(|expr| Ok(stub(expr).is_some())).unwrap_or(true)
}

/// Whether an expression may give another value each time, outside its subqueries.
pub(crate) fn is_volatile(expr: &Expr) -> bool {
    let volatile = |expr: &Expr| match expr {
        Expr::ScalarFunction(call) => is_volatile_function(&call.func),
        other => other.is_volatile_node(),
    };
    expr.exists(|expr| Ok(volatile(expr))).unwrap_or(true)
}

pub(super) fn is_volatile_function(udf: &ScalarUDF) -> bool {
    let ours = Stub::of(udf).is_some() || Marker::of(udf).is_some();
    udf.signature().volatility == Volatility::Volatile && !ours
}

/// Makes the calls of an expression add to `meter`.
pub(crate) fn metered(expr: Expr, meter: &Arc<AtomicU64>) -> Result<Expr> {
    let rebind = |expr: Expr| match (stub(&expr).cloned(), expr) {
        (Some(mut stub), Expr::ScalarFunction(call)) => {
            stub.meter = Some(Arc::clone(meter));
            let call = ScalarFunction::new_udf(stub.into_udf(), call.args);
            Ok(Transformed::yes(Expr::ScalarFunction(call)))
        }
        (_, expr) => Ok(Transformed::no(expr)),
    };
    Ok(expr.transform_up(rebind)?.data)
}

/// Turns AND and OR over calls into CASE, since DataFusion evaluates both of their sides for
/// every row. The operands without calls go first, unless all must stay `as_written`.
pub(crate) fn lazy(expr: Expr, as_written: bool) -> Result<Transformed<Expr>> {
    let op = match &expr {
        _ if !has_calls(&expr) => return Ok(Transformed::no(expr)),
        Expr::BinaryExpr(binary) if binary.op.is_logic_operator() && !is_volatile(&expr) => {
            binary.op
        }
        _ => return expr.map_children(|child| lazy(child, as_written)),
    };
    let operands =
        split_binary_owned(expr, op).into_iter().map(|operand| Ok(lazy(operand, as_written)?.data));
    let mut operands = operands.collect::<Result<Vec<_>>>()?;
    operands.sort_by_key(|operand| !as_written && has_calls(operand));
    let join = |left, right| binary_expr(left, op, right);
    if operands.iter().any(|operand| is_larger(operand, MAX_REPEATED_NODES)) {
        return Ok(Transformed::yes(operands.into_iter().reduce(join).unwrap_or(lit(true))));
    }
    let decisive = op == Operator::Or;
    let branch = |operand: &Expr| {
        let settles = if decisive { operand.clone() } else { not(operand.clone()) };
        (Box::new(settles), Box::new(lit(decisive)))
    };
    let branches = operands[..operands.len() - 1].iter().map(branch).collect();
    // The whole expression decides the rest, which keeps the logic of NULL.
    let rest = operands.into_iter().reduce(join);
    Ok(Transformed::yes(Expr::Case(Case::new(None, branches, rest.map(Box::new)))))
}

fn is_larger(expr: &Expr, nodes: usize) -> bool {
    let mut count = 0;
    let passes = |_: &Expr| {
        count += 1;
        Ok(count > nodes)
    };
    expr.exists(passes).unwrap_or(true)
}

fn stub(expr: &Expr) -> Option<&Stub> {
    match expr {
        Expr::ScalarFunction(call) => Stub::of(&call.func),
        _ => None,
    }
}

pub(super) fn children(expr: &Expr) -> Vec<&Expr> {
    let mut children = Vec::new();
    let collected = expr.apply_children(|child| {
        children.push(child);
        Ok(TreeNodeRecursion::Continue)
    });
    debug_assert!(collected.is_ok());
    children
}

/// The largest parts of an expression that call nothing, other than constants.
pub(crate) fn inputs(expr: &Expr) -> Vec<Expr> {
    match expr {
        Expr::Literal(..) => Vec::new(),
        _ if has_calls(expr) => children(expr).into_iter().flat_map(inputs).collect(),
        _ => vec![expr.clone()],
    }
}
