//! What `run` would spend: the planner's forecast of calls, in tokens and money too.

use std::fmt;
use std::ops::Add;

use anyhow::Result;
use pao_functions::{Function, Price};
use serde::Serialize;

use super::{AI_FILTER, Functions};
use crate::render::numbers::{amount, at_least, at_most, counted};
use crate::render::printable;

#[derive(Debug, Serialize)]
pub(crate) struct Forecast {
    #[serde(flatten)]
    total: Spend,
    functions: Vec<Line>,
}

#[derive(Debug, Serialize)]
struct Line {
    function: String,
    #[serde(flatten)]
    spend: Spend,
    /// Stored answers that were not sampled now. Each may save a call, if it is for these rows.
    other_stored_answers: u64,
}

/// A program has no tokens, and without prices there is no money.
#[derive(Debug, Clone, Copy, Serialize)]
struct Spend {
    calls: Range,
    tokens: Option<Range>,
    money: Option<Range>,
}

/// `None` is what cannot be told before the query runs.
#[derive(Debug, Clone, Copy, Serialize)]
struct Range {
    lower: f64,
    estimate: Option<f64>,
    upper: Option<f64>,
}

impl Forecast {
    pub(super) fn new(
        functions: &Functions,
        planned: &[pao_datafusion::Forecast],
    ) -> Result<Option<Self>> {
        let lines = planned.iter().map(|planned| Line::new(functions, planned));
        let lines: Vec<Line> = lines.collect::<Result<_>>()?;
        let total = lines.iter().map(|line| line.spend).reduce(Spend::add);
        Ok(total.map(|total| Self { total, functions: lines }))
    }
}

impl Line {
    fn new(functions: &Functions, planned: &pao_datafusion::Forecast) -> Result<Self> {
        let callee = functions.callees().find(|callee| callee.name() == planned.function());
        let function = callee.and_then(|callee| callee.function(planned.constants()));
        let price = function.as_ref().map(Function::price).unwrap_or_default();
        let stored = function.as_ref().map_or(Ok(0), Function::stored_answers)?;
        let other_stored_answers = stored.saturating_sub(price.answers());

        let mut calls =
            Range { lower: planned.lower(), estimate: planned.estimate(), upper: planned.upper() };
        calls.lower = (calls.lower - other_stored_answers as f64).max(0.0);
        // Samples that were not stored are taken again.
        if !function.is_some_and(|function| function.is_stored()) {
            calls = calls + Range::exactly(planned.sampled() as f64);
        }
        let is_model = planned.function() == AI_FILTER;
        let (input, output) = (price.input_tokens(), price.output_tokens());
        let spend = Spend {
            calls: calls.whole(),
            tokens: is_model.then(|| calls.times(input + output, &price).whole()),
            money: (functions.prices.filter(|_| is_model))
                .map(|prices| calls.times(prices.of(input, output), &price)),
        };
        Ok(Self { function: planned.label().to_owned(), spend, other_stored_answers })
    }
}

impl Range {
    fn exactly(value: f64) -> Self {
        Self { lower: value, estimate: Some(value), upper: Some(value) }
    }

    fn whole(self) -> Self {
        let Self { lower, estimate, upper } = self;
        Self {
            lower: lower.floor(),
            estimate: estimate.map(f64::round),
            upper: upper.map(f64::ceil),
        }
    }

    /// These calls at `each` a call, which is a mean over the answers behind `price`.
    fn times(self, each: f64, price: &Price) -> Self {
        if self.upper == Some(0.0) {
            return self;
        }
        let answers = price.answers() as f64;
        // Three standard errors, and more after few answers, about as Student's t at 99% grows.
        let standard_errors = 3.0 / (1.0 - 1.4 / (answers - 1.0));
        // Both the calls seen and the calls to come are samples of all rows.
        let margin = |calls: f64| {
            let error = price.token_deviation() * (1.0 / answers + 1.0 / calls.max(1.0)).sqrt();
            let tokens = price.input_tokens() + price.output_tokens();
            // A few answers may be equally long by chance.
            (answers >= 3.0).then(|| (standard_errors * error / tokens).max(0.5 / answers))
        };
        Self {
            lower: margin(self.lower).map_or(0.0, |m| self.lower * each * (1.0 - m).max(0.0)),
            estimate: self.estimate.filter(|_| answers >= 1.0).map(|calls| calls * each),
            upper: self.upper.and_then(|calls| Some(calls * each * (1.0 + margin(calls)?))),
        }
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

impl Add for Spend {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        let either = |a: Option<Range>, b| a.into_iter().chain(b).reduce(Range::add);
        Self {
            calls: self.calls + other.calls,
            tokens: either(self.tokens, other.tokens),
            money: either(self.money, other.money),
        }
    }
}

impl fmt::Display for Forecast {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        writeln!(f, "Forecast for run: {}.", self.total)?;
        if self.functions.len() > 1 {
            for line in &self.functions {
                writeln!(f, "  {}: {}", printable(&line.function), line.spend)?;
            }
        }
        match self.functions.iter().map(|line| line.other_stored_answers).sum() {
            0 => Ok(()),
            stored => {
                let answers = counted(stored, "more answer");
                writeln!(
                    f,
                    "The store holds {answers}, and each that is for these rows saves a call."
                )
            }
        }
    }
}

impl fmt::Display for Spend {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "calls {}", self.calls)?;
        for (name, range) in [("tokens", self.tokens), ("cost", self.money)] {
            if let Some(range) = range {
                write!(f, ", {name} {range}")?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Range {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let interval = match self.upper {
            Some(upper) if upper == self.lower => return f.write_str(&amount(upper)),
            Some(upper) => format!("{} to {}", at_least(self.lower), at_most(upper)),
            None if self.lower > 0.0 => format!("{} or more", at_least(self.lower)),
            None => "no known bound".into(),
        };
        match self.estimate {
            Some(estimate) => write!(f, "~{} ({interval})", amount(estimate)),
            None => write!(f, "unknown ({interval})"),
        }
    }
}
