//! The values of a batch as text, for the formats that have only flat cells.

use anyhow::Result;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::json::writer::{NullableEncoder, make_encoder};
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};

use super::json;

/// Shows each row as text, with `None` for NULL. Lists, structs and maps are shown as JSON, in which
/// `["a, b"]` differs from `["a", "b"]`.
pub(super) fn for_each_row(
    batch: &RecordBatch,
    mut visit: impl FnMut(&[Option<&str>]) -> Result<()>,
) -> Result<()> {
    let (flat, nested) = (FormatOptions::new().with_display_error(false), json::options());
    let columns = batch.columns().iter().zip(batch.schema_ref().fields()).map(|(column, field)| {
        let writer = match column.data_type().is_nested() {
            true => Writer::Nested(make_encoder(field, column, &nested)?),
            false => Writer::Flat(ArrayFormatter::try_new(column, &flat)?),
        };
        Ok((writer, column.logical_nulls()))
    });
    let mut columns: Vec<_> = columns.collect::<Result<_>>()?;
    let mut texts = vec![(String::new(), false); columns.len()];
    for row in 0..batch.num_rows() {
        for ((writer, nulls), (text, is_valid)) in columns.iter_mut().zip(&mut texts) {
            text.clear();
            *is_valid = nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
            match writer {
                _ if !*is_valid => {}
                Writer::Flat(formatter) => formatter.value(row).write(text)?,
                Writer::Nested(encoder) => {
                    let mut compact = Vec::new();
                    json::encode(encoder, row, &mut compact);
                    push_spaced(str::from_utf8(&compact)?, text);
                }
            }
        }
        let texts = texts.iter().map(|(text, is_valid)| is_valid.then_some(text.as_str()));
        visit(&texts.collect::<Vec<_>>())?;
    }
    Ok(())
}

enum Writer<'a> {
    Flat(ArrayFormatter<'a>),
    Nested(NullableEncoder<'a>),
}

/// With a space after each comma and colon, for people to read.
fn push_spaced(json: &str, out: &mut String) {
    let (mut in_string, mut is_escaped) = (false, false);
    for c in json.chars() {
        out.push(c);
        match c {
            _ if is_escaped => is_escaped = false,
            '\\' => is_escaped = true,
            '"' => in_string = !in_string,
            ',' | ':' if !in_string => out.push(' '),
            _ => {}
        }
    }
}
