//! Decides when the next request may go: rate limits, the service's requests to wait, and how many
//! it can take at once.
//!
//! The first request goes alone, so that a wrong key or parameter fails once. After its reply all
//! jobs run. Each sign of overload halves their number, and each reply adds a little back.

use std::sync::Mutex;
use std::time::Duration;

use tokio::sync::Notify;
use tokio::time::{Instant, sleep_until};

use super::config::Model;
use crate::sync::lock;

/// Timers wake late. A schedule may lag by this much without losing its place.
const SLACK: Duration = Duration::from_millis(5);

#[derive(Debug)]
pub(super) struct Gate {
    jobs: usize,
    /// Makes requests take their turns in order.
    turnstile: tokio::sync::Mutex<()>,
    state: Mutex<State>,
    changed: Notify,
}

#[derive(Debug)]
struct State {
    active: usize,
    /// How many requests may be active. `None` until the first reply.
    width: Option<f64>,
    paused_until: Instant,
    last_reply: Option<Instant>,
    /// When the latest of the requests that got a reply was sent.
    last_served: Option<Instant>,
    /// The calls that have run out of retries since the last reply.
    given_up: u32,
    requests: Pace,
    tokens: Pace,
}

/// Spreads a limit evenly over the minute, as services enforce it over shorter spans too.
#[derive(Debug)]
struct Pace {
    each: Duration,
    next: Instant,
}

/// Leave for one request, until it is dropped.
pub(super) struct Pass<'a>(&'a Gate);

impl Gate {
    pub(super) fn new(model: &Model, jobs: usize) -> Self {
        let now = Instant::now();
        let pace = |limit: Option<std::num::NonZeroU64>| Pace {
            each: Duration::from_nanos(limit.map_or(0, |n| 60_000_000_000u64.div_ceil(n.get()))),
            next: now,
        };
        let state = State {
            active: 0,
            width: None,
            paused_until: now,
            last_reply: None,
            last_served: None,
            given_up: 0,
            requests: pace(model.requests_per_minute),
            tokens: pace(model.tokens_per_minute),
        };
        Self { jobs, turnstile: Default::default(), state: state.into(), changed: Notify::new() }
    }

    /// Waits until a request of about this many tokens may go.
    pub(super) async fn enter(&self, tokens: u32) -> Pass<'_> {
        let _turn = self.turnstile.lock().await;
        loop {
            let changed = self.changed.notified();
            let opens = {
                let mut state = lock(&self.state);
                let opens = state.paused_until.max(state.requests.next).max(state.tokens.next);
                let has_room = state.active < state.width.unwrap_or(1.0) as usize;
                if has_room && opens <= Instant::now() {
                    state.active += 1;
                    state.requests.charge(1);
                    state.tokens.charge(tokens);
                    return Pass(self);
                }
                has_room.then_some(opens)
            };
            match opens {
                Some(time) => sleep_until(time).await,
                None => changed.await,
            }
        }
    }

    pub(super) fn pause(&self) -> Duration {
        lock(&self.state).paused_until.saturating_duration_since(Instant::now())
    }

    /// When the model last replied to any request.
    pub(super) fn last_reply(&self) -> Option<Instant> {
        lock(&self.state).last_reply
    }

    /// Whether a request that was sent after `time` has got a reply.
    pub(super) fn has_served_since(&self, time: Instant) -> bool {
        lock(&self.state).last_served > Some(time)
    }

    /// Counts a call that has run out of retries, and says how many have since the last reply.
    pub(super) fn give_up(&self) -> u32 {
        let mut state = lock(&self.state);
        state.given_up += 1;
        state.given_up
    }
}

impl Pass<'_> {
    /// The model replied to what was `sent` then, and used this many tokens more than announced.
    pub(super) fn replied(&self, sent: Instant, more_tokens: u32) {
        let (jobs, mut state) = (self.0.jobs as f64, lock(&self.0.state));
        state.width = Some(state.width.map_or(jobs, |width| jobs.min(width + 0.1)));
        state.last_reply = Some(Instant::now());
        state.last_served = state.last_served.max(Some(sent));
        state.given_up = 0;
        state.tokens.charge(more_tokens);
    }

    /// The service is overloaded. A wait that it asks for holds for all requests.
    pub(super) fn overloaded(&self, wait: Option<Duration>) {
        let mut state = lock(&self.0.state);
        let half = (state.active as f64 / 2.0).max(1.0);
        state.width = state.width.map(|width| width.min(half));
        if let Some(wait) = wait {
            state.paused_until = state.paused_until.max(Instant::now() + wait);
        }
    }
}

impl Drop for Pass<'_> {
    fn drop(&mut self) {
        lock(&self.0.state).active -= 1;
        self.0.changed.notify_waiters();
    }
}

impl Pace {
    fn charge(&mut self, units: u32) {
        let now = Instant::now();
        self.next = self.next.max(now.checked_sub(SLACK).unwrap_or(now)) + self.each * units;
    }
}
