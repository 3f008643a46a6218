//! What the values of one column say about its type.

use super::number;
use super::readings::{Cell, Digits, Readings};

/// Once a column is known to be text, this many values of a block tell whether that is a surprise.
const LOOKS: u64 = 64;

#[derive(Clone, Debug)]
pub(crate) struct Evidence {
    /// Shared by all values.
    pub(super) readings: Readings,
    /// The most that any value has.
    pub(super) digits: Digits,
    /// The values seen, and how many of them look like something other than text.
    pub(super) values: u64,
    pub(super) typed: u64,
    /// The first value.
    first: Option<Example>,
    /// The value that left the column no reading but text.
    pub(super) odd: Option<Example>,
    /// The first mark for a missing value, such as `NA`.
    pub(super) missing: Option<Example>,
    /// Each value that was the first to lack some facts, with those.
    exceptions: Vec<(Readings, Example)>,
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
        Self {
            readings: Readings::ALL,
            digits: Digits::default(),
            values: 0,
            typed: 0,
            first: None,
            odd: None,
            missing: None,
            exceptions: Vec::new(),
        }
    }
}

impl Evidence {
    /// Whether the column has any cell that is not NULL.
    pub(crate) fn has_cells(&self) -> bool {
        self.values > 0 || self.missing.is_some()
    }

    /// Whether more values would change nothing.
    #[inline]
    pub(crate) fn is_settled(&self) -> bool {
        self.odd.is_some() && self.values >= LOOKS
    }

    /// Takes in a value that is not NULL.
    #[inline]
    pub(crate) fn see(&mut self, cell: Cell<'_>, line: u64) {
        let clues = cell.clues();
        self.digits = self.digits.max(clues.digits);
        // No value has all readings, so the first one is news.
        if self.readings & clues.readings == self.readings && self.odd.is_none() {
            self.values += 1;
            self.typed += 1;
        } else {
            self.see_news(cell, clues.readings, line);
        }
    }

    /// Takes in the evidence of a later block, which starts after `lines` lines of `file`.
    pub(crate) fn merge(&mut self, later: Self, file: usize, lines: u64) {
        let placed = |example: Example| Example { file, line: example.line + lines, ..example };
        let first = later.first.map(placed);
        let is_news = |(lost, _): &(Readings, Example)| lost.meets(self.readings);
        let news: Vec<_> = later.exceptions.into_iter().filter(is_news).collect();
        self.exceptions.extend(news.into_iter().map(|(lost, example)| (lost, placed(example))));
        self.readings = self.readings & later.readings;
        self.digits = self.digits.max(later.digits);
        self.values += later.values;
        self.typed += later.typed;
        if self.odd.is_none() && !self.readings.is_typed() {
            self.odd = later.odd.map(placed).or_else(|| first.clone());
        }
        self.first = self.first.take().or(first);
        self.missing = self.missing.take().or(later.missing.map(placed));
    }

    /// The first value, of those that left the column a type, of which a fact does not hold.
    pub(super) fn lacking(&self, fact: Readings) -> Option<&Example> {
        self.exceptions.iter().find(|(lost, _)| lost.meets(fact)).map(|(_, example)| example)
    }

    #[cold]
    fn see_news(&mut self, cell: Cell<'_>, readings: Readings, line: u64) {
        let example = || Example { text: cell.text().chars().take(80).collect(), line, file: 0 };
        if cell.marks_missing() {
            self.missing.get_or_insert_with(example);
            return;
        }
        self.first.get_or_insert_with(example);
        let lost = self.readings.without(readings);
        self.readings = self.readings & readings;
        self.values += 1;
        self.typed += u64::from(readings.is_typed() || number::is_decorated(cell.text()));
        if self.readings.is_typed() {
            self.exceptions.push((lost, example()));
        } else {
            self.odd.get_or_insert_with(example);
        }
    }
}
