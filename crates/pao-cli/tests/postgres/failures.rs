//! Refusals, errors and interruptions.

use std::time::Duration;

use rustix::process::{Pid, Signal, kill_process};

use crate::server::Server;
use crate::{Database, Ran};

const TABLES: &str = "
    CREATE TABLE t AS SELECT id FROM generate_series(1, 5000) id;
    CREATE FUNCTION stuck(int) RETURNS bool LANGUAGE plpgsql STABLE COST 10000
        AS 'BEGIN RETURN pg_sleep(600) IS NULL; END';
    CREATE FUNCTION broken(int) RETURNS bool LANGUAGE plpgsql STABLE
        AS 'BEGIN RAISE ''out of credit''; END';
    CREATE FUNCTION purge() RETURNS void LANGUAGE sql AS 'DELETE FROM t';
    ANALYZE";

/// The first is stuck in a sample, and the second after many rows.
const STUCK: [&str; 2] = [
    "SELECT id FROM t WHERE stuck(id) AND stuck(-id)",
    "SELECT id FROM t WHERE id < 4000 OR stuck(id)",
];

const SLEEPERS: &str =
    "FROM pg_stat_activity WHERE datname = current_database() AND wait_event = 'PgSleep'";

#[track_caller]
fn wait_for_sleepers(db: &Database, count: &str) {
    for _ in 0..1200 {
        if db.psql(&format!("SELECT count(*) {SLEEPERS}")).trim() == count {
            return;
        }
        std::thread::sleep(Duration::from_millis(50));
    }
    panic!("the sessions inside the function never came to {count}");
}

#[test]
fn writes_are_refused() {
    let db = database!(TABLES);
    for (sql, cause) in [
        ("DELETE FROM t", "only queries that read"),
        ("WITH gone AS (DELETE FROM t RETURNING id) TABLE gone", "only queries that read"),
        ("SELECT 1; COMMIT; DELETE FROM t", "several statements"),
    ] {
        db.pao(sql, "run").fails(2, cause);
        db.pao(sql, "optimize --format sql").fails(2, cause);
    }
    db.pao("SELECT purge()", "run").fails(2, "tried to write");
    assert_eq!(db.psql("SELECT count(*) FROM t"), "5000\n");
}

#[test]
fn errors_name_their_cause() {
    let db = database!(&format!("{TABLES}; CREATE ROLE stranger LOGIN"));
    db.pao("SELECT\n  nope FROM t", "run").fails(2, "line 2, column 3").says("\"nope\"");
    db.pao("SELECT id FROM t WHERE broken(id)", "run").fails(1, "broken").says("out of credit");
    db.pao("TABLE t", "run --opaque absent").fails(2, "no function of this name");
    db.pao("TABLE t", "run --max-calls 5").fails(2, "--max-calls is for programs and models");

    let with = |setting: &str| {
        let arguments = format!("run q.sql --postgres '{} {setting}'", db.connection());
        Ran::of(db.command("TABLE t", &arguments).output())
    };
    with("user=stranger").fails(1, "permission denied for table t");
    with("port=1").fails(1, "cannot connect");
    // A warning about the connection needs no --verbose.
    with("passfile=.").says("is ignored because it is not a regular file").done();
}

#[test]
fn passwords_never_reach_the_output() {
    let mut db = database!("");
    let rules = "local all ann scram-sha-256\nlocal all all trust\n";
    let server = Server::start(None, |data| std::fs::write(data.join("pg_hba.conf"), rules));
    let server = server.unwrap();
    let create = "CREATE ROLE ann LOGIN PASSWORD 'hunter2'";
    Ran::of(server.psql("postgres").args(["-c", create]).output()).done();
    (db.server, db.name) = (Box::leak(Box::new(server)), "postgres".into());

    for (arguments, code) in [
        ("q.sql --postgres postgresql://ann:hunter2@/postgres", 0),
        ("q.sql --postgres 'user=ann dbname=postgres password=hunter2'", 0),
        ("q.sql --postgres postgresql://ann:hunter22@/postgres", 1),
        ("q.sql --postgres postgresql://ann:hunter2@/absent", 1),
        ("q.sql --postgres postgresql://ann:hunter2/x@/postgres", 2),
        ("q.sql --postgres 'user=ann dbname= password=hunter2'", 2),
        ("q.sql --postgres user=ann password=hunter2", 2),
        ("--postgres user=ann password=hunter2", 2),
        ("q.sql postgresql://ann:hunter2@/postgres", 2),
        ("q.sql 'user=ann password=hunter2'", 2),
    ] {
        for command in ["run", "optimize --format json"] {
            let arguments = format!("{command} --verbose --report page.html {arguments}");
            let ran = Ran::of(db.command("SELECT 1", &arguments).output());
            let page = std::fs::read_to_string(db.path("page.html")).unwrap();
            assert_eq!(ran.code, code, "{arguments}: {ran:?}");
            assert!(!format!("{ran:?}{page}").contains("hunter2"), "{arguments}: {ran:?}");
        }
    }
}

#[test]
fn ctrl_c_cancels_the_servers_work_and_leaves_no_file() {
    let db = database!(TABLES);
    let log = || std::fs::read_to_string(db.server.folder().join("log")).unwrap();
    for sql in STUCK {
        let child = db.connected(sql, "run -o rows.csv").spawn().unwrap();
        wait_for_sleepers(&db, "1");
        let session = db.psql(&format!("SELECT pid {SLEEPERS}"));
        kill_process(Pid::from_child(&child), Signal::INT).unwrap();
        Ran::of(child.wait_with_output()).fails(130, "interrupted");
        wait_for_sleepers(&db, "0");
        // The server would also give up on a closed connection, but only in later versions.
        let line = format!("[{}] ERROR:  canceling statement due to user request", session.trim());
        assert!(log().contains(&line), "{}", log());
        assert_eq!(db.folder.path().read_dir().unwrap().count(), ["q.sql", "psql.sql"].len());
    }
}

#[test]
fn a_lost_connection_is_an_error_and_never_a_short_result() {
    let db = database!(TABLES);
    for sql in STUCK {
        let child = db.connected(sql, "run").spawn().unwrap();
        wait_for_sleepers(&db, "1");
        db.psql(&format!("SELECT pg_terminate_backend(pid) {SLEEPERS}"));
        Ran::of(child.wait_with_output()).fails(1, "the connection to the server was lost");
        wait_for_sleepers(&db, "0");
    }
}

#[test]
fn a_sample_that_hangs_ends_at_the_time_out() {
    let db = database!(TABLES);
    let ran = db.pao(STUCK[0], "optimize --sample-timeout 3");
    assert!(ran.code == 3 && ran.out.contains("ran into the time-out"), "{ran:?}");
}
