//! The hosts of a session, and whether each is still there.

use std::fmt;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};

use futures::future::{BoxFuture, join_all};

use super::line::Line;
use super::messages::{Description, Request};
use crate::error::Error;

/// The requests that a host has under way, unless the jobs are set.
const REQUESTS: usize = 8;

/// The way to one machine that [serves an offer](crate::Offer::serve).
pub trait Dial: fmt::Debug + Send + Sync {
    /// How messages name it.
    fn address(&self) -> &str;

    /// Opens a new line, unless the machine cannot be reached.
    fn dial(&self) -> BoxFuture<'_, Option<Line>>;
}

/// The machines that make the calls of a [session](crate::Session::on_hosts).
#[derive(Debug, Clone)]
pub struct Hosts(Arc<[Host]>);

#[derive(Debug)]
pub(crate) struct Host {
    dial: Arc<dyn Dial>,
    pub(crate) description: Description,
    is_lost: AtomicBool,
}

impl Hosts {
    /// Asks each machine what it offers, and leaves out those that do not answer. None of them gets
    /// more than `jobs` calls at once.
    pub async fn greet(dials: Vec<Arc<dyn Dial>>, jobs: Option<usize>) -> Self {
        let greet = async |dial: Arc<dyn Dial>| {
            let mut line = dial.dial().await?;
            line.say(&Request::Describe).await?;
            let mut description: Description = line.hear().await?;
            description.jobs = description.jobs.into_iter().chain(jobs).min();
            Some(Host { dial, description, is_lost: AtomicBool::new(false) })
        };
        Self(join_all(dials.into_iter().map(greet)).await.into_iter().flatten().collect())
    }

    /// Those that have answered.
    pub fn addresses(&self) -> impl Iterator<Item = &str> {
        self.0.iter().map(Host::address)
    }

    /// Those that have been lost since.
    pub fn lost(&self) -> impl Iterator<Item = &str> {
        self.0.iter().filter(|host| host.is_lost()).map(Host::address)
    }

    pub(crate) fn all(&self) -> &[Host] {
        &self.0
    }

    /// The processes that each may run of one program.
    pub(crate) fn copies(&self) -> Vec<usize> {
        self.0.iter().map(|host| host.description.jobs.unwrap_or(1)).collect()
    }

    /// The calls that each may have under way.
    pub(crate) fn jobs(&self) -> Vec<usize> {
        self.0.iter().map(|host| host.description.jobs.unwrap_or(REQUESTS)).collect()
    }

    /// Fails if `lack` finds fault with any, and names them all.
    pub(crate) fn check(&self, lack: impl Fn(&Description) -> Option<String>) -> Result<(), Error> {
        let fault = |host: &Host| {
            Some(format!("the executor at {} {}", host.address(), lack(&host.description)?))
        };
        let faults: Vec<_> = self.0.iter().filter_map(fault).collect();
        if faults.is_empty() { Ok(()) } else { Err(Error::Invalid(faults.join("\n"))) }
    }
}

impl Host {
    pub(crate) fn address(&self) -> &str {
        self.dial.address()
    }

    pub(crate) fn is_lost(&self) -> bool {
        self.is_lost.load(Ordering::Relaxed)
    }

    /// Gives it up for the rest of the session.
    pub(crate) fn lose(&self) {
        self.is_lost.store(true, Ordering::Relaxed);
    }

    pub(crate) fn lost_unless<T>(&self, outcome: Option<T>) -> Option<T> {
        if outcome.is_none() {
            self.lose();
        }
        outcome
    }

    /// A line on which this has been asked.
    pub(crate) async fn ask(&self, request: &Request) -> Option<Line> {
        let asked = async {
            let mut line = self.dial.dial().await.filter(|_| !self.is_lost())?;
            line.say(request).await.map(|()| line)
        };
        self.lost_unless(asked.await)
    }
}
