//! Batches as messages, and a temporary file of those.

use std::io::{self, Read, Seek, SeekFrom, Write};
use std::sync::{Arc, Mutex};

use datafusion::arrow::array::{ArrayRef, RecordBatch, RecordBatchOptions};
use datafusion::arrow::datatypes::SchemaRef;
use datafusion::arrow::ipc::reader::StreamReader;
use datafusion::arrow::ipc::writer::StreamWriter;
use datafusion::common::{Result, exec_datafusion_err};
use pao_datafusion::portable;
use tempfile::SpooledTempFile;

use crate::sync::lock;

const MEMORY_BYTES: usize = 1 << 20;

/// Messages that are written once, and read any number of times.
#[derive(Debug, Clone)]
pub(crate) struct Chunks(Arc<Mutex<(SpooledTempFile, Vec<usize>)>>);

impl Chunks {
    pub(crate) fn new() -> Self {
        Self(Arc::new(Mutex::new((SpooledTempFile::new(MEMORY_BYTES), Vec::new()))))
    }

    pub(crate) fn push(&self, chunk: &[u8]) -> io::Result<()> {
        let (file, lengths) = &mut *lock(&self.0);
        lengths.push(chunk.len());
        file.write_all(chunk)
    }

    pub(crate) fn read(self) -> impl Iterator<Item = io::Result<Vec<u8>>> {
        let (mut indexes, mut position) = (0.., 0);
        std::iter::from_fn(move || {
            let (file, lengths) = &mut *lock(&self.0);
            let mut chunk = vec![0; *lengths.get::<usize>(indexes.next()?)?];
            let read =
                file.seek(SeekFrom::Start(position)).and_then(|_| file.read_exact(&mut chunk));
            position += chunk.len() as u64;
            Some(read.map(|()| chunk))
        })
    }
}

pub(crate) fn encode(batch: &RecordBatch) -> Result<Vec<u8>> {
    let mut writer = StreamWriter::try_new(Vec::new(), batch.schema_ref())?;
    writer.write(batch)?;
    Ok(writer.into_inner()?)
}

pub(crate) fn decode(chunk: &[u8], schema: &SchemaRef) -> Result<RecordBatch> {
    let batch = StreamReader::try_new(chunk, None)?.next();
    relabelled(
        batch.ok_or_else(|| exec_datafusion_err!("a message holds no rows"))??,
        schema,
        Arc::clone,
    )
}

/// A batch under this schema, without the text of rows that have been filtered out.
pub(crate) fn compact(batch: RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    relabelled(batch, schema, portable::compact)
}

fn relabelled(
    batch: RecordBatch,
    schema: &SchemaRef,
    change: impl Fn(&ArrayRef) -> ArrayRef,
) -> Result<RecordBatch> {
    let rows = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
    let columns = batch.columns().iter().map(change).collect();
    Ok(RecordBatch::try_new_with_options(Arc::clone(schema), columns, &rows)?)
}
