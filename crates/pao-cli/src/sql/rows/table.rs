//! Rows in aligned columns. The closing count shows that the result is whole.

use pao::arrow::datatypes::Schema;
use unicode_width::UnicodeWidthStr;

use pao_report::numbers::counted;
use pao_report::printable;

/// The widths are those of this many rows, so that the rest can stream.
const MEASURED_ROWS: usize = 1000;

/// A longer value is printed in full, but does not widen its column.
const MAX_WIDTH: usize = 80;

pub(super) struct Table {
    is_numeric: Vec<bool>,
    /// Empty until the first rows are measured.
    widths: Vec<usize>,
    /// Not yet laid out. The header is the first.
    rows: Vec<Vec<String>>,
}

impl Table {
    pub(super) fn new(schema: &Schema) -> Self {
        let fields = schema.fields();
        Self {
            is_numeric: fields.iter().map(|field| field.data_type().is_numeric()).collect(),
            widths: Vec::new(),
            rows: vec![fields.iter().map(|field| printable(field.name())).collect()],
        }
    }

    pub(super) fn push(&mut self, row: &[Option<&str>]) {
        self.rows.push(row.iter().map(|value| printable(value.unwrap_or("NULL"))).collect());
    }

    /// The lines that are ready.
    pub(super) fn take(&mut self) -> String {
        let is_ready = !self.widths.is_empty() || self.rows.len() > MEASURED_ROWS;
        if is_ready { self.lay_out() } else { String::new() }
    }

    pub(super) fn finish(mut self, rows: u64) -> String {
        format!("{}({})\n", self.lay_out(), counted(rows, "row"))
    }

    fn lay_out(&mut self) -> String {
        let mut rows = std::mem::take(&mut self.rows);
        if self.widths.is_empty() && !rows.is_empty() {
            let measured = &rows[..rows.len().min(MEASURED_ROWS + 1)];
            let width = |column: usize| measured.iter().map(|row| row[column].width()).max();
            self.widths =
                (0..self.is_numeric.len()).map(|c| width(c).unwrap_or(0).min(MAX_WIDTH)).collect();
            rows.insert(1, self.widths.iter().map(|width| "─".repeat(*width)).collect());
        }
        rows.iter().map(|row| self.line(row)).collect()
    }

    fn line(&self, row: &[String]) -> String {
        let mut line = String::new();
        for (column, cell) in row.iter().enumerate() {
            let padding = &" ".repeat(self.widths[column].saturating_sub(cell.width()));
            let gap = if column == 0 { "" } else { "  " };
            match self.is_numeric[column] {
                true => line.extend([gap, padding, cell]),
                false if column + 1 == row.len() => line.extend([gap, cell]),
                false => line.extend([gap, cell, padding]),
            }
        }
        line + "\n"
    }
}
