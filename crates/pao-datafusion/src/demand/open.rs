//! Open expressions: those whose values depend on answers.
//!
//! They are ordinary expressions with calls, or with an [`Open`] marker where some of the work has
//! been done already. They never reach a plan that runs.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::common::tree_node::{TreeNode, TreeNodeRecursion};
use datafusion::common::{Result, internal_err};
use datafusion::logical_expr::{
    Case, ColumnarValue, Expr, ReturnFieldArgs, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl,
    Signature, Volatility,
};

use crate::calls::{callee, is_deferred};

/// What a marker makes of its arguments, which are columns of terms or positions. All give NULL for
/// NULL, as where an outer join has no partner.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) enum Open {
    /// The value of a term.
    Term,
    /// Whether a row that has a [`Self::Rank`] is there. A bound on the rank guards it.
    Ranked,
    /// How many conditions of a list hold.
    Count,
    /// One more than hold in a list before a position.
    Rank,
    /// Whether at least so many conditions of a list hold.
    AtLeast(u64),
    /// Whether fewer than so many hold in a list before a position.
    FewerBefore(u64),
    /// Whether the condition at a position of a list is one of so many that hold.
    Picked(u64),
    /// What the query of this operation gives for a list and a number.
    Queried(u32),
}

impl Open {
    /// The marker that an expression is, with its arguments.
    pub(super) fn of(expr: &Expr) -> Option<(Self, &[Expr])> {
        let Expr::ScalarFunction(call) = expr else { return None };
        Some((call.func.inner().downcast_ref::<Marker>()?.kind, &call.args))
    }

    pub(super) fn value(self, field: &Field, args: Vec<Expr>) -> Expr {
        let field = Arc::new(field.clone().with_name("open").with_nullable(true));
        let signature = Signature::variadic_any(Volatility::Immutable);
        ScalarUDF::new_from_impl(Marker { kind: self, field, signature }).call(args)
    }

    pub(super) fn condition(self, args: Vec<Expr>) -> Expr {
        self.value(&boolean(), args)
    }
}

pub(super) fn boolean() -> Field {
    Field::new("holds", DataType::Boolean, true)
}

pub(super) fn is_open(expr: &Expr) -> bool {
    expr.exists(|expr| Ok(is_source(expr))).unwrap_or(true)
}

/// Whether an expression is open by itself, and not through its parts.
pub(super) fn is_source(expr: &Expr) -> bool {
    callee(expr).is_some() || is_deferred(expr) || Open::of(expr).is_some()
}

/// `CASE WHEN guard THEN value END`
pub(super) fn only_if(guard: Expr, value: Expr) -> Expr {
    Expr::Case(Case::new(None, vec![(Box::new(guard), Box::new(value))], None))
}

/// Whether an expression makes calls for each item of a list, which has no row to hold their terms.
pub(super) fn calls_in_lambda(expr: &Expr) -> bool {
    expr.exists(|expr| Ok(is_source(expr) && has_free_variable(expr)?)).unwrap_or(true)
}

/// Whether an expression is a lambda, or a part of one that cannot stand alone.
pub(super) fn has_free_variable(expr: &Expr) -> Result<bool> {
    let found = expr.apply(|expr| {
        Ok(match expr {
            Expr::HigherOrderFunction(_) => TreeNodeRecursion::Jump,
            Expr::Lambda(_) | Expr::LambdaVariable(_) => TreeNodeRecursion::Stop,
            _ => TreeNodeRecursion::Continue,
        })
    });
    Ok(found? == TreeNodeRecursion::Stop)
}

#[derive(Debug, PartialEq, Eq, Hash)]
struct Marker {
    kind: Open,
    field: FieldRef,
    signature: Signature,
}

impl ScalarUDFImpl for Marker {
    fn name(&self) -> &str {
        "answer"
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(self.field.data_type().clone())
    }

    fn return_field_from_args(&self, _: ReturnFieldArgs) -> Result<FieldRef> {
        Ok(Arc::clone(&self.field))
    }

    fn invoke_with_args(&self, _: ScalarFunctionArgs) -> Result<ColumnarValue> {
        internal_err!("an open expression was left in a plan")
    }
}
