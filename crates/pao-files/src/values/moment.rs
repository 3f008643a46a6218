//! Dates and timestamps as people write them.

use chrono::{NaiveDate, NaiveTime};

use crate::options::DateOrder;

const MICROS_A_DAY: i64 = 86_400_000_000;

const MONTHS: [&str; 12] = [
    "january",
    "february",
    "march",
    "april",
    "may",
    "june",
    "july",
    "august",
    "september",
    "october",
    "november",
    "december",
];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Moment {
    /// Since 1970.
    pub(crate) days: i32,
    /// Microseconds since midnight, less the offset of any zone.
    pub(crate) time: Option<i64>,
    pub(crate) is_zoned: bool,
    pub(crate) has_short_year: bool,
}

impl Moment {
    /// Since 1970, in UTC if it has a zone.
    pub(crate) fn micros(self) -> i64 {
        i64::from(self.days) * MICROS_A_DAY + self.time.unwrap_or(0)
    }
}

/// A shortcut for the commonest form, `2024-01-31`.
#[inline]
pub(crate) fn iso_date(text: &str) -> Option<NaiveDate> {
    let &[a, b, c, d, b'-', e, f, b'-', g, h] = text.as_bytes() else { return None };
    let digits = [a, b, c, d, e, f, g, h].map(|byte| u32::from(byte.wrapping_sub(b'0')));
    if digits.iter().any(|digit| *digit > 9) {
        return None;
    }
    let [a, b, c, d, e, f, g, h] = digits;
    NaiveDate::from_ymd_opt((a * 1000 + b * 100 + c * 10 + d) as i32, e * 10 + f, g * 10 + h)
}

/// Reads a date, and any time after it. A year of two digits lies from 1969 to 2068, as in POSIX.
pub(crate) fn parse(text: &str, order: DateOrder) -> Option<Moment> {
    let mut rest = Cursor(text.as_bytes());
    let (date, has_short_year) = rest.date(order)?;
    let days = date.to_epoch_days();
    if rest.0.is_empty() {
        return Some(Moment { days, time: None, is_zoned: false, has_short_year });
    }
    rest.one_of(b"T ")?;
    let time = rest.time()?;
    let is_zoned = !rest.0.is_empty();
    let offset = if is_zoned { rest.zone()? } else { 0 };
    let time = Some(time - offset);
    rest.0.is_empty().then_some(Moment { days, time, is_zoned, has_short_year })
}

/// The bytes still to read.
struct Cursor<'a>(&'a [u8]);

impl Cursor<'_> {
    /// With whether its year has two digits.
    fn date(&mut self, order: DateOrder) -> Option<(NaiveDate, bool)> {
        let (before, mut is_short) = (self.0.len(), false);
        let (year, month, day);
        if let Some(first) = self.number(4, 4) {
            let separator = self.one_of(b"-/.")?;
            // `2024.1.5` is as often the version of a program.
            let digits = if separator == b'.' { 2 } else { 1 };
            (year, month) = (first, self.number(digits, 2)?);
            self.one_of(&[separator])?;
            day = self.number(digits, 2)?;
        } else if let Some(first) = self.number(1, 2) {
            let separator = self.one_of(b"-/. ")?;
            (day, month) = match self.month() {
                Some(month) => (first, month),
                None if separator == b' ' => return None,
                // Those who write dates with points put the day first.
                None if separator == b'.' || order == DateOrder::DayFirst => {
                    (first, self.number(1, 2)?)
                }
                None => (self.number(1, 2)?, first),
            };
            self.one_of(&[separator])?;
            year = match self.number(4, 4) {
                Some(year) => year,
                // `1.2.10` is the version of a program.
                None if separator == b'.' && before - self.0.len() < 6 => return None,
                None => {
                    is_short = true;
                    self.number(2, 2).map(|year| year + if year < 69 { 2000 } else { 1900 })?
                }
            };
        } else {
            month = self.month()?;
            self.one_of(b" ")?;
            day = self.number(1, 2)?;
            self.one_of(b",");
            self.one_of(b" ")?;
            year = self.number(4, 4)?;
        }
        Some((NaiveDate::from_ymd_opt(year as i32, month, day)?, is_short))
    }

    fn time(&mut self) -> Option<i64> {
        let mut hour = self.number(1, 2)?;
        self.one_of(b":")?;
        let minute = self.number(2, 2)?;
        let (mut second, mut micros) = (0, 0);
        if self.one_of(b":").is_some() {
            second = self.number(2, 2)?;
            if self.one_of(b".,").is_some() {
                let before = self.0.len();
                let fraction = self.number(1, 9)?;
                let nanos = fraction * 10_u32.pow(9 - (before - self.0.len()) as u32);
                micros = nanos.is_multiple_of(1000).then_some(nanos / 1000)?;
            }
        }
        for (half, hours) in [(" AM", 0), (" PM", 12)] {
            if self.word(half) {
                hour = (1..=12).contains(&hour).then_some(hour % 12 + hours)?;
                break;
            }
        }
        (NaiveTime::from_hms_micro_opt(hour, minute, second, micros)? - NaiveTime::MIN)
            .num_microseconds()
    }

    /// The offset from UTC in microseconds.
    fn zone(&mut self) -> Option<i64> {
        self.one_of(b" ");
        if self.word("Z") || self.word("UTC") {
            return Some(0);
        }
        let sign = if self.one_of(b"+-")? == b'+' { 1 } else { -1 };
        let (hours, minutes) = match self.number(4, 4) {
            Some(both) => (both / 100, both % 100),
            None => (self.number(2, 2)?, if self.word(":") { self.number(2, 2)? } else { 0 }),
        };
        (hours < 24 && minutes < 60).then(|| sign * i64::from(hours * 60 + minutes) * 60_000_000)
    }

    fn month(&mut self) -> Option<u32> {
        if !self.0.first()?.is_ascii_alphabetic() {
            return None;
        }
        let month = MONTHS.iter().position(|name| self.word(name) || self.word(&name[..3]))?;
        Some(month as u32 + 1)
    }

    /// Takes a run of digits, if it has from `least` to `most` of them.
    #[inline]
    fn number(&mut self, least: usize, most: usize) -> Option<u32> {
        let length = self.0.iter().take(most + 1).take_while(|byte| byte.is_ascii_digit()).count();
        (least..=most).contains(&length).then(|| {
            let digits;
            (digits, self.0) = self.0.split_at(length);
            digits.iter().fold(0, |value, digit| value * 10 + u32::from(digit - b'0'))
        })
    }

    #[inline]
    fn one_of(&mut self, bytes: &[u8]) -> Option<u8> {
        let (first, rest) =
            self.0.split_first().filter(|(first, _)| bytes.iter().any(|b| b == *first))?;
        self.0 = rest;
        Some(*first)
    }

    fn word(&mut self, word: &str) -> bool {
        let found =
            self.0.get(..word.len()).is_some_and(|s| s.eq_ignore_ascii_case(word.as_bytes()));
        if found {
            self.0 = &self.0[word.len()..];
        }
        found
    }
}
