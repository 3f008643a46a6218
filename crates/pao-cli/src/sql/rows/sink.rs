//! Takes the bytes of a result: a file appears whole or not at all, and so does a short print.

use std::fs::{self, File};
use std::io::{self, ErrorKind, Seek, Write};
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};
use tempfile::{NamedTempFile, SpooledTempFile};

use crate::output;
use pao_report::numbers::counted;

/// A longer result starts to print before it is whole, or waits on disk if it is held back.
const BUFFER_BYTES: usize = 4 << 20;

pub(super) enum Sink {
    File { draft: NamedTempFile, target: PathBuf, name: PathBuf },
    Object { draft: File, upload: pao::Upload, url: String },
    Stream(Stream),
}

pub(super) struct Stream {
    out: Box<dyn Write + Send>,
    waiting: SpooledTempFile,
    waiting_bytes: usize,
    is_held_back: bool,
    has_printed: bool,
    is_closed: bool,
}

impl Sink {
    pub(super) fn stdout() -> Self {
        Self::stream(Box::new(io::stdout()))
    }

    pub(super) fn file(path: &Path) -> io::Result<Self> {
        let existing = fs::metadata(path).ok();
        if existing.as_ref().is_some_and(|existing| !existing.is_file()) {
            // A device or a pipe cannot be replaced, and a folder fails here.
            return Ok(Self::stream(Box::new(File::options().write(true).open(path)?)));
        }
        if existing.is_some() {
            // Replacing a file takes only the folder's permission, but the file's is meant.
            File::options().append(true).open(path)?;
        }
        if path.as_os_str().to_string_lossy().ends_with(std::path::is_separator) {
            return Err(ErrorKind::IsADirectory.into());
        }
        // A link stays a link.
        let target = path.canonicalize().or_else(|_| std::path::absolute(path))?;
        let folder = target.parent().ok_or(ErrorKind::InvalidInput)?;
        fs::metadata(folder)?;
        let draft = tempfile::Builder::new()
            .prefix(".pao-")
            .make_in(folder, |path| File::create_new(path))?;
        if let Some(existing) = existing {
            draft.as_file().set_permissions(existing.permissions())?;
        }
        Ok(Self::File { draft, target, name: path.to_owned() })
    }

    pub(super) fn object(url: &str) -> Result<Self> {
        let draft = tempfile::tempfile().context("cannot make a temporary file")?;
        Ok(Self::Object { draft, upload: pao::Upload::open(url)?, url: url.into() })
    }

    pub(super) fn hold_back(&mut self) {
        if let Self::Stream(stream) = self {
            stream.is_held_back = true;
        }
    }

    pub(super) fn has_printed(&self) -> bool {
        matches!(self, Self::Stream(stream) if stream.has_printed)
    }

    /// False once the reader has gone.
    pub(super) fn write(&mut self, bytes: &[u8]) -> Result<bool> {
        match self {
            Self::File { draft, name, .. } => {
                draft
                    .as_file()
                    .write_all(bytes)
                    .with_context(|| format!("cannot write {}", name.display()))?;
                Ok(true)
            }
            Self::Object { draft, .. } => {
                draft.write_all(bytes).map(|()| true).context("cannot write a temporary file")
            }
            Self::Stream(stream) => stream.write(bytes).context("cannot write the rows"),
        }
    }

    /// False if the reader has gone.
    pub(super) fn commit(self, rows: u64) -> Result<bool> {
        match self {
            Self::File { draft, target, name } => {
                let persisted =
                    draft.as_file().sync_all().and_then(|()| Ok(draft.persist(target)?));
                persisted.with_context(|| format!("cannot write {}", name.display()))?;
                output::note(&format!("Wrote {} to {}.", counted(rows, "row"), name.display()));
                Ok(true)
            }
            Self::Object { draft, upload, url } => {
                upload.commit(&draft)?;
                output::note(&format!("Wrote {} to {url}.", counted(rows, "row")));
                Ok(true)
            }
            Self::Stream(mut stream) => stream.print(&[]).context("cannot write the rows"),
        }
    }

    fn stream(out: Box<dyn Write + Send>) -> Self {
        Self::Stream(Stream {
            out,
            waiting: SpooledTempFile::new(BUFFER_BYTES),
            waiting_bytes: 0,
            is_held_back: false,
            has_printed: false,
            is_closed: false,
        })
    }
}

impl Stream {
    fn write(&mut self, bytes: &[u8]) -> io::Result<bool> {
        self.waiting_bytes = self.waiting_bytes.saturating_add(bytes.len());
        if self.is_held_back || self.waiting_bytes <= BUFFER_BYTES {
            return self.waiting.write_all(bytes).map(|()| true);
        }
        self.print(bytes)
    }

    /// Prints what waits, and then `bytes`.
    fn print(&mut self, bytes: &[u8]) -> io::Result<bool> {
        if !std::mem::replace(&mut self.has_printed, true) {
            self.waiting.rewind()?;
        }
        let printed =
            io::copy(&mut self.waiting, &mut self.out).and_then(|_| self.out.write_all(bytes));
        match printed.and_then(|()| self.out.flush()) {
            Err(error) if error.kind() == ErrorKind::BrokenPipe => self.is_closed = true,
            result => result?,
        }
        Ok(!self.is_closed)
    }
}
