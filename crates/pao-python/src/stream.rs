//! Batches in and out through Arrow's PyCapsule interface, without a copy.

use std::ffi::CStr;

use pao::arrow::array::{RecordBatch, RecordBatchIterator, RecordBatchReader};
use pao::arrow::datatypes::{DataType, SchemaRef};
use pao::arrow::error::ArrowError;
use pao::arrow::ffi_stream::{ArrowArrayStreamReader, FFI_ArrowArrayStream};
use pao::arrow::util::display::array_value_to_string;
use pao_report::notebook::{self, Column};
use pao_report::printable;
use pyo3::prelude::*;
use pyo3::types::PyCapsule;

use crate::failure::bad_input;

const NAME: &CStr = c"arrow_array_stream";

/// Batches that can be read any number of times.
#[pyclass(frozen, module = "pao_sql._native")]
pub(crate) struct Stream {
    pub(crate) schema: SchemaRef,
    pub(crate) batches: Vec<RecordBatch>,
}

impl Stream {
    /// Reads all that `__arrow_c_stream__` has returned.
    pub(crate) fn read(capsule: &Bound<'_, PyCapsule>) -> PyResult<Self> {
        let pointer = capsule.pointer_checked(Some(NAME))?;
        #[expect(unsafe_code, reason = "the interface is a C one")]
        // SAFETY: a capsule of this name holds a stream. Moving it out marks it as released there.
        let stream = unsafe { FFI_ArrowArrayStream::from_raw(pointer.as_ptr().cast()) };
        // The producer may need the interpreter, and on threads of its own.
        let read = capsule.py().detach(|| {
            let reader = ArrowArrayStreamReader::try_new(stream)?;
            Ok(Self { schema: reader.schema(), batches: reader.collect::<Result<_, _>>()? })
        });
        read.map_err(|error: ArrowError| bad_input(format!("the table cannot be read: {error}")))
    }

    fn cells(&self, most: usize) -> Vec<Vec<Option<String>>> {
        let rows = self.batches.iter().flat_map(|b| (0..b.num_rows()).map(move |row| (b, row)));
        let cells = |(batch, row): (&RecordBatch, usize)| {
            let cell = |column| {
                let nulls = pao::arrow::array::Array::logical_nulls(column);
                let text = || array_value_to_string(column, row).unwrap_or_else(|e| e.to_string());
                nulls.is_none_or(|nulls| nulls.is_valid(row)).then(text)
            };
            batch.columns().iter().map(|column| cell(column.as_ref())).collect()
        };
        rows.take(most).map(cells).collect()
    }
}

#[pymethods]
impl Stream {
    #[pyo3(signature = (requested_schema=None))]
    fn __arrow_c_stream__<'py>(
        &self,
        py: Python<'py>,
        requested_schema: Option<Bound<'py, PyAny>>,
    ) -> PyResult<Bound<'py, PyCapsule>> {
        // A producer may give its own schema in place of the requested one.
        let _ = requested_schema;
        let batches = self.batches.clone().into_iter().map(Ok);
        let reader = RecordBatchIterator::new(batches, self.schema.clone());
        PyCapsule::new_with_value(py, FFI_ArrowArrayStream::new(Box::new(reader)), NAME)
    }

    fn __len__(&self) -> usize {
        self.batches.iter().map(RecordBatch::num_rows).sum()
    }

    fn names(&self) -> Vec<String> {
        self.schema.fields().iter().map(|field| field.name().clone()).collect()
    }

    /// The names and the first rows, safe to print.
    fn texts(&self, most: usize) -> Vec<Vec<String>> {
        let rows =
            [self.names().into_iter().map(Some).collect()].into_iter().chain(self.cells(most));
        let text = |cell: Option<String>| printable(cell.as_deref().unwrap_or("NULL"));
        rows.map(|row: Vec<_>| row.into_iter().map(text).collect()).collect()
    }

    fn html(&self, most: usize, caption: &str) -> String {
        let columns = self.schema.fields().iter().map(|field| {
            let kind = field.data_type();
            let name = match kind {
                DataType::Utf8 | DataType::LargeUtf8 => "text".into(),
                DataType::Date32 | DataType::Date64 => "date".into(),
                _ => kind.to_string().to_lowercase(),
            };
            Column::new(field.name(), name, kind.is_numeric())
        });
        notebook::rows(&columns.collect::<Vec<_>>(), &self.cells(most), caption)
    }
}
