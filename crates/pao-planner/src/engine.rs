//! What the planner asks of an engine.

use crate::{EngineError, Function, Site, Term};

/// Makes calls and evaluates expressions. It reads their arguments from the
/// [`Lineage`](crate::Lineage) that it built, and settles the terms there.
///
/// The planner never holds the lineage's lock while it waits for the engine. An error ends the run.
/// What went wrong for one term alone is [recorded](crate::Lineage::fail) in place of its value.
pub trait Engine: Send {
    /// The price of one call, in any one unit, once it is known. It must not change after that.
    fn price(&self, function: Function) -> Option<f64>;

    /// Whether the price comes from the first calls. Those are then made even if it is known
    /// already, so that a rerun with stored prices samples as the first run did.
    fn is_measured(&self, function: Function) -> bool {
        self.price(function).is_none()
    }

    /// How many answers of the function a forecast should have, to tell what else a call takes.
    fn pilot_calls(&self, function: Function) -> u64 {
        let _ = function;
        0
    }

    /// Makes these calls, which are distinct and open. After a failure it may leave the rest.
    fn call(
        &mut self,
        function: Function,
        calls: &[Term],
    ) -> impl Future<Output = Result<(), EngineError>> + Send;

    /// Settles these [computed terms](crate::Lineage::computed), whose inputs are known.
    fn compute(
        &mut self,
        operation: u32,
        terms: &[Term],
    ) -> impl Future<Output = Result<(), EngineError>> + Send;

    /// Settles each of these [nested calls](crate::Lineage::nested_call), whose inputs are known,
    /// with the call at this site that it stands for.
    fn bind(
        &mut self,
        site: Site,
        terms: &[Term],
    ) -> impl Future<Output = Result<(), EngineError>> + Send;
}
