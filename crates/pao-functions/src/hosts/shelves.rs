//! All places where one function's answers are kept: the session's store, and those of its hosts.

use std::collections::HashMap;
use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use futures::future::try_join_all;

use super::host::{Host, Hosts};
use super::messages::{Kept, Request, Subject, Visit};
use crate::error::Error;
use crate::store::{Answer, Key, Shelf};
use crate::types::Type;

#[derive(Debug, Clone)]
pub(crate) struct Shelves {
    own: Option<Shelf>,
    remote: Option<Arc<Remote>>,
}

#[derive(Debug)]
struct Remote {
    hosts: Hosts,
    subject: Subject,
    returns: Type,
    /// The answers that were found or put there.
    seen: AtomicU64,
}

impl Shelves {
    pub(crate) fn own(shelf: Shelf) -> Self {
        Self { own: Some(shelf), remote: None }
    }

    /// `None` if the answers are kept nowhere.
    pub(crate) fn new(
        own: Option<Shelf>,
        hosts: Option<&Hosts>,
        subject: Subject,
        returns: Type,
    ) -> Option<Self> {
        let stores = |hosts: &&Hosts| hosts.all().iter().any(|h| h.description.stores(&subject));
        let remote = hosts.filter(stores).cloned();
        let remote =
            remote.map(|hosts| Arc::new(Remote { hosts, subject, returns, seen: 0.into() }));
        (own.is_some() || remote.is_some()).then_some(Self { own, remote })
    }

    /// The stored answers, in the order of `keys`. Any host may have made a call before, so all are
    /// asked.
    pub(crate) async fn look_up(&self, keys: &[Key]) -> Result<Vec<Answer>, Error> {
        let own = match &self.own {
            Some(shelf) => shelf.look_up(keys.to_vec()).await?,
            None => Vec::new(),
        };
        let Some(remote) = self.remote.as_ref().filter(|_| own.len() < keys.len()) else {
            return Ok(own);
        };
        let mut found: HashMap<_, _> = own.into_iter().map(|answer| (answer.key, answer)).collect();
        let missing = keys.iter().filter(|key| !found.contains_key(key)).copied().collect();
        for kept in remote.visit_all(Visit::LookUp(missing)).await? {
            if let Some(answer) = kept.answer(remote.returns) {
                found.entry(answer.key).or_insert(answer);
            }
        }
        remote.seen.fetch_add(found.len() as u64, Ordering::Relaxed);
        Ok(keys.iter().filter_map(|key| found.remove(key)).collect())
    }

    /// A host keeps only the answers that it has given itself.
    pub(crate) async fn put(&self, answers: Vec<Answer>, host: Option<&Host>) -> Result<(), Error> {
        let there = self.remote.as_ref().zip(host);
        let there = there.map(|place| (place, answers.iter().filter_map(Kept::of).collect()));
        let count = answers.len() as u64;
        if let Some(shelf) = &self.own {
            shelf.put(answers).await?;
        }
        if let Some(((remote, host), kept)) = there
            && remote.visit(host, Visit::Put(kept)).await?.is_some()
        {
            remote.seen.fetch_add(count, Ordering::Relaxed);
        }
        Ok(())
    }

    /// Of those on hosts it knows only the ones that this run has met.
    pub(crate) fn count(&self) -> Result<u64, Error> {
        let seen = self.remote.as_ref().map_or(0, |remote| remote.seen.load(Ordering::Relaxed));
        Ok(self.own.as_ref().map_or(Ok(0), Shelf::count)?.max(seen))
    }

    pub(crate) async fn discard(&self) -> Result<(), Error> {
        if let Some(remote) = &self.remote {
            remote.visit_all(Visit::Discard).await?;
        }
        let Some(shelf) = &self.own else { return Ok(()) };
        shelf.discard().await
    }
}

impl Remote {
    async fn visit_all(&self, visit: Visit) -> Result<Vec<Kept>, Error> {
        let visits = self.hosts.all().iter().map(|host| self.visit(host, visit.clone()));
        Ok(try_join_all(visits).await?.into_iter().flatten().flatten().collect())
    }

    /// `None` if the host has no store, or is lost.
    async fn visit(&self, host: &Host, visit: Visit) -> Result<Option<Vec<Kept>>, Error> {
        if host.is_lost() || !host.description.stores(&self.subject) {
            return Ok(None);
        }
        let request = Request::Shelf(self.subject.clone(), self.returns.to_string(), visit);
        let reply = async { host.ask(&request).await?.hear::<Result<_, String>>().await };
        host.lost_unless(reply.await).transpose().map_err(|problem| Error::Host {
            address: host.address().into(),
            problem: format!("failed: {problem}"),
        })
    }
}
