//! The rows, the calls and the certificate of one machine.

#[path = "../../../../pao-datafusion/tests/planner/writer.rs"]
mod writer;

use super::{Cluster, no_flags};
use crate::{Folder, Ran, Running};

/// `PAO_RANDOM_SEEDS=12..500` searches further.
const SEEDS: &str = "0..12";

const DRAW: &str = "import sys, zlib
name = sys.argv[1]
for line in sys.stdin:
    drawn = zlib.crc32((name + line).encode()) % 100
    share = {'most': 85, 'half': 50}.get(name, 60)
    answer = drawn % 9 if name == 'score' else 'true' if drawn < share else 'false'
    print('null' if name == 'maybe' and drawn >= 85 else answer, flush=True)
";

/// Queries whose joins, orders or limits would go wrong if tasks were simply given their partitions.
const DELICATE: [&str; 12] = [
    "SELECT * FROM c LEFT JOIN a ON c.id = a.k + 3",
    "SELECT * FROM c FULL JOIN a ON c.id > a.id + 5",
    "SELECT id FROM c WHERE id NOT IN (SELECT k FROM a WHERE k > 3)",
    "SELECT id FROM c WHERE NOT EXISTS (SELECT 1 FROM a WHERE a.k = c.id + 2)",
    "SELECT x, count(*) FROM (SELECT * FROM a ORDER BY id DESC LIMIT 9 OFFSET 2) GROUP BY x",
    "SELECT k, sum(id) OVER (PARTITION BY k % 3 ORDER BY id), lag(s) OVER (ORDER BY id) FROM a",
    "SELECT k, sum(n) FROM (SELECT k, count(*) n FROM a GROUP BY k UNION ALL \
     SELECT k, count(*) FROM b GROUP BY k) GROUP BY k",
    "SELECT k, string_agg(s, '' ORDER BY id DESC), count(DISTINCT x) FROM a GROUP BY k",
    "SELECT id FROM a WHERE id > (SELECT avg(id) FROM b)",
    "WITH RECURSIVE r(n) AS (SELECT min(id) FROM c UNION ALL SELECT id FROM r JOIN c ON id = n + 1) \
     SELECT * FROM r",
    "SELECT a.id, v FROM a JOIN (VALUES (1, 'x'), (2, 'y')) t(k, v) USING (k)",
    "SELECT count(*) FROM a, b, c WHERE a.id < 0 OR a.k + b.k = c.id",
];

/// Queries whose rows come in one order, so that their summaries must be equal too.
const EXACT: [&str; 4] = [
    "SELECT id FROM a WHERE most(id) AND half(id) OR maybe(k)",
    "SELECT a.id, score(b.id) FROM a JOIN b ON a.k = b.id WHERE most(a.id) AND half(b.id)",
    "SELECT id FROM a WHERE half(id) AND most(k) ORDER BY id DESC LIMIT 4",
    "SELECT id FROM c WHERE EXISTS (SELECT 1 FROM a WHERE a.k = c.id AND half(a.id))",
];

fn pao(folder: &Folder, sql: &str, flags: &str) -> Ran {
    folder.write("q.sql", sql);
    Running(folder.command(&format!("run q.sql {flags}")).spawn().unwrap()).wait()
}

/// Each table is three files, so that tasks share it. Returns the flags that name them.
fn tables(folder: &Folder) -> String {
    let table = |(name, rows, columns): (&str, usize, String)| {
        std::fs::create_dir(folder.path(name)).unwrap();
        let format = if name == "b" { "parquet" } else { "csv" };
        for part in 0..rows.min(3) {
            let sql = format!("SELECT {columns} FROM range({rows}) t(id) WHERE id % 3 = {part}");
            pao(folder, &sql, &format!("-o {name}/{part}.{format}")).done();
        }
        format!("--table {name}={name} ")
    };
    writer::tables().map(table).concat()
}

/// The rows and the summary.
fn outcome(
    folder: &Folder,
    sql: &str,
    is_ordered: bool,
    flags: &str,
) -> (Vec<String>, serde_json::Value) {
    let ran = pao(folder, sql, &format!("--format csv --summary s.json -v {flags}"));
    assert_eq!(ran.code, Some(0), "{sql}\n{flags}\n{}", ran.err);
    ran.err
        .lines()
        .filter(|line| line.contains("on the client"))
        .for_each(|line| println!("{line}"));
    let mut rows: Vec<_> = ran.out.lines().map(String::from).collect();
    if !is_ordered {
        rows.sort();
    }
    (rows, folder.lines("s.json").concat().parse().unwrap())
}

#[test]
fn queries_give_the_rows_calls_and_certificate_of_one_machine() {
    let folder = Folder::new();
    folder.write("draw.py", DRAW);
    let (mut functions, mut flags) = (String::new(), tables(&folder) + "--memory-limit 256M");
    for (name, kind, cost) in
        [("most", "", 9000), ("half", "", 500), ("maybe", "", 70), ("score", ":bigint", 800)]
    {
        let program = folder.path("draw.py");
        functions += &format!(" --function '{name}{kind}=python3 -S {} {name}'", program.display());
        flags += &format!(" --function-cost {name}={cost}");
    }
    let cluster = Cluster::with_even(&folder, 2, 0.0, |_| functions.clone());
    let mut calls = Vec::new();
    let seeds = std::env::var("PAO_RANDOM_SEEDS").unwrap_or(SEEDS.into());
    let (first, end) = seeds.split_once("..").unwrap();
    let random = (first.parse().unwrap()..end.parse().unwrap())
        .map(|seed| (writer::statement(seed), if seed % 2 == 0 { 1 } else { 3 }));
    let exact = EXACT.map(|sql| ((sql.into(), false), 1));
    let delicate = DELICATE.map(|sql| ((sql.into(), false), 3));
    for ((sql, is_ordered), threads) in exact.into_iter().chain(delicate).chain(random) {
        let flags = format!("{flags} {functions} --threads {threads}");
        let alone = outcome(&folder, &sql, is_ordered, &flags);
        let shared = outcome(&folder, &sql, is_ordered, &format!("{flags} {}", cluster.flag()));
        assert_eq!(shared.0, alone.0, "with {threads} threads: {sql}");
        // Elsewhere the order of rows may vary, and with it which partner is tried first.
        assert!(!EXACT.contains(&&*sql) || shared.1 == alone.1, "{}, {}: {sql}", shared.1, alone.1);
        calls.push([alone.1, shared.1].map(|summary| summary["calls"].as_u64().unwrap()));
    }
    let [alone, shared] = [0, 1].map(|side| calls.iter().map(|both| both[side]).sum::<u64>());
    let same = calls.iter().filter(|[alone, shared]| alone == shared).count();
    println!("{alone} calls alone, {shared} on the cluster; {same} of {} equal", calls.len());
    assert!(alone.abs_diff(shared) <= alone / 20 + 30);
}

#[test]
fn a_querys_own_error_reads_as_on_one_machine() {
    let folder = Folder::new();
    let cluster = Cluster::with_even(&folder, 1, 0.0, no_flags);
    for sql in ["SELECT 1 / (id - 7) FROM films", "SELECT title::INT FROM films WHERE id = 3"] {
        let (alone, shared) = (folder.run(sql, ""), folder.run(sql, &cluster.flag()));
        assert_eq!((shared.code, shared.err), (Some(1), alone.err));
    }
}

#[test]
#[cfg(target_os = "linux")]
fn it_is_the_executors_that_read_the_files() {
    let folder = Folder::new();
    let cluster = Cluster::with_even(&folder, 1, 0.0, no_flags);
    // This link leads to each process's own folder, and the executor's has no such file.
    std::os::unix::fs::symlink("/proc/self/cwd/films.csv", folder.path("own.csv")).unwrap();
    let sql = "SELECT max(title) AS t FROM 'own.csv'";
    assert_eq!(folder.run(sql, "").done(), "t\nFilm 9\n");
    let place = format!("on the executor at {}: ", cluster.executors[0].address);
    folder.run(sql, &cluster.flag()).fails(1, &place).says("own.csv");
}
