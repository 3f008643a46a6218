//! Warnings of the libraries, such as that a connection is not encrypted, for Python's `logging`.

use std::io::{self, Write};

use pyo3::prelude::*;

struct Logger;

pub(crate) fn start() {
    let lines = tracing_subscriber::fmt().without_time().with_target(false).with_level(false);
    // After the first session there already is a subscriber.
    let _ = lines.with_max_level(tracing::Level::WARN).with_writer(|| Logger).try_init();
}

impl Write for Logger {
    fn write(&mut self, line: &[u8]) -> io::Result<usize> {
        let text = String::from_utf8_lossy(line);
        Python::try_attach(|py| {
            let logger = py.import("logging")?.call_method1("getLogger", ("pao_sql",))?;
            logger.call_method1("warning", ("%s", text.trim_end())).map(drop)
        });
        Ok(line.len())
    }

    fn flush(&mut self) -> io::Result<()> {
        Ok(())
    }
}
