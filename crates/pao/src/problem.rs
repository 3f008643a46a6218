//! Optimizing a query file.

use std::sync::Arc;

use pao_core::{Counts, OptimizeError, Round, Sampler, Unknown};
use pao_cost::Model;
use pao_optimizer::{JoinOptimizer, Plan};
use pao_report::{Block, Certificate};
use pao_sim::QueryFile;

use crate::error::{Error, ErrorKind};
use crate::tuning::Tuning;

/// A query file that is within the optimizer's limits, and ready to be sampled.
///
/// ```
/// # fn main() -> Result<(), Box<dyn std::error::Error>> {
/// let file = pao_sim::generate(pao_sim::Shape::Star, 5, 2, 0)?;
/// let result = pao::Problem::new(&file, pao::Tuning::default())?.simulate(|_| ())?;
/// let json = serde_json::to_string(result.certificate())?;
/// assert!(pao::verify(&file, &json, "the result")?.certified);
/// # Ok(()) }
/// ```
#[derive(Debug)]
pub struct Problem<'a> {
    file: &'a QueryFile,
    optimizer: JoinOptimizer,
    cost_model: Model,
    tuning: Tuning,
}

impl<'a> Problem<'a> {
    /// Lays out the search, or refuses a query that is too large.
    pub fn new(file: &'a QueryFile, tuning: Tuning) -> Result<Self, Error> {
        let cost_model = tuning.cost_model.unwrap_or(Model::Cout);
        let optimizer = JoinOptimizer::new(file.query().clone(), cost_model, tuning.plan_space);
        let optimizer = optimizer.map_err(|error| Error::of(ErrorKind::BadInput.because(error)))?;
        Ok(Self { file, optimizer, cost_model, tuning })
    }

    /// Samples by the file's `simulate` fields, and shows each round to `watch`.
    pub fn simulate(self, watch: impl FnMut(&Round<Plan>)) -> Result<Block, Error> {
        let mut simulator = self.file.simulator(self.tuning.seed);
        self.run(&mut simulator, watch, true)
    }

    /// Samples with the caller's sampler. If that fails, the error gives the counts so far.
    pub fn sample(
        self,
        sampler: &mut impl Sampler<Error: Send + Sync>,
        watch: impl FnMut(&Round<Plan>),
    ) -> Result<Block, Error> {
        self.run(sampler, watch, false)
    }

    fn run(
        mut self,
        sampler: &mut impl Sampler<Error: Send + Sync>,
        watch: impl FnMut(&Round<Plan>),
        is_simulated: bool,
    ) -> Result<Block, Error> {
        let (unknowns, Tuning { settings, seed, .. }) = (self.file.unknowns(), &self.tuning);
        let (optimizer, all) = (&mut self.optimizer, unknowns.clone());
        let outcome =
            pao_core::optimize_with(&mut *optimizer, all, settings.clone(), sampler, watch);
        let outcome = outcome.map_err(|error| match error {
            OptimizeError::Sampler { source, counts, .. } => {
                let source = Arc::new(source);
                let cause = format!("{:#}", anyhow::Error::new(Arc::clone(&source)));
                cut_short(&cause, &unknowns, &counts).caused_by(Some(source))
            }
            OptimizeError::Answer { source, counts, .. } => {
                let cause =
                    anyhow::Error::new(source).context("the sampler's answer cannot be true");
                cut_short(&format!("{cause:#}"), &unknowns, &counts)
            }
            other => Error::of(ErrorKind::BadInput.because(other)),
        })?;
        let mut certificate =
            Certificate::new(optimizer, &outcome, settings, self.cost_model, *seed);
        certificate.simulated = is_simulated && outcome.rounds() > 0;
        Ok(Block::new(certificate, self.optimizer, outcome))
    }
}

fn cut_short(cause: &str, unknowns: &[Unknown], counts: &[Counts]) -> Error {
    let paid: String = (unknowns.iter().zip(counts).filter(|(_, counts)| counts.samples() > 0))
        .map(|(unknown, counts)| {
            let (name, samples, matches) = (unknown.name(), counts.samples(), counts.matches());
            format!("\n  {name}: \"observed\": {{\"samples\": {samples}, \"matches\": {matches}}}")
        })
        .collect();
    let advice = match paid.as_str() {
        "" => "No samples had been counted yet.",
        _ => "To go on from the samples already paid for, put these in the query file:",
    };
    Error::new(ErrorKind::Failed, format!("{cause}\n{advice}{paid}"))
}
