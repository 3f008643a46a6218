use pao_files::{ReadOptions, Setting};

use crate::packed::gzip;
use crate::{assert_says, folder, folder_of, read_path};

#[test]
fn files_are_matched_by_column_name_and_typed_together() {
    let table = folder(&[
        ("a.csv", "id\tprice\n1\t2\n"),
        ("b.csv", ""),
        ("more/c.CSV", "Price;ID\n2,5;2\n"),
        ("._a.csv", "\0\u{5}"),
        ("_SUCCESS", ""),
        ("README.md", "Prices"),
    ]);
    let table = table.unwrap();
    assert_eq!(table.text(), "id:Int64|price:Float64\n1|2.0\n2|2.5");
    assert_says(&table.notes[0], "README.md");
    assert_says(&table.notes[1], "b.csv: the file is empty");
}

#[test]
fn files_of_two_decimal_marks_are_not_mixed_up() {
    let table = folder(&[("a.csv", "k,n\nx,1.234\n"), ("b.csv", "k;n\ny;2,5\n")]);
    assert_says(table.unwrap_err(), "\"1.234\" may have a decimal comma");
}

#[test]
fn a_folder_of_different_tables_is_refused() {
    let error = folder(&[("a.csv", "id,x\n1,2\n"), ("b.csv", "id,y\n1,2\n")]).unwrap_err();
    assert_says(error, "b.csv: has no column \"x\"");
    assert_says(folder(&[("a.csv", "a\n"), ("b.jsonl", "{}")]).unwrap_err(), "mixes formats");
    assert_says(folder(&[("a.md", "")]).unwrap_err(), "holds no CSV");
}

#[test]
fn a_pattern_reads_what_it_matches() {
    let files = [
        ("logs/b.csv", "n\n2\n"),
        ("logs/a.csv", "n\n1\n"),
        ("logs/old/c.csv", "n\n3\n"),
        ("logs/.a.csv", "\0"),
        ("logs/~$a.csv", "\0"),
        ("logs/old/_SUCCESS", "done"),
        ("x[1].csv", "n\n4\n"),
        ("x1.csv", "n\n5\n"),
    ];
    let folder = folder_of(&files);
    let read = |pattern| read_path(&folder.path().join(pattern), &ReadOptions::default());
    for (pattern, rows) in [
        ("logs/*.csv", "1 2"),
        ("logs/**/*.csv", "1 2 3"),
        ("logs/*", "1 2 3"),
        ("logs/old/*", "3"),
        ("log?/[b-z].csv", "2"),
        ("x[1].csv", "4"),
    ] {
        assert_eq!(read(pattern).unwrap().rows.concat().join(" "), rows, "{pattern}");
    }
    assert_says(read("logs/*.tsv").unwrap_err(), "*.tsv: no file matches");
    assert_says(read("logs/[a").unwrap_err(), "no pattern");
}

#[test]
fn keys_of_folders_are_typed_columns_in_any_format() {
    for (values, expected) in [
        (&["8", "11", "-1"][..], "Int64 -1 11 8"),
        (&["08", "11"], "Utf8 08 11"),
        (&["1", "2.5", "3.0"], "Float64 1.0 2.5 3.0"),
        (&["1.1", "1.10"], "Utf8 1.1 1.10"),
        (&["2024-01-31", "__HIVE_DEFAULT_PARTITION__"], "Date32 2024-01-31 ∅"),
        (&["2024-01-31 10%3A00%3A00"], "Timestamp(µs) 2024-01-31T10:00:00"),
        (&["false", "true"], "Boolean false true"),
        (&["NA", "S%C3%A3o%2FPaulo"], "Utf8 NA São/Paulo"),
    ] {
        for (file, text) in [("a.csv", "n\n1\n"), ("a.jsonl", "{\"n\":1}")] {
            let names: Vec<_> = values.iter().map(|value| format!("Key={value}/{file}")).collect();
            let files: Vec<_> = names.iter().map(|name| (name.as_str(), text)).collect();
            let table = folder(&files).unwrap().text();
            assert_eq!(table.replace("n:Int64|key:", "").replace("\n1|", " "), expected);
        }
    }
}

#[test]
fn keys_yield_to_columns_and_settings() {
    let files = folder_of(&[("y=1/m=8/a.csv", "y,n\n7,1\n"), ("y=1/b.csv", "y,n\n7,2\n")]);
    let read = |path: &str, options| read_path(&files.path().join(path), &options).unwrap();
    let options = ReadOptions::default;
    let table = read("", options());
    assert_eq!(table.text(), "y:Int64|n:Int64|m:Int64\n7|2|∅\n7|1|8");
    assert_says(&table.notes[0], "a key that it lacks is NULL");
    assert_eq!(read("*/m=8/*.csv", options().with_text_column("m")).columns[2], "m:Utf8");
    let table = read("", options().with_partitions_ignored().with_file_name_column("File"));
    assert_eq!(table.columns[2..], ["file:Utf8"]);
    assert!(table.rows[1][2].ends_with("m=8/a.csv"));
}

#[test]
fn different_columns_are_joined_on_request() {
    let files = folder_of(&[("a.csv", "id,x\n1,2\n"), ("b.csv", "y,id\nz,3\n")]);
    let error = read_path(files.path(), &ReadOptions::default()).unwrap_err();
    assert_eq!(error.settings(), [Setting::UnionByName]);
    let table = read_path(files.path(), &ReadOptions::default().with_union_by_name()).unwrap();
    assert_eq!(table.text(), "id:Int64|x:Int64|y:Utf8\n1|2|∅\n3|∅|z");
}

#[test]
fn a_folder_reads_each_file_once_and_no_workbook_beside_them() {
    let table = folder(&[
        ("a.csv", b"n\n1\n".to_vec()),
        ("a.csv.gz", gzip("n\n1\n")),
        ("b.csv.gz", gzip("n\n2\n")),
        ("summary.xlsx", Vec::new()),
    ]);
    let table = table.unwrap();
    assert_eq!(table.text(), "n:Int64\n1\n2");
    assert_says(&table.notes[0], "summary.xlsx");
    assert_says(&table.notes[1], "a.csv.gz");
}

#[test]
fn many_compressed_files_keep_their_order() {
    let names: Vec<_> =
        (0..1500).map(|n| (format!("{n:04}.csv.gz"), gzip(format!("n\n{n}\n")))).collect();
    let files: Vec<_> = names.iter().map(|(name, bytes)| (name.as_str(), bytes)).collect();
    let rows = folder(&files).unwrap().rows;
    assert!(rows.iter().map(|row| row[0].parse::<usize>().unwrap()).eq(0..1500));
}
