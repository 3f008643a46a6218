//! Files as people save them, read through `pao_datafusion::files`.

mod encodings;
mod folders;
mod fuzz;
mod json;
mod large;
mod layouts;
mod values;

use std::path::Path;

use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::prelude::{SessionConfig, SessionContext};
use futures::TryStreamExt;
use pao_datafusion::files::{Diagnostic, FileTable, ReadOptions};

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

fn context() -> SessionContext {
    SessionContext::new_with_config(SessionConfig::new().with_target_partitions(3))
}

async fn read_path(path: &Path, options: &ReadOptions) -> Result<Table, Diagnostic> {
    thread_local!(static CONTEXT: SessionContext = context());
    let context = CONTEXT.with(SessionContext::clone);
    let table = FileTable::open(&context, path, options).await?;
    if let Some(ambiguity) = table.ambiguities().first() {
        return Err(ambiguity.clone());
    }
    let plan = table.provider().scan(&context.state(), None, &[], None).await.unwrap();
    let mut rows = Vec::new();
    for partition in 0..plan.properties().partitioning.partition_count() {
        let mut batches = plan.execute(partition, context.task_ctx()).unwrap();
        while let Some(batch) = batches.try_next().await.unwrap() {
            let format = FormatOptions::new().with_null("∅");
            let columns =
                batch.columns().iter().map(|c| ArrayFormatter::try_new(c, &format).unwrap());
            let columns: Vec<_> = columns.collect();
            let row = |row| columns.iter().map(|column| column.value(row).to_string()).collect();
            rows.extend((0..batch.num_rows()).map(row));
        }
    }
    let schema = table.provider().schema();
    let columns =
        schema.fields().iter().map(|f| format!("{}:{}", f.name(), f.data_type())).collect();
    Ok(Table { columns, rows, notes: table.notes().iter().map(Diagnostic::to_string).collect() })
}

async fn read_as(
    name: &str,
    bytes: impl AsRef<[u8]>,
    options: ReadOptions,
) -> Result<Table, Diagnostic> {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join(name);
    std::fs::write(&path, bytes).unwrap();
    read_path(&path, &options).await
}

async fn csv(bytes: impl AsRef<[u8]>) -> Result<Table, Diagnostic> {
    read_as("t.csv", bytes, ReadOptions::default()).await
}

async fn csv_with(bytes: impl AsRef<[u8]>, options: ReadOptions) -> String {
    read_as("t.csv", bytes, options).await.unwrap().text()
}

#[track_caller]
fn assert_says(text: impl ToString, part: &str) {
    let text = text.to_string();
    assert!(text.contains(part), "{text:?} does not say {part:?}");
}
