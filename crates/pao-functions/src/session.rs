//! The functions of one run: making them, their totals, and their end.

use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use futures::future::join_all;

use crate::closure::{Closure, Shared};
use crate::error::Error;
use crate::function::Function;
use crate::hosts::Hosts;
use crate::model::{Model, Service};
use crate::program::{Pool, Program};
use crate::run::Run;
use crate::settings::Settings;
use crate::spending::Spending;
use crate::sync::lock;

/// One run's functions. Clones share everything. End it with [`Self::close`].
#[derive(Debug, Clone)]
pub struct Session {
    run: Arc<Run>,
    pools: Arc<Mutex<Vec<Arc<Pool>>>>,
    hosts: Option<Hosts>,
}

impl Session {
    /// A session with no functions yet.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        settings.check()?;
        Ok(Self { run: Arc::new(Run::new(settings)), pools: Arc::default(), hosts: None })
    }

    /// A session whose programs and models are those of the same names on `hosts`, which also set
    /// the jobs. Making a function that one of them lacks is an error. Closures still run here.
    pub fn on_hosts(mut settings: Settings, hosts: Hosts) -> Result<Self, Error> {
        for theirs in hosts.all().iter().map(|host| &host.description) {
            settings.max_calls = settings.max_calls.into_iter().chain(theirs.max_calls).min();
            settings.max_spend =
                settings.max_spend.into_iter().chain(theirs.max_spend).reduce(f64::min);
        }
        settings.check()?;
        settings.jobs = hosts.jobs().iter().sum::<usize>().max(1);
        Ok(Self { run: Arc::new(Run::new(settings)), pools: Arc::default(), hosts: Some(hosts) })
    }

    /// Makes a function of a program. No process starts before a call needs one.
    pub fn program(&self, program: Program) -> Result<Function, Error> {
        let pool = Arc::new(Pool::new(program, self.hosts.as_ref())?);
        lock(&self.pools).push(Arc::clone(&pool));
        Ok(Function::new(&self.run, pool))
    }

    /// Makes a function of code of this process.
    pub fn closure(&self, closure: Closure) -> Result<Function, Error> {
        Ok(Function::of_closure(&self.run, Shared::new(closure)?))
    }

    /// Makes a client for a model. Nothing is sent before a call needs it.
    pub fn model(&self, model: Model) -> Result<Service, Error> {
        Service::new(&self.run, model, self.hosts.as_ref())
    }

    /// What all functions have spent so far.
    pub fn spending(&self) -> Spending {
        *lock(&self.run.spending)
    }

    /// Why calls failed for good on their rows: the first thousand, in the order of their messages.
    pub fn failures(&self) -> Vec<Error> {
        let mut failures = lock(&self.run.failures).clone();
        failures.sort_by_cached_key(Error::to_string);
        failures
    }

    /// The calls that callers have asked for and that have not started yet.
    pub fn backlog(&self) -> usize {
        self.run.backlog.load(Ordering::Relaxed)
    }

    /// The money that had to be set aside for the call that the spending cap refused.
    pub fn refused_spend(&self) -> Option<f64> {
        self.run.budget.refused()
    }

    /// Starts no more calls. Those under way finish, and their answers are stored.
    pub fn stop(&self) {
        self.run.halt(Error::Stopped);
    }

    /// Why no more calls start, if that is so: a cap, [`Self::stop`], or another error that
    /// [ends the run](Error::ends_run).
    pub fn stop_reason(&self) -> Option<&Error> {
        self.run.stop_reason()
    }

    /// Stops, waits for the calls under way, and ends all processes.
    ///
    /// It fails if a program turns out to have written more or fewer lines than it read. The
    /// values already returned for it may then belong to other rows, and are taken out of the store.
    pub async fn close(&self) -> Result<(), Error> {
        self.stop();
        self.run.batches.closed().await;
        let pools = std::mem::take(&mut *lock(&self.pools));
        join_all(pools.iter().map(|pool| pool.close())).await.into_iter().collect()
    }
}
