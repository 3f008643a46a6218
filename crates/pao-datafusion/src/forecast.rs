//! The calls that executing a query would still make.

use std::sync::Arc;

use datafusion::common::ScalarValue;
use pao_planner::{Bill, Stage};

use crate::answers::{Answers, ArgumentBytes};
use crate::calls::Callee;
use crate::sync::lock;

/// The calls of one function with one set of constant arguments that a run would still make.
///
/// The interval holds with probability at least δ.
#[derive(Debug, Clone)]
pub struct Forecast {
    function: String,
    label: String,
    constants: Vec<Option<ScalarValue>>,
    price: Option<f64>,
    sampled: u64,
    lower: f64,
    estimate: Option<f64>,
    upper: Option<f64>,
    arguments: Option<ArgumentBytes>,
}

impl Forecast {
    /// The function's name.
    pub fn function(&self) -> &str {
        &self.function
    }

    /// The name with the constant arguments, as in `ai_filter('Is it sad?', …)`.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// For each argument, its value if it is constant.
    pub fn constants(&self) -> &[Option<ScalarValue>] {
        &self.constants
    }

    /// The price of a call in joined rows, if it was given or measured.
    pub fn price(&self) -> Option<f64> {
        self.price
    }

    /// The calls made so far. The numbers below take their answers to be known.
    pub fn sampled(&self) -> u64 {
        self.sampled
    }

    /// The fewest calls to expect.
    pub fn lower(&self) -> f64 {
        self.lower
    }

    /// The likely number of calls, if one can be told.
    pub fn estimate(&self) -> Option<f64> {
        self.estimate
    }

    /// The most calls to expect, if a bound is known.
    pub fn upper(&self) -> Option<f64> {
        self.upper
    }

    /// The lengths of all distinct arguments that the function could be asked about, if they are known.
    pub fn arguments(&self) -> Option<&ArgumentBytes> {
        self.arguments.as_ref()
    }

    /// `bill` is that of the first calls. If more follow, nothing is known of those.
    pub(crate) fn new(
        callee: &Arc<Callee>,
        answers: &Answers,
        bill: Option<&Bill>,
        is_all: bool,
    ) -> Self {
        let stages = bill.iter().flat_map(|bill| bill.stages());
        let stages: Vec<_> =
            stages.filter(|s| Arc::ptr_eq(&answers.called(s.function()).callee, callee)).collect();
        let sum = |part: fn(&Stage) -> f64| stages.iter().fold(0.0, |sum, stage| sum + part(stage));
        let lengths = stages.iter().map(|stage| *lock(&answers.called(stage.function()).lengths));
        Self {
            function: callee.udf.name().to_owned(),
            label: callee.label.clone(),
            constants: callee.constants.clone(),
            price: callee.settle_price(true),
            sampled: callee.calls(),
            lower: sum(Stage::lower).floor(),
            estimate: is_all.then(|| sum(Stage::estimate).round()),
            upper: is_all.then(|| sum(Stage::upper).ceil()),
            arguments: lengths
                .max_by_key(ArgumentBytes::count)
                .filter(|lengths| lengths.count() > 0),
        }
    }
}
