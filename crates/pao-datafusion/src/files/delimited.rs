//! The rows of CSV and TSV text, checked against its header.

use std::borrow::Cow;

use super::blocks::Survey;
use super::builder::Batches;
use super::diagnostic::quote;
use super::evidence::Evidence;
use super::layout::Layout;
use super::readings::Cell;
use super::records::{Next, Records};
use super::{Diagnostic, ReadOptions, Setting, source};

pub(super) fn survey(
    text: &str,
    layout: &Layout,
    options: &ReadOptions,
) -> Result<Survey, Diagnostic> {
    let mut records = Records::new(text, layout.delimiter, !options.keep_spaces);
    let mut columns = vec![Evidence::default(); layout.usable];
    let (mut survey, mut fields, mut total) = (Survey::default(), Vec::new(), None);
    while let Next::Record(line) = records.next(&mut fields)? {
        check_width(&fields, layout).map_err(|error| error.at(line))?;
        for (evidence, field) in columns.iter_mut().zip(&fields) {
            let cell = Cell::Untyped(field);
            if !cell.is_null(&options.nulls) {
                evidence.see(cell, line);
            }
        }
        total = (fields.len() > 1 && announces_total(&fields[0])).then_some(line);
        survey.rows += 1;
    }
    survey.closing_note = total.map(|line| {
        Diagnostic::new("the last row looks like a total, and is read like any other row").at(line)
    });
    // A separator at the end of each line makes a column with neither name nor values.
    let is_real = |(position, (_, evidence)): &(usize, (String, Evidence))| {
        *position < layout.named || evidence.values > 0 || evidence.missing.is_some()
    };
    let columns = layout.names.iter().cloned().zip(columns).enumerate();
    survey.columns = columns.filter(is_real).map(|(_, column)| column).collect();
    (survey.bytes, survey.lines) = (records.position(), records.lines());
    Ok(survey)
}

pub(super) fn read(
    text: &str,
    layout: &Layout,
    options: &ReadOptions,
    batches: &mut Batches<'_>,
) -> Result<(), Diagnostic> {
    let positions: Vec<_> =
        batches.names().map(|name| layout.names.iter().position(|own| own == name)).collect();
    let mut records = Records::new(text, layout.delimiter, !options.keep_spaces);
    let mut fields = Vec::new();
    while let Next::Record(_) = records.next(&mut fields).map_err(|_| source::changed())? {
        batches.push(
            positions.iter().map(|position| Some(Cell::Untyped(fields.get((*position)?)?))),
        )?;
    }
    Ok(())
}

#[inline]
fn check_width(fields: &[Cow<'_, str>], layout: &Layout) -> Result<(), Diagnostic> {
    let is_blank = |field: &Cow<'_, str>| field.trim_ascii().is_empty();
    if (layout.named..=layout.names.len()).contains(&fields.len())
        && fields.iter().skip(layout.usable).all(is_blank)
    {
        return Ok(());
    }
    let delimiter = (layout.delimiter as char).to_string();
    let message = format!(
        "the row {} has {} field(s) separated by {delimiter:?}, but the header has {}",
        quote(&fields.join(&delimiter)),
        fields.len(),
        layout.named,
    );
    Err(Diagnostic::new(message).settled_by(Setting::Delimiter).settled_by(Setting::HeaderLine))
}

#[inline]
fn announces_total(field: &str) -> bool {
    let label = field.strip_suffix(':').unwrap_or(field);
    ["total", "totals", "grand total", "sum"].iter().any(|word| label.eq_ignore_ascii_case(word))
}
