//! The rows of JSON Lines: an object a line, whose keys are the columns.

use std::borrow::Cow;
use std::fmt;
use std::io::{BufReader, Read, Write};

use rustc_hash::FxHashMap;
use serde::Deserialize;
use serde::de::{self, Deserializer, MapAccess, SeqAccess, Visitor};
use serde_json::value::RawValue;

use super::blocks::{Survey, line_ends};
use super::builder::Batches;
use super::diagnostic::quote;
use super::evidence::Evidence;
use super::names::{self, MAX_COLUMNS};
use super::readings::Cell;
use super::{Diagnostic, ReadOptions};

pub(super) fn survey(text: &str, options: &ReadOptions) -> Result<Survey, Diagnostic> {
    let mut keys = Keys::default();
    let mut survey = Survey { bytes: text.len(), ..Survey::default() };
    // With the last line that had each column.
    let mut columns: Vec<(Evidence, u64)> = Vec::new();
    survey.lines = for_each_object(text, |members, line| {
        for (position, (key, value)) in members.iter().enumerate() {
            let column = keys.column(position, key)?;
            columns.resize_with(keys.names.len(), Default::default);
            let (evidence, seen) = &mut columns[column];
            if std::mem::replace(seen, line) == line {
                return Err(Diagnostic::new(format!("the key {} appears twice", quote(key))));
            }
            if let Some(cell) = value.cell().filter(|cell| !cell.is_null(&options.nulls)) {
                evidence.see(cell, line);
            }
        }
        survey.rows += 1;
        Ok(())
    })?;
    survey.columns = keys.names.into_iter().zip(columns).map(|(name, c)| (name, c.0)).collect();
    Ok(survey)
}

pub(super) fn read(text: &str, batches: &mut Batches<'_>) -> Result<(), Diagnostic> {
    // The wanted columns come first.
    let mut keys = Keys::default();
    for name in batches.names() {
        keys.add(name.to_owned());
    }
    let mut sources = vec![None; keys.names.len()];
    for_each_object(text, |members, _| {
        sources.fill(None);
        for (position, (key, _)) in members.iter().enumerate() {
            if let Some(source) = sources.get_mut(keys.column(position, key)?) {
                *source = Some(position);
            }
        }
        batches.push(sources.iter().map(|source| members[(*source)?].1.cell()))
    })
    .map(drop)
}

/// Writes the elements of one JSON array a line each, without holding the array.
pub(super) fn array_to_lines(array: impl Read, out: &mut dyn Write) -> Result<(), Diagnostic> {
    struct Lines<'a>(&'a mut dyn Write);

    impl<'de> Visitor<'de> for Lines<'_> {
        type Value = ();

        fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
            f.write_str("an array of objects")
        }

        fn visit_seq<A: SeqAccess<'de>>(self, mut elements: A) -> Result<(), A::Error> {
            while let Some(element) = elements.next_element::<Box<RawValue>>()? {
                // No string holds a bare line end, so these are only layout.
                writeln!(self.0, "{}", element.get().replace(['\n', '\r'], ""))
                    .map_err(de::Error::custom)?;
            }
            Ok(())
        }
    }

    let mut json = serde_json::Deserializer::from_reader(BufReader::new(array));
    let result = json.deserialize_seq(Lines(out)).and_then(|()| json.end());
    result.map_err(|error| {
        Diagnostic::caused("is neither an object a line nor one array of objects", error)
    })
}

type Member<'a> = (Cow<'a, str>, Value<'a>);

enum Value<'a> {
    Null,
    String(Cow<'a, str>),
    Literal(&'a str),
}

impl Value<'_> {
    fn cell(&self) -> Option<Cell<'_>> {
        match self {
            Self::Null => None,
            Self::String(text) => Some(Cell::String(text)),
            Self::Literal(text) => Some(Cell::Literal(text)),
        }
    }
}

/// Returns the number of lines.
fn for_each_object<'a>(
    text: &'a str,
    mut visit: impl FnMut(&[Member<'a>], u64) -> Result<(), Diagnostic>,
) -> Result<u64, Diagnostic> {
    let (mut members, mut start, mut lines) = (Vec::new(), 0, 0);
    for end in line_ends(text.as_bytes()).chain([text.len()]) {
        lines += u64::from(end > start);
        // Files joined end to end bring their byte-order marks along.
        let line = text[start..end].trim_start_matches('\u{feff}').trim_ascii();
        start = end;
        if line.is_empty() {
            continue;
        }
        members.clear();
        let mut json = serde_json::Deserializer::from_str(line);
        if let Err(error) = json.deserialize_map(Members(&mut members)).and_then(|()| json.end()) {
            // Python writes these, often for a missing value, so their meaning is open.
            let rest = line.get(error.column().saturating_sub(1)..).unwrap_or_default();
            let reason = match ["NaN", "Infinity"].iter().find(|word| rest.starts_with(**word)) {
                Some(word) => format!("JSON has no {word}; write null for a missing value"),
                None => error.to_string().replace(" at line 1 column ", " at byte "),
            };
            let message = format!("{} is not one whole JSON object: {reason}", quote(line));
            return Err(Diagnostic::new(message).at(lines));
        }
        visit(&members, lines).map_err(|error| error.at(lines))?;
    }
    Ok(lines)
}

/// A string that is copied only if it has escapes.
#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

struct Members<'v, 'a>(&'v mut Vec<Member<'a>>);

impl<'a> Visitor<'a> for Members<'_, 'a> {
    type Value = ();

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("an object")
    }

    fn visit_map<A: MapAccess<'a>>(self, mut object: A) -> Result<(), A::Error> {
        while let Some((Text(key), raw)) = object.next_entry::<Text<'a>, &'a RawValue>()? {
            let value = match raw.get() {
                "null" => Value::Null,
                raw if !raw.starts_with('"') => Value::Literal(raw),
                raw if !raw.contains('\\') => Value::String(raw[1..raw.len() - 1].into()),
                raw => Value::String(
                    serde_json::from_str::<Text<'a>>(raw).map_err(de::Error::custom)?.0,
                ),
            };
            self.0.push((key, value));
        }
        Ok(())
    }
}

/// Numbers the columns that keys stand for.
#[derive(Default)]
struct Keys {
    names: Vec<String>,
    /// By name, and by each spelling seen.
    columns: FxHashMap<String, usize>,
    /// The key last seen at each position, since most objects repeat the order of the one before.
    recent: Vec<(String, usize)>,
}

impl Keys {
    fn column(&mut self, position: usize, key: &str) -> Result<usize, Diagnostic> {
        if let Some((_, column)) = self.recent.get(position).filter(|(recent, _)| recent == key) {
            return Ok(*column);
        }
        let column = match self.columns.get(key) {
            Some(column) => *column,
            None => {
                let name = Some(names::normalize(key)).filter(|name| !name.is_empty());
                let name = name.unwrap_or_else(|| "column".to_owned());
                let column = self.columns.get(&name).copied().unwrap_or_else(|| self.add(name));
                self.columns.insert(key.to_owned(), column);
                column
            }
        };
        if column >= MAX_COLUMNS {
            return Err(Diagnostic::new(format!("the table has more than {MAX_COLUMNS} columns")));
        }
        self.recent.truncate(position);
        self.recent.push((key.to_owned(), column));
        Ok(column)
    }

    fn add(&mut self, name: String) -> usize {
        self.columns.insert(name.clone(), self.names.len());
        self.names.push(name);
        self.names.len() - 1
    }
}
