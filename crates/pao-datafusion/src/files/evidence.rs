//! What the values of one column say about its type.

use super::number;
use super::readings::{Cell, Readings};

/// Once a column is known to be text, this many values of a block tell whether that is a surprise.
const LOOKS: u64 = 64;

#[derive(Clone, Debug)]
pub(super) struct Evidence {
    /// Shared by all values.
    pub(super) readings: Readings,
    /// The values seen, and how many of them look like something other than text.
    pub(super) values: u64,
    pub(super) typed: u64,
    /// The first value.
    pub(super) first: Option<Example>,
    /// The value that left the column no reading but text.
    pub(super) odd: Option<Example>,
    /// The first value that depends on the decimal mark or on the order of dates.
    pub(super) marked: Option<Example>,
    /// The first mark for a missing value, such as `NA`.
    pub(super) missing: Option<Example>,
}

#[derive(Clone, Debug)]
pub(super) struct Example {
    pub(super) text: String,
    pub(super) line: u64,
    /// The position of its file among the table's.
    pub(super) file: usize,
}

impl Default for Evidence {
    fn default() -> Self {
        let readings = Readings::ALL;
        Self { readings, values: 0, typed: 0, first: None, odd: None, marked: None, missing: None }
    }
}

impl Evidence {
    /// Takes in a value that is not NULL.
    #[inline]
    pub(super) fn see(&mut self, cell: Cell<'_>, line: u64) {
        if self.odd.is_some() && self.values >= LOOKS {
            return;
        }
        let readings = cell.readings();
        if self.values > 0 && self.readings.is_typed() && self.readings & readings == self.readings
        {
            self.values += 1;
            self.typed += 1;
        } else {
            self.see_news(cell, readings, line);
        }
    }

    /// Takes in the evidence of a later block, which starts after `lines` lines of `file`.
    pub(super) fn merge(&mut self, later: Self, file: usize, lines: u64) {
        let placed =
            |example: Option<Example>| example.map(|e| Example { file, line: e.line + lines, ..e });
        let first = placed(later.first);
        self.readings = self.readings & later.readings;
        self.values += later.values;
        self.typed += later.typed;
        if self.odd.is_none() && !self.readings.is_typed() {
            self.odd = placed(later.odd).or_else(|| first.clone());
        }
        self.first = self.first.take().or(first);
        self.marked = self.marked.take().or(placed(later.marked));
        self.missing = self.missing.take().or(placed(later.missing));
    }

    #[cold]
    fn see_news(&mut self, cell: Cell<'_>, readings: Readings, line: u64) {
        let example = || Example { text: cell.text().chars().take(80).collect(), line, file: 0 };
        if cell.marks_missing() {
            self.missing.get_or_insert_with(example);
            return;
        }
        self.first.get_or_insert_with(example);
        self.readings = self.readings & readings;
        self.values += 1;
        self.typed += u64::from(readings.is_typed() || number::is_decorated(cell.text()));
        if !self.readings.is_typed() {
            self.odd.get_or_insert_with(example);
        } else if !readings.meets(Readings::PLAIN) {
            self.marked.get_or_insert_with(example);
        }
    }
}
