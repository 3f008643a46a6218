use std::fs::{self, File};
use std::path::Path;
use std::sync::Arc;

use arrow::array::{ArrayRef, Int64Array, RecordBatch};
use pao_files::{Diagnostic, ReadOptions};
use parquet::arrow::ArrowWriter;

use crate::{Table, assert_says, read_as, read_path};

fn folder(files: &[(&str, &str)]) -> Result<Table, Diagnostic> {
    let folder = tempfile::tempdir().unwrap();
    for (name, text) in files {
        let path = folder.path().join(name);
        fs::create_dir_all(path.parent().unwrap()).unwrap();
        fs::write(path, text).unwrap();
    }
    read_path(folder.path(), &ReadOptions::default())
}

fn write_parquet(path: &Path, column: &str, value: i64) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    let values: ArrayRef = Arc::new(Int64Array::from(vec![value]));
    let batch = RecordBatch::try_from_iter([(column, values)]).unwrap();
    let mut writer =
        ArrowWriter::try_new(File::create(path).unwrap(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.close().unwrap();
}

fn sorted(path: &Path) -> String {
    let mut table = read_path(path, &ReadOptions::default()).unwrap();
    table.rows.sort();
    table.text()
}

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
    assert_says(folder(&[]).unwrap_err(), "holds no CSV");
}

#[test]
fn parquet_is_found_under_any_name() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["data [1]*/100% é#?.PARQUET", "no-extension", "named-wrongly.csv"] {
        let path = folder.path().join(name);
        write_parquet(&path, "Unit.Price", 7);
        assert_eq!(sorted(&path), "unit.price:Int64\n7");
    }
    let error = read_as("t.parquet", "a,b\n", ReadOptions::default()).unwrap_err();
    assert_says(error, "cannot be read as Parquet");
}

#[test]
fn parquet_folders_add_their_partitions_as_columns() {
    let folder = tempfile::tempdir().unwrap();
    write_parquet(&folder.path().join("plain/a.parquet"), "n", 1);
    write_parquet(&folder.path().join("plain/deep/b.parquet"), "m", 2);
    assert_eq!(sorted(&folder.path().join("plain")), "n:Int64|m:Int64\n1|∅\n∅|2");

    write_parquet(&folder.path().join("hive/year=2023/a.parquet"), "n", 1);
    write_parquet(&folder.path().join("hive/year=2024/a.parquet"), "n", 2);
    assert_eq!(sorted(&folder.path().join("hive")), "n:Int64|year:Int64\n1|2023\n2|2024");

    write_parquet(&folder.path().join("hive/stray.parquet"), "n", 3);
    let error = read_path(&folder.path().join("hive"), &ReadOptions::default()).unwrap_err();
    assert_says(std::error::Error::source(&error).unwrap(), "not partitioned as");
}
