//! Copies a sheet of a workbook to delimited text.
//!
//! People lay sheets out as they do CSV, with titles, gaps and footnotes, so one reader serves both.
//! In the copy, just the texts are in quotes, and each row of the sheet is one record.

use std::io::{BufReader, Write};

use calamine::{Data, DataRef, ExcelDateTime, Reader as _, SheetType, SheetVisible, Sheets};
use chrono::NaiveTime;

use crate::diagnostic::{Diagnostic, Setting, quote, quote_all};
use crate::guard::guarded;
use crate::options::ReadOptions;
use crate::source::{Reader, Source, Spool, Workbook};

const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: u32 = 1 << 14;

pub(super) struct Sheet {
    pub(super) name: String,
    pub(super) text: Source,
    pub(super) width: usize,
}

type Book = Sheets<BufReader<Reader>>;

/// The sheet that `options` name, or else the first visible one that has a value.
pub(super) fn open(
    source: &Source,
    kind: Workbook,
    options: &ReadOptions,
    spool: &Spool,
    notes: &mut Vec<Diagnostic>,
) -> Result<Option<Sheet>, Diagnostic> {
    guarded(|| {
        let mut book = book(source, kind)?;
        let mut sheets = book.sheets_metadata().to_vec();
        sheets.retain(|sheet| sheet.typ == SheetType::WorkSheet);
        sheets.sort_by_key(|sheet| sheet.visible != SheetVisible::Visible);
        let names: Vec<_> = sheets.into_iter().map(|sheet| sheet.name).collect();
        let candidates = match &options.sheet {
            Some(wanted) => std::slice::from_ref(find(&names, wanted)?),
            None => &names,
        };
        for name in candidates {
            let mut found = Found::default();
            let text = source.rewritten(spool, |out| {
                let above = options.lines_above();
                let mut copy =
                    Copy { out, spool, above, record: Vec::new(), at: (0, 0), found: &mut found };
                copy.sheet(&mut book, name).map_err(|error| error.in_sheet(Some(name)))
            })?;
            if found.width == 0 && options.sheet.is_none() {
                continue;
            }
            if options.sheet.is_none() && names.len() > 1 {
                let message = format!("read the sheet {}, of {}", quote(name), quote_all(&names));
                notes.push(Diagnostic::new(message).settled_by(Setting::Sheet));
            }
            notes.extend(found.unevaluated.map(|row| {
                let message = "a formula has no saved value, and is read as NULL; \
                               a spreadsheet program adds the values when it saves the file";
                Diagnostic::new(message).in_sheet(Some(name)).at(u64::from(row) + 1)
            }));
            return Ok(Some(Sheet { name: name.clone(), text, width: found.width }));
        }
        Ok(None)
    })
}

fn book(source: &Source, kind: Workbook) -> Result<Book, Diagnostic> {
    let file = BufReader::new(source.reader()?);
    let book: Result<Book, calamine::Error> = match kind {
        Workbook::Xlsx => calamine::Xlsx::new(file).map(Sheets::Xlsx).map_err(Into::into),
        Workbook::Xlsb => calamine::Xlsb::new(file).map(Sheets::Xlsb).map_err(Into::into),
        Workbook::Ods => calamine::Ods::new(file).map(Sheets::Ods).map_err(Into::into),
        Workbook::Xls => calamine::Xls::new(file).map(Sheets::Xls).map_err(Into::into),
    };
    book.map_err(|error| {
        // A password turns a workbook of any kind into a file that begins as `.xls` does.
        let other = source.reader().map(|file| calamine::Xlsx::new(BufReader::new(file)));
        if matches!(other, Ok(Err(calamine::XlsxError::Password)))
            || matches!(error, calamine::Error::Xls(calamine::XlsError::Password))
        {
            return Diagnostic::new("the workbook has a password; save a copy without one");
        }
        damaged(error)
    })
}

fn damaged(error: impl std::fmt::Display) -> Diagnostic {
    Diagnostic::new(format!("cannot be read as a spreadsheet: {error}"))
}

fn find<'a>(names: &'a [String], wanted: &str) -> Result<&'a String, Diagnostic> {
    let is_alike = |name: &&String| name.trim().to_lowercase() == wanted.trim().to_lowercase();
    let found = names.iter().find(|name| *name == wanted).or_else(|| names.iter().find(is_alike));
    found.ok_or_else(|| {
        let message = format!("has no sheet {}, only {}", quote(wanted), quote_all(names));
        Diagnostic::new(message).settled_by(Setting::Sheet)
    })
}

#[derive(Default)]
struct Found {
    width: usize,
    /// The first row with a formula that was never computed.
    unevaluated: Option<u32>,
}

struct Copy<'a> {
    out: &'a mut dyn Write,
    spool: &'a Spool,
    /// The rows above the header. They are left blank, so that lines count as rows do.
    above: u64,
    record: Vec<u8>,
    /// The row of `record`, and the fields that it has.
    at: (u32, u32),
    found: &'a mut Found,
}

impl Copy<'_> {
    fn sheet(&mut self, book: &mut Book, name: &str) -> Result<(), Diagnostic> {
        if let Sheets::Xlsx(book) = book {
            let mut cells = book.worksheet_cells_reader(name).map_err(damaged)?;
            while let Some(cell) = cells.next_cell_with_formula_metadata().map_err(damaged)? {
                if cell.value == DataRef::Empty && cell.formula.is_some() {
                    self.found.unevaluated.get_or_insert(cell.pos.0);
                }
                self.cell(cell.pos, &cell.value.into())?;
            }
        } else {
            let range = book.worksheet_range(name).map_err(damaged)?;
            let (top, left) = range.start().unwrap_or_default();
            for (row, column, value) in range.used_cells() {
                self.cell((top + row as u32, left + column as u32), value)?;
            }
        }
        self.end_rows(1)
    }

    fn cell(&mut self, (row, column): (u32, u32), value: &Data) -> Result<(), Diagnostic> {
        let (text, is_text) = match value {
            _ if u64::from(row) < self.above => return Ok(()),
            Data::Empty => return Ok(()),
            Data::String(text) if text.is_empty() => return Ok(()),
            Data::String(text) | Data::DurationIso(text) => (text.replace('"', "\"\""), true),
            Data::Error(error) => (error.to_string().replace('"', "\"\""), true),
            Data::DateTimeIso(text) => (text.trim_end_matches("T00:00:00").replace('"', ""), true),
            Data::DateTime(moment) => (written_moment(moment), false),
            Data::Bool(value) => (value.to_string(), false),
            Data::Int(value) => (value.to_string(), false),
            // Past this size, the last digits of a whole number would be made up.
            Data::Float(value) if value.abs() > (1_u64 << 53) as f64 => {
                (format!("{value:e}"), false)
            }
            Data::Float(value) => (value.to_string(), false),
        };
        if (row, column) < self.at || row >= MAX_ROWS || column >= MAX_COLUMNS {
            return Err(damaged("a cell is out of place").at(u64::from(row) + 1));
        }
        if row > self.at.0 {
            self.end_rows(row - self.at.0)?;
        }
        let commas = column - self.at.1.saturating_sub(1);
        self.record.extend(std::iter::repeat_n(b',', commas as usize));
        let quote = if is_text { "\"" } else { "" };
        [quote, &text, quote].iter().for_each(|part| self.record.extend(part.as_bytes()));
        self.at.1 = column + 1;
        self.found.width = self.found.width.max(column as usize + 1);
        Ok(())
    }

    fn end_rows(&mut self, rows: u32) -> Result<(), Diagnostic> {
        self.record.extend(std::iter::repeat_n(b'\n', rows as usize));
        // A workbook stores a text once, however many cells show it.
        self.spool.charge(self.record.len() as u64)?;
        self.out.write_all(&self.record).map_err(Diagnostic::cannot_copy)?;
        self.record.clear();
        self.at = (self.at.0 + rows, 0);
        Ok(())
    }
}

/// A date, a timestamp, a time of day or a duration, to the millisecond as spreadsheets keep them.
fn written_moment(moment: &ExcelDateTime) -> String {
    let days = moment.as_f64();
    if days.abs() < 1e7 && (moment.is_duration() || (0.0..1.0).contains(&days)) {
        let millis = (days.abs() * 86_400_000.0).round() as u64;
        let (sign, seconds) = (if days < 0.0 { "-" } else { "" }, millis / 1000);
        let fraction = if millis.is_multiple_of(1000) {
            String::new()
        } else {
            format!(".{:03}", millis % 1000)
        };
        let (hours, minutes) = (seconds / 3600, seconds / 60 % 60);
        return format!("{sign}{hours:02}:{minutes:02}:{:02}{fraction}", seconds % 60);
    }
    // No spreadsheet shows a date outside the years 1900 to 9999.
    match Some(moment).filter(|_| (0.0..2_958_466.0).contains(&days)).and_then(|m| m.as_datetime())
    {
        Some(moment) if moment.time() == NaiveTime::MIN => moment.date().to_string(),
        Some(moment) => moment.to_string(),
        None => days.to_string(),
    }
}
