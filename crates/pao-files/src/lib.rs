//! Tables as people save them, read as Arrow batches.
//!
//! A table is a file, a pipe, a folder or a pattern of CSV, TSV, JSON, Parquet, Arrow IPC or
//! workbooks, plain or compressed. Opening it reads text once, so that each column's type rests on
//! all its values. What is guessed or skipped is said in a [note](Table::notes).
//!
//! ```
//! use pao_files::{ReadOptions, Table};
//!
//! let folder = tempfile::tempdir()?;
//! let path = folder.path().join("prices.csv");
//! std::fs::write(&path, "Price list\n\nZIP;Price\n01067;1.234,5\n10115;7,25\n")?;
//!
//! let table = Table::open(&[path], &ReadOptions::default())?;
//! let price = table.schema().index_of("price")?;
//! for part in 0..table.parts() {
//!     for batch in table.read(part, &[price])? {
//!         assert_eq!(batch?.num_rows(), 2);
//!     }
//! }
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod blocks;
mod cache;
mod columnar;
mod diagnostic;
mod guard;
mod json;
mod locate;
mod names;
mod options;
mod parallel;
mod partitions;
mod recipe;
mod source;
mod storage;
mod table;
mod text;
mod values;

pub use self::columnar::ParquetFile;
pub use self::diagnostic::{Diagnostic, Setting};
pub use self::guard::is_decoding;
pub use self::locate::{files, is_table_name};
pub use self::options::{DateOrder, DecimalMark, ReadOptions, Syntax};
pub use self::storage::{Object, Storage, as_url};
pub use self::table::Table;
