//! Programs and models on the server's tables.

use std::fs;

use serde_json::{Value, json};

use crate::stand_in::{Reply, StandIn};

const TABLES: &str = "
    CREATE TABLE t AS SELECT id, id % 10 AS k, 'doc ' || id AS txt FROM generate_series(1, 300) id;
    ANALYZE";

/// Whether its argument ends in 0. It logs each call.
const PROGRAM: &str = r#"while read -r line; do echo "$line" >> calls.log
    case "$line" in *'0"]') echo true ;; *13*) echo oops ;; *) echo false ;; esac; done"#;

const ROUND: &str = "--format csv --function 'is_round=sh round.sh' --summary summary.json";

fn summary(db: &crate::Database) -> Value {
    fs::read_to_string(db.path("summary.json")).unwrap().parse().unwrap()
}

#[test]
fn a_program_gets_the_demanded_arguments_within_its_cap_and_its_store() {
    let db = database!(TABLES);
    fs::write(db.path("round.sh"), PROGRAM).unwrap();
    let sql = "SELECT id FROM t WHERE id > 200 AND is_round(txt) ORDER BY id DESC LIMIT 2";
    db.pao(sql, &format!("run {ROUND} --cache answers --max-calls 4")).fails(3, "--max-calls 4");
    assert_eq!((&summary(&db)["calls"], &summary(&db)["proven_ratio"]), (&json!(4), &json!(null)));

    let rows = db.pao(sql, &format!("run {ROUND} --cache answers")).says("Certified").done();
    assert_eq!((rows.as_str(), &summary(&db)["certified"]), ("id\n300\n290\n", &json!(true)));
    let log = fs::read_to_string(db.path("calls.log")).unwrap();
    assert!((11..=13).contains(&log.lines().count()) && log.contains(r#"["doc 295"]"#), "{log}");
    assert_eq!(db.pao(sql, &format!("run {ROUND} --cache answers")).done(), rows);
    assert_eq!(summary(&db)["calls"], 0);
}

#[test]
fn a_failed_call_fails_the_query_or_gives_null() {
    let db = database!(TABLES);
    fs::write(db.path("round.sh"), PROGRAM).unwrap();
    let sql = "SELECT is_round(txt) FROM t WHERE id IN (10, 13) ORDER BY id";
    db.pao(sql, &format!("run {ROUND} --no-cache")).fails(1, "oops");
    assert_eq!(
        db.pao(sql, &format!("run {ROUND} --no-cache --on-error null")).done().lines().nth(1),
        Some("true")
    );
    assert_eq!(summary(&db)["failed_calls"], 1);
    db.pao(sql, "optimize --format sql --no-cache --function 'is_round=sh round.sh'")
        .fails(2, "use run");
}

#[test]
fn the_model_functions_work_as_on_files() {
    let db = database!(TABLES);
    let service = StandIn::start(|request| match request.argument(0).as_str() {
        Some("doc 1") => Reply::saying("odd"),
        Some("doc 2") => Reply::saying("4"),
        Some("doc 3") => Reply::saying(r#"{"kind": "it's", "n": null}"#),
        text => Reply::answer(text.is_some_and(|text| text.ends_with('0'))),
    });
    let flags = format!("--no-cache --llm-url {} --llm-model stand-in", service.url());
    for (sql, rows) in [
        ("SELECT count(*) FROM t WHERE id > 270 AND ai_filter('Round?', txt)", "count\n3\n"),
        ("SELECT ai_classify(txt, ['odd', 'even']) FROM t WHERE id = 1", "ai_classify\nodd\n"),
        (
            "SELECT ai_score(txt, 'Size', 1, 5, model => 'other') * 2 AS n FROM t WHERE id = 2",
            "n\n8.0\n",
        ),
        (
            "SELECT e.kind, e.n FROM (SELECT ai_extract(txt, ['kind', 'n']) AS e FROM t WHERE id = 3) x",
            "kind,n\nit's,\n",
        ),
        ("SELECT ai_extract(txt, ['kind', 'n']).kind FROM t WHERE id = 3", "kind\nit's\n"),
    ] {
        assert_eq!(db.pao(sql, &format!("run --format csv {flags}")).done(), rows, "{sql}");
    }
    db.pao("SELECT ai_filter('Cat?', ai_file(txt)) FROM t", &format!("run {flags}"))
        .fails(2, "--media");
    db.pao("SELECT ai_classify(txt) FROM t", &format!("run {flags}")).fails(2, "a list of labels");

    let sql = "SELECT id FROM t WHERE id > 100 AND ai_filter('Round?', txt)";
    let plan: Value =
        db.pao(sql, &format!("optimize --format json {flags}")).done().parse().unwrap();
    assert_eq!(plan["forecast"]["calls"]["estimate"], 200.0, "{plan:#}");
}
