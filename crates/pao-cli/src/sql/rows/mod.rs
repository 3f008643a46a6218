//! Writes the rows of a result, so that a part is never taken for the whole.

mod encode;
mod floats;
mod sink;
mod table;

use std::path::Path;

use anyhow::{Context, Result, anyhow};
use clap::ValueEnum;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::Schema;

use self::encode::Encoder;
use self::sink::Sink;
use super::RunArgs;
use crate::exit::{Exit, WithExit};
use crate::output;

#[derive(Clone, Copy, Debug, PartialEq, Eq, ValueEnum)]
pub(super) enum RowFormat {
    /// Aligned columns, for reading
    Table,
    /// With a header; NULL is empty
    Csv,
    /// As csv, with tabs
    Tsv,
    /// An array with an object for each row
    Json,
    /// An object a line
    Jsonl,
    #[value(skip)]
    Parquet,
}

/// Where the rows will go. Making it early finds a bad path before anything is spent.
pub(super) struct Destination {
    format: RowFormat,
    sink: Sink,
}

/// The rows so far. Dropping this leaves no file.
pub(super) struct Rows {
    encoder: Encoder,
    sink: Sink,
    count: u64,
}

impl Destination {
    pub(super) fn new(args: &RunArgs) -> Result<Self> {
        let Some(path) = &args.output else {
            return Ok(Self {
                format: args.format.unwrap_or(RowFormat::Table),
                sink: Sink::stdout(),
            });
        };
        let target = path.canonicalize().ok().filter(|target| target.is_file());
        let mut inputs = args.sql.tables.paths().chain([args.query.as_path()]);
        if target.is_some() && inputs.any(|input| input.canonicalize().ok() == target) {
            let error = anyhow!("--output {} would replace an input of the query", path.display());
            return Err(Exit::BadInput.because(error));
        }
        let format = by_extension(path).or(args.format).with_context(|| {
            let known = ".csv, .tsv, .json, .jsonl, .parquet or .txt";
            format!(
                "--output {} names no format; end it in {known}, or give --format",
                path.display()
            )
        });
        let format = format.bad_input()?;
        if args.format.is_some_and(|asked| asked != format) {
            output::note("note: the extension of --output decides the format, not --format");
        }
        let sink = Sink::file(path).with_context(|| format!("cannot write {}", path.display()));
        Ok(Self { format, sink: sink.bad_input()? })
    }

    /// Prints nothing until the result is whole, however long it is.
    pub(super) fn held_back(mut self) -> Self {
        self.sink.hold_back();
        self
    }

    pub(super) fn open(self, schema: &Schema) -> Result<Rows> {
        Ok(Rows { encoder: Encoder::new(self.format, schema)?, sink: self.sink, count: 0 })
    }
}

impl Rows {
    /// False once the reader has gone, and wants no more.
    pub(super) fn write(&mut self, batch: &RecordBatch) -> Result<bool> {
        self.count += batch.num_rows() as u64;
        self.sink.write(&self.encoder.batch(batch)?)
    }

    /// Completes the output if the query's `result` is good. False if the reader has gone.
    pub(super) fn finish(self, result: Result<()>) -> Result<bool> {
        let Self { encoder, mut sink, count } = self.unless_failed(result)?;
        sink.write(&encoder.finish(count)?)?;
        sink.commit(count)
    }

    /// Gives up the output if the query's `result` is bad.
    pub(super) fn unless_failed(self, result: Result<()>) -> Result<Self> {
        if result.is_err() && self.sink.has_printed() {
            output::note("warning: the rows printed are only a part of the result");
        }
        result.map(|()| self)
    }
}

fn by_extension(path: &Path) -> Option<RowFormat> {
    match path.extension()?.to_str()?.to_ascii_lowercase().as_str() {
        "csv" => Some(RowFormat::Csv),
        "tsv" | "tab" => Some(RowFormat::Tsv),
        "json" => Some(RowFormat::Json),
        "jsonl" | "ndjson" => Some(RowFormat::Jsonl),
        "parquet" | "parq" | "pq" => Some(RowFormat::Parquet),
        "txt" => Some(RowFormat::Table),
        _ => None,
    }
}
