//! Streams surveyed text files into DataFusion, a block at a time.

use std::sync::Arc;

use async_trait::async_trait;
use datafusion::arrow::array::{RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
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
use tokio::sync::mpsc::Sender;

use super::blocks::{self, Block};
use super::builder::Batches;
use super::text::TextFiles;
use super::{Diagnostic, delimited, json, source};

#[derive(Debug)]
pub(super) struct TextTable {
    text: Arc<TextFiles>,
    schema: SchemaRef,
}

impl TextTable {
    pub(super) fn new(text: TextFiles) -> Self {
        let fields = text.columns.iter().map(|c| Field::new(&c.name, c.kind.data_type(), true));
        Self { schema: Arc::new(Schema::new(fields.collect::<Vec<_>>())), text: Arc::new(text) }
    }

    /// Each with the position of its file.
    fn blocks(&self) -> impl Iterator<Item = (usize, Block)> {
        let files = self.text.files.iter().enumerate();
        files.flat_map(|(position, file)| {
            file.blocks.iter().map(move |block| (position, block.clone()))
        })
    }
}

#[async_trait]
impl TableProvider for TextTable {
    fn schema(&self) -> SchemaRef {
        self.schema.clone()
    }

    fn table_type(&self) -> TableType {
        TableType::Base
    }

    fn statistics(&self) -> Option<Statistics> {
        let rows = self.blocks().map(|(_, block)| block.rows).sum();
        Some(Statistics::new_unknown(&self.schema).with_num_rows(Precision::Exact(rows)))
    }

    async fn scan(
        &self,
        state: &dyn Session,
        projection: Option<&Vec<usize>>,
        _filters: &[Expr],
        limit: Option<usize>,
    ) -> Result<Arc<dyn ExecutionPlan>> {
        let columns = projection.cloned().unwrap_or_else(|| (0..self.text.columns.len()).collect());
        let schema = Arc::new(self.schema.project(&columns)?);
        if let Some(ambiguity) =
            columns.iter().find_map(|&c| self.text.columns[c].ambiguity.clone())
        {
            return Err(external(ambiguity));
        }
        let blocks: Vec<_> = self.blocks().collect();
        // With a limit, one partition gives the first rows of the file, as a user expects.
        let count = if limit.is_some() { 1 } else { state.config().target_partitions() };
        let mut shares: Vec<_> = blocks.chunks(blocks.len().div_ceil(count).max(1)).collect();
        if shares.is_empty() {
            shares.push(&[]);
        }
        let partition = |blocks: &[(usize, Block)]| -> Arc<dyn PartitionStream> {
            let (text, schema, columns) = (self.text.clone(), schema.clone(), columns.clone());
            Arc::new(Partition { text, schema, columns, blocks: blocks.to_vec() })
        };
        let partitions = shares.into_iter().map(partition).collect();
        Ok(Arc::new(StreamingTableExec::try_new(schema, partitions, None, [], false, limit)?))
    }
}

#[derive(Clone, Debug)]
struct Partition {
    text: Arc<TextFiles>,
    schema: SchemaRef,
    columns: Vec<usize>,
    blocks: Vec<(usize, Block)>,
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
        let TextFiles { files, columns, options } = &*self.text;
        let columns: Vec<_> = self.columns.iter().map(|&column| &columns[column]).collect();
        let send = |batch| drop(sender.blocking_send(Ok(batch)));
        let mut batches = Batches::new(self.schema.clone(), &columns, &options.nulls, &send);
        for (file, block) in self.blocks.iter().take_while(|_| !sender.is_closed()) {
            let file = &files[*file];
            batches.expect(block.rows, batch_size);
            let mut read = || {
                let text = blocks::text(&file.source, block.bytes.clone())?;
                match &file.layout {
                    Some(layout) => delimited::read(&text, layout, options, &mut batches)?,
                    None => json::read(&text, &mut batches)?,
                }
                if batches.is_done() { Ok(()) } else { Err(source::changed()) }
            };
            read().map_err(|error| error.in_file(file.source.name()))?;
        }
        Ok(())
    }

    /// Rows without columns, as `count(*)` asks for. The survey has counted them.
    fn bare_rows(&self, batch_size: usize) -> SendableRecordBatchStream {
        let rows: usize = self.blocks.iter().map(|(_, block)| block.rows).sum();
        let schema = self.schema.clone();
        let batches = (0..rows).step_by(batch_size).map(move |start| {
            let options =
                RecordBatchOptions::new().with_row_count(Some(batch_size.min(rows - start)));
            Ok(RecordBatch::try_new_with_options(schema.clone(), Vec::new(), &options)?)
        });
        Box::pin(RecordBatchStreamAdapter::new(self.schema.clone(), futures::stream::iter(batches)))
    }
}

fn external(diagnostic: Diagnostic) -> DataFusionError {
    DataFusionError::External(Box::new(diagnostic))
}
