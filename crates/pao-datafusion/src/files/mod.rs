//! CSV, TSV, JSON Lines and Parquet files as tables, read as people save them.
//!
//! Opening a text file reads it once, on the session's threads, so that each column's type rests on
//! all its values. Scans then stream it. Column names are in lower case, as SQL folds them.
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
//! let dear = context.sql("SELECT zip FROM prices WHERE price > 1000 AND zip = '01067'").await?;
//! assert_eq!(dear.count().await?, 1);
//! # Ok(())
//! # }
//! ```

mod blocks;
mod builder;
mod column;
mod delimited;
mod diagnostic;
mod encoding;
mod evidence;
mod json;
mod layout;
mod locate;
mod moment;
mod names;
mod number;
mod options;
mod parquet;
mod readings;
mod records;
mod scan;
mod source;
mod text;

use std::path::Path;
use std::sync::Arc;

use datafusion::catalog::TableProvider;
use datafusion::prelude::SessionContext;

pub use self::diagnostic::{Diagnostic, Setting};
use self::locate::{Format, Located};
pub use self::options::{DateOrder, DecimalMark, ReadOptions};
use self::scan::TextTable;

/// A file, or a folder of files of one format, that is ready to be registered as a table.
#[derive(Clone, Debug)]
pub struct FileTable {
    provider: Arc<dyn TableProvider>,
    notes: Vec<Diagnostic>,
    ambiguities: Vec<Diagnostic>,
}

impl FileTable {
    /// Finds the format, layout and column types of `path`.
    pub async fn open(
        context: &SessionContext,
        path: impl AsRef<Path>,
        options: &ReadOptions,
    ) -> Result<Self, Diagnostic> {
        let path = path.as_ref();
        let located = locate::locate(path).map_err(|error| error.in_file(path))?;
        let table = if located.format == Some(Format::Parquet) {
            let provider = parquet::open(context, path, &located.files).await;
            provider
                .map(|provider| Self { provider, notes: located.notes, ambiguities: Vec::new() })
                .map_err(|error| Diagnostic::caused("cannot be read as Parquet", error))
        } else {
            let (options, threads) = (options.clone(), context.copied_config().target_partitions());
            tokio::task::spawn_blocking(move || Self::of_text(located, options, threads))
                .await
                .unwrap_or_else(|error| {
                    Err(Diagnostic::caused("could not be read to its end", error))
                })
        };
        table.map_err(|error| error.in_file(path))
    }

    /// The table, for [`SessionContext::register_table`].
    pub fn provider(&self) -> Arc<dyn TableProvider> {
        self.provider.clone()
    }

    /// What was guessed, skipped or read in a way that the user may not expect.
    pub fn notes(&self) -> &[Diagnostic] {
        &self.notes
    }

    /// The columns whose values can be read in two ways. A scan of one fails with its entry here.
    pub fn ambiguities(&self) -> &[Diagnostic] {
        &self.ambiguities
    }

    fn of_text(located: Located, options: ReadOptions, threads: usize) -> Result<Self, Diagnostic> {
        let Located { files, format, mut notes } = located;
        let text = text::open(&files, format, options, threads, &mut notes)?;
        let ambiguities = text.columns.iter().filter_map(|c| c.ambiguity.clone()).collect();
        Ok(Self { provider: Arc::new(TextTable::new(text)), notes, ambiguities })
    }
}
