//! The calls that one caller has claimed, on their way through the store and a backend.
//!
//! A batch runs as a task of its own, so an answer that is paid for is stored even if its caller
//! has lost interest.

use std::collections::VecDeque;
use std::panic::AssertUnwindSafe;
use std::sync::atomic::Ordering;
use std::sync::{Arc, Mutex};

use futures::FutureExt;
use futures::future::join_all;
use tokio::sync::{Semaphore, SemaphorePermit};
use tokio_util::sync::{CancellationToken, DropGuard};

use crate::function::{Backend, Inner};
use crate::session::{Shared, lock};
use crate::store::{Answer, Key};
use crate::{Arguments, Error};

/// After this many failures without one answer, the fault is taken not to lie with the rows.
const HOPELESS: u64 = 32;

pub(crate) struct Call {
    pub(crate) key: Key,
    pub(crate) arguments: Arguments,
}

pub(crate) struct Batch {
    pub(crate) function: Arc<Inner>,
    queue: Mutex<VecDeque<Call>>,
    /// Cancelled when no call or retry may start: the session stopped, a call failed, or the
    /// caller left.
    ended: CancellationToken,
    /// Cancelled when the batch has ended, or the queue is empty.
    drained: CancellationToken,
}

impl Batch {
    /// Starts on the calls. Dropping the guard ends the batch.
    pub(crate) fn start(function: Arc<Inner>, calls: VecDeque<Call>) -> DropGuard {
        let claimed: Vec<Key> = calls.iter().map(|call| call.key).collect();
        let running = function.session.0.batches.subscribe();
        let ended = function.session.0.stopped.child_token();
        let guard = ended.clone().drop_guard();
        let batch = Self { function, queue: calls.into(), drained: ended.child_token(), ended };
        tokio::spawn(async move {
            // Even after a panic the claims must be given up, or their callers would wait for ever.
            let outcome = AssertUnwindSafe(batch.run(&claimed)).catch_unwind().await;
            if let Err(error) = outcome.unwrap_or(Err(Error::Stopped)) {
                batch.halt(error);
            }
            batch.function.release(&claimed);
            drop(running);
        });
        guard
    }

    async fn run(&self, claimed: &[Key]) -> Result<(), Error> {
        if let Some(shelf) = &self.function.shelf {
            // The answers come back in the order of the keys.
            let stored = shelf.look_up(claimed.to_vec()).await?;
            let mut found = stored.iter().map(|answer| answer.key).peekable();
            lock(&self.queue).retain(|call| found.next_if_eq(&call.key).is_none());
            self.function.spend(|spending| spending.from_store += stored.len() as u64);
            self.function.remember(stored);
        }
        self.session().backlog.fetch_add(self.remaining(), Ordering::Relaxed);
        let workers = 0..self.session().settings.jobs.min(self.remaining());
        match &self.function.backend {
            Backend::Program(pool) => join_all(workers.map(|_| pool.work(self))).await,
            Backend::Model(question) => join_all(workers.map(|_| question.work(self))).await,
        };
        self.session().backlog.fetch_sub(self.remaining(), Ordering::Relaxed);
        Ok(())
    }

    pub(crate) fn session(&self) -> &Shared {
        &self.function.session.0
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
        self.session().backlog.fetch_sub(1, Ordering::Relaxed);
        Some(call)
    }

    /// Stores answers. Their places among the calls under way are free once this returns.
    pub(crate) async fn answered(&self, answers: Vec<Answer>) {
        if let Some(shelf) = &self.function.shelf
            && let Err(error) = shelf.put(answers.clone()).await
        {
            self.halt(error);
        }
        self.function.spend(|spending| spending.answers += answers.len() as u64);
        self.function.remember(answers);
    }

    /// Records that a call has failed for good, which ends the batch.
    pub(crate) fn failed(&self, call: &Call, error: Error) {
        self.ended.cancel();
        self.function.spend(|spending| spending.failures += 1);
        let spent = self.function.spending();
        if error.ends_run() {
            self.halt(error.clone());
        } else if spent.failures >= HOPELESS && spent.answers + spent.from_store == 0 {
            let source = Box::new(error.clone());
            self.halt(Error::KeepsFailing { failures: spent.failures, source });
        }
        self.function.remember_failure(call.key, error);
    }

    pub(crate) fn halt(&self, reason: Error) {
        self.function.session.halt(reason);
    }
}
