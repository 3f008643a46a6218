// Release of 2026-12-24, as record.py found it. Do not edit.

fn Cluster(it: pao_ballista::Cluster) { match it { pao_ballista::Cluster { .. } => { } } }
fn Cluster_connect(a0: &str, a1: std::option::Option<usize>) -> impl Future<Output = std::result::Result<pao_ballista::Cluster, pao_ballista::Error>> + Send { <pao_ballista::Cluster>::connect(a0, a1) }
fn Cluster_hosts() { let _: for<'s> fn(&'s pao_ballista::Cluster) -> &'s pao_functions::Hosts = <pao_ballista::Cluster>::hosts; }
fn Cluster_slots() { let _: fn(&pao_ballista::Cluster) -> usize = <pao_ballista::Cluster>::slots; }
fn Cluster_session() { let _: fn(&pao_ballista::Cluster, datafusion::prelude::SessionConfig) -> datafusion::execution::SessionStateBuilder = <pao_ballista::Cluster>::session; }
fn Cluster_traits_0(it: pao_ballista::Cluster) -> impl std::clone::Clone + std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Error(it: pao_ballista::Error) { match it { pao_ballista::Error::Address(f0) => { let _: std::string::String = f0; } pao_ballista::Error::Listen { address: f0, source: f1, .. } => { let _: std::string::String = f0; let _: std::io::Error = f1; } pao_ballista::Error::NoScheduler(f0) => { let _: std::string::String = f0; } pao_ballista::Error::NoExecutor(f0) => { let _: std::string::String = f0; } pao_ballista::Error::Version { address: f0, theirs: f1, .. } => { let _: std::string::String = f0; let _: std::string::String = f1; } pao_ballista::Error::Ballista(f0) => { let _: std::string::String = f0; } _ => {} } }
fn Error_traits_0(it: pao_ballista::Error) -> impl std::error::Error + std::fmt::Debug + std::fmt::Display + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Executor(it: pao_ballista::Executor) { match it { pao_ballista::Executor { .. } => { } } }
fn Executor_bind(a0: &str, a1: &str) -> impl Future<Output = std::result::Result<pao_ballista::Executor, pao_ballista::Error>> + Send { <pao_ballista::Executor>::bind(a0, a1) }
fn Executor_with_stores() { let _: fn(pao_ballista::Executor, std::sync::Arc<dyn datafusion::execution::object_store::ObjectStoreRegistry>) -> pao_ballista::Executor = <pao_ballista::Executor>::with_stores; }
fn Executor_with_threads() { let _: fn(pao_ballista::Executor, usize) -> pao_ballista::Executor = <pao_ballista::Executor>::with_threads; }
fn Executor_with_memory_limit() { let _: fn(pao_ballista::Executor, usize) -> pao_ballista::Executor = <pao_ballista::Executor>::with_memory_limit; }
fn Executor_address() { let _: fn(&pao_ballista::Executor) -> std::net::SocketAddr = <pao_ballista::Executor>::address; }
fn Executor_serve(a0: pao_ballista::Executor, a1: pao_functions::Offer, a2: impl std::ops::Fn(&str) -> () + std::marker::Sync + Send) -> impl Future<Output = std::result::Result<(), pao_ballista::Error>> + Send { <pao_ballista::Executor>::serve(a0, a1, a2) }
fn Executor_traits_0(it: pao_ballista::Executor) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin { it }

fn Scheduler(it: pao_ballista::Scheduler) { match it { pao_ballista::Scheduler { .. } => { } } }
fn Scheduler_bind(a0: &str) -> impl Future<Output = std::result::Result<pao_ballista::Scheduler, pao_ballista::Error>> + Send { <pao_ballista::Scheduler>::bind(a0) }
fn Scheduler_address() { let _: fn(&pao_ballista::Scheduler) -> std::net::SocketAddr = <pao_ballista::Scheduler>::address; }
fn Scheduler_serve(a0: pao_ballista::Scheduler) -> impl Future<Output = std::result::Result<(), pao_ballista::Error>> + Send { <pao_ballista::Scheduler>::serve(a0) }
fn Scheduler_traits_0(it: pao_ballista::Scheduler) -> impl std::fmt::Debug + std::marker::Send + std::marker::Sync + std::marker::Unpin + std::panic::RefUnwindSafe + std::panic::UnwindSafe { it }
