//! The calls that pao makes itself, and what is proven of their price.

use std::sync::Arc;

use pao_planner::Stage;

use crate::client::ClientFunction;

/// The calls of a query that runs by demand: those made, or for a plan, those to come.
#[derive(Debug, Clone)]
pub struct Calls {
    pub(crate) sites: Vec<CallSite>,
    pub(crate) proven_ratio: Option<f64>,
    pub(crate) doubt: Option<&'static str>,
}

/// A place in the query where a costly function is called.
#[derive(Debug, Clone)]
pub struct CallSite {
    pub(crate) label: String,
    pub(crate) stage: Option<Stage>,
    /// The rows past those of `stage`, to which a search may have to go on.
    pub(crate) unread: u64,
    pub(crate) price: Option<f64>,
    pub(crate) function: Option<Arc<dyn ClientFunction>>,
}

impl Calls {
    /// In the order in which they are asked.
    pub fn sites(&self) -> &[CallSite] {
        &self.sites
    }

    /// With probability at least δ, the price of all calls, samples included, is at most this ×
    /// that of the best fixed order. `None` if nothing is proven.
    pub fn proven_ratio(&self) -> Option<f64> {
        self.proven_ratio
    }

    /// Whether [`Self::proven_ratio`] is at most α.
    pub fn certified(&self) -> bool {
        self.doubt.is_none()
    }

    /// Why it is not certified, if it is not.
    pub fn doubt(&self) -> Option<&str> {
        self.doubt
    }
}

impl CallSite {
    /// The call as the query has it.
    pub fn label(&self) -> &str {
        &self.label
    }

    /// The price of one call in joined rows, once that is known.
    pub fn price(&self) -> Option<f64> {
        self.price
    }

    /// The distinct arguments that it could be asked about, if they were counted.
    pub fn arguments(&self) -> Option<u64> {
        self.stage.as_ref()?.arguments().filter(|_| self.unread == 0)
    }

    /// The calls made for it, samples included.
    pub fn calls(&self) -> u64 {
        self.stage.as_ref().map_or(0, Stage::calls)
    }

    /// The fewest, the likely and the most calls still to come, with probability at least δ.
    /// `None` if its rows depend on answers that only a run gets.
    pub fn expected(&self) -> Option<[f64; 3]> {
        let stage = self.stage.as_ref()?;
        Some([stage.lower(), stage.estimate(), stage.upper() + self.unread as f64])
    }

    /// Its function, if that is one of the client's.
    pub fn function(&self) -> Option<&Arc<dyn ClientFunction>> {
        self.function.as_ref()
    }
}
