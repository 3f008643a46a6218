//! Where the server is cleverer than the text shows, pao's statement makes no more calls than the
//! query as written, and the server's calls are counted right or not at all.

use std::collections::BTreeMap;

use pao_postgres::{Function, Planned, Planner};

use crate::clients::counted_calls;
use crate::database::Database;

const TABLES: &str = "
    CREATE TABLE fan AS SELECT i AS id, i % 50 AS k, (i % 50)::float8 AS fk FROM generate_series(1, 5000) i;
    CREATE TABLE docs AS SELECT i AS id, i % 50 AS k, (i % 50)::float8 AS fk, 's' || i % 1499 AS s,
        's' || i AS u FROM generate_series(1, 3000) i;
    CREATE INDEX ON docs (id);
    CALL define('f', 'int', '$1 % 3 <> 1');
    CALL define('h', 'text', 'ascii(md5($1)) % 2 = 0');
    CREATE FUNCTION g(int) RETURNS int LANGUAGE plpgsql STABLE COST 10000 AS 'BEGIN RETURN $1; END'";

/// The price of a call at `COST 10000`.
const PRICE: f64 = 2500.0;

type Calls = BTreeMap<String, i64>;

/// The plan, and the calls of the query as written and of pao's statement, whose rows must agree.
async fn compare(db: &Database, sql: &str) -> (Planned, [Calls; 2]) {
    let planned = db.plan(sql).await.unwrap();
    counted_calls(&db.admin).await.unwrap();
    let mut results = Vec::new();
    for statement in [sql, planned.sql()] {
        // The calls of the administrator's session are not counted.
        let (admin, driver) =
            tokio_postgres::connect(&db.url, tokio_postgres::NoTls).await.unwrap();
        tokio::spawn(driver);
        let counted = Database { admin, url: db.url.clone() };
        let rows = counted.sorted_rows(statement).await;
        drop(counted);
        results.push((rows, counted_calls(&db.admin).await.unwrap()));
    }
    assert!(results[0].0 == results[1].0, "{}", planned.sql());
    let calls = [0, 1].map(|n| results[n].1.clone());
    (planned, calls)
}

#[track_caller]
fn assert_left(planned: &Planned, reason: &str) {
    let notes = planned.notes();
    assert!(
        !planned.is_rewritten() && !planned.certified() && notes.iter().any(|n| n.contains(reason)),
        "{}\n{notes:#?}",
        planned.sql()
    );
}

#[tokio::test]
async fn a_with_table_is_not_named_a_second_time() {
    let db = database!(&format!(
        "{TABLES}; CREATE TABLE a AS SELECT i AS id, 's' || i AS s FROM generate_series(1, 300) i;
         CREATE TABLE many AS SELECT i AS id, i % 20 + 1 AS aid, i % 4 AS k FROM generate_series(1, 3000) i"
    ));
    for unused in ["1 / k", "g(id)"] {
        for item in ["c", "(SELECT aid FROM c) AS c"] {
            let sql = format!(
                "WITH c AS (SELECT id, aid, {unused} AS x FROM many)
                 SELECT a.id FROM a JOIN {item} ON c.aid = a.id WHERE h(a.s)"
            );
            let (planned, [plain, ours]) = compare(&db, &sql).await;
            assert!(planned.certified(), "{:#?}", planned.notes());
            assert!(!ours.contains_key("g") && ours["h"] <= plain["h"], "{ours:?} {plain:?}");
        }
    }
}

#[tokio::test]
async fn a_literal_is_carried_across_a_join() {
    let db = database!(TABLES);
    for sql in [
        "SELECT count(*) FROM docs d JOIN fan t USING (k) WHERE 3 = t.k AND h(d.s)",
        "WITH t AS MATERIALIZED (SELECT * FROM fan) SELECT count(*) FROM docs d JOIN t USING (k) WHERE t.k = 3 AND h(d.s)",
        "SELECT count(*) FROM docs d JOIN (SELECT k, id FROM fan GROUP BY k, id) t ON t.k = d.k WHERE t.k = 3 AND h(d.s)",
        "SELECT count(*) FROM docs d JOIN fan t ON d.fk = t.fk WHERE t.fk = 3 AND d.fk = 3 AND h(d.s)",
    ] {
        let (planned, [plain, ours]) = compare(&db, sql).await;
        assert_eq!((plain["h"], ours["h"]), (60, 60), "{}", planned.sql());
        assert!(planned.certified(), "{sql}\n{:#?}", planned.notes());
        let theirs = planned.blocks()[0].server_function_cost();
        assert!(theirs.is_none_or(|cost| cost == 60.0 * PRICE), "{sql}: {theirs:?}");
    }
    let sql = "SELECT d.id, t.id FROM docs d JOIN fan t USING (k) WHERE t.k = 3 AND f(d.id % 7)";
    let (planned, [_, ours]) = compare(&db, sql).await;
    assert_eq!(ours["f"], 7, "{}", planned.sql());
}

#[tokio::test]
async fn no_filter_that_the_server_derives_is_lost() {
    let db = database!(TABLES);
    for rest in [
        "JOIN fan t ON d.fk = t.fk WHERE t.fk = 3 AND h(d.s)",
        "JOIN fan t ON d.k + 1 = t.k WHERE t.k = 3 AND h(d.s)",
        "JOIN fan t ON d.k <> t.k WHERE (d.k = 1 AND t.id < 200 OR d.k = 2 AND t.id > 4900) AND h(d.s)",
        "JOIN fan t ON d.k <> t.k WHERE (f(t.id) AND d.k = 1 OR d.k = 2 AND t.id > 4900) AND h(d.s)",
        "JOIN (SELECT * FROM fan WHERE k = 3) t USING (k) WHERE h(d.s)",
        "JOIN fan t USING (k) WHERE t.k = (SELECT 3) AND h(d.s)",
        "JOIN docs t ON d.fk = t.fk WHERE t.fk = 3 AND h(d.s)",
        "JOIN fan t ON d.k = t.k AND d.id = t.k WHERE h(d.s)",
        "WHERE h(d.s) GROUP BY k HAVING k = 3",
    ] {
        let planned = db.plan(&format!("SELECT count(*) FROM docs d {rest}")).await.unwrap();
        assert_left(&planned, "the server derives the filter");
    }
}

#[tokio::test]
async fn a_join_condition_in_a_scan_is_no_derived_filter() {
    let db = database!(&format!(
        "{TABLES}; CREATE TABLE heir () INHERITS (docs); INSERT INTO heir SELECT * FROM docs LIMIT 5"
    ));
    let sql = "SELECT d.id FROM docs d JOIN fan t USING (id) WHERE t.id + 0 < 4 AND t.k + 0 = 3 AND h(d.s)";
    let planned = db.plan(sql).await.unwrap();
    assert!(planned.certified(), "{:#?}", planned.notes());
}

#[tokio::test]
async fn a_limit_counts_however_expensive_the_rest_of_the_statement_is() {
    let db = database!(TABLES);
    let block = "SELECT id FROM docs WHERE f(id % 1000)";
    let rest = "UNION ALL SELECT g(id) FROM docs";
    for sql in [
        format!("SELECT * FROM ({block} ORDER BY id LIMIT 3) x {rest}"),
        format!("SELECT id FROM docs WHERE id IN ({block} ORDER BY id LIMIT 3) OR g(id) < 0"),
        format!("(SELECT * FROM ({block}) x LIMIT 3) {rest}"),
        format!("({block} UNION ALL SELECT 1 LIMIT 3) {rest}"),
        format!("SELECT min(id) FROM docs WHERE f(id % 1000) {rest}"),
        format!("SELECT 1 WHERE EXISTS (SELECT FROM ({block}) x) {rest}"),
        format!("WITH w AS MATERIALIZED ({block}) SELECT * FROM w LIMIT 3"),
    ] {
        assert_left(&db.plan(&sql).await.unwrap(), "only some of its rows");
    }
    // A sort needs all rows.
    let sql = format!("({block} ORDER BY u LIMIT 3) {rest}");
    assert_eq!(compare(&db, &sql).await.1[1]["f"], 1000);
}

#[tokio::test]
async fn calls_of_one_function_are_told_apart_in_the_servers_plan() {
    let db = database!(&format!(
        "{TABLES}; CALL define('p', 'text, text',
            'CASE $2 WHEN ''rare'' THEN md5($1) LIKE ''ff%'' ELSE md5($1) NOT LIKE ''%00'' END')"
    ));
    // The server tests the condition with fewer operators first.
    for (condition, is_rewritten) in [
        ("p(lower(u), 'rare') AND p(u, 'common')", true),
        ("p(lower(u), 'common') AND p(u, 'rare')", false),
    ] {
        let (planned, [_, ours]) =
            compare(&db, &format!("SELECT id FROM docs WHERE {condition}")).await;
        assert_eq!(planned.is_rewritten(), is_rewritten, "{:#?}", planned.notes());
        assert!(ours["p"] < 3050, "{ours:?}");
    }
    let sql = "SELECT a.id FROM docs a JOIN docs b USING (id) WHERE h(a.u) AND h(b.u)";
    assert!(db.plan(sql).await.unwrap().blocks()[0].server_function_cost().is_some());
    // The server makes two tests of this.
    let sql = "SELECT id FROM docs WHERE (f(id), g(id)) = (true, 5) AND h(u)";
    let planned = db.plan(sql).await.unwrap();
    assert!(planned.blocks().iter().all(|block| block.server_function_cost().is_none()));
    assert!(planned.notes().iter().all(|note| !note.contains("good enough")));
}

#[tokio::test]
async fn plain_joins_of_indexed_tables_have_their_calls_counted() {
    let db = database!(
        "CREATE TABLE planes AS SELECT i::varchar AS tail, (i % 9)::char(3) AS model, i AS seats FROM generate_series(1, 200) i;
         CREATE TABLE flights AS SELECT i AS id, (i % 200)::varchar AS tail, DATE '2020-01-01' + i % 30 AS day,
             (i % 3)::text AS origin FROM generate_series(1, 4000) i;
         ALTER TABLE planes ADD PRIMARY KEY (tail); ALTER TABLE flights ADD PRIMARY KEY (id);
         CREATE INDEX ON flights (tail);
         CALL define('one', 'text', 'hashtext($1) > 0'); CALL define('two', 'text, int8', 'hashtext($1 || $2) > 0')"
    );
    for rest in [
        "flights f JOIN planes p USING (tail) WHERE p.seats >= 190 AND f.origin = '1' AND one(model) AND two(f.tail, f.id)",
        "flights f JOIN planes p USING (tail) WHERE day < DATE '2020-01-09' AND two(p.model, f.id) AND one(p.tail)",
        "flights a JOIN flights b ON a.tail = b.tail AND a.day = b.day WHERE a.id < 50 AND one(a.tail) AND two(a.origin, b.id)",
    ] {
        let planned = db.plan(&format!("SELECT count(*) FROM {rest}")).await.unwrap();
        let theirs = planned.blocks().first().and_then(|block| block.server_function_cost());
        let is_as_fast = planned.notes()[0].contains("no rewrite is clearly faster");
        assert!(theirs.is_some() || is_as_fast, "{rest}\n{:#?}", planned.notes());
    }
}

#[tokio::test]
async fn an_overload_that_is_not_called_sets_no_price() {
    let db = database!(&format!(
        "{TABLES}; CALL define('cheap', 'text', 'md5($1) LIKE ''f%''', 100);
         CALL define('cheap', 'int', 'true', 1000000);
         CALL define('starts_with', 'int, int', 'true', 1000000);
         CALL define('h', 'int', 'true'); CALL define('h', 'int, int', 'true', 7)"
    ));
    let sql = "SELECT id FROM docs WHERE cheap(u) AND h(u)";
    assert_left(&db.plan(sql).await.unwrap(), "the overloads of cheap differ in price");
    let built_in = "SELECT id FROM docs WHERE starts_with(u, 's1') AND h(u)";
    assert_left(&db.plan(built_in).await.unwrap(), "the overloads of starts_with differ in price");

    let planner = Planner::default().with_function("cheap", Function::new().with_cost(25.0));
    let trial = db.trial_with(&planner, sql).await;
    assert!(trial.planned.certified() && trial.calls["h"] < 250, "{:?}", trial.calls);
}

#[tokio::test]
async fn a_call_in_a_branch_is_not_priced_as_if_every_row_made_it() {
    let db = database!(TABLES);
    for branch in [
        "(k = 0 OR k < 2 AND f(id))",
        "CASE WHEN k = 0 THEN f(id) END",
        "coalesce(nullif(k, 0) > 0, f(id))",
        "g(id) + 1 BETWEEN 5 AND 9",
    ] {
        let planned = db.plan(&format!("SELECT id FROM docs WHERE {branch} AND h(u)")).await;
        assert_left(&planned.unwrap(), "how often");
        let (alone, _) = compare(&db, &format!("SELECT id FROM docs WHERE {branch}")).await;
        assert!(!alone.certified() && alone.blocks().is_empty(), "{branch}");
    }
    for sure in ["coalesce(f(id), false)", "(f(id) OR k = 0)", "f(coalesce(id, k))"] {
        let planned = db.plan(&format!("SELECT id FROM docs WHERE {sure} AND h(u)")).await;
        assert_eq!(planned.unwrap().blocks().len(), 1, "{sure}");
    }
}
