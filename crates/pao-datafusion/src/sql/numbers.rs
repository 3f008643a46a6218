//! Numbers that a `DOUBLE` or an unsigned type would get wrong.

use datafusion::arrow::datatypes::{DECIMAL128_MAX_PRECISION, DataType};
use datafusion::common::{Result, ScalarValue};
use datafusion::sql::sqlparser::ast::{BinaryOperator, Expr, UnaryOperator, Value};

use super::binder::Binder;
use super::bound::Bound;

/// A `DOUBLE` tells all numbers of this many digits apart.
const DOUBLE_DIGITS: usize = 15;

impl Binder<'_> {
    pub(super) fn negative(&mut self, operand: Expr) -> Result<Bound> {
        let operand = self.expr(operand)?;
        let is_unsigned = operand.data_type.is_unsigned_integer();
        self.expand(if is_unsigned { "-CAST($1 AS BIGINT)" } else { "-$1" }, vec![operand])
    }

    /// `a // b`. DataFusion divides a `HUGEINT`, or a rank by a signed number, as a decimal.
    pub(super) fn quotient(&mut self, left: Expr, right: Expr) -> Result<Bound> {
        let operands = vec![self.expr(left)?, self.expr(right)?];
        let is_whole = |operand: &Bound| {
            operand.data_type.is_integer()
                || matches!(operand.data_type, DataType::Decimal128(_, 0))
        };
        let plain = self.expand("$1 / $2", operands.clone())?;
        if plain.data_type.is_integer() || !operands.iter().all(is_whole) {
            return Ok(plain);
        }
        Ok(self.expand("CAST(($1 - $1 % $2) / $2 AS HUGEINT)", operands)?.labelled(plain.label))
    }

    /// Compares a value with a [`long_number`], which keeps its digits unless the value is a float.
    pub(super) fn compare_exactly(
        &mut self,
        value: Expr,
        op: &BinaryOperator,
        number: Expr,
    ) -> Result<Bound> {
        let value = self.expr(value)?;
        let is_exact = value.data_type.is_decimal() || value.data_type.is_integer();
        let number = match long_number(&number).filter(|_| is_exact) {
            Some(exact) => exact,
            None => self.expr(number)?,
        };
        self.expand(&format!("$1 {op} $2"), vec![value, number])
    }
}

/// A constant as a decimal, if DataFusion would read it as a `DOUBLE` that may round it.
pub(super) fn long_number(expr: &Expr) -> Option<Bound> {
    let (sign, expr) = match expr {
        Expr::UnaryOp { op: UnaryOperator::Minus, expr } => ("-", &**expr),
        other => ("", other),
    };
    let Expr::Value(value) = expr else { return None };
    let Value::Number(text, _) = &value.value else { return None };
    let text = text.replace('_', "");
    let (whole, fraction) = text.split_once('.').unwrap_or((&text, ""));
    let digits = whole.len() + fraction.len();
    let is_long = (DOUBLE_DIGITS + 1..=DECIMAL128_MAX_PRECISION.into()).contains(&digits);
    if !is_long || text.parse::<u64>().is_ok() {
        return None;
    }
    let unscaled = format!("{sign}{whole}{fraction}").parse().ok()?;
    let precision = if fraction.is_empty() { DECIMAL128_MAX_PRECISION } else { digits as u8 };
    Some(Bound::literal(ScalarValue::Decimal128(Some(unscaled), precision, fraction.len() as i8)))
}

/// A whole number beyond 64 bits, unless a `DOUBLE` shows the same digits.
pub(super) fn huge_integer(expr: &Expr) -> Option<Bound> {
    long_number(expr).filter(|number| match number.expr.as_literal() {
        Some(&ScalarValue::Decimal128(Some(whole), _, 0)) => {
            (whole as f64).to_string() != whole.to_string()
        }
        _ => false,
    })
}
