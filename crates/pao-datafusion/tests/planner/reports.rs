//! Forecasts before a run, and estimates beside the facts after it.

use crate::support::{Recorder, Session};

#[tokio::test]
async fn the_forecast_brackets_the_calls_of_the_run() {
    let mut session = Session::new();
    session.table("t", 4_000, "id, id % 200 AS k").await;
    session.table("u", 100, "id").await;
    let functions = [("f", 0.7), ("g", 0.2)]
        .map(|(name, share)| session.expensive(Recorder::draw(name, share)));
    for sql in [
        "SELECT id FROM t WHERE f(id) AND g(id)",
        "SELECT t.id FROM t JOIN u ON k = u.id WHERE f(t.id) AND g(u.id)",
        "SELECT f(id) FROM t WHERE g(id)",
        "SELECT f(k), CASE WHEN id < 9 THEN g(id) END FROM t",
        "SELECT f(id) FROM t WHERE g(k) LIMIT 20",
        "SELECT u.id FROM u LEFT JOIN t ON k = u.id AND f(t.id)",
        "SELECT f(count(*)) FROM t WHERE g(k)",
    ] {
        functions.iter().for_each(Recorder::reset);
        let explanation = session.explain(sql).await;
        assert!(functions.iter().map(Recorder::calls).sum::<usize>() < 400, "{sql}");
        let report = session.run(sql).await.0.report();
        for (forecast, usage) in explanation.forecast().iter().zip(report.functions()) {
            let still = (usage.calls() - forecast.sampled()) as f64;
            let range = forecast.lower()..=forecast.upper().unwrap();
            assert!(range.contains(&still), "{still} calls for {sql}: {forecast:?}");
        }
    }
}

#[tokio::test]
async fn the_forecast_is_exact_where_nothing_is_uncertain() {
    let mut session = Session::new();
    session.table("t", 4_000, "id % 200 AS k").await;
    let f = session.expensive(Recorder::draw("f", 0.5));
    for sql in ["SELECT k FROM t WHERE f(k)", "SELECT f(k) FROM t"] {
        let explanation = session.explain(sql).await;
        let [forecast] = explanation.forecast() else { panic!() };
        assert_eq!(
            (forecast.lower(), forecast.estimate(), forecast.upper()),
            (200.0, Some(200.0), Some(200.0))
        );
        assert_eq!(f.calls(), 0);
    }
}

#[tokio::test]
async fn explaining_only_samples_the_calls_inside_an_input() {
    let mut session = Session::new();
    session.table("t", 1_000, "id, id % 10 AS k").await;
    let [f, _] = ["f", "g"].map(|name| session.expensive(Recorder::draw(name, 0.5)));
    let sql = "SELECT id FROM t JOIN (SELECT k, count(*) FROM t WHERE f(id) GROUP BY k) s USING (k) WHERE g(id)";
    let explanation = session.explain(sql).await;
    assert!(f.calls() < 300 && explanation.forecast().iter().all(|own| own.upper().is_some()));
}

#[tokio::test]
async fn the_report_puts_actual_rows_and_calls_beside_the_estimates() {
    let mut session = Session::new();
    session.table("reviews", 2_000, "id, id % 100 AS movie").await;
    session.table("movies", 50, "id").await;
    session.expensive(Recorder::draw("angry", 0.3));
    session.expensive(Recorder::test("for_kids", |id| id < 5));
    let sql = "SELECT reviews.id FROM reviews JOIN movies ON movie = movies.id \
               WHERE angry(reviews.id) AND for_kids(movies.id)";
    let report = session.run(sql).await.0.report();
    let steps = report.blocks().iter().flatten();
    let facts: Vec<_> = steps.map(|s| (s.depth(), s.operation(), s.rows())).collect();
    let expected = [
        (0, "join on reviews.movie = movies.id", 1_000),
        (1, "scan movies", 50),
        (1, "scan reviews", 2_000),
        (0, "call for_kids(movies.id)", 50),
        (0, "call angry(reviews.id)", 1_000),
    ];
    assert_eq!(facts, expected);
    let first = &report.blocks()[1][0];
    assert_eq!((first.calls(), first.estimated_calls()), (Some(50), Some(50.0)));
    assert!(report.warnings().is_empty(), "{report}");
    assert!(report.to_string().contains("for_kids: 50 calls"), "{report}");
}
