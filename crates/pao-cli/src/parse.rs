//! The values of flags.

use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};

/// Parses one of the names of a library's enum, and lists them in the help.
pub(crate) fn named<T: Copy + Send + Sync>(
    all: &'static [T],
    name: fn(T) -> &'static str,
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(all.iter().map(|&value| name(value))).try_map(move |typed| {
        all.iter().copied().find(|&value| name(value) == typed).ok_or("no such name")
    })
}

/// Parses a whole number, also written as `1e6` or `1_000_000`.
pub(crate) fn count(text: &str) -> Result<u64, &'static str> {
    let text = text.replace('_', "");
    let is_whole = |n: &f64| *n >= 0.0 && n.fract() == 0.0 && *n < u64::MAX as f64;
    let scientific = || text.parse().ok().filter(is_whole).map(|n| n as u64);
    text.parse().ok().or_else(scientific).ok_or("expected a whole number of at least 0")
}

pub(crate) fn seconds(text: &str) -> Result<Duration, &'static str> {
    let positive = text.parse().ok().filter(|&seconds: &f64| seconds > 0.0);
    let seconds = positive.ok_or("expected a number of seconds above 0")?;
    // Thirty years is as good as for ever, and can still be added to a clock.
    Ok(Duration::from_secs_f64(seconds.min(1e9)))
}
