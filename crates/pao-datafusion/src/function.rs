//! What a user can say about a function.

use std::fmt::Debug;
use std::sync::Arc;
use std::time::Duration;

use datafusion::common::ScalarValue;
use datafusion::error::DataFusionError;

/// The time that one joined row is taken to cost. A call that takes 1 ms has the price 50,000.
pub const ROW_TIME: Duration = Duration::from_nanos(20);

/// The options of one function, for [`Planner::with_function`](crate::Planner::with_function).
#[derive(Debug, Clone, Default)]
pub struct Function {
    pub(crate) cost: Option<f64>,
    pub(crate) hooks: Option<Arc<dyn Hooks>>,
}

impl Function {
    /// A function whose price is measured.
    pub fn new() -> Self {
        Self::default()
    }

    /// Gives the price of one call, in joined rows. It wins over hooks and measurement.
    #[must_use]
    pub fn with_cost(mut self, cost: f64) -> Self {
        self.cost = Some(cost);
        self
    }

    /// Lets the function state its own price, and say which errors end a run.
    #[must_use]
    pub fn with_hooks(mut self, hooks: Arc<dyn Hooks>) -> Self {
        self.hooks = Some(hooks);
        self
    }
}

/// What a function knows better than the planner.
pub trait Hooks: Debug + Send + Sync {
    /// The price of one call, in joined rows. `constants` has an entry for each argument, which
    /// holds its value where the query has a literal.
    ///
    /// This is asked before any call, with no `measured` price. After `None` it is asked once
    /// more, when a few calls have been timed. Equal prices, data and seeds give equal samples and
    /// plans, so a function that stores its answer makes a rerun choose as the first run did.
    /// A price that is negative or not finite counts as `None`.
    fn price(&self, constants: &[Option<ScalarValue>], measured: Option<f64>) -> Option<f64> {
        let _ = constants;
        measured
    }

    /// The mean time of a call so far by the function's own clock, or zero before any. A sync
    /// function with hooks can be found cheap, and so be called on every row, only if it has one.
    fn own_time(&self) -> Option<Duration> {
        None
    }

    /// Whether a NULL in any argument that is not constant gives NULL, so that no call is needed.
    fn is_strict(&self) -> bool {
        false
    }

    /// Whether this error of the function ends the run at once, with no new calls. Any other error
    /// is traced to its rows by calling again on parts of the batch, and fails the query only if
    /// the result needs one of them.
    fn is_fatal(&self, error: &DataFusionError) -> bool {
        let _ = error;
        false
    }

    /// How many answers a forecast should have, as for the tokens that a call takes. It makes only
    /// calls that the run needs too, and no more than a quarter of them.
    fn pilot_calls(&self) -> u64 {
        0
    }
}
