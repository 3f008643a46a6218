//! The two servers of a cluster.

use std::net::SocketAddr;
use std::sync::Arc;

use anyhow::Result;
use pao_ballista::{Executor, Scheduler};
use pao_functions::Offer;

use super::caller::block_on;
use super::cluster::of_cluster;
use super::options::{Options, set};
use super::s3::Buckets;
use crate::error::Error;

/// Runs a cluster's scheduler on `HOST:PORT`, until the process gets SIGINT or SIGTERM. `tell` hears
/// where it listens.
pub fn serve_scheduler(listen: &str, tell: impl Fn(&str) + Sync) -> Result<(), Error> {
    until_signal(async {
        let scheduler = Scheduler::bind(listen).await?;
        announce("scheduler", scheduler.address(), &tell);
        scheduler.serve().await
    })
    .map_err(Error::of)
}

pub(super) fn serve_executor(
    (scheduler, listen): (&str, &str),
    options: &Options,
    offer: Offer,
    tell: &(impl Fn(&str) + Sync),
) -> Result<()> {
    until_signal(async {
        let executor = Executor::bind(listen, scheduler).await?;
        let mut executor = executor.with_stores(Arc::new(Buckets::default()));
        executor = set(executor, options.threads, Executor::with_threads);
        executor = set(executor, options.memory_limit, Executor::with_memory_limit);
        announce("executor", executor.address(), tell);
        executor.serve(offer, tell).await
    })
}

fn announce(server: &str, address: SocketAddr, tell: &impl Fn(&str)) {
    tell(&format!("The {server} listens on {address}."));
    if !address.ip().is_loopback() {
        tell("warning: it has no login and no encryption, so only a trusted network may reach it");
    }
}

fn until_signal(
    server: impl Future<Output = Result<(), pao_ballista::Error>> + Send,
) -> Result<()> {
    block_on(async {
        tokio::select! {
            biased;
            signal = signal() => Ok(signal?),
            ended = server => ended.map_err(of_cluster),
        }
    })?
}

#[cfg(unix)]
async fn signal() -> std::io::Result<()> {
    use tokio::signal::unix::{SignalKind, signal};
    let mut terminate = signal(SignalKind::terminate())?;
    tokio::select! {
        interrupted = tokio::signal::ctrl_c() => interrupted,
        _ = terminate.recv() => Ok(()),
    }
}

#[cfg(not(unix))]
async fn signal() -> std::io::Result<()> {
    tokio::signal::ctrl_c().await
}
