//! Functions on timestamps and intervals.

use chrono::format::{Parsed, StrftimeItems, parse};
use chrono::{DateTime, Datelike, Months, NaiveDateTime};
use datafusion::arrow::datatypes::DataType::{self, Int64, Utf8};
use datafusion::arrow::datatypes::{IntervalUnit, TimeUnit};
use datafusion::common::{Result, ScalarValue, exec_datafusion_err, exec_err};

use super::rowwise::{Rowwise, text};

const MOMENT: DataType = DataType::Timestamp(TimeUnit::Microsecond, None);
const INTERVAL: DataType = DataType::Interval(IntervalUnit::MonthDayNano);
const DAY_MICROS: i128 = 86_400_000_000;

pub(super) fn all() -> Vec<Rowwise> {
    vec![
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
        Rowwise::new("pao_age", &[MOMENT, MOMENT], INTERVAL, || Box::new(age)),
        Rowwise::new("pao_whole_months", &[MOMENT, MOMENT], Int64, || Box::new(whole_months)),
        Rowwise::new("pao_micros", &[], Int64, || Box::new(micros)).variadic(),
    ]
}

/// Microseconds since 1970. The parts that the format lacks are those of 1900-01-01 00:00:00.
fn moment(row: &[ScalarValue]) -> Option<i64> {
    let (mut parts, format) = (Parsed::new(), text(&row[1]).replace(".%f", "%.f"));
    parse(&mut parts, text(&row[0]).trim(), StrftimeItems::new(&format)).ok()?;
    // A part that is set already keeps its value.
    if parts.year_mod_100().is_none() {
        parts.set_year(1900).ok();
    } else if parts.year_mod_100() == Some(69) {
        parts.set_year_div_100(19).ok();
    }
    if parts.ordinal().is_none() {
        _ = (parts.set_month(1), parts.set_day(1));
    }
    _ = (parts.set_ampm(false), parts.set_hour12(12), parts.set_minute(0));
    let local = parts.to_naive_date().ok()?.and_time(parts.to_naive_time().ok()?).and_utc();
    Some(local.timestamp_micros() - i64::from(parts.offset().unwrap_or(0)) * 1_000_000)
}

/// The second argument and the first in the order of time, and -1 if that swapped them.
fn in_order(row: &[ScalarValue]) -> Result<(NaiveDateTime, NaiveDateTime, i32)> {
    let moment = |value: &ScalarValue| match value {
        ScalarValue::TimestampMicrosecond(Some(micros), _)
            if let Some(moment) = DateTime::from_timestamp_micros(*micros) =>
        {
            Ok(moment.naive_utc())
        }
        other => exec_err!("the timestamp {other} is out of range"),
    };
    let (end, start) = (moment(&row[0])?, moment(&row[1])?);
    Ok(if start <= end { (start, end, 1) } else { (end, start, -1) })
}

fn calendar_months(start: NaiveDateTime, end: NaiveDateTime) -> i32 {
    (end.year() - start.year()) * 12 + end.month() as i32 - start.month() as i32
}

/// Subtracts field by field. A borrowed month has the days of the earlier one.
fn age(row: &[ScalarValue]) -> Result<ScalarValue> {
    let (start, end, sign) = in_order(row)?;
    let (mut months, mut days) =
        (calendar_months(start, end), end.day() as i32 - start.day() as i32);
    let mut nanos = (end.time() - start.time()).num_nanoseconds().unwrap_or_default();
    if nanos < 0 {
        (days, nanos) = (days - 1, nanos + DAY_MICROS as i64 * 1_000);
    }
    if days < 0 {
        (months, days) = (months - 1, days + i32::from(start.num_days_in_month()));
    }
    Ok(ScalarValue::new_interval_mdn(sign * months, sign * days, i64::from(sign) * nanos))
}

fn whole_months(row: &[ScalarValue]) -> Result<ScalarValue> {
    let (start, end, sign) = in_order(row)?;
    let months = calendar_months(start, end);
    let is_whole = start.checked_add_months(Months::new(months as u32)).is_some_and(|at| at <= end);
    Ok(i64::from(sign * (months - i32::from(!is_whole))).into())
}

/// The length of an interval or a duration, with 30 days to a month.
fn micros(row: &[ScalarValue]) -> Result<ScalarValue> {
    let [span] = row else { return exec_err!("expected one interval") };
    let micros = match span {
        ScalarValue::DurationSecond(Some(count)) => i128::from(*count) * 1_000_000,
        ScalarValue::DurationMillisecond(Some(count)) => i128::from(*count) * 1_000,
        ScalarValue::DurationMicrosecond(Some(count)) => i128::from(*count),
        ScalarValue::DurationNanosecond(Some(count)) => i128::from(*count) / 1_000,
        other => match other.cast_to(&INTERVAL)? {
            ScalarValue::IntervalMonthDayNano(Some(span)) => {
                let days = i128::from(span.months) * 30 + i128::from(span.days);
                days * DAY_MICROS + i128::from(span.nanoseconds / 1_000)
            }
            _ => return exec_err!("{other} is not an interval"),
        },
    };
    let micros = i64::try_from(micros).map_err(|_| exec_datafusion_err!("{span} is too long"))?;
    Ok(micros.into())
}
