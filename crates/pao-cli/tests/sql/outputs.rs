use std::io::Read;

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
    for name in ["out.csv", "out.TSV", "out.json", "out.jsonl", "out.parquet"] {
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
    folder.run(ALL, "--output out.xlsx").fails(2, "names no format");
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
