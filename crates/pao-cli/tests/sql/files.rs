//! Files that the query names itself, patterns, and the flags of the further formats.

use std::fs;

use crate::Folder;

fn with_logs() -> Folder {
    let folder = Folder::new();
    for (month, text) in [(8, "n\n1\n"), (11, "n\n2\n")] {
        fs::create_dir_all(folder.path(&format!("logs/month={month}"))).unwrap();
        folder.write(&format!("logs/month={month}/a.csv"), text);
    }
    folder
}

#[test]
fn a_query_may_name_its_files() {
    let folder = with_logs();
    folder.run("SELECT id, name FROM people", "--output Reviews.csv.gz").done();
    folder.run("SELECT id, name FROM people", "--output r.parquet").done();
    folder.write("r.json", "[{\"id\": 1, \"buyer\": {\"tags\": [\"a\", \"b\"]}}]");
    for (sql, value) in [
        ("SELECT max(reviews.id) AS v FROM 'Reviews.csv.gz'", "2"),
        ("SELECT max(id) AS v FROM \"Reviews.csv.gz\"", "2"),
        ("SELECT max(id) AS v FROM r.parquet", "2"),
        (
            "SELECT max(x.id) AS v FROM READ_CSV('Reviews.csv.gz') x JOIN people p ON x.id = p.id",
            "2",
        ),
        ("SELECT count(*) AS v FROM read_parquet(['r.parquet', 'r.parquet']), 'r.json'", "4"),
        ("SELECT r.buyer['tags'][2] AS v FROM read_json('r.json')", "b"),
        ("WITH l AS (SELECT * FROM 'logs/*/*.csv') SELECT max(month) AS v FROM l", "11"),
        ("SELECT name AS v FROM people WHERE id IN (SELECT min(n) FROM 'logs')", "Zoë"),
        ("SELECT count(*) AS v FROM 'people' WHERE name IS DISTINCT FROM 'r.json'", "2"),
    ] {
        assert_eq!(folder.csv(sql, ""), format!("v\n{value}\n"), "{sql}");
    }
}

#[test]
fn a_table_may_be_a_pattern() {
    let (folder, sql) = (with_logs(), "SELECT sum(n) AS n, max(month) AS month FROM t");
    assert_eq!(folder.csv(sql, "--table 't=logs/**/*.csv'"), "n,month\n3,11\n");
    folder.run(sql, "--table 't=logs/*.tsv'").fails(2, "logs/*.tsv: no file matches");
}

#[test]
fn parameters_mean_what_they_do_in_duckdb() {
    let folder = with_logs();
    folder.write("t.txt", "made by hand\n1:\"x:01/02/24\n-:y\":03/04/24\n");
    let all = "delim = ':', quote := '', skip => 1, header = false, names = ['a', 'b'], nullstr = '-', \
               dateformat = '%m/%d/%y', sample_size = -1";
    for (call, rows) in [
        (
            &*format!("'t.txt', {all}"),
            "a,b,column_3\n1,\"\"\"x\",2024-01-02\n,\"y\"\"\",2024-03-04\n",
        ),
        (
            "'logs/*=8/*', hive_partitioning = false, filename = true",
            "n,filename\n1,logs/month=8/a.csv\n",
        ),
    ] {
        assert_eq!(folder.csv(format!("SELECT * FROM read_csv({call})"), ""), rows);
    }
    for parameter in ["all_varchar = true", "types = {'N': 'VARCHAR', 'month': 'text'}"] {
        let sql = format!("SELECT max(month) AS m FROM read_csv('logs', {parameter})");
        assert_eq!(folder.csv(sql, ""), "m\n8\n");
    }
}

#[test]
fn what_a_reader_cannot_do_is_refused() {
    let folder = Folder::new();
    for (table, message) in [
        ("'gone.csv'", "gone.csv: cannot be read"),
        ("'gs://bucket/t.csv'", "only local files"),
        ("read_csv()", "read_csv: the first argument must be a path"),
        ("read_csv('people.csv', 'more.csv')", "several paths go in a list"),
        ("read_csv('people.csv', heder = true)", "the parameter heder: it is not supported"),
        ("read_csv('people.csv', header = 'maybe')", "expected true or false"),
        ("read_csv('people.csv', ignore_errors = true)", "no damaged row is dropped"),
        ("read_csv('people.csv', types = {'id': 'INT'})", "cast id in the query"),
        ("read_csv('people.csv', dateformat = '%Y-%d-%m')", "not recognized"),
        ("read_json('people.csv')", "is not one whole JSON object"),
    ] {
        folder.run(format!("SELECT * FROM {table}"), "").fails(2, message);
    }
}

#[test]
fn flags_reach_a_named_file_by_its_stem() {
    let (folder, sql) = (Folder::new(), "SELECT born FROM './staff.csv'");
    folder.write("staff.csv", "name,born\nAnn,01/02/2024\n");
    folder.run(sql, "").fails(2, "--date-order staff=day-first");
    assert_eq!(folder.csv(sql, "--date-order staff=day-first"), "born\n2024-02-01\n");
}

#[test]
fn no_output_replaces_a_file_that_the_query_reads() {
    let folder = with_logs();
    let (sql, path) = ("SELECT n + 1 AS n FROM 'logs/*/*.csv'", "logs/month=8/a.csv");
    folder.run(sql, &format!("--output {path}")).fails(2, "would replace an input");
    folder
        .run("SELECT * FROM t", &format!("--table 't=logs/*/a.*' --output {path}"))
        .fails(2, "would replace");
    assert_eq!(folder.read(path), "n\n1\n");
}

#[test]
fn the_further_flags_reach_the_reader() {
    let folder = with_logs();
    folder.run("SELECT 7 AS n", "--output t.xlsx").done();
    assert_eq!(folder.csv("SELECT * FROM t", "--table t=t.xlsx --sheet t=sheet1"), "n\n7\n");
    folder.run("SELECT * FROM read_xlsx('t.xlsx', sheet = 'Q2')", "").fails(2, "--sheet t=NAME");
    folder.write("t.json", "{\"a\": [{\"n\": 1}], \"b\": [{\"n\": 2}]}");
    assert_eq!(folder.csv("SELECT * FROM 't.json'", "--rows-key b"), "n\n2\n");
    folder.write("t.csv", "a,b\n\"x\",1\nTotal,1\n");
    let sql = "SELECT length(a) AS n FROM 't.csv'";
    assert_eq!(folder.csv(sql, "--quotes off --footer-rows 1"), "n\n3\n");
    let sql = "SELECT count(*) AS n FROM '*.csv'";
    folder.run(sql, "").fails(2, "--union-by-name");
    assert_eq!(folder.csv(sql, "--union-by-name"), "n\n4\n");
    folder.run("SELECT repeat('x', 2000000) AS x", "--output big.csv.zst").done();
    let sql = "SELECT length(x) AS n FROM 'big.csv.zst'";
    folder.run(sql, "--max-unpacked 1M").fails(2, "--max-unpacked big=SIZE");
    assert_eq!(folder.csv(sql, "--max-unpacked 2M"), "n\n2000000\n");
}

#[test]
fn nested_json_is_text_for_a_query_that_takes_it_so() {
    let folder = Folder::new();
    folder.write("t.jsonl", "{\"tags\": [\"new\"], \"m\": {\"k\":1}}\n{\"tags\": []}\n");
    let ran = folder
        .run("SELECT upper(m) AS m FROM 't.jsonl' WHERE tags LIKE '%\"new\"%'", "--format csv");
    assert_eq!(ran.says("read as text").done(), "m\n\"{\"\"K\"\":1}\"\n");
    assert_eq!(
        folder.csv("SELECT count(*) AS n FROM 't.jsonl' WHERE tags LIKE '[]'", ""),
        "n\n1\n"
    );
    assert_eq!(folder.csv("SELECT max(m['k']) AS k FROM 't.jsonl'", ""), "k\n1\n");
    folder.run("SELECT m['k'] FROM 't.jsonl' WHERE tags LIKE 'x'", "").fails(2, "LIKE");
}
