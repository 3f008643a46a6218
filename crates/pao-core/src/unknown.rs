//! Predicates of unknown selectivity, and the samples taken of them.

use crate::error::require_length;
use crate::{Error, Selectivities};

/// The most unknown predicates in one run.
pub const MAX_UNKNOWNS: usize = 64;

/// The largest population, and the most samples of one predicate. Counts up to this are exact as
/// floating-point numbers.
pub const MAX_COUNT: u64 = 1_000_000_000_000_000;

/// A predicate whose selectivity can only be sampled.
#[derive(Debug, Clone, PartialEq)]
pub struct Unknown {
    name: String,
    sample_cost: f64,
    population: Option<u64>,
    observed: Counts,
}

impl Unknown {
    /// A predicate whose samples are independent draws that cost 1 each.
    pub fn new(name: impl Into<String>) -> Self {
        Self { name: name.into(), sample_cost: 1.0, population: None, observed: Counts::default() }
    }

    /// Sets the price of one sample, in the unit of the optimizer's costs.
    #[must_use]
    pub fn with_sample_cost(mut self, cost: f64) -> Self {
        self.sample_cost = cost;
        self
    }

    /// Declares that samples are drawn without replacement from this many items.
    #[must_use]
    pub fn with_population(mut self, items: u64) -> Self {
        self.population = Some(items);
        self
    }

    /// Starts from earlier samples. The guarantee needs all of them: discard none.
    #[must_use]
    pub fn with_observed(mut self, counts: Counts) -> Self {
        self.observed = counts;
        self
    }

    /// The name that errors use.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The price of one sample.
    pub fn sample_cost(&self) -> f64 {
        self.sample_cost
    }

    /// The number of items sampled without replacement, if any.
    pub fn population(&self) -> Option<u64> {
        self.population
    }

    /// The samples taken before the run.
    pub fn observed(&self) -> Counts {
        self.observed
    }

    /// Checks what a [`Run`](crate::Run) will check: that the numbers can all be true.
    pub fn validate(&self) -> Result<(), Error> {
        if !(self.sample_cost >= 0.0 && self.sample_cost.is_finite()) {
            let cost = self.sample_cost;
            return Err(self.error(format!("sample_cost must be 0 or more, not {cost}")));
        }
        if let Some(items) = self.population.filter(|&items| items > MAX_COUNT) {
            return Err(self.error(format!("population {items} is past the limit of {MAX_COUNT}")));
        }
        self.check(self.observed)
    }

    pub(crate) fn check(&self, Counts { samples, matches }: Counts) -> Result<(), Error> {
        let problem = match self.population {
            _ if matches > samples => format!("{matches} matches are more than {samples} samples"),
            Some(items) if samples > items => {
                format!("{samples} samples are more than the population of {items}")
            }
            _ if samples > MAX_COUNT => {
                format!("{samples} samples are past the limit of {MAX_COUNT}")
            }
            _ => return Ok(()),
        };
        Err(self.error(problem))
    }

    fn error(&self, problem: String) -> Error {
        Error::Unknown { name: self.name.clone(), problem }
    }

    /// How many more samples can be drawn.
    pub(crate) fn room(&self, counts: Counts) -> u64 {
        self.population.unwrap_or(MAX_COUNT) - counts.samples
    }

    /// Whether a whole population has been drawn, so that the estimate is the truth.
    pub(crate) fn is_exhausted(&self, counts: Counts) -> bool {
        self.population == Some(counts.samples)
    }
}

/// How many samples were taken, and how many of them matched.
#[derive(Debug, Clone, Copy, Default, PartialEq, Eq)]
pub struct Counts {
    pub(crate) samples: u64,
    pub(crate) matches: u64,
}

impl Counts {
    /// `matches` out of `samples`.
    pub fn new(samples: u64, matches: u64) -> Self {
        Self { samples, matches }
    }

    /// The samples taken.
    pub fn samples(self) -> u64 {
        self.samples
    }

    /// The samples that matched.
    pub fn matches(self) -> u64 {
        self.matches
    }

    /// The share that matched, or 0.5 without samples.
    pub fn estimate(self) -> f64 {
        if self.samples == 0 { 0.5 } else { self.matches as f64 / self.samples as f64 }
    }
}

/// New samples wanted of one predicate.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub struct Request {
    unknown: usize,
    samples: u64,
    taken: Counts,
}

impl Request {
    /// Asks for `samples` more of predicate number `unknown`, after those `taken`.
    pub fn new(unknown: usize, samples: u64, taken: Counts) -> Self {
        Self { unknown, samples, taken }
    }

    /// The predicate's position in the list of unknowns.
    pub fn unknown(&self) -> usize {
        self.unknown
    }

    /// How many new samples to take.
    pub fn samples(&self) -> u64 {
        self.samples
    }

    /// The earlier samples, observed ones included. Of a population, never draw those again.
    pub fn taken(&self) -> Counts {
        self.taken
    }
}

/// The unknown predicates together with all samples so far.
#[derive(Debug, Clone)]
pub(crate) struct Evidence {
    pub(crate) unknowns: Vec<Unknown>,
    pub(crate) counts: Vec<Counts>,
}

impl Evidence {
    pub(crate) fn new(unknowns: Vec<Unknown>) -> Result<Self, Error> {
        let counts: Vec<Counts> = unknowns.iter().map(Unknown::observed).collect();
        Self::with_counts(unknowns, counts)
    }

    pub(crate) fn with_counts(unknowns: Vec<Unknown>, counts: Vec<Counts>) -> Result<Self, Error> {
        if unknowns.len() > MAX_UNKNOWNS {
            return Err(Error::TooManyUnknowns(unknowns.len()));
        }
        require_length("counts", unknowns.len(), counts.len())?;
        for (unknown, &counts) in unknowns.iter().zip(&counts) {
            unknown.validate()?;
            unknown.check(counts)?;
        }
        Ok(Self { unknowns, counts })
    }

    pub(crate) fn len(&self) -> usize {
        self.counts.len()
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (&Unknown, Counts)> {
        self.unknowns.iter().zip(self.counts.iter().copied())
    }

    pub(crate) fn means(&self) -> Selectivities {
        Selectivities::from_fn(self.len(), |i, _| self.counts[i].estimate())
    }

    /// The price of all samples, observed ones included.
    pub(crate) fn cost(&self) -> f64 {
        self.iter().fold(0.0, |sum, (unknown, c)| sum + unknown.sample_cost * c.samples as f64)
    }

    /// Turns one count for each predicate into requests, dropping what cannot be drawn.
    pub(crate) fn requests(&self, wanted: &[u64]) -> Vec<Request> {
        (self.iter().zip(wanted).enumerate())
            .map(|(i, ((unknown, taken), &n))| Request::new(i, n.min(unknown.room(taken)), taken))
            .filter(|request| request.samples > 0)
            .collect()
    }
}
