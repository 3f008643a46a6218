//! The planner against an engine made of vectors.

mod bills;
mod circuits;
mod laws;
mod random;
mod reruns;
mod vectors;

use pao_core::Settings;
use pao_planner::{Lineage, State};
use vectors::{Expr, Id, Query, Run, Value};

const ROWS: usize = 2000;

fn start(query: &Query, seed: u64) -> Run<'_> {
    Run::new(query, Lineage::new(seed).unwrap(), &Settings::default())
}

/// Adds a function of price 1 on [`ROWS`] numbers, and returns its call on each.
fn column(query: &mut Query, answer: impl Fn(usize) -> bool) -> Vec<Id> {
    let site = query.function(1.0, (0..ROWS).map(answer));
    (0..ROWS).map(|n| query.add(Expr::Call(site, n))).collect()
}

/// Combines the expressions of each row.
fn rows(query: &mut Query, columns: &[&[Id]], combine: impl Fn(Vec<Id>) -> Expr) -> Vec<Id> {
    let of_row = |row| query.add(combine(columns.iter().map(|column| column[row]).collect()));
    (0..columns[0].len()).map(of_row).collect()
}

/// The values that a run has given to the roots.
fn results(query: &Query, run: &Run) -> Vec<Value> {
    let mut lineage = run.engine.lineage.lock().unwrap();
    let value = |&root: &Id| match lineage.state(run.engine.terms[root]).unwrap() {
        State::True => Value::True,
        State::False => Value::False,
        State::Null => Value::Null,
        state => panic!("a root is left {state:?}"),
    };
    query.roots.iter().map(value).collect()
}

fn expected(query: &Query, answers: &[Vec<Value>]) -> Vec<Value> {
    let values = query.values(answers);
    query.roots.iter().map(|&root| values[root]).collect()
}
