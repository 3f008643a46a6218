//! What `run` would spend: the planner's forecast of calls, in tokens and money too.

use std::fmt;
use std::ops::Add;

use anyhow::Result;
use pao_functions::{Function, Lengths, Range};
use serde::Serialize;

use super::registry::Functions;
use super::server::Bound;
use super::udf::Callee;
use pao_report::numbers::{amount, at_least, at_most, counted};
use pao_report::printable;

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

struct Shown(Range);

impl Forecast {
    pub(crate) fn new(
        functions: &Functions,
        planned: &[pao_datafusion::Forecast],
    ) -> Result<Option<Self>> {
        let lines = planned.iter().map(|planned| Line::new(functions, planned));
        Self::of(lines)
    }

    /// The same for the functions of the client in a query on a server.
    pub(crate) fn on_server(
        functions: &Functions,
        calls: &pao_postgres::Calls,
    ) -> Result<Option<Self>> {
        let line = |site: &pao_postgres::CallSite| {
            let bound = Bound::of(&**site.function()?)?;
            let [lower, estimate, upper] =
                site.expected().map_or([Some(0.0), None, None], |all| all.map(Some));
            let calls = Range::new(lower.unwrap_or(0.0), estimate, upper);
            let is_model = matches!(bound.callee, Callee::Model(..));
            Some(Line::of(
                functions,
                site.label(),
                bound.function.clone(),
                is_model,
                calls,
                site.calls(),
                None,
            ))
        };
        Self::of(calls.sites().iter().filter_map(line))
    }

    fn of(lines: impl Iterator<Item = Result<Line>>) -> Result<Option<Self>> {
        let lines: Vec<Line> = lines.collect::<Result<_>>()?;
        let total = lines.iter().map(|line| line.spend).reduce(Spend::add);
        Ok(total.map(|total| Self { total, functions: lines }))
    }
}

impl Line {
    fn new(functions: &Functions, planned: &pao_datafusion::Forecast) -> Result<Self> {
        let callee = functions.callees().find(|callee| callee.name() == planned.function());
        let is_model = matches!(callee, Some(Callee::Model(..)));
        let function = callee.and_then(|callee| callee.function(planned.constants()));
        let calls = Range::new(planned.lower(), planned.estimate(), planned.upper());
        let lengths = planned.arguments().map(|a| Lengths::new(a.count(), a.mean(), a.deviation()));
        Self::of(functions, planned.label(), function, is_model, calls, planned.sampled(), lengths)
    }

    fn of(
        functions: &Functions,
        label: &str,
        function: Option<Function>,
        is_model: bool,
        mut calls: Range,
        sampled: u64,
        lengths: Option<Lengths>,
    ) -> Result<Self> {
        let price = function.as_ref().map(Function::price).unwrap_or_default();
        let stored = function.as_ref().map_or(Ok(0), Function::stored_answers)?;
        let other_stored_answers = stored.saturating_sub(price.answers());

        calls.lower = (calls.lower - other_stored_answers as f64).max(0.0);
        // Samples that were not stored are taken again.
        if !function.as_ref().is_some_and(Function::is_stored) {
            calls = calls + Range::exactly(sampled as f64);
        }
        let prices = function.as_ref().and_then(Function::token_prices);
        let spend = Spend {
            calls: calls.whole(),
            tokens: is_model.then(|| price.forecast(calls, lengths, None).whole()),
            money: match prices {
                Some(_) => Some(price.forecast(calls, lengths, prices)),
                // Beside models that have prices, this one makes the total unknown.
                None => (is_model && functions.has_prices).then(|| Range::new(0.0, None, None)),
            },
        };
        Ok(Self { function: label.to_owned(), spend, other_stored_answers })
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
        write!(f, "calls {}", Shown(self.calls))?;
        for (name, range) in [("tokens", self.tokens), ("cost", self.money)] {
            if let Some(range) = range {
                write!(f, ", {name} {}", Shown(range))?;
            }
        }
        Ok(())
    }
}

impl fmt::Display for Shown {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Range { lower, estimate, upper, .. } = self.0;
        let interval = match upper {
            Some(upper) if upper == lower => return f.write_str(&amount(upper)),
            Some(upper) => format!("{} to {}", at_least(lower), at_most(upper)),
            None if lower > 0.0 => format!("{} or more", at_least(lower)),
            None => "no known bound".into(),
        };
        match estimate {
            Some(estimate) => write!(f, "~{} ({interval})", amount(estimate)),
            None => write!(f, "unknown ({interval})"),
        }
    }
}
