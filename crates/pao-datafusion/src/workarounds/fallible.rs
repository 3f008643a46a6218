//! Cheap expressions that fail on some values, such as `CAST(text AS INT)`.
//!
//! A plan evaluates them before the calls and joins that were written to keep those values out.
//! Measuring finds such a failure, and the query then runs as written. Where a block is not
//! measured, its tables are read just for that, if they hold one of these expressions.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::TreeNode;
use datafusion::common::{DFSchema, Result};
use datafusion::logical_expr::{BinaryExpr, Expr, ExprSchemable, LogicalPlan, Operator};

use crate::built_in::is_built_in;

/// Whether an expression parses text, narrows a number, or divides by what may be zero.
pub(crate) fn may_fail(expr: &Expr, schema: &DFSchema) -> bool {
    let fails = |expr: &Expr| -> Result<bool> {
        Ok(match expr {
            Expr::Cast(cast) => narrows(&cast.expr.get_type(schema)?, &expr.get_type(schema)?),
            Expr::BinaryExpr(BinaryExpr {
                op: Operator::Divide | Operator::Modulo, right, ..
            }) => right.as_literal().is_none() && !expr.get_type(schema)?.is_floating(),
            Expr::ScalarFunction(call) => {
                let parses = |start| call.name().starts_with(start);
                is_built_in(&call.func)
                    && ["to_", "make_", "decode", "strptime", "json_", "url_decode", "pao_ensure"]
                        .into_iter()
                        .any(parses)
            }
            _ => false,
        })
    };
    expr.exists(fails).unwrap_or(true)
}

/// Whether one of the filters in a plan [may fail](may_fail).
pub(crate) fn a_filter_may_fail(plan: &LogicalPlan) -> bool {
    let fails = |node: &LogicalPlan| {
        Ok(matches!(node, LogicalPlan::Filter(filter)
            if may_fail(&filter.predicate, filter.input.schema())))
    };
    plan.exists(fails).unwrap_or(true)
}

fn narrows(from: &DataType, to: &DataType) -> bool {
    match (from, to) {
        (DataType::Dictionary(_, from), to) => narrows(from, to),
        (from, DataType::Dictionary(_, to)) => narrows(from, to),
        _ if to.is_string() => from.is_binary(),
        _ if from.is_string() => true,
        _ if from.is_integer() && to.is_integer() => {
            let [from_width, to_width] = [from, to].map(DataType::primitive_width);
            from != to && (to_width <= from_width || to.is_unsigned_integer())
        }
        _ => from.is_floating() && !to.is_floating() || from.is_decimal() && to.is_integer(),
    }
}
