//! Writes the rows of a result, so that a part is never taken for the whole.

mod cells;
mod delimited;
mod encode;
mod packing;
mod sink;
mod table;
mod workbook;

use std::io::IsTerminal;
use std::path::Path;

use anyhow::{Context, Result, anyhow};
use pao::arrow::array::RecordBatch;
use pao::arrow::datatypes::Schema;

use self::encode::{Encoder, Style};
use self::packing::Packer;
use self::sink::Sink;
use super::args::RunArgs;
use super::format::{self, Packing, RowFormat};
use crate::exit::{Exit, WithExit};
use crate::output;

/// Where the rows will go. Making it early finds a bad path before anything is spent.
pub(super) struct Destination {
    style: Style,
    packing: Option<Packing>,
    sink: Sink,
}

/// The rows so far. Dropping this leaves no file.
pub(super) struct Rows {
    encoder: Encoder,
    packer: Packer,
    sink: Sink,
    count: u64,
}

impl Destination {
    pub(super) fn new(args: &RunArgs, inputs: &[&Path]) -> Result<Self> {
        let escapes_formulas = args.escape_formulas;
        let Some(path) = &args.output else {
            let format = args.format.unwrap_or(RowFormat::Table);
            let style =
                Style { format, escapes_formulas, is_terminal: std::io::stdout().is_terminal() };
            return Ok(Self { style, packing: None, sink: Sink::stdout() });
        };
        let target = path.canonicalize().ok().filter(|target| target.is_file());
        let url = pao_files::as_url(path);
        if target.is_some() && inputs.iter().any(|input| input.canonicalize().ok() == target)
            || url.is_some() && inputs.contains(&path.as_path())
        {
            let error = anyhow!("--output {} would replace an input of the query", path.display());
            return Err(Exit::BadInput.because(error));
        }
        let (format, packing) = format::of_path(path, args.format).bad_input()?;
        if args.format.is_some_and(|asked| asked != format) {
            output::note("note: the extension of --output decides the format, not --format");
        }
        let sink = match url {
            Some(url) => Sink::object(url),
            None => Sink::file(path).with_context(|| format!("cannot write {}", path.display())),
        };
        let style = Style { format, escapes_formulas, is_terminal: false };
        Ok(Self { style, packing, sink: sink.bad_input()? })
    }

    /// Prints nothing until the result is whole, however long it is.
    pub(super) fn held_back(mut self) -> Self {
        self.sink.hold_back();
        self
    }

    pub(super) fn open(self, schema: &Schema) -> Result<Rows> {
        let (encoder, packer) = (Encoder::new(self.style, schema)?, Packer::new(self.packing)?);
        Ok(Rows { encoder, packer, sink: self.sink, count: 0 })
    }
}

impl Rows {
    /// False once the reader has gone, and wants no more.
    pub(super) fn write(&mut self, batch: &RecordBatch) -> Result<bool> {
        self.count += batch.num_rows() as u64;
        self.sink.write(&self.packer.pack(self.encoder.batch(batch)?)?)
    }

    /// Completes the output if the query's `result` is good. False if the reader has gone.
    pub(super) fn finish(self, result: Result<()>) -> Result<bool> {
        let Self { encoder, packer, mut sink, count } = self.unless_failed(result)?;
        let notes = encoder.notes();
        sink.write(&packer.finish(encoder.finish(count)?)?)?;
        let is_read = sink.commit(count)?;
        notes.iter().for_each(|note| output::note(&format!("note: {note}")));
        Ok(is_read)
    }

    /// Gives up the output if the query's `result` is bad.
    fn unless_failed(self, result: Result<()>) -> Result<Self> {
        if result.is_err() && self.sink.has_printed() {
            output::note("warning: the rows printed are only a part of the result");
        }
        result.map(|()| self)
    }
}
