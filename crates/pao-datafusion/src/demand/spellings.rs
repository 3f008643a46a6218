//! Aggregates that are searches under another name.
//!
//! ```text
//! max(CASE WHEN f(x) THEN y END)           max(y) FILTER (WHERE f(x))
//! max(CASE WHEN f(x) THEN 1 ELSE 0 END)    bool_or(f(x))
//! sum(CAST(f(x) AS INT))                   count(*) FILTER (WHERE f(x)), or NULL
//! ```

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{DFSchema, Result, ScalarValue};
use datafusion::functions_aggregate::expr_fn::{bool_and, bool_or, count};
use datafusion::logical_expr::expr::AggregateFunction;
use datafusion::logical_expr::{Case, Expr, ExprSchemable, cast, lit};

use super::open::{is_open, only_if};

/// How an aggregate follows from those that stand for it.
#[derive(Debug)]
pub(super) enum Spelling {
    Same,
    Cast(DataType),
    /// The count of true values, if the count of all values is not 0.
    Sum,
}

impl Spelling {
    /// Adds what stands for an aggregate to `functions`. A sum is left as it is unless it
    /// `may_be_compared`.
    pub(super) fn of(
        function: Expr,
        schema: &DFSchema,
        may_be_compared: bool,
        functions: &mut Vec<Expr>,
    ) -> Result<Self> {
        if let Expr::AggregateFunction(AggregateFunction { func, params }) = &function
            && let ([argument], false) = (&params.args[..], params.distinct)
            && is_open(argument)
            && let Some(truth) = truth(argument, schema)
        {
            let filtered = |mut function: Expr, guard: Option<Expr>| {
                if let Expr::AggregateFunction(call) = &mut function {
                    let guards = params.filter.as_deref().cloned().into_iter().chain(guard);
                    call.params.filter = guards.reduce(only_if).map(Box::new);
                }
                function
            };
            match (func.name(), function.get_type(schema)?) {
                (name @ ("min" | "max"), kind) => {
                    let search = if name == "max" { bool_or(truth) } else { bool_and(truth) };
                    functions.push(filtered(search, None));
                    return Ok(Self::Cast(kind));
                }
                ("sum", DataType::Int64) if may_be_compared => {
                    functions.push(filtered(count(truth.clone()), None));
                    functions.push(filtered(count(lit(1)), Some(truth)));
                    return Ok(Self::Sum);
                }
                _ => {}
            }
        }
        functions.push(with_case_as_filter(function));
        Ok(Self::Same)
    }

    /// The value of the aggregate, from the next of the `values` of those functions.
    pub(super) fn value(self, values: &mut impl Iterator<Item = Expr>) -> Expr {
        let mut next = || values.next().unwrap_or_default();
        match self {
            Self::Same => next(),
            Self::Cast(kind) => cast(next(), kind),
            Self::Sum => only_if(next().gt(lit(0_i64)), next()),
        }
    }
}

/// Whether a value is 1, if it can only be 1, 0 or NULL.
fn truth(value: &Expr, schema: &DFSchema) -> Option<Expr> {
    match (value, value.get_type(schema).ok()?) {
        (_, DataType::Boolean) => Some(value.clone()),
        (_, kind) if !kind.is_integer() => None,
        (Expr::Cast(cast), _) => truth(&cast.expr, schema),
        (Expr::Literal(number, _), _) => match number.cast_to(&DataType::Int64).ok()? {
            ScalarValue::Int64(number @ (None | Some(0 | 1))) => {
                Some(lit(ScalarValue::Boolean(number.map(|number| number == 1))))
            }
            _ => None,
        },
        (Expr::Case(case), _) => {
            let branch = |value: &Expr| truth(value, schema).map(Box::new);
            let branches =
                case.when_then_expr.iter().map(|(when, then)| Some((when.clone(), branch(then)?)));
            let last = match &case.else_expr {
                Some(last) => Some(branch(last)?),
                None => None,
            };
            Some(Expr::Case(Case::new(case.expr.clone(), branches.collect::<Option<_>>()?, last)))
        }
        _ => None,
    }
}

fn with_case_as_filter(mut function: Expr) -> Expr {
    if let Expr::AggregateFunction(AggregateFunction { func, params }) = &mut function
        && (matches!(func.name(), "min" | "max") || func.name() == "count" && params.distinct)
        && let [Expr::Case(case)] = &params.args[..]
        && let (None, [(when, then)]) = (&case.expr, &case.when_then_expr[..])
        && case.else_expr.iter().all(|last| last.as_literal().is_some_and(|last| last.is_null()))
        && is_open(when)
        && (then.try_as_col().is_some() || then.as_literal().is_some())
    {
        let (when, then) = (*when.clone(), *then.clone());
        let filter = params.filter.take().into_iter().fold(when, |when, own| only_if(*own, when));
        (params.args, params.filter) = (vec![then], Some(Box::new(filter)));
    }
    function
}
