//! The server's own functions, run by demand.

use pao_postgres::{Connection, Planner};

use crate::database::execute;
use crate::shapes::{SHOP, SPELLINGS};

#[tokio::test]
async fn each_spelling_makes_the_same_few_calls_and_counts_them() {
    let db = database!(SHOP);
    let others = [
        (
            "SELECT id FROM t WHERE english(body) AND angry(body) ORDER BY created DESC, id LIMIT 10",
            400,
        ),
        ("SELECT id FROM t WHERE angry(body) ORDER BY length(body) - id LIMIT 10", 400),
        ("SELECT id FROM s WHERE c = 0 AND id IN (SELECT shop FROM t WHERE angry(body))", 700),
        ("SELECT id FROM t WHERE id <= 1000 AND (angry(body) OR english(body))", 1130),
        ("SELECT stars, avg(score(shop::text)) FROM t GROUP BY stars", 200),
    ];
    for (sql, most) in SPELLINGS.map(|sql| (sql, 1110)).into_iter().chain(others) {
        let trial = db.run(&Planner::default(), sql).await;
        let calls =
            trial.planned.calls().unwrap_or_else(|| panic!("{sql}\n{:#?}", trial.planned.notes()));
        assert!(trial.total() <= most && calls.certified(), "{sql}\n{:?}\n{calls:#?}", trial.calls);
        assert_eq!(trial.planned.server_calls(), Some(trial.total() as u64), "{sql}");
    }
}

#[tokio::test]
async fn arguments_come_back_as_they_were() {
    let db = database!(
        "CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
         CREATE TYPE pair AS (a int, b text); CREATE DOMAIN positive AS int CHECK (VALUE > 0);
         CREATE FUNCTION shown(anyelement) RETURNS text LANGUAGE plpgsql STABLE COST 10000
             AS 'BEGIN RETURN format(''%L %s %s'', $1, pg_typeof($1), $1::text = upper($1::text)); END'"
    );
    for (kind, values) in [
        ("numeric", "(1.0), (1.00), ('NaN')"),
        ("float8", "('0'), ('-0'), (0.1), ('1e-320')"),
        ("interval", "('1 day'), ('24:00:00')"),
        ("text COLLATE caseless", r#"('a'), ('A'), (''), ('",\ (é)'), ('NULL')"#),
        ("char(3)", "('a'), ('abc')"),
        ("bit(3)", "('101')"),
        ("bytea", r"('\x00ff')"),
        ("timestamptz", "('infinity'), ('2020-01-01 12:00:00.123456+05')"),
        ("text[]", r#"('{a,NULL,"b,c"}'), ('[2:2]={x}')"#),
        ("json", "('[1]'), ('[ 1]'), ('null')"),
        ("pair", "('(1,a b)'), ('(,)')"),
        ("positive", "(1)"),
    ] {
        let setup = format!(
            "DROP TABLE IF EXISTS t; CREATE TABLE t (x {kind}); INSERT INTO t VALUES {values}, (NULL); ANALYZE t"
        );
        db.admin.batch_execute(&setup).await.unwrap();
        let trial = db.run(&Planner::default(), "SELECT shown(x) FROM t").await;
        assert!(trial.planned.calls().is_some(), "{kind}: {:#?}", trial.planned.notes());
    }
}

#[tokio::test]
async fn what_the_server_does_better_is_left_to_it() {
    let db = database!(&format!(
        "{SHOP}; CREATE FUNCTION code(int) RETURNS int LANGUAGE plpgsql IMMUTABLE COST 10000 AS 'BEGIN RETURN $1 % 500; END';
         CREATE INDEX ON t (code(id)); CREATE INDEX ON t (id);
         CALL define('moody', 'int', '$1 > 0', marks => 'VOLATILE')"
    ));
    for sql in [
        "SELECT id FROM t WHERE code(id) = 7",
        "SELECT id FROM t WHERE moody(stars) AND angry(body)",
        "SELECT * FROM (SELECT id, score(body) FROM t) x WHERE id = 4",
        "SELECT id FROM t WHERE id < 9 OR EXISTS (SELECT FROM s WHERE s.id = t.shop AND english(c::text))",
    ] {
        let trial = db.run(&Planner::default(), sql).await;
        assert!(trial.total() <= db.calls_of(sql).await, "{sql}");
    }
}

#[tokio::test]
async fn long_arguments_stay_on_the_server() {
    let db = database!(
        "CREATE TABLE t AS SELECT g id, (SELECT string_agg(md5(g || ' ' || i), ' ') FROM generate_series(1, 300) i) body
             FROM generate_series(1, 600) g;
         CALL define('f', 'anyelement', 'hashtext($1::text) > 0')"
    );
    for (argument, is_by_demand) in [("body", false), ("left(body, 20)", true), ("id", true)] {
        let sql = format!("SELECT id FROM t WHERE f({argument})");
        let trial = db.run(&Planner::default(), &sql).await;
        assert_eq!((trial.planned.calls().is_some(), trial.total()), (is_by_demand, 600), "{sql}");
    }
}

#[tokio::test]
async fn a_long_search_with_slow_calls_is_not_started_again() {
    let db = database!(
        "CREATE TABLE t AS SELECT g id, g / 1000 k FROM generate_series(1, 70000) g; CREATE INDEX ON t (id);
         CREATE FUNCTION f(int) RETURNS bool LANGUAGE plpgsql STABLE COST 10000
             AS 'BEGIN PERFORM pg_sleep(0.04) WHERE $1 < 17; RETURN $1 = 20; END'"
    );
    let sql = "SELECT id FROM t WHERE f(k) ORDER BY id LIMIT 1";
    let (planned, rows) = execute(&Planner::default(), &mut db.connect().await, sql).await.unwrap();
    assert_eq!((planned.server_calls(), &rows[1]), (Some(21), &vec![Some("20000".into())]));
}

#[tokio::test]
async fn a_function_never_sees_a_row_that_a_policy_hides() {
    let db = database!(
        "CREATE TABLE t AS SELECT id, id % 10 AS k FROM generate_series(1, 2000) id;
         CREATE ROLE tenant LOGIN; GRANT SELECT ON t TO tenant;
         ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY own ON t USING (k <> 3);
         CALL define('blind', 'int', '1 / ($1 % 10 - 3) > -2'); CALL define('rare', 'int', '1 / ($1 % 10 - 3) = 1')"
    );
    let mut connection = Connection::connect(&format!("{} user=tenant", db.url)).await.unwrap();
    let sql = "SELECT count(*) FROM t WHERE blind(id) AND rare(id)";
    let (planned, rows) = execute(&Planner::default(), &mut connection, sql).await.unwrap();
    assert!(planned.calls().is_some() && rows[1] == [Some("200".into())]);
}
