//! One type for a column that files store in different ways, and casts that change no value.

use std::sync::Arc;

use arrow::array::{Array, ArrayRef, AsArray, ListArray, MapArray, StructArray, new_null_array};
use arrow::compute::kernels::cmp::distinct;
use arrow::compute::{CastOptions, cast_with_options};
use arrow::datatypes::{
    DECIMAL128_MAX_PRECISION, DECIMAL256_MAX_PRECISION, DataType, Field, Fields, TimeUnit,
};
use arrow::error::ArrowError;
use arrow::util::display::array_value_to_string;

use crate::diagnostic::{Diagnostic, quote};

/// The type of the values, without the encoding that they are stored in.
pub(super) fn decoded(data_type: &DataType) -> DataType {
    match data_type {
        DataType::Dictionary(_, values) => decoded(values),
        DataType::RunEndEncoded(_, values) => decoded(values.data_type()),
        DataType::Float16 => DataType::Float32,
        other => other.clone(),
    }
}

/// A type for the values of both, if there is one. Sets `became_text` if some part of it is text
/// for lack of a better one.
pub(super) fn common(a: &DataType, b: &DataType, became_text: &mut bool) -> Option<DataType> {
    use DataType::{Date32, Date64, Float64, Map, Null, Struct, Time32, Time64, Timestamp};
    if a == b {
        return Some(a.clone());
    }
    let (a, b) = (decoded(a), decoded(b));
    if let (Some(a), Some(b)) = (item(&a), item(&b)) {
        return Some(DataType::new_list(common(a, b, became_text)?, true));
    }
    Some(match (&a, &b) {
        _ if a == b => a,
        (Null, other) | (other, Null) => other.clone(),
        (Struct(a), Struct(b)) => {
            let mut fields = Vec::new();
            for field in a.iter().chain(b.iter().filter(|field| a.find(field.name()).is_none())) {
                let other = b.find(field.name()).map_or(&Null, |(_, other)| other.data_type());
                fields.push(Field::new(
                    field.name(),
                    common(field.data_type(), other, became_text)?,
                    true,
                ));
            }
            Struct(fields.into())
        }
        (Map(a, _), Map(b, _)) => {
            let (Struct(a), Struct(b)) = (a.data_type(), b.data_type()) else { return None };
            let mut part =
                |at: usize| common(a.get(at)?.data_type(), b.get(at)?.data_type(), became_text);
            let parts = [Field::new("key", part(0)?, false), Field::new("value", part(1)?, true)];
            Map(Arc::new(Field::new("entries", Struct(Vec::from(parts).into()), false)), false)
        }
        _ if a.is_nested() || b.is_nested() => return None,
        _ if a.is_string() && b.is_string() => DataType::Utf8,
        _ if is_binary(&a) || is_binary(&b) => {
            [&a, &b].iter().all(|t| is_binary(t) || t.is_string()).then_some(DataType::Binary)?
        }
        _ if a.is_numeric() && b.is_numeric() => match digits(&a).zip(digits(&b)) {
            None => Float64,
            Some((x, y)) => exact(x.0.max(y.0), x.1.max(y.1), a.is_integer() && b.is_integer())?,
        },
        (Date32 | Date64, Date32 | Date64) => Date32,
        (Date32 | Date64, Timestamp(unit, None)) | (Timestamp(unit, None), Date32 | Date64) => {
            Timestamp(*unit, None)
        }
        // A local time and an instant cannot be compared without a zone.
        (Timestamp(x, p), Timestamp(y, q)) => {
            (p.is_some() == q.is_some()).then(|| Timestamp(*x.max(y), p.clone()))?
        }
        (Time32(_) | Time64(_), Time32(_) | Time64(_)) => Time64(TimeUnit::Nanosecond),
        (DataType::Duration(x), DataType::Duration(y)) => DataType::Duration(*x.max(y)),
        _ => {
            *became_text = true;
            DataType::Utf8
        }
    })
}

/// The array as the type that [`common`] gave. A value that it cannot hold is an error.
pub(super) fn conform(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, Diagnostic> {
    let from = array.data_type();
    let failed = |error| {
        Diagnostic::caused(&format!("cannot be read as {to}, the type of the column"), error)
    };
    match (from, to) {
        _ if from == to => Ok(array.clone()),
        (DataType::Null, _) => Ok(new_null_array(to, array.len())),
        _ if decoded(from) != *from => conform(&cast(array, &decoded(from)).map_err(failed)?, to),
        (DataType::Struct(_), DataType::Struct(fields)) => {
            let array = array.as_struct();
            let columns = fields.iter().map(|field| match array.column_by_name(field.name()) {
                Some(column) => conform(column, field.data_type()),
                None => Ok(new_null_array(field.data_type(), array.len())),
            });
            let columns = columns.collect::<Result<_, _>>()?;
            Ok(Arc::new(
                StructArray::try_new(fields.clone(), columns, array.nulls().cloned())
                    .map_err(failed)?,
            ))
        }
        (_, DataType::List(field)) if let Some(own) = item(from) => {
            let list = cast(array, &DataType::new_list(own.clone(), true)).map_err(failed)?;
            let (_, offsets, items, nulls) = list.as_list::<i32>().clone().into_parts();
            let items = conform(&items, field.data_type())?;
            Ok(Arc::new(ListArray::try_new(field.clone(), offsets, items, nulls).map_err(failed)?))
        }
        (DataType::Map(..), DataType::Map(field, _))
            if let DataType::Struct(parts) = field.data_type() =>
        {
            let (_, offsets, entries, nulls, _) = array.as_map().clone().into_parts();
            let columns = entries
                .columns()
                .iter()
                .zip(parts)
                .map(|(own, part)| conform(own, part.data_type()));
            let entries = StructArray::try_new(
                Fields::clone(parts),
                columns.collect::<Result<_, _>>()?,
                None,
            );
            let map = entries.and_then(|entries| {
                MapArray::try_new(field.clone(), offsets, entries, nulls, false)
            });
            Ok(Arc::new(map.map_err(failed)?))
        }
        _ => {
            let result = cast(array, to).map_err(failed)?;
            if to.is_floating() && !from.is_floating() {
                check_unrounded(array, &result).map_err(failed)?;
            }
            Ok(result)
        }
    }
}

fn check_unrounded(exact: &ArrayRef, floats: &ArrayRef) -> Result<(), ArrowError> {
    // The cast back would round the largest integers down again, and hide the difference.
    let wide = if exact.data_type().is_integer() {
        &DataType::Decimal128(38, 0)
    } else {
        exact.data_type()
    };
    let changed = distinct(&cast(exact, wide)?, &cast(floats, wide)?)?;
    changed.values().set_indices().next().map_or(Ok(()), |row| {
        let value = quote(&array_value_to_string(exact, row)?);
        Err(ArrowError::CastError(format!("{value} would be rounded")))
    })
}

/// Arrow's default is to turn a value that does not fit into NULL.
fn cast(array: &ArrayRef, to: &DataType) -> Result<ArrayRef, ArrowError> {
    cast_with_options(array, to, &CastOptions { safe: false, ..CastOptions::default() })
}

fn item(list: &DataType) -> Option<&DataType> {
    use DataType::{FixedSizeList, LargeList, LargeListView, List, ListView};
    match list {
        List(item)
        | LargeList(item)
        | FixedSizeList(item, _)
        | ListView(item)
        | LargeListView(item) => Some(item.data_type()),
        _ => None,
    }
}

fn is_binary(data_type: &DataType) -> bool {
    use DataType::{Binary, BinaryView, FixedSizeBinary, LargeBinary};
    matches!(data_type, Binary | LargeBinary | BinaryView | FixedSizeBinary(_))
}

/// The most digits of an exact type before and after the point.
fn digits(data_type: &DataType) -> Option<(i16, i16)> {
    use DataType::{Decimal32, Decimal64, Decimal128, Decimal256};
    match data_type {
        Decimal32(precision, scale)
        | Decimal64(precision, scale)
        | Decimal128(precision, scale)
        | Decimal256(precision, scale) => {
            Some((i16::from(*precision) - i16::from(*scale), i16::from(*scale).max(0)))
        }
        DataType::UInt64 => Some((20, 0)),
        _ => data_type.is_integer().then_some((19, 0)),
    }
}

fn exact(whole: i16, scale: i16, is_integer: bool) -> Option<DataType> {
    match u8::try_from(whole + scale).ok()? {
        19 if is_integer => Some(DataType::Int64),
        precision @ ..=DECIMAL128_MAX_PRECISION => {
            Some(DataType::Decimal128(precision, scale as i8))
        }
        precision @ ..=DECIMAL256_MAX_PRECISION => {
            Some(DataType::Decimal256(precision, scale as i8))
        }
        _ => None,
    }
}
