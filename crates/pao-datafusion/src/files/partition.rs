//! Streams some parts of a table into DataFusion.

use std::ops::Range;
use std::sync::Arc;

use datafusion::arrow::array::{RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::physical_plan::stream::{
    RecordBatchReceiverStreamBuilder, RecordBatchStreamAdapter,
};
use datafusion::physical_plan::streaming::PartitionStream;
use pao_files::{Diagnostic, Table};
use tokio::sync::mpsc::Sender;

#[derive(Clone, Debug)]
pub(super) struct Partition {
    pub(super) table: Arc<Table>,
    pub(super) schema: SchemaRef,
    pub(super) columns: Vec<usize>,
    pub(super) parts: Range<usize>,
}

impl PartitionStream for Partition {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    fn execute(&self, context: Arc<TaskContext>) -> SendableRecordBatchStream {
        let batch_size = context.session_config().batch_size();
        if self.columns.is_empty() {
            return self.bare_rows(batch_size);
        }
        let mut stream = RecordBatchReceiverStreamBuilder::new(self.schema.clone(), 2);
        let (partition, sender) = (self.clone(), stream.tx());
        stream.spawn_blocking(move || partition.read(batch_size, &sender).map_err(external));
        stream.build()
    }
}

impl Partition {
    /// Sends batches for as long as someone receives them.
    fn read(
        &self,
        batch_size: usize,
        sender: &Sender<Result<RecordBatch>>,
    ) -> Result<(), Diagnostic> {
        for part in self.parts.clone() {
            for batch in self.table.read(part, &self.columns)? {
                let batch = batch?;
                for (start, rows) in slices(batch.num_rows(), batch_size) {
                    if sender.blocking_send(Ok(batch.slice(start, rows))).is_err() {
                        return Ok(());
                    }
                }
            }
        }
        Ok(())
    }

    /// Rows without columns, as `count(*)` asks for. They were counted when the table was opened.
    fn bare_rows(&self, batch_size: usize) -> SendableRecordBatchStream {
        let rows =
            self.parts.clone().map(|part| self.table.rows(part)).fold(0, usize::saturating_add);
        let schema = self.schema.clone();
        let batches = slices(rows, batch_size).map(move |(_, rows)| {
            let options = RecordBatchOptions::new().with_row_count(Some(rows));
            Ok(RecordBatch::try_new_with_options(schema.clone(), Vec::new(), &options)?)
        });
        Box::pin(RecordBatchStreamAdapter::new(self.schema.clone(), futures::stream::iter(batches)))
    }
}

/// The start and the length of each batch.
fn slices(rows: usize, batch_size: usize) -> impl Iterator<Item = (usize, usize)> {
    (0..rows).step_by(batch_size).map(move |start| (start, batch_size.min(rows - start)))
}

pub(super) fn external(diagnostic: Diagnostic) -> DataFusionError {
    DataFusionError::External(Box::new(diagnostic))
}
