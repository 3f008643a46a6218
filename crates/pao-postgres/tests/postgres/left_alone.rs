//! What runs as written, and the reason that is given.

const TABLES: &str = "
    CREATE TABLE a AS SELECT i AS id, i % 5 AS k, CASE WHEN i % 2 = 0 THEN (i % 6)::text ELSE 'x' END AS s FROM generate_series(1, 2000) i;
    CREATE TABLE b AS SELECT i AS id, (i % 7)::int8 AS k FROM generate_series(1, 100) i;
    CREATE INDEX ON a (id);
    CALL define('f', 'int8', '$1 % 2 = 0');
    CALL define('g', 'int8', '$1 % 100 = 0');
    CALL define('is_number', 'text', '$1 ~ ''^[0-9]+$''');
    CALL define('is_whole', 'anyelement', '$1 IS NOT NULL');
    CALL define('is_big', 'text', '$1::int > 2', 20000);
    CALL define('moody', 'int', '$1 > 0', marks => 'VOLATILE');
    CALL define('moody_equal', 'int, int', '$1 = $2', 1, 'VOLATILE');
    CREATE OPERATOR ~~~ (LEFTARG = int, RIGHTARG = int, FUNCTION = moody_equal);
    CREATE FUNCTION code(int) RETURNS int LANGUAGE plpgsql IMMUTABLE COST 10000 AS 'BEGIN RETURN $1 % 500; END';
    CREATE INDEX ON a (code(id));
    CREATE FUNCTION inlined(int) RETURNS bool LANGUAGE sql IMMUTABLE COST 10000 AS 'SELECT $1 > 2';
    CALL define('near', 'int, int', 'abs($1 - $2) < 2');
    CREATE OPERATOR <~> (LEFTARG = int, RIGHTARG = int, FUNCTION = near);
    CREATE FUNCTION wrapped(int, int) RETURNS bool LANGUAGE sql STABLE AS 'SELECT near($1, $2)';
    CREATE VIEW by_id AS SELECT * FROM a ORDER BY id DESC;
    CREATE VIEW by_s AS SELECT id, k FROM (SELECT * FROM a ORDER BY s) sorted WHERE id > 5;
    CREATE DOMAIN amount AS numeric;
    CREATE TABLE prices AS SELECT k, k::numeric(9, 2) AS n, k::amount AS m FROM b;
    CREATE TABLE costs AS SELECT k::numeric AS n, k * 1.0 AS m FROM b;
    CREATE TABLE parent (id int PRIMARY KEY, k int, s text);
    CREATE TABLE heir () INHERITS (parent);
    INSERT INTO parent SELECT id, k, 'old' FROM b;
    INSERT INTO heir SELECT id, k, 'new' FROM b;
    CREATE VIEW filtered AS SELECT * FROM a WHERE g(id);
    CREATE VIEW numbers AS SELECT id, k, s, s::int AS n FROM a";

#[tokio::test]
async fn what_is_not_understood_makes_no_call_but_the_servers_own() {
    let db = database!(TABLES);
    for (sql, reason) in [
        ("SELECT id FROM a WHERE f(k) AND moody(k)", "moody is VOLATILE"),
        ("SELECT id FROM a WHERE f(k) AND random() < 2", "random is VOLATILE"),
        ("SELECT id FROM a WHERE f(k) AND k ~~~ 2", "an operator, cast or view in it is VOLATILE"),
        ("SELECT id FROM a TABLESAMPLE BERNOULLI (100) WHERE f(k)", "it uses TABLESAMPLE"),
        ("SELECT id FROM a WHERE f(k) LIMIT 5", "only some of its rows"),
        ("SELECT EXISTS (SELECT FROM a WHERE f(k))", "only some of its rows"),
        ("SELECT * FROM (SELECT * FROM a WHERE f(k)) s WHERE id = 4", "only some of its rows"),
        (
            "SELECT id FROM b WHERE EXISTS (SELECT FROM a WHERE a.id = b.id AND f(k))",
            "depends on the query around it",
        ),
        (
            "SELECT id FROM a WHERE f(k) AND id IN (SELECT id FROM b WHERE b.id = a.id AND g(id))",
            "a subquery in its conditions calls g",
        ),
        ("SELECT id FROM filtered WHERE f(k)", "reading filtered calls g"),
        ("SELECT id FROM a WHERE code(id) = 7", "answers them from an index"),
        ("SELECT id FROM a WHERE code(id) = 7 AND code(k) = 2", "without testing each row"),
        ("SELECT id FROM a WHERE inlined(k)", "inlines its functions"),
        ("SELECT a.id FROM a, b WHERE code(b.id::int) = a.k", "the key of a join"),
        ("SELECT * FROM a JOIN b USING (k) WHERE f(a.k)", "USING merges k"),
        ("SELECT id FROM a FULL JOIN b USING (id) WHERE f(a.k)", "USING merges id"),
        ("SELECT n FROM numbers JOIN b USING (id) WHERE is_number(s)", "numbers computes columns"),
        ("SELECT * FROM (SELECT id, k, k FROM a) s WHERE f(id)", "two columns of one name"),
        ("SELECT * FROM (SELECT * FROM a ORDER BY id DESC) s WHERE f(k)", "the order of the rows"),
        ("SELECT * FROM by_id WHERE f(k)", "the order of the rows"),
        ("SELECT array_agg(id) FROM by_s WHERE f(k)", "the order of the rows"),
        (
            "SELECT k, array_agg(id) FROM by_id WHERE f(k) GROUP BY k ORDER BY k",
            "the order of the rows",
        ),
        ("SELECT id, lag(id) OVER () FROM by_id WHERE f(k) ORDER BY 1", "the order of the rows"),
        (
            "WITH w AS (SELECT * FROM a ORDER BY s) SELECT * FROM w WHERE f(k)",
            "the order of the rows",
        ),
        (
            "WITH w AS MATERIALIZED (SELECT * FROM by_s) SELECT * FROM w WHERE f(k)",
            "the order of the rows",
        ),
        ("SELECT n FROM prices JOIN costs USING (n) WHERE f(k)", "USING merges n"),
        ("SELECT m FROM prices JOIN costs USING (m) WHERE f(k)", "USING merges m"),
        (
            "SELECT id, length(s), count(*) FROM parent WHERE f(k) GROUP BY id",
            "in the GROUP BY clause",
        ),
        (
            "SELECT k AS b, count(*) FROM b WHERE f(k) GROUP BY b",
            "both a table and a result column",
        ),
        ("SELECT id FROM a WHERE id <~> 4 AND f(k)", "reading a calls <~>"),
        ("SELECT E'a'\n'b\\' FROM a WHERE g(id) --' FROM a WHERE f(k)", "in several pieces"),
        (
            "SELECT * FROM b, LATERAL generate_series(1, b.k) n WHERE f(n)",
            "depends on another item",
        ),
        ("SELECT a.id FROM a LEFT JOIN b USING (k) WHERE is_whole(a)", "may take fewer calls"),
        ("SELECT ctid FROM a WHERE f(k)", "system column"),
        ("SELECT ROW(a.*) FROM a WHERE f(k)", "not an ordinary column"),
        ("SELECT f(k) FROM a", "A call of f is left"),
        ("SELECT a.id FROM a LEFT JOIN b ON a.id = b.id AND f(b.k)", "A condition that calls f"),
        (
            "WITH RECURSIVE r AS (SELECT 2 AS n UNION ALL SELECT n + 1 FROM r WHERE f(n)) SELECT n FROM r",
            "recursive WITH",
        ),
        (r#"SELECT id FROM a WHERE f(U&"\006B")"#, "Unicode escapes"),
        ("SELECT 1", "nothing to plan"),
    ] {
        let trial = db.trial(sql).await;
        trial.assert_note(reason);
        assert_eq!(trial.planned.sql(), sql);

        db.plan(sql).await.unwrap();
        let calls = crate::clients::counted_calls(&db.admin).await.unwrap();
        assert_eq!(calls.values().sum::<i64>(), 0, "{sql}");
    }
}

#[tokio::test]
async fn a_query_without_a_plan_is_not_certified() {
    let db = database!(TABLES);
    for sql in [
        "SELECT id FROM a WHERE f(k) AND moody(k)",
        "SELECT * FROM filtered",
        "SELECT * FROM (SELECT f(k) AS keep FROM a) s WHERE keep",
        "SELECT a.id FROM a LEFT JOIN b ON a.id = b.id AND f(b.k)",
        "SELECT a.id FROM a LEFT JOIN b ON a.id = code(b.id)",
        "SELECT k FROM a GROUP BY k HAVING f(count(*))",
        "SELECT id FROM a WHERE id <~> 4",
        "SELECT g(id) FROM a WHERE f(k)",
        "SELECT id FROM a WHERE g(id) OR wrapped(id, k)",
    ] {
        assert!(!db.plan(sql).await.unwrap().certified(), "{sql}");
    }
    assert!(db.plan("SELECT id FROM a WHERE f(k)").await.unwrap().certified());
}

#[tokio::test]
async fn a_computed_column_is_never_computed_before_its_guard() {
    let db = database!(TABLES);
    let trial = db.trial("SELECT n FROM numbers WHERE is_number(s) AND g(id)").await;
    assert!(
        trial.planned.sql().ends_with("FROM numbers\nWHERE CASE WHEN g(id) THEN is_number(s) END")
    );
}

#[tokio::test]
async fn a_function_that_raises_on_a_sample_keeps_its_guard() {
    let db = database!(&format!("{TABLES}; UPDATE a SET s = s || id"));
    let trial = db.trial("SELECT id FROM a WHERE is_number(s) AND is_big(s)").await;
    trial.assert_note("is_big(s) failed on a sampled row");
    assert!(!trial.planned.is_rewritten());
}

#[tokio::test]
async fn a_rewrite_that_raises_gives_way_to_the_query_as_written() {
    let db = database!(&format!(
        "{TABLES}; UPDATE a SET s = CASE WHEN id % 100 = 0 THEN '9' ELSE '1' END"
    ));
    db.admin.batch_execute("UPDATE a SET s = ' 1' WHERE id % 10 = 1").await.unwrap();
    let sql = "SELECT id FROM a WHERE is_number(id || s) AND is_big(s)";
    let planned = db.plan(sql).await.unwrap();
    db.admin.batch_execute("UPDATE a SET s = 'x' WHERE id = 1999").await.unwrap();
    let (rows, fell_back) = crate::database::run(&planned, &mut db.connect().await).await.unwrap();
    assert!(fell_back, "{}", planned.sql());
    assert_eq!(rows, db.rows(sql).await);
}

#[tokio::test]
async fn backslashes_that_the_server_reads_otherwise_stop_a_rewrite() {
    let db = database!(TABLES);
    let url = format!("{} options='-c standard_conforming_strings=off'", db.url);
    let mut connection = pao_postgres::Connection::connect(&url).await.unwrap();
    let sql = r"SELECT id FROM a WHERE f(k) AND s <> '\' AND s <> \''";
    let planned = pao_postgres::Planner::default().plan(&mut connection, sql).await.unwrap();
    assert_eq!(planned.sql(), sql);
    assert!(planned.notes()[0].contains("standard_conforming_strings"));
}

#[tokio::test]
async fn a_query_past_the_limits_runs_as_written() {
    let db = database!(TABLES);
    let many: Vec<_> = (0..40).map(|n| format!("f(id + {})", 2 * n)).collect();
    db.trial(&format!("SELECT id FROM b WHERE {}", many.join(" AND ")))
        .await
        .assert_note("past the limit");
    db.trial(&format!("SELECT id FROM b WHERE {}f(k){}", "(".repeat(300), ")".repeat(300)))
        .await
        .assert_note("more than 200 deep");
}
