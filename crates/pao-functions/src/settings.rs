//! The limits of a session.

use std::time::Duration;

use crate::error::Error;

/// The most calls that a session has started and not yet stored, and so the most that a killed
/// run repeats. It is also the largest number of jobs.
pub const MAX_UNDER_WAY: usize = 256;

/// The limits of a [`Session`](crate::Session).
#[derive(Debug, Clone)]
pub struct Settings {
    pub(crate) jobs: usize,
    pub(crate) timeout: Duration,
    pub(crate) max_calls: Option<u64>,
    pub(crate) max_spend: Option<f64>,
    /// `None` if a failed call is an error.
    pub(crate) max_errors: Option<u64>,
    pub(crate) memory: usize,
}

impl Default for Settings {
    /// 8 jobs, a time-out of 60 seconds, and no caps.
    fn default() -> Self {
        Self {
            jobs: 8,
            timeout: Duration::from_secs(60),
            max_calls: None,
            max_spend: None,
            max_errors: None,
            memory: usize::MAX,
        }
    }
}

impl Settings {
    /// Sets how many requests and busy processes there are at once, over all functions.
    #[must_use]
    pub fn with_jobs(mut self, jobs: usize) -> Self {
        self.jobs = jobs;
        self
    }

    /// Sets how long a process or a service may go without giving any answer.
    #[must_use]
    pub fn with_timeout(mut self, timeout: Duration) -> Self {
        // Longer is as good as never, and could overflow a clock.
        self.timeout = timeout.min(Duration::from_secs(365 * 24 * 3600));
        self
    }

    /// Caps the calls of all functions together, retries included.
    #[must_use]
    pub fn with_max_calls(mut self, calls: u64) -> Self {
        self.max_calls = Some(calls);
        self
    }

    /// Caps the money spent on models, each of which must then have prices.
    #[must_use]
    pub fn with_max_spend(mut self, money: f64) -> Self {
        self.max_spend = Some(money);
        self
    }

    /// Gives null for arguments whose call fails for good, and ends the run after more than
    /// `max_errors` of them. A fault of the whole run is an error as before.
    ///
    /// A program is then sent one line at a time, so that a crash is laid to the right row.
    #[must_use]
    pub fn with_null_on_error(mut self, max_errors: u64) -> Self {
        self.max_errors = Some(max_errors);
        self
    }

    /// For a caller that keeps the answers itself. Once a function holds about this many bytes
    /// of answers, it forgets further ones when it has returned them. It still remembers failures,
    /// and the answers that it could not return because another row failed.
    #[must_use]
    pub fn with_memory(mut self, bytes: usize) -> Self {
        self.memory = bytes;
        self
    }

    pub(crate) fn check(&self) -> Result<(), Error> {
        check_parallelism("jobs", self.jobs)?;
        if self.timeout.is_zero() {
            return Err(Error::Invalid("the time-out must be above 0".into()));
        }
        match self.max_spend.filter(|cap| cap.is_nan() || *cap < 0.0) {
            Some(cap) => {
                Err(Error::Invalid(format!("the spending cap must be 0 or more, not {cap}")))
            }
            None => Ok(()),
        }
    }

    pub(crate) fn nulls_failures(&self) -> bool {
        self.max_errors.is_some()
    }
}

pub(crate) fn check_parallelism(what: &str, count: usize) -> Result<(), Error> {
    match count {
        1..=MAX_UNDER_WAY => Ok(()),
        _ => Err(Error::Invalid(format!("{what} must be from 1 to {MAX_UNDER_WAY}, not {count}"))),
    }
}
