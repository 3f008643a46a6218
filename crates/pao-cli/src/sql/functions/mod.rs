//! Programs and language models as SQL functions: from their flags to the closing summary.

mod args;
mod arrays;
mod ending;
mod forecast;
mod udf;
mod watch;

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Result, bail};
pub(crate) use args::FunctionArgs;
use args::set;
use datafusion::prelude::SessionContext;
pub(crate) use forecast::Forecast;
use pao_datafusion::{Explanation, Planner};
use pao_functions::{Function, Model, Program, Service, Session, Spending, Store, TokenPrices};
use udf::Callee;
pub(crate) use udf::own_error;
pub(super) use watch::Listener;
use watch::{Meter, Signals};

use crate::exit::WithExit;
use crate::output::note;
use crate::render::numbers::counted;

const AI_FILTER: &str = "ai_filter";

/// The functions of one run.
pub(crate) struct Functions {
    session: Session,
    programs: Vec<Function>,
    service: Option<Arc<Service>>,
    store: Option<Store>,
    prices: Option<TokenPrices>,
    costs: BTreeMap<String, f64>,
}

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
        let functions = Self::new(args).bad_input()?;
        for callee in functions.callees() {
            context.register_udf(callee.udf());
        }
        Ok(functions)
    }

    /// Tells the planner their prices, and which of their errors end the run.
    pub(crate) fn configure(&self, planner: Planner) -> Planner {
        self.callees().fold(planner, |planner, callee| {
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

    /// Whether there is a program or a model to call.
    pub(crate) fn any(&self) -> bool {
        !self.programs.is_empty() || self.service.is_some()
    }

    /// The real calls of all functions so far, retries included.
    #[allow(dead_code, reason = "for `run --summary`")]
    pub(crate) fn calls(&self) -> u64 {
        self.session.spending().calls()
    }

    /// The distinct calls that gave no answer for good.
    #[allow(dead_code, reason = "for `run --summary`")]
    pub(crate) fn failed_calls(&self) -> u64 {
        self.session.spending().failures()
    }

    /// What `run` would spend, if the query calls a function.
    pub(crate) fn forecast(&self, explanation: &Explanation) -> Result<Option<Forecast>> {
        Forecast::new(self, explanation.forecast())
    }

    fn new(args: &FunctionArgs) -> Result<Self> {
        let mut names = vec![AI_FILTER];
        for definition in &args.functions {
            if names.contains(&definition.name.as_str()) {
                bail!("--function defines {} twice", definition.name);
            }
            names.push(&definition.name);
        }
        let mut costs = BTreeMap::new();
        for (name, cost) in args.costs() {
            let name = name.to_ascii_lowercase();
            if !names.contains(&name.as_str()) {
                bail!("--function-cost names {name:?}, which is none of {}", names.join(", "));
            }
            if costs.insert(name.clone(), *cost).is_some() {
                bail!("--function-cost prices {name} twice");
            }
        }

        let (session, model) = (Session::new(args.settings())?, args.model()?);
        let store = open_store(args)?;
        let programs = args.functions.iter().map(|definition| {
            let store = store.clone().filter(|_| args.stores_programs());
            session.program(set(args.program(definition), store, Program::with_store))
        });
        let programs = programs.collect::<Result<_, _>>()?;
        let model = model.map(|model| set(model, store.clone(), Model::with_store));
        let service = model.map(|model| session.model(model)).transpose()?.map(Arc::new);
        Ok(Self { session, programs, service, store, prices: args.prices()?, costs })
    }

    fn callees(&self) -> impl Iterator<Item = Callee> {
        let programs = self.programs.iter().cloned().map(Callee::Program);
        programs.chain([Callee::Model(self.service.clone())])
    }

    fn questions(&self) -> Vec<Function> {
        self.service.iter().flat_map(|service| service.questions()).collect()
    }
}

fn open_store(args: &FunctionArgs) -> Result<Option<Store>> {
    let Some(path) = args.store_path()? else { return Ok(None) };
    let store = Store::open(path).map_err(ending::with_advice)?;
    if args.clear_cache {
        let removed = counted(store.clear().map_err(ending::with_advice)?, "answer");
        note(&format!("Removed {removed} from {}.", store.path().display()));
    }
    Ok(Some(store))
}
