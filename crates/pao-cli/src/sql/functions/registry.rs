//! The functions of one run, made from the flags.

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Result, bail};
use pao_functions::{Function, Model, Program, Service, Session, Store};

use super::advice::with_advice;
use super::args::{FunctionArgs, set};
use super::builtin::Builtin;
use super::udf::{Callee, Models};
use crate::output::note;
use crate::render::numbers::counted;

/// The functions of one run.
pub(crate) struct Functions {
    pub(super) session: Session,
    programs: Vec<Function>,
    pub(super) service: Option<Arc<Service>>,
    has_media: bool,
    pub(super) has_prices: bool,
    pub(super) nulls_failures: bool,
    pub(super) store: Option<Store>,
    pub(super) costs: BTreeMap<String, f64>,
    /// The calls that can be under way at once.
    pub(super) jobs: u32,
}

impl Functions {
    /// Whether there is a program or a model to call.
    pub(crate) fn any(&self) -> bool {
        !self.programs.is_empty() || self.service.is_some()
    }

    /// With a server, `--function-cost` may also name one of its functions.
    pub(super) fn new(args: &FunctionArgs, has_server: bool) -> Result<Self> {
        let mut names = Vec::new();
        for definition in &args.functions {
            if names.contains(&definition.name.as_str()) {
                bail!("--function defines {} twice", definition.name);
            }
            names.push(&definition.name);
        }
        let mut costs = BTreeMap::new();
        for (name, cost) in args.costs() {
            let name = name.to_ascii_lowercase();
            if !names.contains(&name.as_str()) && !Builtin::ALL.iter().any(|b| b.name() == name) {
                if has_server {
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

        let (session, model) = (Session::new(args.settings()?)?, args.model()?);
        let store = open_store(args)?;
        let programs = args.functions.iter().map(|definition| {
            let store = store.clone().filter(|_| args.stores_programs());
            session.program(set(args.program(definition), store, Program::with_store))
        });
        let programs = programs.collect::<Result<_, _>>()?;
        let model = model.map(|model| set(model, store.clone(), Model::with_store));
        let service = model.map(|model| session.model(model)).transpose()?.map(Arc::new);
        let has_prices = !args.prices()?.is_empty();
        let (has_media, nulls_failures) = (args.media.is_some(), args.nulls_failures());
        // A model takes 8 requests by default, and a program has one process.
        let jobs = args.jobs.map_or(if service.is_some() { 8 } else { 1 }, u32::from);
        Ok(Self {
            jobs,
            session,
            programs,
            service,
            has_media,
            has_prices,
            nulls_failures,
            store,
            costs,
        })
    }

    /// The model functions that no program hides.
    pub(super) fn builtins(&self) -> impl Iterator<Item = Builtin> {
        let is_hidden = |name| self.programs.iter().any(|program| program.name() == name);
        Builtin::ALL.into_iter().filter(move |builtin| !is_hidden(builtin.name()))
    }

    /// One for each name in SQL.
    pub(super) fn callees(&self) -> impl Iterator<Item = Callee> {
        let models = Models { service: self.service.clone(), has_media: self.has_media };
        let builtins = self.builtins().map(move |builtin| Callee::Model(builtin, models.clone()));
        self.programs.iter().cloned().map(Callee::Program).chain(builtins)
    }

    /// The programs, and each task that a model has been given.
    pub(super) fn all(&self) -> impl Iterator<Item = Function> {
        let tasks = self.service.iter().flat_map(|service| service.questions());
        self.programs.iter().cloned().chain(tasks)
    }
}

fn open_store(args: &FunctionArgs) -> Result<Option<Store>> {
    let Some(path) = args.store_path()? else { return Ok(None) };
    let store = Store::open(path).map_err(with_advice)?;
    if args.clear_cache {
        let removed = counted(store.clear().map_err(with_advice)?, "answer");
        note(&format!("Removed {removed} from {}.", store.path().display()));
    }
    Ok(Some(store))
}
