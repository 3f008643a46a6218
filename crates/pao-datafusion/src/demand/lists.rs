//! The terms of a group's rows as a list of the lineage.

use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, UInt32Array, make_comparator};
use datafusion::arrow::compute::{SortOptions, cast, partition, take};
use datafusion::arrow::datatypes::{DataType, Float64Type};
use datafusion::common::Result;
use datafusion::functions_aggregate::expr_fn::array_agg;
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan};
use pao_planner::{Lineage, Term};

use super::Demand;
use super::record::Recording;
use super::steps::{Id, Step, from_column};
use crate::answers::failed;

/// What is made of the terms in each group.
#[derive(Debug, Clone)]
pub(super) enum Gather {
    /// Their list, in any order.
    List,
    /// Whether any holds.
    Any,
    /// Whether any holds, tried in the order of this column or against it.
    AnyBy(Expr, bool),
    /// Their list, in the order of this column.
    Sorted(Expr),
    /// A search for the first that holds, in the order of this column or against it.
    Extreme(Expr, bool),
    /// A search for one that holds for each value of this column.
    EachValue(Expr),
}

impl Gather {
    fn key(&self) -> Option<&Expr> {
        match self {
            Self::List | Self::Any => None,
            Self::Sorted(key) | Self::EachValue(key) => Some(key),
            Self::AnyBy(key, _) | Self::Extreme(key, _) => Some(key),
        }
    }

    fn term(
        &self,
        lineage: &mut Lineage,
        terms: &ArrayRef,
        keys: Option<ArrayRef>,
    ) -> Result<Term> {
        let Some(keys) = keys else {
            let mut terms = from_column(terms);
            terms.retain(|&term| term != Term::FALSE);
            return match self {
                Self::Any => any(lineage, &terms),
                _ => lineage.list(&terms).map_err(failed),
            };
        };
        let descending = matches!(self, Self::Extreme(_, true) | Self::AnyBy(_, true));
        // Equal keys keep their order, so that the searches of a group ask for the same rows.
        let compare = make_comparator(&keys, &keys, SortOptions::new(descending, false))?;
        let mut order: Vec<u32> = (0..keys.len() as u32).collect();
        order.sort_by(|&a, &b| compare(a as usize, b as usize));
        let order = UInt32Array::from(order);
        let terms = from_column(&take(terms, &order, None)?);
        match self {
            Self::AnyBy(..) => any(lineage, &terms),
            Self::EachValue(_) => {
                let runs = partition(&[take(&keys, &order, None)?])?.ranges();
                let searches = runs.into_iter().map(|run| any(lineage, &terms[run]));
                let searches = searches.collect::<Result<Vec<_>>>()?;
                lineage.list(&searches).map_err(failed)
            }
            // DataFusion's aggregates do not all rank NaN as its sort does.
            Self::Extreme(..) if !has_nan(&keys)? => {
                lineage.list(&terms).and_then(|list| lineage.first(list, 1)).map_err(failed)
            }
            _ => lineage.list(&terms).map_err(failed),
        }
    }
}

impl Demand {
    /// A recording of the groups of `plan`, with a step for each column of terms and what is to be
    /// made of it. `more` are further aggregates, each with an alias.
    pub(super) fn gather(
        &mut self,
        plan: LogicalPlan,
        keys: &[Expr],
        wanted: Vec<(Expr, Gather)>,
        mut more: Vec<Expr>,
    ) -> Result<(Recording, Vec<Id>)> {
        let mut listed = |column: &Expr| {
            more.push(array_agg(column.clone()).alias(self.names.fresh("list").name));
            keys.len() + more.len() - 1
        };
        let wanted = wanted
            .into_iter()
            .map(|(terms, how)| (listed(&terms), how.key().map(&mut listed), how));
        let wanted: Vec<_> = wanted.collect();
        let groups = Aggregate::try_new(Arc::new(plan), keys.to_vec(), more)?;
        let mut recording = self.recording(LogicalPlan::Aggregate(groups));
        let step = |(terms, keys, how): (usize, Option<usize>, Gather)| {
            recording.program.push(Step::Custom(Box::new(move |lineage, batch| {
                let group = |column: usize, row| batch.column(column).as_list::<i32>().value(row);
                let term =
                    |row| how.term(lineage, &group(terms, row), keys.map(|keys| group(keys, row)));
                (0..batch.num_rows()).map(term).collect()
            })))
        };
        let ids = wanted.into_iter().map(step).collect();
        Ok((recording, ids))
    }
}

fn any(lineage: &mut Lineage, terms: &[Term]) -> Result<Term> {
    match *terms {
        [only] => Ok(only.is_true()),
        _ => lineage.list(terms).and_then(|list| lineage.at_least(list, 1)).map_err(failed),
    }
}

fn has_nan(values: &ArrayRef) -> Result<bool> {
    if !values.data_type().is_floating() {
        return Ok(false);
    }
    let values = cast(values, &DataType::Float64)?;
    Ok(values.as_primitive::<Float64Type>().values().iter().any(|value| value.is_nan()))
}
