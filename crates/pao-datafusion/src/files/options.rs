//! What the user knows about a file that its contents may not tell.

use std::path::Path;

use encoding_rs::Encoding;

use super::diagnostic::quote;
use super::{Diagnostic, encoding};

/// Settings for reading text files. Whatever is not set is detected. Parquet needs none of them.
#[derive(Clone, Debug, Default)]
pub struct ReadOptions {
    pub(super) encoding: Option<&'static Encoding>,
    pub(super) delimiter: Option<u8>,
    pub(super) header_line: Option<u64>,
    pub(super) decimal_mark: Option<DecimalMark>,
    pub(super) date_order: Option<DateOrder>,
    pub(super) nulls: Vec<String>,
    pub(super) text_columns: Vec<String>,
    pub(super) keep_spaces: bool,
}

/// The character that starts the fraction of a number. The other one groups thousands.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum DecimalMark {
    /// `1,234.5`
    Point,
    /// `1.234,5`
    Comma,
}

/// How to read a date that ends in its year.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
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
        self.text_columns.push(super::names::normalize(name));
        self
    }

    /// Keeps the spaces around fields that are not in quotes.
    pub fn with_spaces_kept(mut self) -> Self {
        self.keep_spaces = true;
        self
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
