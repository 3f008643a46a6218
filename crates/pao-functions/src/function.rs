//! A function that is called at most once for each distinct list of arguments.
//!
//! A caller claims the arguments that nobody has asked about, hands them to a [`Batch`], and waits
//! until all that it needs is known, whoever's batch brings it.

use std::collections::hash_map::Entry;
use std::collections::{HashMap, VecDeque};
use std::fmt;
use std::sync::{Arc, Mutex};

use tokio::sync::Notify;

use crate::batch::{Batch, Call};
use crate::model::Question;
use crate::program::Pool;
use crate::session::lock;
use crate::store::{Answer, Fingerprint, Key, Shelf};
use crate::{Arguments, Error, Price, Session, Spending, Type, Value};

/// A program, or one question to a model. Clones share their answers.
#[derive(Clone)]
pub struct Function(pub(crate) Arc<Inner>);

pub(crate) struct Inner {
    name: String,
    returns: Type,
    pub(crate) session: Session,
    pub(crate) backend: Backend,
    pub(crate) shelf: Option<Shelf>,
    memo: Mutex<Memo>,
    spending: Mutex<Spending>,
    /// Signalled when a batch ends or a call fails.
    changed: Notify,
}

pub(crate) enum Backend {
    Program(Arc<Pool>),
    Model(Question),
}

#[derive(Default)]
struct Memo {
    slots: HashMap<Key, Slot>,
    price: Price,
}

enum Slot {
    Claimed,
    Answered(Value),
    Failed(Box<Error>),
}

impl Function {
    /// The results for these rows, in their order.
    ///
    /// At the first failure no further call is started for them, and its error is returned. Answers
    /// and failures are remembered, so asking again for some of the rows repeats nothing. Dropping
    /// the future starts no more calls either; those under way finish and are stored.
    pub async fn call(&self, rows: &[Arguments]) -> Result<Vec<Value>, Error> {
        let mut values = vec![Value::Null; rows.len()];
        let mut open: Vec<(usize, Key)> = (rows.iter().enumerate())
            .filter(|(_, row)| !row.has_null())
            .map(|(i, row)| (i, Fingerprint::of([row.json()])))
            .collect();
        let mut batches = Vec::new();
        loop {
            let changed = self.0.changed.notified();
            self.0.collect(&mut open, &mut values)?;
            if open.is_empty() {
                return Ok(values);
            }
            let calls = self.0.claim(&open, rows)?;
            if !calls.is_empty() {
                batches.push(Batch::start(Arc::clone(&self.0), calls));
            }
            changed.await;
        }
    }

    /// The program's name, or the question.
    pub fn name(&self) -> &str {
        &self.0.name
    }

    /// The type of its results.
    pub fn returns(&self) -> Type {
        self.0.returns
    }

    /// What it has spent in this run.
    pub fn spending(&self) -> Spending {
        self.0.spending()
    }

    /// The mean cost of its answers so far.
    pub fn price(&self) -> Price {
        lock(&self.0.memo).price
    }

    /// Whether its answers outlast the run.
    pub fn is_stored(&self) -> bool {
        self.0.shelf.is_some()
    }

    /// How many of its answers the store holds, from this run and others. It reads the file.
    pub fn stored_answers(&self) -> Result<u64, Error> {
        self.0.shelf.as_ref().map_or(Ok(0), Shelf::count)
    }

    pub(crate) fn new(
        session: &Session,
        name: &str,
        returns: Type,
        backend: Backend,
        shelf: Option<Shelf>,
    ) -> Self {
        Self(Arc::new(Inner {
            name: name.into(),
            returns,
            session: session.clone(),
            backend,
            shelf,
            memo: Mutex::default(),
            spending: Mutex::default(),
            changed: Notify::new(),
        }))
    }
}

impl fmt::Debug for Function {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Function").field("name", &self.0.name).finish_non_exhaustive()
    }
}

impl Inner {
    pub(crate) fn spending(&self) -> Spending {
        *lock(&self.spending)
    }

    /// Changes the totals of this function and of its session alike.
    pub(crate) fn spend(&self, change: impl Fn(&mut Spending)) {
        change(&mut lock(&self.spending));
        change(&mut lock(&self.session.0.spending));
    }

    pub(crate) fn remember(&self, answers: Vec<Answer>) {
        let mut memo = lock(&self.memo);
        for Answer { key, value, cost } in answers {
            memo.price.add(cost);
            memo.slots.insert(key, Slot::Answered(value));
        }
    }

    pub(crate) fn remember_failure(&self, key: Key, error: Error) {
        lock(&self.memo).slots.insert(key, Slot::Failed(Box::new(error)));
        self.changed.notify_waiters();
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

    /// Moves the rows whose answer is known from `open` to `values`.
    fn collect(&self, open: &mut Vec<(usize, Key)>, values: &mut [Value]) -> Result<(), Error> {
        let memo = lock(&self.memo);
        let mut failure = None;
        open.retain(|(row, key)| match memo.slots.get(key) {
            Some(Slot::Answered(value)) => {
                values[*row] = value.clone();
                false
            }
            Some(Slot::Failed(error)) => {
                failure.get_or_insert(error);
                true
            }
            Some(Slot::Claimed) | None => true,
        });
        failure.map_or(Ok(()), |error| Err(Error::clone(error)))
    }

    fn claim(&self, open: &[(usize, Key)], rows: &[Arguments]) -> Result<VecDeque<Call>, Error> {
        let stop_reason = self.session.stop_reason();
        let mut memo = lock(&self.memo);
        let mut calls = VecDeque::new();
        for &(row, key) in open {
            if let Entry::Vacant(slot) = memo.slots.entry(key) {
                if let Some(reason) = stop_reason {
                    return Err(reason.clone());
                }
                slot.insert(Slot::Claimed);
                calls.push_back(Call { key, arguments: rows[row].clone() });
            }
        }
        Ok(calls)
    }
}
