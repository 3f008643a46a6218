//! Code of this process as a function.

use std::fmt;
use std::sync::atomic::{AtomicBool, Ordering::Relaxed};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use futures::future::BoxFuture;
use tokio::sync::Semaphore;

use crate::batch::{Backend, Batch, Call, Profile};
use crate::error::{Cause, Error, excerpt};
use crate::hosts::Shelves;
use crate::settings::{MAX_UNDER_WAY, check_parallelism};
use crate::spending::Cost;
use crate::store::{Answer, Fingerprint, Key, Shelf, Store};
use crate::sync::lock;
use crate::types::Type;
use crate::value::{Arguments, Value};

/// A closure is given about this much work at a time, which is also how long a stop waits for it.
const LOOKAHEAD: Duration = Duration::from_millis(50);
const MOST_CALLS: usize = 8192;

type Body = dyn Fn(Vec<Arguments>) -> BoxFuture<'static, Reply> + Send + Sync;

/// How to call code of this process. [`Session::closure`](crate::Session::closure) makes a
/// function of it. The session's time-out does not apply.
#[derive(Clone)]
pub struct Closure {
    name: String,
    returns: Type,
    body: Arc<Body>,
    copies: usize,
    batch: Option<usize>,
    store: Option<(Store, String)>,
}

/// What came of some calls: the answers of the first ones, and why the next one has none.
#[derive(Debug, Clone)]
pub struct Reply {
    pub(crate) answers: Vec<Value>,
    pub(crate) failure: Option<Failure>,
    pub(crate) time: Duration,
}

#[derive(Debug, Clone)]
pub(crate) enum Failure {
    Raised(Cause),
    Stopped,
}

/// The arguments of some calls of a closure, in a form of the caller's own. None holds a null.
pub trait Rows: Send + Sync {
    /// The number of calls.
    fn count(&self) -> usize;

    /// Tells apart arguments that JSON spells alike, such as a date and its text. It is empty
    /// where the JSON says all.
    fn kind(&self) -> &str;

    /// The arguments of each call.
    fn arguments(&self) -> Result<Vec<Arguments>, Error>;

    /// Calls the closure on these rows, in place of its own body.
    fn run(&self, rows: Vec<usize>) -> BoxFuture<'_, Reply>;
}

impl Closure {
    /// A closure whose `body` makes the given calls one after another, until one fails.
    pub fn new(
        name: impl Into<String>,
        returns: Type,
        body: impl Fn(Vec<Arguments>) -> BoxFuture<'static, Reply> + Send + Sync + 'static,
    ) -> Self {
        let (name, body) = (name.into(), Arc::new(body));
        Self { name, returns, body, copies: 1, batch: None, store: None }
    }

    /// Lets the body run this many times at once, within the session's jobs.
    #[must_use]
    pub fn with_copies(mut self, copies: usize) -> Self {
        self.copies = copies;
        self
    }

    /// Says that the body works on up to this many calls together, so that a failure may be due to
    /// any of them. It is then given halves of them, until the call is found.
    #[must_use]
    pub fn with_batches(mut self, calls: usize) -> Self {
        self.batch = Some(calls.max(1));
        self
    }

    /// Keeps its answers between runs. They hold for this name, type and version.
    #[must_use]
    pub fn with_store(mut self, store: Store, version: impl Into<String>) -> Self {
        self.store = Some((store, version.into()));
        self
    }
}

impl fmt::Debug for Closure {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Closure").field("name", &self.name).finish_non_exhaustive()
    }
}

impl Reply {
    /// These answers, which took this long in all.
    pub fn new(answers: Vec<Value>, time: Duration) -> Self {
        Self { answers, failure: None, time }
    }

    /// Says that the call after the answered ones has failed.
    #[must_use]
    pub fn failing(mut self, cause: Cause) -> Self {
        self.failure = Some(Failure::Raised(cause));
        self
    }

    /// Says that the call after the answered ones was interrupted, which stops the session.
    #[must_use]
    pub fn interrupted(mut self) -> Self {
        self.failure = Some(Failure::Stopped);
        self
    }
}

/// What all calls of one closure share.
pub(crate) struct Shared {
    closure: Closure,
    shelf: Option<Shelf>,
    pub(crate) copies: Semaphore,
    /// The answers so far, and the time of each of the latest.
    pace: Mutex<(usize, Duration)>,
    pub(crate) has_failed: AtomicBool,
}

/// Makes the calls of a closure, on the caller's own rows if there are any.
pub(crate) struct Runner {
    pub(crate) shared: Arc<Shared>,
    pub(crate) rows: Option<Arc<dyn Rows>>,
}

impl Shared {
    pub(crate) fn new(closure: Closure) -> Result<Arc<Self>, Error> {
        check_parallelism("copies", closure.copies)?;
        let shelf = closure.store.as_ref().map(|(store, version)| {
            let parts = ["closure", &closure.name, &closure.returns.to_string(), version];
            store.shelf(Fingerprint::of(parts), closure.returns)
        });
        let (copies, (pace, has_failed)) = (Semaphore::new(closure.copies), Default::default());
        Ok(Arc::new(Self { closure, shelf, copies, pace, has_failed }))
    }

    /// Whether it makes one call at a time, and keeps no answers between runs.
    pub(crate) fn is_plain(&self) -> bool {
        self.shelf.is_none() && self.closure.batch.is_none() && self.closure.copies == 1
    }

    /// How many of the `open` calls to start together.
    pub(crate) fn window(&self, open: usize) -> usize {
        let (answers, pace) = *lock(&self.pace);
        let affordable = (LOOKAHEAD.div_duration_f64(pace) as usize).min(8 * answers);
        let most =
            if self.shelf.is_some() { MAX_UNDER_WAY / self.closure.copies } else { MOST_CALLS };
        let window = self.closure.batch.unwrap_or(affordable.min(most));
        window.min(open.div_ceil(self.closure.copies)).max(1)
    }

    /// Cuts a reply to `calls` down to what can be trusted. Returns the time of each answer,
    /// unless they are the first, which may have paid for start-up.
    pub(crate) fn check(&self, reply: &mut Reply, calls: usize) -> Option<Duration> {
        let (given, returns) = (reply.answers.len(), self.closure.returns);
        let refuse = |reply: &mut Reply, trusted, problem: String| {
            reply.answers.truncate(trusted);
            reply.failure = Some(Failure::Raised(Arc::new(Error::Invalid(problem))));
        };
        if given > calls || (given < calls) != reply.failure.is_some() {
            refuse(reply, 0, format!("it gave {given} answers for {calls} calls"));
        } else if let Some(at) = reply.answers.iter().position(|value| !returns.admits(value)) {
            let value = serde_json::to_string(&reply.answers[at]).unwrap_or_default();
            refuse(reply, at, format!("it gave {}, which is no {returns}", excerpt(&value)));
        }
        let each = reply.time.checked_div(u32::try_from(given).ok()?)?;
        let mut pace = lock(&self.pace);
        let is_first = pace.0 == 0;
        *pace = (pace.0 + given, each);
        (!is_first).then_some(each)
    }

    pub(crate) fn error(&self, failure: Failure, arguments: &Arguments) -> Error {
        let Failure::Raised(source) = failure else { return Error::Stopped };
        Error::Raised {
            function: self.closure.name.clone(),
            arguments: arguments.excerpt(),
            problem: excerpt(&source.to_string()),
            cause: source,
        }
    }
}

impl Backend for Runner {
    fn profile(&self) -> Profile {
        let Closure { name, returns, .. } = self.shared.closure.clone();
        let shelf = self.shared.shelf.clone().map(Shelves::own);
        Profile { label: name.clone(), name, returns, shelf, prices: None }
    }

    fn work<'a>(&'a self, batch: &'a Batch) -> BoxFuture<'a, ()> {
        Box::pin(async {
            let Some(_copy) = batch.acquire(&self.shared.copies).await else { return };
            let Some(_lane) = batch.acquire(&batch.run().lanes).await else { return };
            loop {
                let window = self.shared.window(batch.remaining());
                let calls: Vec<Call> = std::iter::from_fn(|| batch.next()).take(window).collect();
                if calls.is_empty() {
                    return;
                }
                self.answer(batch, &calls).await;
            }
        })
    }

    fn key(&self, arguments: &Arguments) -> Key {
        Fingerprint::of([self.rows.as_ref().map_or("", |rows| rows.kind()), arguments.json()])
    }
}

impl Runner {
    /// Answers the calls, or as many as come before the end of the batch.
    async fn answer(&self, batch: &Batch, calls: &[Call]) {
        let is_batched = self.shared.closure.batch.is_some();
        let mut parts = vec![(calls, false)];
        while let Some((part, is_retry)) = parts.pop().filter(|_| !batch.has_ended()) {
            let allowed = match batch.account.start_calls(part.len(), is_retry) {
                Ok(allowed) => allowed,
                Err(cap) => return batch.halt(cap),
            };
            let (part, past_cap) = part.split_at(allowed);
            parts.extend((!past_cap.is_empty()).then_some((past_cap, is_retry)));
            let mut reply = self.run(part).await;
            let time = self.shared.check(&mut reply, part.len());
            let (answered, rest) = part.split_at(reply.answers.len());
            let cost = time.into_iter().fold(Cost::default(), Cost::taking);
            let answers = answered.iter().zip(reply.answers);
            let answers = answers.map(|(call, value)| Answer { key: call.key, value, cost });
            batch.answered(answers.collect(), None).await;
            let Some(failure) = reply.failure else { continue };
            self.shared.has_failed.store(true, Relaxed);
            if is_batched && rest.len() > 1 && matches!(failure, Failure::Raised(_)) {
                let (first, second) = rest.split_at(rest.len() / 2);
                parts.extend([(second, true), (first, true)]);
                continue;
            }
            if !is_batched {
                batch.account.cancel_calls(rest.len() - 1);
                parts.extend((rest.len() > 1).then_some((&rest[1..], false)));
            }
            match self.shared.error(failure, &rest[0].arguments) {
                Error::Stopped => batch.halt(Error::Stopped),
                error => batch.failed(&rest[0], error),
            }
        }
    }

    async fn run(&self, calls: &[Call]) -> Reply {
        match &self.rows {
            Some(rows) => rows.run(calls.iter().map(|call| call.row).collect()).await,
            None => {
                let arguments = calls.iter().map(|call| call.arguments.clone());
                (self.shared.closure.body)(arguments.collect()).await
            }
        }
    }
}
