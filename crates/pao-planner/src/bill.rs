//! The order of the calls, what they cost, and what is proven of that.

use pao_core::Counts;

use crate::{Function, Site};

/// The calls of a query, before or after they are made, with a claim about their price.
#[derive(Debug, Clone)]
pub struct Bill {
    pub(crate) stages: Vec<Stage>,
    pub(crate) proven_ratio: Option<f64>,
    pub(crate) doubt: Option<Doubt>,
}

/// One site of the order.
#[derive(Debug, Clone)]
pub struct Stage {
    pub(crate) site: Site,
    pub(crate) function: Function,
    pub(crate) arguments: Option<u64>,
    pub(crate) calls: u64,
    pub(crate) still_to_call: [f64; 3],
    pub(crate) selectivity: Counts,
}

/// Why a bill is not certified.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
#[non_exhaustive]
pub enum Doubt {
    /// More samples would cost too much beside the bill, or could not help.
    NotWorthIt,
    /// What the run will pay depends on where a search ends, or on a price that is not known.
    NeedsRun,
    /// There are too many sites to look at all their orders.
    ManySites,
    /// The engine has made calls that the planner could not weigh against the rest of the query.
    Disclaimed,
}

impl Bill {
    /// The sites, in the order in which they are asked.
    pub fn stages(&self) -> &[Stage] {
        &self.stages
    }

    /// With probability at least δ, the price of all calls, samples included, is at most this ×
    /// that of the best fixed order of the sites. `None` if nothing is proven. Before the run the
    /// claim is for a run in which no call fails.
    pub fn proven_ratio(&self) -> Option<f64> {
        self.proven_ratio
    }

    /// Whether [`Self::proven_ratio`] is at most α.
    pub fn certified(&self) -> bool {
        self.doubt.is_none()
    }

    /// Why it is not certified, if it is not.
    pub fn doubt(&self) -> Option<Doubt> {
        self.doubt
    }
}

impl Stage {
    /// The site.
    pub fn site(&self) -> Site {
        self.site
    }

    /// Its function.
    pub fn function(&self) -> Function {
        self.function
    }

    /// The distinct arguments that it could be asked about, if they were counted.
    pub fn arguments(&self) -> Option<u64> {
        self.arguments
    }

    /// The calls made for it so far, samples included.
    pub fn calls(&self) -> u64 {
        self.calls
    }

    /// About the fewest calls still to come in this order.
    pub fn lower(&self) -> f64 {
        self.still_to_call[0]
    }

    /// The likely number of calls still to come.
    pub fn estimate(&self) -> f64 {
        self.still_to_call[1]
    }

    /// The most calls still to come in this order, with probability at least δ.
    pub fn upper(&self) -> f64 {
        self.still_to_call[2]
    }

    /// A uniform sample of its arguments, and how many of them meet the condition that it is in.
    pub fn selectivity(&self) -> Counts {
        self.selectivity
    }
}
