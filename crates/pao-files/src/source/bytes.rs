//! The bytes of a file, or of its copy.

use std::fs::{self, File};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::sync::Arc;
use std::time::SystemTime;

use super::remote::Remote;
use super::spool::Spool;
use crate::diagnostic::Diagnostic;
use crate::storage::{Object, Storage};

/// The bytes of each request, when a whole object is copied.
const DOWNLOAD_BYTES: usize = 8 << 20;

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
    Object(Arc<dyn Storage>, Arc<Object>),
}

#[derive(Clone, Debug)]
enum Medium {
    File(Arc<File>),
    Object(Arc<Remote>),
}

/// An open [`Source`]. Its clones have positions of their own.
#[derive(Clone, Debug)]
pub(crate) struct Reader {
    medium: Medium,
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

    /// Only Parquet is left where it is, since a query reads little of it.
    pub(crate) fn of_object(
        storage: &Arc<dyn Storage>,
        object: &Object,
        spool: &Spool,
    ) -> Result<Self, Diagnostic> {
        let store = Store::Object(Arc::clone(storage), Arc::new(object.clone()));
        let source = Self { name: object.url.clone().into(), store, bytes: 0..object.size };
        if source.start(4)? == b"PAR1" {
            return Ok(source);
        }
        source.rewritten(spool, |out| {
            for start in (0..object.size).step_by(DOWNLOAD_BYTES) {
                let bytes = source.read(start..object.size.min(start + DOWNLOAD_BYTES as u64))?;
                out.write_all(&bytes).map_err(Diagnostic::cannot_copy)?;
            }
            Ok(())
        })
    }

    pub(crate) fn object(&self) -> Option<&Object> {
        if let Store::Object(_, object) = &self.store { Some(object) } else { None }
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
        let medium = match &self.store {
            Store::Copy(file) => Medium::File(file.clone()),
            Store::Object(storage, object) => {
                Medium::Object(Arc::new(Remote::new(Arc::clone(storage), Object::clone(object))))
            }
            Store::Original { length, modified } => {
                let file = File::open(&self.name).map_err(Diagnostic::unreadable)?;
                let metadata = file.metadata().map_err(Diagnostic::unreadable)?;
                if metadata.len() != *length || metadata.modified().ok() != *modified {
                    return Err(Diagnostic::changed());
                }
                Medium::File(Arc::new(file))
            }
        };
        Ok(Reader { medium, bytes: self.bytes.clone(), position: 0 })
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
        let read = match &self.medium {
            Medium::Object(object) => object.read_at(buffer, at)?,
            #[cfg(unix)]
            Medium::File(file) => std::os::unix::fs::FileExt::read_at(&**file, buffer, at)?,
            #[cfg(windows)]
            Medium::File(file) => std::os::windows::fs::FileExt::seek_read(&**file, buffer, at)?,
        };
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
