//! The rows of CSV and TSV text, checked against its header.

use arrow::array::ArrayRef;

use super::footer;
use super::layout::{self, Layout, Style};
use super::records::{Quotes, Record, Records};
use crate::blocks::{self, Block, Survey};
use crate::diagnostic::{Diagnostic, Setting, quote};
use crate::options::ReadOptions;
use crate::source::Source;
use crate::values::{self, Evidence, Kind};

/// The rows whose cells are gone through together, so that they stay in the processor's cache.
const TILE_ROWS: usize = 256;

/// A surveyed file.
pub(super) struct Delimited {
    pub(super) layout: Layout,
    pub(super) blocks: Vec<Block>,
    /// For each field that may hold values.
    pub(super) columns: Vec<Evidence>,
    pub(super) notes: Vec<Diagnostic>,
    /// The number of rows with too few fields, and what is said of the first.
    short: Option<(usize, Diagnostic)>,
    /// The line of the first record that could also be several rows, or a row with more fields.
    merged: Option<u64>,
    /// The first line on which a backslash seems to escape a quote.
    backslashed: Option<u64>,
}

/// What a stretch shows.
struct Findings {
    columns: Vec<Evidence>,
    notes: Vec<Diagnostic>,
    short: Option<(usize, Diagnostic)>,
    merged: Option<u64>,
    backslashed: Option<u64>,
}

/// Surveys a file. `None` if it holds no row.
///
/// In much TSV a quote is a character like any other. Taken to enclose a field, it runs on to the
/// next one and swallows rows. So where quotes look wrong, the file is tried with backslashes as
/// escapes, and then without quotes.
pub(super) fn open(
    source: &Source,
    options: &ReadOptions,
    threads: usize,
) -> Result<Option<Delimited>, Diagnostic> {
    let survey = |quotes| survey(source, Style::File(quotes), options, threads);
    let mut quoted =
        survey(if options.quotes == Some(false) { Quotes::Off } else { Quotes::Doubled });
    let doubt = match &quoted {
        Ok(file) => file.as_ref().and_then(|file| file.merged),
        Err(error) => error.line().filter(|_| error.settings() == [Setting::Quotes]),
    };
    let backslashed = match &quoted {
        Ok(file) => file.as_ref().and_then(|file| file.backslashed.or(file.merged)),
        Err(error) => error.line().filter(|_| error.settings() != [Setting::Encoding]),
    };
    if let Some(line) = backslashed.filter(|_| options.quotes.is_none())
        && let Ok(Some(mut escaped)) = survey(Quotes::Backslashed)
        && escaped.merged.or(escaped.backslashed).is_none()
        && escaped.short.is_none()
    {
        let note =
            Diagnostic::new("a backslash inside quotes is taken to escape a quote or a backslash");
        escaped.notes.push(note.at(line).settled_by(Setting::Quotes));
        return Ok(Some(escaped));
    }
    let Some(line) = doubt.filter(|_| options.quotes.is_none()) else { return quoted };
    let note = |message| Diagnostic::new(message).at(line).settled_by(Setting::Quotes);
    let may_be_bare = |layout: &Layout| !b",;".contains(&layout.dialect.delimiter);
    if !quoted.iter().flatten().any(|file| !may_be_bare(&file.layout))
        && let Ok(Some(mut bare)) = survey(Quotes::Off)
        && may_be_bare(&bare.layout)
        && bare.short.is_none()
    {
        bare.notes
            .push(note("a quote here does not enclose a field, so all quotes are read as text"));
        return Ok(Some(bare));
    }
    if let Ok(Some(file)) = &mut quoted {
        file.notes.push(note("quotes here enclose what looks like other fields or rows"));
    }
    quoted
}

/// `None` if the text holds no row.
pub(super) fn survey(
    source: &Source,
    style: Style,
    options: &ReadOptions,
    threads: usize,
) -> Result<Option<Delimited>, Diagnostic> {
    let mut notes = Vec::new();
    let Some(layout) = layout::detect(&blocks::head(source)?, style, options, &mut notes)? else {
        return Ok(None);
    };
    let mut columns = vec![Evidence::default(); layout.usable];
    let (mut short, mut merged, mut backslashed) = (None::<(usize, Diagnostic)>, None, None);
    let merge = |found: Findings, lines| {
        columns.iter_mut().zip(found.columns).for_each(|(all, later)| all.merge(later, 0, lines));
        notes.extend(found.notes.into_iter().map(|note| note.after_lines(lines)));
        if let Some((count, first)) = found.short {
            short.get_or_insert((0, first.after_lines(lines))).0 += count;
        }
        merged = merged.or(found.merged.map(|line| line + lines));
        backslashed = backslashed.or(found.backslashed.map(|line| line + lines));
        Ok(())
    };
    let start = (layout.start.0 as u64, layout.start.1);
    let inspect = |text: &str, is_last| inspect(text, is_last, &layout, options);
    let blocks = blocks::survey(source, start, threads, inspect, merge)?;
    notes.extend(short.clone().map(|(count, first)| match count - 1 {
        0 => first,
        more => first.continued(&format!(", here and in {more} more row(s)")),
    }));
    Ok(Some(Delimited { layout, blocks, columns, notes, short, merged, backslashed }))
}

/// The arrays of a block. Each column is given by its field, if the file has it.
pub(super) fn read(
    text: &str,
    rows: usize,
    layout: &Layout,
    columns: impl Iterator<Item = (Option<usize>, Kind)>,
    nulls: &[String],
) -> Result<Vec<ArrayRef>, Diagnostic> {
    let records = Records::split(text, layout.dialect, usize::MAX);
    if records.rows.len() != rows {
        return Err(Diagnostic::changed());
    }
    let array = |(field, kind): (Option<usize>, Kind)| {
        let field = field.unwrap_or(usize::MAX);
        values::build(kind, records.rows.iter().map(|row| Some(records.cell(row, field))), nulls)
    };
    columns.map(array).collect()
}

fn inspect(
    text: &str,
    is_last: bool,
    layout: &Layout,
    options: &ReadOptions,
) -> Result<Survey<Findings>, Diagnostic> {
    let records = Records::split(text, layout.dialect, usize::MAX);
    let columns = vec![Evidence::default(); layout.usable];
    let backslashed = records.backslashed.map(u64::from);
    let mut found = Findings { columns, notes: Vec::new(), short: None, merged: None, backslashed };
    let mut rows = &records.rows[..];
    if is_last && records.bytes == text.len() {
        rows = without_footer(&records, layout, options, &mut found.notes)?;
    }
    for row in rows {
        let is_usual = (layout.named..=layout.usable).contains(&(row.width as usize));
        if !is_usual || row.last_line > row.line {
            check_row(&records, row, layout, &mut found)?;
        }
    }
    if let Some(error) = &records.error {
        return Err(error.clone());
    }
    for tile in rows.chunks(TILE_ROWS) {
        for (field, evidence) in found.columns.iter_mut().enumerate() {
            for row in tile {
                if evidence.is_settled() {
                    break;
                }
                let cell = records.cell(row, field);
                if !cell.is_null(&options.nulls) {
                    evidence.see(cell, row.line.into());
                }
            }
        }
    }
    let blocks = blocks::cut(rows, layout.usable, |row| row.start.into()..row.end.into());
    Ok(Survey { blocks, lines: records.lines.into(), bytes: records.bytes, findings: found })
}

fn without_footer<'a>(
    records: &'a Records<'_>,
    layout: &Layout,
    options: &ReadOptions,
    notes: &mut Vec<Diagnostic>,
) -> Result<&'a [Record], Diagnostic> {
    let count = options.footer_rows.unwrap_or_else(|| footer::find(records, layout));
    let Some(kept) = records.rows.len().checked_sub(count) else {
        let message = format!("found fewer than {count} row(s) to take for the footer");
        return Err(Diagnostic::new(message).settled_by(Setting::FooterRows));
    };
    let (rows, footer) = records.rows.split_at(kept);
    let note = |row: &Record, message: String| {
        Diagnostic::new(message).at(row.line.into()).settled_by(Setting::FooterRows)
    };
    if options.footer_rows.is_some() {
        return Ok(rows);
    }
    let label = |row| records.field(row, layout.margin);
    if let Some(last) = rows.last().filter(|row| row.width > 1 && announces_total(label(row))) {
        let message = "the last row looks like a total, and is read like any other row";
        notes.push(note(last, message.to_owned()));
    }
    notes.extend(footer.first().map(|first| {
        let text = quote(label(first));
        note(first, format!("took {text} for a footnote, and skipped {count} row(s) from here on"))
    }));
    Ok(rows)
}

/// For a row that has an unusual number of fields or of lines.
fn check_row(
    records: &Records<'_>,
    row: &Record,
    layout: &Layout,
    found: &mut Findings,
) -> Result<(), Diagnostic> {
    let (width, delimiter) = (row.width as usize, layout.dialect.delimiter);
    if layout.dialect.is_sheet {
        return Ok(());
    }
    let is_row = |line: &str| {
        let fields = line.bytes().filter(|byte| *byte == delimiter).count() + 1;
        fields > 1 && (layout.named..=layout.names.len()).contains(&fields)
    };
    let mut lines = records.written(row).split(['\n', '\r']).filter(|line| !line.is_empty());
    if found.merged.is_none()
        && (width < layout.named || row.last_line > row.line)
        && lines.all(is_row)
    {
        found.merged = Some(row.line.into());
    }
    let describe = |outcome: &str| {
        let delimiter = (delimiter as char).to_string();
        let text = quote(&records.fields(row).take(100).collect::<Vec<_>>().join(&delimiter));
        let message = format!(
            "the row {text} has {width} field(s) separated by {delimiter:?}, \
             but the header has {}; {outcome}",
            layout.named
        );
        Diagnostic::new(message).at(row.line.into())
    };
    let has_extra = records.fields(row).skip(layout.usable).any(|f| !f.trim_ascii().is_empty());
    if width < layout.named {
        found.short.get_or_insert_with(|| (0, describe("the last columns are read as NULL"))).0 +=
            1;
    } else if has_extra || width > layout.names.len() {
        let error = describe("a field that holds the separator must be in quotes");
        // Once rows have fitted the header, neither it nor the delimiter is in doubt.
        return Err(if row.start == records.rows[0].start {
            error.settled_by(Setting::Delimiter).settled_by(Setting::HeaderLine)
        } else {
            error
        });
    }
    Ok(())
}

fn announces_total(field: &str) -> bool {
    let label = field.strip_suffix(':').unwrap_or(field);
    ["total", "totals", "grand total", "sum"].iter().any(|word| label.eq_ignore_ascii_case(word))
}
