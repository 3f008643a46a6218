//! Programs, closures and language models as SQL functions, from their definitions to what they spent.

mod advice;
mod arrays;
mod builtin;
mod closure;
mod definition;
mod ending;
mod forecast;
mod memo;
mod registry;
mod server;
mod syntax;
mod udf;

use std::sync::Arc;

use datafusion::prelude::SessionContext;
use pao_datafusion::Planner;
use pao_postgres::ClientFunctions;

pub use self::definition::{CallError, Callable, Calls, Function};
pub(crate) use self::forecast::Forecast;
#[cfg(feature = "cluster")]
pub(crate) use self::registry::offer;
pub(crate) use self::registry::{Functions, SharedStore};
use self::syntax::Visible;
pub(crate) use self::syntax::rewrite;
pub(crate) use self::udf::own_error;
use super::options::set;

impl Functions {
    /// Adds the functions to a session, and tells the planner their prices and which of their errors
    /// end the run.
    pub(crate) fn register(&self, context: &SessionContext, planner: Planner) -> Planner {
        let visible = Arc::new(Visible(self.builtins().collect()));
        context.state_ref().write().config_mut().set_extension(visible);
        self.callees().fold(planner.with_jobs(self.jobs), |planner, callee| {
            context.register_udf(callee.udf());
            let name = callee.name().to_owned();
            let function = pao_datafusion::Function::new().with_hooks(Arc::new(callee));
            let cost = self.costs.get(&name).copied();
            planner.with_function(name, set(function, cost, pao_datafusion::Function::with_cost))
        })
    }

    /// The same functions, for the tables of a server.
    pub(crate) fn on_server(&self) -> Arc<dyn ClientFunctions> {
        Arc::new(server::OnServer::new(self))
    }
}
