//! One plan's run on Ballista: upload, submit, download.

use std::sync::Arc;
use std::time::Duration;

use ballista_core::client::BallistaClient;
use ballista_core::error::BallistaError;
use ballista_core::ids::new_instance_id;
use ballista_core::serde::protobuf::execute_query_params::Query;
use ballista_core::serde::protobuf::job_status::Status;
use ballista_core::serde::protobuf::scheduler_grpc_client::SchedulerGrpcClient;
use ballista_core::serde::protobuf::{ExecuteQueryParams, KeyValuePair, PartitionLocation};
use ballista_core::version::insert_version_header;
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::Result;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::execute_stream;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion_proto::bytes::{
    physical_plan_from_bytes_with_extension_codec, physical_plan_to_bytes_with_extension_codec,
};
use futures::TryStreamExt;
use tokio::time::timeout;

use crate::chunks::{self, Chunks};
use crate::codec::{STOCK, external};
use crate::error::Error;
use crate::lease::{Lease, lost};
use crate::stage::StageCodec;
use crate::talk::{MAX_MESSAGE, PATIENCE, Peer};
use crate::{Plan, failure};

/// Ballista repeats the tasks of a lost executor, but not once the job has ended.
const ATTEMPTS: u32 = 4;
const PAUSE: Duration = Duration::from_millis(500);

pub(crate) struct Job {
    scheduler: Arc<Peer>,
    lease: String,
    stages: Vec<u8>,
    uploads: Vec<(String, Plan)>,
    schema: SchemaRef,
}

impl Job {
    /// It fails if the scheduler could not read the stages, as when they nest too deeply.
    pub(crate) fn new(
        scheduler: &Arc<Peer>,
        stages: &Plan,
        uploads: Vec<(String, Plan)>,
        schema: SchemaRef,
    ) -> Result<Self> {
        let lease = new_instance_id();
        let codec = StageCodec::under(&lease);
        let stages = physical_plan_to_bytes_with_extension_codec(Arc::clone(stages), &codec)?;
        physical_plan_from_bytes_with_extension_codec(&stages, &STOCK, &codec)?;
        Ok(Self { scheduler: Arc::clone(scheduler), lease, stages: stages.into(), uploads, schema })
    }

    /// The rows are all here before the first is given, so that a second attempt repeats none.
    pub(crate) async fn run(
        self: Arc<Self>,
        context: Arc<TaskContext>,
    ) -> Result<SendableRecordBatchStream> {
        let mut lease = Lease::new(&self.scheduler, &self.lease).await?;
        for (name, plan) in &self.uploads {
            lease.upload(name, execute_stream(Arc::clone(plan), Arc::clone(&context))?).await?;
        }
        let mut attempts = 1..ATTEMPTS;
        let rows = loop {
            let fault = match self.submit(&mut lease, &context).await? {
                Ok(places) => match self.download(places).await? {
                    Ok(rows) => break rows,
                    Err(fault) => fault,
                },
                Err(fault) => fault,
            };
            let attempt = attempts.next().ok_or_else(|| external(Error::ballista(&fault)))?;
            tracing::info!("running a job again: {fault}");
            tokio::time::sleep(PAUSE * attempt).await;
        };
        let schema = Arc::clone(&self.schema);
        let batches = rows.read().map(move |chunk| chunks::decode(&chunk?, &schema));
        let schema = Arc::clone(&self.schema);
        Ok(Box::pin(RecordBatchStreamAdapter::new(schema, futures::stream::iter(batches))))
    }

    /// Where the rows are. The inner error is a fault of the cluster that may pass.
    async fn submit(
        &self,
        lease: &mut Lease,
        context: &TaskContext,
    ) -> Result<Result<Vec<PartitionLocation>, String>> {
        let mut request = tonic::Request::new(ExecuteQueryParams {
            query: Some(Query::PhysicalPlan(self.stages.clone())),
            settings: settings(context),
            session_id: new_instance_id(),
            operation_id: new_instance_id(),
        });
        insert_version_header(request.metadata_mut());
        let client = SchedulerGrpcClient::new(self.scheduler.channel());
        let mut client = client.max_decoding_message_size(MAX_MESSAGE);
        let mut news = match client.execute_query_push(request).await {
            Ok(news) => news.into_inner(),
            Err(status) if status.code() == tonic::Code::Unavailable => {
                return Err(lost(&self.scheduler));
            }
            Err(status) => return Ok(Err(status.message().into())),
        };
        let mut is_watched = false;
        while let Ok(Some(latest)) = news.message().await {
            let Some(job) = latest.status else { continue };
            if !std::mem::replace(&mut is_watched, true) {
                lease.watch(&job.job_id).await?;
            }
            match job.status {
                Some(Status::Successful(done)) => return Ok(Ok(done.partition_location)),
                Some(Status::Failed(failed)) => {
                    return failure::unpack(&failed.error).map_or(Ok(Err(failed.error)), Err);
                }
                _ => {}
            }
        }
        Err(lost(&self.scheduler))
    }

    async fn download(&self, mut places: Vec<PartitionLocation>) -> Result<Result<Chunks, String>> {
        places.sort_by_key(|place| place.partition_id.as_ref().map(|id| id.partition_id));
        let rows = Chunks::new();
        let silent = || "an executor does not send its rows".to_owned();
        for place in places {
            let mut batches = match timeout(PATIENCE, open(place)).await {
                Ok(Ok(batches)) => batches,
                Ok(Err(error)) => return Ok(Err(error.to_string())),
                Err(_) => return Ok(Err(silent())),
            };
            loop {
                match timeout(PATIENCE, batches.try_next()).await {
                    Ok(Ok(Some(batch))) => rows.push(&chunks::encode(&batch)?)?,
                    Ok(Ok(None)) => break,
                    Ok(Err(error)) => return Ok(Err(error.message().into_owned())),
                    Err(_) => return Ok(Err(silent())),
                }
            }
        }
        Ok(Ok(rows))
    }
}

async fn open(place: PartitionLocation) -> Result<SendableRecordBatchStream, BallistaError> {
    let layout = place.layout();
    let Some((executor, id)) = place.executor_meta.zip(place.partition_id) else {
        return Err(BallistaError::General("some rows are nowhere".into()));
    };
    let (host, port) = (&executor.host, executor.port as u16);
    let mut client =
        BallistaClient::try_new(host, port, MAX_MESSAGE, false, None, 1, 0, 0, 0).await?;
    client.fetch_partition(&executor.id, &id.into(), place.file_id, layout, false).await
}

/// With one partition as its target, Ballista's planner has no reason to divide a stage further.
fn settings(context: &TaskContext) -> Vec<KeyValuePair> {
    let settings = [
        ("datafusion.execution.batch_size", context.session_config().batch_size().to_string()),
        ("datafusion.execution.target_partitions", "1".into()),
        ("datafusion.optimizer.repartition_file_scans", "false".into()),
        ("datafusion.optimizer.enable_round_robin_repartition", "false".into()),
        ("ballista.client.grpc_max_message_size", MAX_MESSAGE.to_string()),
    ];
    settings.map(|(key, value)| KeyValuePair { key: key.into(), value: Some(value) }).into()
}
