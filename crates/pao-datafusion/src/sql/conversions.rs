//! Casts, intervals, substrings and patterns, where DataFusion's forms fall short of DuckDB's.

use datafusion::arrow::datatypes::{DataType, TimeUnit};
use datafusion::common::Result;
use datafusion::sql::sqlparser::ast::{self, Expr, TimezoneInfo, Value, ValueWithSpan};

use super::binder::{Binder, unsupported};
use super::bound::Bound;
use super::numbers::long_number;
use super::syntax::{parameter, take};

impl Binder<'_> {
    pub(super) fn cast(&mut self, mut cast: Expr) -> Result<Bound> {
        let Expr::Cast { expr, data_type, .. } = &mut cast else { return unsupported(&cast) };
        let value = std::mem::replace(&mut **expr, parameter(1));
        let name = data_type.to_string();
        let is_decimal = name.starts_with("DEC") || name.starts_with("NUMERIC");
        let value =
            long_number(&value).filter(|_| is_decimal).map_or_else(|| self.expr(value), Ok)?;
        let keeps_unit = value.data_type.is_numeric()
            || matches!(value.data_type, DataType::Timestamp(TimeUnit::Nanosecond, _));
        if is_plain_timestamp(data_type) && !keeps_unit {
            *data_type = ast::DataType::Datetime(None);
        }
        let is_moment = matches!(value.data_type, DataType::Timestamp(..));
        let converted = self.sealed(vec![value], |binder| binder.delegate(cast))?;
        if is_moment && converted.data_type.is_string() {
            let label = converted.label.clone();
            return Ok(self.expand("replace($1, 'T', ' ')", vec![converted])?.labelled(label));
        }
        Ok(converted)
    }

    /// A timestamp gets the zone. One that has a zone already becomes the time on the clocks there.
    pub(super) fn at_time_zone(&mut self, mut whole: Expr) -> Result<Bound> {
        let Expr::AtTimeZone { timestamp, .. } = &mut whole else { return unsupported(&whole) };
        let value = self.expr(std::mem::replace(timestamp, parameter(1)))?;
        let has_zone = matches!(value.data_type, DataType::Timestamp(_, Some(_)));
        let zoned = self.sealed(vec![value], |binder| binder.delegate(whole))?;
        if !has_zone {
            return Ok(zoned);
        }
        let label = zoned.label.clone();
        Ok(self.expand("to_local_time($1)", vec![zoned])?.labelled(label))
    }

    /// `INTERVAL (amount) unit`.
    pub(super) fn interval(&mut self, amount: Bound, unit: Option<String>) -> Result<Bound> {
        let unit = Bound::literal(unit.map_or(String::new(), |unit| format!(" {unit}")));
        self.expand("CAST(CAST($1 AS VARCHAR) || $2 AS INTERVAL)", vec![amount, unit])
    }

    /// `n * INTERVAL 2 DAY`, if one of the factors is an interval of one unit.
    pub(super) fn interval_times(
        &mut self,
        left: &mut Expr,
        right: &mut Expr,
    ) -> Result<Option<Bound>> {
        let (times, (amount, unit)) = match (of_one_unit(left), of_one_unit(right)) {
            (Some(interval), None) => (right, interval),
            (None, Some(interval)) => (left, interval),
            _ => return Ok(None),
        };
        let factors = vec![self.expr(take(times))?, Bound::literal(amount)];
        let amount = self.expand("$1 * $2", factors)?;
        self.interval(amount, Some(unit)).map(Some)
    }

    /// A negative start counts from the end.
    pub(super) fn substring(&mut self, substring: Expr) -> Result<Bound> {
        let Expr::Substring { expr, substring_from, substring_for, .. } = substring else {
            return unsupported(&substring);
        };
        let parts = [Some(expr), substring_from, substring_for].into_iter().flatten();
        let mut parts = parts.map(|part| self.expr(*part)).collect::<Result<Vec<_>>>()?;
        let labels: Vec<_> = parts.iter().map(|part| part.label.as_str()).collect();
        let label = format!("substr({})", labels.join(","));
        let start = "CASE WHEN $2 < 0 THEN len($1) + $2 + 1 ELSE $2 END";
        parts[1] = self.expand(&format!("CAST({start} AS BIGINT)"), parts[..2].to_vec())?;
        Ok(self.call_by_name("substr", parts)?.labelled(label))
    }
}

/// DataFusion's `TIMESTAMP` counts nanoseconds, and so ends in the year 2262.
pub(super) fn is_plain_timestamp(name: &ast::DataType) -> bool {
    matches!(
        name,
        ast::DataType::Timestamp(None, TimezoneInfo::None | TimezoneInfo::WithoutTimeZone)
    )
}

/// DataFusion knows no other escape character.
pub(super) fn escape_with_backslash(pattern: &mut Expr, escape: &mut Option<ValueWithSpan>) {
    let Expr::Value(ValueWithSpan { value: Value::SingleQuotedString(pattern), .. }) = pattern
    else {
        return;
    };
    let own =
        escape.as_ref().and_then(|escape| escape.value.clone().into_string()?.parse::<char>().ok());
    let Some(own) = own else { return };
    let (mut chars, mut converted) = (pattern.chars(), String::new());
    while let Some(char) = chars.next() {
        let literal = if char == own { chars.next() } else { Some(char).filter(|&c| c == '\\') };
        converted.extend(literal.filter(|c| "\\%_".contains(*c)).map(|_| '\\'));
        converted.push(literal.unwrap_or(char));
    }
    (*pattern, *escape) = (converted, None);
}

fn of_one_unit(expr: &Expr) -> Option<(i64, String)> {
    let Expr::Interval(interval) = expr else { return None };
    let Expr::Value(value) = &*interval.value else { return None };
    let unit = interval.leading_field.as_ref().map_or(String::new(), ToString::to_string);
    let text = format!("{} {unit}", value.to_string().trim_matches('\''));
    let [amount, unit] = text.split_whitespace().collect::<Vec<_>>()[..] else { return None };
    Some((amount.parse().ok()?, unit.to_owned()))
}
