//! No call is made twice, and none that is not needed.

use datafusion::arrow::datatypes::DataType;
use datafusion::prelude::SessionContext;
use pao_datafusion::Function;

use crate::support::{Recorder, Session, number};

fn double() -> Recorder {
    Recorder::new("double", DataType::Int64, |args| Ok(number(args).map(|n| 2 * n).into()))
}

#[tokio::test(flavor = "multi_thread", worker_threads = 3)]
async fn each_distinct_argument_is_called_once_wherever_the_call_stands() {
    for session in Session::both() {
        session.table("t", 20_000, "id, id % 100 AS k").await;
        let f = session.register(double());
        for sql in [
            "SELECT id FROM t WHERE double(k) > 10",
            "SELECT double(k), double(k) + 1 FROM t WHERE double(k) > 10",
            "SELECT double(k), sum(double(k)) FROM t GROUP BY 1",
            "SELECT sum(double(k)) OVER (PARTITION BY double(k)) FROM t",
            "SELECT id FROM t ORDER BY double(k), id",
            "SELECT a.id FROM t a FULL JOIN t b ON a.id = b.id AND double(a.k) > b.k",
            "SELECT double(k) FROM t UNION ALL SELECT double(k) FROM t",
        ] {
            f.reset();
            session.run(sql).await;
            assert_eq!(f.calls(), 100, "{sql}");
        }
    }
}

#[tokio::test]
async fn async_calls_in_an_aggregate_work_on_a_runtime_with_one_thread() {
    let session = Session::new();
    session.table("t", 100, "id").await;
    session.register(double());
    assert_eq!(session.run("SELECT sum(double(id)) FROM t").await.1, ["9900"]);
}

#[tokio::test]
async fn an_aggregate_that_holds_the_only_thread_does_not_wait_for_a_call_on_it() {
    let session = Session::new();
    session.table("t", 10, "id").await;
    session.register(double());
    let (each, all) = ("SELECT double(id) FROM t", "SELECT sum(double(id)) FROM t");
    for (first, second) in [(each, all), (all, each)] {
        let sql = format!("SELECT sum(n) FROM ({first} UNION ALL {second}) u(n)");
        assert_eq!(session.run(&sql).await.1, ["180"]);
    }
}

#[tokio::test]
async fn an_exists_that_is_not_correlated_stops_at_its_first_row() {
    let mut session = Session::new();
    session.table("t", 20_000, "id").await;
    let f = session.expensive(Recorder::test("f", |id| id % 10 == 9));
    let exists = "EXISTS (SELECT 1 FROM t WHERE f(id))";
    for (condition, rows) in [
        (exists.into(), "20000"),
        (format!("NOT {exists}"), "0"),
        (format!("id = 1 OR {exists}"), "20000"),
    ] {
        f.reset();
        assert_eq!(
            session.run(&format!("SELECT count(*) FROM t WHERE {condition}")).await.1,
            [rows]
        );
        assert_eq!(f.calls(), 10, "{condition}");
    }
}

#[tokio::test]
async fn a_selected_answer_is_the_one_that_was_filtered_on() {
    for mut session in Session::both() {
        session.table("t", 1_000, "id").await;
        let flips = std::sync::atomic::AtomicBool::new(true);
        let flip = move |_| flips.fetch_xor(true, std::sync::atomic::Ordering::Relaxed);
        let f = session.expensive(Recorder::test("f", flip).volatile());
        let (_, rows) = session.run("SELECT * FROM (SELECT f(id) AS a FROM t) WHERE a").await;
        assert_eq!(f.calls(), 1_000);
        assert_eq!(rows, ["true"; 500]);
    }
}

#[tokio::test]
async fn a_nested_call_is_shared_by_two_filters() {
    for mut session in Session::both() {
        session.table("t", 1_000, "id").await;
        let g = session.expensive(double());
        let p = session.expensive(Recorder::test("p", |n| n % 4 == 0));
        let q = session.expensive(Recorder::test("q", |n| n % 5 == 0));
        let (_, rows) = session.run("SELECT id FROM t WHERE p(double(id)) AND q(double(id))").await;
        assert_eq!(rows.len(), 100);
        assert_eq!((g.calls(), p.repeats(), q.repeats()), (1_000, 0, 0));
    }
}

#[tokio::test]
async fn a_branch_that_no_row_takes_makes_no_calls() {
    for session in Session::both() {
        session.table("t", 1_000, "id").await;
        let f = session.register(Recorder::draw("f", 0.5));
        for sql in [
            "SELECT CASE WHEN id < 0 THEN f(id) ELSE true END FROM t",
            "SELECT CASE WHEN id < 0 THEN f(1) END FROM t",
            "SELECT id FROM t WHERE CASE WHEN id >= 0 THEN id < 2000 ELSE f(id) END",
            "SELECT count(CASE WHEN id < 0 THEN f(id) END) FROM t",
            "SELECT coalesce(nullif(id, -1) > 0, f(id)) FROM t",
        ] {
            session.run(sql).await;
            assert_eq!(f.calls(), 0, "{sql}");
        }
    }
}

#[tokio::test]
async fn or_and_and_call_only_for_rows_that_are_still_open() {
    for session in Session::both() {
        session.table("t", 1_000, "id").await;
        let f = session.register(Recorder::draw("f", 0.5));
        for sql in ["SELECT id FROM t WHERE f(id) OR id >= 400", "SELECT f(id) AND id < 400 FROM t"]
        {
            f.reset();
            session.run(sql).await;
            assert_eq!(f.calls(), 400, "{sql}");
        }
    }
}

#[tokio::test(flavor = "multi_thread", worker_threads = 3)]
async fn calls_stop_soon_after_a_limit_is_reached() {
    for mut session in Session::both() {
        session.table("t", 20_000, "id").await;
        session.table("u", 20_000, "id").await;
        let f = session.expensive(Recorder::test("f", |id| id % 10 == 0));
        for (sql, most) in [
            ("SELECT id FROM t WHERE f(id) LIMIT 5", 60),
            ("SELECT id + 1 FROM (SELECT * FROM t WHERE f(id)) s LIMIT 3 OFFSET 2", 60),
            ("SELECT t.id FROM t JOIN u ON t.id = u.id WHERE f(t.id) LIMIT 5", 60),
            ("SELECT id FROM t WHERE f(id) ORDER BY id DESC LIMIT 5", 60),
            ("SELECT f(id) FROM t LIMIT 5", 5),
            ("SELECT id, f(id) FROM t ORDER BY id DESC LIMIT 5", 5),
        ] {
            f.reset();
            let (_, rows) = session.run(sql).await;
            assert_eq!(rows.len(), if sql.contains("OFFSET") { 3 } else { 5 }, "{sql}");
            assert!(f.calls() <= most, "{} calls for {sql}", f.calls());
        }
        let (_, top) = session.run("SELECT id FROM t WHERE f(id) ORDER BY id DESC LIMIT 2").await;
        assert_eq!(top, ["19990", "19980"]);
    }
}

#[tokio::test]
async fn under_a_limit_the_order_of_filters_is_learned() {
    let mut session = Session::new();
    session.table("t", 20_000, "id").await;
    let common = session.expensive(Recorder::draw("common", 0.99));
    let rare = session.expensive(Recorder::test("rare", |id| id % 100 == 0));
    let (planned, rows) =
        session.run("SELECT id FROM t WHERE common(id) AND rare(id) LIMIT 100").await;
    assert_eq!(rows.len(), 100);
    assert!(common.calls() < 200 && rare.calls() < 12_000, "{} {}", common.calls(), rare.calls());
    assert_eq!(planned.bill().unwrap().stages().len(), 2);
}

#[tokio::test]
async fn a_volatile_function_is_left_alone_unless_named() {
    for mut session in Session::both() {
        session.table("t", 1_000, "id % 10 AS k").await;
        session.table("u", 10, "id").await;
        let f = session.register(Recorder::draw("f", 0.5).volatile());
        session.expensive(Recorder::draw("g", 0.5));
        let sql = "SELECT k FROM t JOIN u ON k = id WHERE f(k, 1) AND g(id)";
        assert_eq!(session.explain(sql).await.blocks().len(), 0);
        assert_eq!(f.calls(), 0);
        let (planned, _) = session.run("SELECT k FROM t WHERE f(k) AND g(k)").await;
        assert_eq!(f.calls(), 1_000);
        assert!(planned.notes()[0].starts_with("f is volatile"), "{:?}", planned.notes());

        f.reset();
        session.named(f.clone(), Function::new());
        let (planned, _) = session.run("SELECT k FROM t WHERE f(k)").await;
        assert_eq!((f.calls(), planned.notes().len()), (10, 0));
    }
}

#[tokio::test]
async fn a_recursive_query_remembers_answers_between_its_rounds() {
    for session in Session::both() {
        let small = session.register(Recorder::test("small", |n| n < 3));
        let sql = "WITH RECURSIVE r(n) AS (SELECT 0 UNION ALL \
                   SELECT n + 1 FROM r WHERE n < 20 AND small(n % 3)) SELECT max(n) FROM r";
        assert_eq!(session.run(sql).await.1, ["20"]);
        assert_eq!(small.calls(), 3);
    }
}

#[tokio::test]
async fn a_named_volatile_function_gives_one_answer_however_cheap_it_is() {
    let mut session = Session::with(SessionContext::new(), false);
    let flips = std::sync::atomic::AtomicBool::new(true);
    let flip = move |_| flips.fetch_xor(true, std::sync::atomic::Ordering::Relaxed);
    let f = session.named(Recorder::test("f", flip).volatile(), Function::new().with_cost(1.0));
    let sql = "SELECT bool_and(a) FROM (SELECT f(value % 1000) AS a FROM range(70000)) WHERE a";
    assert_eq!((session.run(sql).await.1, f.calls()), (vec!["true".into()], 1_000));
}

#[tokio::test(flavor = "multi_thread", worker_threads = 2)]
async fn a_recursion_that_only_a_limit_ends_is_not_read_to_its_end() {
    let mut session = Session::new();
    session.expensive(Recorder::test("even", |n| n % 2 == 0));
    session.table("t", 10, "id").await;
    // Measuring would reach the division by zero, as it would never end without one.
    let sql = "WITH RECURSIVE r(n) AS (SELECT 0 UNION ALL SELECT n + 1 + 0 / (5000 - n) FROM r) \
               SELECT unnest(list) FROM (SELECT array_agg(id) AS list FROM t), r WHERE even(n) LIMIT 3";
    session.context.sql("SET datafusion.execution.batch_size = 4").await.unwrap();
    assert_eq!(session.run(sql).await.1.len(), 3);
}

#[tokio::test]
async fn a_certified_plan_remembers_cheap_answers_too() {
    let mut session = Session::with(SessionContext::new(), false);
    let f = session.named(Recorder::test("f", |n| n < 9), Function::new().with_cost(1.0));
    session.expensive(Recorder::test("g", |n| n < 5));
    let sql = "SELECT count(*) FROM range(90000) WHERE f(value % 70000) AND g(value)";
    let (planned, rows) = session.run(sql).await;
    assert!(
        planned.certified() && planned.report().warnings().iter().all(|w| !w.contains("remem"))
    );
    assert_eq!((rows, f.repeats()), (vec!["5".into()], 0));
}
