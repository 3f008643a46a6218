//! The terms of a group's rows as a list of the lineage.

use std::cmp::Ordering;
use std::sync::Arc;

use datafusion::arrow::array::{Array, ArrayRef, AsArray, UInt32Array, make_comparator};
use datafusion::arrow::compute::{SortOptions, cast, partition, take};
use datafusion::arrow::datatypes::{DataType, Float64Type};
use datafusion::common::Result;
use datafusion::functions_aggregate::expr_fn::array_agg;
use datafusion::logical_expr::{Aggregate, Expr, LogicalPlan, SortExpr};
use pao_planner::{Lineage, Term};

use super::Demand;
use super::record::Recording;
use super::steps::{Id, Step, from_column};
use crate::error::failed;

/// What is made of the terms in each group.
#[derive(Debug, Clone)]
pub(super) enum Gather {
    /// Their list, in any order.
    List,
    /// Whether any holds.
    Any,
    /// Whether any holds, tried in the order of these columns.
    AnyBy(Vec<SortExpr>),
    /// Their list, in the order of this column.
    Sorted(Expr),
    /// A search for the first that holds, in the order of these columns.
    First(Vec<SortExpr>),
    /// A search for one that holds for each value of this column.
    EachValue(Expr),
}

impl Gather {
    fn order(&self) -> Vec<SortExpr> {
        match self {
            Self::List | Self::Any => Vec::new(),
            Self::Sorted(key) | Self::EachValue(key) => vec![key.clone().sort(true, false)],
            Self::AnyBy(order) | Self::First(order) => order.clone(),
        }
    }

    fn term(
        &self,
        lineage: &mut Lineage,
        terms: &ArrayRef,
        keys: &[(ArrayRef, SortOptions)],
    ) -> Result<Term> {
        if keys.is_empty() {
            let mut terms = from_column(terms);
            terms.retain(|&term| term != Term::FALSE);
            return match self {
                Self::Any => any(lineage, &terms),
                _ => lineage.list(&terms).map_err(failed),
            };
        }
        // Equal keys keep their order, so that the searches of a group ask for the same rows.
        let comparators = keys.iter().map(|(key, options)| make_comparator(key, key, *options));
        let comparators = comparators.collect::<Result<Vec<_>, _>>()?;
        let mut order: Vec<u32> = (0..terms.len() as u32).collect();
        order.sort_by(|&a, &b| {
            let mut by_key = comparators.iter().map(|compare| compare(a as usize, b as usize));
            by_key.find(|order| order.is_ne()).unwrap_or(Ordering::Equal)
        });
        let order = UInt32Array::from(order);
        let terms = from_column(&take(terms, &order, None)?);
        match self {
            Self::AnyBy(..) => any(lineage, &terms),
            Self::EachValue(_) => {
                let runs = partition(&[take(&keys[0].0, &order, None)?])?.ranges();
                let searches = runs.into_iter().map(|run| any(lineage, &terms[run]));
                let searches = searches.collect::<Result<Vec<_>>>()?;
                lineage.list(&searches).map_err(failed)
            }
            Self::First(_) if keys.iter().all(|(key, _)| is_ranked_as_sorted(key)) => {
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
        let mut columns = Vec::new();
        for (terms, how) in wanted {
            let key = |sort: SortExpr| {
                (listed(&sort.expr), SortOptions::new(!sort.asc, sort.nulls_first))
            };
            let keys: Vec<_> = how.order().into_iter().map(key).collect();
            columns.push((listed(&terms), keys, how));
        }
        let groups = Aggregate::try_new(Arc::new(plan), keys.to_vec(), more)?;
        let mut recording = self.recording(LogicalPlan::Aggregate(groups));
        let step = |(terms, keys, how): (usize, Vec<(usize, SortOptions)>, Gather)| {
            recording.program.push(Step::Custom(Box::new(move |lineage, batch| {
                let group = |column: usize, row| batch.column(column).as_list::<i32>().value(row);
                let term = |row| {
                    let keys = keys.iter().map(|&(key, options)| (group(key, row), options));
                    how.term(lineage, &group(terms, row), &keys.collect::<Vec<_>>())
                };
                (0..batch.num_rows()).map(term).collect()
            })))
        };
        let ids = columns.into_iter().map(step).collect();
        Ok((recording, ids))
    }
}

fn any(lineage: &mut Lineage, terms: &[Term]) -> Result<Term> {
    match *terms {
        [only] => Ok(only.is_true()),
        _ => lineage.list(terms).and_then(|list| lineage.at_least(list, 1)).map_err(failed),
    }
}

/// DataFusion's aggregates do not all rank NaN, or a NULL inside a value, as its sort does.
fn is_ranked_as_sorted(values: &ArrayRef) -> bool {
    match values.data_type() {
        kind if kind.is_floating() => cast(values, &DataType::Float64).is_ok_and(|values| {
            !values.as_primitive::<Float64Type>().iter().flatten().any(f64::is_nan)
        }),
        kind => !kind.is_nested(),
    }
}
