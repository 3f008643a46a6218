//! Functions that fail, memory that runs out, and bad input.

use std::sync::Arc;
use std::sync::atomic::{AtomicUsize, Ordering};

use datafusion::arrow::datatypes::DataType;
use datafusion::common::{DataFusionError, exec_err};
use pao_datafusion::{Error, Function, Hooks};

use crate::support::{DEAR, Recorder, Session, number};

/// Fails for odd numbers, and keeps few of the others.
fn fragile() -> Recorder {
    Recorder::new("fragile", DataType::Boolean, |args| match number(args).unwrap() {
        n if n % 2 == 1 => exec_err!("{n} is odd"),
        n => Ok((n % 100 == 0).into()),
    })
}

#[tokio::test]
async fn an_error_on_a_sampled_row_that_is_not_needed_does_no_harm() {
    for mut session in Session::both() {
        session.table("t", 2_000, "id").await;
        session.expensive(Recorder::test("even", |id| id % 2 == 0));
        session.expensive(fragile());
        for sql in ["fragile(id) AND even(id)", "even(id) AND fragile(id)"] {
            assert_eq!(session.run(&format!("SELECT id FROM t WHERE {sql}")).await.1.len(), 20);
        }
        let (_, rows) =
            session.run("SELECT id FROM t WHERE even(id) AND fragile(id) LIMIT 15").await;
        assert_eq!(rows.len(), 15);
    }
}

#[tokio::test]
async fn an_error_on_a_row_that_is_needed_fails_the_query() {
    for mut session in Session::both() {
        session.table("t", 2_000, "id").await;
        session.expensive(Recorder::draw("other", 0.5));
        session.expensive(fragile());
        let error = session.try_run("SELECT id FROM t WHERE other(id) AND fragile(id)").await;
        assert!(error.unwrap_err().to_string().contains("is odd"));
    }
}

#[derive(Debug, thiserror::Error)]
#[error("the cap is reached")]
struct Cap;

impl Hooks for Cap {
    fn is_fatal(&self, error: &DataFusionError) -> bool {
        matches!(error, DataFusionError::External(cause) if cause.is::<Cap>())
    }
}

#[tokio::test]
async fn a_fatal_error_ends_the_run_with_no_further_call() {
    // The first cap is met while sampling, the others while executing.
    for (cap, sql) in
        [(5, "f(id) AND g(id)"), (3_000, "f(id) AND g(id)"), (100, "g(id) AND f(id) LIMIT 900")]
    {
        for mut session in Session::both() {
            session.table("t", 30_000, "id").await;
            let g = session.expensive(Recorder::draw("g", 0.9));
            let (calls, g_at_cap) = (AtomicUsize::new(0), Arc::new(AtomicUsize::new(0)));
            let (seen, watched) = (Arc::clone(&g_at_cap), g.clone());
            let capped = Recorder::new("f", DataType::Boolean, move |args| {
                if calls.fetch_add(1, Ordering::Relaxed) < cap {
                    return Ok((number(args).unwrap() % 10 == 0).into());
                }
                seen.store(watched.calls(), Ordering::Relaxed);
                Err(DataFusionError::External(Box::new(Cap)))
            });
            let f =
                session.named(capped, Function::new().with_cost(DEAR).with_hooks(Arc::new(Cap)));
            let result = session.try_run(&format!("SELECT id FROM t WHERE {sql}")).await;
            let Err(Error::DataFusion(error)) = result else { panic!("{result:?}") };
            assert!(Cap.is_fatal(error.find_root()), "{error}");
            // Each of the three partitions may have had a batch under way.
            assert!((cap + 1..=cap + 3).contains(&f.calls()), "{} calls for {sql}", f.calls());
            assert_eq!(g.calls(), g_at_cap.load(Ordering::Relaxed), "{sql}");
        }
    }
}

#[tokio::test]
async fn bad_input_is_refused() {
    let mut session = Session::new();
    session.table("t", 1, "id").await;
    for sql in ["INSERT INTO t VALUES (1)", "DROP TABLE t", "EXPLAIN SELECT 1", "COPY t TO 'x.csv'"]
    {
        assert!(matches!(session.plan(sql).await, Err(Error::NotAQuery(_))), "{sql}");
    }
    let (planned, _) = session.run("SELECT 1").await;
    assert!(matches!(planned.execute(), Err(Error::AlreadyExecuted)));
    session.named(Recorder::draw("f", 0.5), Function::new().with_cost(f64::NAN));
    let error = session.plan("SELECT 1").await.unwrap_err();
    assert_eq!(error.to_string(), "the cost of f must be finite and at least 0, not NaN");
}

#[tokio::test]
async fn a_query_that_datafusion_cannot_run_costs_no_samples() {
    let mut session = Session::new();
    session.table("t", 1_000, "id").await;
    let [f, g] = ["f", "g"].map(|name| session.expensive(Recorder::draw(name, 0.5)));
    let error = session.plan("SELECT id FROM t WHERE f(id) AND g(id) DISTRIBUTE BY id").await;
    assert!(error.unwrap_err().to_string().contains("not implemented"));
    assert_eq!(f.calls() + g.calls(), 0);
}

#[tokio::test]
async fn empty_tables_and_extreme_prices_are_planned() {
    for cost in [0.0, 1e300] {
        let mut session = Session::new();
        session.table("t", 100, "id").await;
        session.table("nothing", 0, "id").await;
        let f = session.named(Recorder::test("f", |id| id < 10), Function::new().with_cost(cost));
        session.expensive(Recorder::test("g", |id| id % 2 == 0));
        let (_, rows) = session.run("SELECT 1 FROM t JOIN nothing USING (id) WHERE f(t.id)").await;
        assert_eq!((rows.len(), f.calls()), (0, 0));
        assert_eq!(session.run("SELECT 1 FROM t WHERE f(id) AND g(id)").await.1.len(), 5);
    }
}
