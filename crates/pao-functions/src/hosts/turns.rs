//! Whose turn it is to make a call.

use std::sync::{Arc, Mutex};

use super::host::{Host, Hosts};
use crate::error::Error;
use crate::sync::lock;

/// Shares one function's calls among the hosts.
#[derive(Debug)]
pub(crate) struct Turns {
    hosts: Hosts,
    loads: Mutex<Vec<Load>>,
}

#[derive(Debug)]
struct Load {
    lanes: usize,
    busy: usize,
    calls: usize,
}

/// One lane of one host, until it is dropped.
#[derive(Debug)]
pub(crate) struct Turn {
    turns: Arc<Turns>,
    pub(crate) index: usize,
}

impl Turns {
    pub(crate) fn new(hosts: &Hosts, lanes: Vec<usize>) -> Arc<Self> {
        let loads = lanes.into_iter().map(|lanes| Load { lanes, busy: 0, calls: 0 }).collect();
        Arc::new(Self { hosts: hosts.clone(), loads: Mutex::new(loads) })
    }

    pub(crate) fn hosts(&self) -> &Hosts {
        &self.hosts
    }

    /// A free lane of the host that has had the fewest calls for its lanes. All may be busy once a
    /// host is lost.
    pub(crate) fn take(self: &Arc<Self>) -> Result<Option<Turn>, Error> {
        let (hosts, mut loads) = (self.hosts.all(), lock(&self.loads));
        if hosts.iter().all(Host::is_lost) {
            let all = self.hosts.addresses().collect::<Vec<_>>().join(", ");
            return Err(Error::Host {
                address: all,
                problem: "was lost, and no other is left".into(),
            });
        }
        let is_free = |&at: &usize| !hosts[at].is_lost() && loads[at].busy < loads[at].lanes;
        let index = (0..hosts.len()).filter(is_free).min_by_key(|&at| loads[at].share());
        Ok(index.map(|index| {
            loads[index].busy += 1;
            Turn { turns: Arc::clone(self), index }
        }))
    }
}

impl Load {
    fn share(&self) -> usize {
        64 * (self.calls + self.busy) / self.lanes
    }
}

impl Turn {
    pub(crate) fn host(&self) -> &Host {
        &self.turns.hosts.all()[self.index]
    }

    pub(crate) fn count(&self, calls: usize) {
        lock(&self.turns.loads)[self.index].calls += calls;
    }

    /// Whether the host has had clearly more calls than another.
    pub(crate) fn is_ahead(&self) -> bool {
        let loads = lock(&self.turns.loads);
        let live = loads.iter().zip(self.turns.hosts.all()).filter(|(_, host)| !host.is_lost());
        let least = live.map(|(load, _)| load.share()).min().unwrap_or(0);
        loads[self.index].share() > least + least / 8 + 64 * 4
    }
}

impl Drop for Turn {
    fn drop(&mut self) {
        lock(&self.turns.loads)[self.index].busy -= 1;
    }
}
