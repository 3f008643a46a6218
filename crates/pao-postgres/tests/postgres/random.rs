//! Seeded random queries give the rows of plain PostgreSQL: rewritten, also after the data have
//! changed, and run by demand.
//!
//! `PAO_RANDOM_QUERIES=5000` tries more of them.

use pao_postgres::Planner;

use crate::database::execute;
use crate::generator::Generator;
use crate::local::{Local, ON_SERVER};

const TABLES: &str = "
    CREATE TABLE t0 (id int, k int, s text, n numeric);
    CREATE TABLE t1 (LIKE t0);
    CREATE TABLE t2 (LIKE t0) PARTITION BY LIST (k);
    CREATE TABLE t2_low PARTITION OF t2 FOR VALUES IN (0, 1, NULL);
    CREATE TABLE t2_rest PARTITION OF t2 DEFAULT;
    CREATE VIEW t3 AS SELECT a.id, b.k, a.s, b.n FROM t0 a JOIN t1 b USING (id);
    CREATE TABLE t4 (LIKE t0);
    ALTER TABLE t4 INHERIT t1;
    CREATE VIEW t5 WITH (security_barrier) AS SELECT * FROM t1 WHERE k IS DISTINCT FROM 3;
    CREATE INDEX ON t0 (id);
    CREATE INDEX ON t1 (k);
    CREATE PROCEDURE fill(seed float8) LANGUAGE plpgsql AS $$ BEGIN
        PERFORM setseed(seed);
        FOR t IN 0..2 LOOP
            EXECUTE format('TRUNCATE t%1$s; INSERT INTO t%1$s SELECT nullif(floor(random() * 30), 0),
                nullif(floor(random() * 6), 5), (ARRAY[''a'', ''A'', '''', NULL])[1 + floor(random() * 4)],
                (ARRAY[1, 1.0, 1.00, 2.5, NULL])[1 + floor(random() * 5)] FROM generate_series(1, 20 + 15 * %1$s)', t);
        END LOOP;
        INSERT INTO t4 SELECT * FROM t0 WHERE k = 1;
    END $$;
    CALL fill(0);";

const FUNCTIONS: &str = "
    CALL define('most', 'anyelement', 'hashtext(format(''%L'', $1)) % 5 <> 0', 3000);
    CALL define('half', 'anyelement', 'hashtext($1::text) > 0', 20000, 'IMMUTABLE STRICT');
    CALL define('unsure', 'anyelement', 'nullif(hashtext(format(''%L'', $1)) % 4, 0) > -2', 60);
    CALL define('pair', 'text, text', 'hashtext(format(''%L%L'', $1, $2)) % 3 <> 0', 8000);
    CREATE FUNCTION score(anyelement) RETURNS int LANGUAGE plpgsql STABLE COST 5000
        AS 'BEGIN RETURN abs(hashtext($1::text) % 6); END'";

fn queries(default: u64) -> u64 {
    std::env::var("PAO_RANDOM_QUERIES").map_or(default, |count| count.parse().unwrap())
}

/// Returns how many queries ran by demand, and how many were refused.
async fn run_all(setup: &str, planner: Planner, count: u64) -> Option<(u64, u64)> {
    let db = crate::database::Database::new(&format!("{TABLES} {setup}")).await?;
    db.admin.batch_execute("SET jit = off").await.unwrap();
    let (mut connection, mut by_demand, mut refused) = (db.connect().await, 0, 0);
    for seed in 0..count {
        let sql = Generator::query(seed);
        match execute(&planner.clone().with_seed(seed), &mut connection, &sql).await {
            Ok((planned, mut rows)) => {
                rows.sort();
                assert!(rows == db.sorted_rows(&sql).await, "seed {seed}: {sql}");
                let notes = planned.notes();
                assert!(notes.iter().all(|note| !note.contains("twice")), "seed {seed}: {sql}");
                by_demand += u64::from(planned.calls().is_some());
            }
            Err(pao_postgres::Error::NotAQuery(reason)) => {
                println!("seed {seed}: {sql}\n{reason}");
                refused += 1;
            }
            Err(error) => panic!("seed {seed}: {sql}\n{error:?}"),
        }
    }
    println!("of {count} queries, {by_demand} ran by demand and {refused} were refused");
    Some((by_demand, refused))
}

#[tokio::test]
async fn random_queries_give_the_same_rows_when_they_are_run() {
    let count = queries(150);
    let Some((by_demand, refused)) = run_all(FUNCTIONS, Planner::default(), count).await else {
        return;
    };
    assert!(by_demand > count / 8 && refused == 0);
}

#[tokio::test]
async fn random_queries_give_the_same_rows_with_functions_of_the_client() {
    let (count, planner) = (queries(200), Local::new().planner());
    let Some((by_demand, refused)) = run_all(ON_SERVER, planner, count).await else { return };
    assert!(by_demand > count * 3 / 4 && refused <= count / 20);
}

#[tokio::test]
async fn random_queries_give_the_same_rows() {
    let db = database!(&format!("{TABLES} {FUNCTIONS}"));
    db.admin.batch_execute("SET jit = off").await.unwrap();
    let count = queries(200);
    let mut connection = db.connect().await;
    let mut rewrites = Vec::new();
    for seed in 0..count {
        let sql = Generator::query(seed);
        let planned = Planner::default().with_seed(seed).plan(&mut connection, &sql).await;
        let planned = planned.unwrap_or_else(|error| panic!("seed {seed}: {sql}\n{error:?}"));
        // The server must never have to catch a mistake of pao's.
        let notes = planned.notes();
        assert!(
            notes.iter().all(|note| !note.contains("the server said")),
            "seed {seed}: {sql}\n{notes:#?}"
        );
        if planned.is_rewritten() {
            rewrites.push((seed, sql, planned.sql().to_owned()));
        }
    }

    let mut with_rows = 0;
    for change in ["", "CALL fill(0.5)"] {
        db.admin.batch_execute(change).await.unwrap();
        for (seed, sql, rewritten) in &rewrites {
            let rows = db.sorted_rows(sql).await;
            assert!(db.sorted_rows(rewritten).await == rows, "seed {seed}:\n{sql}\n{rewritten}");
            with_rows += usize::from(rows.len() > 1);
        }
    }
    println!("{} of {count} rewritten; {with_rows} of their results have rows", rewrites.len());
    assert!(rewrites.len() as u64 > count / 5 && with_rows > rewrites.len());
    for part in [
        "LEFT JOIN",
        "FULL JOIN",
        "USING",
        "WITH w0",
        " IN (",
        "OFFSET 0",
        "MATERIALIZED",
        "bool_or",
        "partners",
    ] {
        assert!(
            rewrites.iter().any(|(.., rewritten)| rewritten.contains(part)),
            "no rewrite has {part}"
        );
    }
}
