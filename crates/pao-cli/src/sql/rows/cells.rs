//! The values of a batch as text, for the formats that have only flat cells.

use std::sync::Arc;

use anyhow::Result;
use pao::arrow::array::RecordBatch;
use pao::arrow::json::writer::{EncoderOptions, NullableEncoder, make_encoder};
use pao::arrow::util::display::{ArrayFormatter, FormatOptions};

/// Shows each row as text, with `None` for NULL. Lists, structs and maps are shown as JSON, in which
/// `["a, b"]` differs from `["a", "b"]`.
pub(super) fn for_each_row(
    batch: &RecordBatch,
    mut visit: impl FnMut(&[Option<&str>]) -> Result<()>,
) -> Result<()> {
    let flat = FormatOptions::new().with_display_error(false);
    let nested = EncoderOptions::default().with_explicit_nulls(true);
    let nested = nested.with_encoder_factory(Arc::new(pao::ExactJson::default()));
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
                    encoder.encode(row, &mut compact);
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
