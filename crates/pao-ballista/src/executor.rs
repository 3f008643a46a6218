//! Ballista's executor, which also makes calls.

use std::net::{IpAddr, SocketAddr, TcpListener};
use std::sync::Arc;
use std::sync::atomic::Ordering;
use std::time::Duration;

use arrow_flight::flight_service_server::FlightServiceServer;
use ballista_core::config::TaskSchedulingPolicy;
use ballista_executor::executor_process::{ExecutorProcessConfig, start_executor_process};
use ballista_executor::executor_server::TERMINATING;
use ballista_executor::flight_service::BallistaFlightService;
use datafusion::execution::object_store::{DefaultObjectStoreRegistry, ObjectStoreRegistry};
use datafusion::execution::runtime_env::RuntimeEnvBuilder;
use pao_datafusion::files::OpenTables;
use pao_functions::{Dial, Offer};
use tonic::transport::server::TcpIncoming;

use crate::error::Error;
use crate::lease;
use crate::stage::{Place, StageCodec};
use crate::talk::{self, MAX_MESSAGE, Peer, Talk};

const GLANCE: Duration = Duration::from_millis(200);

/// A server that runs tasks and makes calls. It has no authentication. One process can have one.
#[derive(Debug)]
pub struct Executor {
    incoming: TcpIncoming,
    address: SocketAddr,
    /// The port for tasks, or 0 for any.
    task_port: u16,
    scheduler: Arc<Peer>,
    stores: Arc<dyn ObjectStoreRegistry>,
    threads: usize,
    memory_limit: Option<usize>,
}

impl Executor {
    /// Takes the address `HOST:PORT`, and the next port for its tasks. Port 0 is any free two.
    pub async fn bind(address: &str, scheduler: &str) -> Result<Self, Error> {
        let scheduler = Arc::new(Peer::new(scheduler)?);
        let (_, port) = talk::split(address)?;
        let task_port = if port == 0 { 0 } else { port.wrapping_add(1) };
        let (incoming, address) = talk::listen(address).await?;
        free_port(address.ip(), task_port)?;
        let stores = Arc::new(DefaultObjectStoreRegistry::new());
        Ok(Self { incoming, address, task_port, scheduler, stores, threads: 0, memory_limit: None })
    }

    /// Reads the tables that are URLs from these stores.
    #[must_use]
    pub fn with_stores(self, stores: Arc<dyn ObjectStoreRegistry>) -> Self {
        Self { stores, ..self }
    }

    /// Sets the tasks that run at once. The default is one for each core.
    #[must_use]
    pub fn with_threads(self, threads: usize) -> Self {
        Self { threads, ..self }
    }

    /// Limits the bytes for the joins, sorts and groups of all tasks. The default is 70% of the
    /// machine's.
    #[must_use]
    pub fn with_memory_limit(self, bytes: usize) -> Self {
        Self { memory_limit: Some(bytes), ..self }
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves until it fails. It waits for its scheduler, and joins again one that was started anew.
    /// `tell` hears of both.
    ///
    /// Ballista catches SIGINT and SIGTERM, so the caller must drop this future on those.
    pub async fn serve(self, offer: Offer, tell: impl Fn(&str) + Sync) -> Result<(), Error> {
        let Self { incoming, address, task_port, scheduler, stores, threads, memory_limit } = self;
        let folder = tempfile::Builder::new().prefix("pao-executor-").tempdir();
        let folder =
            folder.map_err(|error| Error::ballista(format!("no temporary folder: {error}")))?;
        let path = folder.path().to_string_lossy().into_owned();
        let flight = FlightServiceServer::new(BallistaFlightService::new(path.clone()));
        let offer = Arc::new(offer);
        let talk = Talk::new(move |line| {
            let offer = Arc::clone(&offer);
            async move { offer.serve(line).await }
        });
        let server =
            talk::server().add_service(flight).add_service(talk).serve_with_incoming(incoming);
        let tasks = async {
            loop {
                let own = SocketAddr::new(
                    reachable_at(address.ip(), &scheduler, &tell).await?,
                    address.port(),
                );
                let place = Place {
                    address: own.to_string(),
                    scheduler: Arc::clone(&scheduler),
                    tables: OpenTables::default(),
                };
                let (stores, spill) = (Arc::clone(&stores), path.clone());
                let runtime = move |_: &_| {
                    let runtime = RuntimeEnvBuilder::new().with_temp_file_path(&spill);
                    runtime.with_object_store_registry(Arc::clone(&stores)).build_arc()
                };
                let config = ExecutorProcessConfig {
                    bind_host: host(address.ip()),
                    external_host: Some(host(own.ip())),
                    port: own.port(),
                    grpc_port: free_port(address.ip(), task_port)?,
                    vcores: threads,
                    memory_pool_size: memory_limit.map(|bytes| bytes as u64),
                    work_dir: Some(path.clone()),
                    override_runtime_producer: Some(Arc::new(runtime)),
                    override_physical_codec: Some(Arc::new(StageCodec::at(Arc::new(place)))),
                    ..member_of(&scheduler)
                };
                TERMINATING.store(false, Ordering::Release);
                let joined = async {
                    let is_listed =
                        |all: lease::Roster| all.executors.iter().any(|e| e.0 == own.to_string());
                    while !lease::roster(&scheduler).await.is_ok_and(is_listed) {
                        tokio::time::sleep(GLANCE / 10).await;
                    }
                    tell(&format!("Joined the scheduler at {}.", scheduler.address()));
                    std::future::pending().await
                };
                let ended = tokio::select! {
                    ended = start_executor_process(Arc::new(config)) => ended,
                    never = joined => never,
                };
                if let Err(error) = ended {
                    tell(&format!("Cannot join the scheduler: {error}"));
                }
                tokio::time::sleep(5 * GLANCE).await;
            }
        };
        tokio::select! {
            ended = server => ended.map_err(Error::ballista),
            ended = tasks => ended,
        }
    }
}

/// The settings that do not depend on this machine.
fn member_of(scheduler: &Peer) -> ExecutorProcessConfig {
    let endpoint = scheduler.endpoint().clone();
    ExecutorProcessConfig {
        task_scheduling_policy: TaskSchedulingPolicy::PushStaged,
        executor_heartbeat_interval_seconds: 1,
        grpc_max_decoding_message_size: MAX_MESSAGE as u32,
        grpc_max_encoding_message_size: MAX_MESSAGE as u32,
        // A scheduler does not know by which name it is reached.
        override_create_grpc_client_endpoint: Some(Arc::new(move |_| Ok(endpoint.clone()))),
        // Rows and calls have a server of their own, which outlasts the loss of the scheduler.
        override_arrow_flight_service: Some(Arc::new(|_, _, mut shutdown, _| {
            tokio::spawn(async move {
                shutdown.recv().await;
                Ok(())
            })
        })),
        ..ExecutorProcessConfig::default()
    }
}

/// Waits for the scheduler, and gives the address by which others can reach a server on `own`.
async fn reachable_at(
    own: IpAddr,
    scheduler: &Peer,
    tell: &impl Fn(&str),
) -> Result<IpAddr, Error> {
    let mut is_told = false;
    loop {
        match lease::roster(scheduler).await {
            Ok(_) if !own.is_unspecified() => return Ok(own),
            Ok(_) => {
                let probe = tokio::net::TcpStream::connect(scheduler.address()).await;
                if let Ok(local) = probe.and_then(|probe| probe.local_addr()) {
                    return Ok(local.ip());
                }
            }
            Err(Error::NoScheduler(at)) if !std::mem::replace(&mut is_told, true) => {
                tell(&format!("Waiting for a scheduler at {at}."));
            }
            Err(Error::NoScheduler(_)) => {}
            Err(error) => return Err(error),
        }
        tokio::time::sleep(GLANCE).await;
    }
}

fn free_port(ip: IpAddr, port: u16) -> Result<u16, Error> {
    let address = SocketAddr::new(ip, port);
    let bound = TcpListener::bind(address).and_then(|listener| listener.local_addr());
    bound
        .map(|own| own.port())
        .map_err(|source| Error::Listen { address: address.to_string(), source })
}

/// As a URL has it.
fn host(ip: IpAddr) -> String {
    if ip.is_ipv6() { format!("[{ip}]") } else { ip.to_string() }
}
