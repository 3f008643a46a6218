//! DuckDB's functions that cannot be written in terms of DataFusion's.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::Arc;

use chrono::format::{Parsed, StrftimeItems, parse};
use datafusion::arrow::datatypes::DataType::{self, Float64, Int64, UInt64, Utf8};
use datafusion::arrow::datatypes::TimeUnit;
use datafusion::arrow::util::display::array_value_to_string;
use datafusion::common::{Result, ScalarValue, exec_datafusion_err, exec_err};
use datafusion::logical_expr::{Expr, ScalarUDF};
use regex::Regex;
use serde_json::Value;
use sha1::{Digest, Sha1};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::rowwise::{Body, Rowwise};

const MOMENT: DataType = DataType::Timestamp(TimeUnit::Microsecond, None);

pub(super) fn all() -> Vec<Arc<ScalarUDF>> {
    let texts = DataType::new_list(Utf8, true);
    let functions = [
        Rowwise::new("regexp_extract", &[Utf8, Utf8, Int64], Utf8, || {
            with_pattern(|pattern, row| Ok(groups(pattern, row)?.next().unwrap_or_default().into()))
        }),
        Rowwise::new("regexp_extract_all", &[Utf8, Utf8, Int64], texts.clone(), || {
            with_pattern(|pattern, row| Ok(list(groups(pattern, row)?)))
        }),
        Rowwise::new("regexp_split_to_array", &[Utf8, Utf8], texts, || {
            with_pattern(|pattern, row| Ok(list(pattern.split(text(&row[0])))))
        }),
        Rowwise::new("json_extract_string", &[Utf8], Utf8, || Box::new(json_text)).variadic(),
        Rowwise::new("format", &[Utf8], Utf8, || Box::new(|row| fill(row, Style::Braces)))
            .variadic(),
        Rowwise::new("printf", &[Utf8], Utf8, || Box::new(|row| fill(row, Style::Percent)))
            .variadic(),
        Rowwise::new("strip_accents", &[Utf8], Utf8, || {
            of_text(|text| text.nfd().filter(|c| !is_combining_mark(*c)).nfc().collect())
        }),
        Rowwise::new("nfc_normalize", &[Utf8], Utf8, || of_text(|text| text.nfc().collect())),
        Rowwise::new("sha1", &[Utf8], Utf8, || {
            of_text(|text| Sha1::digest(text).iter().map(|byte| format!("{byte:02x}")).collect())
        }),
        Rowwise::new("jaro_similarity", &[Utf8, Utf8], Float64, || {
            Box::new(|row| Ok(strsim::jaro(text(&row[0]), text(&row[1])).into()))
        }),
        Rowwise::new("jaro_winkler_similarity", &[Utf8, Utf8], Float64, || {
            Box::new(|row| Ok(strsim::jaro_winkler(text(&row[0]), text(&row[1])).into()))
        }),
        Rowwise::new("damerau_levenshtein", &[Utf8, Utf8], Int64, || {
            Box::new(|row| {
                Ok((strsim::damerau_levenshtein(text(&row[0]), text(&row[1])) as i64).into())
            })
        }),
        Rowwise::new("hash", &[], UInt64, || Box::new(|row| Ok(hash(row)?.into()))).variadic(),
        Rowwise::new("strptime", &[Utf8, Utf8], MOMENT, || {
            Box::new(|row| {
                let refusal =
                    || exec_datafusion_err!("'{}' is not of the form '{}'", row[0], row[1]);
                Ok(ScalarValue::TimestampMicrosecond(Some(moment(row).ok_or_else(refusal)?), None))
            })
        }),
        Rowwise::new("try_strptime", &[Utf8, Utf8], MOMENT, || {
            Box::new(|row| Ok(ScalarValue::TimestampMicrosecond(moment(row), None)))
        }),
        Rowwise::new("pao_most_common", &[], Int64, || Box::new(most_common)).variadic(),
        random(),
    ];
    functions.into_iter().map(Rowwise::into_udf).collect()
}

/// A number from 0 to 1 that depends only on `seed` and `row`.
pub(crate) fn seeded_random(seed: Expr, row: Expr) -> Expr {
    random().into_udf().call(vec![seed, row])
}

/// Volatile, as the number of a row can depend on the order in which threads read a table.
fn random() -> Rowwise {
    let body = || -> Body {
        Box::new(|row| Ok(((hash(row)? >> 11) as f64 / (1_u64 << 53) as f64).into()))
    };
    Rowwise::new("pao_seeded_random", &[Int64, Int64], Float64, body).volatile()
}

/// The same on every machine and in every version.
fn hash(row: &[ScalarValue]) -> Result<u64> {
    let mut hasher = blake3::Hasher::new();
    for value in row {
        let text = shown(value)?;
        hasher.update(&(text.len() as u64).to_le_bytes()).update(text.as_bytes());
    }
    Ok(u64::from_le_bytes(hasher.finalize().as_bytes().as_chunks().0[0]))
}

/// Microseconds since 1970. The parts that the format lacks are those of 1900-01-01 00:00:00.
fn moment(row: &[ScalarValue]) -> Option<i64> {
    let (mut parts, format) = (Parsed::new(), text(&row[1]).replace(".%f", "%.f"));
    parse(&mut parts, text(&row[0]).trim(), StrftimeItems::new(&format)).ok()?;
    // A part that is set already keeps its value.
    if parts.year_mod_100().is_none() {
        parts.set_year(1900).ok();
    }
    if parts.ordinal().is_none() {
        _ = (parts.set_month(1), parts.set_day(1));
    }
    _ = (parts.set_ampm(false), parts.set_hour12(12), parts.set_minute(0));
    let local = parts.to_naive_date().ok()?.and_time(parts.to_naive_time().ok()?).and_utc();
    Some(local.timestamp_micros() - i64::from(parts.offset().unwrap_or(0)) * 1_000_000)
}

/// The place of the first of the commonest items of a list.
fn most_common(row: &[ScalarValue]) -> Result<ScalarValue> {
    let [ScalarValue::List(list)] = row else { return exec_err!("mode takes one column") };
    #[expect(clippy::mutable_key_type)]
    let (items, mut counts) = (list.value(0), HashMap::new());
    for at in (0..items.len()).filter(|&at| items.is_valid(at)) {
        let item = ScalarValue::try_from_array(&items, at)?;
        counts.entry(item).or_insert((0, Reverse(at as i64 + 1))).0 += 1;
    }
    Ok(counts.into_values().max().map(|(_, place)| place.0).into())
}

fn text(value: &ScalarValue) -> &str {
    value.try_as_str().flatten().unwrap_or_default()
}

fn shown(value: &ScalarValue) -> Result<String> {
    Ok(array_value_to_string(&value.to_array()?, 0)?)
}

fn list<'t>(items: impl Iterator<Item = &'t str>) -> ScalarValue {
    let items: Vec<_> = items.map(ScalarValue::from).collect();
    ScalarValue::List(ScalarValue::new_list_nullable(&items, &Utf8))
}

fn of_text(convert: fn(&str) -> String) -> Body {
    Box::new(move |row| Ok(convert(text(&row[0])).into()))
}

/// The second argument is a regular expression, which is compiled when it changes.
fn with_pattern(body: fn(&Regex, &[ScalarValue]) -> Result<ScalarValue>) -> Body {
    let mut last: Option<Regex> = None;
    Box::new(move |row| {
        let pattern = match last.take().filter(|last| last.as_str() == text(&row[1])) {
            Some(same) => same,
            None => Regex::new(text(&row[1])).map_err(|error| exec_datafusion_err!("{error}"))?,
        };
        body(last.insert(pattern), row)
    })
}

/// One group of each match.
fn groups<'r>(pattern: &'r Regex, row: &'r [ScalarValue]) -> Result<impl Iterator<Item = &'r str>> {
    let ScalarValue::Int64(Some(group @ 0..)) = row[2] else {
        return exec_err!("the number of a group cannot be {}", row[2]);
    };
    let matches = pattern.captures_iter(text(&row[0]));
    Ok(matches.map(move |found| found.get(group as usize).map_or("", |group| group.as_str())))
}

/// The part of a JSON text under a key, an index, a JSON pointer, or a path such as `$.a[0].b`.
fn json_text(row: &[ScalarValue]) -> Result<ScalarValue> {
    let [json, path] = row else { return exec_err!("json_extract_string takes a text and a path") };
    let json: Value = serde_json::from_str(text(json))
        .map_err(|error| exec_datafusion_err!("bad JSON: {error}"))?;
    fn step<'j>(json: &'j Value, key: &str) -> Option<&'j Value> {
        json.get(key.trim_matches('"')).or_else(|| json.get(key.parse::<usize>().ok()?))
    }
    let path = shown(path)?;
    let part = match path.strip_prefix('$') {
        Some(steps) if steps.contains(['*', '#']) => {
            return exec_err!("a JSON path cannot hold * or #");
        }
        Some(steps) => {
            steps.split(['.', '[', ']']).filter(|key| !key.is_empty()).try_fold(&json, step)
        }
        None if path.starts_with('/') => json.pointer(&path),
        None => step(&json, &path),
    };
    Ok(ScalarValue::Utf8(part.filter(|part| !part.is_null()).map(|part| match part {
        Value::String(text) => text.clone(),
        other => other.to_string(),
    })))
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
        let size = r"(?<zero>0)?(?<width>\d{1,4})?(?:\.(?<digits>\d{1,2}))?";
        [
            format!(r"\{{\{{|\}}\}}|\{{(?<at>\d*)(?::(?<side>[<>])?{size}(?<kind>[sdf])?)?\}}|(?<bad>\{{)"),
            format!(r"%%|%(?<side>-)?{size}(?<kind>[sdif])|(?<bad>%)"),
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
        let text = match (part("kind"), number("digits")) {
            (Some("f"), digits)
                if let ScalarValue::Float64(Some(value)) = value.cast_to(&Float64)? =>
            {
                format!("{value:.*}", digits.unwrap_or(6))
            }
            (_, Some(_)) => {
                return exec_err!("in the format '{template}', only f takes a precision");
            }
            _ => shown(value)?,
        };
        let width = number("width").unwrap_or(0);
        filled += &match (part("side"), part("zero"), text.strip_prefix('-')) {
            (Some("<" | "-"), ..) => format!("{text:<width$}"),
            (_, Some(_), Some(digits)) => format!("-{digits:0>0$}", width.saturating_sub(1)),
            (_, Some(_), None) => format!("{text:0>width$}"),
            (None, ..) if style == Style::Braces && !is_number => format!("{text:<width$}"),
            _ => format!("{text:>width$}"),
        };
    }
    Ok((filled + &template[done..]).into())
}
