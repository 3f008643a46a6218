//! DuckDB's functions that cannot be written in terms of DataFusion's.

use std::cmp::Reverse;
use std::collections::HashMap;
use std::sync::Arc;

use datafusion::arrow::datatypes::DataType::{self, Float64, Int64, UInt64, Utf8};
use datafusion::common::{Result, ScalarValue, exec_datafusion_err, exec_err};
use datafusion::logical_expr::{Expr, ScalarUDF};
use percent_encoding::{AsciiSet, NON_ALPHANUMERIC, percent_decode_str, utf8_percent_encode};
use regex::Regex;
use sha1::{Digest, Sha1};
use unicode_normalization::UnicodeNormalization;
use unicode_normalization::char::is_combining_mark;

use super::rowwise::{Body, Rowwise, list, shown, text};
use super::{formats, json, moments};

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
        Rowwise::new("strip_accents", &[Utf8], Utf8, || {
            of_text(|text| text.nfd().filter(|c| !is_combining_mark(*c)).nfc().collect())
        }),
        Rowwise::new("nfc_normalize", &[Utf8], Utf8, || of_text(|text| text.nfc().collect())),
        Rowwise::new("url_encode", &[Utf8], Utf8, || {
            const ESCAPED: &AsciiSet =
                &NON_ALPHANUMERIC.remove(b'-').remove(b'.').remove(b'_').remove(b'~');
            of_text(|text| utf8_percent_encode(text, ESCAPED).collect())
        }),
        Rowwise::new("url_decode", &[Utf8], Utf8, || {
            Box::new(|row| match percent_decode_str(text(&row[0])).decode_utf8() {
                Ok(decoded) => Ok(decoded.into_owned().into()),
                Err(_) => exec_err!("'{}' does not decode to UTF-8", row[0]),
            })
        }),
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
        Rowwise::new("pao_most_common", &[], Int64, || Box::new(most_common)).variadic(),
        random(),
    ];
    let further = formats::all().into_iter().chain(json::all()).chain(moments::all());
    functions.into_iter().chain(further).map(Rowwise::into_udf).collect()
}

/// A number from 0 to 1 that depends only on `seed` and `row`.
pub(crate) fn seeded_random(seed: Expr, row: Expr) -> Expr {
    seeded().call(vec![seed, row])
}

pub(crate) fn seeded() -> Arc<ScalarUDF> {
    random().into_udf()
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

/// The place of the first of the commonest items of a list.
fn most_common(row: &[ScalarValue]) -> Result<ScalarValue> {
    let [ScalarValue::List(list)] = row else { return exec_err!("mode takes one column") };
    let (items, mut counts) = (list.value(0), HashMap::new());
    for at in (0..items.len()).filter(|&at| items.is_valid(at)) {
        let item = ScalarValue::try_from_array(&items, at)?;
        counts.entry(item).or_insert((0, Reverse(at as i64 + 1))).0 += 1;
    }
    Ok(counts.into_values().max().map(|(_, place)| place.0).into())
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
