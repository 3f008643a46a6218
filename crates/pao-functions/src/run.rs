//! What the functions of one run share: limits, totals, and the decision to stop.

use std::sync::atomic::{AtomicU64, AtomicUsize, Ordering};
use std::sync::{Mutex, OnceLock};

use tokio::sync::{Semaphore, watch};
use tokio_util::sync::CancellationToken;

use crate::budget::Budget;
use crate::error::Error;
use crate::settings::Settings;
use crate::spending::Spending;
use crate::sync::lock;

const MOST_LISTED: u64 = 1000;

#[derive(Debug)]
pub(crate) struct Run {
    pub(crate) settings: Settings,
    /// One permit for each job.
    pub(crate) lanes: Semaphore,
    pub(crate) budget: Budget,
    pub(crate) spending: Mutex<Spending>,
    pub(crate) failures: Mutex<Vec<Error>>,
    failed_rows: AtomicU64,
    pub(crate) backlog: AtomicUsize,
    pub(crate) stopped: CancellationToken,
    stop_reason: OnceLock<Error>,
    /// Each batch holds a receiver, so that closing can wait for them all.
    pub(crate) batches: watch::Sender<()>,
}

impl Run {
    pub(crate) fn new(settings: Settings) -> Self {
        Self {
            lanes: Semaphore::new(settings.jobs),
            budget: Budget::new(settings.max_calls, settings.max_spend),
            settings,
            spending: Mutex::default(),
            failures: Mutex::default(),
            failed_rows: AtomicU64::new(0),
            backlog: AtomicUsize::new(0),
            stopped: CancellationToken::new(),
            stop_reason: OnceLock::new(),
            batches: watch::Sender::new(()),
        }
    }

    /// Notes the failure of one row, and says how many there now are.
    pub(crate) fn list_failure(&self, error: &Error) -> u64 {
        let count = self.failed_rows.fetch_add(1, Ordering::Relaxed) + 1;
        if count <= MOST_LISTED {
            lock(&self.failures).push(error.clone());
        }
        count
    }

    pub(crate) fn halt(&self, reason: Error) {
        self.stop_reason.get_or_init(|| reason);
        self.stopped.cancel();
    }

    pub(crate) fn stop_reason(&self) -> Option<&Error> {
        self.stop_reason.get()
    }
}
