//! The server's rows as Arrow batches.
//!
//! Booleans, integers and floats become such. All else keeps the server's text, which no other
//! form would hold exactly: a `numeric` can have thousands of digits, and a date can be `infinity`.

use std::str::FromStr;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use datafusion::arrow::array::{
    ArrayRef, AsArray, BooleanArray, PrimitiveArray, RecordBatch, RecordBatchOptions, StringBuilder,
};
use datafusion::arrow::datatypes::{
    ArrowPrimitiveType, DataType, Field, Float32Type, Float64Type, Int16Type, Int32Type, Int64Type,
    Schema, SchemaRef,
};
use pao_postgres::{Column, Rows};
use tokio::time::{Instant, timeout_at};

/// A batch ends at this many rows or bytes, or this long after its first row.
const MOST_ROWS: usize = 4096;
const MOST_BYTES: usize = 8 << 20;
const PATIENCE: Duration = Duration::from_millis(200);

pub(super) struct Batcher {
    schema: SchemaRef,
    texts: Vec<StringBuilder>,
}

impl Batcher {
    pub(super) fn new(columns: &[Column]) -> Self {
        let field = |column: &Column| {
            let kind = match column.type_name() {
                "bool" => DataType::Boolean,
                "int2" => DataType::Int16,
                "int4" => DataType::Int32,
                "int8" => DataType::Int64,
                "float4" => DataType::Float32,
                "float8" => DataType::Float64,
                _ => DataType::Utf8,
            };
            Field::new(column.name(), kind, true)
        };
        let schema = Arc::new(Schema::new(columns.iter().map(field).collect::<Vec<_>>()));
        Self { schema, texts: columns.iter().map(|_| StringBuilder::new()).collect() }
    }

    pub(super) fn schema(&self) -> SchemaRef {
        Arc::clone(&self.schema)
    }

    /// The next rows, or `None` at the end.
    pub(super) async fn next(&mut self, rows: &mut Rows<'_>) -> Result<Option<RecordBatch>> {
        let (mut count, mut bytes) = (0, 0);
        let mut next = rows.next_row().await?;
        let deadline = Instant::now() + PATIENCE;
        while let Some(row) = next.take() {
            for (text, value) in self.texts.iter_mut().zip(row.values()) {
                text.append_option(value);
                bytes += value.map_or(0, str::len);
            }
            count += 1;
            if count < MOST_ROWS
                && bytes < MOST_BYTES
                && let Ok(row) = timeout_at(deadline, rows.next_row()).await
            {
                next = row?;
            }
        }
        if count == 0 {
            return Ok(None);
        }
        let columns = self.texts.iter_mut().zip(self.schema.fields());
        let columns =
            columns.map(|(text, field)| typed(Arc::new(text.finish()), field.data_type()));
        let options = RecordBatchOptions::new().with_row_count(Some(count));
        Ok(Some(RecordBatch::try_new_with_options(
            self.schema.clone(),
            columns.collect::<Result<_>>()?,
            &options,
        )?))
    }
}

fn typed(texts: ArrayRef, kind: &DataType) -> Result<ArrayRef> {
    match kind {
        DataType::Boolean => {
            let values = texts.as_string::<i32>().iter().map(|text| Some(text? == "t"));
            Ok(Arc::new(values.collect::<BooleanArray>()))
        }
        DataType::Int16 => numbers::<Int16Type>(&texts),
        DataType::Int32 => numbers::<Int32Type>(&texts),
        DataType::Int64 => numbers::<Int64Type>(&texts),
        DataType::Float32 => numbers::<Float32Type>(&texts),
        DataType::Float64 => numbers::<Float64Type>(&texts),
        _ => Ok(texts),
    }
}

fn numbers<T: ArrowPrimitiveType<Native: FromStr>>(texts: &ArrayRef) -> Result<ArrayRef> {
    let parse = |text: &str| {
        text.parse::<T::Native>()
            .ok()
            .with_context(|| format!("the server sent {text:?} as a number"))
    };
    let values = texts.as_string::<i32>().iter().map(|text| text.map(parse).transpose());
    Ok(Arc::new(values.collect::<Result<PrimitiveArray<T>>>()?))
}
