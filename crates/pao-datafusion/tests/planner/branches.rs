//! Conditions in which not every row gets to every call.

use pao_datafusion::Function;

use crate::support::{Recorder, Session};

#[tokio::test]
async fn a_call_that_few_rows_get_to_is_priced_by_those_rows() {
    let mut session = Session::new();
    session.table("t", 5_000, "id, id % 1000 AS r").await;
    let p = session.named(Recorder::test("p", |id| id % 2 == 0), Function::new().with_cost(1e7));
    let q = session.named(Recorder::draw("q", 0.6), Function::new().with_cost(1e5));
    for condition in
        ["r = 0 OR (r < 3 AND p(id))", "CASE WHEN r > 2 THEN false WHEN r > 0 THEN p(id) END"]
    {
        p.reset();
        q.reset();
        let sql = format!("SELECT id FROM t WHERE q(id) AND ({condition})");
        assert!(session.run(&sql).await.0.certified(), "{sql}");
        assert!(p.calls() <= 10 && q.calls() < 100, "{} and {}", p.calls(), q.calls());
    }
}

#[tokio::test]
async fn a_boolean_case_calls_only_in_the_branch_that_is_taken() {
    for mut session in Session::both() {
        session.table("t", 5_000, "id").await;
        let rare = session.expensive(Recorder::test("rare", |id| id % 1000 == 0));
        let q = session.expensive(Recorder::test("q", |id| id > 0));
        let sql = "SELECT count(*) FROM t WHERE CASE WHEN rare(id) THEN q(id) ELSE false END";
        assert_eq!(session.run(sql).await.1, ["4"]);
        assert_eq!((rare.calls(), q.calls()), (5_000, 5));
    }
}

#[tokio::test]
async fn nested_cases_do_not_double_in_size() {
    let mut session = Session::new();
    session.table("t", 10, "id").await;
    session.expensive(Recorder::test("even", |id| id % 2 == 0));
    let nest = |inner, _| format!("CASE WHEN {inner} THEN even(id) ELSE even(2 * id + 1) END");
    let condition = (0..12).fold("even(id)".to_owned(), nest);
    assert_eq!(session.run(&format!("SELECT id FROM t WHERE {condition}")).await.1.len(), 5);
}
