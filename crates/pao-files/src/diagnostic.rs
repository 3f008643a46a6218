//! What reading a file has to say: why it failed, or what it took the file to mean.

use std::error::Error;
use std::fmt;
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// A statement about a file. It is an error where it is returned as one, and otherwise a note.
#[derive(Clone, Debug)]
pub struct Diagnostic(Box<Details>);

/// A setting of [`ReadOptions`](crate::ReadOptions) that settles what a file leaves open.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Setting {
    /// The character encoding.
    Encoding,
    /// The character between fields.
    Delimiter,
    /// The line that holds the column names.
    HeaderLine,
    /// Whether a point or a comma starts the fraction.
    DecimalMark,
    /// Whether the day or the month comes first.
    DateOrder,
    /// The texts that stand for NULL.
    Null,
    /// The columns that are read as text.
    TextColumn,
    /// Whether quotes enclose fields.
    Quotes,
    /// How many rows at the end are not part of the table.
    FooterRows,
    /// The sheet of a workbook.
    Sheet,
    /// The key of a JSON object that holds the rows.
    RowsKey,
    /// Whether files may have different columns.
    UnionByName,
    /// The size that compressed input may expand to.
    MaxUnpacked,
}

#[derive(Clone, Debug, Default)]
struct Details {
    message: String,
    path: Option<PathBuf>,
    sheet: Option<String>,
    line: Option<u64>,
    column: Option<String>,
    settings: Vec<Setting>,
    cause: Option<Arc<dyn Error + Send + Sync>>,
}

impl Diagnostic {
    /// The line it concerns, or the row of a sheet, counted from 1.
    pub fn line(&self) -> Option<u64> {
        self.0.line
    }

    /// The column it concerns.
    pub fn column(&self) -> Option<&str> {
        self.0.column.as_deref()
    }

    /// The settings that may settle it, the likeliest first.
    pub fn settings(&self) -> &[Setting] {
        &self.0.settings
    }

    pub(crate) fn new(message: impl Into<String>) -> Self {
        Self(Box::new(Details { message: message.into(), ..Details::default() }))
    }

    pub(crate) fn caused(message: &str, cause: impl Error + Send + Sync + 'static) -> Self {
        let mut diagnostic = Self::new(message);
        diagnostic.0.cause = Some(Arc::new(cause));
        diagnostic
    }

    pub(crate) fn unreadable(cause: std::io::Error) -> Self {
        Self::caused("cannot be read", cause)
    }

    pub(crate) fn cannot_copy(cause: std::io::Error) -> Self {
        Self::caused("cannot be copied to the temporary folder", cause)
    }

    pub(crate) fn changed() -> Self {
        Self::new("the file changed after it was opened")
    }

    /// Names the file, unless one is named already.
    pub(crate) fn in_file(mut self, path: &Path) -> Self {
        self.0.path.get_or_insert_with(|| path.to_owned());
        self
    }

    pub(crate) fn continued(mut self, more: &str) -> Self {
        self.0.message.push_str(more);
        self
    }

    pub(crate) fn in_sheet(mut self, sheet: Option<&str>) -> Self {
        self.0.sheet = sheet.map(str::to_owned);
        self
    }

    pub(crate) fn at(mut self, line: u64) -> Self {
        self.0.line = Some(line);
        self
    }

    /// Turns a line of a block into a line of the file.
    pub(crate) fn after_lines(mut self, lines: u64) -> Self {
        self.0.line = self.0.line.map(|line| line + lines);
        self
    }

    pub(crate) fn in_column(mut self, name: &str) -> Self {
        self.0.column = Some(name.to_owned());
        self
    }

    pub(crate) fn settled_by(mut self, setting: Setting) -> Self {
        self.0.settings.push(setting);
        self
    }
}

impl fmt::Display for Diagnostic {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Details { message, path, sheet, line, column, .. } = &*self.0;
        let unit = if sheet.is_some() { "row" } else { "line" };
        let place = [
            path.as_ref().map(|path| path.display().to_string()),
            sheet.as_deref().map(|name| format!("sheet {}", quote(name))),
            line.map(|line| format!("{unit} {line}")),
            column.as_deref().map(|name| format!("column {}", quote(name))),
        ];
        match place.into_iter().flatten().collect::<Vec<_>>().join(", ") {
            place if place.is_empty() => f.write_str(message),
            place => write!(f, "{place}: {message}"),
        }
    }
}

impl Error for Diagnostic {
    fn source(&self) -> Option<&(dyn Error + 'static)> {
        self.0.cause.as_deref().map(|cause| cause as _)
    }
}

/// A file's text for a message: in quotes, short, and harmless to a terminal.
pub(crate) fn quote(text: &str) -> String {
    match text.char_indices().nth(60) {
        Some((end, _)) => format!("{:?}…", &text[..end]),
        None => format!("{text:?}"),
    }
}

/// The first few of some names, for a message.
pub(crate) fn quote_all<S: AsRef<str>>(names: &[S]) -> String {
    const SHOWN: usize = 12;
    let shown: Vec<_> = names.iter().take(SHOWN).map(|name| quote(name.as_ref())).collect();
    match names.len().saturating_sub(SHOWN) {
        0 => shown.join(", "),
        more => format!("{} and {more} more", shown.join(", ")),
    }
}
