//! Values as text, the way DuckDB writes them.

use datafusion::arrow::array::{Array, ArrayRef, AsArray};
use datafusion::arrow::datatypes::DataType::{self, Float64, UInt64, Utf8};
use datafusion::arrow::datatypes::FieldRef;
use datafusion::common::{Result, ScalarValue, exec_err};
use regex::Regex;

use super::rowwise::{Rowwise, items, shown, text};

pub(super) fn all() -> Vec<Rowwise> {
    let functions = [
        Rowwise::new("format", &[Utf8], Utf8, || Box::new(|row| fill(row, Style::Braces))),
        Rowwise::new("printf", &[Utf8], Utf8, || Box::new(|row| fill(row, Style::Percent))),
        Rowwise::new("pao_text", &[], Utf8, || {
            Box::new(|row| match row {
                [value] => Ok(as_text(&value.to_array()?, 0)?.into()),
                _ => exec_err!("expected one value"),
            })
        }),
    ];
    functions.map(Rowwise::variadic).into()
}

/// Sixteen bytes are a UUID, which is how Parquet stores one.
pub(super) fn as_text(values: &dyn Array, row: usize) -> Result<String> {
    let value = ScalarValue::try_from_array(values, row)?;
    let joined = |parts: Result<Vec<String>>| parts.map(|parts| parts.join(", "));
    Ok(match values.data_type() {
        _ if value.is_null() => "NULL".into(),
        DataType::Struct(fields) => {
            let field = |(field, values): (&FieldRef, &ArrayRef)| {
                Ok(format!("{}: {}", quoted(field.name()), as_item(values, row)?))
            };
            let fields = fields.iter().zip(values.as_struct().columns()).map(field);
            format!("{{{}}}", joined(fields.collect())?)
        }
        DataType::Map(..) => {
            let entries = values.as_map().value(row);
            let (keys, values) = (entries.column(0), entries.column(1));
            let entry = |at| Ok(format!("{}={}", as_item(keys, at)?, as_item(values, at)?));
            format!("{{{}}}", joined((0..entries.len()).map(entry).collect())?)
        }
        _ if let Some(items) = items(&value) => {
            format!("[{}]", joined((0..items.len()).map(|at| as_item(&items, at)).collect())?)
        }
        DataType::FixedSizeBinary(16) => {
            let mut digits = shown(&value)?;
            [20, 16, 12, 8].into_iter().for_each(|at| digits.insert(at, '-'));
            digits
        }
        DataType::Timestamp(..) => shown(&value)?.replace('T', " "),
        _ => shown(&value)?,
    })
}

/// Inside a nested value, a text is quoted if it could be misread.
fn as_item(values: &dyn Array, row: usize) -> Result<String> {
    let text = as_text(values, row)?;
    let is_unclear = text.is_empty()
        || text.trim() != text
        || text.eq_ignore_ascii_case("null")
        || text.contains(['"', '\'', '(', ')', ',', ':', '=', '[', ']', '{', '}']);
    let is_plain =
        !values.data_type().is_nested() && values.logical_nulls().is_none_or(|n| n.is_valid(row));
    Ok(if is_unclear && is_plain { quoted(&text) } else { text })
}

fn quoted(text: &str) -> String {
    format!("'{}'", text.replace('\\', "\\\\").replace('\'', "\\'"))
}

#[derive(Clone, Copy, PartialEq)]
enum Style {
    /// `{}`, `{1}`, `{:>8}`, `{:.2f}`
    Braces,
    /// `%s`, `%05d`, `%.2f`
    Percent,
}

/// Puts the further arguments in the place of the fields of the first.
fn fill(row: &[ScalarValue], style: Style) -> Result<ScalarValue> {
    static FIELDS: std::sync::LazyLock<[Regex; 2]> = std::sync::LazyLock::new(|| {
        let size =
            r"(?<plus>\+)?(?<zero>0)?(?<width>\d{1,4})?(?<comma>,)?(?:\.(?<digits>\d{1,2}))?";
        [
            format!(r"\{{\{{|\}}\}}|\{{(?<at>\d*)(?::(?<side>[<>^])?{size}(?<kind>[sdfexX])?)?\}}|(?<bad>\{{)"),
            format!(r"%%|%(?<side>-)?{size}(?<kind>[sdifexX])|(?<bad>%)"),
        ]
        .map(|pattern| Regex::new(&pattern).expect("the pattern is valid"))
    });
    let (template, mut filled, mut done, mut next) = (text(&row[0]), String::new(), 0, 0);
    for field in FIELDS[usize::from(style == Style::Percent)].captures_iter(template) {
        let (whole, part) = (field.get_match(), |name| field.name(name).map(|part| part.as_str()));
        let number = |name| part(name).and_then(|digits| digits.parse::<usize>().ok());
        filled += &template[std::mem::replace(&mut done, whole.end())..whole.start()];
        if ["{{", "}}", "%%"].contains(&whole.as_str()) {
            filled += &whole.as_str()[1..];
            continue;
        }
        let value = row[1..].get(number("at").unwrap_or(next)).filter(|_| part("bad").is_none());
        let Some(value) = value else {
            return exec_err!(
                "the format '{template}' has a field that is unknown or has no value"
            );
        };
        next += 1;
        let is_number = value.data_type().is_numeric();
        let mut text = match (part("kind"), number("digits")) {
            (Some("f"), digits)
                if let ScalarValue::Float64(Some(value)) = value.cast_to(&Float64)? =>
            {
                format!("{value:.*}", digits.unwrap_or(6))
            }
            (Some("e"), digits)
                if let ScalarValue::Float64(Some(value)) = value.cast_to(&Float64)? =>
            {
                scientific(value, digits.unwrap_or(6))
            }
            (_, Some(_)) => {
                return exec_err!("in the format '{template}', only f and e take a precision");
            }
            (Some(kind @ ("x" | "X")), None) => match value.cast_to(&UInt64)? {
                ScalarValue::UInt64(Some(value)) if kind == "x" => format!("{value:x}"),
                ScalarValue::UInt64(Some(value)) => format!("{value:X}"),
                _ => String::new(),
            },
            _ => as_text(&value.to_array()?, 0)?,
        };
        if is_number && part("comma").is_some() {
            text = in_thousands(&text);
        }
        if is_number && part("plus").is_some() && !text.starts_with('-') {
            text.insert(0, '+');
        }
        let width = number("width").unwrap_or(0);
        filled += &match (part("side"), part("zero"), text.strip_prefix(['-', '+'])) {
            (Some("^"), ..) => format!("{text:^width$}"),
            (Some("<" | "-"), ..) => format!("{text:<width$}"),
            (_, Some(_), Some(digits)) => {
                format!("{1}{digits:0>0$}", width.saturating_sub(1), &text[..1])
            }
            (_, Some(_), None) => format!("{text:0>width$}"),
            (None, ..) if style == Style::Braces && !is_number => format!("{text:<width$}"),
            _ => format!("{text:>width$}"),
        };
    }
    Ok((filled + &template[done..]).into())
}

/// `1.23e+04`
fn scientific(value: f64, digits: usize) -> String {
    let text = format!("{value:.digits$e}");
    match text
        .split_once('e')
        .and_then(|(number, power)| Some((number, power.parse::<i32>().ok()?)))
    {
        Some((number, power)) => format!("{number}e{power:+03}"),
        None => text,
    }
}

fn in_thousands(number: &str) -> String {
    let first = usize::from(number.starts_with('-'));
    let end = first + number[first..].bytes().take_while(u8::is_ascii_digit).count();
    let mut grouped = number.to_owned();
    (first + 1..=end).rev().step_by(3).skip(1).for_each(|at| grouped.insert(at, ','));
    grouped
}
