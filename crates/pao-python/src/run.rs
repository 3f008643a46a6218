//! Running a query without the interpreter's lock, and what comes of it.

use std::sync::Arc;

use pao::arrow::array::{RecordBatch, RecordBatchOptions};
use pao::arrow::compute::cast;
use pao::arrow::datatypes::{DataType, FieldRef, Schema, SchemaRef};
use pao::{Control, Error, ErrorKind, Output, Progress, Query};
use pyo3::prelude::*;
use pyo3::types::PyTuple;

use crate::failure::failure_with;
use crate::functions::Interruption;
use crate::stream::Stream;

#[pyclass(frozen, get_all, module = "pao_sql._native")]
pub(crate) struct Outcome {
    rows: Py<Stream>,
    plan: Py<Plan>,
    summary: String,
    spent: Option<String>,
    warnings: Vec<String>,
}

#[pyclass(frozen, module = "pao_sql._native")]
pub(crate) struct Plan(pao::Plan);

struct Collector {
    rows: Stream,
    observer: Py<PyAny>,
    control: Control,
    interruption: Interruption,
    is_stopping: bool,
}

/// The observer has the methods `note`, `tick` and `stop`.
pub(crate) fn execute(
    query: Query,
    is_run: bool,
    observer: &Bound<'_, PyAny>,
    interruption: Interruption,
) -> PyResult<Outcome> {
    let (py, observer) = (observer.py(), observer.clone().unbind());
    let rows = Stream { schema: Arc::new(Schema::empty()), batches: Vec::new() };
    let control = query.control();
    let mut output = Collector { rows, observer, control, interruption, is_stopping: false };
    let ending =
        py.detach(|| if is_run { query.run(&mut output) } else { query.explain(&mut output) });
    if let Some(error) = output.interruption.get() {
        return Err(error.clone_ref(py));
    }
    let summary = serde_json::json!(ending.summary()).to_string();
    let (spent, failures) = (ending.spent().map(String::from), ending.failures().map(String::from));
    let plan = ending.into_plan().map_err(|error| failure_with(&error, Some(summary.clone())))?;
    let warnings = failures.into_iter().chain(plan.warnings().iter().cloned()).collect();
    let (rows, plan) = (Py::new(py, output.rows)?, Py::new(py, Plan(plan))?);
    Ok(Outcome { rows, plan, summary, spent, warnings })
}

impl Collector {
    /// Calls the observer. The first exception or signal stops the query, and a second one leaves it.
    fn tell(&mut self, method: &str, arguments: impl for<'py> IntoPyObject<'py, Target = PyTuple>) {
        Python::attach(|py| {
            let observer = self.observer.bind(py);
            let told = py.check_signals().and_then(|()| {
                let arguments = arguments.into_pyobject(py).map_err(Into::into)?;
                observer.call_method1(method, pyo3::BoundObject::into_bound(arguments))
            });
            if told.err().is_some_and(|error| self.interruption.set(error).is_err()) {
                self.control.abandon();
            }
            if self.interruption.get().is_some() && !std::mem::replace(&mut self.is_stopping, true)
            {
                self.control.stop();
                if observer.call_method0("stop").is_err() {
                    self.control.abandon();
                }
            }
        });
    }
}

impl Output for Collector {
    /// Much of Python's ecosystem has no functions for Arrow's view types.
    fn open(&mut self, schema: &SchemaRef) -> Result<(), Error> {
        let plain = |field: &FieldRef| {
            let kind = match field.data_type() {
                DataType::Utf8View => DataType::Utf8,
                DataType::BinaryView => DataType::Binary,
                other => other.clone(),
            };
            field.as_ref().clone().with_data_type(kind).with_nullable(true)
        };
        // The metadata of an input, such as the index of a pandas frame, is not the result's.
        self.rows.schema =
            Arc::new(Schema::new(schema.fields().iter().map(plain).collect::<Vec<_>>()));
        Ok(())
    }

    fn write(&mut self, batch: RecordBatch) -> Result<bool, Error> {
        let schema = &self.rows.schema;
        let columns = batch.columns().iter().zip(schema.fields());
        let columns = columns.map(|(column, field)| cast(column, field.data_type()));
        let options = RecordBatchOptions::new().with_row_count(Some(batch.num_rows()));
        let batch = (columns.collect::<Result<_, _>>())
            .and_then(|columns| {
                RecordBatch::try_new_with_options(schema.clone(), columns, &options)
            })
            .map_err(|error| Error::new(ErrorKind::Failed, error.to_string()))?;
        self.rows.batches.extend((batch.num_rows() > 0).then_some(batch));
        Ok(true)
    }

    fn note(&mut self, text: &str) {
        self.tell("note", (text.to_owned(),));
    }

    fn tick(&mut self, progress: &Progress) {
        self.tell("tick", (progress.done(), progress.asked(), progress.to_string()));
    }
}

#[pymethods]
impl Plan {
    fn json(&self) -> String {
        self.0.json().to_string()
    }

    fn text(&self) -> String {
        self.0.text()
    }

    fn verdict(&self) -> String {
        self.0.verdict()
    }

    fn statement(&self) -> Option<&str> {
        self.0.statement()
    }

    fn dot(&self) -> String {
        self.0.dot()
    }

    fn fragment(&self) -> String {
        self.0.fragment()
    }

    fn html(&self, py: Python<'_>, title: &str) -> String {
        py.detach(|| self.0.html(title))
    }
}
