//! The rows of JSON Lines: an object a line.

use std::borrow::Cow;
use std::ops::Range;

use arrow::array::ArrayRef;
use arrow::datatypes::DataType;
use rustc_hash::FxHashMap;

use super::shape::Shape;
use super::{nested, scanner};
use crate::blocks::{self, Block, Survey, line_ends};
use crate::diagnostic::{Diagnostic, quote};
use crate::names;
use crate::options::ReadOptions;
use crate::source::Source;
use crate::values::{self, Cell, Evidence, Kind};

/// What a column is read as.
#[derive(Debug)]
pub(crate) enum Target {
    Flat(Kind),
    /// A struct or a list.
    Nested(DataType),
}

pub(super) type Columns = Vec<(String, Evidence, Shape)>;

impl Target {
    pub(crate) fn data_type(&self) -> DataType {
        match self {
            Self::Flat(kind) => kind.data_type(),
            Self::Nested(data_type) => data_type.clone(),
        }
    }
}

pub(super) fn survey(
    source: &Source,
    options: &ReadOptions,
    threads: usize,
) -> Result<(Vec<Block>, Columns), Diagnostic> {
    let (mut keys, mut columns) = (Keys::default(), Columns::new());
    let merge = |later: Columns, lines| {
        for (name, evidence, shape) in later {
            let column = keys.named(&name);
            if column == columns.len() {
                columns.push((name, Evidence::default(), Shape::default()));
            }
            columns[column].1.merge(evidence, 0, lines);
            columns[column].2.merge(shape);
        }
        names::check_width(columns.len())
    };
    let blocks = blocks::survey(source, (0, 0), threads, |text, _| inspect(text, options), merge)?;
    Ok((blocks, columns))
}

/// The arrays of a block, for some distinct columns.
pub(crate) fn read<'a>(
    text: &str,
    rows: usize,
    columns: impl Iterator<Item = (&'a str, &'a Target)> + Clone,
    nulls: &[String],
) -> Result<Vec<ArrayRef>, Diagnostic> {
    // The wanted columns come first.
    let mut keys = Keys::default();
    columns.clone().for_each(|(name, _)| _ = keys.named(name));
    let (mut values, mut row) = (vec![vec![None; rows]; keys.names.len()], 0);
    for_each_object(text, |members, _, _| {
        for (position, (key, value)) in members.iter().enumerate() {
            if let Some(column) = values.get_mut(keys.column(position, key)?) {
                *column.get_mut(row).ok_or_else(Diagnostic::changed)? = nested::unless_null(value);
            }
        }
        row += 1;
        Ok(())
    })?;
    if row != rows {
        return Err(Diagnostic::changed());
    }
    let array = |((_, target), mut values): ((_, &Target), Vec<Option<&str>>)| match target {
        Target::Nested(data_type) => {
            values
                .iter_mut()
                .for_each(|value| _ = value.take_if(|v| Value::of(v).cell().is_null(nulls)));
            nested::build(data_type, &values)
        }
        Target::Flat(kind) => {
            let values: Vec<_> = values.iter().map(|value| value.map(Value::of)).collect();
            values::build(*kind, values.iter().map(|value| value.as_ref().map(Value::cell)), nulls)
        }
    };
    columns.zip(values).map(array).collect()
}

fn inspect(text: &str, options: &ReadOptions) -> Result<Survey<Columns>, Diagnostic> {
    let (mut keys, mut rows) = (Keys::default(), Vec::new());
    // With the last line that had each column.
    let mut columns: Vec<(Evidence, Shape, u64)> = Vec::new();
    let lines = for_each_object(text, |members, line, bytes| {
        for (position, (key, text)) in members.iter().enumerate() {
            let column = keys.column(position, key)?;
            if column == columns.len() {
                columns.push(Default::default());
            }
            let (evidence, shape, seen) = &mut columns[column];
            if std::mem::replace(seen, line) == line {
                return Err(Diagnostic::new(format!("the key {} appears twice", quote(key))));
            }
            if *text == "null"
                || (evidence.is_settled() && shape.is_flat() && !text.starts_with(['{', '[']))
            {
                continue;
            }
            let value = Value::of(text);
            if !value.cell().is_null(&options.nulls) {
                if !evidence.is_settled() {
                    evidence.see(value.cell(), line);
                }
                shape.see(text);
            }
        }
        rows.push(bytes);
        Ok(())
    })?;
    let blocks = blocks::cut(&rows, columns.len(), Range::clone);
    let findings = keys.names.into_iter().zip(columns).map(|(name, c)| (name, c.0, c.1)).collect();
    Ok(Survey { blocks, lines, bytes: text.len(), findings })
}

enum Value<'a> {
    String(Cow<'a, str>),
    Literal(&'a str),
}

impl<'a> Value<'a> {
    #[inline]
    fn of(text: &'a str) -> Self {
        if text.starts_with('"') {
            Self::String(scanner::string(text))
        } else {
            Self::Literal(text)
        }
    }

    #[inline]
    fn cell(&self) -> Cell<'_> {
        match self {
            Self::String(text) => Cell::String(text),
            Self::Literal(text) => Cell::Literal(text),
        }
    }
}

/// Visits the members of each object, with its line and its bytes. Returns the number of lines.
fn for_each_object<'a>(
    text: &'a str,
    mut visit: impl FnMut(&[(Cow<'a, str>, &'a str)], u64, Range<u64>) -> Result<(), Diagnostic>,
) -> Result<u64, Diagnostic> {
    let (mut members, mut next, mut lines) = (Vec::new(), 0, 0);
    for end in line_ends(text.as_bytes()).chain([text.len()]) {
        let start = std::mem::replace(&mut next, end);
        lines += u64::from(end > start);
        // Files joined end to end bring their byte-order marks along.
        let line = text[start..end].trim_start_matches('\u{feff}').trim_ascii();
        if line.is_empty() {
            continue;
        }
        members.clear();
        scanner::members(line, |key, value| members.push((key, value))).map_err(|error| {
            let (line, reason, at) = (quote(line), error.reason, error.at + 1);
            Diagnostic::new(format!("{line} is not one whole JSON object: {reason} at byte {at}"))
                .at(lines)
        })?;
        visit(&members, lines, start as u64..end as u64).map_err(|error| error.at(lines))?;
    }
    Ok(lines)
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
    #[inline]
    fn column(&mut self, position: usize, key: &str) -> Result<usize, Diagnostic> {
        match self.recent.get(position) {
            Some((recent, column)) if recent == key => Ok(*column),
            _ => self.look_up(position, key),
        }
    }

    fn look_up(&mut self, position: usize, key: &str) -> Result<usize, Diagnostic> {
        let column = self.columns.get(key).copied().unwrap_or_else(|| {
            let name = Some(names::normalize(key)).filter(|name| !name.is_empty());
            let column = self.named(name.as_deref().unwrap_or("column"));
            self.columns.insert(key.to_owned(), column);
            column
        });
        names::check_width(column + 1)?;
        match self.recent.get_mut(position) {
            Some(recent) => {
                recent.0.replace_range(.., key);
                recent.1 = column;
            }
            None => self.recent.push((key.to_owned(), column)),
        }
        Ok(column)
    }

    fn named(&mut self, name: &str) -> usize {
        *self.columns.entry(name.to_owned()).or_insert_with(|| {
            self.names.push(name.to_owned());
            self.names.len() - 1
        })
    }
}
