//! Plans, statements and rows.

use std::fs;
use std::io::Read;

use serde_json::{Value, json};

use crate::Ran;

const SETUP: &str = include_str!("../../../../docs/examples/postgres/setup.sql");
const QUERY: &str = include_str!("../../../../docs/examples/postgres/query.sql");

const TABLES: &str = "
    CREATE TABLE t AS SELECT id, id % 10 AS k FROM generate_series(1, 2000) id;
    CREATE FUNCTION f(int) RETURNS bool LANGUAGE plpgsql STABLE COST 10000 AS 'BEGIN RETURN $1 = 3; END';
    CREATE FUNCTION moody(int) RETURNS bool LANGUAGE plpgsql COST 10000 AS 'BEGIN RETURN $1 = 3; END';
    ANALYZE";

#[test]
fn the_example_gives_the_same_rows_as_written_through_psql_and_through_run() {
    let db = database!(SETUP);
    let rows = db.psql(QUERY);
    assert_eq!(rows.lines().count(), 10);

    let statement = db.pao(QUERY, "optimize --format sql").says("Certified").done();
    assert!(statement.contains("CASE WHEN is_angry(r.body) THEN is_english(r.body) END"));
    assert!(include_str!("../../../../docs/postgres.md").contains(&statement), "{statement}");
    assert_eq!(db.psql(&statement), rows);
    assert_eq!(db.pao(QUERY, "run --format csv").done(), format!("name,complaints\n{rows}"));

    db.psql("UPDATE reviews SET body = md5(body), shop = id % 7 + 1");
    assert_ne!(db.psql(QUERY), rows);
    assert_eq!(db.psql(&statement), db.psql(QUERY));
}

#[test]
fn optimize_speaks_text_json_and_html() {
    let db = database!(TABLES);
    let sql = "SELECT id FROM t WHERE f(k)";
    let text = db.pao(sql, "optimize --report page.html").done();
    assert!(text.contains("Certified") && text.contains("--format sql prints"), "{text}");
    assert!(fs::read_to_string(db.path("page.html")).unwrap().contains("f(k)"));

    let result: Value = db.pao(sql, "optimize --format json").done().parse().unwrap();
    assert_eq!(result["certified"], true);
    assert_eq!(
        result["postgres"]["blocks"],
        json!([{
            "rewritten": true,
            "exact_counts": true,
            "function_cost": 10.0 * 2500.0,
            "server_function_cost": 2000.0 * 2500.0,
        }])
    );
    assert_eq!(db.psql(result["postgres"]["sql"].as_str().unwrap()).lines().count(), 200);
}

#[test]
fn what_is_left_alone_still_prints_and_runs_with_its_reason() {
    let db = database!(TABLES);
    for (sql, reason) in [
        ("SELECT count(*) FROM t WHERE moody(k);\n", "moody is VOLATILE"),
        (r#"SELECT count(*) FROM t WHERE f(U&"\006B") -- the end;"#, "Unicode escapes"),
    ] {
        let printed = db.pao(sql, "optimize --format sql").says(reason);
        assert_eq!(printed.code, 3);
        assert_eq!(db.psql(&format!("{}SELECT 1;", printed.out)), "200\n1\n");
        assert_eq!(db.pao(sql, "run --format csv").says(reason).done(), "count\n200\n");
    }
}

#[test]
fn flags_name_more_functions_and_fewer() {
    let db = database!(TABLES);
    let statement = |function: &str, flags: &str| {
        let sql = format!("SELECT id FROM t WHERE {function}(k)");
        db.pao(&sql, &format!("optimize --format sql {flags}")).done()
    };
    assert!(statement("moody", "--opaque moody").contains("bool_or(moody(k))"));
    assert_eq!(statement("f", "--function-cost f=0"), "SELECT id FROM t WHERE f(k);\n");
}

#[test]
fn values_keep_their_types_and_all_their_digits() {
    let db = database!("");
    let sql = "SELECT true AS b, 9007199254740993 AS i, 0.1::float4 AS f, 1e30 + 0.10 AS n, \
               'infinity'::date AS d, E'\"é\\n' AS s, NULL::int AS none";
    let rows: Value = db.pao(sql, "run --format json").done().parse().unwrap();
    let n = "1000000000000000000000000000000.10";
    assert_eq!(
        rows,
        json!([{"b": true, "i": 9007199254740993_i64, "f": 0.1, "n": n, "d": "infinity", "s": "\"é\n", "none": null}])
    );
    db.pao("SELECT generate_series(1, 10000) AS n", "run -o n.csv").says("10,000 rows").done();
    assert_eq!(fs::read_to_string(db.path("n.csv")).unwrap().lines().last(), Some("10000"));
}

#[test]
fn a_url_and_the_variables_connect_too() {
    let db = database!("");
    let (sql, expected) = ("SELECT current_database() AS db", format!("db\n{}\n", db.name));
    let url = format!("postgresql://postgres@/{}?host={}", db.name, db.server.folder().display());
    let mut command = db.command(sql, &format!("run q.sql --format csv --postgres {url}"));
    assert_eq!(Ran::of(command.output()).done(), expected);

    let mut command = db.command(sql, "run q.sql --format csv --postgres ''");
    command.env("PGUSER", "postgres").env("PGDATABASE", &db.name);
    assert_eq!(Ran::of(command.output()).done(), expected);
}

#[test]
fn dates_and_times_mean_what_they_mean_to_psql() {
    let db = database!("");
    let mut command =
        db.connected("SELECT '01/02/2020 12:00Z'::timestamptz AS t", "run --format csv");
    command.env("PGTZ", "UTC-9").env("PGDATESTYLE", "ISO, DMY");
    assert_eq!(Ran::of(command.output()).done(), "t\n2020-02-01 21:00:00+09\n");
}

#[test]
fn rows_stream_and_a_closed_pipe_ends_the_query() {
    let db = database!("");
    let endless = "SELECT generate_series(1, 1e15::int8) AS n, repeat('x', 1000) AS filler";
    let mut child = db.connected(endless, "run --format csv").spawn().unwrap();
    let mut start = [0; 12];
    child.stdout.take().unwrap().read_exact(&mut start).unwrap();
    assert_eq!(&start, b"n,filler\n1,x");
    let ran = Ran::of(child.wait_with_output());
    assert_eq!((ran.code, ran.err.as_str()), (0, ""));
}

#[test]
fn a_summary_claims_only_the_calls_that_pao_made() {
    let db = database!(TABLES);
    let summary = |sql: &str| {
        let ran = db.pao(sql, "run --summary summary.json");
        (fs::read_to_string(db.path("summary.json")).unwrap().parse::<Value>().unwrap(), ran.err)
    };
    let (made, said) = summary("SELECT count(*) FROM t WHERE f(k)");
    assert_eq!(
        made,
        json!({"version": 1, "calls": 10, "failed_calls": 0, "proven_ratio": 1.0, "certified": true})
    );
    assert!(said.contains("Certified"), "{said}");
    for sql in [
        "SELECT count(*) FROM t WHERE moody(k)",
        "SELECT moody(k) FROM t WHERE f(k)",
        "SELECT 1 / (k - 3) FROM t WHERE f(k)",
    ] {
        let (left, said) = summary(sql);
        assert_eq!(
            [&left["proven_ratio"], &left["certified"], &left["uncounted_calls"]],
            [&json!(null), &json!(false), &json!(true)]
        );
        assert!(!said.contains("Certified"), "{said}");
    }
    let planned = db.pao("SELECT moody(k) FROM t WHERE f(k)", "optimize");
    assert!(planned.code == 3 && !planned.out.contains("Certified"), "{planned:?}");
}

#[test]
fn parameters_get_their_values_from_flags() {
    let db = database!(TABLES);
    let sql = "SELECT count(*), $2::text AS t FROM t WHERE id > $1 AND f(k)";
    assert!(db.pao(sql, "optimize --format sql").out.contains("id > $1"));
    assert_eq!(
        db.pao(sql, "run --format csv --param -5 --param \"it's\"").done(),
        "count,t\n200,it's\n"
    );
    assert_eq!(
        db.pao(sql, r"run --format csv --param 1000 --param '\N'").done(),
        "count,t\n100,\n"
    );
    db.pao(sql, "run").fails(2, "--param VALUE");
}
