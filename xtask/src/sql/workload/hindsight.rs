//! The function cost of the best fixed plan, computed from the true data without any of pao.
//!
//! With remembered answers a function costs its price for each distinct argument that reaches it.
//! Take any plan, and its calls in an order that runs from the leaves to the root. Joining all
//! tables first and then calling in that order shows each function a subset of the arguments it saw
//! before. So the least cost over all join orders and placements is the least over the orders of
//! the calls on the finished join.

use std::collections::HashMap;

use anyhow::Result;
use datafusion::prelude::SessionContext;
use futures::TryStreamExt;
use serde::{Deserialize, Serialize};

use super::meter::Arguments;
use super::queries::Query;

/// What a query's functions cost when each is called once for each distinct argument.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct Baselines {
    /// Under the best fixed plan.
    pub(crate) best: f64,
    pub(crate) best_order: Vec<String>,
    /// After all joins, in written order.
    pub(crate) late: f64,
    /// The rows that pass the whole `WHERE` clause.
    pub(crate) rows: u64,
    /// The rows that the query returns.
    pub(crate) result_rows: u64,
}

impl Baselines {
    pub(crate) fn written_in_best_order(&self) -> bool {
        self.late <= self.best
    }
}

/// `context` holds the tables and functions.
pub(super) async fn measure(context: &SessionContext, query: &Query) -> Result<Baselines> {
    let mut calls: Vec<_> = query.functions().map(|f| Call::new(f.price)).collect();
    let mut batches = context.sql(&query.arguments_sql()).await?.execute_stream().await?;
    while let Some(batch) = batches.try_next().await? {
        let mut columns = batch.columns();
        for (call, function) in calls.iter_mut().zip(query.functions()) {
            let (own, rest) = columns.split_at(function.parameters.len());
            columns = rest;
            let Call { ids, answers, rows, .. } = call;
            rows.extend(Arguments::new(own)?.map(|values| {
                *ids.entry(values.join("\0")).or_insert_with(|| {
                    answers.push(function.answer(values));
                    answers.len() - 1
                })
            }));
        }
    }
    let rows: Vec<_> = (0..calls.first().map_or(0, |call| call.rows.len())).collect();
    let written: Vec<_> = (0..calls.len()).collect();
    let (best, order) = cheapest(&calls, &written, &rows);
    let (late, survivors) = calls.iter().fold((0.0, rows), |(total, rows), call| {
        let (cost, survivors) = call.apply(&rows);
        (total + cost, survivors)
    });
    Ok(Baselines {
        best,
        best_order: order.iter().map(|&call| query.calls[call].0.name.to_owned()).collect(),
        late,
        rows: survivors.len() as u64,
        result_rows: context.sql(&query.sql()).await?.count().await? as u64,
    })
}

/// One function on the rows of the finished join.
struct Call {
    price: f64,
    ids: HashMap<String, usize>,
    /// By the id of the argument.
    answers: Vec<bool>,
    /// The id of each row's argument, unless it holds a NULL.
    rows: Vec<Option<usize>>,
}

impl Call {
    fn new(price: f64) -> Self {
        Self { price, ids: HashMap::new(), answers: Vec::new(), rows: Vec::new() }
    }

    /// The cost of filtering `rows`, and those that pass.
    fn apply(&self, rows: &[usize]) -> (f64, Vec<usize>) {
        let mut asked = vec![false; self.answers.len()];
        let passes = |row: &usize| {
            self.rows[*row].is_some_and(|id| {
                asked[id] = true;
                self.answers[id]
            })
        };
        let survivors = rows.iter().copied().filter(passes).collect();
        (self.price * asked.iter().filter(|asked| **asked).count() as f64, survivors)
    }
}

/// The least cost of the `pending` calls on `rows` over all their orders, and that order.
fn cheapest(calls: &[Call], pending: &[usize], rows: &[usize]) -> (f64, Vec<usize>) {
    let starting_with = |&first: &usize| {
        let (cost, survivors) = calls[first].apply(rows);
        let others: Vec<_> = pending.iter().copied().filter(|&call| call != first).collect();
        let (rest, mut order) = cheapest(calls, &others, &survivors);
        order.insert(0, first);
        (cost + rest, order)
    };
    pending.iter().map(starting_with).min_by(|a, b| a.0.total_cmp(&b.0)).unwrap_or_default()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_expensive_function_goes_first_when_it_has_few_arguments() {
        // Six rows. The cheap call has an argument for each; the expensive one has two, and a NULL.
        let cheap =
            Call { answers: vec![true; 6], rows: (0..6).map(Some).collect(), ..Call::new(10.0) };
        let expensive = Call {
            answers: vec![true, false],
            rows: vec![Some(0), Some(0), Some(1), Some(1), Some(1), None],
            ..Call::new(100.0)
        };
        let best = cheapest(&[cheap, expensive], &[0, 1], &[0, 1, 2, 3, 4, 5]);
        assert_eq!(best, (2.0 * 100.0 + 2.0 * 10.0, vec![1, 0]));
    }
}
