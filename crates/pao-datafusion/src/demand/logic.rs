//! Expressions that may be known before all of their parts are.

use datafusion::logical_expr::{BinaryExpr, Case, Expr, Operator};

use super::open::is_open;

/// Whether an expression is made of conditions by AND, OR, NOT or IS.
pub(super) fn is_logical(expr: &Expr) -> bool {
    use Expr::{IsFalse, IsNotFalse, IsNotTrue, IsTrue, Not};
    matches!(expr, Not(_) | IsTrue(_) | IsFalse(_) | IsNotTrue(_) | IsNotFalse(_))
        || matches!(expr, Expr::BinaryExpr(binary) if binary.op.is_logic_operator())
}

/// `COALESCE` as a `CASE`.
pub(super) fn coalesce(args: &[Expr]) -> Expr {
    let branch = |arg: &Expr| (Box::new(arg.clone().is_not_null()), Box::new(arg.clone()));
    let branches = args[..args.len() - 1].iter().map(branch).collect();
    Expr::Case(Case::new(None, branches, args.last().cloned().map(Box::new)))
}

/// The parts of an open expression that need no call, and that make the whole NULL if they are.
pub(super) fn strict_operands(expr: &Expr) -> Vec<&Expr> {
    use Operator::{Divide, Eq, Gt, GtEq, Lt, LtEq, Minus, Modulo, Multiply, NotEq, Plus};
    match expr {
        _ if !is_open(expr) => expr.any_column_refs().then_some(expr).into_iter().collect(),
        Expr::BinaryExpr(BinaryExpr {
            left,
            op: Eq | NotEq | Lt | LtEq | Gt | GtEq | Plus | Minus | Multiply | Divide | Modulo,
            right,
        }) => [strict_operands(left), strict_operands(right)].concat(),
        Expr::Cast(cast) => strict_operands(&cast.expr),
        _ => Vec::new(),
    }
}
