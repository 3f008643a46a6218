//! Finds the delimiter and the header of delimited text, from its first rows.

use std::cmp::Reverse;
use std::collections::{BTreeMap, HashSet};

use super::records::{Dialect, Quotes, Records};
use crate::blocks::skip_lines;
use crate::diagnostic::{Diagnostic, Setting, quote};
use crate::names::{self, MAX_COLUMNS};
use crate::options::ReadOptions;
use crate::values::{Cell, Readings};

/// The rows that a layout is judged by.
const SAMPLE_ROWS: usize = 200;

/// The most rows that are taken for a title without being told.
const TITLE_ROWS: usize = 30;

#[derive(Debug)]
pub(super) struct Layout {
    pub(super) dialect: Dialect,
    /// One for each field that a row may have.
    pub(super) names: Vec<String>,
    /// Whether each is a column even if it holds no value.
    pub(super) is_named: Vec<bool>,
    /// The fields up to the last one that the header names. A row with fewer is short.
    pub(super) named: usize,
    /// The fields that may hold values. Any further ones come from a separator at the line's end.
    pub(super) usable: usize,
    /// The empty fields to the left of the table.
    pub(super) margin: usize,
    /// The bytes and the lines before the first row of data.
    pub(super) start: (usize, u64),
}

/// What is known of a text before its layout is looked for.
#[derive(Clone, Copy)]
pub(super) enum Style {
    File(Quotes),
    /// The copy of a sheet with this many columns.
    Sheet {
        width: usize,
    },
}

/// `None` if `head`, the start of a file, holds no row.
pub(super) fn detect(
    head: &str,
    style: Style,
    options: &ReadOptions,
    notes: &mut Vec<Diagnostic>,
) -> Result<Option<Layout>, Diagnostic> {
    let (quotes, is_sheet) = match style {
        Style::File(quotes) => (quotes, false),
        Style::Sheet { .. } => (Quotes::Doubled, true),
    };
    let dialect = |delimiter| Dialect { delimiter, trims: !options.keep_spaces, quotes, is_sheet };
    let declared = declared_delimiter(head).filter(|_| !is_sheet);
    let skipped = match options.header_line {
        Some(1..) => options.lines_above(),
        _ => options.lines_above().max(declared.is_some().into()),
    };
    let origin = (skip_lines(head, skipped), skipped);
    let given = if is_sheet { Some(b',') } else { options.delimiter.or(declared) };
    let sample = |delimiter| sample(head, origin, dialect(delimiter));
    let (delimiter, mut rows) = match given {
        Some(delimiter) => (delimiter, sample(delimiter)),
        None => best_delimiter(sample)?,
    };
    let dialect = dialect(delimiter);
    if rows.is_empty() {
        let records = Records::split(&head[origin.0..], dialect, 1);
        return match records.error {
            Some(error) => Err(error.after_lines(skipped)),
            None if origin.0 + records.bytes < head.len() => {
                let error = Diagnostic::new("a quote is never closed").at(skipped + 1);
                Err(error.settled_by(Setting::Quotes))
            }
            None if skipped > 0 && options.header_line.is_some() => {
                Err(Diagnostic::new(format!("found no header on line {}", skipped + 1))
                    .settled_by(Setting::HeaderLine))
            }
            None => Ok(None),
        };
    }
    if let Style::Sheet { width } = style {
        names::check_width(width)?;
        rows.iter_mut().for_each(|row| row.fields.resize(width, String::new()));
    }
    let margin = rows.iter().filter_map(|row| row.fields.iter().position(|f| !f.is_empty())).min();
    let margin = margin.unwrap_or(0);
    // A footnote says nothing about the columns.
    let width = usual_width(&rows).0;
    let is_row = |row: &Row| row.extent() > margin + 1 && row.fields.len() == width;
    if let Some(last) = rows.iter().rposition(is_row).filter(|&l| rows[..l].iter().any(is_row)) {
        rows.truncate(last + 1);
    }
    lay_out(&rows, dialect, margin, origin, options, notes).map(Some)
}

/// `origin` is the bytes and lines before the first of `rows`.
fn lay_out(
    rows: &[Row],
    dialect: Dialect,
    margin: usize,
    origin: (usize, u64),
    options: &ReadOptions,
    notes: &mut Vec<Diagnostic>,
) -> Result<Layout, Diagnostic> {
    let (first, width, given) = (&rows[0], usual_width(rows).0, &options.column_names);
    names::check_width(width.max(first.fields.len()))?;
    let doubt = |error: Diagnostic| error.settled_by(Setting::HeaderLine);
    let header = match options.header_line {
        Some(0) => None,
        Some(_) => Some(first),
        None => match find_header(rows, width, margin).map_err(doubt)? {
            Some(0) => Some(first),
            Some(position) => {
                let message = format!(
                    "took this line for the header, and skipped {} above it",
                    first.quote()
                );
                notes.push(doubt(Diagnostic::new(message).at(rows[position].line)));
                Some(&rows[position])
            }
            None if options.expects_header => Some(first),
            None if !given.is_empty() => None,
            None => {
                let message = format!("{} looks like data, not like column names", first.quote());
                return Err(doubt(Diagnostic::new(message).at(first.line)));
            }
        },
    };
    let usable = header.map_or(width.max(first.extent()), |header| header.fields.len());
    if given.len() > usable {
        let message = format!("has {usable} column(s), but {} names are given", given.len());
        return Err(Diagnostic::new(message));
    }
    let written = |column: usize| {
        given.get(column).map(String::as_str).or(header.map(|row| row.field(column))).unwrap_or("")
    };
    let names = names::distinct((0..usable.max(width)).map(written));
    for (column, name) in names.iter().enumerate() {
        let written = written(column);
        if !written.is_empty() && names::normalize(written) != *name {
            let message =
                format!("{} is repeated, and is called {} here", quote(written), quote(name));
            notes.push(Diagnostic::new(message).at(header.unwrap_or(first).line));
        }
    }
    let named = header.map_or(usable, Row::extent).max(given.len()).max(1);
    let is_named =
        (0..names.len()).map(|c| c < named && !(dialect.is_sheet && written(c).is_empty()));
    let (is_named, start) = (is_named.collect(), header.map_or(origin, |header| header.end));
    Ok(Layout { dialect, names, is_named, named, usable, margin, start })
}

struct Row {
    fields: Vec<String>,
    line: u64,
    follows_gap: bool,
    /// The bytes and lines of the file up to its end.
    end: (usize, u64),
}

impl Row {
    /// The fields up to the last that is filled.
    fn extent(&self) -> usize {
        self.fields.iter().rposition(|field| !field.is_empty()).map_or(0, |last| last + 1)
    }

    fn field(&self, column: usize) -> &str {
        self.fields.get(column).map_or("", String::as_str)
    }

    /// Whether its filled fields are distinct words.
    fn looks_like_names(&self) -> bool {
        let mut seen = HashSet::new();
        self.fields.iter().filter(|field| !field.is_empty()).all(|field| {
            let cell = Cell::Untyped(field);
            !cell.readings().is_typed() && !cell.marks_missing() && seen.insert(field)
        })
    }

    fn quote(&self) -> String {
        quote(&self.fields[..self.extent()].join(", "))
    }
}

/// Excel's `sep=;` on the first line.
fn declared_delimiter(head: &str) -> Option<u8> {
    match head[..skip_lines(head, 1)].trim_end_matches(['\r', '\n']).trim_matches('"').as_bytes() {
        [b's', b'e', b'p', b'=', delimiter] if *delimiter != b'"' => Some(*delimiter),
        _ => None,
    }
}

fn sample(head: &str, origin: (usize, u64), dialect: Dialect) -> Vec<Row> {
    let records = Records::split(&head[origin.0..], dialect, SAMPLE_ROWS);
    let mut lines = 0;
    let rows = records.rows.iter().map(|record| Row {
        fields: records.fields(record).take(MAX_COLUMNS + 1).map(|f| f.trim().to_owned()).collect(),
        line: origin.1 + u64::from(record.line),
        follows_gap: record.line > std::mem::replace(&mut lines, record.last_line) + 1,
        end: (origin.0 + record.end as usize, origin.1 + u64::from(record.last_line)),
    });
    rows.collect()
}

/// The commonest number of fields, and how many rows have it. Among equals, the widest.
fn usual_width(rows: &[Row]) -> (usize, usize) {
    let mut counts = BTreeMap::new();
    for row in rows {
        *counts.entry(row.fields.len()).or_default() += 1;
    }
    counts.into_iter().max_by_key(|&(width, count)| (count, width)).unwrap_or_default()
}

/// The delimiter under which the most rows have one width. Text of one column gets the comma.
fn best_delimiter(sample: impl Fn(u8) -> Vec<Row>) -> Result<(u8, Vec<Row>), Diagnostic> {
    let rank = |rows: &[Row]| match usual_width(rows) {
        (width @ 2.., count) => {
            // Tabs between `1,5` and `2,5` leave numbers, where commas leave rubble.
            let clean = |field: &&String| {
                !field.contains([',', ';', '\t', '|']) || Cell::Untyped(field).readings().is_typed()
            };
            let fields = rows.iter().flat_map(|row| &row.fields);
            (count, fields.clone().all(|field| clean(&field)), width)
        }
        // A damaged row must be reported as that, though it ends the sample or breaks its pattern.
        _ => (0, false, rows.first().map_or(0, |row| row.fields.len())),
    };
    let mut trials = [b',', b'\t', b';', b'|'].map(|delimiter| (delimiter, sample(delimiter)));
    trials.sort_by_cached_key(|(_, rows)| Reverse(rank(rows)));
    let [best, second, ..] = trials;
    if rank(&best.1).0 > 0 && rank(&best.1) == rank(&second.1) {
        let (best, second) = (best.0 as char, second.0 as char);
        let message = format!("its fields may be separated by {best:?} or by {second:?}");
        return Err(Diagnostic::new(message).settled_by(Setting::Delimiter));
    }
    Ok(best)
}

/// The position of the header among `rows`. It is the first, unless that is clearly a title.
/// `None` if the first looks like data.
fn find_header(rows: &[Row], width: usize, margin: usize) -> Result<Option<usize>, Diagnostic> {
    let body = || rows.iter().filter(|row| row.fields.len() == width);
    let used: Vec<_> = (0..width).filter(|&c| body().any(|row| !row.field(c).is_empty())).collect();
    let filled = |row: &Row| used.iter().filter(|&&column| !row.field(column).is_empty()).count();
    // pandas and R leave the column of row labels without a name.
    let is_full = |row: &Row| {
        row.extent() <= width && used.iter().all(|&c| c == margin || !row.field(c).is_empty())
    };
    let heads_values = |position: usize| {
        let is_typed = |&column: &usize| shared_readings(&rows[position + 1..], column).is_some();
        rows[position].looks_like_names() && used.iter().any(is_typed)
    };
    let rival = |position: usize| {
        let (first, other) = (&rows[0], &rows[position]);
        let message = format!(
            "the header may be {} here, or {} on line {}",
            first.quote(),
            other.quote(),
            other.line
        );
        Err(Diagnostic::new(message).at(first.line))
    };
    let candidates = || rows.iter().enumerate().take(TITLE_ROWS).filter(|(_, row)| is_full(row));
    match candidates().next() {
        Some((0, first)) => {
            let is_rival = |(position, row): &(usize, &Row)| {
                row.follows_gap && row.fields != first.fields && heads_values(*position)
            };
            if let Some((position, _)) = candidates().find(is_rival) {
                rival(position)
            } else {
                Ok((!looks_like_data(rows)).then_some(0))
            }
        }
        // Under a title with commas in it, all rows of the table would be short.
        Some((position, _))
            if rows[1..].iter().all(|row| row.fields.len() < rows[0].extent())
                && heads_values(position) =>
        {
            Ok(Some(position))
        }
        // A first row that is wider than the rest, or that names most columns, is no title.
        Some(_) if rows[0].extent() > width => Ok(Some(0)),
        Some((position, _)) if heads_values(position) && !heads_values(0) => Ok(Some(position)),
        Some((position, row)) if filled(&rows[0]) * 2 <= used.len() => {
            if row.follows_gap && (filled(&rows[0]) == 1 || row.looks_like_names()) {
                Ok(Some(position))
            } else {
                rival(position)
            }
        }
        Some((position, row)) if row.looks_like_names() && !heads_values(0) => rival(position),
        _ => Ok(Some(0)),
    }
}

/// The readings other than text that a column's values share, if it has values.
fn shared_readings(rows: &[Row], column: usize) -> Option<Readings> {
    let cells = rows.iter().map(|row| Cell::Untyped(row.field(column)));
    let readings = cells.filter(|cell| !cell.marks_missing()).map(Cell::readings);
    readings.reduce(|all, one| all & one).filter(|readings| readings.is_typed())
}

/// Whether each column of numbers or dates has one more in the first row. Years name columns.
fn looks_like_data(rows: &[Row]) -> bool {
    let columns = rows[0].fields.iter().enumerate().filter(|(_, field)| !field.is_empty());
    let typed: Vec<_> =
        columns.filter_map(|(c, field)| Some((field, shared_readings(&rows[1..], c)?))).collect();
    let is_year = |field: &str| field.parse().is_ok_and(|year: u32| (1900..2100).contains(&year));
    typed.iter().all(|(field, below)| (Cell::Untyped(field).readings() & *below).is_typed())
        && typed.iter().any(|(field, _)| !is_year(field))
}
