//! Which rows get to a call that stands in a branch.

use datafusion::logical_expr::utils::split_binary;
use datafusion::logical_expr::{BinaryExpr, Case, Expr, Operator};

use super::sites::{children, has_calls};

/// What a row must pass to get to some part of an expression.
#[derive(Debug, Clone, Default, PartialEq)]
pub(crate) struct Reach {
    /// Conditions without calls. Each may fail on rows that the earlier ones keep out.
    guards: Vec<Expr>,
    /// Whether there is more to it than the guards, such as the answer of another call.
    pub(crate) is_unknown: bool,
}

impl Reach {
    pub(crate) fn is_sure(&self) -> bool {
        self.guards.is_empty() && !self.is_unknown
    }

    pub(crate) fn has_guards(&self) -> bool {
        !self.guards.is_empty()
    }

    /// `value` for the rows that pass the guards, and NULL for the others.
    pub(crate) fn guarded(&self, value: Expr) -> Expr {
        self.guards.iter().rev().fold(value, |value, guard| {
            Expr::Case(Case::new(None, vec![(Box::new(guard.clone()), Box::new(value))], None))
        })
    }

    /// Adds another way to get there.
    pub(super) fn include(&mut self, other: Self) {
        if other.is_sure() {
            *self = other;
        } else if !self.is_sure() && *self != other {
            *self = Self { guards: Vec::new(), is_unknown: true };
        }
    }

    /// The parts of an expression that is reached in this way, and how each of them is. AND and OR
    /// are taken to be [lazy](super::lazy).
    pub(super) fn parts<'a>(&self, expr: &'a Expr) -> Vec<(&'a Expr, Self)> {
        let (mut parts, mut rest) = (Vec::new(), self.clone());
        match expr {
            Expr::BinaryExpr(BinaryExpr { op, .. }) if op.is_logic_operator() => {
                let mut operands = split_binary(expr, *op);
                operands.sort_by_key(|operand| has_calls(operand));
                let goes_on =
                    if *op == Operator::Or { Expr::is_not_true } else { Expr::is_not_false };
                for operand in operands {
                    parts.push((operand, rest.clone()));
                    rest = rest.and(goes_on(operand.clone()));
                }
            }
            Expr::Case(Case { expr: operand, when_then_expr, else_expr }) => {
                parts.extend(operand.as_deref().map(|operand| (operand, rest.clone())));
                for (when, then) in when_then_expr {
                    let is_taken = operand.clone().into_iter().fold(*when.clone(), |w, o| w.eq(*o));
                    parts.push((when, rest.clone()));
                    parts.push((then, rest.clone().and(is_taken.clone())));
                    rest = rest.and(is_taken.is_not_true());
                }
                parts.extend(else_expr.as_deref().map(|otherwise| (otherwise, rest)));
            }
            _ => {
                rest.is_unknown |=
                    matches!(expr, Expr::ScalarFunction(call) if call.func.short_circuits());
                parts.extend(children(expr).into_iter().map(|child| (child, rest.clone())));
            }
        }
        parts
    }

    fn and(mut self, condition: Expr) -> Self {
        self.is_unknown |= has_calls(&condition);
        if !self.is_unknown {
            self.guards.push(condition);
        }
        self
    }
}
