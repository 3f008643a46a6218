//! The protocol of `--sampler`: one line of JSON out and one line back, each round.

mod error;
mod process;

use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail};
use pao_core::{Request, Sampler, Unknown};
use serde_json::{Map, Value, json};

use crate::exit::WithExit;
pub(crate) use error::SamplerError;
use process::Process;

/// The least time that a round is given when the user sets no limit.
const PATIENCE: Duration = Duration::from_secs(60);

/// A running sampler program. Dropping it ends the program.
pub(crate) struct Program {
    process: Process,
    names: Vec<String>,
    seed: u64,
    timeout: Option<Duration>,
    /// The time and the samples of the last round.
    last_round: Option<(Duration, u64)>,
}

impl Program {
    pub(crate) fn start(
        command: &str,
        unknowns: &[Unknown],
        seed: u64,
        timeout: Option<Duration>,
    ) -> Result<Self> {
        let words = shlex::split(command).context("--sampler has an unclosed quote").bad_input()?;
        let (program, arguments) = words.split_first().context("--sampler is empty").bad_input()?;
        let process = Process::start(program, arguments)
            .with_context(|| format!("cannot start the sampler {program:?}"))?;
        let names = unknowns.iter().map(|unknown| unknown.name().to_owned()).collect();
        Ok(Self { process, names, seed, timeout, last_round: None })
    }

    /// Closes the program's input and lets it end.
    pub(crate) fn finish(mut self) -> Result<()> {
        if self.process.close().iter().any(|line| matches_of(line).is_some()) {
            bail!(
                "the sampler wrote more answers than it was asked for, so its counts may belong \
                 to other rounds; it must write one line for each line that it reads"
            );
        }
        Ok(())
    }

    fn time_for(&self, samples: u64) -> Duration {
        let expected = self.last_round.map_or(0.0, |(time, earlier)| {
            time.as_secs_f64() * (samples as f64 / earlier as f64).max(1.0)
        });
        self.timeout.unwrap_or(PATIENCE.max(Duration::from_secs_f64((10.0 * expected).min(1e9))))
    }

    fn read_answer(&self, line: &str, batch: &[Request]) -> Result<Vec<u64>, String> {
        let mut matches = matches_of(line).ok_or(
            "an answer is one line of JSON like {\"matches\": {\"name\": 3}}; anything else \
             belongs on standard error",
        )?;
        let mut count_for = |request: &Request| {
            let name = &self.names[request.unknown()];
            let count = matches.remove(name).ok_or_else(|| format!("{name:?} is missing"))?;
            crate::parse::count(&count.to_string())
                .map_err(|_| format!("the count of {name:?} must be a whole number of at least 0"))
        };
        let counts = batch.iter().map(&mut count_for).collect::<Result<_, _>>()?;
        let is_harmless =
            |name, count: &Value| self.names.contains(name) && count.as_f64() == Some(0.0);
        match matches.iter().find(|(name, count)| !is_harmless(name, count)) {
            Some((name, _)) => Err(format!("no samples of {name:?} were asked for")),
            None => Ok(counts),
        }
    }
}

impl Sampler for Program {
    type Error = SamplerError;

    fn sample(&mut self, batch: &[Request]) -> Result<Vec<u64>, SamplerError> {
        let nonsense = |line: &str, problem: String| SamplerError::Nonsense {
            answer: line.chars().take(200).collect(),
            problem,
        };
        if let Some(line) = self.last_round.and_then(|_| self.process.unasked_line()) {
            return Err(nonsense(&line, "it had already answered that round".into()));
        }
        let by_name = |count: fn(&Request) -> u64| -> Map<String, Value> {
            batch.iter().map(|ask| (self.names[ask.unknown()].clone(), count(ask).into())).collect()
        };
        let (samples, taken) = (by_name(Request::samples), by_name(|ask| ask.taken().samples()));
        let question = json!({"samples": samples, "taken": taken, "seed": self.seed});
        let (start, total) = (Instant::now(), batch.iter().map(Request::samples).sum());
        let line = self.process.ask(format!("{question}\n"), self.time_for(total))?;
        self.last_round = Some((start.elapsed(), total));
        self.read_answer(&line, batch).map_err(|problem| nonsense(&line, problem))
    }
}

fn matches_of(line: &str) -> Option<Map<String, Value>> {
    let mut answer: Map<String, Value> = serde_json::from_str(line).ok()?;
    serde_json::from_value(answer.remove("matches")?).ok()
}
