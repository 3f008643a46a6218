//! The workload's functions as DataFusion UDFs that count their calls.

use std::sync::Arc;
use std::sync::atomic::{AtomicU64, Ordering};

use datafusion::arrow::array::{Array, ArrayRef, AsArray, BooleanArray, StringArray};
use datafusion::arrow::compute::cast;
use datafusion::arrow::datatypes::DataType;
use datafusion::error::Result;
use datafusion::logical_expr::{ColumnarValue, ScalarUDF, Volatility, create_udf};

use super::functions::{FUNCTIONS, Function};

/// Counts the calls of every function, whoever makes them.
#[derive(Debug)]
pub(crate) struct Meter {
    counters: Vec<(&'static Function, Arc<AtomicU64>)>,
}

impl Default for Meter {
    fn default() -> Self {
        Self { counters: FUNCTIONS.iter().map(|function| (*function, Arc::default())).collect() }
    }
}

impl Meter {
    pub(crate) fn udfs(&self) -> Vec<ScalarUDF> {
        self.counters.iter().map(|(function, calls)| udf(function, calls.clone())).collect()
    }

    pub(crate) fn calls(&self, function: &Function) -> u64 {
        let counters = self.counters.iter().filter(|(counted, _)| counted.name == function.name);
        counters.map(|(_, calls)| calls.load(Ordering::Relaxed)).sum()
    }

    /// The price of all calls so far.
    pub(crate) fn cost(&self) -> f64 {
        FUNCTIONS.iter().map(|function| function.price * self.calls(function) as f64).sum()
    }

    pub(crate) fn reset(&self) {
        self.counters.iter().for_each(|(_, calls)| calls.store(0, Ordering::Relaxed));
    }
}

/// The arguments of a call on many rows, as text.
pub(super) struct Arguments(Vec<StringArray>);

impl Arguments {
    pub(super) fn new(columns: &[ArrayRef]) -> Result<Self> {
        let text = |column: &ArrayRef| Ok(cast(column, &DataType::Utf8)?.as_string().clone());
        columns.iter().map(text).collect::<Result<_>>().map(Self)
    }

    /// For each row, what `call` makes of its arguments, or `None` if one is NULL.
    pub(super) fn map<T>(
        &self,
        mut call: impl FnMut(&[&str]) -> T,
    ) -> impl Iterator<Item = Option<T>> {
        let mut values = Vec::new();
        (0..self.0.first().map_or(0, Array::len)).map(move |row| {
            values.clear();
            for column in &self.0 {
                values.push(column.is_valid(row).then(|| column.value(row))?);
            }
            Some(call(&values))
        })
    }
}

fn udf(function: &'static Function, calls: Arc<AtomicU64>) -> ScalarUDF {
    let evaluate = move |arguments: &[ColumnarValue]| {
        let arguments = Arguments::new(&ColumnarValue::values_to_arrays(arguments)?)?;
        let answers: BooleanArray = arguments.map(|values| function.answer(values)).collect();
        calls.fetch_add((answers.len() - answers.null_count()) as u64, Ordering::Relaxed);
        Ok(ColumnarValue::Array(Arc::new(answers)))
    };
    let parameters = function.parameters.iter().map(|kind| kind.arrow()).collect();
    create_udf(
        function.name,
        parameters,
        DataType::Boolean,
        Volatility::Immutable,
        Arc::new(evaluate),
    )
}
