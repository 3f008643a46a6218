//! What one function knows in this run: its answers, its failures and what they cost.

use std::collections::hash_map::Entry;
use std::collections::{BTreeSet, HashMap, VecDeque};
use std::sync::{Arc, Mutex};
use std::time::Duration;

use tokio::sync::Notify;

use crate::error::Error;
use crate::hosts::Shelves;
use crate::run::Run;
use crate::spending::{Price, Spending};
use crate::store::{Answer, Key};
use crate::sync::lock;
use crate::value::Value;

/// After this many failures without one answer, the fault is taken not to lie with the rows.
const HOPELESS: u64 = 32;

pub(crate) struct Account {
    pub(crate) run: Arc<Run>,
    pub(crate) shelf: Option<Shelves>,
    /// Signalled when a batch ends or a call fails.
    pub(crate) changed: Notify,
    memo: Mutex<Memo>,
    spending: Mutex<Spending>,
}

/// Someone who waits for answers. None is forgotten that they may still come for.
pub(crate) struct Caller<'a> {
    account: &'a Account,
    ticket: u64,
    collected: Vec<Key>,
}

#[derive(Default)]
struct Memo {
    slots: HashMap<Key, Slot>,
    price: Price,
    /// What the answers take.
    bytes: usize,
    /// The tickets of the callers that are here, and the latest that was given out.
    callers: BTreeSet<u64>,
    latest: u64,
    /// Answers to forget once all callers up to a ticket have left.
    served: VecDeque<(u64, Vec<Key>)>,
}

enum Slot {
    Claimed,
    Answered(Value),
    Failed(Box<Error>),
    /// It failed, and gives null.
    Excused,
}

impl Account {
    pub(crate) fn new(run: Arc<Run>, shelf: Option<Shelves>) -> Self {
        let (changed, memo, spending) = Default::default();
        Self { run, shelf, changed, memo, spending }
    }

    pub(crate) fn spending(&self) -> Spending {
        *lock(&self.spending)
    }

    pub(crate) fn price(&self) -> Price {
        lock(&self.memo).price
    }

    /// Whether any row was answered, now or in the store.
    pub(crate) fn has_answers(&self) -> bool {
        self.price().answers() > 0
    }

    /// Changes the totals of this function and of its session alike.
    pub(crate) fn spend(&self, change: impl Fn(&mut Spending)) {
        change(&mut lock(&self.spending));
        change(&mut lock(&self.run.spending));
    }

    /// Counts as many of these calls as the cap allows, which is at least one.
    pub(crate) fn start_calls(&self, calls: usize, are_retries: bool) -> Result<usize, Error> {
        let calls = self.run.budget.take_calls(calls as u64)?;
        self.spend(|spending| {
            spending.calls += calls;
            spending.retries += if are_retries { calls } else { 0 };
        });
        Ok(calls as usize)
    }

    /// Takes back calls that were counted and never made.
    pub(crate) fn cancel_calls(&self, calls: usize) {
        self.run.budget.give_back(calls as u64);
        self.spend(|spending| spending.calls -= calls as u64);
    }

    /// Counts answers that are not remembered, each of which took `time`.
    pub(crate) fn count_answers(&self, answers: usize, time: Option<Duration>) {
        self.spend(|spending| spending.answers += answers as u64);
        lock(&self.memo).price.add_unmeasured(answers as u64, time);
    }

    /// Records that a call has failed for good. Unless its row gets null, `end` is called first.
    pub(crate) fn fail_and(&self, key: Key, error: Error, end: impl FnOnce()) {
        self.spend(|spending| spending.failures += 1);
        let (failures, source) = (self.spending().failures, Box::new(error.clone()));
        if error.ends_run() {
            self.run.halt(error.clone());
            return self.remember_failure(key, error);
        }
        let all_failures = self.run.list_failure(&error);
        match self.run.settings.max_errors {
            Some(limit) if all_failures <= limit => {
                lock(&self.memo).slots.insert(key, Slot::Excused);
            }
            Some(limit) => self.run.halt(Error::TooManyFailures { limit, source }),
            None => {
                end();
                if failures >= HOPELESS && !self.has_answers() {
                    self.run.halt(Error::KeepsFailing { failures, source });
                }
                self.remember_failure(key, error);
            }
        }
    }

    pub(crate) fn admit(&self) -> Caller<'_> {
        let mut memo = lock(&self.memo);
        memo.latest += 1;
        let ticket = memo.latest;
        memo.callers.insert(ticket);
        Caller { account: self, ticket, collected: Vec::new() }
    }

    /// Those of the `open` rows that nobody has asked about, which are now the caller's to ask.
    pub(crate) fn claim(&self, open: &[(usize, Key)]) -> Result<Vec<(usize, Key)>, Error> {
        let stop_reason = self.run.stop_reason();
        let mut memo = lock(&self.memo);
        let mut claimed = Vec::new();
        for &(row, key) in open {
            if let Entry::Vacant(slot) = memo.slots.entry(key) {
                if let Some(reason) = stop_reason {
                    return Err(reason.clone());
                }
                slot.insert(Slot::Claimed);
                claimed.push((row, key));
            }
        }
        Ok(claimed)
    }

    /// Gives up those of a batch's claims that came to nothing, so that others can take them.
    pub(crate) fn release(&self, keys: &[Key]) {
        let mut memo = lock(&self.memo);
        for key in keys {
            if matches!(memo.slots.get(key), Some(Slot::Claimed)) {
                memo.slots.remove(key);
            }
        }
        self.changed.notify_waiters();
    }

    pub(crate) fn remember(&self, answers: Vec<Answer>) {
        let mut memo = lock(&self.memo);
        for Answer { key, value, cost } in answers {
            memo.price.add(cost);
            memo.bytes += footprint(&value);
            memo.slots.insert(key, Slot::Answered(value));
        }
    }

    fn remember_failure(&self, key: Key, error: Error) {
        lock(&self.memo).slots.insert(key, Slot::Failed(Box::new(error)));
        self.changed.notify_waiters();
    }
}

impl Caller<'_> {
    /// Moves the rows whose answer is known from `open` to `values`.
    pub(crate) fn collect(
        &mut self,
        open: &mut Vec<(usize, Key)>,
        values: &mut [Value],
    ) -> Result<(), Error> {
        let memo = lock(&self.account.memo);
        let mut failure = None;
        open.retain(|(row, key)| match memo.slots.get(key) {
            Some(Slot::Answered(value)) => {
                values[*row] = value.clone();
                self.collected.push(*key);
                false
            }
            Some(Slot::Excused) => false,
            Some(Slot::Failed(error)) => {
                failure.get_or_insert(error);
                true
            }
            Some(Slot::Claimed) | None => true,
        });
        failure.map_or(Ok(()), |error| Err(Error::clone(error)))
    }

    /// The caller has all its answers, so they may be forgotten if memory is short.
    pub(crate) fn leave_served(mut self) {
        let mut memo = lock(&self.account.memo);
        if memo.bytes > self.account.run.settings.memory {
            let latest = memo.latest;
            memo.served.push_back((latest, std::mem::take(&mut self.collected)));
        }
    }
}

impl Drop for Caller<'_> {
    fn drop(&mut self) {
        let memo = &mut *lock(&self.account.memo);
        memo.callers.remove(&self.ticket);
        let oldest = memo.callers.first().copied().unwrap_or(u64::MAX);
        while let Some((_, keys)) = memo.served.pop_front_if(|(ticket, _)| *ticket < oldest) {
            for key in keys {
                if let Some(Slot::Answered(value)) = memo.slots.get(&key) {
                    memo.bytes -= footprint(value);
                    memo.slots.remove(&key);
                }
            }
        }
    }
}

/// A hash table is about half empty.
fn footprint(value: &Value) -> usize {
    2 * size_of::<(Key, Slot)>() + value.heap_bytes()
}
