//! How much of its group an aggregate needs.

use datafusion::common::Result;
use datafusion::logical_expr::expr::{AggregateFunction, NullTreatment};
use datafusion::logical_expr::{Expr, SortExpr};

use super::open::{is_open, only_if};
use super::rows::Rows;
use crate::calls::children;

#[derive(Debug, Clone, Copy, PartialEq)]
pub(super) enum Need {
    All,
    /// All, unless it is only compared with a constant.
    Count,
    /// The first row in the order of its argument, or against it.
    Extreme(bool),
    /// The first row in the order of its `ORDER BY`, or against it.
    First(bool),
    /// A row for each value of its argument.
    EachValue,
    /// A row for which its argument is true, or false.
    Witness(bool),
}

impl Need {
    pub(super) fn of(function: &Expr) -> Self {
        let Some(AggregateFunction { func, params }) = call(function) else { return Self::All };
        let is_sure =
            matches!(&params.args[..], [only] if !is_open(only)) && params.order_by.is_empty();
        let has_sure_order = !params.order_by.iter().any(|sort| is_open(&sort.expr));
        match func.name() {
            "bool_or" => Self::Witness(true),
            "bool_and" => Self::Witness(false),
            "min" | "max" if is_sure => Self::Extreme(func.name() == "max"),
            "first_value" if has_sure_order => Self::First(false),
            "last_value" if has_sure_order => Self::First(true),
            _ if is_sure && params.distinct => Self::EachValue,
            "count" if !params.distinct => Self::Count,
            _ => Self::All,
        }
    }

    pub(super) fn is_search(self) -> bool {
        !matches!(self, Self::All | Self::Count)
    }
}

/// Whether some aggregates may be known before all rows of their group and all their values are.
pub(super) fn may_stop_early(functions: &[Expr]) -> bool {
    let is_search = |function: &Expr| Need::of(function).is_search();
    functions.iter().all(is_search) || functions.iter().any(|f| is_search(f) && is_open(f))
}

/// Whether a row whose argument is NULL is as good as absent to a count or a search.
pub(super) fn skips_nulls(function: &Expr) -> bool {
    match Need::of(function) {
        Need::Count | Need::Extreme(_) => true,
        Need::First(_) => call(function)
            .is_some_and(|call| call.params.null_treatment == Some(NullTreatment::IgnoreNulls)),
        _ => false,
    }
}

/// The order in which a search for a first row goes, if the aggregate is one. `number` breaks ties.
pub(super) fn search_order(function: &Expr, number: &Expr) -> Option<Vec<SortExpr>> {
    let params = &call(function)?.params;
    match Need::of(function) {
        Need::Extreme(is_descending) => {
            Some(vec![params.args[0].clone().sort(!is_descending, false)])
        }
        Need::First(is_last) => {
            let order = params.order_by.iter().cloned().chain([number.clone().sort(true, false)]);
            Some(order.map(|sort| if is_last { sort.reverse() } else { sort }).collect())
        }
        _ => None,
    }
}

/// Keeps the rows that the `FILTER` of an aggregate or a window function rejects from those of its
/// arguments that `must_wait`.
pub(super) fn guarded(mut function: Expr, must_wait: fn(&Expr) -> bool) -> Expr {
    let (filter, arguments, order) = match &mut function {
        Expr::AggregateFunction(AggregateFunction { params, .. }) => {
            (&params.filter, &mut params.args, &mut params.order_by[..])
        }
        // A window places every row, whatever its filter says.
        Expr::WindowFunction(call) => (&call.params.filter, &mut call.params.args, &mut [][..]),
        _ => return function,
    };
    if let Some(filter) = filter {
        let exprs = arguments.iter_mut().chain(order.iter_mut().map(|sort| &mut sort.expr));
        for expr in exprs.filter(|expr| must_wait(expr)) {
            *expr = only_if(*filter.clone(), std::mem::take(expr));
        }
    }
    function
}

/// Whether an argument is worked out for each row, which DataFusion does ahead of a `FILTER`.
pub(super) fn is_computed(argument: &Expr) -> bool {
    argument.try_as_col().is_none() && argument.any_column_refs()
}

/// The order in which all aggregates take a group's first row, as those of `DISTINCT ON` do.
pub(super) fn first_values(functions: &[Expr]) -> Option<Vec<SortExpr>> {
    let order = &call(functions.first()?)?.params.order_by;
    let is_alike = |function: &Expr| {
        Need::of(function) == Need::First(false)
            && !skips_nulls(function)
            && call(function)
                .is_some_and(|call| call.params.filter.is_none() && call.params.order_by == *order)
    };
    functions.iter().all(is_alike).then(|| order.clone())
}

/// The order in which the first row decides a `min` or a `max` without a filter.
pub(super) fn extreme(rows: &Rows, function: &Expr) -> Result<Option<SortExpr>> {
    let filter = call(function).and_then(|call| call.params.filter.as_ref());
    let (Need::Extreme(is_descending), None) = (Need::of(function), filter) else {
        return Ok(None);
    };
    let argument = children(function)[0];
    let kind = rows.field(argument)?.data_type().clone();
    Ok((!kind.is_floating() && !kind.is_nested())
        .then(|| argument.clone().sort(!is_descending, false)))
}

fn call(function: &Expr) -> Option<&AggregateFunction> {
    if let Expr::AggregateFunction(call) = function { Some(call) } else { None }
}
