//! Numbers as people write them, under either decimal mark.

use crate::options::DecimalMark;

/// A double keeps any number with this many significant digits.
pub(crate) const DOUBLE_DIGITS: usize = 15;

/// The parts of a written number.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Number<'a> {
    is_negative: bool,
    /// With any separators between thousands.
    whole: &'a str,
    fraction: &'a str,
    exponent: Option<i32>,
    /// NaN or infinity.
    special: Option<f64>,
}

impl<'a> Number<'a> {
    /// Reads a number, unless that would lose something: a leading zero, the plus sign of a
    /// telephone number, or the digits of a long identifier.
    pub(crate) fn parse(text: &'a str, mark: DecimalMark) -> Option<Self> {
        let (decimal, thousands) = match mark {
            DecimalMark::Point => (b'.', ','),
            DecimalMark::Comma => (b',', '.'),
        };
        let unsigned = text.strip_prefix(['-', '−', '+']).unwrap_or(text);
        let is_negative = text.starts_with(['-', '−']);
        let zero = Self { is_negative, whole: "", fraction: "", exponent: None, special: None };
        if !unsigned.bytes().next().is_some_and(|byte| byte.is_ascii_digit() || byte == decimal) {
            let special = match unsigned {
                "NaN" | "nan" => f64::NAN,
                "inf" | "Inf" | "Infinity" | "infinity" => f64::INFINITY,
                _ => return None,
            };
            return Some(Self { special: Some(special), ..zero });
        }
        let (mantissa, exponent) = split(unsigned, |byte| matches!(byte, b'e' | b'E'));
        let (whole, fraction) = split(mantissa, |byte| byte == decimal);
        if !is_grouped(whole, thousands)
            || (whole.len() > 1 && whole.starts_with('0'))
            || fraction.is_some_and(|fraction| fraction.is_empty() || !is_digits(fraction))
        {
            return None;
        }
        let exponent = exponent.map(str::parse).transpose().ok()?;
        let number = Self { whole, fraction: fraction.unwrap_or(""), exponent, ..zero };
        let is_number = if number.is_whole() {
            let is_telephone = text.starts_with('+') && number.whole_digits() > 6;
            !is_telephone && number.integer().is_some()
        } else {
            (exponent.is_none() && whole.len() < 300) || number.float().is_finite()
        };
        is_number.then_some(number)
    }

    /// Whether it is written without an exponent, and is neither NaN nor infinite.
    pub(crate) fn is_fixed(&self) -> bool {
        self.exponent.is_none() && self.special.is_none()
    }

    pub(crate) fn whole_digits(&self) -> usize {
        self.whole.bytes().filter(u8::is_ascii_digit).count()
    }

    /// The digits after the decimal mark.
    pub(crate) fn scale(&self) -> usize {
        self.fraction.len()
    }

    /// Its value, if it is written as a whole number.
    pub(crate) fn integer(&self) -> Option<i64> {
        self.decimal(0).filter(|_| self.is_whole())?.try_into().ok()
    }

    /// Its value times ten to the `scale`, if that is exact.
    pub(crate) fn decimal(&self, scale: usize) -> Option<i128> {
        let padding = scale.checked_sub(self.scale()).filter(|_| self.is_fixed())?;
        let value = self.mantissa()?.checked_mul(10_i128.checked_pow(padding as u32)?)?;
        Some(if self.is_negative { -value } else { value })
    }

    pub(crate) fn float(&self) -> f64 {
        let size = self.special.unwrap_or_else(|| {
            // Both numbers are exact as doubles, so their quotient is rounded correctly.
            if self.exponent.is_none()
                && self.whole.len() + self.scale() <= DOUBLE_DIGITS
                && let Some(mantissa) = self.mantissa()
            {
                return mantissa as i64 as f64 / 10_i64.pow(self.scale() as u32) as f64;
            }
            let digits: String = self.digits().map(char::from).collect();
            let exponent = i64::from(self.exponent.unwrap_or(0)) - self.scale() as i64;
            format!("{digits}e{exponent}").parse().unwrap_or(f64::NAN)
        });
        if self.is_negative && !size.is_nan() { -size } else { size }
    }

    /// Whether a double holds all that is written. That is so for short numbers, and for those that
    /// are a double printed with many digits, as programs write them.
    pub(crate) fn fits_double(&self) -> bool {
        if self.special.is_some()
            || (self.exponent.is_none() && self.whole.len() + self.scale() <= DOUBLE_DIGITS)
        {
            return true;
        }
        let value = self.float().abs();
        // An amount with a few decimals was not printed from a double with digits to spare.
        let is_amount = self.exponent.is_none() && self.scale() <= 6;
        if (!is_amount || self.whole.len() + self.scale() <= 16) && self.is_rounded_from(value) {
            return true;
        }
        let significant = |digits: String| digits.trim_matches('0').to_owned();
        let written = significant(self.digits().map(char::from).collect());
        let is_written = |printed: String| {
            let mantissa = printed.split('e').next().unwrap_or_default();
            significant(mantissa.replace('.', "")) == written
        };
        is_written(format!("{value:e}"))
            || (!is_amount
                && (1..=40).contains(&written.len())
                && is_written(format!("{value:.*e}", written.len() - 1)))
    }

    /// A shortcut in integers: whether `value` is within half a unit of the last written digit.
    fn is_rounded_from(&self, value: f64) -> bool {
        let within = || {
            let bits = value.to_bits();
            let fraction = u128::from(bits & ((1 << 52) - 1) | 1 << 52);
            let shift =
                1075_u32.checked_sub((bits >> 52) as u32).filter(|s| (1..120).contains(s))?;
            let scale = self.scale() as i64 - i64::from(self.exponent.unwrap_or(0));
            let exact = fraction.checked_mul(10_u128.checked_pow(scale.try_into().ok()?)?)?;
            let written = (self.mantissa()? as u128).checked_mul(1 << shift)?;
            Some(exact.abs_diff(written) <= 1 << (shift - 1))
        };
        within() == Some(true)
    }

    fn is_whole(&self) -> bool {
        self.is_fixed() && self.fraction.is_empty()
    }

    fn digits(&self) -> impl Iterator<Item = u8> {
        self.whole.bytes().filter(u8::is_ascii_digit).chain(self.fraction.bytes())
    }

    fn mantissa(&self) -> Option<i128> {
        if self.whole.len() + self.scale() < 20 {
            let value = self.digits().fold(0, |value, digit| value * 10 + u64::from(digit - b'0'));
            return Some(value.into());
        }
        self.digits().try_fold(0_i128, |value, digit| {
            value.checked_mul(10)?.checked_add((digit - b'0').into())
        })
    }
}

/// Whether the text is digits that begin with a zero, as postal codes and account numbers do.
pub(crate) fn has_leading_zero(text: &str) -> bool {
    text.len() > 1 && text.starts_with('0') && is_digits(text)
}

/// Whether the text is a number with a currency, a unit or an accountant's sign.
pub(crate) fn is_decorated(text: &str) -> bool {
    let bare = match text.rsplit_once(' ') {
        Some((amount, unit)) if unit.len() <= 3 && unit.chars().all(char::is_alphabetic) => amount,
        _ => text.trim_matches(['$', '€', '£', '¥', '%', '(', ')', '-', ' ', '\u{a0}']),
    };
    [DecimalMark::Point, DecimalMark::Comma].into_iter().any(|m| Number::parse(bare, m).is_some())
}

/// At the first ASCII byte that `is_mark`.
fn split(text: &str, is_mark: impl Fn(u8) -> bool) -> (&str, Option<&str>) {
    text.bytes().position(is_mark).map_or((text, None), |at| (&text[..at], Some(&text[at + 1..])))
}

/// Digits, or `1,234,567`. A plain space does not group: `612 345 678` is no quantity.
fn is_grouped(whole: &str, thousands: char) -> bool {
    let Some(separator) = whole.chars().find(|c| !c.is_ascii_digit()) else { return true };
    let mut groups = whole.split(separator);
    [thousands, '\u{a0}', '\u{202f}', '\'', '’'].contains(&separator)
        && groups.next().is_some_and(|first| (1..=3).contains(&first.len()))
        && groups.all(|group| group.len() == 3 && is_digits(group))
}

fn is_digits(text: &str) -> bool {
    text.bytes().all(|byte| byte.is_ascii_digit())
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    fn number(text: &str) -> Number<'_> {
        Number::parse(text, DecimalMark::Point).unwrap()
    }

    #[test]
    fn a_printed_double_fits_one_and_comes_back() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        for _ in 0..5_000 {
            let value = (rng.random::<f64>() - 0.5) * 10_f64.powi(rng.random_range(-30..30));
            for text in [format!("{value:?}"), format!("{value:.16e}"), format!("{value:.18e}")] {
                assert!(number(&text).fits_double(), "{text}");
                assert_eq!(number(&text).float(), value);
            }
            let short = format!("{:.3}", value % 1e9);
            assert_eq!(Ok(number(&short).float()), short.parse());
        }
    }

    #[test]
    fn digits_that_a_double_drops_are_noticed() {
        for text in
            ["12345678901234567.89", "1234567890123456.25", "0.33333333333333333333", "1e-999"]
        {
            assert!(!number(text).fits_double(), "{text}");
        }
        assert!(number("1.50000000000000000000").fits_double());
    }
}
