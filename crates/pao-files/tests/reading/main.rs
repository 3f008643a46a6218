//! Files as people save them.

mod columnar;
mod encodings;
mod folders;
mod fuzz;
mod json;
mod large;
mod layouts;
mod packed;
mod sheets;
mod values;

use std::path::Path;

use arrow::util::display::{ArrayFormatter, FormatOptions};
use pao_files::{Diagnostic, ReadOptions};

/// A whole table, with its values as text and `∅` for NULL.
#[derive(Debug)]
struct Table {
    /// As `name:Type`.
    columns: Vec<String>,
    rows: Vec<Vec<String>>,
    notes: Vec<String>,
}

impl Table {
    /// The columns and then the rows, a line each.
    fn text(&self) -> String {
        let lines = std::iter::once(&self.columns).chain(&self.rows).map(|row| row.join("|"));
        lines.collect::<Vec<_>>().join("\n")
    }
}

fn open(path: &Path, options: &ReadOptions) -> Result<pao_files::Table, Diagnostic> {
    pao_files::Table::open(&[path], &options.clone().with_threads(3.try_into().unwrap()))
}

/// Some columns of all rows.
fn scan(table: &pao_files::Table, columns: &[usize]) -> Result<Vec<Vec<String>>, Diagnostic> {
    let (mut rows, format) = (Vec::new(), FormatOptions::new().with_null("∅"));
    for part in 0..table.parts() {
        for batch in table.read(part, columns)? {
            let batch = batch?;
            let columns =
                batch.columns().iter().map(|c| ArrayFormatter::try_new(c, &format).unwrap());
            let columns: Vec<_> = columns.collect();
            let row = |row| columns.iter().map(|column| column.value(row).to_string()).collect();
            rows.extend((0..batch.num_rows()).map(row));
        }
    }
    Ok(rows)
}

fn read_path(path: &Path, options: &ReadOptions) -> Result<Table, Diagnostic> {
    let table = open(path, options)?;
    let fields = table.schema().fields();
    let rows = scan(&table, &Vec::from_iter(0..fields.len()))?;
    let columns = fields.iter().map(|f| format!("{}:{}", f.name(), f.data_type())).collect();
    Ok(Table { columns, rows, notes: table.notes().iter().map(Diagnostic::to_string).collect() })
}

fn read_as(name: &str, bytes: impl AsRef<[u8]>, options: ReadOptions) -> Result<Table, Diagnostic> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    read_path(&path, &options)
}

fn csv(bytes: impl AsRef<[u8]>) -> Result<Table, Diagnostic> {
    read_as("t.csv", bytes, ReadOptions::default())
}

fn csv_with(bytes: impl AsRef<[u8]>, options: ReadOptions) -> String {
    read_as("t.csv", bytes, options).unwrap().text()
}

/// A folder with these files in it.
fn folder_of(files: &[(&str, impl AsRef<[u8]>)]) -> tempfile::TempDir {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in files {
        let path = folder.path().join(name);
        std::fs::create_dir_all(path.parent().unwrap()).unwrap();
        std::fs::write(path, bytes).unwrap();
    }
    folder
}

fn folder(files: &[(&str, impl AsRef<[u8]>)]) -> Result<Table, Diagnostic> {
    read_path(folder_of(files).path(), &ReadOptions::default())
}

/// The message with its causes.
fn chain(error: &Diagnostic) -> String {
    let chain = std::iter::successors(Some(error as &dyn std::error::Error), |e| e.source());
    chain.map(ToString::to_string).collect::<Vec<_>>().join(": ")
}

#[track_caller]
fn assert_says(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(text.contains(part), "{text:?} does not say {part:?}");
}
