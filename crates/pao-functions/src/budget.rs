//! The caps on calls and money, checked before each call.
//!
//! What a model call costs is known only afterwards, so the most that it can cost is set aside
//! while it is under way. A call that does not fit waits for those, which mostly turn out cheaper.

use std::sync::Mutex;

use tokio::sync::Notify;

use crate::error::Error;
use crate::sync::lock;

#[derive(Debug)]
pub(crate) struct Budget {
    max_calls: Option<u64>,
    max_spend: Option<f64>,
    ledger: Mutex<Ledger>,
    settled: Notify,
}

#[derive(Debug, Default)]
struct Ledger {
    calls: u64,
    spent: f64,
    set_aside: f64,
    under_way: usize,
    refused: Option<f64>,
}

/// The most that a call can cost.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Bound {
    /// If the service behaves as it has so far. With room for this, the call may go alone.
    pub(crate) expected: f64,
    /// If it springs a surprise. Calls go together only with room for this, so that a surprise
    /// close to the cap comes once, and not once for each job.
    pub(crate) feared: f64,
}

/// Money set aside for one call. Its expected bound is spent unless [`Self::settle`] says otherwise.
pub(crate) struct Reservation<'a> {
    budget: &'a Budget,
    set_aside: f64,
    spent: f64,
}

impl Budget {
    pub(crate) fn new(max_calls: Option<u64>, max_spend: Option<f64>) -> Self {
        Self { max_calls, max_spend, ledger: Mutex::default(), settled: Notify::new() }
    }

    /// Counts a call that costs no money.
    pub(crate) fn take_call(&self) -> Result<(), Error> {
        self.count(&mut lock(&self.ledger))
    }

    /// Counts as many such calls as fit, if any do.
    pub(crate) fn take_calls(&self, calls: u64) -> Result<u64, Error> {
        let mut ledger = lock(&self.ledger);
        self.count(&mut ledger)?;
        let more = (calls - 1).min(self.max_calls.map_or(u64::MAX, |cap| cap - ledger.calls));
        ledger.calls += more;
        Ok(more + 1)
    }

    pub(crate) fn give_back(&self, calls: u64) {
        lock(&self.ledger).calls -= calls;
    }

    /// The bound of the first call that did not fit.
    pub(crate) fn refused(&self) -> Option<f64> {
        lock(&self.ledger).refused
    }

    /// Counts a call that costs at most `most()`, a bound that may rise while this waits.
    pub(crate) async fn reserve(&self, most: impl Fn() -> Bound) -> Result<Reservation<'_>, Error> {
        loop {
            let settled = self.settled.notified();
            if let Some(reservation) = self.try_reserve(most())? {
                return Ok(reservation);
            }
            settled.await;
        }
    }

    fn try_reserve(&self, most: Bound) -> Result<Option<Reservation<'_>>, Error> {
        let mut ledger = lock(&self.ledger);
        if let Some(cap) = self.max_spend {
            if ledger.spent + most.expected > cap {
                ledger.refused.get_or_insert(most.expected);
                return Err(Error::SpendCap(cap));
            }
            if ledger.under_way > 0 && ledger.spent + ledger.set_aside + most.feared > cap {
                return Ok(None);
            }
        }
        self.count(&mut ledger)?;
        ledger.set_aside += most.feared;
        ledger.under_way += 1;
        Ok(Some(Reservation { budget: self, set_aside: most.feared, spent: most.expected }))
    }

    fn count(&self, ledger: &mut Ledger) -> Result<(), Error> {
        if self.max_calls == Some(ledger.calls) {
            return Err(Error::CallCap(ledger.calls));
        }
        ledger.calls += 1;
        Ok(())
    }
}

impl Reservation<'_> {
    pub(crate) fn settle(mut self, spent: f64) {
        self.spent = spent;
    }
}

impl Drop for Reservation<'_> {
    fn drop(&mut self) {
        let mut ledger = lock(&self.budget.ledger);
        ledger.spent += self.spent;
        ledger.under_way -= 1;
        // A rounding error left in the sum could keep a call waiting for nothing.
        ledger.set_aside =
            if ledger.under_way == 0 { 0.0 } else { ledger.set_aside - self.set_aside };
        self.budget.settled.notify_waiters();
    }
}
