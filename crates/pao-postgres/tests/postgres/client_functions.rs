//! Functions of the client on the server's tables.

use pao_postgres::{Connection, Error, Planned};

use crate::database::{Database, execute};
use crate::local::{Local, ON_SERVER};

const TABLES: &str = "
    CREATE TABLE t AS SELECT id, id % 100 AS u, id % 10 AS v, 'doc ' || id AS txt FROM generate_series(0, 1999) id;
    CREATE TABLE s AS SELECT generate_series(0, 1900, 100) AS id;
    CREATE TABLE us AS SELECT u, (u < 2)::int AS vip FROM generate_series(0, 99) u;
    CREATE TABLE nz AS SELECT generate_series(1, 9) AS v;
    CREATE TABLE raw AS SELECT id, CASE WHEN id = 290 THEN 'abc' ELSE id::text END AS s FROM generate_series(1, 300) id";

const E: &str = "WITH e AS (SELECT id, u, number(txt) AS n FROM t)";

async fn database() -> Option<Database> {
    Database::new(&format!("{TABLES}; {ON_SERVER}")).await
}

/// Checks the rows, and that the server makes none of the calls.
async fn calls(db: &Database, sql: &str) -> (Planned, usize) {
    let local = Local::new();
    let trial = db.run(&local.planner(), sql).await;
    assert_eq!(trial.total(), 0, "{sql}");
    (trial.planned, local.calls().len())
}

async fn failure(db: &Database, sql: &str) -> (Error, usize) {
    let local = Local::new();
    let result = execute(&local.planner(), &mut db.connect().await, sql).await;
    (result.map(drop).expect_err(sql), local.calls().len())
}

#[tokio::test]
async fn only_the_calls_in_demand_are_made_and_their_bill_is_certified() {
    let Some(db) = database().await else { return };
    for (sql, needed) in [
        ("SELECT count(*) FROM t WHERE common(txt) AND rare(txt)", 2020),
        ("SELECT count(*) FROM t WHERE rare(txt) OR common(txt)", 2020),
        ("SELECT count(*) FROM t JOIN s ON t.id = s.id AND even(txt)", 20),
        ("SELECT count(*) FROM s WHERE id IN (SELECT id FROM t WHERE even(txt))", 20),
        (
            "SELECT count(*) FROM us WHERE EXISTS (SELECT FROM t WHERE t.u = us.u AND common(txt))",
            119,
        ),
        ("SELECT u FROM us WHERE NOT EXISTS (SELECT FROM t WHERE t.u = us.u AND common(txt))", 119),
        ("SELECT id, number(txt) FROM t ORDER BY id DESC LIMIT 5", 5),
        ("SELECT id, number(txt) FROM t WHERE rare(txt) ORDER BY id LIMIT 15", 1417),
        ("SELECT DISTINCT u FROM t WHERE common(txt)", 119),
        ("SELECT u FROM t WHERE common(txt) GROUP BY u", 119),
        ("SELECT max(id) FROM t WHERE rare(txt)", 99),
        ("SELECT id FROM t WHERE v = 0 AND number(txt) BETWEEN u AND 500", 200),
        ("SELECT CASE WHEN id < 30 THEN number(txt) END FROM t", 30),
        ("SELECT sum(number(txt)) FILTER (WHERE u = 3) FROM t", 20),
        (
            "SELECT count(*) FROM t JOIN s ON t.id = s.id JOIN us ON us.u = 0 AND number(txt) > us.u",
            20,
        ),
        ("SELECT score(v), count(*) FROM t GROUP BY score(t.v) ORDER BY score(v)", 10),
        ("SELECT v, score(count(*) + v) FROM t GROUP BY v", 10),
        ("SELECT score(number(txt) % 7) FROM t WHERE id < 50", 57),
    ] {
        let (planned, made) = calls(&db, sql).await;
        assert!((needed..=needed + needed / 10).contains(&made), "{sql}: {made}");
        assert!(planned.certified(), "{sql}\n{planned:#?}");
    }
}

#[tokio::test]
async fn subqueries_and_joins_get_only_the_rows_that_reach_them() {
    let Some(db) = database().await else { return };
    for (sql, needed) in [
        (
            "SELECT u, (SELECT count(*) FROM t WHERE t.u = us.u AND even(txt)) FROM us WHERE vip = 1",
            40,
        ),
        ("SELECT * FROM us, LATERAL (SELECT number(txt) FROM t WHERE t.u = us.u AND id < 3) x", 3),
        ("SELECT s.id, t.id FROM s LEFT JOIN t ON t.id = s.id + 1 AND rare(txt)", 20),
        ("SELECT us.u, id FROM us LEFT JOIN t ON t.u = us.u AND even(txt) WHERE vip = 1", 40),
        (
            "SELECT * FROM us, LATERAL (SELECT id FROM t WHERE t.u = us.u AND even(txt)) x WHERE vip = 1 AND id > 0",
            40,
        ),
        (
            "SELECT * FROM s LEFT JOIN t ON t.id = s.id AND even(txt) RIGHT JOIN us ON us.u = t.u WHERE s.id IS NULL",
            20,
        ),
        ("SELECT score(v), count(*) FROM t GROUP BY ROLLUP (1)", 10),
        ("SELECT score(v) AS n, u FROM t GROUP BY GROUPING SETS ((n, u), (u), ())", 10),
        ("SELECT count(*) FROM t JOIN nz ON t.v = nz.v JOIN s ON inverse(t.v) = s.id", 9),
        (
            "SELECT id FROM t WHERE u = 1 AND rare(txt) UNION SELECT number(txt) FROM t WHERE id < 4",
            24,
        ),
        ("SELECT id, rank() OVER (ORDER BY -number(txt)) FROM t WHERE u = 2 AND even(txt)", 40),
        (&format!("{E} SELECT id, n FROM e ORDER BY id LIMIT 5"), 5),
        (&format!("{E} SELECT s.id, n FROM s LEFT JOIN e ON s.id = e.id"), 20),
        (&format!("{E} SELECT * FROM e WHERE u = 3 AND n > 1000"), 20),
    ] {
        assert_eq!(calls(&db, sql).await.1, needed, "{sql}");
    }
}

#[tokio::test]
async fn calls_that_a_claim_would_leave_out_end_the_claim() {
    let Some(db) = database().await else { return };
    db.admin.batch_execute("CALL define('theirs', 'int', '$1 > 0', 100)").await.unwrap();
    for sql in [
        "SELECT u, bool_or(even(txt)) FROM t GROUP BY u",
        "SELECT DISTINCT ON (u) id FROM t WHERE even(txt) ORDER BY u, id",
        "SELECT number(txt) FROM t ORDER BY id LIMIT 3 OFFSET 100",
        "SELECT id FROM s WHERE id = 0 OR EXISTS (SELECT FROM t WHERE t.id = s.id AND even(txt))",
        "SELECT id FROM t WHERE theirs(u) AND rare(txt)",
    ] {
        let planned = db.run(&Local::new().planner(), sql).await.planned;
        assert_eq!(
            (planned.calls().unwrap().proven_ratio(), planned.certified()),
            (None, false),
            "{sql}"
        );
    }
}

#[tokio::test]
async fn the_servers_expensive_functions_are_ordered_with_the_clients() {
    let Some(db) = database().await else { return };
    db.admin.batch_execute("CALL define('theirs', 'int', '$1 = 1')").await.unwrap();
    let local = Local::new();
    let trial = db.run(&local.planner(), "SELECT id FROM t WHERE common(txt) AND theirs(u)").await;
    assert_eq!((trial.total(), trial.planned.server_calls()), (100, Some(100)));
    assert!(local.calls().len() < 30 && trial.planned.certified());
}

#[tokio::test]
async fn columns_have_the_names_that_the_server_gives_them() {
    let Some(db) = database().await else { return };
    let sql = "SELECT score(v)::text COLLATE \"C\", (score(v))::numeric(5, 2)::character varying, \
        CAST(score(v) AS double precision), CASE WHEN u > 0 THEN 0 ELSE score(v) END, \
        CASE WHEN u > 0 THEN score(v) END, score(v)::int IS NULL, (score(v)) + 1, \
        (score(v), 1), (SELECT score(v)), score(v) NOT IN (1) FROM t WHERE id < 3";
    calls(&db, sql).await;
}

#[tokio::test]
async fn an_open_answer_is_not_null() {
    let Some(db) = database().await else { return };
    for sql in [
        "SELECT id FROM t WHERE unsure(id) IS NULL ORDER BY id DESC LIMIT 3",
        "SELECT id FROM t WHERE coalesce(unsure(id), true) AND NOT half(id) ORDER BY id LIMIT 3",
        "SELECT id, unsure(id) FROM t WHERE NOT (unsure(u) AND unsure(nullif(v, 1)))",
    ] {
        calls(&db, sql).await;
    }
}

#[tokio::test]
async fn guards_hold_and_a_needless_failure_fails_nothing() {
    let Some(db) = database().await else { return };
    for sql in [
        "SELECT CASE WHEN v <> 0 THEN inverse(v) + score(10 / v) END FROM t",
        "SELECT id FROM raw WHERE CASE WHEN is_number(s) THEN half(s::int) END",
        "SELECT id FROM raw WHERE is_number(s) AND half(s::int)",
        "SELECT score(s::int) FROM raw WHERE is_number(s)",
    ] {
        calls(&db, sql).await;
    }
    let sql = "SELECT count(*) FROM t WHERE inverse(v) > 20 AND even('doc ' || v + 1)";
    let (_, rows) = execute(&Local::new().planner(), &mut db.connect().await, sql).await.unwrap();
    assert_eq!(rows[1], [Some("400".into())]);
    let (error, _) = failure(&db, "SELECT inverse(v) FROM t").await;
    assert!(
        matches!(&error, Error::Call(cause) if cause.to_string().contains("no inverse")),
        "{error:?}"
    );
}

#[tokio::test]
async fn rows_that_are_picked_or_drawn_are_the_same_in_both_readings() {
    let Some(db) = database().await else { return };
    db.admin
        .batch_execute(
            "CREATE INDEX ON t (v, txt); CREATE VIEW head AS SELECT * FROM t LIMIT 40; ANALYZE t",
        )
        .await
        .unwrap();
    for sql in [
        "SELECT id, number(txt) FROM (SELECT * FROM t LIMIT 40) x",
        "SELECT id, number(txt) FROM (SELECT * FROM t ORDER BY random() LIMIT 40) x WHERE number(txt) >= 0",
        "WITH x AS (SELECT * FROM t WHERE random() < 0.3 LIMIT 40) SELECT id, number(txt) FROM x",
        "SELECT id, number(txt) FROM t ORDER BY random() LIMIT 40",
        "SELECT head.id, number(txt) FROM head WHERE number(txt) >= 0",
        "SELECT id, number(txt) FROM t TABLESAMPLE BERNOULLI (30) WHERE number(txt) >= 0 LIMIT 40",
    ] {
        let local = Local::new();
        let (_, rows) = execute(&local.planner(), &mut db.connect().await, sql).await.unwrap();
        assert!(rows[1..].iter().all(|row| row[0] == row[1]), "{sql}");
        assert_eq!((rows.len(), local.calls().len()), (41, 40), "{sql}");
    }
}

#[tokio::test]
async fn what_cannot_run_is_refused_before_any_call() {
    let Some(db) = database().await else { return };
    for (sql, reason) in [
        ("SELECT id FROM t WHERE random() < 0.1 AND even(txt)", "draw them in a subquery"),
        (
            "SELECT n FROM t, generate_series(1, score(id)) n WHERE even(txt)",
            "score is called outside",
        ),
        (
            "WITH RECURSIVE r AS (SELECT 1::int8 AS n UNION SELECT score(n) FROM r) SELECT score(n) FROM r",
            "recursive WITH",
        ),
        (
            "SELECT id FROM t WHERE half(statement_timestamp() + id * interval '1 s')",
            "statement_timestamp is",
        ),
        ("SELECT even('doc 1')", "even takes no constants"),
        ("DELETE FROM t WHERE even(txt)", "only queries that read"),
    ] {
        let (error, made) = failure(&db, sql).await;
        assert!(
            error.is_bad_input() && error.to_string().contains(reason) && made == 0,
            "{sql}: {error:?}"
        );
    }
}

#[tokio::test]
async fn a_reader_sees_only_the_rows_of_its_policy() {
    let Some(db) = database().await else { return };
    let setup = "CREATE ROLE guest LOGIN; GRANT SELECT (id, txt) ON t TO guest;
        ALTER ROLE guest SET default_transaction_read_only = on;
        ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON t USING (id < 10)";
    db.admin.batch_execute(setup).await.unwrap();
    let mut connection = Connection::connect(&format!("{} user=guest", db.url)).await.unwrap();
    let local = Local::new();
    let (_, rows) = execute(&local.planner(), &mut connection, "SELECT id FROM t WHERE even(txt)")
        .await
        .unwrap();
    assert_eq!((rows.len(), local.calls().len()), (6, 10));
    let denied = execute(&local.planner(), &mut connection, "SELECT id FROM t WHERE half(u)").await;
    assert!(matches!(denied, Err(Error::Permission(_))));
}

#[tokio::test]
async fn a_plan_samples_and_forecasts() {
    let Some(db) = database().await else { return };
    let (local, sql) = (Local::new(), "SELECT id FROM t WHERE common(txt) AND rare(txt)");
    let planned = local.planner().plan(&mut db.connect().await, sql).await.unwrap();
    let first = &planned.calls().unwrap().sites()[0];
    assert_eq!(
        (first.label(), first.calls() as f64 + first.expected().unwrap()[1]),
        ("rare(txt)", 2000.0)
    );
    assert!(planned.certified() && local.calls().len() < 600);

    // This search finds nothing, and so goes past the rows that a forecast looks at.
    let sql = "SELECT id FROM t WHERE number(txt) < 0 ORDER BY id LIMIT 1";
    let planned = Local::new().planner().plan(&mut db.connect().await, sql).await.unwrap();
    let site = &planned.calls().unwrap().sites()[0];
    assert_eq!(site.calls() as f64 + site.expected().unwrap()[2], 2000.0);
}

#[tokio::test]
async fn a_value_that_the_session_rounds_is_not_compared_with_an_answer() {
    let Some(db) = database().await else { return };
    db.admin
        .batch_execute("CREATE TABLE x AS SELECT 'doc 1' txt, 1 + 3e-16::float8 x")
        .await
        .unwrap();
    let sql = "SELECT txt FROM x WHERE number(txt) < x";
    calls(&db, sql).await;
    let url = format!("{} options='-c extra_float_digits=0'", db.url);
    let mut connection = Connection::connect(&url).await.unwrap();
    let error = execute(&Local::new().planner(), &mut connection, sql).await.unwrap_err();
    assert!(error.to_string().contains("extra_float_digits"), "{error}");
}
