//! The values that Arrow's JSON writer would change or refuse.

use datafusion::arrow::array::{Array, AsArray, MapArray, UnionArray};
use datafusion::arrow::datatypes::{DataType, FieldRef};
use datafusion::arrow::error::ArrowError;
use datafusion::arrow::json::writer::{
    Encoder, EncoderFactory, EncoderOptions, NullableEncoder, make_encoder,
};
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};

/// Writes a value, or `null`.
fn encode(encoder: &mut NullableEncoder<'_>, row: usize, out: &mut Vec<u8>) {
    if encoder.is_null(row) { out.extend(b"null") } else { encoder.encode(row, out) }
}

/// Makes Arrow's JSON writer take maps and unions, and write NaN and infinity as strings.
#[derive(Debug, Default)]
#[non_exhaustive]
pub struct ExactJson;

impl EncoderFactory for ExactJson {
    fn make_default_encoder<'a>(
        &self,
        field: &'a FieldRef,
        array: &'a dyn Array,
        options: &'a EncoderOptions,
    ) -> Result<Option<NullableEncoder<'a>>, ArrowError> {
        let encoder: Box<dyn Encoder> = match array.data_type() {
            float if float.is_floating() => {
                Box::new(Floats(ArrayFormatter::try_new(array, &FormatOptions::new())?))
            }
            DataType::Map(..) => {
                let map = array.as_map();
                let keys = make_encoder(field, map.keys(), options)?;
                Box::new(Maps { map, keys, values: make_encoder(field, map.values(), options)? })
            }
            DataType::Union(fields, _) => {
                let union = array.as_union();
                let members = fields
                    .iter()
                    .map(|(id, field)| Ok((id, make_encoder(field, union.child(id), options)?)));
                Box::new(Unions { union, members: members.collect::<Result<_, ArrowError>>()? })
            }
            _ => return Ok(None),
        };
        Ok(Some(NullableEncoder::new(encoder, array.logical_nulls())))
    }
}

/// JSON has no NaN or infinity. Arrow would write `null`; strings keep them apart from NULL.
struct Floats<'a>(ArrayFormatter<'a>);

impl Encoder for Floats<'_> {
    fn encode(&mut self, row: usize, out: &mut Vec<u8>) {
        let text = self.0.value(row).to_string();
        let quote = if text.ends_with(|c: char| c.is_ascii_digit()) { "" } else { "\"" };
        out.extend([quote, &text, quote].concat().bytes());
    }
}

/// An object. A key that is not a string is written as the string of its JSON.
struct Maps<'a> {
    map: &'a MapArray,
    keys: NullableEncoder<'a>,
    values: NullableEncoder<'a>,
}

impl Encoder for Maps<'_> {
    fn encode(&mut self, row: usize, out: &mut Vec<u8>) {
        let offsets = self.map.value_offsets();
        out.push(b'{');
        for (position, entry) in (offsets[row] as usize..offsets[row + 1] as usize).enumerate() {
            let mut key = Vec::new();
            encode(&mut self.keys, entry, &mut key);
            if !key.starts_with(b"\"") {
                key = serde_json::Value::from(String::from_utf8_lossy(&key)).to_string().into();
            }
            out.extend((position > 0).then_some(b',').into_iter().chain(key).chain([b':']));
            encode(&mut self.values, entry, out);
        }
        out.push(b'}');
    }
}

/// The value of whichever member a row has.
struct Unions<'a> {
    union: &'a UnionArray,
    members: Vec<(i8, NullableEncoder<'a>)>,
}

impl Encoder for Unions<'_> {
    fn encode(&mut self, row: usize, out: &mut Vec<u8>) {
        match self.members.iter_mut().find(|(id, _)| *id == self.union.type_id(row)) {
            Some((_, member)) => encode(member, self.union.value_offset(row), out),
            None => out.extend(b"null"),
        }
    }
}
