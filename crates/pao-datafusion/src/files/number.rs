//! Numbers as people write them, under either decimal mark.

use super::DecimalMark;

#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Number {
    Integer(i64),
    Float(f64),
}

/// Reads a number, unless that would lose something: a leading zero, the plus sign of a telephone
/// number, or the digits of a long identifier.
pub(super) fn parse(text: &str, mark: DecimalMark) -> Option<Number> {
    let (decimal, thousands) = match mark {
        DecimalMark::Point => ('.', ','),
        DecimalMark::Comma => (',', '.'),
    };
    let unsigned = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
    let sign = if text.starts_with(['-', '−']) { "-" } else { "" };
    if matches!(unsigned, "NaN" | "nan" | "inf" | "Inf" | "Infinity" | "infinity") {
        return format!("{sign}{unsigned}").parse().ok().map(Number::Float);
    }
    if !unsigned.starts_with(|c: char| c.is_ascii_digit() || c == decimal) {
        return None;
    }
    let (mantissa, exponent) = split(unsigned, &['e', 'E']);
    let (whole, fraction) = split(mantissa, &[decimal]);
    let whole = ungrouped(whole, thousands)?;
    if has_leading_zero(&whole) || fraction.is_some_and(|f| f.is_empty() || !is_digits(f)) {
        return None;
    }
    if fraction.is_none() && exponent.is_none() {
        let is_telephone = text.starts_with('+') && whole.len() > 6;
        return format!("{sign}{whole}")
            .parse()
            .ok()
            .filter(|_| !is_telephone)
            .map(Number::Integer);
    }
    let (fraction, exponent) = (fraction.unwrap_or("0"), exponent.unwrap_or("0"));
    let value: f64 = format!("{sign}0{whole}.{fraction}e{exponent}").parse().ok()?;
    value.is_finite().then_some(Number::Float(value))
}

/// Whether the text is digits that begin with a zero, as postal codes and account numbers do.
pub(super) fn has_leading_zero(text: &str) -> bool {
    text.len() > 1 && text.starts_with('0') && is_digits(text)
}

/// Whether the text is a number with a currency, a unit or an accountant's sign.
pub(super) fn is_decorated(text: &str) -> bool {
    let bare = match text.rsplit_once(' ') {
        Some((amount, unit)) if unit.len() <= 3 && unit.chars().all(char::is_alphabetic) => amount,
        _ => text.trim_matches(['$', '€', '£', '¥', '%', '(', ')', '-', ' ', '\u{a0}']),
    };
    [DecimalMark::Point, DecimalMark::Comma].into_iter().any(|mark| parse(bare, mark).is_some())
}

fn split<'a>(text: &'a str, marks: &[char]) -> (&'a str, Option<&'a str>) {
    text.split_once(marks).map_or((text, None), |(before, after)| (before, Some(after)))
}

/// The digits of `1,234,567`. A plain space does not group: `612 345 678` is no quantity.
fn ungrouped(whole: &str, thousands: char) -> Option<String> {
    let Some(separator) = whole.chars().find(|c| !c.is_ascii_digit()) else {
        return Some(whole.to_owned());
    };
    let mut groups = whole.split(separator);
    let is_grouped = [thousands, '\u{a0}', '\u{202f}', '\'', '’'].contains(&separator)
        && groups.next().is_some_and(|first| (1..=3).contains(&first.len()))
        && groups.all(|group| group.len() == 3 && is_digits(group));
    is_grouped.then(|| whole.replace(separator, ""))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}
