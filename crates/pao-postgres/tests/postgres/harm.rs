//! Queries on which a rewrite could do harm.

use pao_postgres::{Connection, Planner};

use crate::clients::counted_calls;

#[tokio::test]
async fn a_correlated_subquery_has_its_price() {
    let db = database!(
        "CREATE TABLE t AS SELECT g id, g % 200 shop, g * 7919 % 97 amount, md5(g::text) body FROM generate_series(1, 4000) g;
         CALL define('rare', 'text', 'abs(hashtext($1)) % 100 < 1', 100)"
    );
    let sql = "SELECT id FROM t a WHERE rare(body) AND amount >= (SELECT avg(amount) FROM t b WHERE b.shop = a.shop)";
    assert_eq!(db.trial(sql).await.planned.sql(), sql);
    let planned = db.run(&Planner::default(), sql).await.planned;
    assert!(planned.calls().is_none() && !planned.is_rewritten());
}

#[tokio::test]
async fn calls_stay_with_the_parallel_workers() {
    let db = database!(
        "CREATE TABLE t AS SELECT g id, md5((g % 1500)::text) body, g <= 2000 flag, repeat(md5(g::text), 55) pad
             FROM generate_series(1, 22000) g;
         CALL define('f', 'text', 'abs(hashtext($1)) % 10 = 0', 100000, 'STABLE PARALLEL SAFE');
         CREATE FUNCTION process(text) RETURNS int LANGUAGE plpgsql STABLE PARALLEL SAFE COST 100000
             AS 'BEGIN PERFORM pg_sleep(0.002); RETURN pg_backend_pid(); END'"
    );
    let sql = "SELECT id FROM t WHERE flag AND f(body)";
    let trial = db.trial(sql).await;
    trial.assert_note("parallel workers");
    assert_eq!(trial.planned.sql(), sql);

    // By demand there are both: one call for each argument, and workers to make them.
    assert_eq!(db.run(&Planner::default(), sql).await.total(), 1500);
    let sql = "SELECT count(DISTINCT process(body)) > 1 FROM t WHERE id <= 600";
    let (planned, rows) =
        crate::database::execute(&Planner::default(), &mut db.connect().await, sql).await.unwrap();
    assert!(planned.calls().is_some() && rows[1] == [Some("t".into())]);
}

#[tokio::test]
async fn a_function_goes_behind_a_join_inside_the_parallel_workers() {
    let db = database!(
        "CREATE TABLE t AS SELECT g id, g % 200 shop FROM generate_series(1, 30000) g;
         CREATE TABLE s AS SELECT g id, g % 2 c FROM generate_series(0, 199) g;
         ALTER TABLE t SET (parallel_workers = 2);
         CALL define('f', 'int', 'hashint4($1) % 10 = 0', 10000, 'STABLE PARALLEL SAFE')"
    );
    for sql in [
        "SELECT t.id FROM t JOIN s ON s.id = shop WHERE c = 0 AND f(t.id)",
        "SELECT * FROM t, s, s s2 WHERE s.id = shop AND s2.id = s.id + 1 AND s2.c = 1 AND f(t.id)",
        "SELECT shop, t.id FROM t JOIN s x (shop) USING (shop) WHERE f(t.id) AND c = 0",
    ] {
        let trial = db.trial(sql).await;
        assert_eq!(trial.total() - trial.samples(), 15000, "{sql}\n{:#?}", trial.planned.notes());
        let plan = db.rows(&format!("EXPLAIN {}", trial.planned.sql())).await;
        assert!(plan[1][0].as_ref().unwrap().starts_with("Gather"), "{plan:#?}");
    }
}

#[tokio::test]
async fn joins_without_statistics_do_not_hide_a_gain() {
    let db = database!(
        "CREATE TABLE a AS SELECT g id, g % 5 k FROM generate_series(1, 30000) g;
         CREATE TABLE b AS TABLE a; CREATE TABLE c AS TABLE a;
         CALL define('f', 'int', '$1 > 0', 1000); CALL define('g', 'int', '$1 > 1', 1000);
         CALL define('h', 'int', '$1 < 4', 1000)"
    );
    let sql = "SELECT count(*) FROM (SELECT a.id FROM a JOIN b USING (id) JOIN c USING (id) \
        WHERE f(a.k) AND g(b.k) AND h(c.k) GROUP BY a.id) AS q";
    let trial = db.trial(sql).await;
    assert!(trial.total() < 300, "{:?}\n{:#?}", trial.calls, trial.planned.notes());
}

#[tokio::test]
async fn columns_that_are_not_counted_promise_no_repeats() {
    let db = database!(
        "CREATE TABLE t AS SELECT g % 400 a, g / 400 b FROM generate_series(0, 159999) g;
         CREATE TABLE s AS SELECT generate_series(0, 399) a; CREATE INDEX ON t (a);
         CALL define('f', 'int, int', 'hashint4($1 * 1000 + $2) % 20 = 0', 12000);
         CALL define('g', 'int', '$1 % 4 = 0', 40000)"
    );
    let trial =
        db.trial("SELECT count(*) FROM t JOIN s USING (a) WHERE f(t.a, b) AND g(s.a)").await;
    assert!(trial.total() < 42000, "{:?}\n{}", trial.calls, trial.planned.sql());
}

#[tokio::test]
async fn a_call_on_constants_is_made_once_and_counted() {
    let db = database!(
        "CREATE TABLE t AS SELECT g id, g % 20 shop, g % 5 + 1 stars, md5(g::text) body FROM generate_series(1, 300) g;
         CREATE TABLE s AS SELECT generate_series(0, 19) id;
         CREATE FUNCTION embed(text) RETURNS float8 IMMUTABLE COST 100000 LANGUAGE plpgsql AS 'BEGIN RETURN 3; END';
         CREATE FUNCTION today(text) RETURNS float8 STABLE COST 100000 LANGUAGE plpgsql AS 'BEGIN RETURN 3; END';
         CREATE VIEW good AS SELECT * FROM t WHERE stars > embed('query');
         CREATE FUNCTION above(int, text) RETURNS bool STABLE LANGUAGE sql AS 'SELECT $1 > embed($2)';
         CALL define('f', 'text', 'abs(hashtext($1)) % 100 < 5', 2000)"
    );
    for name in ["embed", "today"] {
        let sql = format!(
            "SELECT t.id FROM t JOIN s ON s.id = t.shop WHERE stars > {name}('query') AND f(body)"
        );
        let trial = db.trial(&sql).await;
        assert_eq!(
            (trial.calls[name], trial.planned.planning_calls()),
            (2, 1),
            "{}",
            trial.planned.sql()
        );
        assert!(trial.planned.sql().contains(&format!("{name}('query')")));
        assert_eq!(db.run(&Planner::default(), &sql).await.calls[name], 1);
    }
    assert_eq!(
        db.run(&Planner::default(), "SELECT embed('a'), id FROM t WHERE f(body)").await.calls["embed"],
        1
    );
    for sql in [
        "SELECT id FROM good WHERE f(body)",
        "SELECT id FROM t WHERE above(stars, 'query') AND f(body)",
        "SELECT id FROM t, embed('query') e WHERE stars > e AND f(body)",
        "WITH p AS (SELECT 'query' AS q) SELECT id FROM t, p WHERE stars > embed(q) AND f(body)",
        "WITH p (q) AS (SELECT 'query'), r AS (SELECT lower(q) z FROM p) SELECT id FROM t, r WHERE stars > embed(r.z)",
        "SELECT id FROM t, (VALUES (1, 'query')) p (n, q) WHERE stars > embed(q) AND f(body)",
    ] {
        assert!(db.plan(sql).await.unwrap().notes()[0].contains("calls embed on constants"));
        assert_eq!(counted_calls(&db.admin).await.unwrap().values().sum::<i64>(), 0);
    }
    for sql in [
        "WITH p AS MATERIALIZED (SELECT 'query' AS q) SELECT id FROM t, p WHERE stars > embed(q)",
        "SELECT id FROM t, (VALUES ('a'), ('b')) p (q) WHERE stars > embed(q)",
        "SELECT g FROM (SELECT generate_series(1, 9)::text AS g) x WHERE f(g)",
    ] {
        assert!(!db.trial(sql).await.planned.notes()[0].contains("on constants"), "{sql}");
    }
}

#[tokio::test]
async fn planning_does_not_repeat_the_call_of_a_policy() {
    let db = database!(
        "CREATE TABLE t AS SELECT g id, g % 2 owner, g % 7 k FROM generate_series(1, 2000) g; CREATE TABLE u AS TABLE t;
         CREATE FUNCTION slow_owner() RETURNS int LANGUAGE plpgsql STABLE AS 'BEGIN RETURN 1; END';
         CREATE FUNCTION quick_owner() RETURNS int LANGUAGE sql STABLE AS 'SELECT length(current_user) % 2';
         CREATE ROLE lodger LOGIN; GRANT SELECT ON t, u TO lodger;
         ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON t USING (owner = slow_owner());
         ALTER TABLE u ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON u USING (owner = quick_owner());
         CALL define('f', 'int', '$1 > 3')"
    );
    for (table, is_rewritten) in [("t", false), ("u", true)] {
        let mut connection = Connection::connect(&format!("{} user=lodger", db.url)).await.unwrap();
        let sql = format!("SELECT id FROM {table} WHERE f(k)");
        let planned = Planner::default().plan(&mut connection, &sql).await.unwrap();
        drop(connection);
        assert_eq!(planned.is_rewritten(), is_rewritten, "{:#?}", planned.notes());
        assert_eq!(counted_calls(&db.admin).await.unwrap().values().sum::<i64>(), 0);
    }
}

#[tokio::test]
async fn a_rewrite_does_not_pass_a_guard() {
    let db = database!(
        "CREATE TABLE t AS SELECT g id, CASE WHEN g = 4990 THEN 'abc' ELSE g::text END s FROM generate_series(1, 5000) g;
         CREATE TABLE few AS SELECT generate_series(1, 30) id;
         CREATE VIEW numbers AS SELECT id, s, s::int AS n FROM t;
         CALL define('is_num', 'text', '$1 ~ ''^[0-9]+$''', 1000);
         CALL define('third', 'text', '$1::int % 3 = 0', 1100)"
    );
    for sql in [
        "SELECT id FROM t WHERE is_num(s) AND third(s)",
        "SELECT t.id FROM t JOIN few ON few.id = t.id - 4975 WHERE is_num(s) AND third(s)",
        "SELECT t.id FROM t JOIN few ON t.s::int = few.id WHERE is_num(s)",
        "SELECT n FROM numbers JOIN few ON few.id = numbers.id - 4975 WHERE is_num(s)",
    ] {
        assert_eq!(
            db.sorted_rows(db.plan(sql).await.unwrap().sql()).await,
            db.sorted_rows(sql).await
        );
        db.run(&Planner::default(), sql).await;
    }
}

#[tokio::test]
async fn a_rewrite_that_fails_late_still_gives_way_to_the_query_as_written() {
    let db = database!(
        "CREATE TABLE t AS SELECT g id, CASE WHEN g % 10 = 0 THEN '-' ELSE '' END || g s FROM generate_series(1, 20000) g;
         CALL define('is_num', 'text', '$1 ~ ''^[0-9]+$''', 1000);
         CALL define('third', 'text', '$1::int % 3 = 0', 1100)"
    );
    let sql = "SELECT id FROM t WHERE is_num(s) AND third(s)";
    let planned = db.plan(sql).await.unwrap();
    db.admin.batch_execute("INSERT INTO t VALUES (0, 'abc')").await.unwrap();
    let (rows, fell_back) = crate::database::run(&planned, &mut db.connect().await).await.unwrap();
    assert!(fell_back && rows == db.rows(sql).await, "{}", planned.sql());
}

#[tokio::test]
async fn a_large_table_is_sampled_but_not_counted() {
    let db = database!(
        "CREATE TABLE t AS SELECT g id, g % 200 shop FROM generate_series(1, 400000) g;
         CREATE TABLE s AS SELECT g id, g % 2 c FROM generate_series(0, 199) g;
         CALL define('common', 'int', 'hashint4($1) % 10 <> 0'); CALL define('rare', 'int', 'hashint4($1 + 7) % 50 = 0')"
    );
    let planned = db
        .plan(
            "SELECT t.id FROM t JOIN s ON s.id = shop WHERE c = 0 AND common(t.id) AND rare(t.id)",
        )
        .await
        .unwrap();
    assert!(planned.is_rewritten() && planned.certified(), "{:#?}", planned.notes());
    let calls = counted_calls(&db.admin).await.unwrap();
    assert_eq!(calls.values().sum::<i64>(), planned.planning_calls() as i64);
    assert!(!planned.blocks()[0].is_exact());
    assert!(planned.notes().iter().any(|note| note.contains("only the server's estimates")));
}
