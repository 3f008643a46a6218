//! The tables of a query: those of its session, and the files that its SQL names.

mod advice;
mod named;
pub(super) mod nested;
mod parameters;

use std::collections::HashMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anyhow::{Context, Result, anyhow, ensure};
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::TableReference;
use datafusion::datasource::MemTable;
use datafusion::prelude::SessionContext;
use datafusion::sql::parser::Statement;
use pao_datafusion::files::FileTable;
use pao_files::ReadOptions;

use self::advice::refusal;
use self::named::Given;
pub use self::named::path as expand_path;
use super::caller::Caller;
use crate::error::{Blame, Error};

/// Batches are cut to this many rows, so that threads can share a table of one batch.
const SLICE_ROWS: usize = 1 << 16;

#[derive(Debug, Clone, Default)]
pub(crate) struct Tables {
    registered: Vec<(String, Source)>,
    /// By the table's label in lower case, and for all others.
    reading: HashMap<Option<String>, ReadOptions>,
    /// The tables that the query names by their files. `None` if it cannot be read.
    named: Option<Vec<Given>>,
    /// The files and folders of all tables.
    inputs: Vec<PathBuf>,
}

#[derive(Debug, Clone)]
enum Source {
    Files(Given),
    /// With its size in bytes.
    Batches(Arc<MemTable>, u64),
}

/// A table of files that the query reads.
pub(super) struct Table {
    /// As the query has it.
    pub(super) name: String,
    /// As settings have it.
    label: String,
    file: FileTable,
}

/// The text of an SQL file in a code page, with a note if that was guessed.
pub fn decode_query(
    path: &Path,
    bytes: &[u8],
    options: &ReadOptions,
) -> Result<(String, Option<String>), Error> {
    let (text, note) = options.decode(path, bytes).map_err(|e| Error::of(refusal(None, &e)))?;
    Ok((text, note.map(|note| advice::warning(None, &note))))
}

impl Tables {
    pub(super) fn add_path(&mut self, name: &str, path: PathBuf) -> Result<()> {
        if let Err(error) = path.metadata()
            && pao_files::as_url(&path).is_none()
        {
            let context = || format!("cannot read {} for table {name}", path.display());
            if !path.to_string_lossy().contains(['*', '?', '[']) {
                return Err(error).with_context(context).bad_input();
            }
            pao_files::files(&path).with_context(|| format!("table {name}")).bad_input()?;
        }
        let (paths, parameters) = (vec![path], Vec::new());
        let given = Given { name: name.into(), label: name.into(), paths, parameters };
        self.add(name, Source::Files(given)).bad_input()
    }

    pub(super) fn add_batches(
        &mut self,
        name: &str,
        schema: SchemaRef,
        batches: Vec<RecordBatch>,
    ) -> Result<()> {
        let bytes = batches.iter().map(|batch| batch.get_array_memory_size() as u64).sum();
        let slices = batches.iter().flat_map(|batch| {
            let slice = |start| batch.slice(start, SLICE_ROWS.min(batch.num_rows() - start));
            (0..batch.num_rows()).step_by(SLICE_ROWS).map(slice)
        });
        let table = MemTable::try_new(schema, vec![slices.collect()]);
        let table = table.with_context(|| format!("table {name}")).bad_input()?;
        self.add(name, Source::Batches(Arc::new(table), bytes)).bad_input()
    }

    pub(super) fn set_reading(&mut self, table: Option<&str>, options: ReadOptions) {
        self.reading.insert(table.map(str::to_lowercase), options);
    }

    /// Turns `'a.csv'` and `read_csv(…)` into the names of the tables that [`Self::find_inputs`] found.
    pub(super) fn name_files(&self, mut statement: Statement) -> Result<Statement> {
        self.replace_files(&mut statement).map(|_| statement)
    }

    /// Settles [`Self::paths`], before any output is opened.
    pub(super) fn find_inputs(&mut self, statement: Option<Statement>) {
        self.named = statement.and_then(|mut statement| self.replace_files(&mut statement).ok());
        let matches = |path: &PathBuf| match path.exists() || pao_files::as_url(path).is_some() {
            true => vec![path.clone()],
            false => pao_files::files(path).unwrap_or_default(),
        };
        self.inputs = self.files().flat_map(|table| &table.paths).flat_map(matches).collect();
    }

    /// The files and folders that are read.
    pub(super) fn paths(&self) -> impl Iterator<Item = &Path> {
        self.inputs.iter().map(PathBuf::as_path)
    }

    /// Whether all tables together have at most this many bytes.
    pub(super) fn fit_in(&self, bytes: u64) -> bool {
        let held = self.registered.iter().map(|(_, source)| match source {
            Source::Batches(_, bytes) => *bytes,
            Source::Files(_) => 0,
        });
        let room = bytes.checked_sub(held.sum());
        room.is_some_and(|mut room| self.paths().all(|path| fits(path, &mut room)))
    }

    pub(super) fn check_label(&self, label: &str) -> Result<()> {
        let is_known = self.named.is_none() || self.files().any(|t| same_name(&t.label, label));
        if is_known { Ok(()) } else { Err(self.missing(label)).bad_input() }
    }

    /// Opens and registers the `wanted` tables. Returns those that are files.
    pub(super) async fn register(
        &self,
        context: &SessionContext,
        wanted: &[TableReference],
        caller: &Caller,
    ) -> Result<Vec<Table>> {
        let sources = wanted.iter().map(|reference| self.find(reference.table()).bad_input());
        let sources: Vec<_> = sources.collect::<Result<_>>()?;
        let mut tables: Vec<Table> = Vec::new();
        for (reference, source) in wanted.iter().zip(sources) {
            let bare = TableReference::bare(reference.table());
            let given = match source {
                _ if context.table_exist(bare.clone())? => continue,
                Source::Files(given) => given,
                Source::Batches(table, _) => {
                    context.register_table(bare, table)?;
                    continue;
                }
            };
            let label = given.label;
            let options = self.reading.get(&Some(label.to_lowercase())).or(self.reading.get(&None));
            let options =
                parameters::apply(options.cloned().unwrap_or_default(), &given.parameters)?;
            let file = FileTable::open_all(context, given.paths, &options).await;
            let file = file.map_err(|error| refusal(Some(&label), &error))?;
            context.register_table(bare, file.provider())?;
            let notes = file.notes().iter().filter(|note| note.column().is_none());
            advice::warn_all(&label, notes, caller);
            tables.push(Table { name: reference.table().to_owned(), label, file });
        }
        Ok(tables)
    }

    fn add(&mut self, name: &str, source: Source) -> Result<()> {
        ensure!(!name.trim().is_empty(), "a table needs a name");
        self.registered.retain(|(other, _)| !same_name(name, other));
        self.registered.push((name.to_owned(), source));
        Ok(())
    }

    fn replace_files(&self, statement: &mut Statement) -> Result<Vec<Given>> {
        let is_given = |name: &str| self.registered.iter().any(|(own, _)| same_name(own, name));
        named::replace(statement, &is_given)
    }

    fn files(&self) -> impl Iterator<Item = &Given> {
        let registered = self.registered.iter().filter_map(|(_, source)| match source {
            Source::Files(given) => Some(given),
            Source::Batches(..) => None,
        });
        registered.chain(self.named.iter().flatten())
    }

    /// The names of files keep their case, and the others may have any.
    fn find(&self, wanted: &str) -> Result<Source> {
        let exact = self.files().find(|table| table.name == wanted);
        let registered = || self.registered.iter().find(|(name, _)| same_name(name, wanted));
        let named = || self.files().find(|table| same_name(&table.name, wanted));
        (exact.cloned().map(Source::Files))
            .or_else(|| registered().map(|(_, source)| source.clone()))
            .or_else(|| named().cloned().map(Source::Files))
            .ok_or_else(|| self.missing(wanted))
    }

    fn missing(&self, wanted: &str) -> anyhow::Error {
        let names: Vec<_> = self.registered.iter().map(|(name, _)| name.as_str()).collect();
        let others = if names.is_empty() {
            String::new()
        } else {
            format!(" (given: {})", names.join(", "))
        };
        anyhow!("there is no table {wanted}{others}; add it with --table {wanted}=PATH")
    }
}

impl Table {
    pub(super) fn named_file(&self) -> (&str, &FileTable) {
        (&self.name, &self.file)
    }

    /// Says what is odd in the columns that the query reads.
    pub(super) fn show_notes(&self, is_read: impl Fn(&str) -> bool, caller: &Caller) {
        let notes = self.file.notes().iter().filter(|note| note.column().is_some_and(&is_read));
        advice::warn_all(&self.label, notes, caller);
    }

    /// Shows the notes, and fails if a column that the query reads is ambiguous.
    pub(super) fn check_columns(
        &self,
        is_read: impl Fn(&str) -> bool,
        caller: &Caller,
    ) -> Result<()> {
        self.show_notes(&is_read, caller);
        let ambiguity = self.file.ambiguities().iter().find(|a| a.column().is_some_and(&is_read));
        ambiguity.map_or(Ok(()), |error| Err(refusal(Some(&self.label), error)))
    }
}

/// Takes the size of a file or folder from `room`, unless it is larger. A URL is taken to be.
fn fits(path: &Path, room: &mut u64) -> bool {
    let Ok(metadata) = path.metadata() else { return pao_files::as_url(path).is_none() };
    let Some(left) = room.checked_sub(metadata.len().max(1 << 12)) else { return false };
    *room = left;
    path.read_dir().into_iter().flatten().flatten().all(|entry| fits(&entry.path(), room))
}

fn same_name(a: &str, b: &str) -> bool {
    a.to_lowercase() == b.to_lowercase()
}
