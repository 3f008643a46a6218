//! What a run is asked to prove, how, and within which limits.

use crate::error::{Error, require};
use crate::{Alpha, Anytime, Delta, Paper};

/// The goal, method and limits of a run. Limits are never exceeded.
#[derive(Debug, Clone, PartialEq)]
pub struct Settings {
    pub(crate) alpha: Alpha,
    pub(crate) delta: Delta,
    pub(crate) method: Method,
    pub(crate) max_samples: u64,
    pub(crate) max_rounds: u64,
    pub(crate) max_optimizer_calls: u64,
    pub(crate) max_sampling_share: Option<f64>,
    pub(crate) cost_floor: Option<f64>,
}

/// How a run chooses samples and proves its plan.
#[derive(Debug, Clone, PartialEq)]
#[non_exhaustive]
pub enum Method {
    /// Intervals that hold whenever one stops, and the exact worst case over them. The default.
    Anytime(Anytime),
    /// Trummer and Koch's algorithm as published. Its confidence is nominal.
    Paper(Paper),
}

impl Method {
    /// `anytime` or `paper`.
    pub fn name(&self) -> &'static str {
        match self {
            Self::Anytime(_) => "anytime",
            Self::Paper(_) => "paper",
        }
    }
}

impl From<Anytime> for Method {
    fn from(options: Anytime) -> Self {
        Self::Anytime(options)
    }
}

impl From<Paper> for Method {
    fn from(options: Paper) -> Self {
        Self::Paper(options)
    }
}

impl Default for Settings {
    fn default() -> Self {
        Self::new(Alpha::default(), Delta::default())
    }
}

impl Settings {
    /// Asks for a cost within `alpha` × the optimum with probability at least `delta`.
    pub fn new(alpha: Alpha, delta: Delta) -> Self {
        Self {
            alpha,
            delta,
            method: Anytime::default().into(),
            max_samples: 1_000_000_000_000,
            max_rounds: 100_000,
            max_optimizer_calls: u64::MAX,
            max_sampling_share: None,
            cost_floor: None,
        }
    }

    /// Chooses the method.
    #[must_use]
    pub fn with_method(mut self, method: impl Into<Method>) -> Self {
        self.method = method.into();
        self
    }

    /// Limits the new samples, of all predicates together. The default is 10¹².
    #[must_use]
    pub fn with_max_samples(mut self, samples: u64) -> Self {
        self.max_samples = samples;
        self
    }

    /// Limits the batches of samples. The default is 100,000.
    #[must_use]
    pub fn with_max_rounds(mut self, rounds: u64) -> Self {
        self.max_rounds = rounds;
        self
    }

    /// Limits the selectivity vectors optimized. A plan takes at least one.
    #[must_use]
    pub fn with_max_optimizer_calls(mut self, calls: u64) -> Self {
        self.max_optimizer_calls = calls;
        self
    }

    /// Takes no sample that would bring the price of all samples above this share of the plan's
    /// cost, as estimated at that moment.
    #[must_use]
    pub fn with_max_sampling_share(mut self, share: f64) -> Self {
        self.max_sampling_share = Some(share);
        self
    }

    /// Stops once the plan costs at most `cost`, with confidence δ.
    #[must_use]
    pub fn with_cost_floor(mut self, cost: f64) -> Self {
        self.cost_floor = Some(cost);
        self
    }

    /// The factor asked for.
    pub fn alpha(&self) -> Alpha {
        self.alpha
    }

    /// The probability asked for.
    pub fn delta(&self) -> Delta {
        self.delta
    }

    /// The method chosen.
    pub fn method(&self) -> &Method {
        &self.method
    }

    /// The limit set by [`Self::with_max_samples`].
    pub fn max_samples(&self) -> u64 {
        self.max_samples
    }

    /// The limit set by [`Self::with_max_rounds`].
    pub fn max_rounds(&self) -> u64 {
        self.max_rounds
    }

    /// The share set by [`Self::with_max_sampling_share`].
    pub fn max_sampling_share(&self) -> Option<f64> {
        self.max_sampling_share
    }

    /// Checks what a [`Run`](crate::Run) will check: that every number is in its range.
    pub fn validate(&self) -> Result<(), Error> {
        let calls = self.max_optimizer_calls;
        require(calls >= 1, "the limit on optimizer calls", calls as f64, "at least 1")?;
        let optional =
            [("the sampling share", self.max_sampling_share), ("the cost floor", self.cost_floor)];
        for (name, value) in optional {
            if let Some(value) = value {
                require(value >= 0.0 && value.is_finite(), name, value, "finite and at least 0")?;
            }
        }
        match &self.method {
            Method::Anytime(options) => options.validate(),
            Method::Paper(options) => options.validate(),
        }
    }
}
