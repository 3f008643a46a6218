//! Functions through which a logical plan carries the planner's decisions.

use std::hash::{Hash, Hasher};
use std::sync::Arc;

use datafusion::arrow::compute::SortOptions;
use datafusion::arrow::datatypes::DataType;
use datafusion::common::tree_node::Transformed;
use datafusion::common::{Column, Result, internal_err};
use datafusion::logical_expr::{
    ColumnarValue, Expr, ScalarFunctionArgs, ScalarUDF, ScalarUDFImpl, Signature, SortExpr,
    TypeSignature, Volatility,
};

use super::Tap;
use crate::measure::Partners;

/// Only the first `rows` rows of a result are used, in this order if there is one.
#[derive(Debug, Clone)]
pub(crate) struct Want {
    pub(crate) rows: usize,
    pub(crate) order: Vec<SortExpr>,
}

#[derive(Debug)]
pub(crate) struct Marker {
    pub(super) kind: Kind,
    signature: Signature,
}

#[derive(Debug)]
pub(super) enum Kind {
    Tap(Arc<Tap>),
    /// The arguments are conditions, and then one sort key for each entry of `order`.
    Conditions {
        rows: Option<usize>,
        order: Vec<SortOptions>,
    },
    /// The last argument is a condition. The others were written before it, and run after it.
    Ahead(Arc<Tap>),
    Partners(Arc<Partners>),
    /// The first argument is a condition. The others keep DataFusion from pushing it down.
    Anchor,
}

impl Marker {
    pub(crate) fn of(udf: &ScalarUDF) -> Option<&Self> {
        udf.inner().downcast_ref()
    }

    /// A filter that keeps all rows and becomes this tap.
    pub(crate) fn tap(tap: &Arc<Tap>) -> Expr {
        Self::call(Kind::Tap(Arc::clone(tap)), Vec::new())
    }

    /// A filter on all of `conditions`, whose order is learned while it runs.
    pub(crate) fn conditions(mut conditions: Vec<Expr>, want: Option<Want>) -> Expr {
        let rows = want.as_ref().map(|want| want.rows);
        let mut order = Vec::new();
        for sort in want.into_iter().flat_map(|want| want.order) {
            order.push(SortOptions::new(!sort.asc, sort.nulls_first));
            conditions.push(sort.expr);
        }
        Self::call(Kind::Conditions { rows, order }, conditions)
    }

    /// A filter on `condition`. Should it fail, the `overtaken` conditions are put back in front of
    /// it, as one of them may be its guard, and `tap` is told.
    pub(crate) fn ahead_of(overtaken: Vec<Expr>, condition: Expr, tap: Option<&Arc<Tap>>) -> Expr {
        match tap.filter(|_| !overtaken.is_empty()) {
            Some(tap) => {
                Self::call(Kind::Ahead(Arc::clone(tap)), [overtaken, vec![condition]].concat())
            }
            None => condition,
        }
    }

    /// What is evaluated of `expr` while nothing fails.
    pub(crate) fn evaluated(expr: &Expr) -> &Expr {
        let is_ahead = |udf| Self::of(udf).is_some_and(|this| matches!(this.kind, Kind::Ahead(_)));
        match expr {
            Expr::ScalarFunction(call) if is_ahead(&call.func) => call.args.last().unwrap_or(expr),
            _ => expr,
        }
    }

    /// A filter that keeps the rows whose `columns` may be among `partners`.
    pub(crate) fn partners(partners: &Arc<Partners>, columns: &[Column]) -> Expr {
        let columns = columns.iter().cloned().map(Expr::Column).collect();
        Self::call(Kind::Partners(Arc::clone(partners)), columns)
    }

    /// `condition`, made to depend on `columns` until it is [released](Self::release).
    pub(crate) fn anchor(condition: Expr, columns: Vec<Expr>) -> Expr {
        Self::call(Kind::Anchor, [vec![condition], columns].concat())
    }

    pub(crate) fn release(expr: Expr) -> Transformed<Expr> {
        let is_anchor = |udf| Self::of(udf).is_some_and(|this| matches!(this.kind, Kind::Anchor));
        match &expr {
            Expr::ScalarFunction(call) if is_anchor(&call.func) => {
                Transformed::yes(call.args[0].clone())
            }
            _ => Transformed::no(expr),
        }
    }

    pub(crate) fn as_tap(&self) -> Option<&Tap> {
        match &self.kind {
            Kind::Tap(tap) => Some(tap),
            _ => None,
        }
    }

    fn call(kind: Kind, args: Vec<Expr>) -> Expr {
        let any = if args.is_empty() { TypeSignature::Nullary } else { TypeSignature::VariadicAny };
        // Volatile filters are not pushed into scans.
        let signature = Signature::new(any, Volatility::Volatile);
        ScalarUDF::new_from_impl(Self { kind, signature }).call(args)
    }
}

impl PartialEq for Marker {
    fn eq(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
    }
}

impl Eq for Marker {}

impl Hash for Marker {
    fn hash<H: Hasher>(&self, state: &mut H) {
        self.name().hash(state);
    }
}

impl ScalarUDFImpl for Marker {
    fn name(&self) -> &str {
        match self.kind {
            Kind::Tap(_) => "pao_tap",
            Kind::Conditions { .. } => "pao_conditions",
            Kind::Ahead(_) => "pao_ahead",
            Kind::Partners(_) => "pao_has_partners",
            Kind::Anchor => "pao_anchor",
        }
    }

    fn signature(&self) -> &Signature {
        &self.signature
    }

    fn return_type(&self, _: &[DataType]) -> Result<DataType> {
        Ok(DataType::Boolean)
    }

    fn invoke_with_args(&self, args: ScalarFunctionArgs) -> Result<ColumnarValue> {
        let Kind::Partners(partners) = &self.kind else {
            return internal_err!("the session's query planner kept {} in place", self.name());
        };
        let columns = ColumnarValue::values_to_arrays(&args.args)?;
        Ok(ColumnarValue::Array(Arc::new(partners.contain(&columns, args.number_rows)?)))
    }
}
