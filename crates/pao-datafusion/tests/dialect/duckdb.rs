//! pao's rows against DuckDB's, on the queries of `everyday.sql` and on random ones.
//!
//! | variable | meaning |
//! |---|---|
//! | `PAO_DUCKDB_PYTHON` | A Python with `requirements.txt`. Without it, `python3` is tried, and the tests are skipped if that has no DuckDB. |
//! | `PAO_QUERIES`, `PAO_SEED` | How many random queries to run, and from which seed |
//! | `PAO_SQL_FILE` | A file to run in the place of `everyday.sql` |

use std::env;
use std::io::{BufRead, BufReader};
use std::panic::AssertUnwindSafe;
use std::process::{Command, Stdio};
use std::sync::Arc;

use datafusion::arrow::array::RecordBatch;
use datafusion::datasource::MemTable;
use futures::FutureExt;
use serde_json::Value;

use crate::support::{block_on, lines, run, session};

const HERE: &str = concat!(env!("CARGO_MANIFEST_DIR"), "/tests/dialect");

#[test]
fn everyday_queries_give_the_rows_of_duckdb() {
    let file = env::var("PAO_SQL_FILE").unwrap_or(format!("{HERE}/everyday.sql"));
    let Some(tally) = compare(&["file", &file]) else { return };
    assert!(tally.queries > 0);
    assert_eq!((tally.wrong, tally.refused), (0, 0), "of {}", tally.queries);
}

#[test]
fn random_queries_give_the_rows_of_duckdb() {
    let count = env::var("PAO_QUERIES").unwrap_or("150".into());
    let seed = env::var("PAO_SEED").unwrap_or("0".into());
    let Some(tally) = compare(&["random", &seed, &count]) else { return };
    assert_eq!((tally.queries.to_string(), tally.wrong), (count, 0));
    assert!(tally.refused * 100 <= tally.queries, "{tally:?}");
}

#[derive(Debug, Default)]
struct Tally {
    queries: usize,
    with_rows: usize,
    wrong: usize,
    refused: usize,
}

fn compare(arguments: &[&str]) -> Option<Tally> {
    let has_duckdb = |python: &&str| {
        Command::new(python)
            .args(["-c", "import duckdb"])
            .output()
            .is_ok_and(|o| o.status.success())
    };
    let python = env::var("PAO_DUCKDB_PYTHON").ok();
    let Some(python) = python.or_else(|| Some("python3").filter(has_duckdb).map(String::from))
    else {
        eprintln!("skipped: python3 has no duckdb");
        return None;
    };
    let mut oracle = Command::new(python);
    oracle.args(["-B", &format!("{HERE}/oracle.py")]).args(arguments).stdout(Stdio::piped());
    let mut oracle = oracle.spawn().unwrap();
    let cases = BufReader::new(oracle.stdout.take().unwrap()).lines();
    let cases = cases.map(|line| serde_json::from_str(&line.unwrap()).unwrap());
    let tally = block_on(run_all(cases));
    assert!(oracle.wait().unwrap().success());
    println!("{tally:?}");
    Some(tally)
}

async fn run_all(cases: impl Iterator<Item = Value>) -> Tally {
    let (sessions, mut tally) = ([1, 1, 3].map(session), Tally::default());
    for case in cases {
        let sql = case["sql"].as_str().unwrap();
        if let Some(name) = case["table"].as_str() {
            let (schema, batches) = run(&sessions[0], sql).await.unwrap();
            let halves = |b: &RecordBatch| {
                [b.slice(0, b.num_rows() / 2), b.slice(b.num_rows() / 2, b.num_rows().div_ceil(2))]
            };
            let table = MemTable::try_new(schema, vec![batches.iter().flat_map(halves).collect()]);
            let table = Arc::new(table.unwrap());
            for session in &sessions {
                session.deregister_table(name).unwrap();
                session.register_table(name, table.clone()).unwrap();
            }
            continue;
        }
        tally.queries += 1;
        let session = &sessions[case["seed"].as_u64().unwrap_or(0) as usize % sessions.len()];
        let mut expected: Vec<String> = serde_json::from_value(case["rows"].clone()).unwrap();
        tally.with_rows += usize::from(!expected.is_empty());
        match AssertUnwindSafe(run(session, sql)).catch_unwind().await {
            Ok(Ok((_, batches))) => {
                let mut rows = lines(&batches);
                if case["is_ordered"] == false {
                    rows.sort();
                    expected.sort();
                }
                if rows != expected {
                    tally.wrong += 1;
                    println!(
                        "wrong {}: {sql}\n  DuckDB: {expected:?}\n  pao:    {rows:?}",
                        case["seed"]
                    );
                }
            }
            Ok(Err(error)) => {
                tally.refused += 1;
                println!("refused {}: {sql}\n  {error}", case["seed"]);
            }
            Err(_) => {
                tally.wrong += 1;
                println!("panicked {}: {sql}", case["seed"]);
            }
        }
    }
    tally
}
