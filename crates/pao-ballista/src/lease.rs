//! What a client asks of the scheduler besides Ballista's own requests, from the asking side.

use std::sync::Arc;

use datafusion::arrow::datatypes::SchemaRef;
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::SendableRecordBatchStream;
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use futures::TryStreamExt;
use pao_functions::{Dial, Line};
use serde::{Deserialize, Serialize};

use crate::chunks;
use crate::codec::external;
use crate::error::Error;
use crate::talk::Peer;

pub(crate) const VERSION: &str = env!("CARGO_PKG_VERSION");

/// A message to the scheduler. Rows travel as chunks, and an empty one ends them.
#[derive(Debug, Serialize, Deserialize)]
pub(crate) enum Ask {
    /// Answered by a [`Roster`].
    Executors,
    /// Take a lease of this name, until the line is dropped. It is acknowledged.
    Lease(String),
    /// Keep this line open for as long as that lease lasts.
    Follow(String),
    /// Keep the rows that follow under this name, until the line is dropped.
    Keep(String),
    /// End this job and delete its files once the line is dropped.
    Watch(String),
    Fetch(String),
}

#[derive(Debug, Serialize, Deserialize)]
pub(crate) struct Roster {
    pub(crate) version: String,
    /// Whether the executors of an earlier scheduler have had time to join this one.
    pub(crate) is_settled: bool,
    /// The address of each, and the tasks that it runs at once.
    pub(crate) executors: Vec<(String, usize)>,
}

/// Ties uploads and jobs to the client, so that nothing outlives it, however it ends.
pub(crate) struct Lease {
    line: Line,
    scheduler: Arc<Peer>,
}

impl Lease {
    pub(crate) async fn new(scheduler: &Arc<Peer>, name: &str) -> Result<Self> {
        let taken = async {
            let mut line = scheduler.dial().await?;
            line.say(&Ask::Lease(name.into())).await?;
            line.receive().await.map(|_| line)
        };
        let line = taken.await.ok_or_else(|| lost(scheduler))?;
        Ok(Self { line, scheduler: Arc::clone(scheduler) })
    }

    pub(crate) async fn upload(
        &mut self,
        name: &str,
        mut rows: SendableRecordBatchStream,
    ) -> Result<()> {
        let Self { line, scheduler } = self;
        let (schema, lost) = (rows.schema(), || lost(scheduler));
        line.say(&Ask::Keep(name.into())).await.ok_or_else(lost)?;
        while let Some(batch) = rows.try_next().await? {
            line.send(chunks::encode(&chunks::compact(batch, &schema)?)?).await.ok_or_else(lost)?;
        }
        line.send(Vec::new()).await.ok_or_else(lost)?;
        let kept: Result<(), String> = line.hear().await.ok_or_else(lost)?;
        kept.map_err(|why| {
            external(Error::Ballista(format!("the scheduler cannot keep rows: {why}")))
        })
    }

    pub(crate) async fn watch(&mut self, job: &str) -> Result<()> {
        self.line.say(&Ask::Watch(job.into())).await.ok_or_else(|| lost(&self.scheduler))
    }
}

pub(crate) async fn roster(scheduler: &Peer) -> Result<Roster, Error> {
    let asked = async {
        let mut line = scheduler.dial().await?;
        line.say(&Ask::Executors).await?;
        line.hear::<Roster>().await
    };
    let address = scheduler.address().to_owned();
    match asked.await {
        Some(roster) if roster.version == VERSION => Ok(roster),
        Some(roster) => Err(Error::Version { address, theirs: roster.version }),
        None => Err(Error::NoScheduler(address)),
    }
}

/// Returns once a lease has ended, or the scheduler is lost.
pub(crate) async fn end_of(scheduler: Arc<Peer>, name: String) -> Option<Vec<u8>> {
    let mut line = scheduler.dial().await?;
    line.say(&Ask::Follow(name)).await?;
    line.receive().await
}

/// The rows of an upload.
pub(crate) async fn fetch(
    scheduler: Arc<Peer>,
    name: String,
    schema: SchemaRef,
) -> Result<SendableRecordBatchStream> {
    let mut line = scheduler.dial().await.ok_or_else(|| lost(&scheduler))?;
    line.say(&Ask::Fetch(name)).await.ok_or_else(|| lost(&scheduler))?;
    let start = (line, scheduler, Arc::clone(&schema));
    let batches = futures::stream::try_unfold(start, async |(mut line, scheduler, schema)| {
        let chunk = line.receive().await.ok_or_else(|| lost(&scheduler))?;
        let batch = (!chunk.is_empty()).then(|| chunks::decode(&chunk, &schema)).transpose()?;
        Ok(batch.map(|batch| (batch, (line, scheduler, schema))))
    });
    Ok(Box::pin(RecordBatchStreamAdapter::new(schema, batches)))
}

pub(crate) fn lost(scheduler: &Peer) -> DataFusionError {
    external(Error::NoScheduler(scheduler.address().into()))
}
