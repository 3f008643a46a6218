//! Small tools on syntax trees.

use datafusion::common::Result;
use datafusion::sql::sqlparser::ast::{Expr, Value};
use datafusion::sql::sqlparser::parser::Parser;

use super::dialect::Grammar;

pub(super) fn parse(template: &str) -> Result<Expr> {
    Ok(Parser::new(&Grammar).try_with_sql(template)?.parse_expr()?)
}

pub(super) fn take(expr: &mut Expr) -> Expr {
    std::mem::replace(expr, Expr::value(Value::Null))
}

/// `$1`, `$2` and so on.
pub(super) fn parameter(number: usize) -> Expr {
    Expr::value(Value::Placeholder(format!("${number}")))
}
