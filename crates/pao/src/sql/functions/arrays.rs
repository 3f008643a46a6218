//! Arrow arrays to JSON arguments, and results back to an array.

use std::sync::{Arc, LazyLock};

use datafusion::arrow::array::{
    Array, ArrayRef, BooleanArray, Float64Array, Int64Array, StringArray, StructArray,
};
use datafusion::arrow::datatypes::{DataType, Field, FieldRef};
use datafusion::arrow::error::ArrowError;
use datafusion::arrow::json::writer::{
    Encoder, EncoderFactory, EncoderOptions, NullableEncoder, make_encoder,
};
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{DataFusionError, Result};
use pao_functions::{Arguments, Type, Value};
use serde_json::value::RawValue;

use crate::sql::json::ExactJson;

pub(super) fn data_type(returns: Type) -> DataType {
    match returns {
        Type::Boolean => DataType::Boolean,
        Type::BigInt => DataType::Int64,
        Type::Double => DataType::Float64,
        _ => DataType::Utf8,
    }
}

/// One list of arguments for each row.
pub(super) fn arguments(columns: &[ArrayRef], rows: usize) -> Result<Vec<Arguments>> {
    let columns: Vec<_> = columns.iter().map(json_column).collect::<Result<_>>()?;
    (0..rows)
        .map(|row| Arguments::new(columns.iter().map(|column| &column[row])).map_err(external))
        .collect()
}

pub(super) fn results(returns: &DataType, values: &[Value]) -> ArrayRef {
    macro_rules! gather {
        ($array:ty, $pattern:pat => $element:expr) => {
            Arc::new(<$array>::from_iter(values.iter().map(|value| match value {
                $pattern => Some($element),
                _ => None,
            })))
        };
    }
    match returns {
        DataType::Boolean => gather!(BooleanArray, Value::Boolean(truth) => *truth),
        DataType::Int64 => gather!(Int64Array, Value::BigInt(number) => *number),
        DataType::Float64 => gather!(Float64Array, Value::Double(number) => *number),
        DataType::Struct(fields) => {
            let column = |i: usize| -> ArrayRef {
                gather!(StringArray, Value::Fields(texts) => texts.get(i)?.as_deref()?)
            };
            let nulls = values.iter().map(|value| *value != Value::Null).collect();
            let columns = (0..fields.len()).map(column).collect();
            Arc::new(StructArray::new(fields.clone(), columns, Some(nulls)))
        }
        _ => gather!(StringArray, Value::Text(text) => &**text),
    }
}

pub(super) fn external(error: impl std::error::Error + Send + Sync + 'static) -> DataFusionError {
    DataFusionError::External(Box::new(error))
}

/// Raw JSON, so that a decimal keeps all its digits.
fn json_column(array: &ArrayRef) -> Result<Vec<Option<Box<RawValue>>>> {
    let field = Arc::new(Field::new("", array.data_type().clone(), true));
    let options = EncoderOptions::default().with_explicit_nulls(true);
    let options = options.with_encoder_factory(Arc::new(Nested));
    let mut encoder = make_encoder(&field, array, &options)?;
    let nulls = array.logical_nulls();
    let mut json = Vec::new();
    let mut encode = |row| {
        json.clear();
        encoder.encode(row, &mut json);
        serde_json::from_slice(&json).map_err(external)
    };
    let is_valid = |row| nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
    (0..array.len()).map(|row| is_valid(row).then(|| encode(row)).transpose()).collect()
}

/// Writes floats, maps and unions at any depth.
#[derive(Debug)]
struct Nested;

impl EncoderFactory for Nested {
    fn make_default_encoder<'a>(
        &self,
        field: &'a FieldRef,
        array: &'a dyn Array,
        options: &'a EncoderOptions,
    ) -> Result<Option<NullableEncoder<'a>>, ArrowError> {
        static PLAIN: LazyLock<EncoderOptions> = LazyLock::new(EncoderOptions::default);
        if !array.data_type().is_floating() {
            return ExactJson.make_default_encoder(field, array, options);
        }
        // Stored answers are found by these bytes, so a finite number stays as Arrow writes it.
        let floats = Floats { array, finite: make_encoder(field, array, &PLAIN)? };
        Ok(Some(NullableEncoder::new(Box::new(floats), array.logical_nulls())))
    }
}

struct Floats<'a> {
    array: &'a dyn Array,
    finite: NullableEncoder<'a>,
}

impl Encoder for Floats<'_> {
    /// JSON has no number for NaN and infinity, and null would turn them into SQL's NULL.
    fn encode(&mut self, row: usize, out: &mut Vec<u8>) {
        let start = out.len();
        self.finite.encode(row, out);
        if out[start..] == *b"null" {
            let number = array_value_to_string(self.array, row).unwrap_or_default();
            out.splice(start.., format!("\"{}\"", number.replace("inf", "Infinity")).bytes());
        }
    }
}
