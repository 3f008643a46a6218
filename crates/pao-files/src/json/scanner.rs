//! Splits JSON text into the texts of its parts, and checks its grammar on the way.
//!
//! `serde_json` refuses the `NaN` and `Infinity` that Python writes, so it only decodes escapes here.

use std::borrow::Cow;

/// What was expected at a byte of the text.
#[derive(Debug)]
pub(super) struct Malformed {
    pub(super) at: usize,
    pub(super) reason: &'static str,
}

/// The key and the text of each member of the object that `text` is.
pub(super) fn members<'a>(
    text: &'a str,
    mut visit: impl FnMut(Cow<'a, str>, &'a str),
) -> Result<(), Malformed> {
    let mut scanner = Scanner { text, at: 0 };
    scanner.expect(b'{', "expected an object")?;
    scanner.items(b'}', |scanner| {
        let key = scanner.key()?;
        visit(string(key), scanner.value()?);
        Ok(())
    })
}

/// The text of each element of the array that `text` is.
pub(super) fn elements<'a>(text: &'a str, mut visit: impl FnMut(&'a str)) -> Result<(), Malformed> {
    let mut scanner = Scanner { text, at: 0 };
    scanner.expect(b'[', "expected an array")?;
    scanner.items(b']', |scanner| scanner.value().map(&mut visit))
}

/// The value of a string that was scanned, given with its quotes.
#[inline]
pub(super) fn string(text: &str) -> Cow<'_, str> {
    let inner = &text[1..text.len() - 1];
    if !inner.as_bytes().contains(&b'\\') {
        return inner.into();
    }
    serde_json::from_str(text).map_or(inner.into(), Cow::Owned)
}

struct Scanner<'a> {
    text: &'a str,
    at: usize,
}

impl<'a> Scanner<'a> {
    /// The items up to `close`, which must end the text.
    #[inline]
    fn items(
        &mut self,
        close: u8,
        mut item: impl FnMut(&mut Self) -> Result<(), Malformed>,
    ) -> Result<(), Malformed> {
        if !self.takes(close) {
            item(self)?;
            while self.takes(b',') {
                item(self)?;
            }
            self.expect(close, "expected a comma or a closing bracket")?;
        }
        self.peek().map_or(Ok(()), |_| self.fail("trailing characters"))
    }

    #[inline]
    fn key(&mut self) -> Result<&'a str, Malformed> {
        if self.peek() != Some(b'"') {
            return self.fail("expected a key in double quotes");
        }
        let start = self.at;
        self.string()?;
        let key = &self.text[start..self.at];
        self.expect(b':', "expected a colon").map(|()| key)
    }

    /// This does not recurse, so no depth overflows the stack.
    #[inline]
    fn value(&mut self) -> Result<&'a str, Malformed> {
        self.peek();
        let (start, mut closers) = (self.at, Vec::new());
        loop {
            match self.peek() {
                Some(b'"') => self.string()?,
                Some(open @ (b'[' | b'{')) => {
                    let close = if open == b'[' { b']' } else { b'}' };
                    self.at += 1;
                    if !self.takes(close) {
                        closers.push(close);
                        if open == b'{' {
                            self.key()?;
                        }
                        continue;
                    }
                }
                _ => self.literal()?,
            }
            loop {
                let Some(&close) = closers.last() else { return Ok(&self.text[start..self.at]) };
                if self.takes(b',') {
                    if close == b'}' {
                        self.key()?;
                    }
                    break;
                }
                self.expect(close, "expected a comma or a closing bracket")?;
                closers.pop();
            }
        }
    }

    #[inline]
    fn string(&mut self) -> Result<(), Malformed> {
        const ONES: u64 = u64::MAX / 255;
        let bytes = self.text.as_bytes();
        self.at += 1;
        loop {
            while let Some(word) = bytes[self.at..].first_chunk().copied().map(u64::from_le_bytes) {
                // The lowest bit that is set lies in the first byte that is less than `limit`.
                let less =
                    |word: u64, limit: u64| word.wrapping_sub(ONES * limit) & !word & (ONES << 7);
                let equal = |byte: u8| less(word ^ (ONES * u64::from(byte)), 1);
                let found = equal(b'"') | equal(b'\\') | less(word, 0x20);
                self.at += found.trailing_zeros() as usize / 8;
                if found != 0 {
                    break;
                }
            }
            match bytes.get(self.at) {
                Some(b'"') => break,
                Some(b'\\') => self.escape()?,
                Some(0x20..) => self.at += 1,
                Some(_) => return self.fail("a control character in a string must be escaped"),
                None => return self.fail("a string is never closed"),
            }
        }
        self.at += 1;
        Ok(())
    }

    fn escape(&mut self) -> Result<(), Malformed> {
        let unit = |at: usize| {
            let digits = self.text.get(at..at + 6)?.strip_prefix("\\u")?;
            digits.chars().try_fold(0, |unit, digit| Some(unit * 16 + digit.to_digit(16)?))
        };
        self.at += match (self.text.as_bytes().get(self.at + 1), unit(self.at)) {
            (Some(b'"' | b'\\' | b'/' | b'b' | b'f' | b'n' | b'r' | b't'), _) => 2,
            (_, Some(0xd800..0xdc00)) if matches!(unit(self.at + 6), Some(0xdc00..0xe000)) => 12,
            (_, Some(0xd800..0xe000)) => return self.fail("an escape is half of a surrogate pair"),
            (_, Some(_)) => 6,
            (_, None) => return self.fail("a backslash starts no escape"),
        };
        Ok(())
    }

    #[inline]
    fn literal(&mut self) -> Result<(), Malformed> {
        let rest = &self.text.as_bytes()[self.at..];
        let digits = |from: usize| rest[from..].iter().take_while(|b| b.is_ascii_digit()).count();
        let sign = usize::from(rest.first() == Some(&b'-'));
        let mut length = match digits(sign) {
            0 => {
                let words = ["null", "true", "false", "NaN", "Infinity", "-Infinity"];
                let word = words.iter().find(|word| rest.starts_with(word.as_bytes()));
                let Some(word) = word else { return self.fail("expected a value") };
                self.at += word.len();
                return Ok(());
            }
            2.. if rest[sign] == b'0' => return self.fail("a number may not start with 0"),
            whole => sign + whole,
        };
        if rest.get(length) == Some(&b'.') && digits(length + 1) > 0 {
            length += 1 + digits(length + 1);
        }
        if matches!(rest.get(length), Some(b'e' | b'E')) {
            let start = length + 1 + usize::from(matches!(rest.get(length + 1), Some(b'+' | b'-')));
            if digits(start) > 0 {
                length = start + digits(start);
            }
        }
        self.at += length;
        Ok(())
    }

    /// The next byte after any spaces.
    #[inline]
    fn peek(&mut self) -> Option<u8> {
        loop {
            match self.text.as_bytes().get(self.at)? {
                b' ' | b'\t' | b'\n' | b'\r' => self.at += 1,
                byte => return Some(*byte),
            }
        }
    }

    #[inline]
    fn takes(&mut self, byte: u8) -> bool {
        let is_next = self.peek() == Some(byte);
        self.at += usize::from(is_next);
        is_next
    }

    #[inline]
    fn expect(&mut self, byte: u8, reason: &'static str) -> Result<(), Malformed> {
        if self.takes(byte) { Ok(()) } else { self.fail(reason) }
    }

    fn fail<T>(&self, reason: &'static str) -> Result<T, Malformed> {
        Err(Malformed { at: self.at, reason })
    }
}

#[cfg(test)]
mod tests {
    use rand::seq::IndexedRandom;
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    #[test]
    fn the_grammar_is_that_of_serde_json() {
        let pieces = [
            "\"k\":",
            "\"a long é text\"",
            "\"",
            "\\",
            "\\u00e9",
            "\\ud83d",
            "\\ude00",
            "[",
            "]",
            "{",
            "}",
            "[1]",
            "{}",
            ",",
            " ",
            "\t",
            "0",
            "12",
            "-",
            ".",
            "e",
            "null",
            "true",
        ];
        let (mut rng, mut valid) = (ChaCha8Rng::seed_from_u64(1), 0);
        for _ in 0..40_000 {
            let value: String =
                (0..rng.random_range(1..6)).map(|_| *pieces.choose(&mut rng).unwrap()).collect();
            let text = format!("{{\"a\":{value}}}");
            match (
                super::members(&text, |_, _| {}),
                serde_json::from_str::<serde_json::Value>(&text),
            ) {
                (Ok(()), Ok(_)) => valid += 1,
                (Err(_), Err(_)) => {}
                (Ok(()), Err(error)) if error.to_string().contains("out of range") => {}
                results => panic!("{text}: {results:?}"),
            }
        }
        assert!(valid > 2_000, "{valid}");
    }
}
