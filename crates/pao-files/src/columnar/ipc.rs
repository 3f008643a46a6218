//! One file in Arrow's IPC format, as a file (Feather) or as a stream.
//!
//! The decoder takes memory for whatever lengths the file states, so they are checked here first.

use std::io::{self, BufReader};

use arrow::array::RecordBatch;
use arrow::datatypes::SchemaRef;
use arrow::error::ArrowError;
use arrow::ipc::reader::{FileReader, StreamReader};
use arrow::ipc::{root_as_footer, root_as_message};

use crate::diagnostic::Diagnostic;
use crate::source::{Reader, Source, Spool};

const MAGIC: &[u8] = b"ARROW1";

#[derive(Debug)]
pub(super) struct Ipc {
    schema: SchemaRef,
    rows: usize,
    is_stream: bool,
}

impl Ipc {
    pub(super) fn open(source: &Source, spool: &Spool) -> Result<Self, Diagnostic> {
        let (file, is_stream) = (source.reader()?, !source.start(6)?.starts_with(MAGIC));
        let mut totals = Totals::default();
        if is_stream { totals.of_stream(&file) } else { totals.of_file(&file) }.ok_or_else(
            || Diagnostic::new("cannot be read as Arrow IPC: it is damaged or cut short"),
        )?;
        spool.charge(totals.unpacked)?;
        let schema = if is_stream {
            StreamReader::try_new(BufReader::new(file), None).map(|reader| reader.schema())
        } else {
            FileReader::try_new(file, None).map(|reader| reader.schema())
        };
        Ok(Self { schema: schema.map_err(damaged)?, rows: totals.rows, is_stream })
    }

    pub(super) fn schema(&self) -> &SchemaRef {
        &self.schema
    }

    pub(super) fn rows(&self) -> usize {
        self.rows
    }

    pub(super) fn read(
        &self,
        source: &Source,
        columns: &[usize],
    ) -> Result<Box<dyn Iterator<Item = Result<RecordBatch, Diagnostic>>>, Diagnostic> {
        let (file, columns) = (BufReader::new(source.reader()?), Some(columns.to_vec()));
        let batches: Box<dyn Iterator<Item = _>> = if self.is_stream {
            Box::new(StreamReader::try_new(file, columns).map_err(damaged)?)
        } else {
            Box::new(FileReader::try_new(file, columns).map_err(damaged)?)
        };
        Ok(Box::new(batches.map(|batch| batch.map_err(damaged))))
    }
}

fn damaged(cause: ArrowError) -> Diagnostic {
    Diagnostic::caused("cannot be read as Arrow IPC", cause)
}

/// Over the messages of a file. Its methods give `None` for damage.
#[derive(Default)]
struct Totals {
    rows: usize,
    /// The bytes that compressed buffers say that they hold.
    unpacked: u64,
}

impl Totals {
    fn of_stream(&mut self, file: &Reader) -> Option<()> {
        let mut at = 0;
        while at < file.len() {
            let (start, length) = header(file, at)?;
            if length == 0 {
                // The decoder would stop here, and leave the rows of a second stream unread.
                return (start == file.len()).then_some(());
            }
            at = self.add_message(file, at, start + length)?;
        }
        Some(())
    }

    fn of_file(&mut self, file: &Reader) -> Option<()> {
        let end = file.len().checked_sub(10)?;
        let length = u32::from_le_bytes(bytes(file, end).ok()?);
        let footer = file.range(end.checked_sub(length.into())?..end).ok()?;
        let footer = root_as_footer(&footer).ok()?;
        for block in [footer.dictionaries(), footer.recordBatches()].into_iter().flatten().flatten()
        {
            let at = u64::try_from(block.offset()).ok()?;
            let body = at.checked_add(block.metaDataLength().try_into().ok()?)?;
            let end = body.checked_add(block.bodyLength().try_into().ok()?)?;
            (self.add_message(file, at, body)? <= end && end <= file.len()).then_some(())?;
        }
        Some(())
    }

    /// Counts the message at `at`, whose body starts at `body`, and returns its end.
    fn add_message(&mut self, file: &Reader, at: u64, body: u64) -> Option<u64> {
        let message = file.range(header(file, at)?.0..body).ok()?;
        let message = root_as_message(&message).ok()?;
        let end = body
            .checked_add(message.bodyLength().try_into().ok()?)
            .filter(|end| *end <= file.len())?;
        let rows = message.header_as_record_batch();
        if let Some(batch) = rows {
            self.rows = self.rows.checked_add(batch.length().try_into().ok()?)?;
        }
        let batch = rows.or_else(|| message.header_as_dictionary_batch()?.data());
        let compressed = batch.filter(|batch| batch.compression().is_some());
        for buffer in compressed.and_then(|batch| batch.buffers()).into_iter().flatten() {
            if buffer.length() > 0 {
                let start = body.checked_add(buffer.offset().try_into().ok()?)?;
                // A buffer that is stored as it is says -1.
                let size = i64::from_le_bytes(bytes(file, start).ok()?).max(0);
                self.unpacked = self.unpacked.saturating_add(size as u64);
            }
        }
        Some(end)
    }
}

/// The start and the length of the header of the message at `at`.
fn header(file: &Reader, at: u64) -> Option<(u64, u64)> {
    let word = |at| bytes(file, at).ok().map(u32::from_le_bytes);
    match word(at)? {
        u32::MAX => Some((at + 8, word(at + 4)?.into())),
        length => Some((at + 4, length.into())),
    }
}

fn bytes<const N: usize>(file: &Reader, at: u64) -> io::Result<[u8; N]> {
    let mut bytes = [0; N];
    io::Read::read_exact(&mut file.at(at), &mut bytes).map(|()| bytes)
}
