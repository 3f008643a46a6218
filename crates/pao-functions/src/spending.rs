//! What calls have cost: totals for this run, and the mean price of an answer.

use std::time::Duration;

use crate::error::Error;

/// What a model's tokens cost, in any one currency.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct TokenPrices {
    pub(crate) input: f64,
    pub(crate) output: f64,
}

impl TokenPrices {
    /// The prices of a million input tokens and of a million output tokens.
    pub fn per_million(input: f64, output: f64) -> Result<Self, Error> {
        match [input, output].into_iter().find(|price| !(*price >= 0.0 && price.is_finite())) {
            Some(bad) => Err(Error::Invalid(format!("a price must be 0 or more, not {bad}"))),
            None => Ok(Self { input, output }),
        }
    }

    /// The money that these tokens cost.
    pub fn of(&self, input_tokens: f64, output_tokens: f64) -> f64 {
        (input_tokens * self.input + output_tokens * self.output) / 1e6
    }
}

/// What a function or a whole session has spent in this run.
#[derive(Debug, Clone, Copy, Default, PartialEq)]
pub struct Spending {
    pub(crate) calls: u64,
    pub(crate) retries: u64,
    pub(crate) answers: u64,
    pub(crate) failures: u64,
    pub(crate) from_store: u64,
    pub(crate) input_tokens: u64,
    pub(crate) output_tokens: u64,
    pub(crate) money: f64,
    pub(crate) estimated: bool,
}

impl Spending {
    /// The calls started, retries included.
    pub fn calls(&self) -> u64 {
        self.calls
    }

    /// The calls that repeated a failed request.
    pub fn retries(&self) -> u64 {
        self.retries
    }

    /// The calls that were answered.
    pub fn answers(&self) -> u64 {
        self.answers
    }

    /// The argument lists whose call failed for good.
    pub fn failures(&self) -> u64 {
        self.failures
    }

    /// The answers taken from the store, each in place of a call.
    pub fn from_store(&self) -> u64 {
        self.from_store
    }

    /// The tokens sent to a model.
    pub fn input_tokens(&self) -> u64 {
        self.input_tokens
    }

    /// The tokens that a model wrote, its reasoning included.
    pub fn output_tokens(&self) -> u64 {
        self.output_tokens
    }

    /// What the tokens cost, or 0 without prices.
    pub fn money(&self) -> f64 {
        self.money
    }

    /// Whether some tokens were estimated from the length of the text, since the service did not
    /// count them.
    pub fn is_estimated(&self) -> bool {
        self.estimated
    }
}

/// The mean cost of the distinct answers that a function has given, stored ones at what they once
/// cost. It is made of sums of whole numbers, so the same answers give the same price to the last
/// bit, in whatever order and in whichever run they arrived.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Price {
    answers: u64,
    /// The sums of the arguments' bytes, the input tokens and the output tokens.
    pub(crate) sums: [u128; 3],
    /// The sums of their products, each with each.
    pub(crate) products: [[u128; 3]; 3],
    /// The most bytes of one call's arguments.
    pub(crate) longest: u32,
    timed: u64,
    nanos: u128,
}

impl Price {
    /// How many answers the means rest on. With none, they are 0.
    pub fn answers(&self) -> u64 {
        self.answers
    }

    /// The mean input tokens of a call.
    pub fn input_tokens(&self) -> f64 {
        self.mean(self.sums[1])
    }

    /// The mean output tokens of a call.
    pub fn output_tokens(&self) -> f64 {
        self.mean(self.sums[2])
    }

    /// The sample standard deviation of a call's tokens, input and output together.
    pub fn token_deviation(&self) -> f64 {
        let (n, mean) = (self.answers as f64, self.input_tokens() + self.output_tokens());
        let squares = self.products[1][1] + 2 * self.products[1][2] + self.products[2][2];
        ((self.mean(squares) - mean * mean).max(0.0) * n / (n - 1.0).max(1.0)).sqrt()
    }

    /// The mean time of a call. The first call of each process is left out, as it includes the
    /// program's start.
    pub fn time(&self) -> Option<Duration> {
        let nanos = self.nanos.checked_div(self.timed.into())?;
        Some(Duration::from_nanos(nanos as u64))
    }

    pub(crate) fn add(&mut self, cost: Cost) {
        let terms = [cost.length, cost.input_tokens, cost.output_tokens].map(u128::from);
        self.answers += 1;
        self.longest = self.longest.max(cost.length);
        for ((sum, products), term) in self.sums.iter_mut().zip(&mut self.products).zip(terms) {
            *sum += term;
            products.iter_mut().zip(terms).for_each(|(product, other)| *product += term * other);
        }
        if let Some(nanos) = cost.nanos {
            self.timed += 1;
            self.nanos += u128::from(nanos.unsigned_abs());
        }
    }

    /// Adds answers whose arguments were not measured, each of which took `time`.
    pub(crate) fn add_unmeasured(&mut self, answers: u64, time: Option<Duration>) {
        self.answers += answers;
        if let Some(time) = time {
            self.timed += answers;
            self.nanos += u128::from(answers) * time.as_nanos();
        }
    }

    fn mean(&self, sum: u128) -> f64 {
        sum as f64 / self.answers.max(1) as f64
    }
}

/// What one answer cost.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub(crate) struct Cost {
    pub(crate) input_tokens: u32,
    pub(crate) output_tokens: u32,
    pub(crate) nanos: Option<i64>,
    /// The bytes of its arguments, which the store does not keep.
    pub(crate) length: u32,
}

impl Cost {
    pub(crate) fn taking(self, time: Duration) -> Self {
        Self { nanos: time.as_nanos().try_into().ok(), ..self }
    }
}
