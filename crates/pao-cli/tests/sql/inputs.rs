use std::io::Write;
use std::process::Stdio;

use crate::{Folder, PEOPLE, Ran};

#[test]
fn an_sql_file_is_read_however_it_was_saved() {
    let folder = Folder::new();
    let sql = "-- Who is Zoë, née Müller?\nSELECT id\nFROM people WHERE name = 'Zoë';\n";
    let utf16: Vec<_> =
        format!("\u{feff}{sql}").encode_utf16().flat_map(u16::to_le_bytes).collect();
    for bytes in [
        format!("\u{feff}{sql}").into_bytes(),
        sql.replace('\n', "\r\n").into_bytes(),
        sql.replace('\n', "\r").into_bytes(),
        sql.replace(" WHERE ", "\u{a0}WHERE\u{a0}").into_bytes(),
        encoding_rs::WINDOWS_1252.encode(sql).0.into_owned(),
        utf16,
    ] {
        assert_eq!(folder.csv(bytes, ""), "id\n1\n");
    }
    let sql = encoding_rs::SHIFT_JIS.encode("SELECT 'テスト' AS word").0;
    folder.run(&sql, "").fails(2, "--encoding NAME");
    assert_eq!(folder.csv(&sql, "--encoding shift_jis"), "word\nテスト\n");
}

#[test]
fn names_are_found_in_any_case() {
    let folder = Folder::new();
    let sql =
        r#"SELECT p."Name", "Unit Price" AS "Price", NAME AS n FROM "People" p WHERE "ID" = 1"#;
    assert_eq!(folder.csv(sql, ""), "name,Price,n\nZoë,1.5,Zoë\n");
    folder.write("t.csv", "Größe,Übung\n1,x\n");
    assert_eq!(folder.csv("SELECT Größe, Übung FROM t", "--table T=t.csv"), "größe,übung\n1,x\n");
}

#[test]
fn only_one_query_is_run() {
    let folder = Folder::new();
    for sql in [
        "COPY (SELECT * FROM people) TO 'copy.csv'",
        "INSERT INTO people SELECT * FROM people",
        "CREATE EXTERNAL TABLE t STORED AS CSV LOCATION 'people.csv'",
        "SELECT 1; DROP TABLE people",
        "EXPLAIN ANALYZE SELECT 1",
    ] {
        folder.run(sql, "").fails(2, "only queries");
    }
    folder.run("SELECT 1; SELECT 2", "").fails(2, "holds 2 queries");
    folder.run("-- nothing\n", "").fails(2, "no query");
    assert_eq!(folder.names(), ["people.csv", "q.sql"]);
    assert_eq!(folder.read("people.csv"), PEOPLE);
}

#[test]
fn mistakes_are_named_with_their_remedy() {
    let folder = Folder::new();
    let deep = format!("SELECT {}1{}", "(".repeat(5000), ")".repeat(5000));
    for (sql, flags, message) in [
        ("SELECT *\nFORM people", "", "Line: 2"),
        ("SELECT 'open", "", "cannot be parsed"),
        (&deep, "", "nested too deeply"),
        (&" ".repeat((2 << 20) + 1), "", "limit of 2 MiB"),
        ("SELECT * FROM peeple", "", "(given: people); add it with --table peeple=PATH"),
        ("SELECT nmae FROM people", "", "people.name"),
        ("SELECT * FROM people WHERE is_nice(name)", "", "--function 'is_nice=COMMAND'"),
        ("SELECT 1", "--table t=gone.csv", "cannot read gone.csv for table t"),
        ("SELECT 1", "--table people.csv", "NAME=PATH"),
        ("SELECT 1", "--table People=people.csv", "given twice"),
        ("SELECT 1", "--decimal peeple=comma", "--decimal: there is no table peeple"),
        ("SELECT 1", "--delimiter ab", "--delimiter: expected one character"),
        ("SELECT 1", "--memory-limit 500", "1M or more"),
    ] {
        folder.run(sql, flags).fails(2, message);
    }
    folder.pao("optimize q.sql --format sql").fails(2, "needs --postgres");
    folder.pao("optimize q.sql --sampler x").fails(2, "--sampler is for query files");
    folder.pao("optimize q.json --table a=people.csv").fails(2, "--table is for SQL");
}

#[test]
fn an_ambiguous_column_names_the_flag_that_settles_it() {
    let folder = Folder::new();
    folder.write("people.csv", "name,born\nAnn,01/02/2024\n");
    let sql = "SELECT born FROM people";
    folder.run(sql, "").fails(2, "people.csv, line 2").says("--date-order people=day-first");
    assert_eq!(
        folder.csv(sql, "--date-order people=day-first --date-order month-first"),
        "born\n2024-02-01\n"
    );
    assert_eq!(folder.csv(sql, "--date-order month-first"), "born\n2024-01-02\n");
    assert_eq!(folder.csv(sql, "--text-column Born"), "born\n01/02/2024\n");
    for sql in [
        "WITH everyone AS (SELECT * FROM people) SELECT name FROM everyone",
        "SELECT name FROM people WHERE name IN (SELECT name FROM people)",
        "SELECT name FROM people a WHERE EXISTS (SELECT 1 FROM people b WHERE a.name = b.name)",
    ] {
        assert_eq!(folder.csv(sql, ""), "name\nAnn\n");
    }
}

#[test]
fn each_flag_reaches_the_reader() {
    let folder = Folder::new();
    folder.write("people.csv", b"Staff\nname:town:pay\n \xc4\xe0 :-:1.234\n");
    let flags = "--encoding windows-1251 --delimiter : --header-line 2 --null - --decimal comma --keep-spaces";
    assert_eq!(folder.csv("SELECT * FROM people", flags), "name,town,pay\n\" Да \",,1234\n");
}

#[test]
fn notes_concern_only_the_columns_that_are_read() {
    let folder = Folder::new();
    folder.write("people.csv", "name,age\nAnn,31\nBo,40\nCy,unknown\n");
    folder
        .run("SELECT max(age) FROM people", "")
        .says("line 4, column \"age\": \"unknown\"")
        .says("--null people=TEXT");
    folder
        .run("SELECT sum(age) FROM people", "")
        .fails(2, "error: No function matches")
        .says("line 4");
    assert!(!folder.run("SELECT name FROM people", "").err.contains("unknown\""));
}

#[cfg(unix)]
#[test]
fn a_table_may_come_through_a_pipe() {
    let folder = Folder::new();
    folder.write("q.sql", "SELECT count(*) AS n FROM t a JOIN t b ON a.id <= b.id");
    let mut child =
        folder.command("run q.sql --table t=- --format csv").stdin(Stdio::piped()).spawn().unwrap();
    child.stdin.take().unwrap().write_all(PEOPLE.as_bytes()).unwrap();
    assert_eq!(Ran::of(child.wait_with_output().unwrap()).done(), "n\n3\n");
}

#[test]
fn a_column_without_values_serves_as_any_type() {
    let folder = Folder::new();
    let sql = "SELECT sum(price::double) AS a, max(price + 1) AS b, min(upper(name)) AS c, count(name) AS d \
               FROM people WHERE born IS NULL OR born > DATE '2020-01-01' OR name LIKE 'A%'";
    for text in ["id,name,price,born\n", "id,name,price,born\n1,,,\n"] {
        folder.write("people.csv", text);
        assert_eq!(folder.csv(sql, ""), "a,b,c,d\n,,,0\n");
        assert_eq!(
            folder.csv("SELECT a.id FROM people a JOIN people b ON a.name = b.name", ""),
            "id\n"
        );
    }
}
