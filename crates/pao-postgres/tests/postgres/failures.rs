//! Refusals, errors and cancellation.

use std::time::Duration;

use pao_postgres::{Connection, Error, Function, Planner};

use crate::database::{Database, run};

const TABLES: &str = "
    CREATE TABLE t AS SELECT id, id % 10 AS k FROM generate_series(1, 5000) id;
    CREATE SEQUENCE counter;
    CALL define('f', 'int', '$1 > 0');
    CALL define('stuck', 'int', 'pg_sleep(600) IS NULL');
    CALL define('broken', 'int', '1 / ($1 - 3) > 0')";

async fn failure(db: &Database, sql: &str) -> Error {
    let mut connection = db.connect().await;
    let planned = Planner::default().plan(&mut connection, sql).await;
    async { run(&planned?, &mut connection).await }.await.map(drop).expect_err(sql)
}

/// Waits until a session is inside `stuck`.
async fn stuck_session(db: &Database) -> i32 {
    let sql = "SELECT pid FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";
    for _ in 0..6000 {
        if let Some(row) = db.admin.query_opt(sql, &[]).await.unwrap() {
            return row.get(0);
        }
        tokio::time::sleep(Duration::from_millis(10)).await;
    }
    panic!("no session reached the function");
}

#[tokio::test]
async fn statements_that_write_are_refused_and_change_nothing() {
    let db = database!(TABLES);
    for sql in [
        "DELETE FROM t",
        "UPDATE t SET k = 0 RETURNING id",
        "WITH gone AS (DELETE FROM t RETURNING id) SELECT * FROM gone",
        "SELECT * INTO copy FROM t",
        "CREATE TABLE copy AS SELECT * FROM t",
        "EXPLAIN ANALYZE DELETE FROM t",
        "SELECT 1; COMMIT; DELETE FROM t",
        "SET TRANSACTION READ WRITE",
        "DO 'BEGIN DELETE FROM t; END'",
        "SELECT * FROM t FOR UPDATE",
        "SELECT * FROM t WHERE id = $1",
        " -- nothing\n;",
        "SELECT '\0'",
    ] {
        let error = failure(&db, sql).await;
        assert!(matches!(error, Error::NotAQuery(_)) && error.is_bad_input(), "{sql}: {error:?}");
    }
    assert!(matches!(failure(&db, "SELECT nextval('counter')").await, Error::Writes(_)));
    // Some servers let these past a read-only transaction, but it is never committed.
    for sql in ["SELECT lo_create(0)", "SELECT lo_from_bytea(0, 'x') FROM t WHERE f(k)"] {
        assert!(failure(&db, sql).await.to_string().contains("pao only reads"), "{sql}");
    }
    let state = "SELECT sum(k), to_regclass('copy'), (SELECT is_called FROM counter), \
                 (SELECT max(oid) FROM pg_largeobject_metadata) FROM t";
    assert_eq!(db.rows(state).await[1], [Some("22500".into()), None, Some("f".into()), None]);
}

#[tokio::test]
async fn mistakes_are_named_with_their_place() {
    let db = database!(TABLES);
    let error = failure(&db, "SELECT 'é'\nFROM t WHERE 'é' = nope").await;
    assert_eq!(error.to_string(), "the server rejects the query at line 2, column 20");
    assert!(
        std::error::Error::source(&error).unwrap().to_string().contains("\"nope\" does not exist")
    );

    for (name, function) in
        [("absent", Function::new()), ("f", Function::new().with_cost(f64::NAN))]
    {
        let planner = Planner::default().with_function(name, function);
        let error = planner.plan(&mut db.connect().await, "SELECT 1").await.unwrap_err();
        assert!(matches!(error, Error::Function { .. }), "{error:?}");
    }
}

#[tokio::test]
async fn a_function_that_raises_is_named() {
    let db = database!(TABLES);
    for sql in ["SELECT id FROM t WHERE broken(k)", "SELECT id FROM t WHERE f(id) AND broken(id)"] {
        let error = failure(&db, sql).await;
        assert!(
            matches!(&error, Error::Failed(report) if report.code() == "22012")
                && error.to_string().contains("function broken(integer)"),
            "{error}"
        );
    }
}

#[tokio::test]
async fn an_ordinary_user_needs_only_the_rights_of_the_query() {
    let db = database!(&format!(
        "{TABLES}; ALTER TABLE t ADD secret text; CREATE ROLE reader LOGIN; GRANT SELECT (id, k) ON t TO reader;
         REVOKE EXECUTE ON FUNCTION broken FROM PUBLIC;
         ALTER TABLE t ENABLE ROW LEVEL SECURITY; CREATE POLICY few ON t USING (id <= 100)"
    ));
    let mut connection = Connection::connect(&format!("{} user=reader", db.url)).await.unwrap();
    for sql in ["SELECT secret FROM t WHERE f(k)", "SELECT id FROM t WHERE broken(k)"] {
        let error = Planner::default().plan(&mut connection, sql).await.unwrap_err();
        assert!(matches!(error, Error::Permission(_)), "{error:?}");
    }
    let planned =
        Planner::default().plan(&mut connection, "SELECT id FROM t WHERE f(k)").await.unwrap();
    assert!(planned.is_rewritten(), "{:?}", planned.notes());
    assert_eq!(run(&planned, &mut connection).await.unwrap().0.len(), 1 + 90);
}

#[tokio::test]
async fn a_sample_that_hangs_runs_into_the_time_out() {
    let db = database!(TABLES);
    let planner = Planner::default().with_timeout(Duration::from_secs(3));
    let sql = "SELECT id FROM t WHERE stuck(id) AND stuck(-id)";
    let planned = planner.plan(&mut db.connect().await, sql).await.unwrap();
    assert!(!planned.certified());
    assert!(planned.notes().iter().any(|note| note.contains("time-out")), "{:?}", planned.notes());
}

#[tokio::test]
async fn cancelling_stops_sampling_and_running_and_leaves_the_connection_usable() {
    let db = database!(TABLES);
    for sql in [
        "SELECT id FROM t WHERE stuck(id) AND stuck(-id)",
        "SELECT id FROM t WHERE stuck(k)",
        "SELECT stuck(1)",
    ] {
        let mut connection = db.connect().await;
        let canceller = connection.canceller();
        let work = async {
            let planned = Planner::default().plan(&mut connection, sql).await?;
            run(&planned, &mut connection).await
        };
        let cancel = async {
            stuck_session(&db).await;
            canceller.cancel().await.unwrap();
        };
        let (result, ()) = tokio::join!(work, cancel);
        assert!(matches!(result, Err(Error::Cancelled)), "{result:?}");
        // The server signals twice, and on a busy machine the second signal can hit later work.
        let mut is_usable =
            async || Planner::default().plan(&mut connection, "SELECT 1").await.is_ok();
        assert!(is_usable().await || is_usable().await);
    }
}

#[tokio::test]
async fn a_lost_connection_is_an_error_and_never_a_short_result() {
    let db = database!(TABLES);
    for sql in [
        "SELECT id FROM t WHERE stuck(id) AND stuck(-id)",
        "SELECT id FROM t WHERE id < 4000 OR stuck(id)",
    ] {
        let end = async {
            let session = stuck_session(&db).await;
            db.admin.execute("SELECT pg_terminate_backend($1)", &[&session]).await.unwrap();
        };
        let (error, ()) = tokio::join!(failure(&db, sql), end);
        assert!(matches!(error, Error::ConnectionLost(_)), "{error:?}");
        crate::clients::counted_calls(&db.admin).await.unwrap();
    }
}

#[tokio::test]
async fn rows_arrive_before_the_query_ends() {
    let db = database!(TABLES);
    let mut connection = db.connect().await;
    let sql = "SELECT id FROM t WHERE id < 4000 OR stuck(id)";
    let planned = Planner::default().plan(&mut connection, sql).await.unwrap();
    let canceller = connection.canceller();
    let mut rows = planned.run(&mut connection).await.unwrap();
    assert!(rows.next_row().await.unwrap().unwrap().values().eq([Some("1")]));
    canceller.cancel().await.unwrap();
}

#[test]
fn planning_can_move_between_threads() {
    fn is_send(_: impl Send) {}
    let _ = |planner: &Planner, connection: &mut Connection| {
        is_send(async {
            planner.run(connection, "").await?;
            planner.plan(connection, "").await?.run(connection).await?.next_row().await
        });
    };
}
