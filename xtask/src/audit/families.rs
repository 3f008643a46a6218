//! The kinds of run that the audit tries, each built to tempt a false certificate in its own way.

use anyhow::{Context, Result};
use pao_core::{Outcome, Settings, StopReason};
use pao_cost::{CostModel, Join, Model};
use pao_optimizer::Plan;
use pao_sim::{QueryFile, Shape, generate};
use serde_json::{Value, json};

use crate::trial::Trial;

pub(super) const ALPHA: f64 = 1.5;

pub(super) struct Family {
    pub(super) name: &'static str,
    pub(super) query: fn(u64) -> Result<Trial>,
    pub(super) drive: fn(&mut Trial, &Settings, u64) -> Result<Outcome<Plan>>,
}

const fn family(name: &'static str, query: fn(u64) -> Result<Trial>) -> Family {
    Family { name, query, drive: Trial::run }
}

pub(super) const FAMILIES: &[Family] = &[
    family("generated joins", generated),
    family("costly predicates", |seed| Trial::new(costly(seed)?, Model::Hash)),
    family("just past alpha", |seed| near_tie([0.03, 0.2, 0.5][seed as usize % 3], None)),
    family("one unknown, just past alpha", one_unknown),
    family("selectivity 0", |_| race([json!({"simulate": 0}), json!({"simulate": 0.002})])),
    family("selectivity 1", |_| race([json!({"simulate": 1}), json!({"simulate": 0.666})])),
    family("selectivity 1e-6", |_| near_tie(1e-6, None)),
    family("small populations", |seed| near_tie(0.2, Some([10, 30, 100, 1000][seed as usize % 4]))),
    family("22 unknowns", |seed| Trial::new(generate(Shape::Chain, 23, 22, seed)?, Model::Hash)),
    family("only monotone costs", |seed| Trial::new(costly(seed)?, SortMerge)),
    Family { name: "stopped early", query: generated, drive: stop_early },
    Family { name: "resumed by hand", query: |_| near_tie(0.2, Some(5000)), drive: by_hand },
];

#[derive(Debug)]
struct SortMerge;

impl CostModel for SortMerge {
    fn join_cost(&self, join: Join) -> f64 {
        let sort = |rows: f64| rows * (rows + 2.0).log2();
        sort(join.build()) + sort(join.probe()) + join.output()
    }
}

fn generated(seed: u64) -> Result<Trial> {
    let file = generate(Shape::ALL[seed as usize % 4], 6, 4, seed)?;
    Trial::new(file, Model::ALL[seed as usize % 3])
}

/// A chain of four tables with three costly filters, one of them over two tables.
fn costly(seed: u64) -> Result<QueryFile> {
    let mut file: Value = serde_json::from_str(&generate(Shape::Chain, 4, 0, seed)?.to_json())?;
    let filters = [json!(["t1"]), json!(["t2", "t3"]), json!(["t4"])].into_iter().zip(0..);
    let all = file["predicates"].as_array_mut().context("a generated file has no predicates")?;
    all.extend(filters.map(|(tables, i)| {
        let truth = [0.01, 0.1, 0.5, 0.9][(seed >> (2 * i)) as usize % 4];
        json!({"name": format!("f{i}"), "tables": tables, "cost": 40 + 100 * i, "simulate": truth})
    }));
    Ok(QueryFile::parse(&file.to_string())?)
}

/// A hub of one row between two large tables, each with a free filter described by `sampling`.
/// The last join is free, so a plan costs in proportion to the selectivity on the side
/// that it joins first.
fn race(sampling: [Value; 2]) -> Result<Trial> {
    let mut predicates = vec![
        json!({"name": "to_a", "tables": ["hub", "a"], "selectivity": 1}),
        json!({"name": "to_b", "tables": ["hub", "b"], "selectivity": 1}),
    ];
    for (mut predicate, table) in sampling.into_iter().zip(["a", "b"]) {
        (predicate["name"], predicate["tables"]) = (json!(format!("on_{table}")), json!([table]));
        predicates.push(predicate);
    }
    let tables = [("hub", 1.0), ("a", 1e9), ("b", 1e9)];
    let tables = tables.map(|(name, rows)| json!({"name": name, "rows": rows}));
    let file = json!({"tables": tables, "predicates": predicates});
    Trial::new(QueryFile::parse(&file.to_string())?, Model::CoutIntermediate)
}

/// The wrong plan costs as little above α × the optimum as the population allows.
fn near_tie(low: f64, population: Option<u64>) -> Result<Trial> {
    let step = population.map_or(low * 1e-3, |items| 1.0 / items as f64);
    let sides = [low, low * ALPHA + step].map(|s| json!({"simulate": s, "population": population}));
    race(sides)
}

/// With one unknown the whole risk rests on one interval, so there is no slack from sharing it.
fn one_unknown(seed: u64) -> Result<Trial> {
    let truth = [0.2 * ALPHA * 1.001, 0.2 / ALPHA / 1.001][seed as usize % 2];
    race([json!({"selectivity": 0.2}), json!({"simulate": truth})])
}

fn stop_early(trial: &mut Trial, settings: &Settings, seed: u64) -> Result<Outcome<Plan>> {
    trial.run(&settings.clone().with_max_samples(10_u64.pow(2 + seed as u32 % 5)), seed)
}

/// Starts a new run from the counts after every round, as a user of `observed` does.
fn by_hand(trial: &mut Trial, settings: &Settings, seed: u64) -> Result<Outcome<Plan>> {
    let (mut unknowns, mut simulator) = (trial.file.unknowns(), trial.file.simulator(seed));
    loop {
        let one_round = settings.clone().with_max_rounds(1);
        let outcome =
            pao_core::optimize(&mut trial.optimizer, unknowns, one_round, &mut simulator)?;
        if outcome.stop_reason() != StopReason::MaxRounds {
            return Ok(outcome);
        }
        let counted = outcome.unknowns().iter().zip(outcome.counts());
        unknowns =
            counted.map(|(unknown, &counts)| unknown.clone().with_observed(counts)).collect();
    }
}
