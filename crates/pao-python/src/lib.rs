//! `pao_sql._native`: converts between Python and the crate `pao`, which has all the behaviour.

mod failure;
mod functions;
mod logging;
mod query_files;
mod run;
mod session;
mod stream;

use pyo3::prelude::*;

#[pymodule(name = "_native")]
mod native {
    use std::ffi::OsString;

    use pyo3::prelude::*;

    #[pymodule_export]
    use crate::{
        failure::Failure,
        functions::check_function,
        query_files::{optimize, verify},
        run::{Outcome, Plan},
        session::Session,
        stream::Stream,
    };

    #[pymodule_export]
    const VERSION: &str = env!("CARGO_PKG_VERSION");

    #[pyfunction]
    fn main(py: Python<'_>, words: Vec<OsString>) -> u8 {
        py.detach(|| pao_cli::main(words))
    }

    #[pyfunction]
    fn flag_names() -> Vec<String> {
        pao_cli::flags::names()
    }
}
