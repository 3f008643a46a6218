//! The price of one join.

/// Prices a join, in units of one joined row.
///
/// The price must be finite for finite rows, never negative, and must never fall when one of the
/// row counts rises. Certificates rest on that.
pub trait CostModel: std::fmt::Debug + Send + Sync {
    /// What this join adds to the cost of its inputs.
    fn join_cost(&self, join: Join) -> f64;

    /// Promises that [`join_cost`](Self::join_cost) is this weighted sum of the row counts.
    ///
    /// Optimizers then use the weights in its place, which is faster, and may take the worst case
    /// of a plan from the corners of a box, which saves most of the samples.
    fn weights(&self) -> Option<Weights> {
        None
    }
}

/// The row counts of one join.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Join {
    build: f64,
    probe: f64,
    output: f64,
    last: bool,
}

impl Join {
    /// A join that is not the last of its plan.
    pub fn new(build: f64, probe: f64, output: f64) -> Self {
        Self { build, probe, output, last: false }
    }

    /// Says whether this join is the one that holds all tables.
    #[must_use]
    pub fn with_last(mut self, last: bool) -> Self {
        self.last = last;
        self
    }

    /// The rows of the build side.
    pub fn build(self) -> f64 {
        self.build
    }

    /// The rows of the probe side.
    pub fn probe(self) -> f64 {
        self.probe
    }

    /// The rows that come out, after the free predicates applied at this join.
    pub fn output(self) -> f64 {
        self.output
    }

    /// Whether this join holds all tables.
    pub fn is_last(self) -> bool {
        self.last
    }
}

/// The built-in models.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Model {
    /// C_out: a join costs its output rows.
    Cout,
    /// The same, but the last join is free. Every plan shares that result, and a large one hides
    /// the differences between them.
    CoutIntermediate,
    /// A hash join: 2 × build rows + probe rows + output rows.
    Hash,
}

impl Model {
    /// Every built-in model.
    pub const ALL: &[Self] = &[Self::Cout, Self::CoutIntermediate, Self::Hash];

    /// `cout`, `cout-intermediate` or `hash`.
    pub fn name(self) -> &'static str {
        match self {
            Self::Cout => "cout",
            Self::CoutIntermediate => "cout-intermediate",
            Self::Hash => "hash",
        }
    }

    /// The model with this [name](Self::name).
    pub fn from_name(name: &str) -> Option<Self> {
        Self::ALL.iter().copied().find(|model| model.name() == name)
    }

    fn linear(self) -> Weights {
        let (build, probe, last_output) = match self {
            Self::Cout => (0.0, 0.0, 1.0),
            Self::CoutIntermediate => (0.0, 0.0, 0.0),
            Self::Hash => (2.0, 1.0, 1.0),
        };
        Weights { build, probe, output: 1.0, last_output }
    }
}

impl CostModel for Model {
    fn join_cost(&self, join: Join) -> f64 {
        self.linear().join_cost(join)
    }

    fn weights(&self) -> Option<Weights> {
        Some(self.linear())
    }
}

/// A cost model that is a weighted sum of a join's row counts.
#[derive(Debug, Clone, Copy, PartialEq)]
pub struct Weights {
    build: f64,
    probe: f64,
    output: f64,
    last_output: f64,
}

impl Weights {
    /// The prices of a build row, a probe row, an output row, and an output row of the last join.
    /// `None` unless all are finite and at least 0.
    pub fn new(build: f64, probe: f64, output: f64, last_output: f64) -> Option<Self> {
        let valid = [build, probe, output, last_output].iter().all(|w| w.is_finite() && *w >= 0.0);
        valid.then_some(Self { build, probe, output, last_output })
    }

    /// The price of a build row.
    pub fn build(self) -> f64 {
        self.build
    }

    /// The price of a probe row.
    pub fn probe(self) -> f64 {
        self.probe
    }

    /// The price of an output row, of the `last` join or an earlier one.
    pub fn output(self, last: bool) -> f64 {
        if last { self.last_output } else { self.output }
    }
}

impl CostModel for Weights {
    fn join_cost(&self, join: Join) -> f64 {
        // Rows that are free stay free when their number overflows.
        let term = |weight: f64, rows: f64| if weight == 0.0 { 0.0 } else { weight * rows };
        term(self.build, join.build)
            + term(self.probe, join.probe)
            + term(self.output(join.last), join.output)
    }

    fn weights(&self) -> Option<Weights> {
        Some(*self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_built_in_formulas() {
        let join = Join::new(3.0, 50.0, 700.0);
        let costs = |join| Model::ALL.iter().map(|m| m.join_cost(join)).collect::<Vec<_>>();
        assert_eq!(costs(join), [700.0, 700.0, 756.0]);
        assert_eq!(costs(join.with_last(true)), [700.0, 0.0, 756.0]);
    }

    #[test]
    fn weights_that_would_break_monotony_are_refused() {
        assert_eq!(Weights::new(1.0, -1.0, 1.0, 1.0), None);
        assert_eq!(Weights::new(f64::NAN, 1.0, 1.0, 1.0), None);
    }
}
