//! The queries of `pao-datafusion` on a cluster of Apache DataFusion Ballista.
//!
//! A [`Scheduler`] and some [`Executor`]s serve any number of clients. A client plans as it would
//! alone, in a session that its [`Cluster`] has set up: Ballista then runs the scans, joins, groups
//! and sorts of each plan, and the cluster's [hosts](Cluster::hosts) make the calls.
//!
//! Calls are no Ballista tasks. Those give their results only when the whole job has ended, and are
//! repeated whole after a fault, so paid answers would be lost and caps passed.

mod chunks;
mod cluster;
mod codec;
mod cut;
mod error;
mod executor;
mod failure;
mod job;
mod leaf;
mod lease;
mod place;
mod scheduler;
mod stage;
mod sync;
mod talk;

pub use cluster::Cluster;
pub use error::Error;
pub use executor::Executor;
pub use scheduler::Scheduler;

type Plan = std::sync::Arc<dyn datafusion::physical_plan::ExecutionPlan>;
