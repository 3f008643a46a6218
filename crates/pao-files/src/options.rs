//! What the user knows about a file that its contents may not tell.

use std::num::NonZeroUsize;
use std::path::Path;
use std::sync::Arc;

use encoding_rs::Encoding;
use serde::{Deserialize, Serialize};

use crate::diagnostic::{Diagnostic, quote};
use crate::names;
use crate::source::encoding;
use crate::storage::Storage;

/// Settings for reading files. Whatever is not set is detected.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct ReadOptions {
    #[serde(skip)]
    pub(crate) encoding: Option<&'static Encoding>,
    pub(crate) delimiter: Option<u8>,
    pub(crate) header_line: Option<u64>,
    pub(crate) decimal_mark: Option<DecimalMark>,
    pub(crate) date_order: Option<DateOrder>,
    pub(crate) nulls: Vec<String>,
    pub(crate) text_columns: Vec<String>,
    pub(crate) keep_spaces: bool,
    pub(crate) all_text: bool,
    pub(crate) expects_header: bool,
    pub(crate) skipped_lines: u64,
    pub(crate) column_names: Vec<String>,
    pub(crate) quotes: Option<bool>,
    pub(crate) footer_rows: Option<usize>,
    pub(crate) sheet: Option<String>,
    pub(crate) rows_key: Option<String>,
    pub(crate) syntax: Option<Syntax>,
    pub(crate) union_by_name: bool,
    pub(crate) ignore_partitions: bool,
    pub(crate) file_name_column: Option<String>,
    pub(crate) max_unpacked: Option<u64>,
    #[serde(skip)]
    pub(crate) threads: Option<NonZeroUsize>,
    #[serde(skip)]
    pub(crate) cache_bytes: Option<usize>,
    #[serde(skip)]
    pub(crate) storage: Option<Shared>,
}

#[derive(Clone, Debug)]
pub(crate) struct Shared(pub(crate) Arc<dyn Storage>);

// A storage only hands out bytes, so a panic leaves nothing of ours half done.
impl std::panic::UnwindSafe for Shared {}
impl std::panic::RefUnwindSafe for Shared {}

/// How a text file is written.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum Syntax {
    /// CSV, TSV and their kin.
    Delimited,
    /// JSON or JSON Lines.
    Json,
}

/// The character that starts the fraction of a number. The other one groups thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// How to read a date that ends in its year.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[non_exhaustive]
pub enum DateOrder {
    /// `31/01/2024`
    DayFirst,
    /// `01/31/2024`
    MonthFirst,
}

impl ReadOptions {
    /// Sets the encoding of files without a byte-order mark, by a label of the WHATWG Encoding
    /// Standard such as `windows-1252`, `shift_jis` or `gbk`.
    pub fn with_encoding(mut self, label: &str) -> Result<Self, Diagnostic> {
        let encoding = Encoding::for_label_no_replacement(label.as_bytes()).ok_or_else(|| {
            let examples = "utf-8, windows-1252, windows-1251, shift_jis, gbk and euc-kr";
            Diagnostic::new(format!("{} is not an encoding; some are {examples}", quote(label)))
        })?;
        self.encoding = Some(encoding);
        Ok(self)
    }

    /// Sets the character between fields: any ASCII character but a quote or a line end.
    pub fn with_delimiter(mut self, delimiter: char) -> Result<Self, Diagnostic> {
        if !delimiter.is_ascii() || matches!(delimiter, '"' | '\n' | '\r') {
            return Err(Diagnostic::new(format!("{delimiter:?} cannot separate fields")));
        }
        self.delimiter = Some(delimiter as u8);
        Ok(self)
    }

    /// Sets the line of the column names, counted from 1, and skips the lines above it. With 0
    /// there are no names, and the columns are called `column_1`, `column_2` and so on.
    pub fn with_header_line(mut self, line: u64) -> Self {
        self.header_line = Some(line);
        self
    }

    /// Says that there is a header, even if it looks like data. A title above it is still skipped.
    pub fn with_header_expected(mut self) -> Self {
        self.expects_header = true;
        self
    }

    /// Skips lines at the start, unless the line of the header is set.
    pub fn with_lines_skipped(mut self, lines: u64) -> Self {
        self.skipped_lines = lines;
        self
    }

    /// Sets the names of the first columns of delimited text or a sheet. A first row that looks
    /// like data is then taken for data.
    pub fn with_column_names(mut self, names: Vec<String>) -> Self {
        self.column_names = names;
        self
    }

    /// Sets the decimal mark.
    pub fn with_decimal_mark(mut self, mark: DecimalMark) -> Self {
        self.decimal_mark = Some(mark);
        self
    }

    /// Sets the order of day and month.
    pub fn with_date_order(mut self, order: DateOrder) -> Self {
        self.date_order = Some(order);
        self
    }

    /// Adds a text that stands for NULL in every column.
    pub fn with_null(mut self, text: impl Into<String>) -> Self {
        self.nulls.push(text.into());
        self
    }

    /// Reads a column as text, whatever it looks like.
    pub fn with_text_column(mut self, name: &str) -> Self {
        self.text_columns.push(names::normalize(name));
        self
    }

    /// Keeps the spaces around fields that are not in quotes.
    pub fn with_spaces_kept(mut self) -> Self {
        self.keep_spaces = true;
        self
    }

    /// Reads every column of a text file or a sheet as text.
    pub fn with_all_text(mut self) -> Self {
        self.all_text = true;
        self
    }

    /// Sets whether quotes enclose fields. If they do not, they are characters like any other.
    pub fn with_quotes(mut self, enclose: bool) -> Self {
        self.quotes = Some(enclose);
        self
    }

    /// Sets how many rows at the end of each file, blank ones aside, are not part of the table.
    pub fn with_footer_rows(mut self, rows: usize) -> Self {
        self.footer_rows = Some(rows);
        self
    }

    /// Sets the sheet of a workbook. The default is the first visible one that has a value.
    pub fn with_sheet(mut self, name: impl Into<String>) -> Self {
        self.sheet = Some(name.into());
        self
    }

    /// Sets the key that holds the rows, in a file of one JSON object. With `""` the object itself
    /// is the only row.
    pub fn with_rows_key(mut self, key: impl Into<String>) -> Self {
        self.rows_key = Some(key.into());
        self
    }

    /// Sets the syntax of text files, whatever their names say.
    pub fn with_syntax(mut self, syntax: Syntax) -> Self {
        self.syntax = Some(syntax);
        self
    }

    /// Lets CSV files and sheets have different columns. One that a file lacks is NULL there.
    pub fn with_union_by_name(mut self) -> Self {
        self.union_by_name = true;
        self
    }

    /// Makes no columns from folders named `key=value`.
    pub fn with_partitions_ignored(mut self) -> Self {
        self.ignore_partitions = true;
        self
    }

    /// Adds a column with the path of each row's file.
    pub fn with_file_name_column(mut self, name: &str) -> Self {
        self.file_name_column = Some(names::normalize(name));
        self
    }

    /// Sets the bytes that a table's compressed files and workbooks may expand to. The default is
    /// 100 times the size of its files, and at least 512 MiB.
    pub fn with_max_unpacked(mut self, bytes: u64) -> Self {
        self.max_unpacked = Some(bytes);
        self
    }

    /// Sets the threads that open a table. The default is one for each core.
    pub fn with_threads(mut self, threads: NonZeroUsize) -> Self {
        self.threads = Some(threads);
        self
    }

    /// Sets the memory for columns that were parsed from text, and may be read again. The default
    /// is 256 MiB.
    pub fn with_cache_bytes(mut self, bytes: usize) -> Self {
        self.cache_bytes = Some(bytes);
        self
    }

    /// Reads the paths that are URLs from this storage.
    pub fn with_storage(mut self, storage: Arc<dyn Storage>) -> Self {
        self.storage = Some(Shared(storage));
        self
    }

    pub(crate) fn storage(&self) -> Result<&Arc<dyn Storage>, Diagnostic> {
        let storage = self.storage.as_ref().map(|shared| &shared.0);
        storage.ok_or_else(|| Diagnostic::new("is a URL, and no object store is set"))
    }

    /// The lines above the table that the user has set.
    pub(crate) fn lines_above(&self) -> u64 {
        self.header_line.and_then(|line| line.checked_sub(1)).unwrap_or(self.skipped_lines)
    }

    pub(crate) fn is_text_column(&self, name: &str) -> bool {
        self.all_text || self.text_columns.iter().any(|column| column == name)
    }

    /// Decodes the `bytes` of another file that is not in Unicode, such as a query, as a table
    /// would be decoded. The note says which encoding was guessed, if none is set.
    pub fn decode(
        &self,
        path: &Path,
        bytes: &[u8],
    ) -> Result<(String, Option<Diagnostic>), Diagnostic> {
        let locate = |diagnostic: Diagnostic| diagnostic.in_file(path);
        let from = self.encoding.map_or_else(|| encoding::guess(bytes), Ok).map_err(locate)?;
        let mut text = Vec::new();
        encoding::decode(bytes, from, &mut text).map_err(locate)?;
        let note = self.encoding.is_none().then(|| locate(encoding::guessed(from)));
        Ok((String::from_utf8_lossy(&text).into_owned(), note))
    }
}
