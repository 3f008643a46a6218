//! The functions of one query.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use anyhow::{Result, bail};
use pao_functions::{Function, Hosts, Model, Program, Service, Session, Settings, Store};
use pao_report::numbers::counted;

use super::advice::with_advice;
use super::builtin::Builtin;
use super::closure::{Closure, Runner};
use super::definition::{self, Body, Form};
use super::udf::{Callee, Models};
use crate::sql::caller::Caller;
use crate::sql::options::{Cache, Options, set};
use crate::sql::progress::Control;

/// The planner keeps the answers. A function's own copy only serves calls that are spelled in two
/// ways, or files with the same contents.
const REMEMBERED_BYTES: usize = 8 << 20;

/// The calls under way of a model or a concurrent closure, unless the jobs are set.
const WAITING_JOBS: usize = 8;

/// The functions of one query.
#[derive(Debug)]
pub(crate) struct Functions {
    pub(super) session: Session,
    pub(crate) control: Control,
    /// The programs and closures.
    own: Vec<Callee>,
    service: Option<Arc<Service>>,
    has_media: bool,
    pub(super) has_prices: bool,
    pub(super) nulls_failures: bool,
    pub(super) store: Option<Store>,
    pub(super) costs: BTreeMap<String, f64>,
    /// The calls that can be under way at once.
    pub(super) jobs: u32,
}

/// A session's answer store, once a query has opened it.
#[derive(Debug, Clone, Default)]
pub(crate) struct SharedStore(Arc<Mutex<Option<Store>>>);

impl Functions {
    pub(crate) fn new(
        options: &Options,
        definitions: &[definition::Function],
        store: &SharedStore,
        hosts: Option<&Hosts>,
        caller: &Caller,
    ) -> Result<Self> {
        let costs = costs(options, definitions)?;
        let session = match hosts {
            Some(hosts) => Session::on_hosts(settings(options), hosts.clone())?,
            None => Session::new(settings(options))?,
        };
        let has_versions = definitions.iter().any(|definition| definition.version.is_some());
        let store = store.open(options, has_versions, |note| caller.note(note))?;
        let mut own = Vec::new();
        for definition in definitions {
            let is_priced = costs.contains_key(definition.name());
            own.push(callee(definition, is_priced, options, &session, store.clone(), caller)?);
        }
        let model = options.model.clone().map(|model| set(model, store.clone(), Model::with_store));
        let service = model.map(|model| session.model(model)).transpose()?.map(Arc::new);
        let waits = service.is_some() || definitions.iter().any(|function| function.is_concurrent);
        Ok(Self {
            control: Control::new(session.clone()),
            session,
            own,
            service,
            has_media: options.model.as_ref().is_some_and(Model::has_media),
            has_prices: options.model.as_ref().is_some_and(Model::has_prices),
            nulls_failures: options.max_errors.is_some(),
            store,
            costs,
            jobs: options.jobs.unwrap_or(if waits { WAITING_JOBS } else { 1 }) as u32,
        })
    }

    /// Whether there is a program, a closure or a model to call.
    pub(crate) fn any(&self) -> bool {
        !self.own.is_empty() || self.service.is_some()
    }

    /// The real calls of all functions so far, retries included.
    pub(crate) fn calls(&self) -> u64 {
        self.session.spending().calls()
    }

    /// The distinct calls that gave no answer for good.
    pub(crate) fn failed_calls(&self) -> u64 {
        self.session.spending().failures()
    }

    /// How long the model service has asked to be left alone.
    pub(crate) fn pause(&self) -> Duration {
        self.service.as_ref().map_or(Duration::ZERO, |service| service.pause())
    }

    /// Whether leaving now could lose an answer that would be stored, or leave a program running.
    pub(crate) fn has_answers_at_stake(&self) -> bool {
        let has_programs = self.own.iter().any(|callee| matches!(callee, Callee::Program(_)));
        has_programs || self.store.is_some() && self.control.progress().under_way() > 0
    }

    pub(super) fn has_closures(&self) -> bool {
        self.own.iter().any(|callee| matches!(callee, Callee::Closure(_)))
    }

    /// The model functions that no other function hides.
    pub(super) fn builtins(&self) -> impl Iterator<Item = Builtin> {
        let is_hidden = |name| self.own.iter().any(|callee| callee.name() == name);
        Builtin::ALL.into_iter().filter(move |builtin| !is_hidden(builtin.name()))
    }

    /// One for each name in SQL.
    pub(super) fn callees(&self) -> impl Iterator<Item = Callee> {
        let models = Models { service: self.service.clone(), has_media: self.has_media };
        let builtins = self.builtins().map(move |builtin| Callee::Model(builtin, models.clone()));
        self.own.iter().cloned().chain(builtins)
    }

    /// The programs and closures, and each task that a model has been given.
    pub(super) fn all(&self) -> impl Iterator<Item = Function> {
        let tasks = self.service.iter().flat_map(|service| service.questions());
        self.own.iter().filter_map(|callee| callee.function(&[])).chain(tasks)
    }
}

impl SharedStore {
    fn open(
        &self,
        options: &Options,
        has_versions: bool,
        tell: impl FnOnce(String),
    ) -> Result<Option<Store>> {
        let mut shared = self.0.lock().unwrap_or_else(PoisonError::into_inner);
        if shared.is_none()
            && let Some(path) = options.store_path(has_versions)?
        {
            let store = Store::open(path).map_err(with_advice)?;
            if options.clears_cache {
                let removed = counted(store.clear().map_err(with_advice)?, "answer");
                tell(format!("Removed {removed} from {}.", store.path().display()));
            }
            *shared = Some(store);
        }
        Ok(shared.clone())
    }
}

/// The same functions, as an executor offers them.
#[cfg(feature = "cluster")]
pub(crate) fn offer(
    options: &Options,
    definitions: &[definition::Function],
    store: &SharedStore,
    tell: &impl Fn(&str),
) -> Result<pao_functions::Offer> {
    let store = store.open(options, false, |note| tell(&note))?;
    let mut offer = pao_functions::Offer::default().with_caps(options.max_calls, options.max_spend);
    for definition in definitions {
        let Body::Program(program) = definition.body.clone() else {
            bail!("{} is a closure, which only the client of a cluster can run", definition.name());
        };
        offer = offer.with_program(stored(program, options, store.clone()));
    }
    if let Some(model) = options.model.clone() {
        offer = offer.with_model(set(model, store, Model::with_store))?;
    }
    Ok(if let Some(jobs) = options.jobs { offer.with_jobs(jobs)? } else { offer })
}

/// A program may change unseen, so its answers are kept only where a store is named.
fn stored(program: Program, options: &Options, store: Option<Store>) -> Program {
    set(program, store.filter(|_| matches!(options.cache, Cache::At(_))), Program::with_store)
}

fn settings(options: &Options) -> Settings {
    let mut settings = Settings::default().with_memory(REMEMBERED_BYTES);
    settings = set(settings, options.jobs, Settings::with_jobs);
    settings = set(settings, options.call_timeout, Settings::with_timeout);
    settings = set(settings, options.max_errors, Settings::with_null_on_error);
    settings = set(settings, options.max_calls, Settings::with_max_calls);
    set(settings, options.max_spend, Settings::with_max_spend)
}

/// The stated prices. With a server, one may also name a function of the server's.
fn costs(options: &Options, definitions: &[definition::Function]) -> Result<BTreeMap<String, f64>> {
    let names: Vec<&str> = definitions.iter().map(definition::Function::name).collect();
    let mut costs = BTreeMap::new();
    for (name, cost) in &options.costs {
        let name = name.to_ascii_lowercase();
        if !names.contains(&name.as_str()) && !Builtin::ALL.iter().any(|b| b.name() == name) {
            if options.postgres.is_some() {
                continue;
            }
            let known = [&[Builtin::Filter.name()], names.as_slice()].concat().join(", ");
            bail!(
                "--function-cost names {name:?}, which is none of {known} and no other model function"
            );
        }
        if costs.insert(name.clone(), *cost).is_some() {
            bail!("--function-cost prices {name} twice");
        }
    }
    costs.extend(definitions.iter().filter_map(|own| Some((own.name().to_owned(), own.cost?))));
    Ok(costs)
}

fn callee(
    definition: &definition::Function,
    is_priced: bool,
    options: &Options,
    session: &Session,
    store: Option<Store>,
    caller: &Caller,
) -> Result<Callee> {
    let (returns, callable) = match definition.body.clone() {
        Body::Closure(returns, callable) => (returns, callable),
        Body::Program(program) => {
            let program = set(stored(program, options, store), options.jobs, Program::with_copies);
            return Ok(Callee::Program(session.program(program)?));
        }
    };
    let copies = options.jobs.unwrap_or(if definition.is_concurrent { WAITING_JOBS } else { 1 });
    let runner = Runner { callable, thread: (copies == 1).then(|| caller.clone()) };
    let on_json = runner.clone();
    let body = move |calls| Box::pin(on_json.clone().run(Form::Json(calls))) as _;
    let mut closure = pao_functions::Closure::new(definition.name(), returns, body);
    closure = set(closure.with_copies(copies), definition.batch, |c, calls| c.with_batches(calls));
    let stored = store.zip(definition.version.clone());
    // Any of these settings says that its calls count, however quick the first ones are.
    let counts = is_priced || stored.is_some() || options.max_calls.is_some() || copies > 1;
    closure = set(closure, stored, |closure, (store, version)| closure.with_store(store, version));
    let may_be_cheap = !counts && definition.batch.is_none();
    Ok(Callee::Closure(Arc::new(Closure::new(session.closure(closure)?, runner, may_be_cheap))))
}
