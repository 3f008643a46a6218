//! When a failed request is repeated, and whose fault it is if it never succeeds.

use std::time::Duration;

use rand::{RngExt, SeedableRng};
use rand_chacha::ChaCha8Rng;
use tokio::time::Instant;

use super::client::Client;
use super::config::LONGEST_WAIT;
use super::faults::Kind;
use super::gate::Pass;
use super::reply::Failure;
use crate::batch::Batch;
use crate::error::Remedy;

/// This many calls in a row may run out of retries before the service is taken to be down.
const SUSPECTS: u32 = 8;

/// What has become of one call's requests so far.
#[derive(Default)]
pub(super) struct History {
    pub(super) attempts: u32,
    /// The failures that count towards the limit on retries.
    strikes: u32,
    first_failure: Option<Instant>,
    last_failure: Option<Instant>,
}

impl History {
    /// How long to wait before a retry, if there is to be one.
    pub(super) fn next_wait(
        &mut self,
        client: &Client,
        failure: &Failure,
        pass: &Pass<'_>,
        seed: u64,
    ) -> Option<Duration> {
        let Client { model, gate, .. } = client;
        if failure.kind == Kind::Lost {
            return Some(Duration::ZERO);
        }
        if !matches!(failure.kind, Kind::Passing | Kind::Busy)
            || failure.retry_after > Some(LONGEST_WAIT)
        {
            return None;
        }
        // Being turned away while our other requests are served is no sign of a dead service.
        let previous = self.last_failure.replace(Instant::now());
        self.first_failure = self.first_failure.or(self.last_failure);
        let crowded_out =
            failure.kind == Kind::Busy && previous.is_some() && gate.last_reply() > previous;
        self.strikes += u32::from(!crowded_out);
        if self.strikes > model.retries {
            return None;
        }
        if failure.kind == Kind::Busy {
            pass.overloaded(failure.retry_after);
        }
        let wait = (failure.retry_after).unwrap_or_else(|| {
            backoff(model.backoff, self.attempts, seed ^ u64::from(self.attempts))
        });
        tracing::info!("retrying in {wait:.1?}: {}", client.quote(&failure.problem));
        Some(wait)
    }

    /// Whether a call that is given up gives null. A service may fail on one row each time, and
    /// if that ended the run, no rerun would get past it. But an outage must not null every row.
    pub(super) fn blames_the_row(&self, client: &Client, failure: &Failure, batch: &Batch) -> bool {
        let may_be_the_row = failure.kind != Kind::Run
            && failure.retry_after.is_none()
            && matches!(failure.remedy, Some(Remedy::Outage | Remedy::Patience));
        if !may_be_the_row || !batch.run().settings.nulls_failures() {
            return false;
        }
        let suspects = client.gate.give_up();
        let allowed = match batch.account.has_answers() {
            true => SUSPECTS,
            false => u32::from(batch.remaining() > 0),
        };
        suspects <= allowed
            || self.first_failure.is_some_and(|time| client.gate.has_served_since(time))
    }
}

/// Doubles up to a cap. The jitter keeps calls that failed together from returning together.
fn backoff(first: Duration, attempts: u32, seed: u64) -> Duration {
    let jitter = ChaCha8Rng::seed_from_u64(seed).random_range(0.5..=1.0);
    (first * (1 << (attempts - 1).min(4))).mul_f64(jitter)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn backoff_doubles_up_to_a_cap_with_jitter() {
        for (attempts, most) in [(1, 100), (2, 200), (3, 400), (5, 1600), (6, 1600), (99, 1600)] {
            let waits = (0..200).map(|seed| backoff(Duration::from_millis(100), attempts, seed));
            let waits: Vec<u128> = waits.map(|wait| wait.as_millis()).collect();
            let (least, longest) = (waits.iter().min().unwrap(), waits.iter().max().unwrap());
            assert!((most / 2..most * 6 / 10).contains(least), "{attempts}: {least}");
            assert!((most * 9 / 10..=most).contains(longest), "{attempts}: {longest}");
        }
    }
}
