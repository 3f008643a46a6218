//! Queries whose meaning hangs on an order, a type or a scope that a rewrite would change.

use crate::database::Database;

const TABLES: &str = "
    CREATE TABLE a AS SELECT i AS id, i % 5 AS k, 's' || i AS s FROM generate_series(1, 300) i;
    CREATE TABLE b AS SELECT i AS id, i % 7 AS k, 'b' || i % 3 AS t FROM generate_series(200, 400) i;
    CALL define('f', 'int', '$1 % 3 <> 1')";

async fn check(db: &Database, left: &[(&str, &str)], rewritten: &[&str]) {
    for (sql, reason) in left {
        let trial = db.trial(sql).await;
        trial.assert_note(reason);
        assert_eq!(trial.planned.sql(), *sql);
    }
    for sql in rewritten {
        db.trial(sql).await.assert_rewritten();
    }
}

#[tokio::test]
async fn an_order_that_shows_in_the_values_is_kept() {
    let db = database!(&format!("{TABLES}; CREATE VIEW sv AS SELECT * FROM a ORDER BY id DESC"));
    let (view, array) = ("the order of the rows of sv", "ARRAY keeps the order");
    check(
        &db,
        &[
            ("SELECT string_agg(id::text, ',') FROM sv WHERE f(k) ORDER BY 1", view),
            ("SELECT DISTINCT ON (k) k, id FROM sv WHERE f(k) ORDER BY k", view),
            ("SELECT ARRAY(SELECT x FROM generate_series(1, 200) x WHERE f(x % 5))", array),
            ("SELECT ARRAY(SELECT id FROM (SELECT id FROM a WHERE f(k)) x)", array),
            ("SELECT ARRAY((SELECT id FROM a WHERE f(k)) UNION ALL SELECT 0)", array),
            ("SELECT array_agg(x) FROM generate_series(1, 200) x WHERE f(x % 5)", "the rows of x"),
        ],
        &[
            "SELECT lower(s) FROM sv WHERE f(k) ORDER BY 1",
            "SELECT ARRAY(SELECT x FROM generate_series(1, 200) x WHERE f(x % 5) ORDER BY x)",
            "SELECT array_agg(x ORDER BY x) FROM generate_series(1, 200) x WHERE f(x % 5)",
        ],
    )
    .await;
}

#[tokio::test]
async fn using_turns_a_domain_into_the_type_under_it() {
    let db = database!(&format!(
        "{TABLES}; CREATE DOMAIN d AS int; CREATE TABLE da AS SELECT id::d AS id, k FROM a"
    ));
    let query = |from: &str| {
        format!(
            "SELECT id FROM {from} USING (id) WHERE f(da.k) AND (pg_typeof(id)::text = 'integer' OR id < 210)"
        )
    };
    let reason = "USING merges id";
    check(
        &db,
        &[
            (&query("da JOIN b"), reason),
            (&query("da LEFT JOIN b"), reason),
            (&query("(SELECT id::d AS id, k FROM a) da JOIN b"), reason),
        ],
        &[&query("b JOIN da"), &query("da JOIN (SELECT id::d AS id FROM b) b")],
    )
    .await;
    assert_eq!(db.rows(&query("da JOIN b")).await.len(), 1 + 61);
}

#[tokio::test]
async fn a_name_that_is_a_whole_row_only_out_of_context_stays_a_column() {
    let db =
        database!(&format!("{TABLES}; CREATE TABLE hb AS SELECT id, k, 'col'::text AS b FROM a"));
    let item = "b in x may be a column of another item";
    check(
        &db,
        &[
            (
                "SELECT x.* FROM hb, LATERAL (SELECT b::text FROM b LIMIT 1) x (v) WHERE f(hb.k)",
                item,
            ),
            (
                "SELECT x.* FROM LATERAL (SELECT b::text FROM b LIMIT 1) x (v), hb WHERE f(hb.k)",
                item,
            ),
            (
                "SELECT x.* FROM hb, lower((SELECT b::text FROM b LIMIT 1)) x (v) WHERE f(hb.k)",
                item,
            ),
            (
                "SELECT (SELECT max(b::text || t) FROM b WHERE f(k)) FROM hb WHERE id = 1",
                "b may be a column of the query around it",
            ),
        ],
        &[
            "SELECT x.* FROM hb, (SELECT t FROM b LIMIT 1) x (v) WHERE f(hb.k)",
            "SELECT (SELECT max(b::text || t) FROM b WHERE f(k)) FROM a WHERE id = 1",
        ],
    )
    .await;
}

#[tokio::test]
async fn a_literal_is_not_carried_to_a_type_that_compares_it_otherwise() {
    let db = database!(&format!(
        "{TABLES}; CREATE TABLE texts AS SELECT k, 'x '::text AS s FROM a;
         CREATE TABLE chars AS SELECT 'x '::varchar AS s"
    ));
    let sql = "SELECT k FROM texts t, chars c WHERE t.s = c.s AND c.s = 'x'::bpchar AND f(k)";
    check(&db, &[], &[sql]).await;
    assert_eq!(db.rows(sql).await.len(), 1 + 180);
}

#[tokio::test]
async fn a_guard_in_a_case_holds_when_the_data_change() {
    let db = database!(
        "CREATE TABLE raw AS SELECT i AS id, (i % 500)::text AS s FROM generate_series(1, 2000) i;
         CREATE TABLE few AS SELECT generate_series(1, 3) AS id;
         CALL define('is_num', 'text', '$1 ~ ''^[0-9]+$''')"
    );
    let sql =
        "SELECT raw.id FROM raw JOIN few ON CASE WHEN is_num(raw.s) THEN raw.s::int = few.id END";
    let planned = db.plan(sql).await.unwrap();
    assert!(planned.is_rewritten(), "{:#?}", planned.notes());
    db.admin.batch_execute("INSERT INTO raw VALUES (0, 'abc')").await.unwrap();
    assert_eq!(db.sorted_rows(planned.sql()).await, db.sorted_rows(sql).await);
}
