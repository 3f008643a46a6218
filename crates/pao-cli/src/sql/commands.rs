//! Running a query, and printing what comes of it.

use std::path::Path;

use anyhow::{Result, anyhow};
use pao::arrow::array::RecordBatch;
use pao::arrow::datatypes::SchemaRef;
use pao::{Ending, Output, Plan, Progress, Query};

use super::args::{RunArgs, SqlArgs};
use super::query;
use super::rows::{Destination, Rows};
use super::watch::{Watch, silence_decoders};
use crate::args::OptimizeArgs;
use crate::exit::{Exit, WithExit, to_library};
use crate::output::Format;
use crate::report_file::ReportFile;
use crate::tuning::Tuning;
use crate::{input, output};

pub(crate) fn optimize(args: &OptimizeArgs) -> Result<Exit> {
    let refuse = |message: &str| Err(anyhow!("{message}")).bad_input();
    if args.sampler.is_some() {
        return refuse("--sampler is for query files; SQL is sampled by calling its functions");
    }
    if args.query.extension().is_some_and(|extension| extension.eq_ignore_ascii_case("json")) {
        let flag = args.sql.first_flag().unwrap_or("--format sql");
        return refuse(&format!("{flag} is for SQL, not for a query file"));
    }
    if args.format == Format::Sql && !args.sql.postgres.is_given() {
        return refuse("--format sql needs --postgres");
    }
    let query = open(&args.query, &args.sql, &args.tuning)?;
    if args.format == Format::Sql && query.has_functions() {
        return refuse(
            "--format sql prints a statement for the server alone, which cannot call programs or \
             models; use run",
        );
    }
    let inputs = query.inputs().chain([args.query.as_path()]);
    let page = args.report.as_ref().map(|path| ReportFile::check(path, inputs)).transpose()?;
    explain(query, args.format, page, &args.query)
}

pub(crate) fn run(args: &RunArgs) -> Result<Exit> {
    let query = open(&args.query, &args.sql, &args.tuning)?;
    let inputs: Vec<&Path> = query.inputs().chain([args.query.as_path()]).collect();
    let page = args.report_file(&inputs)?;
    if query.is_explain() {
        return explain(query, args.plan_format()?, page, &args.query).map(|_| Exit::Done);
    }
    let mut destination = Destination::new(args, &inputs)?;
    let summary_file = args.summary_file(&inputs)?;
    // A cap may cut the rows short, and a program may yet turn out to have answered out of step.
    if query.has_functions() {
        destination = destination.held_back();
    }
    let mut printer = Printer::new(&query, Some(destination))?;
    let ending = query.run(&mut printer);
    let (rows, _spent) = (printer.close(), Spent::of(&ending));
    let summary = serde_json::to_string_pretty(ending.summary())? + "\n";
    let written = summary_file.map_or(Ok(()), |file| file.write(&summary));
    let plan = ending.into_plan();
    let result = plan.as_ref().map(drop).map_err(|error| error.clone().into());
    let is_read = rows.map_or(Ok(false), |rows| rows.finish(result))?;
    let plan = plan?;
    written?;
    if is_read && !args.quiet {
        show(&plan.tables());
        show(&plan.verdict());
        show_notes(&plan);
    }
    plan.warnings().iter().for_each(|warning| output::note(&format!("warning: {warning}")));
    report(&plan, page, &args.query).map(|()| Exit::Done)
}

fn open(path: &Path, args: &SqlArgs, tuning: &Tuning) -> Result<Query> {
    silence_decoders();
    let sql = query::read(path, &args.tables)?;
    args.refuse_idle_flags()?;
    let query = args.session(tuning)?.query(&sql)?;
    args.tables.check_scopes(&query).map(|()| query)
}

fn explain(query: Query, format: Format, page: Option<ReportFile>, title: &Path) -> Result<Exit> {
    let mut printer = Printer::new(&query, None)?;
    let ending = query.explain(&mut printer);
    let (_, _spent) = (printer.close(), Spent::of(&ending));
    let plan = ending.into_plan()?;
    output::print(&match format {
        Format::Text => plan.text(),
        Format::Json => format!("{:#}\n", plan.json()),
        Format::Dot => plan.dot(),
        Format::Sql => plan.statement().unwrap_or_default().to_owned(),
    })?;
    if format == Format::Sql || format != Format::Text && !plan.certified() {
        show(&plan.verdict());
    }
    if matches!(format, Format::Sql | Format::Dot) {
        show_notes(&plan);
    }
    report(&plan, page, title)?;
    Ok(if plan.certified() { Exit::Done } else { Exit::NotCertified })
}

fn show(text: &str) {
    if !text.is_empty() {
        output::note(text);
    }
}

fn show_notes(plan: &Plan) {
    plan.notes().iter().for_each(|note| output::note(&format!("note: {note}")));
}

fn report(plan: &Plan, page: Option<ReportFile>, query: &Path) -> Result<()> {
    page.map_or(Ok(()), |page| page.write(&plan.html(&input::name(query))))
}

/// Prints what was spent when it is dropped, so that this closes the output.
struct Spent(Vec<String>);

impl Spent {
    fn of(ending: &Ending) -> Self {
        Self(ending.failures().into_iter().chain(ending.spent()).map(String::from).collect())
    }
}

impl Drop for Spent {
    fn drop(&mut self) {
        self.0.iter().for_each(|text| output::note(text));
    }
}

struct Printer {
    watch: Watch,
    destination: Option<Destination>,
    rows: Option<Rows>,
}

impl Printer {
    fn new(query: &Query, destination: Option<Destination>) -> Result<Self> {
        Ok(Self { watch: Watch::start(query)?, destination, rows: None })
    }

    /// Takes the progress bar away.
    fn close(self) -> Option<Rows> {
        self.rows
    }
}

impl Output for Printer {
    fn open(&mut self, schema: &SchemaRef) -> Result<(), pao::Error> {
        let rows = self.destination.take().map(|destination| destination.open(schema));
        self.rows = rows.transpose().map_err(to_library)?;
        Ok(())
    }

    fn write(&mut self, batch: RecordBatch) -> Result<bool, pao::Error> {
        self.rows.as_mut().map_or(Ok(false), |rows| rows.write(&batch)).map_err(to_library)
    }

    fn note(&mut self, text: &str) {
        self.watch.note(text);
    }

    fn tick(&mut self, progress: &Progress) {
        self.watch.show(progress);
    }
}
