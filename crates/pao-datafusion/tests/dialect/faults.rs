//! For each workaround, queries that plain DataFusion gets wrong and pao gets right.
//!
//! When an upgrade makes DataFusion right on all queries of a workaround, that one can go.

use std::collections::BTreeSet;
use std::panic::AssertUnwindSafe;

use datafusion::physical_plan::common::collect;
use datafusion::prelude::SessionContext;
use futures::FutureExt;
use pao_datafusion::Planner;

use crate::support::{lines, rows, tables};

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
    ("filters", "SELECT count(*) FROM t HAVING (SELECT max(k) FROM u) > 9", ""),
    ("filters", "SELECT count(*) FROM (SELECT x, 1::INT AS z FROM t) c WHERE z = x AND x = 1", "2"),
    ("orders", "SELECT k, last_value(id ORDER BY id, id) FROM u GROUP BY k", "1|4 5|2 9|5 NULL|2"),
    (
        "physical_filters",
        "SELECT t.x FROM t RIGHT JOIN u ON t.x = u.id + 30 WHERE u.k > 1 AND (t.id IS NULL OR u.id > 99)",
        "NULL NULL",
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

/// None if DataFusion refuses the query or panics.
async fn of_plain_datafusion(session: &SessionContext, sql: &str) -> Option<String> {
    let run = async { session.sql(sql).await.ok()?.collect().await.ok() };
    Some(joined(sql, lines(&AssertUnwindSafe(run).catch_unwind().await.ok()??)))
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
        let plan = state.create_logical_plan(sql).await.unwrap();
        let planned = Planner::default().plan(&state, plan).await.unwrap();
        let batches = collect(planned.execute().unwrap()).await.unwrap();
        assert_eq!(joined(sql, lines(&batches)), *right, "{sql}");
    }
    for (sql, right) in
        PASSES.iter().map(|&(_, sql, right)| (sql, right)).chain(NAMES.iter().copied())
    {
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
