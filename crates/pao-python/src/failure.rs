//! Errors on their way from Python through pao, and back.

use std::fmt;

use pao::{Error, ErrorKind};
use pyo3::exceptions::PyException;
use pyo3::prelude::*;

pyo3::create_exception!(pao_sql._native, Failure, PyException, "Kind, message, cause, summary.");

/// An exception of the user's code. It can be printed without the interpreter.
#[derive(Debug)]
pub(crate) struct Raised {
    message: String,
    pub(crate) error: PyErr,
}

impl From<PyErr> for Raised {
    fn from(error: PyErr) -> Self {
        Self { message: error.to_string(), error }
    }
}

impl fmt::Display for Raised {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.message)
    }
}

impl std::error::Error for Raised {}

pub(crate) fn failure(error: Error) -> PyErr {
    failure_with(&error, None)
}

/// An error of a run, which has a summary as JSON.
pub(crate) fn failure_with(error: &Error, summary: Option<String>) -> PyErr {
    let kind = match error.kind() {
        ErrorKind::BadInput => "input",
        ErrorKind::Cap => "cap",
        _ => "failed",
    };
    let raised = std::error::Error::source(error).and_then(|cause| cause.downcast_ref::<Raised>());
    let cause = raised.map(|raised| Python::attach(|py| raised.error.clone_ref(py).into_value(py)));
    Failure::new_err((kind, error.to_string(), cause, summary))
}

pub(crate) fn bad_input(problem: impl fmt::Display) -> PyErr {
    failure(Error::new(ErrorKind::BadInput, problem.to_string()))
}
