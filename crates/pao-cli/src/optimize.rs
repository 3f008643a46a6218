//! `pao-cli optimize query.json`.

use std::path::Path;

use anyhow::{Context, Result, anyhow};
use pao::Problem;
use pao_report::Page;
use pao_sim::QueryFile;

use crate::args::OptimizeArgs;
use crate::exit::{Exit, WithExit};
use crate::output::Format;
use crate::progress::Progress;
use crate::report_file::ReportFile;
use crate::sampler::{Program, SamplerError};
use crate::{input, output};

pub(crate) fn query_file(args: &OptimizeArgs) -> Result<Exit> {
    let (file, name) = (read(&args.query)?, input::name(&args.query));
    let tuning = args.tuning.checked(Some(file.paper_batch()))?;
    let problem = Problem::new(&file, tuning).with_context(|| name.clone())?;
    let report = args.report.as_ref().map(|path| ReportFile::check(path, [&args.query]));
    let (report, progress) = (report.transpose()?, Progress::new());
    let show = move |round: &_| progress.show(round);
    let result = if let Some(command) = &args.sampler {
        let (seed, timeout) = (args.tuning.seed, args.sampler_timeout);
        let mut program = Program::start(command, &file.unknowns(), seed, timeout)?;
        let result = problem.sample(&mut program, show).map_err(of_sampler)?;
        program.finish().map(|()| result)?
    } else {
        problem.simulate(show)?
    };
    let certificate = result.certificate();
    output::print(&match args.format {
        Format::Text => pao_report::text(certificate),
        Format::Json => serde_json::to_string_pretty(certificate)? + "\n",
        Format::Dot => pao_report::dot(certificate),
        #[cfg(feature = "sql")]
        Format::Sql => anyhow::bail!("a query file has no SQL"),
    })?;
    if let Some(report) = report {
        report.write(&Page::new(&name, std::slice::from_ref(&result)).html())?;
    }
    if certificate.certified {
        return Ok(Exit::Done);
    }
    if args.format != Format::Text {
        output::note(&pao_report::guarantee(certificate));
    }
    Ok(Exit::NotCertified)
}

/// The message already holds the sampler's own.
fn of_sampler(error: pao::Error) -> anyhow::Error {
    match std::error::Error::source(&error).map(|source| source.downcast_ref()) {
        Some(Some(SamplerError::Interrupted)) => Exit::Interrupted.because(anyhow!("{error}")),
        Some(_) => anyhow!("{error}"),
        None => error.into(),
    }
}

pub(crate) fn read(path: &Path) -> Result<QueryFile> {
    let file = QueryFile::parse(&input::read_text(path)?);
    let file = file.with_context(|| input::name(path)).bad_input()?;
    for name in file.overruled() {
        output::note(&format!(
            "warning: predicate {name:?} has a selectivity, so its observed and simulate are unused"
        ));
    }
    Ok(file)
}
