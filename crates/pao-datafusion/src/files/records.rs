//! Splits delimited text into records and fields.
//!
//! The `csv` crate does not say whether a field was quoted, and takes a quote that is never closed
//! to hold the rest of the file. Both matter here: only bare fields are trimmed, and no row may be
//! lost in silence.

use std::borrow::Cow;

use super::Diagnostic;

/// The records of a text that starts at a record and ends at the end of a line.
pub(super) struct Records<'a> {
    text: &'a str,
    delimiter: u8,
    trim: bool,
    position: usize,
    lines: u64,
}

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Next {
    /// A record, which starts on this line of the text.
    Record(u64),
    /// The text ends inside quotes. The position stays at the start of that record.
    OpenQuote,
    End,
}

impl<'a> Records<'a> {
    pub(super) fn new(text: &'a str, delimiter: u8, trim: bool) -> Self {
        Self { text, delimiter, trim, position: 0, lines: 0 }
    }

    /// The bytes read so far.
    pub(super) fn position(&self) -> usize {
        self.position
    }

    /// The lines read so far.
    pub(super) fn lines(&self) -> u64 {
        self.lines
    }

    /// Reads the next record into `fields`, and passes over rows that hold nothing.
    pub(super) fn next(&mut self, fields: &mut Vec<Cow<'a, str>>) -> Result<Next, Diagnostic> {
        let bytes = self.text.as_bytes();
        while self.position < bytes.len() {
            fields.clear();
            let (mut at, mut lines, mut quoted) = (self.position, self.lines + 1, false);
            loop {
                let start = self.skip_spaces(at);
                let field = if bytes.get(start) == Some(&b'"') {
                    quoted = true;
                    match self.quoted(start, &mut lines)? {
                        Some(field) => field,
                        None => return Ok(Next::OpenQuote),
                    }
                } else {
                    self.bare(if self.trim { start } else { at }, start)
                };
                fields.push(field.0);
                at = field.1 + 1;
                if bytes.get(field.1) != Some(&self.delimiter) {
                    at += usize::from(bytes[field.1..].starts_with(b"\r\n"));
                    break;
                }
            }
            let line = self.lines + 1;
            (self.position, self.lines) = (at.min(bytes.len()), lines);
            // `""` alone is how a table of one column writes NULL.
            if (quoted && fields.len() == 1) || fields.iter().any(|f| !f.trim_ascii().is_empty()) {
                return Ok(Next::Record(line));
            }
        }
        Ok(Next::End)
    }

    /// The field from `start` to the first separator from `search` on, and where that is.
    #[inline]
    fn bare(&self, start: usize, search: usize) -> (Cow<'a, str>, usize) {
        let end = self.separator(search);
        let field = &self.text[start..end];
        (Cow::Borrowed(if self.trim { field.trim_ascii_end() } else { field }), end)
    }

    /// The field whose opening quote is at `open`, and where its separator is.
    fn quoted(
        &self,
        open: usize,
        lines: &mut u64,
    ) -> Result<Option<(Cow<'a, str>, usize)>, Diagnostic> {
        let bytes = self.text.as_bytes();
        let (first_line, mut at, mut doubled) = (*lines, open + 1, false);
        let close = loop {
            let Some(offset) = memchr::memchr3(b'"', b'\n', b'\r', &bytes[at..]) else {
                return Ok(None);
            };
            at += offset + 1;
            match (bytes[at - 1], bytes.get(at)) {
                (b'"', Some(b'"')) => (at, doubled) = (at + 1, true),
                (b'"', _) => break at - 1,
                (b'\r', Some(b'\n')) => {}
                _ => *lines += 1,
            }
        };
        let inner = &self.text[open + 1..close];
        let end = self.skip_spaces(close + 1);
        if self.separator(end) == end {
            let field = if doubled { inner.replace("\"\"", "\"").into() } else { inner.into() };
            Ok(Some((field, end)))
        } else if *lines == first_line && !inner.as_bytes().contains(&self.delimiter) {
            // As in `"Big" Al`, the quotes belong to the text.
            Ok(Some(self.bare(open, end)))
        } else {
            let message = "a quoted field has more text after its closing quote; \
                           a quote inside quotes must be doubled";
            Err(Diagnostic::new(message).at(first_line))
        }
    }

    #[inline]
    fn skip_spaces(&self, mut at: usize) -> usize {
        let is_space = |byte: &u8| matches!(byte, b' ' | b'\t') && *byte != self.delimiter;
        while self.text.as_bytes().get(at).is_some_and(is_space) {
            at += 1;
        }
        at
    }

    /// The first delimiter or line end from `at` on, or else the end of the text.
    ///
    /// Most fields are too short for `memchr` to pay, so this tests eight bytes as one word.
    #[inline]
    fn separator(&self, mut at: usize) -> usize {
        const ONES: u64 = u64::MAX / 255;
        let bytes = self.text.as_bytes();
        while let Some(word) = bytes[at..].first_chunk().copied().map(u64::from_le_bytes) {
            // The lowest bit that is set lies in the first byte that equals `byte`.
            let equal = |byte: u8| {
                let difference = word ^ (ONES * u64::from(byte));
                difference.wrapping_sub(ONES) & !difference & (ONES << 7)
            };
            match equal(self.delimiter) | equal(b'\n') | equal(b'\r') {
                0 => at += 8,
                found => return at + found.trailing_zeros() as usize / 8,
            }
        }
        let is_separator = |byte: &u8| [self.delimiter, b'\n', b'\r'].contains(byte);
        bytes[at..].iter().position(is_separator).map_or(bytes.len(), |offset| at + offset)
    }
}
