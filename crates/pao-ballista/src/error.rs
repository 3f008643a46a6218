//! Why a cluster cannot be started or used.

use std::io;

/// A fault of the cluster itself, and not of a query.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[expect(missing_docs, reason = "each message shows what its fields mean")]
pub enum Error {
    /// An address is not well formed.
    #[error("{0:?} is no address; write HOST:PORT, as in 127.0.0.1:50050")]
    Address(String),
    /// A server cannot have its address.
    #[error("cannot listen on {address}")]
    #[non_exhaustive]
    Listen { address: String, source: io::Error },
    /// The scheduler does not answer, or no longer.
    #[error("no scheduler answers at {0}; start one with pao-cli scheduler --listen {0}")]
    NoScheduler(String),
    /// There is nobody to do the work.
    #[error("the cluster has no executor; start one with pao-cli executor --scheduler {0}")]
    NoExecutor(String),
    /// Plans hold only for the version that made them.
    #[error("the scheduler at {address} runs pao {theirs}, and this is {}", env!("CARGO_PKG_VERSION"))]
    #[non_exhaustive]
    Version { address: String, theirs: String },
    /// Ballista has failed.
    #[error("the cluster has failed: {0}")]
    Ballista(String),
}

impl Error {
    pub(crate) fn ballista(error: impl ToString) -> Self {
        Self::Ballista(error.to_string())
    }
}
