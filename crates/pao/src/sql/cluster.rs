//! The cluster of a query, in a build with or without one.

use anyhow::Result;
#[cfg(feature = "cluster")]
pub(super) use pao_ballista::Cluster;

use super::options::Options;
use crate::error::ErrorKind;

/// What the client of a cluster keeps in memory, unless a limit is set. The rest spills.
pub(super) const CLIENT_BYTES: usize = 256 << 20;

#[cfg(feature = "cluster")]
pub(super) fn connect(options: &Options) -> Result<Option<Cluster>> {
    let Some(address) = &options.cluster else { return Ok(None) };
    if options.postgres.is_some() {
        let message = "--cluster is for SQL on files; --postgres uses the server's own tables";
        return Err(ErrorKind::BadInput.because(anyhow::anyhow!(message)));
    }
    super::caller::block_on(Cluster::connect(address, options.jobs))?.map(Some).map_err(of_cluster)
}

#[cfg(feature = "cluster")]
pub(super) fn of_cluster(error: pao_ballista::Error) -> anyhow::Error {
    match error {
        pao_ballista::Error::Address(_) => ErrorKind::BadInput.because(error),
        _ => error.into(),
    }
}

#[cfg(not(feature = "cluster"))]
#[derive(Debug)]
pub(super) enum Cluster {}

#[cfg(not(feature = "cluster"))]
impl Cluster {
    pub(super) fn hosts(&self) -> &pao_functions::Hosts {
        match *self {}
    }

    pub(super) fn slots(&self) -> usize {
        match *self {}
    }

    pub(super) fn session(
        &self,
        _: datafusion::prelude::SessionConfig,
    ) -> datafusion::execution::SessionStateBuilder {
        match *self {}
    }
}

#[cfg(not(feature = "cluster"))]
pub(super) fn connect(options: &Options) -> Result<Option<Cluster>> {
    let refusal = || anyhow::anyhow!("a cluster needs the cargo feature `cluster`");
    options.cluster.as_ref().map_or(Ok(None), |_| Err(ErrorKind::BadInput.because(refusal())))
}
