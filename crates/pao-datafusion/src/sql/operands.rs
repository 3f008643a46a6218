//! Operands that DataFusion would refuse, or convert with a loss.
//!
//! | written | planned as |
//! |---|---|
//! | `day + INTERVAL 1 HOUR` | The date becomes a timestamp, or the hour would be dropped |
//! | `ended - began > INTERVAL 1 DAY` | Lengths are compared, and not months, then days, then the rest |
//! | `rank() OVER a - rank() OVER b` | Unsigned numbers become signed |
//! | `is_new = 1`, `uuid = '…'`, `coalesce(day, '2000-01-01')` | One side takes the type of the other |
//! | `ORDER BY day RANGE 30 PRECEDING` | 30 days, and not 30 months |

use datafusion::arrow::datatypes::{DataType, IntervalUnit, TimeUnit};
use datafusion::common::tree_node::{Transformed, TreeNode};
use datafusion::common::{DFSchema, Result, ScalarValue, plan_err};
use datafusion::logical_expr::expr::WindowFunctionParams;
use datafusion::logical_expr::{
    Between, BinaryExpr, Cast, Expr, ExprSchemable, Operator, TryCast, WindowFrameBound,
    WindowFrameUnits, cast, lit,
};

use crate::built_in;

/// The functions whose arguments all get one type.
const CHOOSERS: [&str; 5] = ["coalesce", "nvl", "nullif", "greatest", "least"];
const UUID: DataType = DataType::FixedSizeBinary(16);

/// An expression whose columns may stand for parts that are bound already.
pub(super) struct Operands<'a> {
    pub(super) schema: &'a DFSchema,
    pub(super) part: &'a dyn Fn(&Expr) -> Option<&'a Expr>,
}

impl Operands<'_> {
    /// Comes before DataFusion's coercion.
    pub(super) fn convert(&self, expr: Expr) -> Result<Expr> {
        let converted = expr.transform_up(|mut expr| {
            match &mut expr {
                Expr::BinaryExpr(BinaryExpr { left, op: Operator::Plus, right }) => {
                    self.add([left, right]);
                }
                Expr::BinaryExpr(BinaryExpr { left, op: Operator::Minus, right }) => {
                    self.add([left, right]);
                    if [&**right, left].iter().all(|side| self.kind(side).is_unsigned_integer()) {
                        [left, right].into_iter().for_each(|side| convert(side, DataType::Int64));
                    }
                }
                Expr::BinaryExpr(BinaryExpr { left, op, right }) if is_comparison(*op) => {
                    self.compare(vec![left, right]);
                }
                Expr::Between(Between { expr, low, high, .. }) => {
                    self.compare(vec![expr, low, high]);
                }
                Expr::InList(test) => {
                    self.compare([&mut *test.expr].into_iter().chain(&mut test.list).collect());
                }
                Expr::ScalarFunction(call)
                    if CHOOSERS.contains(&call.name()) && built_in::is_built_in(&call.func) =>
                {
                    self.choose(&mut call.args);
                }
                Expr::Cast(Cast { expr, field }) | Expr::TryCast(TryCast { expr, field })
                    if field.data_type().is_string() =>
                {
                    let kind = self.kind(expr);
                    if kind.is_nested() || kind == UUID {
                        apply("pao_text", expr);
                    }
                }
                Expr::WindowFunction(call) => self.frame(&mut call.params)?,
                _ => {}
            }
            Ok(Transformed::yes(expr))
        });
        Ok(converted?.data)
    }

    /// What has no type here gets its error from DataFusion.
    fn kind(&self, expr: &Expr) -> DataType {
        expr.get_type(self.schema).unwrap_or(DataType::Null)
    }

    fn add(&self, [left, right]: [&mut Expr; 2]) {
        // A long chain leans to the left, so its type is asked for last.
        let (date, span) = match self.kind(right) {
            kind if is_span(&kind) && is_date(&self.kind(left)) => (left, right),
            kind if is_date(&kind) && is_span(&self.kind(left)) => (right, left),
            _ => return,
        };
        if !self.is_whole_days(span) {
            convert(date, DataType::Timestamp(TimeUnit::Microsecond, None));
        }
    }

    fn is_whole_days(&self, span: &Expr) -> bool {
        match (self.part)(span).unwrap_or(span) {
            Expr::Literal(value, _) => matches!(
                value.cast_to(&DataType::Interval(IntervalUnit::MonthDayNano)),
                Ok(ScalarValue::IntervalMonthDayNano(Some(span))) if span.nanoseconds == 0
            ),
            Expr::Negative(inner) | Expr::Cast(Cast { expr: inner, .. }) => {
                self.is_whole_days(inner)
            }
            // `INTERVAL (n) DAY` is a text that ends in its unit.
            Expr::BinaryExpr(BinaryExpr { left, op: Operator::StringConcat, right }) => {
                let unit = constant_text(right).unwrap_or_default().trim().to_lowercase();
                ["day", "week", "month", "year"].contains(&unit.trim_end_matches('s'))
                    && matches!(**left, Expr::Cast(_))
            }
            Expr::BinaryExpr(BinaryExpr { left, op: Operator::Plus | Operator::Minus, right }) => {
                self.is_whole_days(right) && self.is_whole_days(left)
            }
            _ => false,
        }
    }

    fn compare(&self, sides: Vec<&mut Expr>) {
        let kinds: Vec<_> = sides.iter().map(|side| self.kind(side)).collect();
        let has = |test: fn(&DataType) -> bool| kinds.iter().any(test);
        let are_spans = has(is_span)
            && !kinds.iter().all(|kind| matches!(kind, DataType::Duration(_)))
            && kinds.iter().all(|kind| is_span(kind) || kind.is_string() || kind.is_null());
        let (has_truth, has_number, has_text) = (
            kinds.contains(&DataType::Boolean),
            has(DataType::is_numeric),
            has(DataType::is_string),
        );
        for (side, kind) in sides.into_iter().zip(&kinds) {
            if are_spans {
                apply("pao_micros", side);
            } else if *kind == UUID && has_text {
                apply("pao_text", side);
            } else if *kind == DataType::Boolean && has_number {
                convert(side, DataType::Int64);
            } else if has_truth && constant_text(side).is_some() {
                convert(side, DataType::Boolean);
            }
        }
    }

    fn choose(&self, arguments: &mut [Expr]) {
        if !arguments.iter().any(|argument| constant_text(argument).is_some()) {
            return;
        }
        let (texts, others): (Vec<_>, Vec<_>) =
            arguments.iter_mut().partition(|argument| constant_text(argument).is_some());
        let kind = others.first().map(|first| self.kind(first));
        if let Some(kind) = kind.filter(|kind| kind.is_temporal() || *kind == DataType::Boolean) {
            texts.into_iter().for_each(|text| convert(text, kind.clone()));
        }
    }

    fn frame(&self, call: &mut WindowFunctionParams) -> Result<()> {
        let (frame, kind) =
            (&mut call.window_frame, call.order_by.first().map(|k| self.kind(&k.expr)));
        let Some(kind) = kind.filter(|k| k.is_temporal() && frame.units == WindowFrameUnits::Range)
        else {
            return Ok(());
        };
        for end in [&mut frame.start_bound, &mut frame.end_bound] {
            use WindowFrameBound::{Following, Preceding};
            if let Preceding(ScalarValue::Utf8(Some(distance)))
            | Following(ScalarValue::Utf8(Some(distance))) = end
                && distance.parse::<f64>().is_ok_and(|distance| distance != 0.0)
            {
                if !is_date(&kind) {
                    return plan_err!(
                        "a RANGE of times needs a unit, as in INTERVAL {distance} DAY"
                    );
                }
                distance.push_str(" days");
            }
        }
        Ok(())
    }
}

/// Comes after DataFusion's coercion: it reads no timestamp that ends with its minutes.
pub(super) fn with_seconds(expr: Expr) -> Transformed<Expr> {
    let (Expr::Cast(Cast { expr: text, field }) | Expr::TryCast(TryCast { expr: text, field })) =
        &expr
    else {
        return Transformed::no(expr);
    };
    let is_short = |text: &&str| {
        chrono::NaiveDateTime::parse_from_str(&text.replace('T', " "), "%F %R").is_ok()
    };
    match (field.data_type(), constant_text(text).filter(is_short)) {
        (kind @ DataType::Timestamp(..), Some(text)) => {
            Transformed::yes(cast(lit(format!("{text}:00")), kind.clone()))
        }
        _ => Transformed::no(expr),
    }
}

fn convert(expr: &mut Expr, kind: DataType) {
    *expr = cast(std::mem::take(expr), kind);
}

fn apply(function: &str, expr: &mut Expr) {
    if let Some(function) = built_in::named(function) {
        *expr = function.call(vec![std::mem::take(expr)]);
    }
}

fn constant_text(expr: &Expr) -> Option<&str> {
    match expr {
        Expr::Cast(cast) if cast.field.data_type().is_string() => constant_text(&cast.expr),
        other => other.as_literal()?.try_as_str()?,
    }
}

fn is_comparison(op: Operator) -> bool {
    use Operator::{Eq, Gt, GtEq, IsDistinctFrom, IsNotDistinctFrom, Lt, LtEq, NotEq};
    matches!(op, Eq | NotEq | Lt | LtEq | Gt | GtEq | IsDistinctFrom | IsNotDistinctFrom)
}

fn is_date(kind: &DataType) -> bool {
    matches!(kind, DataType::Date32 | DataType::Date64)
}

fn is_span(kind: &DataType) -> bool {
    matches!(kind, DataType::Interval(_) | DataType::Duration(_))
}
