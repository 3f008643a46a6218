//! The memory and the temporary file of a lineage.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom, Write};

use datafusion::execution::memory_pool::MemoryReservation;
use pao_planner::{EngineError, PAGE_BYTES, Storage};

/// Takes memory from the session's pool up to a share of it, and spills the rest.
pub(super) struct Spill {
    reservation: MemoryReservation,
    most: usize,
    file: Option<File>,
}

impl Spill {
    pub(super) fn new(reservation: MemoryReservation, most: usize) -> Self {
        Self { reservation, most, file: None }
    }

    fn seek(&mut self, slot: u64) -> std::io::Result<&mut File> {
        let file = match self.file.take() {
            Some(file) => file,
            None => tempfile::tempfile()?,
        };
        let file = self.file.insert(file);
        file.seek(SeekFrom::Start(slot * PAGE_BYTES as u64))?;
        Ok(file)
    }
}

impl Storage for Spill {
    fn reserve(&mut self, bytes: usize) -> bool {
        self.reservation.size() + bytes <= self.most && self.reservation.try_grow(bytes).is_ok()
    }

    fn release(&mut self, bytes: usize) {
        self.reservation.shrink(bytes.min(self.reservation.size()));
    }

    fn write(&mut self, slot: u64, page: &[u8; PAGE_BYTES]) -> Result<(), EngineError> {
        Ok(self.seek(slot)?.write_all(page)?)
    }

    fn read(&mut self, slot: u64, page: &mut [u8; PAGE_BYTES]) -> Result<(), EngineError> {
        Ok(self.seek(slot)?.read_exact(page)?)
    }
}
