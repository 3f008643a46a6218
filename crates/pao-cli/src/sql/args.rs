//! The flags of the SQL commands.

use std::num::NonZeroU16;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use clap::Args;

use super::format::RowFormat;
use super::functions::FunctionArgs;
use super::postgres::PostgresArgs;
use super::size::size;
use super::summary::SummaryFile;
use super::tables::TableArgs;
use crate::args::Format;
use crate::exit::Exit;
use crate::report::ReportFile;
use crate::tuning::Tuning;

const ENGINE: &str = "Running SQL";

#[derive(Debug, Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct RunArgs {
    /// One SQL query, or a file that holds it; - reads standard input
    pub(super) query: PathBuf,
    /// How to print the rows [default: table]
    #[arg(long, value_enum)]
    pub(super) format: Option<RowFormat>,
    /// Write the rows to a file: .csv, .tsv, .json, .jsonl, .parquet, .arrow, .xlsx or .txt
    #[arg(short, long, value_name = "PATH")]
    pub(super) output: Option<PathBuf>,
    /// In CSV and TSV, put ' before a text that a spreadsheet would run as a formula
    #[arg(long)]
    pub(super) escape_formulas: bool,
    /// Also write an HTML page that shows why each plan is safe
    #[arg(long, value_name = "PATH")]
    report: Option<PathBuf>,
    /// Also write the calls made, and what is proven of their price, as JSON
    #[arg(long, value_name = "PATH")]
    summary: Option<PathBuf>,
    /// Leave out the plans and guarantees; warnings are still shown
    #[arg(short, long)]
    pub(super) quiet: bool,
    #[command(flatten)]
    pub(super) sql: SqlArgs,
    #[command(flatten, next_help_heading = "The guarantee")]
    pub(super) tuning: Tuning,
}

/// What `run` and `optimize` share.
#[derive(Debug, Args)]
pub(crate) struct SqlArgs {
    #[command(flatten)]
    pub(super) tables: TableArgs,
    #[command(flatten)]
    pub(super) functions: FunctionArgs,
    #[command(flatten)]
    pub(super) postgres: PostgresArgs,
    /// The memory for joins, sorts, groups, arguments and answers, as in 500M or 4G
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = ENGINE)]
    pub(super) memory_limit: Option<usize>,
    /// Threads that read and join [default: 1 for small tables, else all cores]
    #[arg(long, value_name = "N", help_heading = ENGINE)]
    pub(super) threads: Option<NonZeroU16>,
}

impl RunArgs {
    /// How to print the plan of a query under `EXPLAIN`.
    pub(super) fn plan_format(&self) -> Result<Format> {
        if self.output.is_some() {
            return Err(Exit::BadInput.because(anyhow!("EXPLAIN has no rows for --output")));
        }
        Ok(if matches!(self.format, Some(RowFormat::Json)) { Format::Json } else { Format::Text })
    }

    /// Checks `--report`, before anything is spent.
    pub(super) fn report_file(&self) -> Result<Option<ReportFile>> {
        let place = |path: &Option<PathBuf>| std::path::absolute(path.as_ref()?).ok();
        if place(&self.report).is_some_and(|report| Some(report) == place(&self.output)) {
            return Err(Exit::BadInput.because(anyhow!("--report and --output name the same file")));
        }
        self.sql.report_file(self.report.as_deref(), &self.query)
    }

    /// Checks `--summary`, before anything is spent.
    pub(super) fn summary_file(&self) -> Result<SummaryFile> {
        let place = |path: &Option<PathBuf>| std::path::absolute(path.as_ref()?).ok();
        for (flag, other) in [("--output", &self.output), ("--report", &self.report)] {
            if place(&self.summary).is_some_and(|summary| Some(summary) == place(other)) {
                return Err(
                    Exit::BadInput.because(anyhow!("--summary and {flag} name the same file"))
                );
            }
        }
        let inputs = || self.sql.tables.paths().chain([self.query.as_path()]);
        let file =
            self.summary.as_deref().map(|path| ReportFile::check_for("summary", path, inputs()));
        file.transpose().map(SummaryFile)
    }
}

impl SqlArgs {
    /// Checks `--report`, before anything is spent.
    pub(super) fn report_file(
        &self,
        path: Option<&Path>,
        query: &Path,
    ) -> Result<Option<ReportFile>> {
        path.map(|path| ReportFile::check(path, self.tables.paths().chain([query]))).transpose()
    }

    /// The first flag given, which shows that the query is SQL.
    pub(crate) fn first_flag(&self) -> Option<&'static str> {
        (self.first_local_flag())
            .or(self.functions.first_local_flag())
            .or(self.postgres.is_given().then_some("--postgres"))
            .or(self.functions.costs().first().map(|_| "--function-cost"))
    }

    /// The first flag given that only the embedded engine has a use for.
    pub(super) fn first_local_flag(&self) -> Option<&'static str> {
        (self.tables.first_flag())
            .or(self.memory_limit.map(|_| "--memory-limit"))
            .or(self.threads.map(|_| "--threads"))
    }
}
