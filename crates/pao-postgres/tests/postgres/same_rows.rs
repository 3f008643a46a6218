//! Rewrites of queries that a careless one would get wrong. Each must be rewritten, and give the
//! header and rows of plain PostgreSQL.

use crate::database::Database;

const TABLES: &str = r#"
    CREATE TABLE a (id int PRIMARY KEY, k int, s text);
    INSERT INTO a SELECT i, nullif(i % 5, 0), (ARRAY['x', NULL, 'it''s', E'a\\b', '$$'])[i % 5 + 1] FROM generate_series(1, 300) i;
    CREATE TABLE b AS SELECT i AS id, nullif(i % 7, 0) AS k, 'b' || i % 3 AS t FROM generate_series(200, 400) i;
    CALL define('f', 'anyelement', 'coalesce(length($1::text) + ascii($1::text), 0) % 3 <> 1');
    CALL define('g', 'anyelement, text', '$1::text IS DISTINCT FROM $2')"#;

async fn check(db: &Database, queries: &[&str]) {
    for sql in queries {
        db.trial(sql).await.assert_rewritten();
    }
}

#[tokio::test]
async fn values_that_are_equal_but_not_the_same_get_their_own_answers() {
    let db = database!(
        "CREATE EXTENSION citext;
         CREATE COLLATION caseless (provider = icu, locale = 'und-u-ks-level2', deterministic = false);
         CALL define('looks', 'anyelement, text', 'format(''%L'', $1) COLLATE \"C\" = $2 COLLATE \"C\"')"
    );
    for (kind, one, other) in [
        ("numeric", "'1.0'", "'1.00'"),
        ("float8", "'0'", "'-0'"),
        ("interval", "'1 day'", "'24:00:00'"),
        ("text COLLATE caseless", "'A'", "'a'"),
        ("citext", "'A'", "'a'"),
        ("bpchar", "'a'", "'a '"),
        ("jsonb", "'[1.0]'", "'[1.00]'"),
        ("numeric[]", "'{1.0}'", "'{1.00}'"),
        ("timetz", "'12:00:00+01'", "'11:00:00+00'"),
        ("json", "'[1]'", "'[ 1]'"),
        ("point", "'(1,2)'", "'(2,1)'"),
        ("text", "NULL", "''"),
        ("int", "NULL", "0"),
        ("numeric", "NULL", "0"),
    ] {
        let setup = format!(
            "DROP TABLE IF EXISTS t; CREATE TABLE t (id serial, x {kind});
             DO $$ BEGIN FOR i IN 1..50 LOOP INSERT INTO t (x) VALUES ({one}), ({other}); END LOOP; END $$; ANALYZE t"
        );
        db.admin.batch_execute(&setup).await.unwrap();
        let sql = format!("SELECT * FROM t WHERE looks(x, $${one}$$)");
        let trial = db.trial(&sql).await;
        assert_eq!((trial.total(), db.rows(&sql).await.len()), (2, 51), "{kind}");
    }
}

#[tokio::test]
async fn a_rewrite_stays_right_when_the_data_change() {
    let db = database!(&format!("{TABLES}; UPDATE a SET k = 1 WHERE k IS NULL"));
    let sql = "SELECT * FROM a JOIN b USING (id) WHERE f(a.k) AND f(t)";
    let trial = db.trial(sql).await;
    trial.assert_rewritten();
    let before = db.sorted_rows(sql).await;
    let change = "UPDATE a SET k = nullif(id % 11, 3); INSERT INTO b SELECT id, k, s FROM a; DELETE FROM a WHERE id % 4 = 0";
    db.admin.batch_execute(change).await.unwrap();
    assert_ne!(db.sorted_rows(sql).await, before);
    assert_eq!(db.sorted_rows(trial.planned.sql()).await, db.sorted_rows(sql).await);
}

#[tokio::test]
async fn stars_using_and_repeated_names_keep_their_columns() {
    let db = database!(TABLES);
    check(
        &db,
        &[
            "SELECT*FROM a,b WHERE a.id=b.id AND f(a.k)",
            "SELECT b.*, 1, a.*, a.k, b.k FROM a JOIN b ON a.id = b.id WHERE f(t)",
            "SELECT * FROM a JOIN b USING (k, id) WHERE f(k) AND f(s)",
            "SELECT * FROM b NATURAL JOIN a WHERE f(k)",
            "SELECT id, b.id, * FROM a LEFT JOIN b USING (id) WHERE f(s) AND id > 3",
            "SELECT k, count(*) FROM a JOIN (b JOIN a c USING (k)) USING (k) WHERE f(k) AND c.id < 9 GROUP BY k HAVING k < count(*)",
            "SELECT a.id FROM a JOIN b ON t = 'b1' AND a.id = b.id, (SELECT 'b2' AS t) c WHERE f(s)",
            "SELECT (a.k), a.s::varchar(3), (SELECT b.k), CASE WHEN false THEN 1 ELSE b.id END FROM a, b WHERE a.id = b.id AND f(a.k)",
            "SELECT FROM a, b WHERE a.id = b.id AND f(a.k)",
            "SELECT a, b, row_to_json(b) FROM a LEFT JOIN b ON a.id = b.id WHERE f(a.k) AND f(b::text)",
            "SELECT a, b FROM a JOIN b ON a.id = b.id WHERE f(a.k) AND f(b)",
            "SELECT x, y FROM a AS r (x, y), generate_series(1, 3) n WHERE f(y) AND y = n",
        ],
    )
    .await;
}

#[tokio::test]
async fn the_later_clauses_mean_what_they_meant() {
    let db = database!(TABLES);
    for sql in [
        "SELECT -a.id AS k, a.id FROM a JOIN b USING (k) WHERE f(s) ORDER BY k, b.id LIMIT 40 OFFSET 3",
        "SELECT a.id, b.id FROM a JOIN b USING (k) WHERE f(s) ORDER BY k, 1, 2",
        "SELECT DISTINCT ON (t) t, a.id FROM a, b WHERE a.k = b.k AND f(s) ORDER BY t, a.id DESC",
        "SELECT a.id, s, count(*) FROM a, b WHERE a.k = b.k AND f(t) GROUP BY a.id ORDER BY 1",
        "SELECT s, t, count(*) FROM a, b WHERE a.k = b.k AND f(t) GROUP BY ROLLUP (s, t) ORDER BY 1, 2, 3",
        "SELECT id, rank() OVER w FROM a WHERE f(k) WINDOW w AS (PARTITION BY s ORDER BY id) ORDER BY id",
        "SELECT id FROM a WHERE f(k) UNION SELECT k FROM b WHERE f(t) ORDER BY id",
    ] {
        let trial = db.trial(sql).await;
        trial.assert_rewritten();
        assert_eq!(db.rows(trial.planned.sql()).await, db.rows(sql).await);
    }
}

#[tokio::test]
async fn literals_comments_and_precedence_survive() {
    let db = database!(TABLES);
    for condition in [
        "g(s, 'it''s') AND s <> 'a''''b'",
        r"g(s, E'a\\b') AND s <> 'a\' AND s <> E'\' AND '",
        "g(s, $x$$$$x$) AND s <> $$ AND\n  $$",
        r"g(s, U&'\0078') AND B'01' <> X'F'",
        "f(k) -- AND false\n AND /* /* AND */ false */ id - -1 > 2.5e0",
        "id > 9 AND f(k) AND k IS DISTINCT FROM 2 AND id BETWEEN 1 AND 200",
        "k = 2 AND s IS DISTINCT FROM 'x' OR f(k)",
        "NOT f(k) IS NULL AND DATE '2020-01-01' + id < TIMESTAMP '2020-06-01' - INTERVAL '1' DAY",
        "g(k, 'é😀') AND id = ANY (ARRAY[1, 2] || ARRAY(SELECT id FROM b))",
        "CASE WHEN k <> 2 THEN f(10 / (k - 2)) END",
        "k = 2 OR f(10 / (k - 2))",
        "k <> 2 AND f(10 / (k - 2))",
    ] {
        db.trial(&format!("/*+ hint */ SELECT * FROM a WHERE {condition} -- the end"))
            .await
            .assert_rewritten();
    }
}

#[tokio::test]
async fn odd_names_views_and_partitions_survive() {
    let db = database!(&format!(
        r#"{TABLES};
        CREATE SCHEMA "My ""Schema";
        CREATE TABLE "My ""Schema"."Select" AS SELECT id AS "order", k AS "K", s AS "b.t", k AS pao_keep, 1 AS pao_first,
            s AS a_name_that_is_just_as_long_as_the_server_allows_a_name_to_be_63 FROM a;
        CALL define('"My ""Schema"."F; --"', 'x int', 'x > 1');
        CREATE VIEW v AS SELECT a.id AS key, a.s, b.t FROM a JOIN b USING (k);
        CREATE TABLE p (id int, k int) PARTITION BY HASH (id);
        CREATE TABLE p0 PARTITION OF p FOR VALUES WITH (MODULUS 2, REMAINDER 0);
        CREATE TABLE p1 PARTITION OF p FOR VALUES WITH (MODULUS 2, REMAINDER 1);
        INSERT INTO p SELECT id, k FROM a"#
    ));
    check(
        &db,
        &[
            r#"SELECT * FROM "My ""Schema"."Select" JOIN B ON "order" = B.ID WHERE "My ""Schema"."F; --"(x => "K")"#,
            r#"SELECT "My ""Schema"."Select"."order", public.b.t FROM "My ""Schema"."Select", public.b
               WHERE "Select"."K" = public.b.k AND public.f(PAO_KEEP)"#,
            "SELECT pao_1.id FROM a pao_1, b pao_2 WHERE pao_1.k = pao_2.k AND f(pao_1.s) AND f(pao_2.t)",
            "SELECT * FROM v WHERE f(s) AND f(t)",
            "SELECT * FROM v JOIN p ON p.id = key WHERE f(k) AND f(t)",
            "SELECT * FROM p WHERE f(k)",
        ],
    )
    .await;
}

#[tokio::test]
async fn heirs_barriers_and_sets_survive() {
    let db = database!(&format!(
        "{TABLES}; CREATE TABLE heir (extra int) INHERITS (a); INSERT INTO heir SELECT *, 1 FROM a;
         CREATE VIEW sorted AS SELECT * FROM b ORDER BY t;
         CREATE VIEW grouped AS SELECT id, k, count(*) FROM a GROUP BY id, k;
         CREATE VIEW shown WITH (security_barrier) AS SELECT * FROM a WHERE k <> 2;
         CALL define('fails_on_two', 'int', '1 / ($1 - 2) >= 0');
         CREATE TABLE prices AS SELECT k, k::numeric(9, 2) AS n FROM b;
         CREATE TABLE costs AS SELECT DISTINCT k::numeric(9, 1) AS n FROM b"
    ));
    check(
        &db,
        &[
            "SELECT * FROM a WHERE f(k)",
            "SELECT * FROM ONLY a WHERE f(k)",
            "SELECT s, count(*) FROM a WHERE f(k) GROUP BY 1",
            "SELECT * FROM sorted WHERE f(k) ORDER BY id",
            "SELECT * FROM grouped WHERE f(k)",
            "SELECT * FROM shown JOIN b USING (id) WHERE fails_on_two(shown.k) AND f(t)",
            "SELECT id, generate_series(1, k) FROM a WHERE f(s)",
            "SELECT n FROM prices JOIN costs USING (n) WHERE f(k)",
            "WITH RECURSIVE r AS (SELECT 1 AS id UNION ALL SELECT id + 1 FROM r WHERE id < 90)
             SELECT * FROM r JOIN a USING (id) WHERE f(k)",
        ],
    )
    .await;
}

#[tokio::test]
async fn subqueries_see_the_columns_that_they_saw() {
    let db = database!(TABLES);
    check(
        &db,
        &[
            "SELECT (SELECT max(id) FROM b WHERE b.k = a.k AND t <> s) FROM a WHERE f(s)",
            "SELECT a.id FROM a, b WHERE a.id = b.id AND f(s) AND EXISTS (SELECT FROM b AS a WHERE a.id = b.id + 1 AND a.k = 2)",
            "SELECT id FROM a WHERE f(k) AND k NOT IN (SELECT k FROM b WHERE k > 2)",
            "SELECT id FROM a WHERE f(k) = (SELECT bool_or(b.k > length(s)) FROM b WHERE b.k < 4)",
            "WITH a AS (SELECT * FROM b) SELECT * FROM (WITH b AS (SELECT * FROM a WHERE k > 1) SELECT * FROM b WHERE f(t)) q",
        ],
    )
    .await;
}

#[tokio::test]
async fn a_class_of_equal_columns_can_be_joined_in_any_order() {
    let db = database!(&format!("{TABLES}; CREATE TABLE c AS SELECT 2::int8 AS k"));
    let trial =
        db.trial("SELECT count(*) FROM a, b, c WHERE a.k = b.k AND b.k = c.k AND f(a.id)").await;
    let predicates = trial.planned.blocks()[0].optimizer().query().predicates();
    assert_eq!(predicates.iter().filter(|predicate| predicate.class().is_some()).count(), 3);
    assert_eq!(trial.total(), 60);
}
