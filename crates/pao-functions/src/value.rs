//! What goes into a function and what comes out, and how both are spelled in JSON.

use std::str::FromStr;
use std::sync::Arc;

use serde::Serialize;

use crate::error::{Error, excerpt};
use crate::types::Type;

/// A value that is a JSON object with this one field stands for the picture or sound at the path
/// that the field holds. A model reads it from its [`Media`](crate::Media) when it is asked.
pub const FILE_FIELD: &str = "pao.file";

/// How such a value starts. No JSON string can hold this, since its quotes would be escaped.
pub(crate) const FILE_START: &str = r#"{"pao.file":"#;

/// The arguments of one call, held as a JSON array on one line.
#[derive(Debug, Clone, PartialEq, Eq)]
pub struct Arguments {
    json: Arc<str>,
    has_null: bool,
    length: u32,
}

impl Arguments {
    /// A call with these values. If one of them is null, the result is null and no call is made.
    pub fn new(values: impl IntoIterator<Item = impl Serialize>) -> Result<Self, Error> {
        let (mut json, mut has_null) = (vec![b'['], false);
        for value in values {
            if json.len() > 1 {
                json.push(b',');
            }
            let start = json.len();
            serde_json::to_writer(&mut json, &value).map_err(|e| Error::Arguments(Arc::new(e)))?;
            let value = &json[start..];
            has_null |=
                value == b"null" || value.strip_prefix(FILE_START.as_bytes()) == Some(b"null}");
        }
        json.push(b']');
        // A raw JSON value may hold line breaks, but only as white space.
        json.retain(|byte| !matches!(byte, b'\n' | b'\r'));
        let arguments = Self { json: String::from_utf8_lossy(&json).into(), has_null, length: 0 };
        Ok(arguments.with_length(json.len()))
    }

    /// Sets the bytes that a [forecast](crate::Price::forecast) takes these arguments to have, so
    /// that it can be given lengths measured in the same way. The default is that of the JSON.
    #[must_use]
    pub fn with_length(mut self, bytes: usize) -> Self {
        self.length = bytes.try_into().unwrap_or(u32::MAX);
        self
    }

    /// The JSON array, as the function sees it.
    pub fn json(&self) -> &str {
        &self.json
    }

    pub(crate) fn has_null(&self) -> bool {
        self.has_null
    }

    pub(crate) fn has_files(&self) -> bool {
        self.json.contains(FILE_START)
    }

    pub(crate) fn length(&self) -> u32 {
        self.length
    }

    pub(crate) fn excerpt(&self) -> String {
        excerpt(&self.json)
    }
}

/// The result of one call.
#[derive(Debug, Clone, PartialEq, Serialize)]
#[serde(untagged)]
#[non_exhaustive]
pub enum Value {
    /// SQL's NULL, which a function of any type may return.
    Null,
    /// True or false.
    Boolean(bool),
    /// A 64-bit integer.
    BigInt(i64),
    /// A 64-bit floating-point number. Only a closure's may be infinite or NaN.
    Double(f64),
    /// A string.
    Text(Arc<str>),
    /// The fields that a model was asked to extract, in their order. An absent one is `None`.
    Fields(Arc<[Option<String>]>),
}

impl Value {
    /// The bytes that it holds on the heap.
    pub(crate) fn heap_bytes(&self) -> usize {
        match self {
            Self::Text(text) => text.len(),
            Self::Fields(fields) => {
                size_of_val(&**fields) + fields.iter().flatten().map(String::len).sum::<usize>()
            }
            _ => 0,
        }
    }
}

macro_rules! values_from {
    ($($type:ty => $variant:ident),*) => {$(
        impl From<$type> for Value {
            fn from(value: $type) -> Self {
                Self::$variant(value.into())
            }
        }
    )*};
}

values_from!(bool => Boolean, i64 => BigInt, f64 => Double, String => Text, &str => Text);

impl<T: Into<Value>> From<Option<T>> for Value {
    fn from(value: Option<T>) -> Self {
        value.map_or(Self::Null, Into::into)
    }
}

impl Type {
    /// Whether a function of this type may return the value.
    pub(crate) fn admits(self, value: &Value) -> bool {
        matches!(
            (self, value),
            (_, Value::Null)
                | (Self::Boolean, Value::Boolean(_))
                | (Self::BigInt, Value::BigInt(_))
                | (Self::Double, Value::Double(_))
                | (Self::Text, Value::Text(_))
                | (Self::Fields, Value::Fields(_))
        )
    }

    /// The value that `json` spells, if it is null or of this type.
    pub(crate) fn read(self, json: &[u8]) -> Option<Value> {
        use serde_json::Value as Json;
        match (self, serde_json::from_slice(json).ok()?) {
            (_, Json::Null) => Some(Value::Null),
            (Self::Boolean, Json::Bool(truth)) => Some(Value::Boolean(truth)),
            (Self::BigInt, Json::Number(number)) => {
                // Many languages write 3.0 for 3. From 2⁵³ on, digits may have been lost.
                let whole = number.as_f64().filter(|x| x.fract() == 0.0 && x.abs() < 2f64.powi(53));
                number.as_i64().or(whole.map(|x| x as i64)).map(Value::BigInt)
            }
            (Self::Double, Json::Number(number)) => number.as_f64().map(Value::Double),
            (Self::Text, Json::String(text)) => Some(Value::Text(text.into())),
            (Self::Fields, fields) => serde_json::from_value(fields).ok().map(Value::Fields),
            _ => None,
        }
    }
}

impl FromStr for Type {
    type Err = Error;

    fn from_str(name: &str) -> Result<Self, Error> {
        [Self::Boolean, Self::BigInt, Self::Double, Self::Text]
            .into_iter()
            .find(|known| known.to_string().eq_ignore_ascii_case(name))
            .ok_or_else(|| {
                Error::Invalid(format!("type {name:?} is none of boolean, bigint, double and text"))
            })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_json_of_the_right_type_is_a_value() {
        let cases = [
            (Type::Boolean, " true\r", Some(Value::Boolean(true))),
            (Type::Boolean, "null", Some(Value::Null)),
            (Type::Boolean, "True", None),
            (Type::Boolean, "1", None),
            (Type::Boolean, "\"false\"", None),
            (Type::Boolean, "true false", None),
            (Type::Boolean, "", None),
            (Type::BigInt, "9223372036854775807", Some(Value::BigInt(i64::MAX))),
            (Type::BigInt, "9223372036854775808", None),
            (Type::BigInt, "3.0", Some(Value::BigInt(3))),
            (Type::BigInt, "3.5", None),
            (Type::BigInt, "9007199254740993.0", None),
            (Type::Double, "3", Some(Value::Double(3.0))),
            (Type::Double, "NaN", None),
            (Type::Double, "1e999", None),
            (Type::Text, r#""a\nb""#, Some(Value::Text("a\nb".into()))),
            (Type::Text, "bare", None),
        ];
        for (returns, line, expected) in cases {
            assert_eq!(returns.read(line.as_bytes()), expected, "{returns} {line}");
        }
    }

    #[test]
    fn arguments_stay_on_one_line_and_only_null_is_null() {
        let raw = serde_json::value::RawValue::from_string("[null,\n 1.10]".into()).unwrap();
        assert_eq!(Arguments::new([&raw]).unwrap().json(), "[[null, 1.10]]");
        assert!(!Arguments::new([&raw]).unwrap().has_null());
        assert_eq!(Arguments::new(["a\nb", "null"]).unwrap().json(), r#"["a\nb","null"]"#);
        assert!(!Arguments::new(["null"]).unwrap().has_null());
        assert!(Arguments::new([Some(1), None]).unwrap().has_null());
    }
}
