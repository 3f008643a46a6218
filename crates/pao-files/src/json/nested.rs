//! Turns JSON objects and arrays into Arrow structs and lists.

use std::str::FromStr;
use std::sync::Arc;

use arrow::array::{
    ArrayRef, BooleanArray, Float64Array, Int64Array, ListArray, NullArray, StringArray,
    StructArray,
};
use arrow::buffer::{NullBuffer, OffsetBuffer};
use arrow::datatypes::DataType;
use rustc_hash::FxHashMap;

use super::scanner;
use crate::diagnostic::Diagnostic;

#[inline]
pub(super) fn unless_null(text: &str) -> Option<&str> {
    (text != "null").then_some(text)
}

/// An array from the JSON text of each value. The survey found that they have this type.
pub(super) fn build(data_type: &DataType, values: &[Option<&str>]) -> Result<ArrayRef, Diagnostic> {
    let nulls = || Some(values.iter().map(Option::is_some).collect::<NullBuffer>());
    Ok(match data_type {
        DataType::Null => Arc::new(NullArray::new(values.len())),
        DataType::Boolean => Arc::new(BooleanArray::from(parsed::<bool>(values)?)),
        DataType::Int64 => Arc::new(Int64Array::from(parsed::<i64>(values)?)),
        DataType::Float64 => Arc::new(Float64Array::from(parsed::<f64>(values)?)),
        DataType::List(item) => {
            let (mut items, mut lengths) = (Vec::new(), Vec::with_capacity(values.len()));
            for value in values {
                let before = items.len();
                scanner::elements(value.unwrap_or("[]"), |text| items.push(unless_null(text)))
                    .map_err(|_| Diagnostic::changed())?;
                lengths.push(items.len() - before);
            }
            let (offsets, items) =
                (OffsetBuffer::from_lengths(lengths), build(item.data_type(), &items)?);
            Arc::new(ListArray::new(item.clone(), offsets, items, nulls()))
        }
        DataType::Struct(fields) => {
            let positions: FxHashMap<_, _> =
                fields.iter().enumerate().map(|(at, field)| (field.name().as_str(), at)).collect();
            // Sparse, since a long list of objects may have a thousand keys among them.
            let mut found = vec![Vec::new(); fields.len()];
            for (row, value) in values.iter().enumerate() {
                scanner::members(value.unwrap_or("{}"), |key, text| {
                    positions.get(&*key).inspect(|at| found[**at].push((row, text)));
                })
                .map_err(|_| Diagnostic::changed())?;
            }
            let columns = fields.iter().zip(found).map(|(field, found)| {
                let mut column = vec![None; values.len()];
                found.into_iter().for_each(|(row, text)| column[row] = unless_null(text));
                build(field.data_type(), &column)
            });
            Arc::new(StructArray::new(fields.clone(), columns.collect::<Result<_, _>>()?, nulls()))
        }
        _ => {
            let texts = values.iter().map(|value| {
                value.map(
                    |text| if text.starts_with('"') { scanner::string(text) } else { text.into() },
                )
            });
            Arc::new(texts.collect::<StringArray>())
        }
    })
}

fn parsed<T: FromStr>(values: &[Option<&str>]) -> Result<Vec<Option<T>>, Diagnostic> {
    let parse = |text: &str| text.parse().map_err(|_| Diagnostic::changed());
    values.iter().map(|value| value.map(parse).transpose()).collect()
}
