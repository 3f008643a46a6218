//! The tables of [`pao_files`] in a DataFusion session: CSV, TSV, JSON, Parquet, Arrow IPC and
//! workbooks, read as people save them.
//!
//! Opening a text file reads it once, on the session's threads, so that each column's type rests on
//! all its values. Column names are in lower case, as SQL folds them.
//!
//! ```
//! use datafusion::prelude::SessionContext;
//! use pao_datafusion::files::{FileTable, ReadOptions};
//!
//! # #[tokio::main]
//! # async fn main() -> Result<(), Box<dyn std::error::Error>> {
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("prices.csv");
//! std::fs::write(&path, "Price list\n\nZIP;Price\n01067;1.234,5\n10115;7,25\n")?;
//!
//! let context = SessionContext::new();
//! let table = FileTable::open(&context, &path, &ReadOptions::default()).await?;
//! context.register_table("prices", table.provider())?;
//! let expensive = context.sql("SELECT zip FROM prices WHERE price > 1000 AND zip = '01067'").await?;
//! assert_eq!(expensive.count().await?, 1);
//! # Ok(())
//! # }
//! ```

mod objects;
mod parquet;
mod partition;
mod portable;
mod scan;

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use datafusion::catalog::TableProvider;
use datafusion::execution::memory_pool::MemoryLimit;
use datafusion::prelude::SessionContext;
use pao_files::Table;
pub use pao_files::{DateOrder, DecimalMark, Diagnostic, ReadOptions, Setting, Syntax};

use self::objects::Objects;
pub use self::objects::explained;
use self::parquet::ParquetTable;
pub use self::portable::{OpenTables, TableScanExec};
use self::scan::PartsTable;

/// A file, a folder or a pattern that is ready to be registered as a table.
#[derive(Clone, Debug)]
pub struct FileTable {
    provider: Arc<dyn TableProvider>,
    table: Arc<Table>,
}

impl FileTable {
    /// Finds the format, layout and column types of `path`.
    pub async fn open(
        context: &SessionContext,
        path: impl AsRef<Path>,
        options: &ReadOptions,
    ) -> Result<Self, Diagnostic> {
        Self::open_all(context, vec![path.as_ref().to_owned()], options).await
    }

    /// Opens several files, folders or patterns as one table. A URL is read from the session's
    /// object store for it.
    pub async fn open_all(
        context: &SessionContext,
        paths: Vec<PathBuf>,
        options: &ReadOptions,
    ) -> Result<Self, Diagnostic> {
        let threads = NonZeroUsize::new(context.copied_config().target_partitions());
        let mut options = options.clone().with_threads(threads.unwrap_or(NonZeroUsize::MIN));
        options = options.with_storage(Objects::new(context.runtime_env()));
        if let MemoryLimit::Finite(_) = context.runtime_env().memory_pool.memory_limit() {
            // The pool could not take parsed columns back when a join needs the room.
            options = options.with_cache_bytes(0);
        }
        let table = tokio::task::spawn_blocking(move || Table::open(&paths, &options)).await;
        let table =
            Arc::new(table.unwrap_or_else(|error| std::panic::resume_unwind(error.into_panic()))?);
        let provider: Arc<dyn TableProvider> = match ParquetTable::of(&table, context) {
            Some(parquet) => Arc::new(parquet),
            None => Arc::new(PartsTable::new(table.clone())),
        };
        Ok(Self { provider, table })
    }

    /// The same table with the objects and arrays of JSON files as text, if it has any.
    pub fn with_nested_as_text(&self) -> Option<Self> {
        let table = Arc::new(self.table.with_nested_as_text()?);
        Some(Self { provider: Arc::new(PartsTable::new(table.clone())), table })
    }

    /// The table, for [`SessionContext::register_table`].
    pub fn provider(&self) -> Arc<dyn TableProvider> {
        self.provider.clone()
    }

    /// What was guessed, skipped or read in a way that the user may not expect.
    pub fn notes(&self) -> &[Diagnostic] {
        self.table.notes()
    }

    /// The columns whose values can be read in two ways. A scan of one fails with its entry here.
    pub fn ambiguities(&self) -> &[Diagnostic] {
        self.table.ambiguities()
    }
}
