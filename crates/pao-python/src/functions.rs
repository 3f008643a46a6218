//! Python functions as pao's closures.

use std::sync::{Arc, OnceLock};

use pao::arrow::array::{Array, ArrayRef, AsArray, RecordBatch};
use pao::arrow::compute::cast;
use pao::arrow::datatypes::{DataType, Float64Type, Int64Type};
use pao::{CallError, Callable, Calls, Error, ErrorKind, Function, Type, Value};
use pyo3::IntoPyObjectExt;
use pyo3::exceptions::{PyException, PyTypeError, PyValueError};
use pyo3::prelude::*;
use pyo3::types::{PyList, PyString, PyTuple};

use crate::failure::{Raised, bad_input, failure};
use crate::stream::Stream;

/// The exception that ends a query at once, such as `KeyboardInterrupt`.
pub(crate) type Interruption = Arc<OnceLock<PyErr>>;

/// The attributes of `pao_sql._functions.Definition`.
#[derive(FromPyObject)]
pub(crate) struct Definition {
    name: String,
    call: Py<PyAny>,
    /// From a stream of one column to a list.
    convert: Py<PyAny>,
    returns: String,
    cost: Option<f64>,
    version: Option<String>,
    batch_size: Option<usize>,
    is_async: bool,
}

struct UserFunction {
    definition: Definition,
    returns: Type,
    interruption: Interruption,
}

#[pyfunction]
pub(crate) fn check_function(definition: Definition) -> PyResult<()> {
    let function = definition.into_function(&Interruption::default())?;
    pao::Session::default().register_function(function).map_err(failure)
}

impl Definition {
    pub(crate) fn into_function(self, interruption: &Interruption) -> PyResult<Function> {
        let returns = self.returns.parse().map_err(bad_input)?;
        let (name, version) = (self.name.clone(), self.version.clone());
        let Self { cost, batch_size, is_async, .. } = self;
        let callable =
            UserFunction { definition: self, returns, interruption: interruption.clone() };
        let mut function = Function::from_callable(&name, returns, callable);
        function = cost.into_iter().fold(function, Function::with_cost);
        function = version.into_iter().fold(function, Function::with_version);
        function = batch_size.into_iter().fold(function, Function::batched);
        Ok(if is_async { function.concurrent() } else { function })
    }
}

impl Callable for UserFunction {
    fn call(&self, calls: &Calls, answers: &mut Vec<Value>) -> Result<(), CallError> {
        let interrupted = || Error::new(ErrorKind::Interrupted, "interrupted").into();
        let result = Python::try_attach(|py| match self.answer(py, calls, answers) {
            Ok(()) => Ok(()),
            Err(error) if error.is_instance_of::<PyException>(py) => {
                Err(Raised::from(error).into())
            }
            Err(error) => {
                let _ = self.interruption.set(error);
                Err(interrupted())
            }
        });
        result.unwrap_or_else(|| Err(interrupted()))
    }
}

impl UserFunction {
    fn answer(&self, py: Python<'_>, calls: &Calls, answers: &mut Vec<Value>) -> PyResult<()> {
        let (function, columns) = (self.definition.call.bind(py), self.columns(py, calls)?);
        if self.definition.batch_size.is_none() {
            for row in 0..calls.count() {
                let arguments = PyTuple::new(py, columns.iter().map(|column| &column[row]))?;
                answers.push(self.value(&function.call1(arguments)?)?);
            }
            return Ok(());
        }
        let lists = columns.into_iter().map(|column| PyList::new(py, column));
        let lists = PyTuple::new(py, lists.collect::<PyResult<Vec<_>>>()?)?;
        let given = function.call1(lists)?.cast_into::<PyList>()?;
        if given.len() != calls.count() {
            let (given, calls) = (given.len(), calls.count());
            return Err(PyValueError::new_err(format!(
                "it gave {given} answers for {calls} calls"
            )));
        }
        given.iter().try_for_each(|answer| self.value(&answer).map(|value| answers.push(value)))
    }

    /// The values of each argument.
    fn columns<'py>(
        &self,
        py: Python<'py>,
        calls: &Calls,
    ) -> PyResult<Vec<Vec<Bound<'py, PyAny>>>> {
        if let Some(columns) = calls.columns() {
            return columns.iter().map(|column| self.column(py, column)).collect();
        }
        let rows = format!("[{}]", calls.json().map_err(value_error)?.join(","));
        let rows: Vec<Vec<Bound<PyAny>>> =
            py.import("json")?.call_method1("loads", (rows,))?.extract()?;
        let width = rows.first().map_or(0, Vec::len);
        Ok((0..width).map(|at| rows.iter().map(|row| row[at].clone()).collect()).collect())
    }

    fn column<'py>(&self, py: Python<'py>, array: &ArrayRef) -> PyResult<Vec<Bound<'py, PyAny>>> {
        use DataType::*;
        macro_rules! all {
            ($values:expr) => {
                $values.iter().map(|value| value.into_bound_py_any(py)).collect()
            };
        }
        let as_type = |kind| self.column(py, &cast(array, kind).map_err(value_error)?);
        match array.data_type() {
            Boolean => all!(array.as_boolean()),
            Int64 => all!(array.as_primitive::<Int64Type>().values()),
            Float64 => all!(array.as_primitive::<Float64Type>().values()),
            Utf8 => all!(array.as_string::<i32>()),
            LargeUtf8 => all!(array.as_string::<i64>()),
            Utf8View => all!(array.as_string_view()),
            Int8 | Int16 | Int32 | UInt8 | UInt16 | UInt32 => as_type(&Int64),
            Float16 | Float32 => as_type(&Float64),
            Dictionary(_, values) => as_type(values),
            _ => {
                let batch =
                    RecordBatch::try_from_iter([("", array.clone())]).map_err(value_error)?;
                let stream = Stream { schema: batch.schema(), batches: vec![batch] };
                self.definition.convert.bind(py).call1((stream,))?.extract()
            }
        }
    }

    fn value(&self, answer: &Bound<'_, PyAny>) -> PyResult<Value> {
        let (value, wanted) = match self.returns {
            _ if answer.is_none() => return Ok(Value::Null),
            Type::Boolean => (answer.extract().ok().map(Value::Boolean), "a bool"),
            Type::BigInt => (answer.extract().ok().map(Value::BigInt), "an int of 64 bits"),
            Type::Double => (answer.extract().ok().map(Value::Double), "a float"),
            _ => {
                let text = answer.cast::<PyString>().ok();
                (text.and_then(|text| text.to_str().ok()).map(Value::from), "a str")
            }
        };
        value.ok_or_else(|| {
            let given = answer.repr().map(|text| text.to_string()).unwrap_or_default();
            let given: String = given.chars().take(80).collect();
            let returns = self.returns;
            PyTypeError::new_err(format!(
                "with returns=\"{returns}\" it must give {wanted} or None, not {given}"
            ))
        })
    }
}

fn value_error(error: impl std::fmt::Display) -> PyErr {
    PyValueError::new_err(error.to_string())
}
