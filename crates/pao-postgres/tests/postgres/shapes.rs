//! Shapes of real queries, as one statement.

use pao_postgres::{Error, Planner};

use crate::database::execute;

pub(crate) const SHOP: &str = "
    CREATE TABLE t AS SELECT g id, g % 200 shop, g % 5 stars, g * 7919 % 700 created, md5(g::text) body
        FROM generate_series(1, 5000) g;
    CREATE TABLE s AS SELECT g id, g % 5 c FROM generate_series(0, 199) g;
    CALL define('english', 'text', 'abs(hashtext($1 || ''e'')) % 100 < 94', 1000);
    CALL define('angry', 'text', 'abs(hashtext($1 || ''a'')) % 100 < 5', 2000);
    CREATE FUNCTION score(text) RETURNS int STABLE COST 2000 LANGUAGE plpgsql
        AS 'BEGIN RETURN abs(hashtext($1)) % 100; END';
    CREATE FUNCTION wrapped(text) RETURNS bool STABLE LANGUAGE sql AS 'SELECT angry($1)';
    CREATE VIEW v AS SELECT id, shop, body, stars * 2 points, stars::text::int / 2 AS half FROM t";

/// Each needs about 1,050 calls, and makes over 9,000 as written.
pub(crate) const SPELLINGS: [&str; 6] = [
    "SELECT t.id FROM t JOIN s ON s.id = shop WHERE c = 0 AND english(body) AND angry(body)",
    "SELECT points FROM v JOIN s ON s.id = shop WHERE c = 0 AND english(body) AND angry(body)",
    "SELECT half FROM v JOIN s ON s.id = shop WHERE c = 0 AND english(body) AND angry(body)",
    "SELECT t.id FROM t JOIN s ON s.id = shop WHERE c = 0 AND english(body) AND wrapped(body)",
    "SELECT t.id FROM t JOIN s ON s.id = shop WHERE c = 0 AND english(body) AND score(body) BETWEEN 0 AND 4",
    "SELECT id FROM t WHERE shop IN (SELECT id FROM s WHERE c = 0) AND english(body) AND angry(body)",
];

#[tokio::test]
async fn views_wrappers_and_between_are_planned() {
    let db = database!(SHOP);
    for sql in SPELLINGS {
        let trial = db.trial(sql).await;
        let made = trial.total() - trial.samples();
        assert!(
            made < 1070 && trial.samples() < 150,
            "{}\n{:?}\n{:#?}",
            trial.planned.sql(),
            trial.calls,
            trial.planned.notes()
        );
    }
}

#[tokio::test]
async fn a_subquery_of_in_is_spared_the_rows_that_nobody_looks_for() {
    let db = database!(SHOP);
    let sql = "SELECT id FROM s WHERE c = 0 AND id IN (SELECT shop FROM t WHERE english(body) AND angry(body))";
    let trial = db.trial(sql).await;
    assert!(
        trial.total() < 1250,
        "{}\n{:?}\n{:#?}",
        trial.planned.sql(),
        trial.calls,
        trial.planned.notes()
    );
}

#[tokio::test]
async fn the_first_rows_of_an_order_are_found_by_sorting_first() {
    let db = database!(SHOP);
    for sql in [
        "SELECT id FROM t WHERE english(body) AND angry(body) ORDER BY created DESC, id LIMIT 10",
        "SELECT t.id AS n, c FROM t JOIN s ON s.id = shop WHERE angry(body) ORDER BY 2 NULLS FIRST, n OFFSET 3 FETCH FIRST 7 ROWS ONLY",
    ] {
        let trial = db.trial(sql).await;
        assert_eq!(db.rows(trial.planned.sql()).await, db.rows(sql).await);
        assert!(
            trial.total() < 700 && !trial.planned.certified(),
            "{}\n{:?}",
            trial.planned.sql(),
            trial.calls
        );
    }
}

#[tokio::test]
async fn parameters_stay_in_the_statement_and_need_values_only_to_run() {
    let db = database!(SHOP);
    let sql = "SELECT t.id FROM t JOIN s ON s.id = shop WHERE c = $1 AND body <> ALL ($2) AND english(body) AND angry(body)";
    let plain = sql.replace("$1", "0").replace("$2", "'{it''s}'");
    let with_values =
        Planner::default().with_parameters(["0", "{it's}"].map(|value| Some(value.into())));
    for planner in [Planner::default(), with_values.clone()] {
        let planned = planner.plan(&mut db.connect().await, sql).await.unwrap();
        let prepared =
            format!("PREPARE q AS {}; EXECUTE q(0, '{{it''s}}'); DEALLOCATE q", planned.sql());
        assert!(db.calls_of(&prepared).await < 1070, "{}\n{:#?}", planned.sql(), planned.notes());
        assert_eq!(db.sorted_rows(&prepared).await, db.sorted_rows(&plain).await);
    }
    let (_, mut rows) = execute(&with_values, &mut db.connect().await, sql).await.unwrap();
    rows.sort();
    assert_eq!(rows, db.sorted_rows(&plain).await);
    let wrong = Planner::default().with_parameters([Some("abc".into()), None]);
    let error = execute(&wrong, &mut db.connect().await, sql).await.unwrap_err();
    assert!(matches!(error, Error::Invalid { .. }), "{error:?}");
    for planner in [Planner::default(), Planner::default().with_parameters([None])] {
        let result = execute(&planner, &mut db.connect().await, sql).await;
        assert!(matches!(result, Err(Error::NotAQuery(reason)) if reason.contains("parameters")));
    }
}

#[tokio::test]
async fn the_syntax_of_each_version_is_planned() {
    let db = database!(SHOP);
    let version: i32 =
        db.rows("SHOW server_version_num").await[1][0].as_ref().unwrap().parse().unwrap();
    let calls = "english(body) AND angry(body)";
    for (since, sql) in [
        (13, "SELECT id FROM t WHERE body IS NFC NORMALIZED AND @ ORDER BY id USING >"),
        (13, "SELECT stars FROM t WHERE id BETWEEN SYMMETRIC 5000 AND 1 AND @ ORDER BY 1 FETCH FIRST 2 ROWS WITH TIES"),
        (13, "SELECT t.id FROM s JOIN t JOIN s s2 ON s2.id = shop ON s.id = s2.id WHERE @"),
        (14, "SELECT stars, count(*) value FROM t WHERE @ GROUP BY DISTINCT ROLLUP (stars), stars"),
        (14, "SELECT id FROM t WHERE (to_jsonb(t.id)::jsonb)['a'] IS NULL AND @"),
        (
            14,
            "WITH RECURSIVE r (n) AS (SELECT 0 UNION ALL SELECT (n + 1) % 5 FROM r) CYCLE n SET seen USING path
             SELECT id FROM t JOIN r ON n = stars WHERE NOT seen AND @",
        ),
        (16, "SELECT id FROM (SELECT * FROM t WHERE id < 1_000_000) WHERE id <> 0x1F AND @"),
        (16, "SELECT JSON_OBJECT('id' VALUE id, 'b': body ABSENT ON NULL)::text FROM t WHERE body IS NOT JSON OBJECT AND @"),
        (17, "SELECT id, to_timestamp(id) AT LOCAL FROM t WHERE JSON_EXISTS(to_jsonb(id), '$ ? (@ > $x)' PASSING stars AS x) AND english(body) AND angry(body)"),
        (17, "SELECT id, n FROM t JOIN JSON_TABLE('[0, 1]', '$[*]' COLUMNS (n int PATH '$')) j ON n = stars WHERE @"),
        (18, "SELECT id, array_reverse(ARRAY[id, stars]) FROM t WHERE @"),
    ] {
        if version >= since * 10_000 {
            let sql = if sql.contains(calls) { sql.into() } else { sql.replace('@', calls) };
            db.trial(&sql).await.assert_rewritten();
            db.run(&Planner::default(), &sql).await;
        }
    }
}
