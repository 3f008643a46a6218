//! The calls that one caller has claimed, on their way through the store and a backend.
//!
//! A batch runs as a task of its own, so an answer that is paid for is stored even if its caller
//! has lost interest.

use std::collections::VecDeque;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use futures::FutureExt;
use futures::future::{BoxFuture, join_all};
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::account::Account;
use crate::error::Error;
use crate::hosts::{Host, Shelves};
use crate::run::Run;
use crate::spending::TokenPrices;
use crate::store::{Answer, Fingerprint, Key};
use crate::sync::lock;
use crate::types::Type;
use crate::value::{Arguments, Value};

/// What makes the calls of one function.
pub(crate) trait Backend: Send + Sync {
    fn profile(&self) -> Profile;

    /// Works on the batch as one job, until no call is left to start.
    fn work<'a>(&'a self, batch: &'a Batch) -> BoxFuture<'a, ()>;

    /// What the answer for these arguments is kept under. It may block if they name files.
    fn key(&self, arguments: &Arguments) -> Key {
        Fingerprint::of([arguments.json()])
    }
}

/// What is known of a function before any call.
pub(crate) struct Profile {
    pub(crate) name: String,
    pub(crate) label: String,
    pub(crate) returns: Type,
    pub(crate) shelf: Option<Shelves>,
    pub(crate) prices: Option<TokenPrices>,
}

pub(crate) struct Call {
    /// Its place among the caller's rows.
    pub(crate) row: usize,
    pub(crate) key: Key,
    pub(crate) arguments: Arguments,
}

pub(crate) struct Batch {
    pub(crate) account: Arc<Account>,
    queue: Mutex<VecDeque<Call>>,
    /// Cancelled when no call or retry may start: the session stopped, a call failed, or the
    /// caller left.
    ended: CancellationToken,
    /// Cancelled when the batch has ended, or the queue is empty.
    drained: CancellationToken,
}

impl Batch {
    /// Starts on the calls. Dropping the guard ends the batch.
    pub(crate) fn start(
        account: Arc<Account>,
        backend: Arc<dyn Backend>,
        calls: VecDeque<Call>,
    ) -> DropGuard {
        let claimed: Vec<Key> = calls.iter().map(|call| call.key).collect();
        let running = account.run.batches.subscribe();
        let ended = account.run.stopped.child_token();
        let guard = ended.clone().drop_guard();
        let batch = Self { account, queue: calls.into(), drained: ended.child_token(), ended };
        tokio::spawn(async move {
            // Even after a panic the claims must be given up, or their callers would wait for ever.
            let outcome = AssertUnwindSafe(batch.finish(&*backend, &claimed)).catch_unwind().await;
            if let Err(error) = outcome.unwrap_or(Err(Error::Stopped)) {
                batch.halt(error);
            }
            batch.account.release(&claimed);
            drop(running);
        });
        guard
    }

    async fn finish(&self, backend: &dyn Backend, claimed: &[Key]) -> Result<(), Error> {
        if let Some(shelf) = &self.account.shelf {
            // The answers come back in the order of the keys.
            let mut stored = shelf.look_up(claimed).await?;
            let mut found = stored.iter_mut().peekable();
            lock(&self.queue).retain(|call| {
                let answer = found.next_if(|answer| answer.key == call.key);
                answer.map(|answer| answer.cost.length = call.arguments.length()).is_none()
            });
            self.account.spend(|spending| spending.from_store += stored.len() as u64);
            self.account.remember(stored);
        }
        self.run().backlog.fetch_add(self.remaining(), Ordering::Relaxed);
        let workers = 0..self.run().settings.jobs.min(self.remaining());
        join_all(workers.map(|_| backend.work(self))).await;
        self.run().backlog.fetch_sub(self.remaining(), Ordering::Relaxed);
        Ok(())
    }

    pub(crate) fn run(&self) -> &Run {
        &self.account.run
    }

    pub(crate) fn remaining(&self) -> usize {
        lock(&self.queue).len()
    }

    /// Waits for a permit, unless there is nothing left to use it for.
    pub(crate) async fn acquire<'a>(&self, from: &'a Semaphore) -> Option<SemaphorePermit<'a>> {
        let permit = self.drained.run_until_cancelled(from.acquire()).await?;
        permit.ok().filter(|_| !self.drained.is_cancelled())
    }

    /// Waits for something that only a new call or a retry needs.
    pub(crate) async fn unless_ended<T>(&self, wait: impl Future<Output = T>) -> Option<T> {
        self.ended.run_until_cancelled(wait).await.filter(|_| !self.ended.is_cancelled())
    }

    pub(crate) fn has_ended(&self) -> bool {
        self.ended.is_cancelled()
    }

    /// The next call to start.
    pub(crate) fn next(&self) -> Option<Call> {
        if self.ended.is_cancelled() {
            return None;
        }
        let mut queue = lock(&self.queue);
        if queue.len() == 1 {
            self.drained.cancel();
        }
        let call = queue.pop_front()?;
        self.run().backlog.fetch_sub(1, Ordering::Relaxed);
        Some(call)
    }

    /// Stores answers. Their places among the calls under way are free once this returns.
    pub(crate) async fn answered(&self, answers: Vec<Answer>, host: Option<&Host>) {
        // JSON would turn a closure's NaN into null.
        let is_json =
            |answer: &&Answer| !matches!(answer.value, Value::Double(x) if !x.is_finite());
        if let Some(shelf) = &self.account.shelf
            && !answers.is_empty()
            && let Err(error) =
                shelf.put(answers.iter().filter(is_json).cloned().collect(), host).await
        {
            self.halt(error);
        }
        self.account.spend(|spending| spending.answers += answers.len() as u64);
        self.account.remember(answers);
    }

    /// Records that a call has failed for good, which ends the batch unless its row gets null.
    pub(crate) fn failed(&self, call: &Call, error: Error) {
        self.account.fail_and(call.key, error, || self.ended.cancel());
    }

    pub(crate) fn halt(&self, reason: Error) {
        self.run().halt(reason);
    }
}
