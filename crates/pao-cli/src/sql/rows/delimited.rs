//! CSV and TSV, and the texts in them that a spreadsheet would run as formulas.

use pao::arrow::datatypes::{DataType, Schema};

use pao_report::numbers::counted;

pub(super) struct Delimited {
    delimiter: char,
    escapes_formulas: bool,
    /// The name of each column, and whether it holds text.
    columns: Vec<(String, bool)>,
    /// Starts as the header.
    pending: String,
    records: u64,
    /// How many cells would run as formulas, and where the first is.
    formulas: Option<(u64, String)>,
}

impl Delimited {
    pub(super) fn new(schema: &Schema, delimiter: char, escapes_formulas: bool) -> Self {
        let columns = schema.fields().iter().map(|f| (f.name().clone(), is_text(f.data_type())));
        let (columns, pending) = (columns.collect(), String::new());
        let mut new =
            Self { delimiter, escapes_formulas, columns, pending, records: 0, formulas: None };
        new.push(&schema.fields().iter().map(|f| Some(f.name().as_str())).collect::<Vec<_>>());
        new
    }

    /// Unlike the `csv` crate, this also quotes empty text and spaces at either end, which readers
    /// would take for NULL or trim.
    pub(super) fn push(&mut self, fields: &[Option<&str>]) {
        for (position, field) in fields.iter().enumerate() {
            if position > 0 {
                self.pending.push(self.delimiter);
            }
            let Some(text) = field else {
                // Readers skip an empty line.
                self.pending.push_str(if fields.len() == 1 { "\"\"" } else { "" });
                continue;
            };
            let mut guard = "";
            if (self.records == 0 || self.columns[position].1) && is_formula(text) {
                if self.escapes_formulas { guard = "'" } else { self.count_formula(position) }
            }
            // A spreadsheet that splits at semicolons or tabs would start a cell in mid-field.
            let splits = self.escapes_formulas && text.contains([';', ',', '\t']);
            if text.is_empty()
                || text.trim_ascii() != *text
                || text.contains([self.delimiter, '"', '\n', '\r'])
                || splits
            {
                self.pending.extend(["\"", guard, &text.replace('"', "\"\""), "\""]);
            } else {
                self.pending.extend([guard, text]);
            }
        }
        self.pending.push('\n');
        self.records += 1;
    }

    /// The records that are ready.
    pub(super) fn take(&mut self) -> String {
        std::mem::take(&mut self.pending)
    }

    pub(super) fn note(&self) -> Option<String> {
        let (count, place) = self.formulas.as_ref()?;
        Some(format!(
            "a spreadsheet would run {} as a formula, the first in {place}; \
             to prevent that, add --escape-formulas or write an .xlsx file",
            counted(*count, "cell")
        ))
    }

    fn count_formula(&mut self, position: usize) {
        let place = || match self.records {
            0 => format!("the name of column {}", position + 1),
            row => format!("row {row} of column {:?}", self.columns[position].0),
        };
        self.formulas.get_or_insert_with(|| (0, place())).0 += 1;
    }
}

fn is_text(data_type: &DataType) -> bool {
    match data_type {
        DataType::Dictionary(_, values) => is_text(values),
        DataType::RunEndEncoded(_, values) => is_text(values.data_type()),
        other => other.is_string(),
    }
}

/// A lone sign, or a number with its sign, is none. East Asian versions take wide signs too.
fn is_formula(text: &str) -> bool {
    let text = text.trim_start_matches(|c: char| c.is_whitespace() || c.is_control());
    let is_plain = |rest: &str| rest.bytes().all(|byte| byte.is_ascii_digit() || byte == b'.');
    match text.strip_prefix(['+', '-', '＋', '－']) {
        Some(rest) => !is_plain(rest),
        None => text.strip_prefix(['=', '@', '＝', '＠']).is_some_and(|rest| !rest.is_empty()),
    }
}
