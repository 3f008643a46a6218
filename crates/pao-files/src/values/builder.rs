//! Turns the cells of a column into an Arrow array.

use std::sync::Arc;

use arrow::array::{
    ArrayRef, BooleanBuilder, NullArray, NullBufferBuilder, PrimitiveArray, StringBuilder,
};
use arrow::datatypes::{
    ArrowPrimitiveType, Date32Type, Decimal128Type, Float64Type, Int64Type,
    TimestampMicrosecondType,
};

use super::column::Kind;
use super::moment;
use super::number::Number;
use super::readings::{self, Cell};
use crate::diagnostic::Diagnostic;
use crate::options::DecimalMark;

/// A missing cell is NULL, and so is one of the `nulls`.
pub(crate) fn build<'a>(
    kind: Kind,
    cells: impl ExactSizeIterator<Item = Option<Cell<'a>>> + Clone,
    nulls: &[String],
) -> Result<ArrayRef, Diagnostic> {
    let cells = cells.map(|cell| cell.filter(|cell| !cell.is_null(nulls)));
    match kind {
        Kind::Empty => Ok(Arc::new(NullArray::new(cells.len()))),
        Kind::Text => {
            let bytes = cells.clone().flatten().map(|cell| cell.text().len()).sum();
            let mut builder = StringBuilder::with_capacity(cells.len(), bytes);
            cells.for_each(|cell| builder.append_option(cell.map(Cell::text)));
            Ok(Arc::new(builder.finish()))
        }
        Kind::Boolean => {
            let mut builder = BooleanBuilder::with_capacity(cells.len());
            for cell in cells {
                builder.append_option(value(cell, readings::boolean)?);
            }
            Ok(Arc::new(builder.finish()))
        }
        Kind::Integer(mark) => primitives::<Int64Type>(kind, cells, |text| {
            text.parse().ok().or_else(|| Number::parse(text, mark)?.integer())
        }),
        Kind::Float(mark) => primitives::<Float64Type>(kind, cells, |text| {
            let plain = if mark == DecimalMark::Point { text.parse().ok() } else { None };
            plain.or_else(|| Some(Number::parse(text, mark)?.float()))
        }),
        Kind::Decimal { mark, scale, .. } => primitives::<Decimal128Type>(kind, cells, |text| {
            Number::parse(text, mark)?.decimal(scale.into())
        }),
        Kind::Date(order) => {
            primitives::<Date32Type>(kind, cells, |text| match moment::iso_date(text) {
                Some(date) => Some(date.to_epoch_days()),
                None => Some(moment::parse(text, order)?.days),
            })
        }
        Kind::Timestamp { order, .. } => {
            primitives::<TimestampMicrosecondType>(kind, cells, |text| {
                Some(moment::parse(text, order)?.micros())
            })
        }
    }
}

fn primitives<'a, T: ArrowPrimitiveType>(
    kind: Kind,
    cells: impl ExactSizeIterator<Item = Option<Cell<'a>>>,
    parse: impl Fn(&str) -> Option<T::Native>,
) -> Result<ArrayRef, Diagnostic> {
    let mut values = Vec::with_capacity(cells.len());
    let mut valid = NullBufferBuilder::new(cells.len());
    for cell in cells {
        let value = value(cell, &parse)?;
        valid.append(value.is_some());
        values.push(value.unwrap_or_default());
    }
    let array = PrimitiveArray::<T>::new(values.into(), valid.finish());
    Ok(Arc::new(array.with_data_type(kind.data_type())))
}

#[inline]
fn value<T>(
    cell: Option<Cell<'_>>,
    parse: impl Fn(&str) -> Option<T>,
) -> Result<Option<T>, Diagnostic> {
    let Some(cell) = cell else { return Ok(None) };
    match parse(cell.text().trim_ascii()) {
        // The survey found a reading for every value.
        None if !cell.marks_missing() => Err(Diagnostic::changed()),
        value => Ok(value),
    }
}
