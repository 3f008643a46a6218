//! Rows that wait for the end of their statement: in memory, and past a limit in a temporary file.

use std::io::{self, BufReader, BufWriter, Read, Seek, Write};

use tempfile::SpooledTempFile;

const MEMORY_BYTES: usize = 16 << 20;

/// The length that stands for NULL.
const NULL: u32 = u32::MAX;

pub(crate) struct Spool {
    file: BufWriter<SpooledTempFile>,
    rows: u64,
}

pub(crate) struct Spooled {
    file: BufReader<SpooledTempFile>,
    rows: u64,
}

impl Spool {
    pub(crate) fn new() -> Self {
        Self { file: BufWriter::new(SpooledTempFile::new(MEMORY_BYTES)), rows: 0 }
    }

    pub(crate) fn push<'a>(
        &mut self,
        values: impl ExactSizeIterator<Item = Option<&'a str>>,
    ) -> io::Result<()> {
        self.rows += 1;
        self.file.write_all(&(values.len() as u32).to_le_bytes())?;
        for value in values {
            // The server has no value of more than 1 GB.
            self.file.write_all(&value.map_or(NULL, |text| text.len() as u32).to_le_bytes())?;
            self.file.write_all(value.unwrap_or_default().as_bytes())?;
        }
        Ok(())
    }

    pub(crate) fn finish(self) -> io::Result<Spooled> {
        let mut file = self.file.into_inner().map_err(io::IntoInnerError::into_error)?;
        file.rewind()?;
        Ok(Spooled { file: BufReader::new(file), rows: self.rows })
    }
}

impl Spooled {
    pub(crate) fn next(&mut self) -> io::Result<Option<Vec<Option<String>>>> {
        let Some(rows) = self.rows.checked_sub(1) else { return Ok(None) };
        self.rows = rows;
        (0..self.number()?).map(|_| self.value()).collect::<io::Result<_>>().map(Some)
    }

    fn value(&mut self) -> io::Result<Option<String>> {
        let length = self.number()?;
        if length == NULL {
            return Ok(None);
        }
        let mut bytes = vec![0; length as usize];
        self.file.read_exact(&mut bytes)?;
        String::from_utf8(bytes).map(Some).map_err(io::Error::other)
    }

    fn number(&mut self) -> io::Result<u32> {
        let mut bytes = [0; 4];
        self.file.read_exact(&mut bytes).map(|()| u32::from_le_bytes(bytes))
    }
}
