//! Calls of a closure so quick that remembering an answer would cost more than the call.
//!
//! They are counted and capped like all others. After a failure the caller asks again for parts of
//! its rows, so from then on all answers are remembered.

use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use crate::account::Account;
use crate::batch::Backend;
use crate::closure::{Failure, Rows, Runner};
use crate::error::Error;
use crate::spending::Cost;
use crate::store::Answer;
use crate::value::Value;

const QUICK: Duration = Duration::from_micros(10);

/// The answers for all rows, or `None` if they are to be asked for in the usual way.
pub(crate) async fn call(
    account: &Account,
    runner: &Runner,
    rows: &dyn Rows,
) -> Result<Option<Vec<Value>>, Error> {
    let shared = &runner.shared;
    let is_quick = account.price().time().is_some_and(|time| time < QUICK);
    if !is_quick || !shared.is_plain() || shared.has_failed.load(Relaxed) {
        return Ok(None);
    }
    let _copy = shared.copies.acquire().await.map_err(|_| Error::Stopped)?;
    let mut values = Vec::with_capacity(rows.count());
    while values.len() < rows.count() {
        if let Some(reason) = account.run.stop_reason() {
            return Err(reason.clone());
        }
        let started = account.start_calls(shared.window(rows.count() - values.len()), false);
        let calls = started.inspect_err(|cap| account.run.halt(cap.clone()))?;
        let mut reply = rows.run((values.len()..values.len() + calls).collect()).await;
        let time = shared.check(&mut reply, calls);
        account.count_answers(reply.answers.len(), time);
        let unreached = calls.saturating_sub(reply.answers.len() + 1);
        values.append(&mut reply.answers);
        if let Some(failure) = reply.failure {
            account.cancel_calls(unreached);
            return remember(account, runner, rows, values, failure).map(|()| None);
        }
    }
    Ok(Some(values))
}

/// Keeps the answers of the first rows, and the failure of the next.
fn remember(
    account: &Account,
    runner: &Runner,
    rows: &dyn Rows,
    values: Vec<Value>,
    failure: Failure,
) -> Result<(), Error> {
    runner.shared.has_failed.store(true, Relaxed);
    let arguments = rows.arguments()?;
    let failed = &arguments[values.len()];
    let answer =
        |(arguments, value)| Answer { key: runner.key(arguments), value, cost: Cost::default() };
    account.remember(arguments.iter().zip(values).map(answer).collect());
    match runner.shared.error(failure, failed) {
        Error::Stopped => account.run.halt(Error::Stopped),
        error => account.fail_and(runner.key(failed), error, || ()),
    }
    Ok(())
}
