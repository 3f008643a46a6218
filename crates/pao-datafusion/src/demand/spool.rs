//! Rows that are computed once and read again, from memory or from a temporary file.

use std::fs::File;
use std::io::{BufReader, BufWriter, Read, Seek, SeekFrom};
use std::sync::{Arc, Mutex};

use datafusion::arrow::array::{Array, ArrayRef, RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::ipc::reader::StreamReader;
use datafusion::arrow::ipc::writer::StreamWriter;
use datafusion::catalog::streaming::StreamingTable;
use datafusion::common::{Column, Result};
use datafusion::datasource::provider_as_source;
use datafusion::execution::memory_pool::MemoryReservation;
use datafusion::execution::{SendableRecordBatchStream, TaskContext};
use datafusion::logical_expr::{Expr, LogicalPlan, LogicalPlanBuilder};
use datafusion::physical_plan::stream::RecordBatchStreamAdapter;
use datafusion::physical_plan::streaming::PartitionStream;

use super::rows::project;
use crate::engine::Engine;
use crate::exec::{Marker, RowCounter};
use crate::measure::compact;
use crate::plans::filtered;
use crate::sync::lock;

/// The first batches stay in memory as far as there is room, and the rest go to the file.
pub(super) struct SpoolWriter {
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
    reservation: MemoryReservation,
    room: usize,
    file: Option<StreamWriter<BufWriter<File>>>,
    pub(super) rows: usize,
}

#[derive(Debug)]
struct Spool {
    schema: SchemaRef,
    batches: Vec<RecordBatch>,
    file: Option<Arc<Mutex<File>>>,
    _memory: MemoryReservation,
}

/// One of several readers of a file.
struct Reader {
    file: Arc<Mutex<File>>,
    position: u64,
}

impl SpoolWriter {
    pub(super) fn new(engine: &Engine, schema: SchemaRef) -> Self {
        let (reservation, room) =
            (engine.reservation("rows that wait for answers"), engine.spool_bytes());
        Self { schema, batches: Vec::new(), reservation, room, file: None, rows: 0 }
    }

    pub(super) fn write(&mut self, columns: &[ArrayRef], rows: usize) -> Result<()> {
        let count = RecordBatchOptions::new().with_row_count(Some(rows));
        let columns = columns.iter().map(compact).collect();
        let batch = RecordBatch::try_new_with_options(Arc::clone(&self.schema), columns, &count)?;
        let bytes: usize = batch.columns().iter().map(Array::get_array_memory_size).sum();
        self.rows += rows;
        let fits = self.file.is_none() && self.reservation.size() + bytes <= self.room;
        if fits && self.reservation.try_grow(bytes).is_ok() {
            self.batches.push(batch);
            return Ok(());
        }
        let file = match self.file.take() {
            Some(file) => file,
            None => StreamWriter::try_new_buffered(tempfile::tempfile()?, &self.schema)?,
        };
        Ok(self.file.insert(file).write(&batch)?)
    }

    /// A plan that gives the rows in the order in which they were written.
    pub(super) fn finish(self) -> Result<LogicalPlan> {
        let Self { schema, batches, reservation, file, rows, .. } = self;
        let file = match file {
            Some(file) => Some(file.into_inner()?.into_inner().map_err(|e| e.into_error())?),
            None => None,
        };
        // DataFusion takes scans of one name for equal.
        let name = format!("spool{}", reservation.consumer().id());
        let file = file.map(|file| Arc::new(Mutex::new(file)));
        let spool = Spool { schema: Arc::clone(&schema), batches, file, _memory: reservation };
        let table = StreamingTable::try_new(schema, vec![Arc::new(spool)])?;
        let scan =
            LogicalPlanBuilder::scan(name, provider_as_source(Arc::new(table)), None)?.build()?;
        let unqualified = |column: Column| Expr::Column(column.clone()).alias(column.name);
        let columns = scan.schema().columns().into_iter().map(unqualified).collect();
        // The counter tells a join above how many rows there are.
        let counter = Marker::counter(&RowCounter::new("spool".into(), rows as f64, false));
        filtered(project(scan, columns)?, vec![counter])
    }
}

impl PartitionStream for Spool {
    fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    fn execute(&self, context: Arc<TaskContext>) -> SendableRecordBatchStream {
        let spilled = self.file.clone().into_iter().flat_map(|file| {
            let reader = StreamReader::try_new(BufReader::new(Reader { file, position: 0 }), None);
            let (reader, error) = reader.map_or_else(|e| (None, Some(Err(e))), |r| (Some(r), None));
            reader.into_iter().flatten().chain(error)
        });
        let size = context.session_config().batch_size();
        let batches = self.batches.clone().into_iter().map(Ok).chain(spilled);
        let slices = batches.flat_map(move |batch| match batch {
            Ok(batch) => {
                let slice = |start| Ok(batch.slice(start, size.min(batch.num_rows() - start)));
                (0..batch.num_rows()).step_by(size).map(slice).collect()
            }
            Err(error) => vec![Err(error.into())],
        });
        Box::pin(RecordBatchStreamAdapter::new(
            Arc::clone(&self.schema),
            futures::stream::iter(slices),
        ))
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> std::io::Result<usize> {
        let mut file = lock(&self.file);
        file.seek(SeekFrom::Start(self.position))?;
        file.read(buffer).inspect(|&read| self.position += read as u64)
    }
}
