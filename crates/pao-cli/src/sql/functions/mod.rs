//! Programs and language models as SQL functions: from their flags to the closing summary.

mod advice;
mod args;
mod arrays;
mod builtin;
mod ending;
mod forecast;
mod registry;
mod server;
mod syntax;
mod udf;
mod watch;

use std::sync::Arc;

use anyhow::Result;
pub(crate) use args::FunctionArgs;
use args::set;
use datafusion::prelude::SessionContext;
pub(crate) use forecast::Forecast;
use pao_datafusion::{Explanation, Planner};
use pao_functions::Spending;
use pao_postgres::ClientFunctions;
pub(crate) use registry::Functions;
use syntax::Visible;
pub(crate) use syntax::rewrite;
pub(crate) use udf::own_error;
pub(super) use watch::Listener;
use watch::{Meter, Signals};

use crate::exit::WithExit;
use crate::output::note;

/// Prints what was spent when it is dropped, so that this closes the output.
pub(crate) struct Summary(Option<String>);

impl Drop for Summary {
    fn drop(&mut self) {
        self.0.iter().for_each(|text| note(text));
    }
}

impl Functions {
    /// Checks the flags, opens the store and registers the functions. It makes no call.
    pub(crate) fn register(args: &FunctionArgs, context: &SessionContext) -> Result<Self> {
        let functions = Self::new(args, false).bad_input()?;
        for callee in functions.callees() {
            context.register_udf(callee.udf());
        }
        let visible = Arc::new(Visible(functions.builtins().collect()));
        context.state_ref().write().config_mut().set_extension(visible);
        Ok(functions)
    }

    /// Like [`Self::register`], for the tables of a server.
    pub(crate) fn for_server(args: &FunctionArgs) -> Result<(Self, Arc<dyn ClientFunctions>)> {
        let functions = Self::new(args, true).bad_input()?;
        let on_server = Arc::new(server::OnServer::new(&functions));
        Ok((functions, on_server))
    }

    /// Tells the planner their prices, and which of their errors end the run.
    pub(crate) fn configure(&self, planner: Planner) -> Planner {
        self.callees().fold(planner.with_jobs(self.jobs), |planner, callee| {
            let name = callee.name().to_owned();
            let function = pao_datafusion::Function::new().with_hooks(Arc::new(callee));
            let cost = self.costs.get(&name).copied();
            planner.with_function(name, set(function, cost, pao_datafusion::Function::with_cost))
        })
    }

    /// Runs all work that may call a function, with a progress bar and an ear for Ctrl-C. However
    /// that ends, the calls under way are stored, the programs ended, and a summary printed: after a
    /// failure at once, and otherwise when the [`Summary`] is dropped.
    ///
    /// Show none of its rows before this returns: a cap may cut them short, and a program may yet
    /// turn out to have answered out of step.
    pub(crate) async fn supervise<T>(
        &self,
        work: impl Future<Output = Result<T>>,
    ) -> Result<(T, Summary)> {
        let meter = Meter::start(self);
        let mut signals = Signals::listen(self, meter.bar())?;
        let result = tokio::select! {
            result = work => result,
            () = signals.first() => Err(pao_functions::Error::Stopped.into()),
        };
        let stop_reason = self.session.stop_reason().cloned();
        let closed = self.session.close().await;
        drop(meter);
        let is_news = result.is_ok() || self.session.spending() != Spending::default();
        let summary = Summary((self.any() && is_news).then(|| ending::summary(self)));
        closed?;
        Ok((result.map_err(|error| ending::explain(self, error, stop_reason))?, summary))
    }

    /// The real calls of all functions so far, retries included.
    pub(crate) fn calls(&self) -> u64 {
        self.session.spending().calls()
    }

    /// The distinct calls that gave no answer for good.
    pub(crate) fn failed_calls(&self) -> u64 {
        self.session.spending().failures()
    }

    /// What `run` would spend, if the query calls a function.
    pub(crate) fn forecast(&self, explanation: &Explanation) -> Result<Option<Forecast>> {
        Forecast::new(self, explanation.forecast())
    }
}
