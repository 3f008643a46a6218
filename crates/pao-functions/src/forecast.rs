//! The tokens and money of calls to come, from the lengths of their arguments.
//!
//! Lengths are known without a call, and are often too skewed for a sample to show their mean. What
//! the answers so far have to tell is only the line from bytes to tokens. This is the regression
//! estimator of survey sampling.

use std::ops::Add;

use crate::spending::{Price, TokenPrices};

/// The normal quantile for 99%, both sides together.
const Z: f64 = 2.58;

/// The input tokens of a byte, and how far that may be off, before answers of two lengths are seen.
const USUAL_SLOPE: (f64, f64) = (0.3, 0.2);

/// Rows of other lengths than those seen may be other kinds of text. Their tokens for each byte are
/// taken to be within this share of the line's.
const BEND: f64 = 0.08;

/// One row's tokens for each byte are taken to be within this share of those of its kind. A line
/// that rests on a few long rows passes through them, so its scatter does not show their error.
const QUIRK: f64 = 0.15;

/// An amount to come. `None` is what cannot be told.
#[derive(Debug, Clone, Copy, PartialEq, serde::Serialize)]
#[non_exhaustive]
pub struct Range {
    /// The least to expect.
    pub lower: f64,
    /// The likely amount.
    pub estimate: Option<f64>,
    /// The most to expect.
    pub upper: Option<f64>,
}

/// The bytes of all the distinct arguments that a function may be asked about.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Lengths {
    count: f64,
    mean: f64,
    deviation: f64,
}

impl Range {
    /// An amount between two ends.
    pub fn new(lower: f64, estimate: Option<f64>, upper: Option<f64>) -> Self {
        Self { lower, estimate, upper }
    }

    /// A known amount.
    pub fn exactly(amount: f64) -> Self {
        Self::new(amount, Some(amount), Some(amount))
    }

    /// Rounded outwards.
    #[must_use]
    pub fn whole(self) -> Self {
        Self::new(self.lower.floor(), self.estimate.map(f64::round), self.upper.map(f64::ceil))
    }
}

impl Add for Range {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let both = |a: Option<f64>, b: Option<f64>| Some(a? + b?);
        Self {
            lower: self.lower + other.lower,
            estimate: both(self.estimate, other.estimate),
            upper: both(self.upper, other.upper),
        }
    }
}

impl Lengths {
    /// `count` arguments with this mean and standard deviation, measured as
    /// [`Arguments::with_length`](crate::Arguments::with_length) was told.
    pub fn new(count: u64, mean: f64, deviation: f64) -> Self {
        Self { count: count as f64, mean, deviation }
    }
}

impl Price {
    /// What `calls` more calls of a model will take: money at these `prices`, or else tokens.
    ///
    /// The calls are taken to be a random part of the arguments behind `lengths`. Without those,
    /// they are taken to be like the answers so far. The ends need three answers.
    pub fn forecast(
        &self,
        calls: Range,
        lengths: Option<Lengths>,
        prices: Option<TokenPrices>,
    ) -> Range {
        if calls.upper == Some(0.0) {
            return Range::exactly(0.0);
        }
        let weights = prices.map_or([1.0; 2], |prices| [prices.of(1.0, 0.0), prices.of(0.0, 1.0)]);
        let line = Line::through(self, weights, lengths);
        let has_ends = self.answers() >= 3;
        // The number of calls and the cost of each err apart, and seldom both to their ends.
        let end = |end: f64, side: f64| {
            let likely = calls.estimate.unwrap_or(end);
            let margin = end * line.margin(end);
            (likely * line.each + side * margin.hypot((end - likely) * line.each)).max(0.0)
        };
        Range {
            lower: if has_ends { end(calls.lower, -1.0) } else { 0.0 },
            estimate: calls.estimate.filter(|_| self.answers() > 0).map(|calls| end(calls, 0.0)),
            upper: calls.upper.filter(|_| has_ends).map(|calls| end(calls, 1.0)),
        }
    }
}

/// The cost of a call as a line over the bytes of its arguments.
struct Line {
    answers: f64,
    /// The cost at the mean length.
    each: f64,
    /// The variance of calls about the line.
    scatter: f64,
    /// The variance of `each`, over `scatter`.
    leverage: f64,
    /// What the slope may add or take away beyond that.
    doubt: f64,
    /// The variance of the line over all arguments, and their number.
    spread: (f64, f64),
}

impl Line {
    fn through(price: &Price, [input, output]: [f64; 2], lengths: Option<Lengths>) -> Self {
        let n = (price.answers() as f64).max(1.0);
        let mean = |i: usize| price.sums[i] as f64 / n;
        let centred = |i: usize, j: usize| price.products[i][j] as f64 - n * mean(i) * mean(j);
        let cost = input * mean(1) + output * mean(2);
        let (xx, xy) = (centred(0, 0), input * centred(0, 1) + output * centred(0, 2));
        let yy = input * input * centred(1, 1)
            + 2.0 * input * output * centred(1, 2)
            + output * output * centred(2, 2);
        // Tokens are whole, so a few answers may lie on a line by chance.
        let scatter = |squares: f64| (squares / (n - 2.0).max(1.0)).max(input * input / 12.0);
        let Some(Lengths { count, mean: bytes, deviation }) = lengths else {
            let (doubt, spread) = (cost * 0.5 / n, (0.0, 1.0));
            let (scatter, leverage) = (scatter(yy), 1.0 / n);
            return Self { answers: n, each: cost, scatter, leverage, doubt, spread };
        };
        let gap = bytes - mean(0);
        let (slope, squares, leverage, doubt) = if xx >= 0.5 {
            let weight_of_longest = ((f64::from(price.longest) - mean(0)) / xx.sqrt()).min(1.0);
            let unsure_bytes = (BEND * gap).hypot(QUIRK * bytes * weight_of_longest);
            (xy / xx, yy - xy * xy / xx, gap * gap / xx, unsure_bytes * xy / xx)
        } else {
            (input * USUAL_SLOPE.0, yy, 0.0, input * USUAL_SLOPE.1 * gap)
        };
        Self {
            answers: n,
            each: cost + slope * gap,
            scatter: scatter(squares),
            leverage: 1.0 / n + leverage,
            doubt: doubt.abs(),
            spread: ((slope * deviation).powi(2), count.max(1.0)),
        }
    }

    /// How far the mean cost of this many calls may be from `each`.
    fn margin(&self, calls: f64) -> f64 {
        let (calls, (spread, count)) = (calls.max(1.0), self.spread);
        // About as Student's t grows with fewer answers.
        let t = Z / (1.0 - 1.7 / (self.answers - 1.0).max(2.0));
        let of_line = t * t * self.scatter * (self.leverage + 1.0 / calls);
        let of_choice = Z * Z * spread * (1.0 / calls - 1.0 / count).max(0.0);
        (of_line + of_choice + self.doubt * self.doubt).sqrt()
    }
}

#[cfg(test)]
mod tests {
    use rand::{RngExt, SeedableRng};
    use rand_chacha::ChaCha8Rng;

    use super::*;
    use crate::spending::Cost;

    /// One of 2,000 rows in ten is long, and each has tokens for a byte of its own.
    fn table(seed: u64) -> (Vec<Cost>, Lengths) {
        let mut rng = ChaCha8Rng::seed_from_u64(seed);
        let mut row = |i: u32| {
            let [kind, length, density, output] = rng.random::<u32>().to_le_bytes().map(u32::from);
            let length = if kind < 26 { 2000 + 16 * length } else { 40 + length / 2 + i % 2 };
            let input_tokens = 60 + length * (900 + density) / 4000;
            Cost { input_tokens, output_tokens: 5 + output % 4, nanos: None, length }
        };
        let rows: Vec<Cost> = (0..2000).map(&mut row).collect();
        let mean =
            |of: fn(f64) -> f64| rows.iter().map(|row| of(row.length.into())).sum::<f64>() / 2000.0;
        let (mean, square) = (mean(|x| x), mean(|x| x * x));
        (rows, Lengths::new(2000, mean, (square - mean * mean).sqrt()))
    }

    #[test]
    fn skewed_lengths_are_forecast_truly_and_narrowly() {
        let tables: Vec<_> = (0..200).map(table).collect();
        for (answers, calls) in [(3, 1997), (8, 1992), (64, 100), (64, 1000), (64, 1936)] {
            let (mut held, mut widest) = (0, 0.0_f64);
            for (rows, lengths) in &tables {
                let mut price = Price::default();
                rows[..answers].iter().for_each(|&cost| price.add(cost));
                let to_come = rows[answers..][..calls].iter();
                let truth: u32 = to_come.map(|row| row.input_tokens + row.output_tokens).sum();
                let range = price.forecast(Range::exactly(calls as f64), Some(*lengths), None);
                let (lower, upper) = (range.lower, range.upper.unwrap());
                held += usize::from((lower..=upper).contains(&truth.into()));
                widest = widest.max(upper / lower);
            }
            assert!(held >= 180, "{answers} answers, {calls} calls: {held} held");
            assert!(widest <= 1.5 || answers < 64 || calls < 1000, "{calls} calls: {widest}");
        }
    }
}
