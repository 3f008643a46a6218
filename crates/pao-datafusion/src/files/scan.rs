//! Streams the parts of a table into DataFusion.

use std::ops::Range;
use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::{RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::catalog::{Session, TableProvider};
use datafusion::common::Statistics;
use datafusion::common::stats::Precision;
use datafusion::error::{DataFusionError, Result};
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::{Expr, TableType};
use datafusion::physical_plan::ExecutionPlan;
use datafusion::physical_plan::stream::{
    RecordBatchReceiverStreamBuilder, RecordBatchStreamAdapter,
};
use datafusion::physical_plan::streaming::{PartitionStream, StreamingTableExec};
use pao_files::{Diagnostic, Table};
use tokio::sync::mpsc::Sender;

#[derive(Debug)]
pub(super) struct PartsTable(Arc<Table>);

impl PartsTable {
    pub(super) fn new(table: Arc<Table>) -> Self {
        Self(table)
    }
}

#[async_trait]
impl TableProvider for PartsTable {
    fn schema(&self) -> SchemaRef {
        self.0.schema().clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn statistics(&self) -> Option<Statistics> {
        let rows = (0..self.0.parts()).map(|part| self.0.rows(part)).fold(0, usize::saturating_add);
        Some(Statistics::new_unknown(self.0.schema()).with_num_rows(Precision::Exact(rows)))
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&Vec<usize>>,
        _filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let Self(table) = self;
        let columns = projection.cloned();
        let columns = columns.unwrap_or_else(|| (0..table.schema().fields().len()).collect());
        let schema = Arc::new(table.schema().project(&columns)?);
        table.check(&columns).map_err(external)?;
        // With a limit, one partition gives the first rows of the file, as a user expects.
        let count = if limit.is_some() { 1 } else { state.config().target_partitions() };
        let count = count.min(table.parts()).max(1);
        let partition = |share: usize| -> Arc<dyn PartitionStream> {
            let parts = share * table.parts() / count..(share + 1) * table.parts() / count;
            let (table, schema, columns) = (table.clone(), schema.clone(), columns.clone());
            Arc::new(Partition { table, schema, columns, parts })
        };
        let partitions = (0..count).map(partition).collect();
        Ok(Arc::new(StreamingTableExec::try_new(schema, partitions, None, [], false, limit)?))
    }
}

#[derive(Clone, Debug)]
struct Partition {
    table: Arc<Table>,
    schema: SchemaRef,
    columns: Vec<usize>,
    parts: Range<usize>,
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

fn external(diagnostic: Diagnostic) -> DataFusionError {
    DataFusionError::External(Box::new(diagnostic))
}
