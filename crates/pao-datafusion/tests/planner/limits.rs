//! The stated limits, from just below and just above. Past each, the rows are still right.

use pao_datafusion::{Function, Planned};

use crate::support::{Recorder, Session};

/// DataFusion's own recursion over a deep plan needs more stack than a test has.
fn with_deep_stack(test: impl AsyncFnOnce() + Send) {
    let run = || tokio::runtime::Builder::new_current_thread().build().unwrap().block_on(test());
    std::thread::scope(|scope| {
        let thread = std::thread::Builder::new().stack_size(64 << 20);
        thread.spawn_scoped(scope, run).unwrap().join().unwrap();
    });
}

fn says(planned: &Planned, text: &str) -> bool {
    planned.notes().iter().any(|note| note.contains(text))
}

#[test]
fn a_block_holds_64_tables() {
    with_deep_stack(async || {
        let mut session = Session::new();
        session.table("t", 4, "id, id AS next").await;
        let even = session.expensive(Recorder::test("even", |id| id % 2 == 0));
        for tables in [64, 65] {
            let join = |n| format!(" JOIN t t{n} ON t{n}.id = t{}.next", n - 1);
            let joins: String = (1..tables).map(join).collect();
            let sql = format!("SELECT t0.id FROM t t0{joins} WHERE even(t63.id) ORDER BY 1");
            even.reset();
            let (planned, rows) = session.run(&sql).await;
            assert_eq!((rows, even.calls()), (vec!["0".into(), "2".into()], 4));
            assert_eq!(says(&planned, "64 tables"), tables > 64, "{:?}", planned.notes());
        }
    });
}

#[tokio::test]
async fn any_number_of_call_sites_is_ordered() {
    let mut session = Session::new();
    session.table("t", 300, "id").await;
    let passes = session.expensive(Recorder::test("passes", |id| id >= 0));
    let rare = session.expensive(Recorder::test("rare", |id| id % 100 == 0));
    for (count, most) in [(9, 420), (10, 450), (63, 1_500), (70, usize::MAX)] {
        [&passes, &rare].into_iter().for_each(Recorder::reset);
        let conditions: String = (0..count).map(|n| format!("passes({n}, id) AND ")).collect();
        let (_, rows) = session.run(&format!("SELECT id FROM t WHERE {conditions} rare(id)")).await;
        assert_eq!(rows.len(), 3);
        assert!(passes.calls() + rare.calls() <= most, "{} for {count}", passes.calls());
    }
}

#[test]
fn the_exact_search_orders_15_tables_that_share_a_key() {
    with_deep_stack(async || {
        let mut session = Session::new();
        session.table("t", 4, "id").await;
        session.expensive(Recorder::test("even", |id| id % 2 == 0));
        for tables in [15, 16] {
            let joins: String =
                (1..tables).map(|n| format!(" JOIN t t{n} ON t{n}.id = t0.id")).collect();
            let (planned, rows) =
                session.run(&format!("SELECT 1 FROM t t0{joins} WHERE even(t0.id)")).await;
            assert_eq!(rows.len(), 2);
            assert_eq!(says(&planned, "past the limit"), tables == 16, "{:?}", planned.notes());
        }
    });
}

#[tokio::test]
async fn cheap_calls_are_sampled_and_remembered_on_up_to_65536_rows() {
    let mut session = Session::with(datafusion::prelude::SessionContext::new(), false);
    // Past that, 1,024 rows are tried to place the condition.
    for (rows, cost, calls) in [(65_536, 50.0, 2), (65_537, 51.0, 2), (65_537, 50.0, 66_561)] {
        let f = session.named(Recorder::test("f", |n| n == 1), Function::new().with_cost(cost));
        let sql = format!("SELECT count(*) FROM range({rows}) WHERE f(value % 2)");
        let (planned, rows) = session.run(&sql).await;
        assert_eq!((rows, f.calls()), (vec!["32768".into()], calls));
        let report = planned.report();
        assert_eq!(planned.certified(), calls == 2);
        assert_eq!(report.warnings().iter().any(|w| w.contains("remembered")), calls > 2);
    }
}

#[test]
fn deep_expressions_do_not_multiply_in_size() {
    with_deep_stack(async || {
        let mut session = Session::new();
        session.table("t", 10, "id").await;
        let even = session.expensive(Recorder::test("even", |id| id % 2 == 0));
        let nest = |inner, n: usize| format!("({inner} {} even(id + {n}))", ["AND", "OR"][n % 2]);
        let condition = (0..=30).fold("even(id)".to_owned(), nest);
        assert_eq!(session.run(&format!("SELECT 1 FROM t WHERE {condition}")).await.1.len(), 5);

        let sum = vec!["id"; 21].join(" + ");
        let list = |inner, _| format!("(SELECT {sum} AS id FROM {inner})");
        let lists = (0..6).fold("(SELECT id FROM t WHERE even(id))".to_owned(), list);
        even.reset();
        assert_eq!(session.run(&format!("SELECT 1 FROM {lists} WHERE even(id)")).await.1.len(), 5);
        assert_eq!(even.repeats(), 0);
    });
}
