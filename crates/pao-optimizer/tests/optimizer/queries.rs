//! Queries for the tests.

use pao_core::Selectivities;
use pao_optimizer::{Predicate, Query, Table};
use rand::seq::index::sample;
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

pub(crate) fn rng(seed: u64) -> ChaCha8Rng {
    ChaCha8Rng::seed_from_u64(seed)
}

pub(crate) fn selectivity(rng: &mut ChaCha8Rng) -> f64 {
    match rng.random_range(0..20) {
        0 => 0.0,
        1 => 1.0,
        _ => 10_f64.powf(rng.random_range(-3.0..0.0)),
    }
}

pub(crate) fn point(query: &Query, rng: &mut ChaCha8Rng) -> Selectivities {
    query.unknowns().map(|_| selectivity(rng)).collect::<Vec<_>>().into()
}

/// Up to five tables, with any of: cycles, repeated pairs, wide predicates, empty tables, several
/// components, costly predicates and remembered answers.
pub(crate) fn random(rng: &mut ChaCha8Rng) -> Query {
    let n = rng.random_range(1..=5);
    let tables = (0..n).map(|t| {
        let rows =
            if rng.random_bool(0.03) { 0.0 } else { 10_f64.powf(rng.random_range(0.0..4.0)) };
        Table::new(format!("t{t}"), rows)
    });
    let tables = tables.collect();
    let mut costly = 0;
    let count = rng.random_range(0..8);
    let predicates = (0..count).map(|p| {
        let width = [1, 1, 2, 2, 2, 2, 3][rng.random_range(0..7)].min(n);
        let needs = sample(rng, n, width).into_iter().map(|t| format!("t{t}"));
        let mut predicate = Predicate::new(format!("p{p}"), needs);
        if rng.random_bool(0.5) {
            predicate = predicate.with_selectivity(selectivity(rng));
        }
        if costly < 3 && rng.random_bool(0.4) {
            costly += 1;
            predicate = predicate.with_cost(10_f64.powf(rng.random_range(-1.0..3.0)));
            if rng.random_bool(0.4) {
                predicate = predicate.with_distinct_arguments(rng.random_range(1.0..500.0));
                let thinners = (0..count).filter(|_| rng.random_bool(0.3));
                predicate = predicate.with_arguments_thinned_by(thinners.map(|q| format!("p{q}")));
            }
        }
        predicate
    });
    Query::new(tables, predicates.collect()).unwrap()
}

/// Tables of a million rows with key joins where `linked` says, and costly filters on the first.
pub(crate) fn shaped(n: usize, costly: usize, linked: impl Fn(usize, usize) -> bool) -> Query {
    let tables = (0..n).map(|t| Table::new(format!("t{t}"), 1e6)).collect();
    let pairs = (0..n).flat_map(|a| (a + 1..n).map(move |b| (a, b))).filter(|&(a, b)| linked(a, b));
    let joins = pairs.map(|(a, b)| {
        Predicate::new(format!("j{a}_{b}"), [format!("t{a}"), format!("t{b}")])
            .with_selectivity(1e-6)
    });
    let filters = (0..costly)
        .map(|f| Predicate::new(format!("f{f}"), ["t0"]).with_cost(5.0).with_selectivity(0.5));
    Query::new(tables, joins.chain(filters).collect()).unwrap()
}
