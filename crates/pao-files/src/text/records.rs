//! Splits delimited text into records and fields.
//!
//! The `csv` crate does not say whether a field was quoted, and takes a quote that is never closed
//! to hold the rest of the file. Both matter here: only bare fields are trimmed, and no row may be
//! lost in silence. The result is an index, so that the cells can be gone through column by column.

use wide::u8x16;

use crate::diagnostic::{Diagnostic, Setting};
use crate::values::Cell;

#[derive(Clone, Copy, Debug)]
pub(super) struct Dialect {
    pub(super) delimiter: u8,
    pub(super) trims: bool,
    pub(super) quotes: Quotes,
    /// The text is a copy of a sheet: just its texts are in quotes, and a record counts as a line.
    pub(super) is_sheet: bool,
}

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Quotes {
    /// They are characters like any other.
    Off,
    Doubled,
    /// Inside quotes, `\"` and `\\` stand for their second character, as Spark and MySQL write them.
    Backslashed,
}

/// The records of a text that starts at a record and ends at the end of a line. Those that hold
/// nothing are left out.
pub(super) struct Records<'a> {
    text: &'a str,
    dialect: Dialect,
    /// The fields that had escapes. Their positions count on from the end of `text`.
    unescaped: String,
    fields: Vec<Field>,
    pub(super) rows: Vec<Record>,
    /// The bytes and lines of whole records. They stop short of one whose quote is still open.
    pub(super) bytes: usize,
    pub(super) lines: u32,
    /// What is wrong with the record after those.
    pub(super) error: Option<Diagnostic>,
    /// The first line on which a field goes on after `\"`.
    pub(super) backslashed: Option<u32>,
}

#[derive(Clone, Copy)]
pub(super) struct Record {
    first_field: u32,
    pub(super) width: u32,
    /// Its first and last line, counted from 1.
    pub(super) line: u32,
    pub(super) last_line: u32,
    /// Its bytes, with the line end.
    pub(super) start: u32,
    pub(super) end: u32,
}

#[derive(Clone, Copy)]
struct Field {
    start: u32,
    end: u32,
}

impl<'a> Records<'a> {
    /// Splits up to `most` records.
    pub(super) fn split(text: &'a str, dialect: Dialect, most: usize) -> Self {
        let mut records = Self {
            text,
            dialect,
            unescaped: String::new(),
            fields: Vec::with_capacity((text.len() / 6).min(most.saturating_mul(64))),
            rows: Vec::new(),
            bytes: 0,
            lines: 0,
            error: None,
            backslashed: None,
        };
        let mut separators = Separators::new(text.as_bytes(), dialect.delimiter);
        while records.bytes < text.len() && records.rows.len() < most {
            if records.push_record(&mut separators).is_none() {
                break;
            }
        }
        records
    }

    /// The text of a field, which is empty past the end of the record.
    #[inline]
    pub(super) fn field(&self, record: &Record, position: usize) -> &str {
        if position >= record.width as usize {
            return "";
        }
        self.text_of(self.fields[record.first_field as usize + position])
    }

    pub(super) fn fields(&self, record: &Record) -> impl Iterator<Item = &str> {
        (0..record.width as usize).map(|position| self.field(record, position))
    }

    #[inline]
    pub(super) fn cell(&self, record: &Record, position: usize) -> Cell<'_> {
        let text = self.field(record, position);
        if !self.dialect.is_sheet || text.is_empty() {
            Cell::Untyped(text)
        } else if self.is_quoted(self.fields[record.first_field as usize + position]) {
            Cell::Label(text)
        } else {
            Cell::Literal(text)
        }
    }

    /// The record as it is written, without its line end.
    pub(super) fn written(&self, record: &Record) -> &'a str {
        self.text[record.start as usize..record.end as usize].trim_end_matches(['\r', '\n'])
    }

    #[inline]
    fn text_of(&self, field: Field) -> &str {
        let (start, end, length) = (field.start as usize, field.end as usize, self.text.len());
        match self.text.get(start..end) {
            Some(text) => text,
            None => &self.unescaped[start - length..end - length],
        }
    }

    fn is_quoted(&self, field: Field) -> bool {
        let before = (field.start as usize).checked_sub(1);
        field.end as usize > self.text.len()
            || (self.dialect.quotes != Quotes::Off
                && before.is_some_and(|at| self.text.as_bytes()[at] == b'"'))
    }

    /// `None` if no whole record is left.
    #[inline]
    fn push_record(&mut self, separators: &mut Separators<'_>) -> Option<()> {
        let (bytes, delimiter) = (self.text.as_bytes(), self.dialect.delimiter);
        let (first_field, line) = (self.fields.len(), self.lines + 1);
        let (mut at, mut last_line) = (self.bytes, line);
        let end = loop {
            let mut end = separators.next();
            // Spaces and the quote come before all characters that need no care.
            let is_bare = at == end || (bytes[at] > b'"' && bytes[end - 1] > b' ');
            let field = if is_bare {
                Field { start: at as u32, end: end as u32 }
            } else {
                self.padded_or_quoted(at, &mut end, separators, &mut last_line)?
            };
            self.fields.push(field);
            if bytes.get(end) != Some(&delimiter) {
                break end;
            }
            at = end + 1;
        };
        let end = if bytes[end..].starts_with(b"\r\n") { separators.next() } else { end };
        let (start, end) = (self.bytes as u32, bytes.len().min(end + 1) as u32);
        (self.bytes, self.lines) = (end as usize, last_line);
        let fields = &self.fields[first_field..];
        // `""` alone is how a table of one column writes NULL.
        if fields.iter().any(|field| !self.text_of(*field).trim_ascii_start().is_empty())
            || matches!(fields, [only] if self.is_quoted(*only))
        {
            let (first_field, width) = (first_field as u32, fields.len() as u32);
            self.rows.push(Record { first_field, width, line, last_line, start, end });
        } else {
            self.fields.truncate(first_field);
        }
        Some(())
    }

    /// The field that starts at `at`. `end` moves on from the first separator to the one after it.
    fn padded_or_quoted(
        &mut self,
        at: usize,
        end: &mut usize,
        separators: &mut Separators<'_>,
        line: &mut u32,
    ) -> Option<Field> {
        let (bytes, dialect) = (self.text.as_bytes(), self.dialect);
        let skip_spaces = |from: usize| {
            let is_space = |byte: &&u8| matches!(byte, b' ' | b'\t') && **byte != dialect.delimiter;
            from + bytes[from..].iter().take_while(is_space).count()
        };
        let bare = |start: usize, end: usize| {
            let length = bytes[start..end].trim_ascii_end().len();
            let (start, end) = if dialect.trims { (start, start + length) } else { (at, end) };
            Field { start: start as u32, end: end as u32 }
        };
        let open = skip_spaces(at);
        if dialect.quotes == Quotes::Off || bytes.get(open) != Some(&b'"') {
            return Some(bare(open, *end));
        }
        let (first_line, mut next, mut is_escaped) = (*line, open + 1, false);
        let is_backslashed = |at: usize| {
            bytes[..at].iter().rev().take_while(|byte| **byte == b'\\').count() % 2 == 1
        };
        let close = loop {
            next += memchr::memchr3(b'"', b'\n', b'\r', &bytes[next..])? + 1;
            match (bytes[next - 1], bytes.get(next)) {
                (b'"', _) if dialect.quotes == Quotes::Backslashed && is_backslashed(next - 1) => {
                    is_escaped = true;
                }
                (b'"', Some(b'"')) => (next, is_escaped) = (next + 1, true),
                (b'"', _) => break next - 1,
                (b'\r', Some(b'\n')) => {}
                _ => *line += u32::from(!dialect.is_sheet),
            }
        };
        let holds_separator = *end < close;
        if holds_separator {
            separators.skip_to(close);
            *end = separators.next();
        }
        if skip_spaces(close + 1) == *end {
            let field = Field { start: open as u32 + 1, end: close as u32 };
            let is_escaped = is_escaped
                || dialect.quotes == Quotes::Backslashed && bytes[open..close].contains(&b'\\');
            Some(if is_escaped { self.unescape(field) } else { field })
        } else if holds_separator {
            let message = "a quoted field has more text after its closing quote; \
                           a quote inside quotes must be doubled";
            let error = Diagnostic::new(message).at(first_line.into());
            self.error = Some(error.settled_by(Setting::Quotes));
            None
        } else {
            self.backslashed = self.backslashed.or(is_backslashed(close).then_some(first_line));
            // As in `"Big" Al`, the quotes belong to the text.
            Some(bare(open, *end))
        }
    }

    fn unescape(&mut self, field: Field) -> Field {
        let start = (self.text.len() + self.unescaped.len()) as u32;
        let text = &self.text[field.start as usize..field.end as usize];
        if self.dialect.quotes == Quotes::Backslashed {
            let mut chars = text.chars().peekable();
            while let Some(first) = chars.next() {
                let second =
                    chars.next_if(|&next| matches!((first, next), ('\\', '"' | '\\') | ('"', '"')));
                self.unescaped.push(second.unwrap_or(first));
            }
        } else {
            // Every second piece is the second quote of a pair.
            self.unescaped.extend(text.split_inclusive('"').step_by(2));
        }
        Field { start, end: (self.text.len() + self.unescaped.len()) as u32 }
    }
}

/// The positions of delimiters and line ends, in or out of quotes. Most fields are too short for
/// `memchr` to pay, so this finds all in 64 bytes at once.
struct Separators<'a> {
    bytes: &'a [u8],
    delimiter: u8,
    /// A bit for each separator that is left in the 64 bytes from `start` on.
    found: u64,
    start: usize,
}

impl<'a> Separators<'a> {
    fn new(bytes: &'a [u8], delimiter: u8) -> Self {
        let mut separators = Self { bytes, delimiter, found: 0, start: 0 };
        separators.skip_to(0);
        separators
    }

    /// The next position, or else the end of the text.
    #[inline]
    fn next(&mut self) -> usize {
        while self.found == 0 {
            if self.start + 64 >= self.bytes.len() {
                return self.bytes.len();
            }
            self.skip_to(self.start + 64);
        }
        let position = self.start + self.found.trailing_zeros() as usize;
        self.found &= self.found - 1;
        position
    }

    #[inline]
    fn skip_to(&mut self, start: usize) {
        let rest = &self.bytes[start..];
        let window = rest.first_chunk::<64>().copied().unwrap_or_else(|| {
            // A delimiter is ASCII, so the padding is never found.
            std::array::from_fn(|at| rest.get(at).copied().unwrap_or(u8::MAX))
        });
        let [delimiter, feed, back] = [self.delimiter, b'\n', b'\r'].map(u8x16::splat);
        (self.start, self.found) = (start, 0);
        for (position, lane) in window.as_chunks::<16>().0.iter().enumerate() {
            let lane = u8x16::from_array(*lane);
            let found = lane.simd_eq(delimiter) | lane.simd_eq(feed) | lane.simd_eq(back);
            self.found |= u64::from(found.to_bitmask()) << (16 * position);
        }
    }
}
