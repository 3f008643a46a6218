//! The ways in which a value can be read. A column can be read in those that all its values share.

use std::net::Ipv4Addr;
use std::ops::{BitAnd, BitOr};

use super::moment;
use super::number::{DOUBLE_DIGITS, Number};
use crate::options::{DateOrder, DecimalMark};

/// One value of a row.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Cell<'a> {
    /// From delimited text, where nothing says what it is.
    Untyped(&'a str),
    /// A JSON string, which may be a date but never a number.
    String(&'a str),
    /// A text in a sheet, where people also keep numbers and dates.
    Label(&'a str),
    /// A value that a program wrote, with a point as its decimal mark.
    Literal(&'a str),
}

/// A set of readings, and of facts that hold under them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Readings(u16);

/// All that a value tells about the type of its column.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Clues {
    pub(crate) readings: Readings,
    pub(crate) digits: Digits,
}

/// The digits of a number before its fraction, and in it under a point and under a comma.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub(crate) struct Digits {
    pub(crate) whole: u8,
    pub(crate) scales: [u8; 2],
}

impl<'a> Cell<'a> {
    #[inline]
    pub(crate) fn text(self) -> &'a str {
        let (Self::Untyped(text) | Self::String(text) | Self::Label(text) | Self::Literal(text)) =
            self;
        text
    }

    /// Whether the cell is NULL in a column of any type, given the user's words for NULL.
    #[inline]
    pub(crate) fn is_null(self, nulls: &[String]) -> bool {
        (self.text().is_empty() && !matches!(self, Self::String(_)))
            || nulls.iter().any(|null| null == self.text())
    }

    /// Whether the cell is NULL among numbers, dates or truth values. Among texts, `NA` is Namibia.
    pub(crate) fn marks_missing(self) -> bool {
        const MARKS: &[&str] = &[
            "", "NA", "N/A", "NULL", "None", "<NA>", "NaT", "\\N", "#N/A", "#DIV/0!", "#VALUE!",
            "#REF!", "#NUM!", "#NAME?", "#NULL!",
        ];
        let is_mark = |text: &str| MARKS.iter().any(|mark| mark.eq_ignore_ascii_case(text));
        matches!(self, Self::Untyped(text) | Self::Label(text) if is_mark(text.trim_ascii()))
    }

    pub(crate) fn readings(self) -> Readings {
        self.clues().readings
    }

    #[inline]
    pub(crate) fn clues(self) -> Clues {
        let only = |clues: Clues, lost| Clues { readings: clues.readings.without(lost), ..clues };
        match self {
            Self::Untyped(text) => Clues::of(text.trim_ascii()),
            Self::String(text) => Readings::of_moment(text).into(),
            Self::Literal(text) => match Clues::of(text) {
                clues if clues.readings.meets(Readings::PLAIN) => clues,
                clues => only(clues, Readings::COMMA),
            },
            Self::Label(text) => match Clues::of(text.trim_ascii()) {
                // Codes such as `1E5` and `+1` are entered as text to keep them as they are.
                clues
                    if clues.readings.meets(Readings::POINT | Readings::COMMA)
                        && (!clues.readings.meets(Readings::FIXED) || text.starts_with('+')) =>
                {
                    Readings::NONE.into()
                }
                clues => only(clues, Readings::NATIVE),
            },
        }
    }
}

impl Readings {
    pub(crate) const NONE: Self = Self(0);
    pub(crate) const ALL: Self = Self(u16::MAX);
    pub(crate) const BOOLEAN: Self = Self(1);
    pub(crate) const POINT_INTEGER: Self = Self(1 << 1);
    pub(crate) const POINT_FLOAT: Self = Self(1 << 2);
    pub(crate) const COMMA_INTEGER: Self = Self(1 << 3);
    pub(crate) const COMMA_FLOAT: Self = Self(1 << 4);
    pub(crate) const DAY_FIRST: Self = Self(1 << 5);
    pub(crate) const MONTH_FIRST: Self = Self(1 << 6);
    pub(crate) const WITHOUT_TIME: Self = Self(1 << 7);
    pub(crate) const WITH_ZONE: Self = Self(1 << 8);
    pub(crate) const WITHOUT_ZONE: Self = Self(1 << 9);
    /// The value is the same under both decimal marks, or both orders of a date.
    pub(crate) const PLAIN: Self = Self(1 << 10);
    /// A double holds all its digits.
    pub(crate) const SHORT: Self = Self(1 << 11);
    /// It has no exponent, and is neither NaN nor infinite.
    pub(crate) const FIXED: Self = Self(1 << 12);
    /// Its year, if it has one, has four digits.
    pub(crate) const FULL_YEAR: Self = Self(1 << 13);
    /// It is not a text in a sheet.
    pub(crate) const NATIVE: Self = Self(1 << 14);
    /// If it has a point or a comma, it is an IP address.
    pub(crate) const ADDRESS: Self = Self(1 << 15);

    pub(crate) const POINT: Self = Self(Self::POINT_INTEGER.0 | Self::POINT_FLOAT.0);
    pub(crate) const COMMA: Self = Self(Self::COMMA_INTEGER.0 | Self::COMMA_FLOAT.0);
    /// The facts that hold of most values.
    const USUAL: Self = Self(Self::SHORT.0 | Self::FIXED.0 | Self::FULL_YEAR.0 | Self::NATIVE.0);

    /// Whether the sets share anything.
    #[inline]
    pub(crate) fn meets(self, other: Self) -> bool {
        self.0 & other.0 != 0
    }

    #[inline]
    pub(crate) fn without(self, other: Self) -> Self {
        Self(self.0 & !other.0)
    }

    /// Whether there is a reading other than text.
    #[inline]
    pub(crate) fn is_typed(self) -> bool {
        self.meets(Self::BOOLEAN | Self::POINT | Self::COMMA)
            || (self.meets(Self::DAY_FIRST | Self::MONTH_FIRST)
                && self.meets(Self::WITH_ZONE | Self::WITHOUT_ZONE))
    }

    #[inline]
    fn when(self, holds: bool) -> Self {
        if holds { self } else { Self::NONE }
    }

    #[inline]
    fn of_moment(text: &str) -> Self {
        if moment::iso_date(text).is_none() {
            return Self::of_any_moment(text);
        }
        let orders = Self::DAY_FIRST | Self::MONTH_FIRST | Self::PLAIN;
        orders | Self::WITHOUT_TIME | Self::WITHOUT_ZONE | Self::USUAL
    }

    fn of_any_moment(text: &str) -> Self {
        let day_first = moment::parse(text, DateOrder::DayFirst);
        let starts_with_year = text.as_bytes().get(4) == Some(&b'-')
            && text.as_bytes()[..4].iter().all(u8::is_ascii_digit);
        let month_first =
            if starts_with_year { day_first } else { moment::parse(text, DateOrder::MonthFirst) };
        let Some(moment) = day_first.or(month_first) else { return Self::NONE };
        Self::DAY_FIRST.when(day_first.is_some())
            | Self::MONTH_FIRST.when(month_first.is_some())
            | Self::PLAIN.when(day_first == month_first)
            | Self::WITHOUT_TIME.when(moment.time.is_none())
            | Self::USUAL.without(Self::FULL_YEAR.when(moment.has_short_year))
            | if moment.is_zoned { Self::WITH_ZONE } else { Self::WITHOUT_ZONE }
    }
}

impl Clues {
    #[inline]
    fn of(text: &str) -> Self {
        if let Some(clues) = Self::of_simple_number(text.as_bytes()) {
            return clues;
        }
        match Readings::of_moment(text) {
            Readings::NONE => Self::of_other(text),
            readings => readings.into(),
        }
    }

    /// A shortcut for most numbers, which tells their readings from their shape alone.
    #[inline]
    fn of_simple_number(bytes: &[u8]) -> Option<Self> {
        let bytes = bytes.strip_prefix(b"-").unwrap_or(bytes);
        let whole = bytes.iter().take_while(|byte| byte.is_ascii_digit()).count();
        if bytes.len() > DOUBLE_DIGITS || whole == 0 || (whole > 1 && bytes[0] == b'0') {
            return None;
        }
        let (mark, fraction) = match &bytes[whole..] {
            [] => {
                let plain = Readings::PLAIN | Readings::ADDRESS | Readings::USUAL;
                let digits = Digits { whole: whole as u8, scales: [0, 0] };
                return Some(Self { readings: Readings::POINT | Readings::COMMA | plain, digits });
            }
            [mark @ (b'.' | b','), fraction @ ..] if !fraction.is_empty() => (*mark, fraction),
            _ => return None,
        };
        if !fraction.iter().all(u8::is_ascii_digit) {
            return None;
        }
        let may_be_grouped = fraction.len() == 3 && whole <= 3 && bytes[0] != b'0';
        let scale = fraction.len() as u8;
        let (readings, scales) = match mark {
            b'.' => (Readings::POINT_FLOAT | Readings::COMMA.when(may_be_grouped), [scale, 0]),
            _ => (Readings::COMMA_FLOAT | Readings::POINT.when(may_be_grouped), [0, scale]),
        };
        let whole = whole as u8 + if may_be_grouped { 3 } else { 0 };
        Some(Self { readings: readings | Readings::USUAL, digits: Digits { whole, scales } })
    }

    fn of_other(text: &str) -> Self {
        if boolean(text).is_some() {
            return (Readings::BOOLEAN | Readings::PLAIN | Readings::USUAL).into();
        }
        let mut clues = Self::from(Readings::USUAL);
        let marks = [
            (DecimalMark::Point, Readings::POINT_INTEGER, Readings::POINT_FLOAT),
            (DecimalMark::Comma, Readings::COMMA_INTEGER, Readings::COMMA_FLOAT),
        ];
        let small = |count: usize| count.min(u8::MAX.into()) as u8;
        for (position, (mark, integer, float)) in marks.into_iter().enumerate() {
            let Some(number) = Number::parse(text, mark) else { continue };
            let (gained, lost) = match number.integer() {
                // A float would round it.
                Some(value) => {
                    (integer | float.when(value.unsigned_abs() <= 1 << 53), Readings::NONE)
                }
                None => (
                    float,
                    Readings::SHORT.when(!number.fits_double())
                        | Readings::FIXED.when(!number.is_fixed()),
                ),
            };
            clues.readings = (clues.readings | gained).without(lost);
            clues.digits.whole = clues.digits.whole.max(small(number.whole_digits()));
            clues.digits.scales[position] = small(number.scale());
        }
        if !clues.readings.is_typed() {
            return Readings::NONE.into();
        }
        let is_plain = !text.contains(['.', ',']);
        let is_address = is_plain || text.parse::<Ipv4Addr>().is_ok();
        let facts = Readings::PLAIN.when(is_plain) | Readings::ADDRESS.when(is_address);
        Self { readings: clues.readings | facts, ..clues }
    }
}

impl Digits {
    #[inline]
    pub(crate) fn max(self, other: Self) -> Self {
        let scales = [0, 1].map(|mark| self.scales[mark].max(other.scales[mark]));
        Self { whole: self.whole.max(other.whole), scales }
    }
}

pub(crate) fn boolean(text: &str) -> Option<bool> {
    if text.eq_ignore_ascii_case("true") {
        Some(true)
    } else {
        text.eq_ignore_ascii_case("false").then_some(false)
    }
}

impl From<Readings> for Clues {
    #[inline]
    fn from(readings: Readings) -> Self {
        Self { readings, digits: Digits::default() }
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
    fn the_shortcuts_agree_with_the_parsers() {
        let mut rng = ChaCha8Rng::seed_from_u64(1);
        let mut shortcuts = 0;
        for _ in 0..50_000 {
            let text: String = (0..rng.random_range(1..20))
                .map(|_| b"00112233456789.-,"[rng.random_range(0..17)] as char)
                .collect();
            if let Some(clues) = Clues::of_simple_number(text.as_bytes()) {
                assert_eq!(clues, Clues::of_other(&text), "{text}");
                shortcuts += 1;
            }
            let [year, month, day] = [10_000, 14, 33].map(|end| rng.random_range(0..end));
            let date = format!("{year:04}-{month:02}-{day:02}");
            assert_eq!(Readings::of_moment(&date), Readings::of_any_moment(&date), "{date}");
        }
        assert!(shortcuts > 5_000);
    }
}
