use std::io::Read;

use calamine::{Data, Reader, Xlsx};
use serde_json::{Value, json};

use crate::{Folder, PEOPLE, Ran};

const ALL: &str = "SELECT * FROM people ORDER BY id";

/// Fails at row `n`, after the batches before it.
fn failing_at(n: u32) -> String {
    format!(
        "SELECT repeat('x', 200) AS padding, 1 / ({n} - value) AS q FROM generate_series(1, {n})"
    )
}

#[test]
fn each_format_prints_the_rows() {
    let folder = Folder::new();
    let table = "\
id  name     unit price  born
──  ───────  ──────────  ──────────
 1  Zoë             1.5  2020-01-02
 2  Lee, Bo        NULL  2021-12-25
(2 rows)
";
    assert_eq!(folder.run(ALL, "").done(), table);
    assert_eq!(folder.csv(ALL, ""), PEOPLE.replace("ID,Name,Unit Price", "id,name,unit price"));
    let rows: Value = serde_json::from_str(&folder.run(ALL, "--format json").done()).unwrap();
    let second = json!({"id": 2, "name": "Lee, Bo", "unit price": null, "born": "2021-12-25"});
    assert_eq!(
        rows,
        json!([{"id": 1, "name": "Zoë", "unit price": 1.5, "born": "2020-01-02"}, second])
    );
}

#[test]
fn an_empty_result_keeps_its_shape() {
    let (folder, sql) = (Folder::new(), "SELECT id FROM people WHERE id > 2");
    assert_eq!(folder.csv(sql, ""), "id\n");
    assert_eq!(folder.run(sql, "--format json").done(), "[]\n");
    assert_eq!(folder.run(sql, "").done(), "id\n──\n(0 rows)\n");
}

#[test]
fn odd_values_and_names_survive() {
    let folder = Folder::new();
    assert_eq!(
        folder.csv("SELECT '' AS a, NULL AS b, ' x' AS c, 'y\"\nz' AS d", ""),
        "a,b,c,d\n\"\",,\" x\",\"y\"\"\nz\"\n"
    );
    let sql = "SELECT a.id, b.id FROM people a JOIN people b ON a.id < b.id";
    assert_eq!(folder.run(sql, "--format jsonl").done(), "{\"id\":1,\"id_2\":2}\n");
    let sql = "SELECT 'NaN'::double AS a, '-inf'::real AS b, 0.1::real AS c, 1e300 AS d, NULL::double AS e";
    let row = r#"{"a":"NaN","b":"-inf","c":0.1,"d":1e300,"e":null}"#;
    assert_eq!(folder.run(sql, "--format jsonl").done().trim_end(), row);
    assert!(folder.run("SELECT chr(27) || '[2J' AS x", "").done().contains("\\u{1b}[2J"));
}

#[test]
fn each_kind_of_output_file_reads_back_the_same() {
    let folder = Folder::new();
    let expected = folder.csv(ALL, "");
    for name in [
        "out.csv",
        "out.TSV",
        "out.json",
        "out.jsonl",
        "out.parquet",
        "out.arrow",
        "out.xlsx",
        "out.csv.gz",
        "out.jsonl.zst",
    ] {
        assert_eq!(folder.run(ALL, &format!("--output {name}")).says("Wrote 2 rows").done(), "");
        assert_eq!(
            folder.csv("SELECT * FROM o ORDER BY id", &format!("--table o={name}")),
            expected,
            "{name}"
        );
    }
}

#[test]
fn a_long_parquet_file_is_whole() {
    let folder = Folder::new();
    folder.run("SELECT value FROM generate_series(1, 1100000)", "--output out.parquet").done();
    assert_eq!(
        folder.csv("SELECT sum(value) AS s FROM o", "--table o=out.parquet"),
        "s\n605000550000\n"
    );
}

#[test]
fn a_failed_query_leaves_the_old_file_and_nothing_else() {
    let folder = Folder::new();
    folder.write("out.csv", "old");
    folder.run(failing_at(20_000), "--output out.csv").fails(1, "ivide by zero");
    assert_eq!(folder.read("out.csv"), "old");
    assert_eq!(folder.names(), ["out.csv", "people.csv", "q.sql"]);
}

#[test]
fn a_part_is_not_printed_as_if_it_were_whole() {
    let folder = Folder::new();
    folder.run(failing_at(10_000), "--format csv").fails(1, "ivide by zero");
    let long = folder.run(failing_at(40_000), "--format csv").says("only a part of the result");
    assert_eq!(long.code, 1);
}

#[test]
fn a_bad_output_path_is_refused_before_the_query_runs() {
    let folder = Folder::new();
    folder.run(ALL, "--output ./people.csv").fails(2, "would replace an input");
    folder.run(ALL, "--output out.dat").fails(2, "names no format");
    folder.run(ALL, "--output out.xls --format csv").fails(2, ".xls files are not written");
    folder.run(ALL, "--output out.csv.bz2").fails(2, ".bz2 files are not written");
    folder.run(ALL, "--output gone/out.csv").fails(2, "cannot write gone/out.csv");
    assert_eq!(folder.read("people.csv"), PEOPLE);
}

#[cfg(unix)]
#[test]
fn a_replaced_file_keeps_its_link_and_its_permissions() {
    use std::os::unix::fs::{PermissionsExt, symlink};
    let folder = Folder::new();
    folder.write("real.csv", "old");
    std::fs::set_permissions(folder.path("real.csv"), PermissionsExt::from_mode(0o640)).unwrap();
    symlink("real.csv", folder.path("link.csv")).unwrap();
    folder.run("SELECT 1 AS a", "--output link.csv").done();
    assert_eq!(folder.read("real.csv"), "a\n1\n");
    assert_eq!(folder.path("real.csv").metadata().unwrap().permissions().mode() & 0o777, 0o640);
}

#[test]
fn a_closed_pipe_ends_the_run_in_silence() {
    let folder = Folder::new();
    folder.write("q.sql", "SELECT value, repeat('x', 200) FROM generate_series(1, 1000000000)");
    let mut child = folder.command("run q.sql --format csv").spawn().unwrap();
    child.stdout.take().unwrap().read_exact(&mut [0; 10]).unwrap();
    let ran = Ran::of(child.wait_with_output().unwrap());
    assert_eq!((ran.code, ran.err.as_str()), (0, ""));
}

#[test]
fn the_memory_limit_stops_a_join_and_lets_a_sort_spill() {
    let folder = Folder::new();
    let join = "SELECT count(*) FROM generate_series(1, 500000) a JOIN generate_series(1, 500000) b USING (value)";
    folder.run(join, "--memory-limit 2M").fails(1, "more memory than --memory-limit");
    let sort = "SELECT value, repeat('x', 100) AS x FROM generate_series(1, 300000) ORDER BY value % 1000, value DESC, x || value";
    assert!(folder.csv(sort, "--memory-limit 16M").starts_with("value,x\n300000,x"));
}

#[test]
fn a_file_holds_what_its_name_says() {
    let folder = Folder::new();
    for (name, start) in [
        ("o.xlsx", &b"PK"[..]),
        ("o.arrow", b"ARROW1"),
        ("o.csv.gz", b"\x1f\x8b"),
        ("o.zst", b"\x28\xb5"),
        ("o.dat", b"id,name"),
    ] {
        folder.run(ALL, &format!("--format csv --output {name}")).done();
        assert!(std::fs::read(folder.path(name)).unwrap().starts_with(start), "{name}");
    }
}

#[test]
fn a_workbook_keeps_text_as_text_and_every_digit() {
    let folder = Folder::new();
    let sql = "SELECT '=1+1' AS \"=a\", '007' AS b, '_x0041_' || chr(7) AS c, [1, 2] AS d, \
               123456789012345 AS e, 1234567890123456 AS f, 'NaN'::double AS g, 1.5::decimal(30, 20) AS h, \
               DATE '1899-12-31' AS i, TIMESTAMP '2024-01-31 12:00:00.000001' AS j, \
               TIMESTAMP '2024-01-31 12:00:00' AS k, true AS l";
    folder
        .run(sql, "--output o.xlsx")
        .says("column \"f\" has values that a spreadsheet would change")
        .done();
    let mut book: Xlsx<_> = calamine::open_workbook(folder.path("o.xlsx")).unwrap();
    assert!(book.worksheet_formula("Sheet1").unwrap().is_empty());
    let sheet = book.worksheet_range("Sheet1").unwrap();
    let text = |text: &str| Data::String(text.into());
    assert_eq!(sheet[0][0], text("=a"));
    assert_eq!(sheet[1][..4], ["=1+1", "007", "_x0041_\u{7}", "[1, 2]"].map(text));
    assert_eq!(
        sheet[1][4..8],
        [Data::Float(123456789012345.0), text("1234567890123456"), text("NaN"), Data::Float(1.5)]
    );
    assert_eq!(sheet[1][8..10], ["1899-12-31", "2024-01-31T12:00:00.000001"].map(text));
    assert!(
        matches!(&sheet[1][10..], [Data::DateTime(noon), Data::Bool(true)] if noon.as_f64() == 45322.5)
    );
}

#[test]
fn what_a_sheet_has_no_room_for_leaves_no_file() {
    let folder = Folder::new();
    folder.run("SELECT repeat('é', 32767) AS x", "--output fits.xlsx").done();
    folder.run("SELECT repeat('é', 32768) AS x", "--output o.xlsx").fails(1, "32767 characters");
    let rows = |count| format!("SELECT NULL AS x FROM generate_series(1, {count})");
    folder.run(rows(1_048_575), "--output fits.xlsx").done();
    folder.run(rows(1_048_576), "--output o.xlsx").fails(1, "room for 1048575 rows");
    assert_eq!(folder.names(), ["fits.xlsx", "people.csv", "q.sql"]);
}

#[test]
fn a_formula_in_csv_is_named_or_escaped() {
    let folder = Folder::new();
    let sql =
        "SELECT '-5' AS \"@a\", -1e-20 AS b, '=1+1' AS c, ' +A1' AS d, '-' AS e, 'x;=A1' AS f";
    let plain = folder.run(sql, "--format csv --quiet").says("would run 3 cells as a formula");
    assert_eq!(
        plain.says("--escape-formulas").done(),
        "@a,b,c,d,e,f\n-5,-1e-20,=1+1,\" +A1\",-,x;=A1\n"
    );
    folder
        .run("SELECT '=A1' AS x", "--output o.tsv")
        .says("the first in row 1 of column \"x\"")
        .done();
    let escaped = folder.run(sql, "--format csv --quiet --escape-formulas");
    assert_eq!(escaped.err, "");
    assert_eq!(escaped.done(), "'@a,b,c,d,e,f\n-5,-1e-20,'=1+1,\"' +A1\",-,\"x;=A1\"\n");
}

#[test]
fn no_character_turns_the_text_of_a_terminal() {
    let folder = Folder::new();
    folder.write(
        "people.csv",
        "n\u{202e}\na\u{202e}b\u{2066}\u{200f}\u{2028}\u{9b} 👩\u{200d}🔬 עברית\n",
    );
    let table = folder.run("SELECT * FROM people", "").done();
    assert!(table.starts_with("n\\u{202e}"), "{table}");
    assert!(
        table.contains("a\\u{202e}b\\u{2066}\\u{200f}\\u{2028}\\u{9b} 👩\u{200d}🔬 עברית"),
        "{table}"
    );
    assert!(!folder.run("SELECT gone FROM people", "").fails(2, "gone").err.contains('\u{202e}'));
    assert_eq!(folder.csv("SELECT * FROM people", ""), folder.read("people.csv"));
}

#[test]
fn nested_values_are_whole_in_each_format() {
    let folder = Folder::new();
    let sql = "SELECT ['a, b', NULL] AS l, named_struct('x', 'NaN'::double, 'y', [DATE '2024-01-31']) AS s, \
               MAP {1: 'one', 2: NULL} AS m";
    let cells =
        [r#"["a, b", null]"#, r#"{"x": "NaN", "y": ["2024-01-31"]}"#, r#"{"1": "one", "2": null}"#];
    let quoted = cells.map(|cell| format!("\"{}\"", cell.replace('"', "\"\"")));
    let csv = format!("l,s,m\n{}\n", quoted.join(","));
    assert_eq!(folder.csv(sql, ""), csv);
    assert!(folder.run(sql, "").done().contains(&cells.join("  ")));
    let row: Value = serde_json::from_str(&folder.run(sql, "--format jsonl").done()).unwrap();
    assert_eq!(
        [&row["l"], &row["s"], &row["m"]].map(Value::clone),
        cells.map(|cell| cell.parse::<Value>().unwrap())
    );
    for name in ["o.parquet", "o.arrow", "o.xlsx", "o.json"] {
        folder.run(sql, &format!("--output {name}")).done();
        assert_eq!(folder.csv(format!("SELECT * FROM '{name}'"), ""), csv, "{name}");
    }
}
