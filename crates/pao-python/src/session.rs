//! A session. Its functions stay in Python, whose garbage collector must see them.

use std::path::PathBuf;
use std::sync::{Mutex, MutexGuard, PoisonError};

use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::failure::failure;
use crate::functions::{Definition, Interruption};
use crate::run::{self, Outcome};
use crate::stream::Stream;

#[pyclass(frozen, module = "pao_sql._native")]
pub(crate) struct Session {
    inner: Mutex<pao::Session>,
    flags: Vec<String>,
}

#[pymethods]
impl Session {
    #[new]
    fn new(flags: Vec<String>) -> PyResult<Self> {
        crate::logging::start();
        Ok(Self { inner: pao_cli::flags::session(&flags).map_err(failure)?.into(), flags })
    }

    fn register_path(
        &self,
        py: Python<'_>,
        name: &str,
        path: PathBuf,
        flags: Vec<String>,
    ) -> PyResult<()> {
        let options = pao_cli::flags::reading(name, &self.flags, &flags).map_err(failure)?;
        let registered = py.detach(|| {
            let mut session = self.lock();
            session.register_path(name, path).map(|()| session.set_reading(Some(name), options))
        });
        registered.map_err(failure)
    }

    fn register_stream(&self, name: &str, capsule: &Bound<'_, PyCapsule>) -> PyResult<()> {
        let Stream { schema, batches } = Stream::read(capsule)?;
        capsule.py().detach(|| self.lock().register_batches(name, schema, batches)).map_err(failure)
    }

    fn execute(
        &self,
        sql: &str,
        is_run: bool,
        parameters: Option<Vec<Option<String>>>,
        functions: Vec<Definition>,
        observer: &Bound<'_, PyAny>,
    ) -> PyResult<Outcome> {
        let (py, interruption) = (observer.py(), Interruption::default());
        let functions = functions.into_iter().map(|function| function.into_function(&interruption));
        let functions = functions.collect::<PyResult<Vec<_>>>()?;
        let query = py.detach(|| {
            let mut session = self.lock().clone();
            functions.into_iter().try_for_each(|function| session.register_function(function))?;
            parameters.into_iter().try_fold(session.query(sql)?, pao::Query::with_parameters)
        });
        let query = query.map_err(failure)?;
        if !query.has_functions() {
            pao_cli::flags::refuse_idle(&self.flags).map_err(failure)?;
        }
        run::execute(query, is_run, observer, interruption)
    }
}

impl Session {
    /// Only to be called without the interpreter's lock, which dropping a table may need.
    fn lock(&self) -> MutexGuard<'_, pao::Session> {
        self.inner.lock().unwrap_or_else(PoisonError::into_inner)
    }
}
