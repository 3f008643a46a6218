//! A condition that keeps rows from an expression that would fail on them still does so.

use datafusion::arrow::datatypes::DataType;
use datafusion::common::exec_err;

use crate::support::{Recorder, Session, number};

/// Fails where `fails` holds, and is else true where `keeps` does.
fn partial(name: &str, fails: fn(i64) -> bool, keeps: fn(i64) -> bool) -> Recorder {
    Recorder::new(name, DataType::Boolean, move |args| match number(args).unwrap() {
        n if fails(n) => exec_err!("{n} is out of range"),
        n => Ok(keeps(n).into()),
    })
}

fn is_number() -> Recorder {
    Recorder::new("is_number", DataType::Boolean, |args| Ok(number(args).is_some().into()))
}

#[tokio::test]
async fn a_call_that_guards_a_cheap_expression_stays_in_front_of_it() {
    for mut session in Session::both() {
        let text = "CASE WHEN id % 2 = 0 THEN CAST(id % 100 AS VARCHAR) ELSE 'none' END AS s";
        session.table("t", 1_000, text).await;
        session.table("u", 10, "id").await;
        let guard = session.expensive(is_number());
        for sql in [
            "SELECT n FROM (SELECT CAST(s AS BIGINT) AS n FROM t WHERE is_number(s)) JOIN u ON n = id",
            "SELECT s FROM t WHERE is_number(s) AND CAST(s AS BIGINT) < 10",
            "SELECT s FROM t JOIN u ON id = 1 WHERE is_number(s) AND CAST(s AS BIGINT) < 10",
        ] {
            for limit in ["", " LIMIT 99"] {
                guard.reset();
                let (planned, rows) = session.run(&format!("{sql}{limit}")).await;
                assert!(rows.len() == 50 && guard.calls() <= 51, "{sql}{limit}");
                assert!(planned.notes()[0].contains("runs as written"), "{:?}", planned.notes());
            }
        }
    }
}

#[tokio::test]
async fn a_cheap_condition_guards_the_arguments_of_a_call() {
    for mut session in Session::both() {
        session.table("t", 1_000, "id % 10 AS k").await;
        session.expensive(Recorder::test("f", |n| n > 30));
        for sql in [
            "SELECT count(*) FROM t WHERE k <> 0 AND f(100 / k)",
            "SELECT count(*) FROM (SELECT k FROM t WHERE f(100 / k) AND k <> 0 LIMIT 999)",
            "SELECT count(*) FILTER (WHERE k <> 0 AND f(100 / k)) FROM t",
            "SELECT count(*) - 100 FROM t WHERE k = 0 OR f(100 / k)",
        ] {
            assert_eq!(session.run(sql).await.1, ["300"], "{sql}");
        }
    }
}

#[tokio::test]
async fn a_join_that_guards_a_key_stays_in_front_of_it() {
    // The larger table is ordered from an excerpt, which does not hold its one bad row.
    for rows in [1_000, 520_000] {
        let session = Session::new();
        let last = rows - 1;
        session.table("t", rows, &format!("id, {last} - id AS d")).await;
        session.table("good", 10, "id").await;
        session.table("u", 10, "id").await;
        let sql = "SELECT count(*) FROM t JOIN good USING (id) JOIN u ON 1 / d = u.id";
        assert_eq!(session.run(sql).await.1, ["10"]);
    }
}

#[tokio::test]
async fn a_call_that_guards_a_condition_on_two_tables_stays_in_front_of_it() {
    let mut session = Session::new();
    session.table("t", 100, "id").await;
    session.table("u", 100, "id, id % 10 AS d").await;
    session.expensive(Recorder::test("positive", |d| d > 0));
    for limit in ["", " LIMIT 99"] {
        let sql = "SELECT t.id FROM t JOIN u USING (id) WHERE positive(d) AND t.id / d > 0";
        assert_eq!(session.run(&format!("{sql}{limit}")).await.1.len(), 90);
    }
}

#[tokio::test]
async fn a_function_that_fails_on_a_row_that_no_sample_met_gets_its_guard_back() {
    for mut session in Session::both() {
        session.table("t", 20_000, "id").await;
        let valid = session.expensive(Recorder::test("valid", |id| id != 15_000));
        session.expensive(partial("rare", |id| id == 15_000, |id| id % 100 == 0));
        let (_, rows) = session.run("SELECT id FROM t WHERE valid(id) AND rare(id)").await;
        assert_eq!((rows.len(), valid.repeats()), (199, 0));
        assert!(valid.calls() < 300, "{}", valid.calls());
    }
}

#[tokio::test]
async fn functions_that_fail_on_samples_keep_their_written_order() {
    let mut session = Session::new();
    session.table("t", 2_000, "id").await;
    session.expensive(Recorder::test("a", |id| id % 10 != 0));
    session.expensive(partial("b", |id| id % 10 == 0, |id| id % 4 == 1));
    session.expensive(partial("c", |id| id % 4 != 1, |id| id % 100 == 1));
    for seed in 0..8 {
        session.planner = session.planner.clone().with_seed(seed);
        let (_, rows) = session.run("SELECT id FROM t WHERE a(id) AND b(id) AND c(id)").await;
        assert_eq!(rows.len(), 20);
    }
}

#[tokio::test]
async fn a_call_that_guards_a_computed_join_key_stays_in_front_of_it() {
    let mut session = Session::new();
    session
        .table("t", 100, "CASE WHEN id < 20 THEN CAST(id AS VARCHAR) ELSE 'none' END AS s")
        .await;
    session.table("u", 10, "id").await;
    session.expensive(is_number());
    session.expensive(Recorder::new("parse", DataType::Int64, |args| match number(args) {
        Some(n) => Ok(n.into()),
        None => exec_err!("this is no number"),
    }));
    let (_, rows) = session.run("SELECT id FROM t, u WHERE is_number(s) AND parse(s) = id").await;
    assert_eq!(rows.len(), 10);
}

#[tokio::test]
async fn a_case_guards_its_branches() {
    for mut session in Session::both() {
        session.table("t", 100, "id % 10 AS k").await;
        session.expensive(Recorder::test("positive", |k| k > 0));
        for sql in [
            "SELECT count(*) FROM t WHERE CASE WHEN k <> 0 THEN 100 / k > 30 ELSE false END",
            "SELECT count(*) FROM t WHERE CASE WHEN positive(k) THEN 100 / k > 30 END",
            "SELECT count(*) FROM t WHERE CASE WHEN k <> 0 THEN positive(100 / k - 30) END",
            "SELECT sum(CAST(CASE WHEN k <> 0 THEN 100 / k > 30 END AS INT)) FROM t",
            "SELECT count(*) FROM t GROUP BY ROLLUP (CASE WHEN k <> 0 THEN 100 / k > 30 END) \
             ORDER BY 1 LIMIT 1 OFFSET 1",
        ] {
            assert_eq!(session.run(sql).await.1, ["30"], "{sql}");
        }
    }
}

#[tokio::test]
async fn a_call_guards_a_sort_key_and_the_filters_of_a_parquet_scan() {
    let (mut session, folder) = (Session::new(), tempfile::tempdir().unwrap());
    session.table("t", 10, "id").await;
    let path = folder.path().join("p.parquet").display().to_string();
    let copy = session.context.sql(&format!("COPY t TO '{path}'")).await.unwrap();
    copy.collect().await.unwrap();
    session.context.register_parquet("p", path, Default::default()).await.unwrap();
    session.expensive(Recorder::test("positive", |id| id > 0));
    for sql in [
        "SELECT id FROM t WHERE positive(id) ORDER BY 100 / id DESC LIMIT 1",
        "SELECT id FROM p WHERE positive(id) AND 100 / id > 50",
        "SELECT id FROM (SELECT id FROM p WHERE positive(id)) WHERE 100 / id = 100",
    ] {
        assert_eq!(session.run(sql).await.1, ["1"], "{sql}");
    }
}

#[tokio::test]
async fn a_call_guards_a_later_one_when_either_has_a_subquery() {
    let mut session = Session::new();
    session.table("t", 10, "id").await;
    session.table("u", 10, "id, true AS yes").await;
    session.expensive(Recorder::test("positive", |id| id > 0));
    session.expensive(partial("small", |id| id == 0, |id| id < 4));
    for condition in [
        "positive(id) AND small(id) IN (SELECT yes FROM u)",
        "positive(id) AND EXISTS (SELECT 1 FROM u WHERE u.id = t.id AND small(t.id) = yes)",
        "positive(id + (SELECT min(id) FROM u)) AND small(id)",
    ] {
        let sql = format!("SELECT count(*) FROM t WHERE {condition}");
        assert_eq!(session.run(&sql).await.1, ["3"], "{sql}");
    }
}
