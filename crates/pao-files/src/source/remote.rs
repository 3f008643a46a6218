//! Reading an object by ranges.

use std::collections::VecDeque;
use std::io;
use std::sync::{Arc, Mutex, PoisonError};

use bytes::Bytes;

use crate::storage::{Object, Storage};

/// A request takes about as long for this many bytes as for one.
const LEAST_BYTES: u64 = 256 << 10;
/// Parquet is read in several places at once, one for each column.
const WINDOWS: usize = 32;

#[derive(Debug)]
pub(super) struct Remote {
    storage: Arc<dyn Storage>,
    object: Object,
    /// The latest ranges, each with its start.
    windows: Mutex<VecDeque<(u64, Bytes)>>,
}

impl Remote {
    pub(super) fn new(storage: Arc<dyn Storage>, object: Object) -> Self {
        Self { storage, object, windows: Mutex::default() }
    }

    pub(super) fn read_at(&self, buffer: &mut [u8], at: u64) -> io::Result<usize> {
        let mut windows = self.windows.lock().unwrap_or_else(PoisonError::into_inner);
        let holds =
            |(start, bytes): &&(u64, Bytes)| (*start..start + bytes.len() as u64).contains(&at);
        let bytes = match windows.iter().find(holds) {
            Some((start, bytes)) => bytes.slice((at - start) as usize..),
            None => {
                let end = self.object.size.min(at + LEAST_BYTES.max(buffer.len() as u64));
                let bytes = self.storage.read(&self.object, at..end)?;
                if bytes.len() > buffer.len() {
                    windows.truncate(WINDOWS - 1);
                    windows.push_front((at, bytes.clone()));
                }
                bytes
            }
        };
        let count = bytes.len().min(buffer.len());
        buffer[..count].copy_from_slice(&bytes[..count]);
        Ok(count)
    }
}
