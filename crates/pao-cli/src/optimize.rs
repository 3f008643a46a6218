//! `pao-cli optimize query.json`.

use std::path::Path;

use anyhow::{Context, Result, anyhow};
use pao_core::{OptimizeError, Outcome, Sampler, Settings, Unknown};
use pao_cost::Model;
use pao_optimizer::{JoinOptimizer, Plan};
use pao_sim::QueryFile;

use crate::args::{Format, OptimizeArgs};
use crate::certificate::{Asked, Certificate};
use crate::exit::{Exit, WithExit};
use crate::progress::Progress;
use crate::report::{Block, Page, ReportFile};
use crate::sampler::{Program, SamplerError};
use crate::{input, output, render};

pub(crate) fn query_file(args: &OptimizeArgs) -> Result<Exit> {
    let tuning = &args.tuning;
    let file = read(&args.query)?;
    let settings = tuning.settings(Some(paper_batch(&file)))?;
    let cost_model = tuning.cost_model.unwrap_or(Model::Cout);
    let optimizer = JoinOptimizer::new(file.query().clone(), cost_model, tuning.plan_space);
    let mut optimizer = optimizer.with_context(|| input::name(&args.query)).bad_input()?;
    let report = args.report.as_ref().map(|path| ReportFile::check(path, [&args.query]));
    let report = report.transpose()?;
    let unknowns = file.unknowns();
    let outcome = if let Some(command) = &args.sampler {
        let mut program = Program::start(command, &unknowns, tuning.seed, args.sampler_timeout)?;
        let outcome = sample(&mut optimizer, &unknowns, &settings, &mut program)?;
        program.finish()?;
        outcome
    } else {
        sample(&mut optimizer, &unknowns, &settings, &mut file.simulator(tuning.seed))?
    };
    let simulated = args.sampler.is_none() && outcome.rounds() > 0;
    let asked = Asked { settings: &settings, cost_model, seed: tuning.seed, simulated };
    let certificate = Certificate::new(&optimizer, &outcome, &asked);
    output::print(&match args.format {
        Format::Text => render::text(&certificate),
        Format::Json => serde_json::to_string_pretty(&certificate)? + "\n",
        Format::Dot => render::dot(&certificate),
        #[cfg(feature = "sql")]
        Format::Sql => anyhow::bail!("a query file has no SQL"),
    })?;
    if let Some(report) = report {
        let blocks =
            [Block { certificate: &certificate, optimizer: &optimizer, outcome: &outcome }];
        let title = input::name(&args.query);
        report.write(&Page { title: &title, sql: None, notes: &[], blocks: &blocks })?;
    }
    if certificate.certified {
        return Ok(Exit::Done);
    }
    if args.format != Format::Text {
        output::note(&render::guarantee(&certificate));
    }
    Ok(Exit::NotCertified)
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

fn sample<S: Sampler<Error: Send + Sync>>(
    optimizer: &mut JoinOptimizer,
    unknowns: &[Unknown],
    settings: &Settings,
    sampler: &mut S,
) -> Result<Outcome<Plan>> {
    let progress = Progress::new();
    let show = |round: &_| progress.show(round);
    let result =
        pao_core::optimize_with(optimizer, unknowns.to_vec(), settings.clone(), sampler, show);
    result.map_err(|error| {
        let (cause, counts) = match error {
            OptimizeError::Sampler { source, counts, .. } => (anyhow!(source), counts),
            OptimizeError::Answer { source, counts, .. } => {
                (anyhow!(source).context("the sampler's answer cannot be true"), counts)
            }
            other => return Exit::BadInput.because(other),
        };
        let paid: String = (unknowns.iter().zip(counts).filter(|(_, counts)| counts.samples() > 0))
            .map(|(unknown, counts)| {
                let (name, samples, matches) = (unknown.name(), counts.samples(), counts.matches());
                format!(
                    "\n  {name}: \"observed\": {{\"samples\": {samples}, \"matches\": {matches}}}"
                )
            })
            .collect();
        let advice = match paid.as_str() {
            "" => "No samples had been counted yet.",
            _ => "To go on from the samples already paid for, put these in the query file:",
        };
        let interrupted = matches!(cause.downcast_ref(), Some(SamplerError::Interrupted));
        let exit = if interrupted { Exit::Interrupted } else { Exit::Failed };
        exit.because(anyhow!("{cause:#}\n{advice}{paid}"))
    })
}

/// The paper takes 0.25% of the evaluations of a first join. Here that is of the mean number of
/// items on which an unknown predicate could be evaluated.
fn paper_batch(file: &QueryFile) -> u64 {
    let (query, unknowns) = (file.query(), file.unknowns());
    let items = query.unknowns().zip(&unknowns).map(|(predicate, unknown)| {
        let tables =
            query.tables().iter().filter(|t| predicate.tables().iter().any(|n| n == t.name()));
        unknown
            .population()
            .map_or_else(|| tables.map(|t| t.rows()).product(), |items| items as f64)
    });
    ((0.0025 * items.sum::<f64>() / unknowns.len() as f64) as u64).clamp(100, 1_000_000)
}
