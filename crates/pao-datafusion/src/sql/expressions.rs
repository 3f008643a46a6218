//! Expressions.
//!
//! Names, subqueries, aggregates and what DataFusion lacks are bound here, and leave holes in the
//! syntax tree. DataFusion plans the operators and functions around the holes.

use std::mem;
use std::ops::ControlFlow;

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{DataFusionError, Result, plan_err};
use datafusion::logical_expr::{Operator, binary_expr};
use datafusion::sql::planner::{PlannerContext, SqlToRel};
use datafusion::sql::sqlparser::ast::{
    self, BinaryOperator as Op, Expr, Ident, UnaryOperator, Value, VisitMut, VisitorMut,
};

use super::binder::{Binder, unsupported};
use super::bound::{Bound, Holes};
use super::conversions::{escape_with_backslash, is_plain_timestamp};
use super::numbers::{huge_integer, long_number};
use super::syntax::{parse, take};
use super::types;

/// Chains of `AND` or `OR` that are longer become balanced trees, on which DataFusion's simplifier
/// does not take quadratic time.
const MAX_CHAIN: usize = 8;

impl Binder<'_> {
    pub(super) fn expr(&mut self, mut expr: Expr) -> Result<Bound> {
        match self.own(&mut expr)? {
            Some(bound) => Ok(bound),
            None => self.delegate(expr),
        }
    }

    pub(super) fn condition(&mut self, expr: Expr, place: &str) -> Result<Bound> {
        let bound = self.expr(expr)?;
        self.as_condition(bound, place)
    }

    pub(super) fn as_condition(&mut self, bound: Bound, place: &str) -> Result<Bound> {
        match &bound.data_type {
            DataType::Boolean => Ok(bound),
            other if other.is_null() || other.is_numeric() => {
                let label = bound.label.clone();
                Ok(self.expand("CAST($1 AS BOOLEAN)", vec![bound])?.labelled(label))
            }
            other => plan_err!(
                "{place} takes a condition, and {} is {}",
                bound.label,
                types::name(other)
            ),
        }
    }

    /// Has DataFusion plan the top of an expression.
    pub(super) fn delegate(&mut self, mut expr: Expr) -> Result<Bound> {
        let mut punch = Punch { binder: self, holes: Holes::default(), is_top: true };
        if let ControlFlow::Break(error) = expr.visit(&mut punch) {
            return Err(error);
        }
        let holes = punch.holes;
        let (planner, mut context) = (SqlToRel::new(self.catalog), PlannerContext::new());
        let planned = planner.sql_to_expr(expr, &holes.schema()?, &mut context)?;
        holes.fill(planned)
    }

    /// Binds SQL of the dialect's own, in which `$1` is the first of `arguments`.
    pub(super) fn expand(&mut self, template: &str, arguments: Vec<Bound>) -> Result<Bound> {
        let expr = parse(template)?;
        self.sealed(arguments, |binder| binder.expr(expr))
    }

    pub(super) fn sealed(
        &mut self,
        arguments: Vec<Bound>,
        work: impl FnOnce(&mut Self) -> Result<Bound>,
    ) -> Result<Bound> {
        let outer =
            (mem::replace(&mut self.arguments, arguments), self.catalog.is_sealed.replace(true));
        let bound = work(self);
        self.arguments = outer.0;
        self.catalog.is_sealed.set(outer.1);
        bound
    }

    /// Binds the expressions that cannot be left to DataFusion, and takes them out of the tree.
    fn own(&mut self, expr: &mut Expr) -> Result<Option<Bound>> {
        let bound = match expr {
            Expr::Identifier(name) => self.path(std::slice::from_ref(name))?,
            Expr::CompoundIdentifier(path) => self.path(path)?,
            Expr::CompoundFieldAccess { root, access_chain } => {
                self.access(take(root), mem::take(access_chain))?
            }
            Expr::Value(ast::ValueWithSpan { value: Value::Placeholder(name), .. }) => {
                let at = name[1..].parse().ok().and_then(|number: usize| number.checked_sub(1));
                match at.and_then(|at| self.arguments.get(at)) {
                    Some(argument) => argument.clone(),
                    None => return plan_err!("the parameter {name} has no value"),
                }
            }
            Expr::Nested(inner) => self.expr(take(inner))?,
            Expr::Function(call) => return self.call(call),
            Expr::Subquery(_) | Expr::Exists { .. } | Expr::InSubquery { .. } => {
                self.subquery(take(expr))?
            }
            Expr::AnyOp { right, .. } | Expr::AllOp { right, .. }
                if matches!(**right, Expr::Subquery(_)) =>
            {
                self.subquery(take(expr))?
            }
            Expr::BinaryOp { op: Op::And | Op::Or, .. } => self.chain(take(expr))?,
            Expr::BinaryOp { left, op, right } => return self.operator(left, op, right),
            Expr::UnaryOp { op: UnaryOperator::PGAbs, expr } => self.of("abs($1)", [expr])?,
            Expr::UnaryOp { op: UnaryOperator::BitwiseNot, expr } => self.of("-1 - $1", [expr])?,
            Expr::UnaryOp { op: UnaryOperator::Minus, expr }
                if !matches!(**expr, Expr::Value(_)) =>
            {
                self.negative(take(expr))?
            }
            Expr::InUnnest { expr, array_expr, negated } => {
                let not = if *negated { "NOT" } else { "" };
                self.of(&format!("{not} contains($2, $1)"), [expr, array_expr])?
            }
            Expr::Extract { field, expr, .. } => {
                let part = field.to_string();
                let arguments =
                    vec![Bound::literal(part.trim_matches('\'')), self.expr(take(expr))?];
                self.call_by_name("date_part", arguments)?
            }
            Expr::Interval(interval) if !is_constant(&interval.value) => {
                let amount = self.expr(take(&mut interval.value))?;
                self.interval(amount, interval.leading_field.as_ref().map(ToString::to_string))?
            }
            Expr::TypedString(typed) if is_plain_timestamp(&typed.data_type) => {
                typed.data_type = ast::DataType::Datetime(None);
                return Ok(None);
            }
            Expr::Cast { .. } => self.cast(take(expr))?,
            Expr::Substring { substring_from: Some(from), .. }
                if !matches!(**from, Expr::Value(_)) || !is_constant(from) =>
            {
                self.substring(take(expr))?
            }
            Expr::Like { pattern, escape_char, .. } | Expr::ILike { pattern, escape_char, .. } => {
                escape_with_backslash(pattern, escape_char);
                return Ok(None);
            }
            // DataFusion takes the pattern for a part of the text.
            Expr::SimilarTo { negated, expr, pattern, escape_char: None } => {
                let not = if *negated { "NOT" } else { "" };
                self.of(&format!("{not} regexp_like($1, '^(?:' || $2 || ')$')"), [expr, pattern])?
            }
            Expr::Tuple(values) => {
                let values = values.drain(..).map(|value| self.expr(value));
                let values = values.collect::<Result<_>>()?;
                self.call_by_name("struct", values)?
            }
            Expr::Trim { trim_characters: Some(sets), .. } if sets.len() > 1 => {
                return unsupported(expr);
            }
            Expr::AtTimeZone { time_zone, .. } if !is_constant(time_zone) => {
                return unsupported(expr);
            }
            Expr::AtTimeZone { .. } => self.at_time_zone(take(expr))?,
            Expr::UnaryOp { op, .. }
                if !matches!(
                    op,
                    UnaryOperator::Not | UnaryOperator::Plus | UnaryOperator::Minus
                ) =>
            {
                return unsupported(expr);
            }
            Expr::Value(value) if !is_plain(&value.value) => return unsupported(expr),
            Expr::Value(_) if let Some(whole) = huge_integer(expr) => whole,
            Expr::Lambda(_) => return plan_err!("this function takes no lambda such as {expr}"),
            Expr::JsonAccess { .. }
            | Expr::IsNormalized { .. }
            | Expr::RLike { .. }
            | Expr::Convert { .. }
            | Expr::Collate { .. }
            | Expr::Prefixed { .. }
            | Expr::GroupingSets(_)
            | Expr::Cube(_)
            | Expr::Rollup(_)
            | Expr::MatchAgainst { .. }
            | Expr::Wildcard(_)
            | Expr::QualifiedWildcard(..)
            | Expr::OuterJoin(_)
            | Expr::Prior(_)
            | Expr::MemberOf(_) => return unsupported(expr),
            _ => return Ok(None),
        };
        Ok(Some(bound))
    }

    fn of<const N: usize>(
        &mut self,
        template: &str,
        operands: [&mut Box<Expr>; N],
    ) -> Result<Bound> {
        let operands = operands.into_iter().map(|operand| self.expr(take(operand)));
        let operands = operands.collect::<Result<_>>()?;
        self.expand(template, operands)
    }

    fn operator(
        &mut self,
        left: &mut Box<Expr>,
        op: &Op,
        right: &mut Box<Expr>,
    ) -> Result<Option<Bound>> {
        use Op::*;
        let template = match op {
            DuckIntegerDivide => return self.quotient(take(left), take(right)).map(Some),
            Eq | NotEq | Gt | GtEq | Lt | LtEq if long_number(right).is_some() => {
                return self.compare_exactly(take(left), op, take(right)).map(Some);
            }
            HashArrow => "json_extract($1, $2)",
            LongArrow => "json_extract_string($1, $2)",
            PGStartsWith => "starts_with($1, $2)",
            PGOverlap => "array_has_any($1, $2)",
            Multiply if let Some(product) = self.interval_times(left, right)? => {
                return Ok(Some(product));
            }
            Eq | NotEq | Gt | GtEq | Lt | LtEq | Spaceship | Plus | Minus | Multiply | Divide
            | Modulo | PGExp | StringConcat | BitwiseAnd | BitwiseOr | BitwiseXor | Xor
            | PGBitwiseXor | PGBitwiseShiftLeft | PGBitwiseShiftRight | PGRegexMatch
            | PGRegexIMatch | PGRegexNotMatch | PGRegexNotIMatch | PGLikeMatch | PGILikeMatch
            | PGNotLikeMatch | PGNotILikeMatch | AtArrow | ArrowAt => return Ok(None),
            _ => return unsupported(&format!("the operator {op}")),
        };
        self.of(template, [left, right]).map(Some)
    }

    fn chain(&mut self, expr: Expr) -> Result<Bound> {
        let is_and = matches!(expr, Expr::BinaryOp { op: Op::And, .. });
        let (written, op) = if is_and { (Op::And, Operator::And) } else { (Op::Or, Operator::Or) };
        let (mut pending, mut operands) = (vec![expr], Vec::new());
        while let Some(expr) = pending.pop() {
            match expr {
                Expr::BinaryOp { left, op, right } if op == written => {
                    pending.extend([*right, *left])
                }
                operand => operands.push(self.condition(operand, &written.to_string())?),
            }
        }
        let label =
            operands.iter().map(|o| o.label.as_str()).collect::<Vec<_>>().join(&format!(" {op} "));
        let size = operands.iter().map(|operand| operand.size + 1).sum();
        let mut exprs: Vec<_> = operands.into_iter().map(|operand| operand.expr).collect();
        let join = |left, right| binary_expr(left, op, right);
        while exprs.len() > MAX_CHAIN {
            let mut rest = exprs.into_iter();
            exprs = std::iter::from_fn(|| rest.by_ref().take(2).reduce(join)).collect();
        }
        let expr = exprs.into_iter().reduce(join).unwrap_or_default();
        Ok(Bound { size, ..Bound::new(expr, DataType::Boolean, label) })
    }
}

fn is_constant(expr: &Expr) -> bool {
    match expr {
        Expr::Value(value) => !matches!(value.value, Value::Placeholder(_)),
        Expr::UnaryOp { expr, .. } => is_constant(expr),
        _ => false,
    }
}

fn is_plain(value: &Value) -> bool {
    use Value::*;
    matches!(
        value,
        Number(..)
            | SingleQuotedString(_)
            | DoubleQuotedString(_)
            | DollarQuotedString(_)
            | EscapedStringLiteral(_)
            | HexStringLiteral(_)
            | Boolean(_)
            | Null
    )
}

/// Replaces each part of an expression that the binder binds itself by the name of a hole.
struct Punch<'b, 'a> {
    binder: &'b mut Binder<'a>,
    holes: Holes,
    is_top: bool,
}

impl VisitorMut for Punch<'_, '_> {
    type Break = DataFusionError;

    fn pre_visit_expr(&mut self, expr: &mut Expr) -> ControlFlow<DataFusionError> {
        if !mem::take(&mut self.is_top) {
            match self.binder.own(expr) {
                Ok(Some(part)) => {
                    *expr = Expr::Identifier(Ident::with_quote('"', self.holes.add(part)))
                }
                Ok(None) => {}
                Err(error) => return ControlFlow::Break(error),
            }
        }
        ControlFlow::Continue(())
    }
}
