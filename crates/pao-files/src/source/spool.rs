//! The temporary copies of a table's files, and the limit on what they may expand to.
//!
//! Copies lie end to end in files without a name. So nothing is left behind if the process is
//! killed, and ten thousand copies need only as many open files as there are threads.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::ops::Range;
use std::sync::atomic::{AtomicU64, Ordering::Relaxed};
use std::sync::{Arc, Mutex, PoisonError};

use crate::diagnostic::{Diagnostic, Setting};

/// Text rarely shrinks to less than a twentieth, while a few kilobytes can hold gigabytes of zeros.
const MAX_RATIO: u64 = 100;
const ALWAYS_ALLOWED: u64 = 512 << 20;

#[derive(Debug)]
pub(crate) struct Spool {
    /// Files that no thread is writing to, with their lengths.
    idle: Mutex<Vec<(Arc<File>, u64)>>,
    input: AtomicU64,
    unpacked: AtomicU64,
    limit: Option<u64>,
}

impl Spool {
    /// For files of `input` bytes in all.
    pub(crate) fn new(input: u64, limit: Option<u64>) -> Self {
        Self { idle: Mutex::default(), input: input.into(), unpacked: 0.into(), limit }
    }

    /// Counts the bytes of a pipe, which are not known in advance.
    pub(crate) fn add_input(&self, bytes: u64) {
        self.input.fetch_add(bytes, Relaxed);
    }

    /// Counts unpacked bytes against the limit.
    pub(crate) fn charge(&self, bytes: u64) -> Result<(), Diagnostic> {
        self.check(self.unpacked.fetch_add(bytes, Relaxed).saturating_add(bytes))
    }

    /// Fails if this many unpacked bytes are past the limit.
    pub(crate) fn check(&self, bytes: u64) -> Result<(), Diagnostic> {
        let by_ratio = self.input.load(Relaxed).saturating_mul(MAX_RATIO);
        let limit = self.limit.unwrap_or(by_ratio.max(ALWAYS_ALLOWED));
        if bytes <= limit {
            return Ok(());
        }
        let message = format!("expands to more than the limit of {} MiB", limit >> 20);
        Err(Diagnostic::new(message).settled_by(Setting::MaxUnpacked))
    }

    /// Makes a copy, and says where it lies.
    pub(crate) fn write(
        &self,
        fill: impl FnOnce(&mut dyn Write) -> Result<(), Diagnostic>,
    ) -> Result<(Arc<File>, Range<u64>), Diagnostic> {
        let idle = || self.idle.lock().unwrap_or_else(PoisonError::into_inner);
        let reused = idle().pop();
        let (file, start) = match reused {
            Some(reused) => reused,
            None => (Arc::new(tempfile::tempfile().map_err(Diagnostic::cannot_copy)?), 0),
        };
        let mut out = BufWriter::with_capacity(1 << 16, Appender { file: &file, end: start });
        fill(&mut out)?;
        let end = out.into_inner().map_err(|e| Diagnostic::cannot_copy(e.into_error()))?.end;
        idle().push((file.clone(), end));
        Ok((file, start..end))
    }
}

/// Writes by position, since other threads read earlier copies from the same file.
struct Appender<'a> {
    file: &'a File,
    end: u64,
}

impl Write for Appender<'_> {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        #[cfg(unix)]
        let written = std::os::unix::fs::FileExt::write_at(self.file, bytes, self.end)?;
        #[cfg(windows)]
        let written = std::os::windows::fs::FileExt::seek_write(self.file, bytes, self.end)?;
        self.end += written as u64;
        Ok(written)
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
