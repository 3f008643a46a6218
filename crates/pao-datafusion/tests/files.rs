//! Table files in a session. What is read from them is tested in `pao-files`.

use std::fs::{self, File};
use std::path::Path;
use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, Float64Array, Int64Array, RecordBatch, StringArray};
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::error::Result;
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::prelude::{SessionConfig, SessionContext};
use pao_datafusion::files::{FileTable, ReadOptions};

/// A session with `path` as the table `t`.
async fn session(path: &Path) -> SessionContext {
    let context = SessionContext::new_with_config(SessionConfig::new().with_target_partitions(3));
    let table = FileTable::open(&context, path, &ReadOptions::default()).await.unwrap();
    context.register_table("t", table.provider()).unwrap();
    context
}

/// All values, row by row.
async fn values(context: &SessionContext, sql: &str) -> Result<String> {
    let mut values = Vec::new();
    for batch in context.sql(sql).await?.collect().await? {
        for row in 0..batch.num_rows() {
            values.extend(batch.columns().iter().map(|c| array_value_to_string(c, row).unwrap()));
        }
    }
    Ok(values.join(" "))
}

fn write_parquet(path: &Path, columns: Vec<(&str, ArrayRef)>) {
    fs::create_dir_all(path.parent().unwrap()).unwrap();
    let batch = RecordBatch::try_from_iter(columns).unwrap();
    let mut writer =
        ArrowWriter::try_new(File::create(path).unwrap(), batch.schema(), None).unwrap();
    writer.write(&batch).unwrap();
    writer.close().unwrap();
}

fn integer(value: i64) -> ArrayRef {
    Arc::new(Int64Array::from(vec![value]))
}

#[tokio::test]
async fn parquet_is_found_under_any_name() {
    let folder = tempfile::tempdir().unwrap();
    for name in ["data [1]*/100% é#?.PARQUET", "no-extension", "tab\there"] {
        let path = folder.path().join(name);
        let text = Arc::new(StringArray::from(vec!["x"]));
        write_parquet(&path, vec![("Unit.Price", integer(7)), ("Name", text)]);
        let sql = "SELECT name, \"unit.price\" FROM t WHERE \"unit.price\" > 1";
        assert_eq!(values(&session(&path).await, sql).await.unwrap(), "x 7");
    }
}

#[tokio::test]
async fn a_filter_on_keys_leaves_the_other_files_unread() {
    let folder = tempfile::tempdir().unwrap();
    let keys = ["month=8/at=10%3A00", "month=9/at=10:00", "month=11/at=11%3A00", "month=NULL/at=x"];
    let path = |key: &str| folder.path().join(key).join("a.parquet");
    for (key, n) in keys.iter().zip([1, 2, 4, 8]) {
        write_parquet(&path(key), vec![("N", integer(n))]);
    }
    let context = session(folder.path()).await;
    for (sql, expected) in [
        ("SELECT max(month), min(month), count(month), count(*) FROM t", "11 8 3 4"),
        ("SELECT sum(n) FROM t WHERE t.at = '10:00'", "3"),
        ("SELECT n, t.at FROM t WHERE month IS NULL", "8 x"),
        ("SELECT month FROM t WHERE n > 1 AND month > 9", "11"),
    ] {
        assert_eq!(values(&context, sql).await.unwrap(), expected, "{sql}");
    }
    fs::remove_file(path(keys[3])).unwrap();
    assert_eq!(values(&context, "SELECT sum(n) FROM t WHERE month < 10").await.unwrap(), "3");
}

#[tokio::test]
async fn parquet_of_different_types_is_one_table() {
    let folder = tempfile::tempdir().unwrap();
    write_parquet(&folder.path().join("a.parquet"), vec![("n", integer(1))]);
    let half = Arc::new(Float64Array::from(vec![0.5]));
    write_parquet(&folder.path().join("b.parquet"), vec![("N", half)]);
    let context = session(folder.path()).await;
    assert_eq!(values(&context, "SELECT sum(n), count(*) FROM t").await.unwrap(), "1.5 2");
}

#[tokio::test]
async fn a_doubtful_column_fails_only_the_queries_that_read_it() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.csv");
    fs::write(&path, "k,v\nx,01/02/2024\n").unwrap();
    let context = session(&path).await;
    assert_eq!(values(&context, "SELECT k FROM t").await.unwrap(), "x");
    let error = values(&context, "SELECT v FROM t").await.unwrap_err().to_string();
    assert!(error.contains("day or its month first"), "{error}");
}

#[tokio::test]
async fn a_file_that_changes_gives_the_rows_it_had_or_fails() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.csv");
    fs::write(&path, "a,b\n1,2\n").unwrap();
    let context = session(&path).await;
    assert_eq!(values(&context, "SELECT a FROM t").await.unwrap(), "1");
    fs::write(&path, "a,b\n5,6\n3,4\n").unwrap();
    assert_eq!(values(&context, "SELECT a FROM t").await.unwrap(), "1");
    let error = values(&context, "SELECT a, b FROM t").await.unwrap_err().to_string();
    assert!(error.contains("changed after it was opened"), "{error}");
}

#[tokio::test]
async fn parquet_that_changes_fails_the_next_scan() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.parquet");
    write_parquet(&path, vec![("n", integer(1))]);
    let context = session(&path).await;
    write_parquet(&path, vec![("n", integer(2)), ("m", integer(3))]);
    let error = values(&context, "SELECT n FROM t").await.unwrap_err().to_string();
    assert!(error.contains("changed after it was opened"), "{error}");
}

#[tokio::test]
async fn a_damaged_page_is_an_error_with_its_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.parquet");
    write_parquet(&path, vec![("n", integer(1)), ("m", integer(2))]);
    let mut bytes = fs::read(&path).unwrap();
    bytes[5..12].fill(0xff);
    fs::write(&path, bytes).unwrap();
    let context = session(&path).await;
    assert_eq!(values(&context, "SELECT m FROM t").await.unwrap(), "2");
    let error = values(&context, "SELECT n FROM t").await.unwrap_err().to_string();
    assert!(error.contains("t.parquet: cannot be read as Parquet"), "{error}");
}

#[tokio::test]
async fn a_limit_gives_the_first_rows_of_a_long_file() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("t.csv");
    fs::write(&path, (0..30_000).fold("n\n".to_owned(), |text, n| text + &format!("{n}\n")))
        .unwrap();
    let context = session(&path).await;
    assert_eq!(values(&context, "SELECT n FROM t LIMIT 3").await.unwrap(), "0 1 2");
    assert_eq!(
        values(&context, "SELECT count(*), sum(n) FROM t").await.unwrap(),
        "30000 449985000"
    );
}
