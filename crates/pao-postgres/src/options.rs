//! What the user has chosen.

use std::panic::AssertUnwindSafe;
use std::sync::Arc;
use std::time::Duration;

use pao_core::Settings;
use pao_cost::Model;

use crate::client::ClientFunctions;

#[derive(Debug, Clone)]
pub(crate) struct Options {
    pub(crate) settings: Settings,
    pub(crate) seed: u64,
    pub(crate) cost_model: Model,
    pub(crate) timeout: Duration,
    pub(crate) functions: Vec<(String, Function)>,
    /// The values of `$1`, `$2` and so on.
    pub(crate) parameters: Vec<Option<String>>,
    /// Wrapped, so that a planner stays unwind safe: it keeps no state of theirs.
    pub(crate) client: Option<Arc<AssertUnwindSafe<Arc<dyn ClientFunctions>>>>,
}

/// What the user knows of a function.
#[derive(Debug, Clone, Default, PartialEq)]
pub struct Function {
    pub(crate) cost: Option<f64>,
}

impl Function {
    /// A function that is priced by its `COST`.
    pub fn new() -> Self {
        Self::default()
    }

    /// Sets the price of one call, in joined rows. At 0 the function is not opaque: like an
    /// operator, it is never sampled and may be called on any row.
    #[must_use]
    pub fn with_cost(mut self, cost: f64) -> Self {
        self.cost = Some(cost);
        self
    }
}
