//! What the functions of one run share: limits, totals, and the decision to stop.

use std::sync::atomic::{AtomicUsize, Ordering};
use std::sync::{Arc, Mutex, MutexGuard, OnceLock, PoisonError};
use std::time::Duration;

use futures::future::join_all;
use tokio::sync::{Semaphore, watch};
use tokio_util::sync::CancellationToken;

use crate::budget::Budget;
use crate::program::Pool;
use crate::{Error, Function, Model, Program, Service, Spending};

/// The most calls that a session has started and not yet stored, and so the most that a killed
/// run repeats. It is also the largest number of jobs.
pub const MAX_UNDER_WAY: usize = 256;

/// The limits of a [`Session`].
#[derive(Debug, Clone)]
pub struct Settings {
    pub(crate) jobs: usize,
    pub(crate) timeout: Duration,
    max_calls: Option<u64>,
    pub(crate) max_spend: Option<f64>,
}

impl Default for Settings {
    /// 8 jobs, a time-out of 60 seconds, and no caps.
    fn default() -> Self {
        Self { jobs: 8, timeout: Duration::from_secs(60), max_calls: None, max_spend: None }
    }
}

impl Settings {
    /// Sets how many requests and busy processes there are at once, over all functions.
    #[must_use]
    pub fn with_jobs(mut self, jobs: usize) -> Self {
        self.jobs = jobs;
        self
    }

    /// Sets how long a process or a service may go without giving any answer.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        // Longer is as good as never, and could overflow a clock.
        self.timeout = timeout.min(Duration::from_secs(365 * 24 * 3600));
        self
    }

    /// Caps the calls of all functions together, retries included.
    #[must_use]
    pub fn with_max_calls(mut self, calls: u64) -> Self {
        self.max_calls = Some(calls);
        self
    }

    /// Caps the money spent on models, each of which must then have prices.
    #[must_use]
    pub fn with_max_spend(mut self, money: f64) -> Self {
        self.max_spend = Some(money);
        self
    }
}

/// One run's functions. Clones share everything. End it with [`Self::close`].
#[derive(Debug, Clone)]
pub struct Session(pub(crate) Arc<Shared>);

#[derive(Debug)]
pub(crate) struct Shared {
    pub(crate) settings: Settings,
    /// One permit for each job.
    pub(crate) lanes: Semaphore,
    pub(crate) budget: Budget,
    pub(crate) spending: Mutex<Spending>,
    pub(crate) backlog: AtomicUsize,
    pub(crate) stopped: CancellationToken,
    stop_reason: OnceLock<Error>,
    /// Each batch holds a receiver, so that closing can wait for them all.
    pub(crate) batches: watch::Sender<()>,
    pub(crate) pools: Mutex<Vec<Arc<Pool>>>,
}

impl Session {
    /// A session with no functions yet.
    pub fn new(settings: Settings) -> Result<Self, Error> {
        check_parallelism("jobs", settings.jobs)?;
        if settings.timeout.is_zero() {
            return Err(Error::Invalid("the time-out must be above 0".into()));
        }
        if let Some(cap) = settings.max_spend.filter(|cap| cap.is_nan() || *cap < 0.0) {
            return Err(Error::Invalid(format!("the spending cap must be 0 or more, not {cap}")));
        }
        Ok(Self(Arc::new(Shared {
            lanes: Semaphore::new(settings.jobs),
            budget: Budget::new(settings.max_calls, settings.max_spend),
            settings,
            spending: Mutex::default(),
            backlog: AtomicUsize::new(0),
            stopped: CancellationToken::new(),
            stop_reason: OnceLock::new(),
            batches: watch::Sender::new(()),
            pools: Mutex::default(),
        })))
    }

    /// Makes a function of a program. No process starts before a call needs one.
    pub fn program(&self, program: Program) -> Result<Function, Error> {
        program.into_function(self)
    }

    /// Makes a client for a model. Nothing is sent before a call needs it.
    pub fn model(&self, model: Model) -> Result<Service, Error> {
        Service::new(self, model)
    }

    /// What all functions have spent so far.
    pub fn spending(&self) -> Spending {
        *lock(&self.0.spending)
    }

    /// The calls that callers have asked for and that have not started yet.
    pub fn backlog(&self) -> usize {
        self.0.backlog.load(Ordering::Relaxed)
    }

    /// Starts no more calls. Those under way finish, and their answers are stored.
    pub fn stop(&self) {
        self.halt(Error::Stopped);
    }

    /// Why no more calls start, if that is so: a cap, [`Self::stop`], or another error that
    /// [ends the run](Error::ends_run).
    pub fn stop_reason(&self) -> Option<&Error> {
        self.0.stop_reason.get()
    }

    /// Stops, waits for the calls under way, and ends all processes.
    ///
    /// It fails if a program turns out to have written more or fewer lines than it read. The
    /// values already returned for it may then belong to other rows, and are taken out of the store.
    pub async fn close(&self) -> Result<(), Error> {
        self.stop();
        self.0.batches.closed().await;
        let pools = std::mem::take(&mut *lock(&self.0.pools));
        join_all(pools.iter().map(|pool| pool.close())).await.into_iter().collect()
    }

    pub(crate) fn halt(&self, reason: Error) {
        self.0.stop_reason.get_or_init(|| reason);
        self.0.stopped.cancel();
    }
}

pub(crate) fn check_parallelism(what: &str, count: usize) -> Result<(), Error> {
    match count {
        1..=MAX_UNDER_WAY => Ok(()),
        _ => Err(Error::Invalid(format!("{what} must be from 1 to {MAX_UNDER_WAY}, not {count}"))),
    }
}

/// Locks in spite of a panic elsewhere: no critical section here leaves its data half changed.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
