//! Optimizing a query file, and rechecking the result.

use pao::Problem;
use pao_core::{Request, Sampler};
use pao_sim::{QueryFile, Simulator};
use pyo3::prelude::*;

use crate::failure::{Raised, bad_input, failure};

/// The user's function or the simulator, with an ear for Ctrl-C.
struct Samples {
    function: Option<Py<PyAny>>,
    simulator: Simulator,
    names: Vec<String>,
}

/// The JSON of the result.
#[pyfunction]
pub(crate) fn optimize(
    py: Python<'_>,
    query: &str,
    flags: Vec<String>,
    sampler: Option<Py<PyAny>>,
) -> PyResult<String> {
    let file = parse(query)?;
    let tuning = pao_cli::flags::tuning(&flags, &file).map_err(failure)?;
    let names = file.unknowns().iter().map(|unknown| unknown.name().to_owned()).collect();
    let (is_simulated, simulator) = (sampler.is_none(), file.simulator(tuning.seed()));
    let mut samples = Samples { function: sampler, simulator, names };
    let result = py.detach(|| Problem::new(&file, tuning)?.sample(&mut samples, |_| ()));
    let mut certificate = result.map_err(failure)?.certificate().clone();
    certificate.simulated = is_simulated && certificate.rounds > 0;
    Ok(serde_json::json!(certificate).to_string())
}

/// What the result proves, in words.
#[pyfunction]
pub(crate) fn verify(py: Python<'_>, query: &str, result: &str) -> PyResult<String> {
    let file = parse(query)?;
    let claim = py.detach(|| pao::verify(&file, result, "the result")).map_err(failure)?;
    Ok(pao_report::guarantee(&claim))
}

fn parse(query: &str) -> PyResult<QueryFile> {
    QueryFile::parse(query).map_err(|error| {
        let causes = std::iter::successors(Some(&error as &dyn std::error::Error), |e| e.source());
        bad_input(causes.map(ToString::to_string).collect::<Vec<_>>().join(": "))
    })
}

impl Sampler for Samples {
    type Error = Raised;

    fn sample(&mut self, batch: &[Request]) -> Result<Vec<u64>, Raised> {
        Python::attach(|py| py.check_signals())?;
        let Some(function) = &self.function else {
            return self.simulator.sample(batch).map_err(|error| bad_input(error).into());
        };
        let matches = |ask: &Request| {
            let arguments = (&self.names[ask.unknown()], ask.samples(), ask.taken().samples());
            Python::attach(|py| function.bind(py).call1(arguments)?.extract::<u64>())
        };
        Ok(batch.iter().map(matches).collect::<PyResult<_>>()?)
    }

    fn can_sample(&self, unknown: usize) -> bool {
        self.function.is_some() || self.simulator.can_sample(unknown)
    }
}
