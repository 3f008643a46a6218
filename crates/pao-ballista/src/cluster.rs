//! A client's view of a cluster.

use std::sync::Arc;
use std::time::{Duration, Instant};

use datafusion::execution::SessionStateBuilder;
use datafusion::prelude::SessionConfig;
use pao_functions::{Dial, Hosts};

use crate::error::Error;
use crate::lease;
use crate::place::Distribute;
use crate::talk::Peer;

/// How long a cluster that has just been started may take to come up.
const START: Duration = Duration::from_secs(5);
const GLANCE: Duration = Duration::from_millis(200);

/// A scheduler, and the executors that it had when the client connected. It can be used from any
/// Tokio runtime.
#[derive(Debug, Clone)]
pub struct Cluster {
    scheduler: Arc<Peer>,
    hosts: Hosts,
    slots: usize,
}

impl Cluster {
    /// Connects to the scheduler at `HOST:PORT`. No executor gets more than `jobs` calls at once.
    pub async fn connect(address: &str, jobs: Option<usize>) -> Result<Self, Error> {
        let (scheduler, start) = (Arc::new(Peer::new(address)?), Instant::now());
        loop {
            match Self::greet(&scheduler, jobs).await {
                Err(Error::NoScheduler(_) | Error::NoExecutor(_)) if start.elapsed() < START => {
                    tokio::time::sleep(GLANCE).await;
                }
                outcome => return outcome,
            }
        }
    }

    /// The executors, for [`pao_functions::Session::on_hosts`].
    pub fn hosts(&self) -> &Hosts {
        &self.hosts
    }

    /// The tasks that the executors run at once, and so the partitions that keep them busy.
    pub fn slots(&self) -> usize {
        self.slots
    }

    /// A session whose plans run on the cluster. Its tables of files must be the same there.
    pub fn session(&self, config: SessionConfig) -> SessionStateBuilder {
        // Rows do not cross the network just to be dealt out, and tasks share no filters.
        let config = config.with_round_robin_repartition(false);
        let config = config.set_bool("datafusion.optimizer.enable_dynamic_filter_pushdown", false);
        let rule = Arc::new(Distribute(Arc::clone(&self.scheduler)));
        let session = SessionStateBuilder::new().with_config(config).with_default_features();
        session.with_physical_optimizer_rule(rule)
    }

    async fn greet(scheduler: &Arc<Peer>, jobs: Option<usize>) -> Result<Self, Error> {
        let listed = loop {
            match lease::roster(scheduler).await? {
                roster if roster.is_settled => break roster.executors,
                _ => tokio::time::sleep(GLANCE).await,
            }
        };
        let dial = |(address, _): &(String, _)| Ok(Arc::new(Peer::new(address)?) as Arc<dyn Dial>);
        let hosts =
            Hosts::greet(listed.iter().map(dial).collect::<Result<_, Error>>()?, jobs).await;
        let live = listed.iter().filter(|(address, _)| hosts.addresses().any(|own| own == address));
        match live.map(|(_, slots)| slots).sum() {
            0 => Err(Error::NoExecutor(scheduler.address().into())),
            slots => Ok(Self { scheduler: Arc::clone(scheduler), hosts, slots }),
        }
    }
}
