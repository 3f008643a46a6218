//! What is proven of a bill, against the best fixed order by brute force.

use pao_core::{Alpha, Delta, Settings};
use pao_planner::{Bill, Doubt, Lineage, Site, Stage};
use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;

use crate::circuits::{Kinds, random_query};
use crate::vectors::{Expr, Query, Run};
use crate::{column, rows, start};

fn is_exceeded(bill: &Bill, paid: f64, best: f64) -> bool {
    bill.proven_ratio().is_some_and(|ratio| paid > ratio * best * (1.0 + 1e-9))
}

/// A conjunction of independent conditions of price 1.
fn conjunction(seed: u64, rows: usize, selectivities: &[f64]) -> Query {
    let (mut query, mut rng) = (Query::default(), ChaCha8Rng::seed_from_u64(seed));
    for &selectivity in selectivities {
        query.function(1.0, (0..rows).map(|_| rng.random_bool(selectivity)));
    }
    for row in 0..rows {
        let calls = (0..selectivities.len()).map(|site| query.add(Expr::Call(site, row))).collect();
        query.require(Expr::And(calls));
    }
    query
}

/// With so high a δ, an exceeded ratio is a fault of the proof and not bad luck.
#[test]
fn no_random_query_exceeds_its_proven_ratio() {
    let settings = Settings::new(Alpha::default(), Delta::new(0.9999).unwrap());
    let (mut promised, mut certified) = (0, 0);
    for seed in 0..150 {
        let rows = [30, 200, 700][seed as usize % 3];
        let query = random_query(seed, Kinds { rows, searches: seed % 4 == 0, failures: false });
        let memory = if seed % 2 == 1 { 0 } else { usize::MAX };
        let mut run = Run::new(&query, Lineage::new(seed).unwrap(), &settings)
            .with(|planner| planner.with_memory(memory));
        run.engine.measures = seed % 5 == 0;
        let (before, after) = (run.prepare().unwrap(), run.finish().unwrap());
        let (paid, best) = (run.engine.paid(), query.best_price());
        assert!(!is_exceeded(&after, paid, best), "{paid} for {best}, seed {seed}: {after:?}");
        if before.certified() {
            assert!(after.certified(), "a promise was lost, seed {seed}");
        }
        assert!(!is_exceeded(&before, paid, best), "{paid} for {best}, seed {seed}: {before:?}");
        promised += u32::from(before.certified());
        certified += u32::from(after.certified());
    }
    assert!(promised > 15 && certified > 75, "{promised} promised, {certified} certified");
}

#[test]
fn the_check_fails_if_the_planner_is_misled_about_prices() {
    let mut query = conjunction(0, 2000, &[0.1, 0.5]);
    let mut run = start(&query, 0);
    let (bill, calls) = (run.finish().unwrap(), run.engine.calls);
    assert!(bill.certified() && !is_exceeded(&bill, calls.len() as f64, query.best_price()));
    query.prices[0] = 10.0;
    let paid = calls.iter().map(|&(function, _)| query.prices[function]).sum();
    assert!(is_exceeded(&bill, paid, query.best_price()));
}

#[test]
fn small_tables_stay_near_the_best_order_and_mostly_certify() {
    let (mut certified, mut runs) = (0, 0);
    for selectivities in [&[0.99, 0.01][..], &[0.7, 0.3], &[0.5, 0.5], &[0.9, 0.5, 0.1], &[0.8; 3]]
    {
        for (seed, rows) in (0..).zip([100, 100, 200, 200, 500, 500, 1000, 2000]) {
            let query = conjunction(seed, rows, selectivities);
            let mut run = start(&query, seed);
            certified += u32::from(run.finish().unwrap().certified());
            runs += 1;
            let (paid, best) = (run.engine.paid(), query.best_price());
            assert!(paid <= 1.15 * best + 30.0, "{paid} for {best}: {selectivities:?}");
        }
    }
    assert!(certified * 10 >= runs * 8, "{certified} of {runs}");
}

#[test]
fn a_forecast_keeps_the_order_and_brackets_the_calls_narrowly() {
    let sites = |bill: &Bill| bill.stages().iter().map(Stage::site).collect::<Vec<Site>>();
    for (seed, selectivities) in
        (0..).zip([&[0.5][..], &[0.5, 0.5], &[0.9, 0.3], &[0.6, 0.5, 0.55]])
    {
        let query = conjunction(seed, 2000, selectivities);
        let mut run = start(&query, seed);
        let (prepared, forecast) = (run.prepare().unwrap(), run.forecast().unwrap());
        assert_eq!(sites(&prepared), sites(&forecast));
        assert!(forecast.certified() || !prepared.certified());
        let [lower, upper] =
            [Stage::lower, Stage::upper].map(|end| forecast.stages().iter().map(end).sum::<f64>());
        assert!(upper <= 1.3 * lower, "{lower} to {upper}: {selectivities:?}");
        let sampled = run.engine.calls.len();
        run.finish().unwrap();
        let made = (run.engine.calls.len() - sampled) as f64;
        assert!(
            lower <= made && made <= upper && made > 1.5 * sampled as f64,
            "{made} after {sampled}"
        );
    }
}

#[test]
fn nothing_is_promised_while_a_price_is_unknown() {
    let mut query = Query::default();
    let (guard, branch) = (column(&mut query, |n| n == 5), column(&mut query, |_| true));
    let (other, no) = (column(&mut query, |n| n % 2 == 0), query.add(Expr::Constant(Some(false))));
    let cases = rows(&mut query, &[&guard, &branch], |c| Expr::Case(c[0], c[1], no));
    query.roots = rows(&mut query, &[&cases, &other], Expr::And);
    query.prices[1] = 1e6;
    let mut run = start(&query, 0);
    run.engine.measures = true;
    assert_eq!(run.prepare().unwrap().doubt(), Some(Doubt::NeedsRun));
    let bill = run.finish().unwrap();
    assert!(!is_exceeded(&bill, run.engine.paid(), query.best_price()));
}

#[test]
fn the_bill_of_several_runs_covers_them_all() {
    let mut query = conjunction(0, 3000, &[0.9, 0.1]);
    let (best, later) = (query.best_price(), query.roots.split_off(1000));
    let mut run = start(&query, 0);
    run.finish().unwrap();
    let later: Vec<_> = later.iter().map(|&root| run.engine.terms[root]).collect();
    run.planner.require(&later).unwrap();
    assert_eq!(run.prepare().unwrap().proven_ratio(), None);
    let bill = run.finish().unwrap();
    assert!(bill.certified() && !is_exceeded(&bill, run.engine.paid(), best), "{bill:?}");
}

#[test]
fn a_short_search_of_a_large_lineage_is_certified() {
    let mut query = conjunction(0, 20_000, &[0.9, 0.2]);
    let rows = std::mem::take(&mut query.roots);
    let list = query.add(Expr::List(rows));
    (0..20_000).for_each(|position| _ = query.require(Expr::Picked(list, position, 60)));
    let mut run = start(&query, 0).with(|planner| planner.with_memory(4 << 20));
    let bill = run.finish().unwrap();
    assert!(
        bill.certified() && !is_exceeded(&bill, run.engine.paid(), query.best_price()),
        "{bill:?}"
    );
}

#[test]
fn limits_on_samples_hold_and_a_disclaimer_voids_the_claim() {
    let query = conjunction(0, 2000, &[0.6, 0.5, 0.4]);
    let settings = [
        Settings::default().with_max_samples(20),
        Settings::default().with_max_sampling_share(0.005),
    ];
    for settings in settings {
        let mut run = Run::new(&query, Lineage::new(0).unwrap(), &settings);
        run.forecast().unwrap();
        assert!((1..=20).contains(&run.engine.calls.len()), "{}", run.engine.calls.len());
        run.planner.disclaim();
        let bill = run.finish().unwrap();
        assert_eq!((bill.proven_ratio(), bill.doubt()), (None, Some(Doubt::Disclaimed)));
    }
}
