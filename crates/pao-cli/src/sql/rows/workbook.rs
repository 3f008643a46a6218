//! A result as an Excel workbook of one sheet.
//!
//! Text is stored as text, so it never runs as a formula. A value that a spreadsheet would round or
//! cannot show is stored as text too.

use anyhow::{Result, ensure};
use pao::arrow::datatypes::{DataType, Schema};
use rust_xlsxwriter::{ExcelDateTime, Format, Workbook as Book};

const MAX_ROWS: u32 = 1 << 20;
const MAX_COLUMNS: usize = 1 << 14;
/// In units of UTF-16.
const MAX_TEXT: usize = 32_767;
/// A spreadsheet shows and keeps this many significant digits.
const DIGITS: usize = 15;

pub(super) struct Workbook {
    book: Book,
    columns: Vec<Column>,
    rows: u32,
}

struct Column {
    name: String,
    kind: Kind,
    format: Format,
    /// The first value that had to be stored as text.
    as_text: Option<String>,
}

#[derive(Clone, Copy, PartialEq)]
enum Kind {
    Text,
    Boolean,
    Float,
    Exact,
    Moment,
}

impl Workbook {
    pub(super) fn new(schema: &Schema) -> Result<Self> {
        let width = schema.fields().len();
        ensure!(
            width <= MAX_COLUMNS,
            "a sheet has room for {MAX_COLUMNS} columns, and the result has {width}"
        );
        let (mut book, mut columns) = (Book::new(), Vec::new());
        let (sheet, bold) = (book.add_worksheet_with_constant_memory()?, Format::new().set_bold());
        sheet.set_freeze_panes(1, 0)?;
        for (position, field) in (0..).zip(schema.fields()) {
            let (kind, format, width) = layout(field.data_type());
            let name = field.name();
            ensure!(fits(name), "the name of column {} is too long for a cell", position + 1);
            sheet.set_column_width(position, (name.chars().count() + 2).clamp(width, 60) as f64)?;
            sheet.write_string_with_format(0, position, name, &bold)?;
            let format = Format::new().set_num_format(format);
            columns.push(Column { name: name.clone(), kind, format, as_text: None });
        }
        Ok(Self { book, columns, rows: 1 })
    }

    /// Takes a row as it would be shown, which has every digit of each value.
    pub(super) fn push(&mut self, cells: &[Option<&str>]) -> Result<()> {
        let (row, sheet) = (self.rows, self.book.worksheet_from_index(0)?);
        ensure!(
            row < MAX_ROWS,
            "a sheet has room for {} rows; write .csv or .parquet",
            MAX_ROWS - 1
        );
        for ((position, column), text) in (0..).zip(&mut self.columns).zip(cells) {
            let Some(text) = *text else { continue };
            if column.kind == Kind::Boolean {
                sheet.write_boolean(row, position, text == "true")?;
            } else if let Some(number) = number(column.kind, text) {
                sheet.write_number_with_format(row, position, number, &column.format)?;
            } else {
                ensure!(
                    fits(text),
                    "row {row} of column {:?} has more than the {MAX_TEXT} characters that a cell has room for",
                    column.name
                );
                if column.kind != Kind::Text {
                    column.as_text.get_or_insert_with(|| text.to_owned());
                }
                sheet.write_string_with_format(row, position, text, &column.format)?;
            }
        }
        self.rows += 1;
        Ok(())
    }

    pub(super) fn notes(&self) -> Vec<String> {
        let note = |column: &Column| {
            let (name, value) = (&column.name, column.as_text.as_ref()?);
            Some(format!(
                "column {name:?} has values that a spreadsheet would change, such as {value}; those are stored as text"
            ))
        };
        self.columns.iter().filter_map(note).collect()
    }

    pub(super) fn finish(mut self) -> Result<Vec<u8>> {
        Ok(self.book.save_to_buffer()?)
    }
}

fn fits(text: &str) -> bool {
    text.len() <= MAX_TEXT || text.encode_utf16().count() <= MAX_TEXT
}

/// The kind of a column, the format of its cells and its least width.
fn layout(data_type: &DataType) -> (Kind, String, usize) {
    use DataType::{Decimal32, Decimal64, Decimal128, Decimal256};
    let (kind, format, width) = match data_type {
        DataType::Dictionary(_, values) => return layout(values),
        Decimal32(_, scale @ 1..)
        | Decimal64(_, scale @ 1..)
        | Decimal128(_, scale @ 1..)
        | Decimal256(_, scale @ 1..) => {
            return (Kind::Exact, format!("0.{}", "0".repeat((*scale).min(30) as usize)), 16);
        }
        DataType::Boolean => (Kind::Boolean, "General", 9),
        float if float.is_floating() => (Kind::Float, "General", 12),
        // In the general format, twelve digits would be shown with an exponent.
        exact if exact.is_numeric() => (Kind::Exact, "0", 16),
        DataType::Date32 => (Kind::Moment, "yyyy-mm-dd", 11),
        DataType::Date64 | DataType::Timestamp(..) => (Kind::Moment, "yyyy-mm-dd hh:mm:ss", 20),
        // In the text format, a cell stays text also when it is edited.
        _ => (Kind::Text, "@", 20),
    };
    (kind, format.to_owned(), width)
}

/// The number that a cell stores for a value, if that keeps all of it.
fn number(kind: Kind, text: &str) -> Option<f64> {
    match kind {
        Kind::Text | Kind::Boolean => None,
        Kind::Float => text.parse().ok().filter(|value: &f64| value.is_finite()),
        Kind::Exact => {
            let digits = if text.contains('.') { text.trim_end_matches('0') } else { text };
            let digits =
                digits.trim_start_matches(['-', '0', '.']).bytes().filter(u8::is_ascii_digit);
            text.parse().ok().filter(|_| digits.count() <= DIGITS)
        }
        Kind::Moment => serial(text),
    }
}

/// Days since 1900. Spreadsheets have no zones and no microseconds, and they disagree on the days
/// before March 1900.
fn serial(text: &str) -> Option<f64> {
    let (date, time) = text.split_once('T').unwrap_or((text, "00:00:00"));
    let is_plain = date.len() == 10 && date >= "1900-03-01" && time.len() <= "00:00:00.000".len();
    let part =
        |text: &str, at: usize, length: usize| text.get(at..at + length)?.parse::<u16>().ok();
    let (month, day, minute) = (part(date, 5, 2)?, part(date, 8, 2)?, part(time, 3, 2)?);
    let date =
        ExcelDateTime::from_ymd(part(date, 0, 4).filter(|_| is_plain)?, month as u8, day as u8)
            .ok()?;
    let seconds: f64 = time.get(6..)?.parse().ok()?;
    Some(date.and_hms(part(time, 0, 2)?, minute as u8, seconds).ok()?.to_excel())
}
