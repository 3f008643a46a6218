//! Comparisons of a count or a rank with a constant, which a search can answer early.
//!
//! ```text
//! count(*) > 2         at least 3 rows of the group are there
//! row_number() <= 5    fewer than 5 rows before this one are there
//! ```

use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::TreeNode;
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::logical_expr::{
    Between, BinaryExpr, Case, Expr, ExprSchemable, Operator, binary_expr, cast, lit, not,
};

use super::open::{Open, is_open, is_source};

/// The same condition in terms of searches, if it is such a comparison.
pub(super) fn search(expr: &Expr, schema: &DFSchema) -> Result<Option<Expr>> {
    let (value, op, bound) = match expr {
        _ if !is_threshold(expr) => return Ok(None),
        Expr::BinaryExpr(BinaryExpr { left, op, right }) => match (integer(left), integer(right)) {
            (None, Some(bound)) => (left, Some(*op), bound),
            (Some(bound), None) => (right, op.swap(), bound),
            _ => return Ok(None),
        },
        Expr::Between(Between { expr, negated: false, low, high }) => {
            let low = search(&expr.clone().gt_eq(*low.clone()), schema)?;
            let high = search(&expr.clone().lt_eq(*high.clone()), schema)?;
            return Ok(low.zip(high).map(|(low, high)| low.and(high)));
        }
        _ => return Ok(None),
    };
    let is_counted =
        |expr: &Expr| Ok(matches!(Open::of(expr), Some((Open::Count | Open::Rank, _))));
    match op {
        Some(op) if value.exists(is_counted)? => compared(value, op, bound, schema),
        _ => Ok(None),
    }
}

/// Whether an expression compares something with a whole number.
pub(super) fn is_threshold(expr: &Expr) -> bool {
    use Operator::{Eq, Gt, GtEq, Lt, LtEq, NotEq};
    match expr {
        Expr::BinaryExpr(BinaryExpr { left, op: Eq | NotEq | Lt | LtEq | Gt | GtEq, right }) => {
            integer(left).or(integer(right)).is_some()
        }
        Expr::Between(between) => integer(&between.low).and(integer(&between.high)).is_some(),
        _ => false,
    }
}

/// Whether a condition compares ranks with constants, and depends on no other answers. Only such a
/// one may be tried on a row that is not there, since it cannot fail on the rank.
pub(super) fn bounds_a_rank(expr: &Expr, schema: &DFSchema) -> bool {
    let is_other =
        |expr: &Expr| Ok(is_source(expr) && !matches!(Open::of(expr), Some((Open::Rank, _))));
    match expr {
        Expr::Not(inner) => bounds_a_rank(inner, schema),
        Expr::BinaryExpr(BinaryExpr { left, op, right }) if op.is_logic_operator() => {
            bounds_a_rank(left, schema) && bounds_a_rank(right, schema)
        }
        _ if !is_open(expr) || matches!(Open::of(expr), Some((Open::FewerBefore(_), _))) => true,
        _ => {
            expr.exists(is_other).is_ok_and(|has_other| !has_other)
                && search(expr, schema).is_ok_and(|search| search.is_some())
        }
    }
}

fn integer(expr: &Expr) -> Option<i64> {
    let value = expr.as_literal().filter(|value| value.data_type().is_integer())?;
    match value.cast_to(&DataType::Int64) {
        Ok(ScalarValue::Int64(number)) => number.filter(|&number| number < i64::MAX),
        _ => None,
    }
}

fn compared(value: &Expr, op: Operator, bound: i64, schema: &DFSchema) -> Result<Option<Expr>> {
    let wide = DataType::Decimal128(20, 0);
    Ok(match value {
        _ if !value.get_type(schema)?.is_integer() => None,
        _ if !is_open(value) => {
            Some(binary_expr(cast(value.clone(), wide.clone()), op, cast(lit(bound), wide)))
        }
        Expr::Cast(_) | Expr::TryCast(_)
            if value.get_type(schema)?.primitive_width() == Some(8) =>
        {
            compared(crate::calls::children(value)[0], op, bound, schema)?
        }
        Expr::Case(case) => {
            let mut is_whole = true;
            let mut branch = |value: &Expr| {
                let condition = compared(value, op, bound, schema)?;
                is_whole &= condition.is_some();
                Ok(Box::new(condition.unwrap_or_default()))
            };
            let branches =
                case.when_then_expr.iter().map(|(when, then)| Ok((when.clone(), branch(then)?)));
            let branches = branches.collect::<Result<_>>()?;
            let last: Result<_> = case.else_expr.as_deref().map(branch).transpose();
            Some(Expr::Case(Case::new(case.expr.clone(), branches, last?))).filter(|_| is_whole)
        }
        _ => {
            let Some((marker @ (Open::Count | Open::Rank), args)) = Open::of(value) else {
                return Ok(None);
            };
            let at_least = |bound: i64| match marker {
                Open::Count => Open::AtLeast(bound.max(0) as u64).condition(args.to_vec()),
                _ => not(Open::FewerBefore((bound.max(1) - 1) as u64).condition(args.to_vec())),
            };
            match op {
                Operator::GtEq => Some(at_least(bound)),
                Operator::Gt => Some(at_least(bound + 1)),
                Operator::Lt => Some(not(at_least(bound))),
                Operator::LtEq => Some(not(at_least(bound + 1))),
                Operator::Eq => Some(at_least(bound).and(not(at_least(bound + 1)))),
                Operator::NotEq => Some(not(at_least(bound)).or(at_least(bound + 1))),
                _ => None,
            }
        }
    })
}
