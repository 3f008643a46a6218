//! The flags of the SQL commands.

use std::num::NonZeroU16;
use std::path::{Path, PathBuf};

use anyhow::{Result, anyhow};
use clap::Args;
use pao::{Options, Session};

use super::format::RowFormat;
use super::function_args::FunctionArgs;
use super::postgres_args::PostgresArgs;
use super::size::size;
use super::table_args::TableArgs;
use crate::exit::{Exit, WithExit, missing};
use crate::output::Format;
use crate::report_file::ReportFile;
use crate::tuning::{Tuning, given};

const ENGINE: &str = "Running SQL";

#[derive(Debug, Args)]
#[command(allow_negative_numbers = true)]
pub(crate) struct RunArgs {
    /// One SQL query, or a file that holds it; - reads standard input
    pub(super) query: PathBuf,
    /// How to print the rows [default: table]
    #[arg(long, value_enum)]
    pub(super) format: Option<RowFormat>,
    /// Write the rows to a file or an s3:// URL: .csv, .tsv, .json, .jsonl, .parquet, .arrow, .xlsx or .txt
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
    pub(crate) tables: TableArgs,
    #[command(flatten)]
    functions: FunctionArgs,
    #[command(flatten)]
    pub(super) postgres: PostgresArgs,
    /// The memory for joins, sorts, groups, arguments and answers, as in 500M or 4G
    #[arg(long, value_name = "SIZE", value_parser = size, help_heading = ENGINE)]
    memory_limit: Option<usize>,
    /// Threads that read and join [default: 1 for small tables, else all cores]
    #[arg(long, value_name = "N", help_heading = ENGINE)]
    threads: Option<NonZeroU16>,
    /// Run the query and its calls on the cluster of this scheduler
    #[arg(long, value_name = "HOST:PORT", help_heading = ENGINE)]
    cluster: Option<String>,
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
    pub(super) fn report_file(&self, inputs: &[&Path]) -> Result<Option<ReportFile>> {
        let place = |path: &Option<PathBuf>| std::path::absolute(path.as_ref()?).ok();
        if place(&self.report).is_some_and(|report| Some(report) == place(&self.output)) {
            return Err(Exit::BadInput.because(anyhow!("--report and --output name the same file")));
        }
        self.report.as_ref().map(|path| ReportFile::check(path, inputs)).transpose()
    }

    /// Checks `--summary`, before anything is spent.
    pub(super) fn summary_file(&self, inputs: &[&Path]) -> Result<Option<ReportFile>> {
        let place = |path: &Option<PathBuf>| std::path::absolute(path.as_ref()?).ok();
        for (flag, other) in [("--output", &self.output), ("--report", &self.report)] {
            if place(&self.summary).is_some_and(|summary| Some(summary) == place(other)) {
                return Err(
                    Exit::BadInput.because(anyhow!("--summary and {flag} name the same file"))
                );
            }
        }
        self.summary.as_ref().map(|path| ReportFile::check_for("summary", path, inputs)).transpose()
    }
}

impl SqlArgs {
    /// The session that the flags describe.
    pub(crate) fn session(&self, tuning: &Tuning) -> Result<Session> {
        if let Some(flag) = self.first_local_flag().filter(|_| self.postgres.is_given()) {
            let message = "is for SQL on files; --postgres uses the server's own tables";
            return Err(anyhow!("{flag} {message}")).bad_input();
        }
        if self.cluster.is_some() && !cfg!(feature = "cluster") {
            return Err(missing("cluster"));
        }
        let mut options = Options::default().with_tuning(tuning.checked(None)?);
        options = given(options, self.postgres.server(), Options::with_postgres);
        options = given(options, self.memory_limit, Options::with_memory_limit);
        options = given(options, self.threads.map(|n| n.get().into()), Options::with_threads);
        options = given(options, self.cluster.clone(), Options::with_cluster);
        let mut session = Session::new(self.functions.apply(options).bad_input()?);
        self.functions.register(&mut session).bad_input()?;
        self.tables.register(&mut session).map(|()| session)
    }

    /// A cap that seems to hold for the server's own functions would be a trap.
    pub(crate) fn refuse_idle_flags(&self) -> Result<()> {
        let is_idle = self.postgres.is_given() && !self.functions.any();
        match self.functions.first_local_flag().filter(|&flag| is_idle && flag != "--no-cache") {
            Some(flag) => Err(Exit::BadInput.because(anyhow!(
                "{flag} is for programs and models, and not for the server's own functions"
            ))),
            None => Ok(()),
        }
    }

    /// The first flag given, which shows that the query is SQL.
    pub(crate) fn first_flag(&self) -> Option<&'static str> {
        (self.first_local_flag())
            .or(self.functions.first_local_flag())
            .or(self.postgres.is_given().then_some("--postgres"))
            .or(self.functions.costs().first().map(|_| "--function-cost"))
    }

    /// The first flag given that only the embedded engine has a use for.
    fn first_local_flag(&self) -> Option<&'static str> {
        (self.tables.first_flag())
            .or(self.memory_limit.map(|_| "--memory-limit"))
            .or(self.threads.map(|_| "--threads"))
            .or(self.cluster.as_ref().map(|_| "--cluster"))
    }
}
