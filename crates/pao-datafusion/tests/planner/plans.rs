//! The order and place of filters and joins.

use std::sync::Arc;

use datafusion::arrow::datatypes::DataType;
use datafusion::physical_plan::ExecutionPlan;
use datafusion::prelude::SessionContext;
use pao_datafusion::{Function, Planned};
use pao_optimizer::PlanNode;

use crate::support::{Recorder, Session, config, draw};

fn chosen(planned: &Planned) -> PlanNode {
    let block = planned.blocks().last().unwrap();
    block.optimizer().explain(block.outcome().plan(), &block.outcome().estimates())
}

/// A plan as text, with the build side first, from DataFusion's final operators.
fn executed(plan: &Arc<dyn ExecutionPlan>) -> String {
    let line = datafusion::physical_plan::displayable(plan.as_ref()).one_line().to_string();
    match (line.trim().split_once(' '), &plan.children()[..]) {
        (Some(("RowCounterExec:", rest)), _) if rest.starts_with("scan ") => rest[5..].into(),
        (Some(("RowCounterExec:", rest)), [input]) if rest.starts_with("filter ") => {
            format!("{}:{}", rest["filter ".len()..].split('(').next().unwrap(), executed(input))
        }
        (_, [build, probe]) => format!("({} {})", executed(build), executed(probe)),
        (_, [input]) => executed(input),
        _ => line,
    }
}

#[tokio::test]
async fn a_rare_filter_runs_before_a_common_one_written_first() {
    for mut session in Session::both() {
        session.table("t", 20_000, "id").await;
        let common = session.expensive(Recorder::draw("common", 0.99));
        let rare = session.expensive(Recorder::test("rare", |id| id % 100 == 0));
        let (planned, _) = session.run("SELECT id FROM t WHERE common(id) AND rare(id)").await;
        assert!(planned.blocks()[0].outcome().certified());
        assert_eq!(rare.calls(), 20_000);
        assert!((200..260).contains(&common.calls()), "{}", common.calls());
    }
}

#[tokio::test]
async fn a_filter_sees_only_the_rows_that_a_join_keeps() {
    for session in Session::both() {
        session.table("t", 20_000, "id").await;
        session.table("few", 50, "id * 7 AS id").await;
        // Even the calls that measure its price are on those rows.
        let f = session.register(Recorder::draw("f", 0.5));
        session.run("SELECT t.id FROM t JOIN few ON t.id = few.id WHERE f(t.id)").await;
        assert_eq!(f.calls(), 50);
    }
}

#[tokio::test]
async fn a_join_that_keeps_few_rows_and_multiplies_them_still_saves_calls() {
    let mut session = Session::new();
    session.table("t", 2_000, "id").await;
    session.table("many", 20_000, "id % 50 AS k").await;
    let f = session.expensive(Recorder::draw("f", 0.5));
    session.run("SELECT t.id FROM t JOIN many ON t.id = k WHERE f(t.id)").await;
    assert_eq!(f.calls(), 50);
}

#[tokio::test]
async fn a_filter_waits_for_subqueries_and_outer_joins() {
    let mut session = Session::new();
    session.table("t", 2_000, "id").await;
    session.table("few", 50, "id * 7 AS id").await;
    let f = session.expensive(Recorder::draw("f", 0.5));
    for sql in [
        "SELECT id FROM t WHERE f(id) AND id IN (SELECT id FROM few)",
        "SELECT t.id FROM t LEFT JOIN few ON t.id = few.id WHERE f(t.id) AND coalesce(few.id, -1) >= 0",
        "WITH kept AS (SELECT id FROM t WHERE f(id)) SELECT * FROM kept JOIN few USING (id)",
        "SELECT * FROM (SELECT id, f(id) AS a FROM t) s JOIN few USING (id)",
        "SELECT * FROM few LEFT JOIN t ON t.id = few.id AND f(t.id)",
        "SELECT * FROM few WHERE EXISTS (SELECT 1 FROM t WHERE f(t.id) AND t.id = few.id)",
    ] {
        f.reset();
        session.run(sql).await;
        assert_eq!(f.calls(), 50, "{sql}");
    }
}

#[tokio::test]
async fn a_rare_filter_runs_before_a_join_that_multiplies_rows() {
    let mut session = Session::new();
    session.table("t", 1_000, "id, id % 2 AS k").await;
    session.table("many", 20_000, "id % 2 AS k").await;
    let rare = Recorder::test("rare", |id| id % 100 == 0);
    let rare = session.expensive(rare);
    let (planned, rows) =
        session.run("SELECT count(*) FROM t JOIN many ON t.k = many.k WHERE rare(id)").await;
    assert_eq!(rows, ["100000"]);
    assert_eq!(rare.calls(), 1_000);
    assert!(planned.certified());
    assert_eq!(planned.report().blocks()[0][0].rows(), 100_000);
}

#[tokio::test]
async fn functions_of_the_same_few_arguments_are_ordered_too() {
    let mut session = Session::new();
    session.table("t", 20_000, "id % 500 AS k").await;
    let common = session.expensive(Recorder::draw("common", 0.99));
    let rare = session.expensive(Recorder::test("rare", |k| k % 50 == 0));
    session.run("SELECT k FROM t WHERE common(k) AND rare(k)").await;
    assert_eq!(rare.calls(), 500);
    assert!(common.calls() < 50, "{}", common.calls());
}

#[tokio::test]
async fn the_engine_runs_the_chosen_joins_sides_and_cheap_filters() {
    let mut session = Session::with(SessionContext::new_with_config(config()), false);
    // By DataFusion's own statistics `big` is the larger side, as it knows nothing of `rare`.
    session.table("big", 70_000, "id, id % 300 AS m, id % 40 AS n").await;
    session.table("medium", 300, "id, id % 7 AS n").await;
    session.table("small", 40, "id").await;
    session.named(Recorder::test("rare", |id| id % 5_000 == 0), Function::new().with_cost(1.0));
    session.named(Recorder::draw("pair", 0.5), Function::new().with_cost(30.0));
    let sql = "SELECT big.id FROM small, medium, big WHERE pair(medium.id, small.id) \
               AND rare(big.id) AND big.m = medium.id AND big.n = small.id";
    let (planned, _) = session.run(sql).await;
    let plan = executed(planned.physical_plan());
    assert!(plan.starts_with("pair:") && plan.contains("(rare:big "), "{plan}");
    assert!(planned.notes()[0].contains("from estimates"), "{:?}", planned.notes());
}

#[tokio::test]
async fn equal_columns_count_as_one_class() {
    let session = Session::new();
    for name in ["a", "b", "c"] {
        session.table(name, 300, "id % 100 AS x").await;
    }
    let sql = "SELECT count(*) FROM a, b, c WHERE a.x = b.x AND b.x = c.x AND a.x = c.x";
    let (planned, rows) = session.run(sql).await;
    assert_eq!(rows, ["2700"]);
    assert_eq!(chosen(&planned).rows().round(), 2700.0);
}

#[tokio::test]
async fn the_columns_of_a_compound_key_are_measured_together() {
    let session = Session::new();
    session.table("stock", 400, "id / 4 AS part, id % 50 AS seller").await;
    session.table("sales", 2_000, "id % 400 / 4 AS part, id % 50 AS seller").await;
    let (planned, rows) =
        session.run("SELECT count(*) FROM stock JOIN sales USING (part, seller)").await;
    assert_eq!(rows, ["2000"]);
    assert_eq!(chosen(&planned).rows().round(), 2000.0);
}

#[tokio::test]
async fn each_constant_question_is_a_predicate_of_its_own() {
    let mut session = Session::new();
    session.table("t", 3_000, "id").await;
    let ask = session.expensive(Recorder::new("ask", DataType::Boolean, |args| {
        Ok((draw("ask", args) < if args[0].to_string() == "It's rare" { 0.02 } else { 0.9 }).into())
    }));
    let (planned, _) =
        session.run("SELECT id FROM t WHERE ask('Common', id) AND ask('It''s rare', id)").await;
    let names: Vec<_> = planned.blocks()[0].outcome().unknowns().iter().map(|u| u.name()).collect();
    assert_eq!(names, ["ask('Common', t.id)", "ask('It''s rare', t.id)"]);
    let report = planned.report();
    let labels: Vec<_> = report.functions().iter().map(|usage| usage.label()).collect();
    assert_eq!(labels, ["ask('Common', …)", "ask('It''s rare', …)"]);
    assert!(ask.calls() < 3_150, "{}", ask.calls());
}

#[tokio::test]
async fn blocks_inside_other_operators_are_planned() {
    let mut session = Session::new();
    session.table("t", 2_000, "id, id % 10 AS k").await;
    let common = session.expensive(Recorder::draw("common", 0.99));
    session.expensive(Recorder::test("rare", |id| id % 100 == 0));
    let inner = "FROM t WHERE common(id) AND rare(id)";
    for sql in [
        format!("SELECT k, count(*) {inner} GROUP BY k"),
        format!("SELECT rank() OVER (ORDER BY id) {inner}"),
        format!("SELECT * FROM t LEFT JOIN (SELECT id {inner}) s USING (id)"),
        format!("SELECT * FROM t WHERE k IN (SELECT id {inner})"),
        format!("SELECT (SELECT max(id) {inner})"),
        format!("SELECT 1 UNION ALL SELECT id {inner}"),
    ] {
        common.reset();
        let (planned, _) = session.run(&sql).await;
        assert!(planned.bill().unwrap().proven_ratio().is_some(), "{sql}");
        assert!(common.calls() < 80, "{} calls for {sql}", common.calls());
    }
}

#[tokio::test]
async fn large_tables_without_costly_calls_are_ordered_from_excerpts() {
    let session = Session::new();
    session.table("large", 520_000, "id % 1000 AS m, id % 997 AS n").await;
    session.table("wide", 3_000, "id % 1000 AS id").await;
    session.table("narrow", 2, "id").await;
    let sql = "SELECT count(*) FROM large JOIN wide ON m = wide.id JOIN narrow ON n = narrow.id";
    let (planned, rows) = session.run(sql).await;
    assert_eq!(rows, ["3132"]);
    assert_eq!(executed(planned.physical_plan()), "((narrow large) wide)");
    assert!(planned.blocks().is_empty());
    assert!(planned.notes()[0].contains("is not certified"), "{:?}", planned.notes());
}

#[tokio::test]
async fn inputs_that_differ_from_run_to_run_lose_no_rows() {
    let runtime = datafusion::execution::runtime_env::RuntimeEnvBuilder::new();
    // With this limit the subquery is too large to be kept, and its LIMIT may pick other rows.
    let runtime = runtime.with_memory_limit(4 << 20, 1.0).build_arc().unwrap();
    let context = SessionContext::new_with_config_rt(config(), runtime);
    let mut session = Session::with(context, false);
    session.table("t", 1_000, "id").await;
    session.expensive(Recorder::test("always", |_| true));
    let sql = "SELECT count(*) FROM t JOIN \
               (SELECT value % 1000 AS k, value FROM range(40000) LIMIT 30000) r ON id = k \
               WHERE always(id) AND value + id >= 0";
    assert_eq!(session.run(sql).await.1, ["30000"]);
}

#[tokio::test]
async fn a_filter_above_outer_joins_tests_the_column_that_it_names() {
    let session = Session::new();
    session.table("a", 60, "id, id % 13 AS k").await;
    session.table("b", 35, "id, id % 7 AS k").await;
    // No row of `b` has a partner. Plain DataFusion 55 tests `b.id` for NULL, and gives no rows.
    let sql = "SELECT a.k FROM a RIGHT JOIN b ON a.k = b.id + 30 \
               WHERE b.k > 1 AND (a.id IS NULL OR b.id > 99)";
    assert_eq!(session.run(sql).await.1.len(), 25);
}

#[tokio::test]
async fn where_the_model_sees_a_tie_the_call_is_made_later() {
    let mut session = Session::new();
    // One argument has most rows, so more rows than arguments pass `rare`, but few arguments do.
    session.table("t", 10_000, "id % 200 AS k, CASE WHEN id < 200 THEN id ELSE 0 END AS a").await;
    session.table("u", 200, "id").await;
    let skewed = session.expensive(Recorder::draw("skewed", 0.9));
    let rare = Recorder::test("rare", |id| id % 10 == 0);
    session.named(rare, Function::new().with_cost(50_000.0));
    session.run("SELECT k FROM t JOIN u ON k = u.id WHERE skewed(a) AND rare(u.id)").await;
    assert!(skewed.calls() < 40, "{}", skewed.calls());
}

#[tokio::test(flavor = "multi_thread", worker_threads = 3)]
async fn a_sorted_data_frame_stays_sorted() {
    use datafusion::prelude::col;
    let config = config().with_batch_size(50);
    let mut session = Session::with(SessionContext::new_with_config(config), true);
    session.table("t", 1_000, "id").await;
    let even = session.expensive(Recorder::test("even", |id| id % 2 == 0)).udf(true);
    let frame = session.context.table("t").await.unwrap();
    let frame = frame.sort(vec![col("id").sort(false, false)]).unwrap();
    let (state, query) = frame.filter(even.call(vec![col("id")])).unwrap().into_parts();
    let rows = session.planner.plan(&state, query).await.unwrap().execute().unwrap();
    let rows =
        crate::support::lines(&datafusion::physical_plan::common::collect(rows).await.unwrap());
    assert!(rows.into_iter().eq((0..500).rev().map(|half| (2 * half).to_string())));
}
