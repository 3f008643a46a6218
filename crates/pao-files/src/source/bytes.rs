//! The bytes of a file, or of its copy.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::spool::Spool;
use crate::diagnostic::Diagnostic;

#[derive(Clone, Debug)]
pub(crate) struct Source {
    /// The path that the user gave.
    name: PathBuf,
    store: Store,
    /// The part of the store that counts. All other positions are relative to its start.
    bytes: Range<u64>,
}

#[derive(Clone, Debug)]
enum Store {
    /// Opened for each read, since a table may have more files than a process may hold open.
    Original {
        length: u64,
        modified: Option<SystemTime>,
    },
    Copy(Arc<File>),
}

/// An open [`Source`]. Its clones have positions of their own.
#[derive(Clone, Debug)]
pub(crate) struct Reader {
    file: Arc<File>,
    bytes: Range<u64>,
    position: u64,
}

impl Source {
    pub(crate) fn open(path: &Path, spool: &Spool) -> Result<Self, Diagnostic> {
        let metadata = fs::metadata(path).map_err(Diagnostic::unreadable)?;
        let (length, modified) = (metadata.len(), metadata.modified().ok());
        let store = Store::Original { length, modified };
        let source = Self { name: path.to_owned(), store, bytes: 0..length };
        if metadata.is_file() {
            return Ok(source);
        }
        let mut pipe = File::open(path).map_err(Diagnostic::unreadable)?;
        source.rewritten(spool, |out| {
            spool.add_input(io::copy(&mut pipe, out).map_err(Diagnostic::cannot_copy)?);
            Ok(())
        })
    }

    pub(crate) fn name(&self) -> &Path {
        &self.name
    }

    pub(crate) fn len(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }

    pub(crate) fn is_copy(&self) -> bool {
        matches!(self.store, Store::Copy(_))
    }

    /// Without this many bytes at its start and at its end.
    pub(crate) fn trimmed(&self, start: u64, end: u64) -> Self {
        Self { bytes: self.bytes.start + start..self.bytes.end - end, ..self.clone() }
    }

    /// What `fill` writes, under the same name.
    pub(crate) fn rewritten(
        &self,
        spool: &Spool,
        fill: impl FnOnce(&mut dyn Write) -> Result<(), Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let (file, bytes) = spool.write(fill)?;
        Ok(Self { name: self.name.clone(), store: Store::Copy(file), bytes })
    }

    /// The first bytes, as far as there are that many.
    pub(crate) fn start(&self, bytes: u64) -> Result<Vec<u8>, Diagnostic> {
        self.read(0..self.len().min(bytes))
    }

    /// The last bytes, as far as there are that many.
    pub(crate) fn end(&self, bytes: u64) -> Result<Vec<u8>, Diagnostic> {
        self.read(self.len().saturating_sub(bytes)..self.len())
    }

    pub(crate) fn read(&self, range: Range<u64>) -> Result<Vec<u8>, Diagnostic> {
        self.reader()?.range(range).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Diagnostic::changed(),
            _ => Diagnostic::unreadable(error),
        })
    }

    pub(crate) fn reader(&self) -> Result<Reader, Diagnostic> {
        let file = match &self.store {
            Store::Copy(file) => file.clone(),
            Store::Original { length, modified } => {
                let file = File::open(&self.name).map_err(Diagnostic::unreadable)?;
                let metadata = file.metadata().map_err(Diagnostic::unreadable)?;
                if metadata.len() != *length || metadata.modified().ok() != *modified {
                    return Err(Diagnostic::changed());
                }
                Arc::new(file)
            }
        };
        Ok(Reader { file, bytes: self.bytes.clone(), position: 0 })
    }
}

impl Reader {
    pub(crate) fn len(&self) -> u64 {
        self.bytes.end - self.bytes.start
    }

    pub(crate) fn at(&self, position: u64) -> Self {
        Self { position, ..self.clone() }
    }

    /// A range past the end is an error before it takes any memory.
    pub(crate) fn range(&self, range: Range<u64>) -> io::Result<Vec<u8>> {
        if range.start > range.end || range.end > self.len() {
            return Err(io::ErrorKind::UnexpectedEof.into());
        }
        let mut bytes = vec![0; (range.end - range.start) as usize];
        self.at(range.start).read_exact(&mut bytes).map(|()| bytes)
    }
}

impl Read for Reader {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let left = self.len().saturating_sub(self.position).min(buffer.len() as u64);
        if left == 0 {
            return Ok(0);
        }
        let (buffer, at) = (&mut buffer[..left as usize], self.bytes.start + self.position);
        #[cfg(unix)]
        let read = std::os::unix::fs::FileExt::read_at(&*self.file, buffer, at)?;
        #[cfg(windows)]
        let read = std::os::windows::fs::FileExt::seek_read(&*self.file, buffer, at)?;
        self.position += read as u64;
        Ok(read)
    }
}

impl Seek for Reader {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        let position = match to {
            SeekFrom::Start(position) => Some(position),
            SeekFrom::End(offset) => self.len().checked_add_signed(offset),
            SeekFrom::Current(offset) => self.position.checked_add_signed(offset),
        };
        self.position = position.ok_or(io::ErrorKind::InvalidInput)?;
        Ok(self.position)
    }
}
