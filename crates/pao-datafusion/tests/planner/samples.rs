//! Which rows are sampled, how many, and at what price.

use std::collections::HashSet;
use std::sync::{Arc, Mutex};

use datafusion::arrow::datatypes::DataType;
use datafusion::common::ScalarValue;
use datafusion::prelude::SessionContext;
use pao_core::{Alpha, Delta, Settings};
use pao_datafusion::{Function, Hooks, Planner};

use crate::support::{Recorder, Session, config, number};

const TWO: &str = "SELECT id FROM t WHERE f(id) AND g(id)";

#[tokio::test]
async fn matches_that_all_come_first_do_not_bias_the_estimate() {
    let mut session = Session::new();
    session.table("t", 10_000, "id").await;
    session.expensive(Recorder::test("f", |id| id < 3_000));
    session.expensive(Recorder::draw("g", 0.35));
    let (mut samples, mut matches) = (0, 0);
    for seed in 0..10 {
        session.planner = session.planner.clone().with_seed(seed);
        let explanation = session.explain(TWO).await;
        let outcome = explanation.blocks()[0].outcome();
        assert!((outcome.cube().lower()[0]..=outcome.cube().upper()[0]).contains(&0.3));
        samples += outcome.counts()[0].samples();
        matches += outcome.counts()[0].matches();
    }
    assert!(
        samples > 300 && (matches as f64 / samples as f64 - 0.3).abs() < 0.06,
        "{matches}/{samples}"
    );
}

#[tokio::test]
async fn samples_come_from_the_rows_that_pass_the_cheap_filters() {
    let session = Session::new();
    session.table("t", 100_000, "id").await;
    let functions = ["f", "g"].map(|name| session.register(Recorder::draw(name, 0.5)));
    let explanation = session.explain(&format!("{TWO} AND id % 1000 = 7")).await;
    assert_eq!(explanation.blocks()[0].outcome().unknowns()[0].population(), Some(100));
    for function in functions {
        assert!(function.calls() > 0);
        assert!(function.log().iter().all(|args| number(args).unwrap() % 1000 == 7));
    }
}

#[tokio::test]
async fn a_condition_over_two_tables_is_sampled_among_joined_rows() {
    let mut session = Session::new();
    session.table("a", 2_000, "id, id % 100 AS k").await;
    session.table("b", 100, "id").await;
    let pair = session.expensive(Recorder::draw("pair", 0.05));
    session.expensive(Recorder::draw("g", 0.9));
    let sql = "SELECT 1 FROM a JOIN b ON k = b.id WHERE g(a.id) AND pair(a.id, b.id)";
    let explanation = session.explain(sql).await;
    assert!(explanation.certified());
    assert!((1..700).contains(&pair.calls()));
    assert!(
        pair.log().iter().all(|args| number(&args[..1]).unwrap() % 100 == number(args).unwrap())
    );
}

#[tokio::test]
async fn sampling_stops_when_it_no_longer_pays() {
    let mut session = Session::new();
    session.planner = Planner::new(Settings::new(Alpha::new(1.01).unwrap(), Delta::default()));
    session.table("t", 100, "id").await;
    let [f, g] = ["f", "g"].map(|name| session.expensive(Recorder::draw(name, 0.5)));
    let (planned, _) = session.run(TWO).await;
    let bill = planned.bill().unwrap();
    assert!(!bill.certified() && bill.doubt().unwrap().contains("would not pay"));
    assert!(bill.proven_ratio().is_some_and(|ratio| ratio > 1.01));
    assert!(f.calls() + g.calls() <= 170, "{} + {}", f.calls(), g.calls());
}

#[tokio::test(flavor = "multi_thread", worker_threads = 3)]
async fn a_seed_draws_the_same_samples_however_the_rows_are_partitioned() {
    let mut drawn = Vec::new();
    for (partitions, seed) in [(1, 7), (5, 7), (5, 8)] {
        let config = config().with_target_partitions(partitions).with_batch_size(100);
        let mut session = Session::with(SessionContext::new_with_config(config), false);
        session.planner = session.planner.clone().with_seed(seed);
        session.table("t", 5_000, "id % 2000 AS id").await;
        let f = session.expensive(Recorder::draw("f", 0.3));
        session.expensive(Recorder::draw("g", 0.5));
        session.explain(TWO).await;
        drawn.push(f.log().into_iter().collect::<HashSet<_>>());
    }
    assert!(drawn[0] == drawn[1] && drawn[1] != drawn[2]);
}

#[tokio::test]
async fn a_slow_function_is_measured_as_expensive() {
    let session = Session::new();
    session.table("t", 1_000, "id").await;
    session.register(Recorder::test("f", |_| {
        std::thread::sleep(std::time::Duration::from_millis(2));
        true
    }));
    let explanation = session.explain("SELECT id FROM t WHERE f(id)").await;
    let forecast = &explanation.forecast()[0];
    assert_eq!(forecast.sampled(), 3);
    // A busy machine can only make it slower.
    assert!(forecast.price().unwrap() >= 100_000.0);
}

#[tokio::test]
async fn a_slow_function_that_is_quick_for_some_arguments_is_still_expensive() {
    let session = Session::new();
    session.table("t", 1_000, "id").await;
    let calls = std::sync::atomic::AtomicUsize::new(0);
    session.register(Recorder::test("f", move |_| {
        if calls.fetch_add(1, std::sync::atomic::Ordering::Relaxed) != 1 {
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        true
    }));
    let explanation = session.explain("SELECT id FROM t WHERE f(id)").await;
    assert!(explanation.forecast()[0].price().unwrap() >= 500_000.0);
}

#[tokio::test]
async fn conditions_on_the_same_answers_are_sampled_as_one() {
    let mut session = Session::new();
    session.table("t", 5_000, "id").await;
    let score = |args: &[_]| Ok(number(args).map(|id| id % 100).into());
    session.expensive(Recorder::new("score", DataType::Int64, score));
    let other = session.expensive(Recorder::draw("other", 0.3));
    // Each bound keeps half of the rows, and the two together a hundredth.
    let sql = "SELECT id FROM t WHERE other(id) AND score(id) > 49 AND score(id) < 51";
    let (planned, _) = session.run(sql).await;
    assert_eq!(planned.blocks()[0].outcome().unknowns().len(), 2);
    assert!(planned.certified() && other.calls() < 400, "{}", other.calls());
}

#[tokio::test]
async fn no_certificate_rests_on_a_guessed_selectivity() {
    let session = Session::new();
    session.table("t", 100, "id").await;
    let sql = "SELECT 1 FROM t a, t b, t c WHERE a.id = b.id AND b.id + c.id < (SELECT min(id) + 2 FROM t)";
    let (planned, rows) = session.run(sql).await;
    assert_eq!((rows.len(), planned.blocks().len()), (3, 0));
    assert!(planned.notes()[0].contains("is a guess"), "{planned:?}");
}

/// Prices each question by its length once it has been called, and stores that.
#[derive(Debug, Default)]
struct ByLength(Mutex<HashSet<String>>);

impl Hooks for ByLength {
    fn price(&self, constants: &[Option<ScalarValue>], measured: Option<f64>) -> Option<f64> {
        let (question, mut stored) = (constants[0].as_ref()?.to_string(), self.0.lock().unwrap());
        if measured.is_some() {
            stored.insert(question.clone());
        }
        stored.contains(&question).then_some(1_000.0 * question.len() as f64)
    }
}

#[tokio::test]
async fn a_stated_price_orders_questions_and_a_rerun_needs_no_new_call() {
    let mut session = Session::new();
    session.table("t", 2_000, "id").await;
    let options = Function::new().with_hooks(Arc::new(ByLength::default()));
    let ask = session.named(Recorder::draw("ask", 0.5), options);
    for limit in ["", " LIMIT 300"] {
        let sql = format!(
            "SELECT id FROM t WHERE ask('A long question{limit}', id) AND ask('Short', id){limit}"
        );
        let mut calls = Vec::new();
        for _ in 0..2 {
            ask.reset();
            let usage = session.run(&sql).await.0.report().functions().to_vec();
            assert_eq!(usage[1].price(), Some(5_000.0));
            assert!(
                usage[0].price() > usage[1].price() && usage[0].calls() < usage[1].calls() * 2 / 3,
                "{usage:?}"
            );
            calls.push(ask.log().into_iter().collect::<HashSet<_>>());
        }
        assert!(calls[1].is_subset(&calls[0]));
    }
}

#[derive(Debug)]
struct Stored;

impl Hooks for Stored {}

#[tokio::test]
async fn answers_that_come_at_once_lead_to_no_further_calls() {
    let mut session = Session::new();
    session.table("t", 20_000, "id").await;
    let ask = session
        .named(Recorder::test("ask", |_| true), Function::new().with_hooks(Arc::new(Stored)));
    session.explain("SELECT id FROM t WHERE ask(id)").await;
    assert_eq!(ask.calls(), 3);
}
