//! DuckDB's function cost, from counting the calls that it makes to Python.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

use anyhow::Result;
use serde::{Deserialize, Serialize};
use serde_json::json;

use super::queries::Query;
use crate::python::{pip_install, python, run};

/// DuckDB needs NumPy to call Python functions.
pub(crate) const PACKAGES: &[&str] = &["duckdb==2.0.1", "numpy"];

/// What DuckDB did with a query.
#[derive(Clone, Debug, Deserialize, Serialize)]
pub(crate) struct DuckDb {
    /// The price of all its calls.
    pub(crate) cost: f64,
    pub(crate) result_rows: u64,
    calls: BTreeMap<String, u64>,
}

/// `tables` has the Parquet file of each.
pub(super) fn measure(
    tables: &BTreeMap<&str, PathBuf>,
    root: &Path,
    query: &Query,
) -> Result<DuckDb> {
    let functions = query.functions().map(|function| {
        let parameters: Vec<_> = function.parameters.iter().map(|kind| kind.sql()).collect();
        json!({"definition": function, "parameters": parameters})
    });
    let job = json!({
        "sql": query.sql(),
        "tables": tables,
        "functions": functions.collect::<Vec<_>>(),
    });
    let output = run(python().env("PYTHONPATH", pip_install(root, "duckdb", PACKAGES)?).args([
        "-c",
        include_str!("count_calls.py"),
        &job.to_string(),
    ]))?;
    Ok(serde_json::from_slice(&output)?)
}
