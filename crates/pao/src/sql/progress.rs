//! Watching a query, and stopping it.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering};
use std::sync::{Arc, OnceLock};
use std::time::Instant;

use pao_functions::Spending;
use pao_report::numbers::{amount, counted, grouped};
use tokio_util::sync::CancellationToken;

/// Stops a query from any thread.
#[derive(Debug, Clone)]
pub struct Control {
    session: pao_functions::Session,
    stopped: CancellationToken,
    stopped_at: Arc<OnceLock<Instant>>,
    is_abandoned: Arc<AtomicBool>,
}

/// The calls of a query so far. It prints as in "120 calls, 6,120 tokens, cost 0.0153".
#[derive(Debug, Clone, Copy)]
pub struct Progress {
    spending: Spending,
    backlog: u64,
}

impl Control {
    pub(crate) fn new(session: pao_functions::Session) -> Self {
        let (stopped, stopped_at, is_abandoned) = Default::default();
        Self { session, stopped, stopped_at, is_abandoned }
    }

    /// Starts no more calls, and cancels a server's statement. The query ends once the calls under
    /// way are answered and stored.
    pub fn stop(&self) {
        self.stopped_at.get_or_init(Instant::now);
        self.session.stop();
        self.stopped.cancel();
    }

    /// Stops, and does not wait for the calls under way.
    pub fn abandon(&self) {
        self.stop();
        self.is_abandoned.store(true, Ordering::Relaxed);
    }

    /// The calls so far.
    pub fn progress(&self) -> Progress {
        Progress { spending: self.session.spending(), backlog: self.session.backlog() as u64 }
    }

    pub(crate) async fn stopped(&self) {
        self.stopped.cancelled().await;
    }

    pub(crate) fn stopped_at(&self) -> Option<Instant> {
        self.stopped_at.get().copied()
    }

    pub(crate) fn is_abandoned(&self) -> bool {
        self.is_abandoned.load(Ordering::Relaxed)
    }
}

impl Progress {
    /// The distinct calls that have been answered or have failed.
    pub fn done(&self) -> u64 {
        self.spending.answers() + self.spending.failures()
    }

    /// The distinct calls that have started and not ended.
    pub fn under_way(&self) -> u64 {
        (self.spending.calls() - self.spending.retries()).saturating_sub(self.done())
    }

    /// The distinct calls asked for so far, which grow as the query goes on.
    pub fn asked(&self) -> u64 {
        self.done() + self.under_way() + self.backlog
    }
}

impl fmt::Display for Progress {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&spent(&self.spending, self.spending.money() > 0.0))
    }
}

/// "120 calls (2 repeated), 6,120 tokens, cost 0.0153; 40 answers from the store"
pub(crate) fn spent(spending: &Spending, priced: bool) -> String {
    let mut text = counted(spending.calls(), "call");
    if spending.retries() > 0 {
        text += &format!(" ({} repeated)", grouped(spending.retries()));
    }
    let tokens = spending.input_tokens() + spending.output_tokens();
    if tokens > 0 {
        let about = if spending.is_estimated() { "~" } else { "" };
        text += &format!(", {about}{}", counted(tokens, "token"));
        if priced {
            text += &format!(", cost {about}{}", amount(spending.money()));
        }
    }
    if spending.failures() > 0 {
        text += &format!("; {} failed", grouped(spending.failures()));
    }
    if spending.from_store() > 0 {
        text += &format!("; {} from the store", counted(spending.from_store(), "answer"));
    }
    text
}
