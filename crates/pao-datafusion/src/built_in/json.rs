//! Functions on texts that hold JSON.

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::datatypes::DataType::{self, Boolean, Int64, Utf8};
use datafusion::arrow::datatypes::FieldRef;
use datafusion::common::{Result, ScalarValue, exec_datafusion_err, exec_err};
use serde_json::Value;

use super::formats::as_text;
use super::rowwise::{Rowwise, items, list, shown, text};

pub(super) fn all() -> Vec<Rowwise> {
    let variadic = [
        Rowwise::new("json_extract", &[Utf8], Utf8, || {
            Box::new(|row| Ok(ScalarValue::Utf8(part(row)?.map(|part| part.to_string()))))
        }),
        Rowwise::new("json_extract_string", &[Utf8], Utf8, || {
            Box::new(|row| {
                Ok(ScalarValue::Utf8(match part(row)? {
                    None | Some(Value::Null) => None,
                    Some(Value::String(text)) => Some(text),
                    Some(other) => Some(other.to_string()),
                }))
            })
        }),
        Rowwise::new("json_array_length", &[Utf8], Int64, || {
            let length = |part: Value| part.as_array().map_or(0, Vec::len) as i64;
            Box::new(move |row| Ok(part(row)?.map(length).into()))
        }),
        Rowwise::new("json_keys", &[Utf8], DataType::new_list(Utf8, true), || {
            Box::new(|row| match part(row)? {
                Some(Value::Object(fields)) => Ok(list(fields.keys().map(String::as_str))),
                Some(_) => Ok(list(std::iter::empty())),
                None => Ok(ScalarValue::new_null_list(Utf8, true, 1)),
            })
        }),
        Rowwise::new("to_json", &[], Utf8, || {
            Box::new(|row| match row {
                [value] => Ok(of_value(&value.to_array()?, 0)?.into()),
                _ => exec_err!("to_json takes one value"),
            })
        }),
    ];
    let is_valid = Rowwise::new("json_valid", &[Utf8], Boolean, || {
        Box::new(|row| Ok(serde_json::from_str::<Value>(text(&row[0])).is_ok().into()))
    });
    variadic.into_iter().map(Rowwise::variadic).chain([is_valid]).collect()
}

/// A JSON text, or its part under a key, an index, a JSON pointer, or a path such as `$.a[0].b`.
fn part(row: &[ScalarValue]) -> Result<Option<Value>> {
    let json: Value = serde_json::from_str(text(&row[0]))
        .map_err(|error| exec_datafusion_err!("bad JSON: {error}"))?;
    let path = match &row[1..] {
        [] => return Ok(Some(json)),
        [path] if !path.data_type().is_nested() => shown(path)?,
        _ => return exec_err!("a JSON function takes a text and one path"),
    };
    let part = match path.strip_prefix('$') {
        Some(path) => steps(path)?.into_iter().try_fold(&json, step),
        None if path.starts_with('/') => json.pointer(&path),
        None => step(&json, &path),
    };
    Ok(part.cloned())
}

/// The keys and indexes of `.a[0]."b.c"[#-1]`.
fn steps(mut path: &str) -> Result<Vec<&str>> {
    let mut steps = Vec::new();
    loop {
        path = path.trim_start_matches(['.', '[', ']']);
        let (key, rest) = match path.strip_prefix('"').and_then(|rest| rest.split_once('"')) {
            Some(quoted) => quoted,
            None if path.is_empty() => return Ok(steps),
            None if path.starts_with('*') => return exec_err!("a JSON path cannot hold *"),
            None => {
                let (key, rest) = path.split_at(path.find(['.', '[', ']']).unwrap_or(path.len()));
                (key.strip_prefix('#').filter(|_| rest.starts_with(']')).unwrap_or(key), rest)
            }
        };
        steps.push(key);
        path = rest;
    }
}

/// A negative index counts from the end.
fn step<'j>(json: &'j Value, key: &str) -> Option<&'j Value> {
    let Value::Array(items) = json else { return json.get(key) };
    let at = key.parse::<isize>().ok()?;
    items.get(if at < 0 { items.len().checked_add_signed(at)? } else { at as usize })
}

/// It is written as text, so that a decimal keeps its digits.
fn of_value(values: &dyn Array, row: usize) -> Result<String> {
    let quoted = |text: &str| Value::from(text).to_string();
    let value = ScalarValue::try_from_array(values, row)?;
    let joined = |parts: Result<Vec<String>>| parts.map(|parts| parts.join(","));
    Ok(match values.data_type() {
        _ if value.is_null() => "null".into(),
        DataType::Struct(fields) => {
            let field = |(field, values): (&FieldRef, &ArrayRef)| {
                Ok(format!("{}:{}", quoted(field.name()), of_value(values, row)?))
            };
            let fields = fields.iter().zip(values.as_struct().columns()).map(field);
            format!("{{{}}}", joined(fields.collect())?)
        }
        DataType::Map(..) => {
            let entries = values.as_map().value(row);
            let entry = |at| {
                let key = quoted(&as_text(entries.column(0), at)?);
                Ok(format!("{key}:{}", of_value(entries.column(1), at)?))
            };
            format!("{{{}}}", joined((0..entries.len()).map(entry).collect())?)
        }
        _ if let Some(items) = items(&value) => {
            format!("[{}]", joined((0..items.len()).map(|at| of_value(&items, at)).collect())?)
        }
        bare if bare.is_numeric() || *bare == Boolean => shown(&value)?.replace("inf", "Infinity"),
        _ => quoted(&as_text(values, row)?),
    })
}
