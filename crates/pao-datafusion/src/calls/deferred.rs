//! Cheap expressions that wait for the calls that guard them.
//!
//! `is_number(s) AND CAST(s AS INT) < 10` fails if the cast runs first, as cheap work normally does.
//! A deferred expression is treated like a call, so it fails the query only where the result needs it.

use std::sync::Arc;

use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::common::tree_node::{Transformed, TreeNode, TreeNodeRecursion};
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::expr_rewriter::NamePreserver;
use datafusion::logical_expr::utils::merge_schema;
use datafusion::logical_expr::{
    BinaryExpr, ColumnarValue, Expr, LogicalPlan, Operator, ReturnFieldArgs, ScalarFunctionArgs,
    ScalarUDF, ScalarUDFImpl, Signature, Volatility,
};

use crate::workarounds::may_fail;

/// Which cheap expressions wait. A query tries these in turn, for as long as one fails on a row.
#[derive(Debug, Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Deferral {
    None,
    /// Casts, divisions and parsing.
    Likely,
    /// Also arithmetic, which may overflow, and every function.
    All,
}

impl Deferral {
    pub(crate) fn next(self) -> Option<Self> {
        match self {
            Self::None => Some(Self::Likely),
            Self::Likely => Some(Self::All),
            Self::All => None,
        }
    }

    /// Defers the expressions of a node, other than those for which `stays` holds.
    pub(crate) fn apply(
        self,
        node: LogicalPlan,
        stays: impl Fn(&Expr) -> bool,
    ) -> Result<Transformed<LogicalPlan>> {
        let (names, schema) = (NamePreserver::new(&node), merge_schema(&node.inputs()));
        let defer = |expr: Expr| {
            if !self.covers(&expr, &schema) || stays(&expr) {
                return Ok(Transformed::no(expr));
            }
            let deferred =
                ScalarUDF::new_from_impl(Deferred(Signature::any(1, Volatility::Volatile)));
            Ok(Transformed::new(deferred.call(vec![expr]), true, TreeNodeRecursion::Jump))
        };
        node.map_expressions(|expr| {
            let name = names.save(&expr);
            let deferred = expr.transform_down(defer)?;
            Ok(Transformed::new_transformed(name.restore(deferred.data), deferred.transformed))
        })
    }

    fn covers(self, expr: &Expr, schema: &DFSchema) -> bool {
        use Operator::{Divide, Minus, Modulo, Multiply, Plus};
        let computes = matches!(
            expr,
            Expr::Cast(_)
                | Expr::ScalarFunction(_)
                | Expr::BinaryExpr(BinaryExpr {
                    op: Plus | Minus | Multiply | Divide | Modulo,
                    ..
                })
        );
        let is_on_rows = computes && expr.any_column_refs();
        is_on_rows && (self == Self::All || self == Self::Likely && may_fail(expr, schema))
    }
}

pub(crate) fn is_deferred(expr: &Expr) -> bool {
    matches!(expr, Expr::ScalarFunction(call) if call.func.inner().downcast_ref::<Deferred>().is_some())
}

/// Its argument. It is volatile, so that DataFusion does not push it into a scan.
#[derive(Debug, PartialEq, Eq, Hash)]
struct Deferred(Signature);

impl ScalarUDFImpl for Deferred {
    fn name(&self) -> &str {
        "pao_deferred"
    }

    fn schema_name(&self, args: &[Expr]) -> Result<String> {
        Ok(args[0].schema_name().to_string())
    }

    fn signature(&self) -> &Signature {
        &self.0
    }

    fn return_type(&self, types: &[DataType]) -> Result<DataType> {
        Ok(types[0].clone())
    }

    fn return_field_from_args(&self, args: ReturnFieldArgs) -> Result<FieldRef> {
        Ok(Arc::clone(&args.arg_fields[0]))
    }

    fn invoke_with_args(&self, mut args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        Ok(args.args.swap_remove(0))
    }
}
