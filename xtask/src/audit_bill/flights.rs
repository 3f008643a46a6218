//! Conditions on the real columns of nycflights13.

use std::collections::HashMap;
use std::path::Path;

use anyhow::{Context, Result};
use rand::RngExt;
use rand::seq::IndexedRandom;
use rand_chacha::ChaCha8Rng;

use super::table::{Condition, Logic, Shape, log_uniform, query};
use super::vectors::Query;
use crate::python::nycflights13;
use crate::stats::quantile;

const NUMBERS: [&str; 8] = [
    "dep_delay",
    "arr_delay",
    "air_time",
    "distance",
    "dep_time",
    "sched_dep_time",
    "arr_time",
    "sched_arr_time",
];
/// What flights are joined on: a plane, an airport, the weather, a route and a flight number.
const KEYS: [&[&str]; 5] = [
    &["tailnum"],
    &["dest"],
    &["origin", "time_hour"],
    &["carrier", "origin", "dest"],
    &["carrier", "flight"],
];

/// The flights that arrived, by column.
#[derive(Default)]
pub(super) struct Flights {
    numbers: [Vec<f64>; NUMBERS.len()],
    keys: [Vec<usize>; KEYS.len()],
}

impl Flights {
    pub(super) fn fetch(root: &Path) -> Result<Self> {
        let mut reader = csv::Reader::from_path(nycflights13(root, "flights")?)?;
        let header = reader.headers()?.clone();
        let columns = |names: &[&str]| -> Result<Vec<usize>> {
            let find = |name: &&str| header.iter().position(|own| own == *name);
            names
                .iter()
                .map(|name| find(name).with_context(|| format!("no column {name}")))
                .collect()
        };
        let numbers = columns(&NUMBERS)?;
        let keys: Vec<_> = KEYS.into_iter().map(columns).collect::<Result<_>>()?;
        let (mut flights, mut seen) = (Self::default(), vec![HashMap::new(); keys.len()]);
        for record in reader.records() {
            let record = record?;
            let values: Option<Vec<f64>> =
                numbers.iter().map(|&at| record[at].parse().ok()).collect();
            let Some(values) = values else { continue };
            flights.numbers.iter_mut().zip(values).for_each(|(column, value)| column.push(value));
            for ((column, seen), parts) in flights.keys.iter_mut().zip(&mut seen).zip(&keys) {
                let (key, next) =
                    (parts.iter().map(|&at| &record[at]).collect::<String>(), seen.len());
                column.push(*seen.entry(key).or_insert(next));
            }
        }
        Ok(flights)
    }

    /// Three to five conditions on a run of flights, at prices up to 10-fold apart, or 100-fold
    /// with joins.
    pub(super) fn query(
        &self,
        rng: &mut ChaCha8Rng,
        rows: usize,
        joins: bool,
        logic: Logic,
    ) -> Query {
        let (start, sites) =
            (rng.random_range(0..self.keys[0].len() - rows), rng.random_range(3..=5));
        let columns: Vec<_> = self.numbers.sample(rng, sites).collect();
        let condition = |column: &Vec<f64>| {
            let key = self.keys.choose(rng).filter(|_| joins && rng.random_bool(0.6));
            let arguments =
                key.map_or_else(|| (0..rows).collect(), |key| key[start..][..rows].to_vec());
            let answers = beyond_a_quantile(rng, &arguments, &column[start..][..rows]);
            let price = log_uniform(rng, 1.0, if joins { 100.0 } else { 10.0 });
            Condition { arguments, answers, price }
        };
        let conditions = columns.into_iter().map(condition).collect();
        query(rng, conditions, logic, Shape::Filter)
    }
}

/// Whether the mean of each argument's rows is above, or else below, a random one of those means.
fn beyond_a_quantile(rng: &mut ChaCha8Rng, arguments: &[usize], values: &[f64]) -> Vec<bool> {
    let mut sums = vec![(0.0, 0.0); arguments.iter().max().map_or(0, |most| most + 1)];
    for (&argument, value) in arguments.iter().zip(values) {
        sums[argument] = (sums[argument].0 + value, sums[argument].1 + 1.0);
    }
    let means: Vec<f64> = sums.iter().map(|(sum, rows)| sum / rows).collect();
    let used = means.iter().copied().filter(|mean| !mean.is_nan());
    let (limit, is_above): (_, bool) = (quantile(used, rng.random_range(0.03..0.97)), rng.random());
    means.iter().map(|&mean| (mean > limit) == is_above).collect()
}
