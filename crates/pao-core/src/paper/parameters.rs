//! The settings of the paper's method.

use crate::error::{Error, require};

/// The parameters of the paper's method.
///
/// Its confidence is nominal: Hoeffding's inequality is for a fixed number of samples, and the
/// loop stops when the samples look good.
#[derive(Debug, Clone, PartialEq)]
pub struct Paper {
    pub(super) cube_search: CubeSearch,
    pub(super) sampling: Sampling,
    pub(super) initialization: Initialization,
    pub(super) cube_budget: u64,
    pub(super) batch: u64,
}

/// How the near-optimality cube is grown.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum CubeSearch {
    /// Algorithm 3: steps chosen by the slope of the cost.
    Slope,
    /// Algorithm 2: each step moves the bounds by this ratio, ε.
    FixedRatio(f64),
}

/// How many samples a round takes.
#[derive(Debug, Clone, Copy, PartialEq)]
#[non_exhaustive]
pub enum Sampling {
    /// One batch of each predicate.
    Uniform,
    /// One batch of each predicate first, then this factor, ρ, times the samples so far.
    Exponential(f64),
    /// What each predicate still needs for the current cube, up to this many batches.
    Adaptive(u64),
}

/// The samples taken before the first plan.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Initialization {
    /// This many of each predicate.
    Fixed(u64),
    /// In doubling batches until each predicate has matched once, but at most this many: at
    /// selectivity 0 no match ever comes.
    FirstMatch(u64),
}

impl Default for Paper {
    /// Slope search with 10 calls, exponential sampling with ρ = 1 from batches of 1,000, and
    /// initial samples until the first match or a million.
    fn default() -> Self {
        Self {
            cube_search: CubeSearch::Slope,
            sampling: Sampling::Exponential(1.0),
            initialization: Initialization::FirstMatch(1_000_000),
            cube_budget: 10,
            batch: 1000,
        }
    }
}

impl Paper {
    /// Chooses the cube search.
    #[must_use]
    pub fn with_cube_search(mut self, search: CubeSearch) -> Self {
        self.cube_search = search;
        self
    }

    /// Chooses the sampling scheme.
    #[must_use]
    pub fn with_sampling(mut self, sampling: Sampling) -> Self {
        self.sampling = sampling;
        self
    }

    /// Chooses the initial samples.
    #[must_use]
    pub fn with_initialization(mut self, initialization: Initialization) -> Self {
        self.initialization = initialization;
        self
    }

    /// Sets b, the optimizer calls of one cube search.
    #[must_use]
    pub fn with_cube_budget(mut self, calls: u64) -> Self {
        self.cube_budget = calls;
        self
    }

    /// Sets the samples of one predicate in one uniform round.
    #[must_use]
    pub fn with_batch(mut self, samples: u64) -> Self {
        self.batch = samples;
        self
    }

    pub(crate) fn validate(&self) -> Result<(), Error> {
        let positive = |name, count: u64| require(count >= 1, name, count as f64, "at least 1");
        positive("the batch size", self.batch)?;
        let budget = self.cube_budget;
        require((2..=100_000).contains(&budget), "the cube budget", budget as f64, "2 to 100000")?;
        if let CubeSearch::FixedRatio(epsilon) = self.cube_search {
            require(epsilon > 0.0 && epsilon < 1.0, "epsilon", epsilon, "above 0 and below 1")?;
        }
        match self.sampling {
            Sampling::Uniform => Ok(()),
            Sampling::Exponential(rho) => {
                require(rho > 0.0 && rho.is_finite(), "rho", rho, "finite and above 0").map(drop)
            }
            Sampling::Adaptive(cap) => positive("the cap on adaptive batches", cap).map(drop),
        }
    }
}
