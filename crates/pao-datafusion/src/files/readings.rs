//! The ways in which a value can be read. A column can be read in those that all its values share.

use std::ops::{BitAnd, BitOr};

use super::number::{self, Number};
use super::{DateOrder, DecimalMark, moment};

/// One value of a row.
#[derive(Clone, Copy, Debug)]
pub(super) enum Cell<'a> {
    /// From delimited text, where nothing says what it is.
    Untyped(&'a str),
    /// A JSON string, which may be a date but never a number.
    String(&'a str),
    /// The JSON text of any other value but `null`.
    Literal(&'a str),
}

/// A set of readings, and of facts that hold under them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Readings(u16);

impl<'a> Cell<'a> {
    pub(super) fn text(self) -> &'a str {
        let (Self::Untyped(text) | Self::String(text) | Self::Literal(text)) = self;
        text
    }

    /// Whether the cell is NULL in a column of any type, given the user's words for NULL.
    #[inline]
    pub(super) fn is_null(self, nulls: &[String]) -> bool {
        matches!(self, Self::Untyped("")) || nulls.iter().any(|null| null == self.text())
    }

    /// Whether the cell is NULL among numbers, dates or truth values. Among texts, `NA` is Namibia.
    pub(super) fn marks_missing(self) -> bool {
        const MARKS: &[&str] = &[
            "", "NA", "N/A", "NULL", "None", "<NA>", "NaT", "\\N", "#N/A", "#DIV/0!", "#VALUE!",
            "#REF!", "#NUM!", "#NAME?",
        ];
        matches!(self, Self::Untyped(text) if MARKS.iter().any(|m| m.eq_ignore_ascii_case(text.trim_ascii())))
    }

    #[inline]
    pub(super) fn readings(self) -> Readings {
        match self {
            Self::Untyped(text) => Readings::of(text.trim_ascii()),
            Self::String(text) => Readings::of_moment(text),
            Self::Literal(text) => Readings::of(text).without(Readings::COMMA),
        }
    }
}

impl Readings {
    pub(super) const NONE: Self = Self(0);
    pub(super) const ALL: Self = Self(u16::MAX);
    pub(super) const BOOLEAN: Self = Self(1);
    pub(super) const POINT_INTEGER: Self = Self(1 << 1);
    pub(super) const POINT_FLOAT: Self = Self(1 << 2);
    pub(super) const COMMA_INTEGER: Self = Self(1 << 3);
    pub(super) const COMMA_FLOAT: Self = Self(1 << 4);
    pub(super) const DAY_FIRST: Self = Self(1 << 5);
    pub(super) const MONTH_FIRST: Self = Self(1 << 6);
    pub(super) const WITHOUT_TIME: Self = Self(1 << 7);
    pub(super) const WITH_ZONE: Self = Self(1 << 8);
    pub(super) const WITHOUT_ZONE: Self = Self(1 << 9);
    /// The value is the same under both decimal marks, or both orders of a date.
    pub(super) const PLAIN: Self = Self(1 << 10);

    pub(super) const POINT: Self = Self(Self::POINT_INTEGER.0 | Self::POINT_FLOAT.0);
    pub(super) const COMMA: Self = Self(Self::COMMA_INTEGER.0 | Self::COMMA_FLOAT.0);

    /// Whether the sets share anything.
    #[inline]
    pub(super) fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    pub(super) fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Whether there is a reading other than text.
    #[inline]
    pub(super) fn is_typed(self) -> bool {
        self.meets(Self::BOOLEAN | Self::POINT | Self::COMMA)
            || (self.meets(Self::DAY_FIRST | Self::MONTH_FIRST)
                && self.meets(Self::WITH_ZONE | Self::WITHOUT_ZONE))
    }

    #[inline]
    fn of(text: &str) -> Self {
        if let Some(readings) = Self::of_simple_number(text.as_bytes()) {
            return readings;
        }
        match Self::of_moment(text) {
            Self::NONE if boolean(text).is_some() => Self::BOOLEAN | Self::PLAIN,
            Self::NONE => Self::of_number(text),
            readings => readings,
        }
    }

    /// A shortcut for most numbers, which tells their readings from their shape alone.
    #[inline]
    fn of_simple_number(bytes: &[u8]) -> Option<Self> {
        let bytes = bytes.strip_prefix(b"-").unwrap_or(bytes);
        let whole = bytes.iter().take_while(|byte| byte.is_ascii_digit()).count();
        if !(1..=15).contains(&whole) || (whole > 1 && bytes[0] == b'0') {
            return None;
        }
        match &bytes[whole..] {
            [] => Some(Self::POINT | Self::COMMA | Self::PLAIN),
            [b'.', fraction @ ..]
                if !fraction.is_empty() && fraction.iter().all(u8::is_ascii_digit) =>
            {
                let may_be_grouped = fraction.len() == 3 && whole <= 3 && bytes[0] != b'0';
                Some(Self::POINT_FLOAT | if may_be_grouped { Self::COMMA } else { Self::NONE })
            }
            _ => None,
        }
    }

    fn of_number(text: &str) -> Self {
        let under = |mark, integer, float| match number::parse(text, mark) {
            // A float would round it.
            Some(Number::Integer(value)) if value.unsigned_abs() > 1 << 53 => integer,
            Some(Number::Integer(_)) => integer | float,
            Some(Number::Float(_)) => float,
            None => Self::NONE,
        };
        let readings = under(DecimalMark::Point, Self::POINT_INTEGER, Self::POINT_FLOAT)
            | under(DecimalMark::Comma, Self::COMMA_INTEGER, Self::COMMA_FLOAT);
        if readings.is_typed() && !text.contains(['.', ',']) {
            readings | Self::PLAIN
        } else {
            readings
        }
    }

    fn of_moment(text: &str) -> Self {
        let day_first = moment::parse(text, DateOrder::DayFirst);
        let starts_with_year = text.as_bytes().get(4) == Some(&b'-')
            && text.as_bytes()[..4].iter().all(u8::is_ascii_digit);
        let month_first =
            if starts_with_year { day_first } else { moment::parse(text, DateOrder::MonthFirst) };
        let Some(moment) = day_first.or(month_first) else { return Self::NONE };
        let when = |holds, readings| if holds { readings } else { Self::NONE };
        when(day_first.is_some(), Self::DAY_FIRST)
            | when(month_first.is_some(), Self::MONTH_FIRST)
            | when(day_first == month_first, Self::PLAIN)
            | when(moment.time.is_none(), Self::WITHOUT_TIME)
            | if moment.is_zoned { Self::WITH_ZONE } else { Self::WITHOUT_ZONE }
    }
}

pub(super) fn boolean(text: &str) -> Option<bool> {
    if text.eq_ignore_ascii_case("true") {
        Some(true)
    } else {
        text.eq_ignore_ascii_case("false").then_some(false)
    }
}

impl BitOr for Readings {
    type Output = Self;

    #[inline]
    fn bitor(self, other: Self) -> Self {
        Self(self.0 | other.0)
    }
}

impl BitAnd for Readings {
    type Output = Self;

    #[inline]
    fn bitand(self, other: Self) -> Self {
        Self(self.0 & other.0)
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;

    #[test]
    fn the_shortcut_agrees_with_the_parser() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut shortcuts = 0;
        for _ in 0..50_000 {
            let text: String = (0..rng.random_range(1..20))
                .map(|_| b"00112233456789.-,"[rng.random_range(0..17)] as char)
                .collect();
            if let Some(readings) = Readings::of_simple_number(text.as_bytes()) {
                assert_eq!(readings, Readings::of_number(&text), "{text}");
                shortcuts += 1;
            }
        }
        assert!(shortcuts > 5_000);
    }
}
