//! Columns that have one value for each file: the keys of folders named `key=value`, as Hive and
//! Spark write them, and the file's own path.

use std::collections::HashSet;
use std::sync::Arc;

use arrow::array::{ArrayRef, StringArray};
use percent_encoding::percent_decode_str;

use crate::diagnostic::{Diagnostic, quote};
use crate::locate::Located;
use crate::names;
use crate::options::{DateOrder, DecimalMark, ReadOptions};
use crate::values::{self, Cell, Kind};

/// How Hive, DuckDB and others name the folder of NULL.
const NULLS: &[&str] = &["__HIVE_DEFAULT_PARTITION__", "NULL", ""];

/// Each column with its name and a value for each of `files`. A key that is `taken` by a column of
/// the files themselves adds none.
pub(crate) fn columns(
    files: &[&Located],
    taken: &HashSet<&str>,
    options: &ReadOptions,
) -> Result<Vec<(String, ArrayRef)>, Diagnostic> {
    let pairs: Vec<_> = files.iter().map(|file| pairs(file)).collect();
    let mut seen = HashSet::new();
    let keys = pairs.iter().flatten().map(|(key, _)| key).filter(|key| {
        !options.ignore_partitions && !taken.contains(key.as_str()) && seen.insert(*key)
    });
    let mut columns = Vec::new();
    for key in keys {
        let values = pairs.iter().map(|pairs| {
            let (_, value) = pairs.iter().rfind(|(own, _)| own == key)?;
            let is_null = NULLS.contains(&value.as_str()) || options.nulls.contains(value);
            (!is_null).then_some(value.as_str())
        });
        let values: Vec<_> = values.collect();
        let kind = if options.is_text_column(key) { Kind::Text } else { kind(&values) };
        let cells = values.iter().map(|value| value.map(Cell::Literal));
        columns.push((key.clone(), values::build(kind, cells, &[])?));
    }
    if let Some(name) = &options.file_name_column {
        if taken.contains(name.as_str()) || columns.iter().any(|(key, _)| key == name) {
            return Err(Diagnostic::new(format!("the table has a column {} already", quote(name))));
        }
        let paths = files.iter().map(|file| file.path.to_string_lossy());
        columns.push((name.clone(), Arc::new(StringArray::from_iter_values(paths))));
    }
    Ok(columns)
}

/// Names a file whose folders have other keys than those of the first.
pub(crate) fn irregularity(files: &[&Located]) -> Option<String> {
    let keys = |file| pairs(file).into_iter().map(|(key, _)| key).collect::<HashSet<_>>();
    let first = keys(files.first()?);
    let odd = files.iter().find(|file| keys(file) != first)?;
    Some(format!("{} is not partitioned as {} is", odd.path.display(), files[0].path.display()))
}

fn pairs(file: &Located) -> Vec<(String, String)> {
    let decoded = |text: &str| {
        percent_decode_str(text).decode_utf8().map_or_else(|_| text.to_owned(), Into::into)
    };
    let pairs = file.folders.iter().filter_map(|folder| folder.to_str()?.split_once('='));
    let pairs = pairs.map(|(key, value)| (names::normalize(&decoded(key)), decoded(value)));
    pairs.filter(|(key, _)| !key.is_empty()).collect()
}

/// Programs write these values, so only their plain forms count: `08` and `1.10` stay as they are.
fn kind(values: &[Option<&str>]) -> Kind {
    let all = |holds: &dyn Fn(&str) -> bool| values.iter().flatten().all(|value| holds(value));
    let is_moment = |value: &str, is_zoned| {
        value.get(..10).and_then(values::iso_date).is_some()
            && values::moment(value, DateOrder::DayFirst).is_some_and(|m| m.is_zoned == is_zoned)
    };
    let is_float = |value: &str| {
        let forms =
            |n: f64| n.is_finite() && [format!("{n}"), format!("{n:?}")].contains(&value.into());
        value.parse().is_ok_and(forms)
    };
    if values.iter().all(Option::is_none) {
        Kind::Text
    } else if all(&|value| value.parse().is_ok_and(|n: i64| n.to_string() == value)) {
        Kind::Integer(DecimalMark::Point)
    } else if all(&is_float) && !all(&|value| !value.contains('.')) {
        Kind::Float(DecimalMark::Point)
    } else if all(&|value| values::boolean(value).is_some()) {
        Kind::Boolean
    } else if all(&|value| values::iso_date(value).is_some()) {
        Kind::Date(DateOrder::DayFirst)
    } else if let Some(is_zoned) = [false, true].into_iter().find(|z| all(&|v| is_moment(v, *z))) {
        Kind::Timestamp { order: DateOrder::DayFirst, is_zoned }
    } else {
        Kind::Text
    }
}
