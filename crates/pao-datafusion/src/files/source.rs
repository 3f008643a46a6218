//! A text file as UTF-8 that can be read in any order, as often as needed.
//!
//! Most files are that already. The others (pipes, UTF-16, code pages) are copied once to a
//! temporary file, which is deleted with the table.

use std::fs::{self, File};
use std::io::{self, BufWriter, Read, Seek, SeekFrom, Write};
use std::ops::Range;
use std::path::{Path, PathBuf};
use std::time::SystemTime;

use encoding_rs::{Encoding, UTF_8};
use tempfile::{NamedTempFile, TempPath};

use super::{Diagnostic, encoding};

#[derive(Debug)]
pub(super) struct Source {
    /// The path that the user gave.
    name: PathBuf,
    copy: Option<TempPath>,
    /// The bytes after any byte-order mark.
    text: Range<u64>,
    modified: Option<SystemTime>,
    encoding_is_known: bool,
}

impl Source {
    /// Opens a file in the encoding that it marks or that is `given`, and otherwise as UTF-8.
    pub(super) fn open(path: &Path, given: Option<&'static Encoding>) -> Result<Self, Diagnostic> {
        let mut source = if path.is_file() {
            Self::new(path, None)?
        } else {
            let mut pipe = File::open(path).map_err(Diagnostic::unreadable)?;
            Self::written(path, |out| io::copy(&mut pipe, out).map(drop).map_err(cannot_copy))?
        };
        let start = source.read(0..source.text.end.min(1024))?;
        encoding::refuse_binary(&start)?;
        let (marked, length) = Encoding::for_bom(&start).unzip();
        source.text.start = length.unwrap_or(0) as u64;
        let known = marked.or(given).or_else(|| encoding::unmarked_utf16(&start));
        source.encoding_is_known = known.is_some();
        match known {
            Some(encoding) if encoding != UTF_8 => source.decoded(encoding),
            _ => Ok(source),
        }
    }

    pub(super) fn name(&self) -> &Path {
        &self.name
    }

    pub(super) fn text(&self) -> Range<u64> {
        self.text.clone()
    }

    pub(super) fn encoding_is_known(&self) -> bool {
        self.encoding_is_known
    }

    pub(super) fn read(&self, range: Range<u64>) -> Result<Vec<u8>, Diagnostic> {
        let length = range.end - range.start;
        let mut bytes = Vec::with_capacity(length as usize);
        let file = self.reader_at(range.start)?;
        file.take(length).read_to_end(&mut bytes).map_err(Diagnostic::unreadable)?;
        if bytes.len() as u64 == length { Ok(bytes) } else { Err(changed()) }
    }

    pub(super) fn reader(&self) -> Result<File, Diagnostic> {
        self.reader_at(self.text.start)
    }

    pub(super) fn decoded(&self, from: &'static Encoding) -> Result<Self, Diagnostic> {
        self.rewritten(|file, out| encoding::decode(file, from, out))
    }

    /// A copy in UTF-8 that `rewrite` makes from this text.
    pub(super) fn rewritten(
        &self,
        rewrite: impl FnOnce(File, &mut dyn Write) -> Result<(), Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let copy = Self::written(&self.name, |out| rewrite(self.reader()?, out))?;
        Ok(Self { encoding_is_known: true, ..copy })
    }

    fn new(name: &Path, copy: Option<TempPath>) -> Result<Self, Diagnostic> {
        let metadata =
            fs::metadata(copy.as_deref().unwrap_or(name)).map_err(Diagnostic::unreadable)?;
        let (text, modified) = (0..metadata.len(), metadata.modified().ok());
        Ok(Self { name: name.to_owned(), copy, text, modified, encoding_is_known: false })
    }

    fn written(
        name: &Path,
        write: impl FnOnce(&mut dyn Write) -> Result<(), Diagnostic>,
    ) -> Result<Self, Diagnostic> {
        let mut out = BufWriter::new(NamedTempFile::with_prefix("pao-").map_err(cannot_copy)?);
        write(&mut out)?;
        let file = out.into_inner().map_err(|error| cannot_copy(error.into_error()))?;
        Self::new(name, Some(file.into_temp_path()))
    }

    fn reader_at(&self, position: u64) -> Result<File, Diagnostic> {
        let open = || {
            let mut file = File::open(self.copy.as_deref().unwrap_or(&self.name))?;
            file.seek(SeekFrom::Start(position))?;
            Ok((file.metadata()?, file))
        };
        let (metadata, file) = open().map_err(Diagnostic::unreadable)?;
        let same = metadata.len() == self.text.end && metadata.modified().ok() == self.modified;
        if same { Ok(file) } else { Err(changed()) }
    }
}

pub(super) fn changed() -> Diagnostic {
    Diagnostic::new("the file changed after it was opened")
}

pub(super) fn cannot_copy(cause: io::Error) -> Diagnostic {
    Diagnostic::caused("cannot be copied to the temporary folder", cause)
}
