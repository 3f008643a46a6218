//! Copies JSON that is not an object a line to JSON Lines, without holding the document.
//!
//! This follows only strings and brackets. The grammar of each row is checked when it is surveyed.

use std::io::{self, BufRead, BufReader, Write};

use super::rows::{self, Columns};
use crate::blocks::{Block, MAX_ROW_BYTES};
use crate::diagnostic::{Diagnostic, Setting, quote, quote_all};
use crate::options::ReadOptions;
use crate::source::{Reader, Source, Spool, encoding};

/// Surveys the rows of `source`, and gives them an object a line. They may also be an array,
/// objects that span lines, or an array under one key of an object. `is_record` says that an object
/// with further keys is a row.
pub(crate) fn open(
    source: &Source,
    is_record: bool,
    options: &ReadOptions,
    spool: &Spool,
    threads: usize,
    notes: &mut Vec<Diagnostic>,
) -> Result<(Source, Vec<Block>, Columns), Diagnostic> {
    let survey = |lines: Source| {
        rows::survey(&lines, options, threads).map(|(blocks, columns)| (lines, blocks, columns))
    };
    let mut first = Cursor::new(source)?;
    let mut key = options.rows_key.clone().filter(|key| !key.is_empty());
    let starts_with_line = match first.peek()? {
        Some(b'[') => false,
        Some(b'{') => {
            let (line, outline) = (first.line, first.outline());
            let (end, next) = (first.line, first.peek()?);
            // A line that is cut short shows only when the next one starts.
            let is_cut = outline.is_err() && end == line + 1 && next == Some(b'{');
            if let Ok(outline) = outline
                && next.is_none()
                && options.rows_key.is_none()
            {
                key = outline.rows_key(is_record, notes);
            }
            end == line || is_cut
        }
        _ => return survey(source.clone()),
    };
    let copied = || survey(to_lines(source, key.as_deref(), spool)?);
    if !starts_with_line || key.is_some() {
        return copied();
    }
    // A damaged line is best described by the reader of lines.
    survey(source.clone()).or_else(|error| match error.settings() {
        [] => copied().map_err(|_| error),
        _ => Err(error),
    })
}

fn to_lines(source: &Source, key: Option<&str>, spool: &Spool) -> Result<Source, Diagnostic> {
    // Bytes that are not UTF-8 must show as that, and on their line.
    encoding::decode(source.reader()?, encoding_rs::UTF_8, &mut io::sink())?;
    source.rewritten(spool, |out| {
        let (mut cursor, mut lines) =
            (Cursor::new(source)?, Lines { out, line: 1, row: Vec::new() });
        while let Some(next) = cursor.peek()? {
            match (next, key) {
                (b'[', _) => lines.elements(&mut cursor)?,
                (b'{', Some(key)) => lines.under_key(&mut cursor, key)?,
                _ => lines.row(&mut cursor)?,
            }
        }
        Ok(())
    })
}

/// The keys of an object.
#[derive(Default)]
struct Outline {
    /// Those that hold an array of objects.
    tables: Vec<String>,
    others: Vec<String>,
    has_empty_array: bool,
    has_plain_value: bool,
}

impl Outline {
    fn rows_key(self, is_record: bool, notes: &mut Vec<Diagnostic>) -> Option<String> {
        let (key, message) = match (&self.tables[..], &self.others[..]) {
            ([], [key]) if self.has_empty_array => return Some(key.clone()),
            ([key], []) => (Some(key), format!("read the array under {} as the rows", quote(key))),
            _ if is_record => return None,
            ([], [_, ..]) if !self.has_plain_value => {
                let message = "read the object as one row; the rows of a table are an array of \
                               objects, as pandas writes with orient=\"records\"";
                notes.push(Diagnostic::new(message));
                return None;
            }
            ([], _) => return None,
            ([key], others) => {
                let (name, others) = (quote(key), quote_all(others));
                (
                    Some(key),
                    format!("read the array under {name} as the rows, and left out {others}"),
                )
            }
            (keys, _) => {
                (None, format!("read the object as one row, with arrays under {}", quote_all(keys)))
            }
        };
        notes.push(Diagnostic::new(message).settled_by(Setting::RowsKey));
        key.cloned()
    }
}

/// Writes each row on the line where it starts in the document, or else on the next free one.
struct Lines<'a> {
    out: &'a mut dyn Write,
    line: u64,
    row: Vec<u8>,
}

impl Lines<'_> {
    fn row(&mut self, cursor: &mut Cursor) -> Result<(), Diagnostic> {
        cursor.peek()?;
        let line = cursor.line;
        self.row.clear();
        self.row.extend(std::iter::repeat_n(b'\n', line.saturating_sub(self.line) as usize));
        cursor.value(Some(&mut self.row))?;
        self.row.push(b'\n');
        self.line = self.line.max(line) + 1;
        self.out.write_all(&self.row).map_err(Diagnostic::cannot_copy)
    }

    fn elements(&mut self, cursor: &mut Cursor) -> Result<(), Diagnostic> {
        cursor.expect(b'[')?;
        cursor.items(b']', |cursor| self.row(cursor))
    }

    fn under_key(&mut self, cursor: &mut Cursor, wanted: &str) -> Result<(), Diagnostic> {
        let (line, mut is_found) = (cursor.line, false);
        cursor.members(|cursor, key| {
            if key != wanted || cursor.peek()? != Some(b'[') {
                return cursor.value(None);
            }
            is_found = true;
            self.elements(cursor)
        })?;
        let missing =
            || Diagnostic::new(format!("the object has no array under {}", quote(wanted)));
        if is_found { Ok(()) } else { Err(missing().at(line).settled_by(Setting::RowsKey)) }
    }
}

struct Cursor {
    input: BufReader<Reader>,
    line: u64,
}

impl Cursor {
    fn new(source: &Source) -> Result<Self, Diagnostic> {
        let input = BufReader::with_capacity(1 << 16, source.reader()?);
        Ok(Self { input, line: 1 })
    }

    fn outline(&mut self) -> Result<Outline, Diagnostic> {
        let mut outline = Outline::default();
        self.members(|cursor, key| {
            let (mut objects, mut others) = (0, 0);
            if cursor.takes(b'[')? {
                cursor.items(b']', |cursor| {
                    *(if cursor.peek()? == Some(b'{') { &mut objects } else { &mut others }) += 1;
                    cursor.value(None)
                })?;
                outline.has_empty_array |= objects + others == 0_u64;
            } else {
                outline.has_plain_value |= cursor.peek()? != Some(b'{');
                cursor.value(None)?;
            }
            if objects > 0 && others == 0 { &mut outline.tables } else { &mut outline.others }
                .push(key);
            Ok(())
        })?;
        Ok(outline)
    }

    /// `visit` is given each key, and takes its value.
    fn members(
        &mut self,
        mut visit: impl FnMut(&mut Self, String) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        self.expect(b'{')?;
        self.items(b'}', |cursor| {
            let mut key = Vec::new();
            cursor.value(Some(&mut key))?;
            let key = serde_json::from_str(&String::from_utf8_lossy(&key));
            let key = key.map_err(|_| cursor.error("expected a key in double quotes"))?;
            cursor.expect(b':')?;
            visit(cursor, key)
        })
    }

    /// A comma after the last item leaves no doubt, and is let pass.
    fn items(
        &mut self,
        close: u8,
        mut item: impl FnMut(&mut Self) -> Result<(), Diagnostic>,
    ) -> Result<(), Diagnostic> {
        while !self.takes(close)? {
            item(self)?;
            if !self.takes(b',')? {
                return self.expect(close);
            }
        }
        Ok(())
    }

    /// Passes over a value. Its copy in `out` is on one line, without the indentation.
    fn value(&mut self, mut out: Option<&mut Vec<u8>>) -> Result<(), Diagnostic> {
        if matches!(self.peek()?, Some(b',' | b':' | b']' | b'}')) {
            return Err(self.error("expected a value"));
        }
        let (line, mut depth) = (self.line, 0_u64);
        let (mut in_string, mut is_escaped, mut is_indent, mut is_done) =
            (false, false, false, false);
        while !is_done {
            let buffer = self.input.fill_buf().map_err(Diagnostic::unreadable)?;
            if buffer.is_empty() {
                return Err(malformed("the file ends inside a value that starts here").at(line));
            }
            let mut taken = 0;
            for &byte in buffer {
                match byte {
                    b'\n' | b'\r' if in_string => {
                        return Err(malformed("a string is never closed").at(self.line));
                    }
                    _ if is_escaped => is_escaped = false,
                    b'\\' if in_string => is_escaped = true,
                    b'"' => (in_string, is_done) = (!in_string, in_string && depth == 0),
                    _ if in_string => {}
                    b',' | b']' | b'}' | b' ' | b'\t' | b'\n' | b'\r' if depth == 0 => {
                        is_done = true;
                        break;
                    }
                    b'[' | b'{' => depth += 1,
                    b']' | b'}' => (depth, is_done) = (depth - 1, depth == 1),
                    _ => {}
                }
                taken += 1;
                let precedes_feed = buffer.get(taken).is_none_or(|next| *next == b'\n');
                self.line += u64::from(byte == b'\n' || (byte == b'\r' && !precedes_feed));
                let was_indent = is_indent;
                is_indent =
                    matches!(byte, b'\n' | b'\r') || (is_indent && matches!(byte, b' ' | b'\t'));
                if let Some(out) = out.as_mut().filter(|_| !is_indent) {
                    // Two words on two lines must not become one.
                    if was_indent && byte.is_ascii_alphanumeric() {
                        out.push(b' ');
                    }
                    out.push(byte);
                }
                if is_done {
                    break;
                }
            }
            self.input.consume(taken);
            if out.as_ref().is_some_and(|out| out.len() as u64 > MAX_ROW_BYTES) {
                let message = format!("a row is longer than {} MiB", MAX_ROW_BYTES >> 20);
                return Err(Diagnostic::new(message).at(line).settled_by(Setting::RowsKey));
            }
        }
        Ok(())
    }

    /// The next byte after any spaces.
    fn peek(&mut self) -> Result<Option<u8>, Diagnostic> {
        loop {
            match self.input.fill_buf().map_err(Diagnostic::unreadable)? {
                // Files joined end to end bring their byte-order marks along.
                [0xef, 0xbb, 0xbf, ..] => self.input.consume(3),
                [byte, rest @ ..] if byte.is_ascii_whitespace() => {
                    let ends_line = *byte == b'\n'
                        || (*byte == b'\r' && rest.first().is_some_and(|b| *b != b'\n'));
                    self.line += u64::from(ends_line);
                    self.input.consume(1);
                }
                buffer => return Ok(buffer.first().copied()),
            }
        }
    }

    fn takes(&mut self, byte: u8) -> Result<bool, Diagnostic> {
        let is_next = self.peek()? == Some(byte);
        self.input.consume(is_next.into());
        Ok(is_next)
    }

    fn expect(&mut self, byte: u8) -> Result<(), Diagnostic> {
        let comma = if matches!(byte, b']' | b'}') { "a comma or " } else { "" };
        if self.takes(byte)? {
            Ok(())
        } else {
            Err(self.error(&format!("expected {comma}{}", byte as char)))
        }
    }

    fn error(&self, reason: &str) -> Diagnostic {
        malformed(reason).at(self.line)
    }
}

fn malformed(reason: &str) -> Diagnostic {
    Diagnostic::new(format!("is not valid JSON: {reason}"))
}
