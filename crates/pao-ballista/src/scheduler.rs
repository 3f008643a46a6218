//! Ballista's scheduler, which also lists the executors and holds the clients' uploads.

use std::collections::{BTreeMap, HashMap};
use std::net::SocketAddr;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use ballista_core::JobId;
use ballista_core::config::TaskSchedulingPolicy;
use ballista_core::serde::protobuf::scheduler_grpc_server::SchedulerGrpcServer;
use ballista_scheduler::cluster::BallistaCluster;
use ballista_scheduler::config::{SchedulerConfig, TaskDistributionPolicy};
use ballista_scheduler::scheduler_process::create_scheduler;
use ballista_scheduler::scheduler_server::SchedulerServer;
use datafusion_proto::protobuf::{LogicalPlanNode, PhysicalPlanNode};
use pao_functions::Line;
use tokio::sync::watch;
use tonic::transport::server::TcpIncoming;

use crate::chunks::Chunks;
use crate::error::Error;
use crate::lease::{Ask, Roster, VERSION};
use crate::stage::StageCodec;
use crate::sync::lock;
use crate::talk::{self, MAX_MESSAGE, PATIENCE, Talk};

/// Two heartbeats of an executor, and a little more.
const SETTLING: Duration = Duration::from_millis(2500);

/// The server that executors join and clients connect to. It has no authentication.
#[derive(Debug)]
pub struct Scheduler {
    incoming: TcpIncoming,
    address: SocketAddr,
}

struct Desk {
    ballista: SchedulerServer<LogicalPlanNode, PhysicalPlanNode>,
    start: Instant,
    uploads: Mutex<HashMap<String, Chunks>>,
    leases: Mutex<HashMap<String, watch::Sender<()>>>,
}

/// What one line has left with the scheduler.
#[derive(Default)]
struct Held {
    leases: Vec<String>,
    uploads: Vec<String>,
    jobs: Vec<JobId>,
}

impl Scheduler {
    /// Takes the address `HOST:PORT`. Port 0 is any free one.
    pub async fn bind(address: &str) -> Result<Self, Error> {
        let (incoming, address) = talk::listen(address).await?;
        Ok(Self { incoming, address })
    }

    /// Where it listens.
    pub fn address(&self) -> SocketAddr {
        self.address
    }

    /// Serves until it fails.
    pub async fn serve(self) -> Result<(), Error> {
        let config = SchedulerConfig {
            bind_port: self.address.port(),
            scheduling_policy: TaskSchedulingPolicy::PushStaged,
            task_distribution: TaskDistributionPolicy::RoundRobin,
            executor_timeout_seconds: PATIENCE.as_secs(),
            expire_dead_executor_interval_seconds: 2,
            no_executors_grace_period_seconds: PATIENCE.as_secs(),
            // A job's files go when its client lets go of them.
            finished_job_data_clean_up_interval_seconds: 0,
            finished_job_state_clean_up_interval_seconds: 60,
            grpc_client_max_message_size: MAX_MESSAGE as u32,
            override_physical_codec: Some(Arc::new(StageCodec::default())),
            ..SchedulerConfig::default()
        };
        let cluster = BallistaCluster::new_from_config(&config).await.map_err(Error::ballista)?;
        let ballista =
            create_scheduler(cluster, Arc::new(config)).await.map_err(Error::ballista)?;
        let grpc =
            SchedulerGrpcServer::new(ballista.clone()).max_decoding_message_size(MAX_MESSAGE);
        let desk = Arc::new(Desk {
            ballista,
            start: Instant::now(),
            uploads: Mutex::default(),
            leases: Mutex::default(),
        });
        let talk = Talk::new(move |line| Arc::clone(&desk).serve(line));
        let server = talk::server().add_service(grpc).add_service(talk);
        server.serve_with_incoming(self.incoming).await.map_err(Error::ballista)
    }
}

impl Desk {
    async fn serve(self: Arc<Self>, mut line: Line) {
        let mut held = Held::default();
        while self.answer(&mut line, &mut held).await.is_some() {}
        held.leases.iter().for_each(|name| _ = lock(&self.leases).remove(name));
        held.uploads.iter().for_each(|name| _ = lock(&self.uploads).remove(name));
        let state = &self.ballista.state;
        for job in held.jobs {
            if state.task_manager.get_running_job_cache().contains_key(&job) {
                let _ = self.ballista.cancel_job(job.clone()).await;
            }
            state.executor_manager.clean_up_job_data(job);
        }
    }

    async fn answer(&self, line: &mut Line, held: &mut Held) -> Option<()> {
        match line.hear().await? {
            Ask::Executors => line.say(&self.roster().await?).await,
            Ask::Lease(name) => {
                lock(&self.leases).insert(name.clone(), watch::Sender::new(()));
                held.leases.push(name);
                line.send(Vec::new()).await
            }
            Ask::Follow(name) => {
                let mut lease = lock(&self.leases).get(&name)?.subscribe();
                tokio::select! {
                    _ = lease.changed() => None,
                    _ = line.receive() => None,
                }
            }
            Ask::Watch(job) => {
                held.jobs.push(job.into());
                Some(())
            }
            Ask::Keep(name) => {
                let (rows, mut kept) = (Chunks::new(), Ok(()));
                while let Some(chunk) = Some(line.receive().await?).filter(|c| !c.is_empty()) {
                    kept = kept.and_then(|()| rows.push(&chunk));
                }
                lock(&self.uploads).insert(name.clone(), rows);
                held.uploads.push(name);
                line.say(&kept.map_err(|error| error.to_string())).await
            }
            Ask::Fetch(name) => {
                let rows = lock(&self.uploads).get(&name)?.clone();
                for chunk in rows.read() {
                    line.send(chunk.ok()?).await?;
                }
                line.send(Vec::new()).await
            }
        }
    }

    /// An executor that has joined again is listed once.
    async fn roster(&self) -> Option<Roster> {
        let all = self.ballista.state.executor_manager.get_executors_state().await.ok()?;
        let all = all.into_iter().map(|(executor, ..)| {
            (format!("{}:{}", executor.host, executor.port), executor.specification.vcores as usize)
        });
        let executors = BTreeMap::from_iter(all).into_iter().collect();
        Some(Roster {
            version: VERSION.into(),
            is_settled: self.start.elapsed() > SETTLING,
            executors,
        })
    }
}
