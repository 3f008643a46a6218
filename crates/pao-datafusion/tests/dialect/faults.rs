//! For each workaround, queries that plain DataFusion gets wrong and pao gets right.
//!
//! When an upgrade makes DataFusion right on all queries of a workaround, that one can go.

use std::collections::BTreeSet;
use std::panic::AssertUnwindSafe;

use datafusion::arrow::array::RecordBatch;
use datafusion::config::Dialect;
use datafusion::logical_expr::LogicalPlan;
use datafusion::physical_plan::common::collect;
use datafusion::prelude::SessionContext;
use futures::FutureExt;
use pao_datafusion::{Error, Planner};

use crate::support::{lines, rows, run, tables};

const FAILS: &str = "an overflow";

/// The name of a pass, a query, and its right rows. They are sorted unless the query sorts them.
const PASSES: &[(&str, &str, &str)] = &[
    ("sets", "SELECT k FROM u EXCEPT ALL SELECT x FROM t", "1 9"),
    ("sets", "SELECT k FROM u INTERSECT ALL SELECT x FROM t", "1 1 5 NULL"),
    ("decorrelate", "SELECT (SELECT count(*) FROM u WHERE k < t.id) FROM t", "0 3 3 3 3 4"),
    ("decorrelate", "SELECT id FROM t WHERE x NOT IN (SELECT k FROM u) OR id = 2", "2"),
    (
        "decorrelate",
        "SELECT id FROM t WHERE 0 IN (SELECT count(*) FROM u WHERE k = t.id)",
        "2 3 4 6",
    ),
    ("decorrelate", "SELECT id FROM t WHERE EXISTS (SELECT 1 FROM u WHERE k = t.id OFFSET 1)", "1"),
    (
        "decorrelate",
        "SELECT id FROM t WHERE x IN (SELECT rank() OVER (ORDER BY k) FROM u WHERE u.id = t.id)",
        "4 5",
    ),
    (
        "decorrelate",
        "SELECT t.id FROM t, LATERAL (SELECT count(*) FROM u WHERE k = t.id HAVING count(*) > 1) s",
        "1",
    ),
    ("scalars", "SELECT (SELECT count(*) FROM u WHERE k > 9 GROUP BY k) IS NULL", "true"),
    (
        "keys",
        "SELECT count(*) FROM (SELECT k FROM (SELECT DISTINCT k, id \
         FROM (SELECT k FROM u GROUP BY k) g JOIN t ON k < 9) GROUP BY k, id)",
        "12",
    ),
    ("case", "SELECT id FROM t WHERE CASE WHEN x <> 0 THEN 5 / x > 1 ELSE false END", "4 5"),
    (
        "join_keys",
        "SELECT count(*) FROM t JOIN t v ON (t.id IS NOT DISTINCT FROM v.id) WHERE t.x = v.x",
        "4",
    ),
    (
        "join_keys",
        "SELECT count(*) FROM t CROSS JOIN u JOIN t v ON t.x + u.k = v.x AND t.id + 3 = v.id",
        "3",
    ),
    ("in_lists", "SELECT id FROM t WHERE x + 1 IN (7, id + 4) AND x + 1 IN (7, 6)", "2"),
    ("in_lists", "SELECT id FROM t WHERE x IN (0, 1) AND x NOT IN (5, NULL)", ""),
    ("in_lists", "SELECT id FROM t WHERE x NOT IN (0, 1) OR x NOT IN (5, 7)", "1 2 4 5"),
    ("in_lists", "SELECT id FROM t WHERE NOT ((x = 0 OR x = 1) AND x IN (5, 7))", "1 2 4 5"),
    ("in_lists", "SELECT id FROM t WHERE 5 IN (8, 9, 10, CASE WHEN id > 3 THEN 3 ELSE x END)", "2"),
    (
        "padded",
        "SELECT t.id, one FROM (SELECT id, 1 AS one FROM u LIMIT 2) v RIGHT JOIN t ON v.id = t.id \
         ORDER BY 2 NULLS FIRST, 1",
        "3|NULL 4|NULL 5|NULL 6|NULL 1|1 2|1",
    ),
    (
        "padded",
        "SELECT k FROM t LEFT JOIN (SELECT * FROM u WHERE k = 1) v ON v.id = t.id ORDER BY k NULLS FIRST",
        "NULL NULL NULL 1 1 1",
    ),
    ("filters", "SELECT count(*) FROM t HAVING (SELECT max(k) FROM u) > 9", ""),
    ("filters", "SELECT count(*) FROM (SELECT x, 1::INT AS z FROM t) c WHERE z = x AND x = 1", "2"),
    ("overflow", "SELECT sum(9223372036854775807) FROM t", FAILS),
    ("overflow", "SELECT x, sum(9223372036854775800 + id) FROM t GROUP BY x", FAILS),
    ("overflow", "SELECT sum(DISTINCT 9223372036854775800 + id) OVER () FROM t", FAILS),
    ("overflow", "SELECT id * 1000000000::INT FROM t", FAILS),
    ("overflow", "SELECT n * n FROM (SELECT 4000000000 AS n)", FAILS),
    ("overflow", "SELECT id FROM t WHERE -9223372036854775806 - id > 0", FAILS),
    ("orders", "SELECT k, last_value(id ORDER BY id, id) FROM u GROUP BY k", "1|4 5|2 9|5 NULL|2"),
    (
        "physical_filters",
        "SELECT t.x FROM t RIGHT JOIN u ON t.x = u.id + 30 WHERE u.k > 1 AND (t.id IS NULL OR u.id > 99)",
        "NULL NULL",
    ),
    (
        "lambdas",
        "SELECT array_transform([10], v -> v + n) FROM \
         (SELECT count(*) OVER (ORDER BY id, x) AS n FROM t WHERE id < 3) s",
        "[11] [12]",
    ),
];

/// The faults for which `sql::Query` resolves names itself.
const NAMES: &[(&str, &str)] = &[
    ("SELECT k FROM (VALUES (1)) a(k) RIGHT JOIN (VALUES (2)) b(k) USING (k)", "2"),
    ("SELECT count(*) FROM t JOIN u USING (id) WHERE id = 2", "2"),
    ("SELECT count(*) FROM t TABLESAMPLE (2 ROWS)", "2"),
    ("SELECT id, +id, id FROM t WHERE id = 1", "1|1|1"),
    ("FROM (VALUES (1))", "1"),
    ("SELECT id FROM t WHERE x IS DISTINCT FROM 1 AND id > 5", "6"),
];

fn joined(sql: &str, mut rows: Vec<String>) -> String {
    if !sql.rsplit(')').next().unwrap().contains("ORDER BY") {
        rows.sort();
    }
    rows.join(" ")
}

fn outcome(sql: &str, result: Result<Vec<RecordBatch>, Error>) -> String {
    match result.map_err(|error| error.to_string()) {
        Ok(batches) => joined(sql, lines(&batches)),
        Err(error) if error.contains("overflow") => FAILS.into(),
        Err(error) => error,
    }
}

/// DataFusion reads a lambda only in some dialects.
async fn plain_plan(session: &SessionContext, sql: &str) -> Result<LogicalPlan, Error> {
    let dialect = if sql.contains("->") { Dialect::DuckDB } else { Dialect::Generic };
    let state = session.state();
    Ok(state.statement_to_plan(state.sql_to_statement(sql, &dialect)?).await?)
}

/// None if DataFusion panics.
async fn of_plain_datafusion(session: &SessionContext, sql: &str) -> Option<String> {
    let run = async {
        Ok(session.execute_logical_plan(plain_plan(session, sql).await?).await?.collect().await?)
    };
    Some(outcome(sql, AssertUnwindSafe(run).catch_unwind().await.ok()?))
}

#[tokio::test]
async fn datafusion_still_has_the_fault_of_each_pass() {
    let (session, mut gone) = (tables().await, Vec::new());
    let all = PASSES.iter().copied().chain(NAMES.iter().map(|&(sql, right)| ("sql", sql, right)));
    for (pass, sql, right) in all {
        if of_plain_datafusion(&session, sql).await.as_deref() == Some(right) {
            gone.push(format!("{pass}: {sql}"));
        }
    }
    assert!(gone.is_empty(), "DataFusion gets these right: {gone:#?}");
}

#[tokio::test]
async fn each_pass_corrects_its_fault_in_the_plans_of_either_sql_planner() {
    let session = tables().await;
    let state = session.state();
    for (_, sql, right) in PASSES {
        let plan = plain_plan(&session, sql).await.unwrap();
        let run =
            async { Ok(collect(Planner::default().plan(&state, plan).await?.execute()?).await?) };
        assert_eq!(outcome(sql, run.await), *right, "{sql}");
    }
    for (sql, right) in
        PASSES.iter().map(|&(_, sql, right)| (sql, right)).chain(NAMES.iter().copied())
    {
        let batches = run(&session, sql).await.map(|(_, batches)| batches);
        assert_eq!(outcome(sql, batches), right, "{sql}");
    }
}

#[tokio::test]
async fn an_overflow_that_the_result_does_not_show_is_harmless() {
    let session = tables().await;
    for (sql, right) in [
        ("SELECT sum(if(id < 4, 1, -1) * 9223372036854775807) FROM t", "0"),
        ("SELECT id FROM t WHERE CASE WHEN id < 3 THEN id * 1000000000::INT > 0 END", "1 2"),
        ("SELECT id * 1000000000::INT FROM t WHERE half(id + 1) = 1", "1000000000 2000000000"),
        ("SELECT sum(9223372036854775807::HUGEINT)::VARCHAR FROM t", "55340232221128654842"),
    ] {
        assert_eq!(joined(sql, rows(&session, sql).await), right, "{sql}");
    }
}

#[test]
fn each_pass_has_a_query_here() {
    let list = include_str!("../../src/workarounds/mod.rs")
        .lines()
        .filter(|line| line.contains("\", Step::"));
    let listed: BTreeSet<_> = list.filter_map(|line| line.split('"').nth(1)).collect();
    assert_eq!(listed, PASSES.iter().map(|(pass, ..)| *pass).collect());
}
