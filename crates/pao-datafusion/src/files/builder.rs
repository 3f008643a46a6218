//! Turns rows of cells into Arrow batches.

use std::sync::Arc;

use datafusion::arrow::array::{
    ArrayRef, BooleanBuilder, Date32Builder, Float64Builder, Int64Builder, NullBuilder,
    RecordBatch, StringBuilder, TimestampMicrosecondBuilder,
};
use datafusion::arrow::datatypes::SchemaRef;

use super::column::{Column, Kind};
use super::number::{self, Number};
use super::readings::{self, Cell};
use super::{DateOrder, DecimalMark, Diagnostic, moment, source};

/// Collects rows of some columns, and sends them on in batches.
pub(super) struct Batches<'a> {
    schema: SchemaRef,
    builders: Vec<Builder>,
    nulls: &'a [String],
    send: &'a dyn Fn(RecordBatch),
    /// The rows of a batch.
    size: usize,
    /// The rows collected, and those that the block has yet to give.
    rows: usize,
    expected: usize,
}

impl<'a> Batches<'a> {
    pub(super) fn new(
        schema: SchemaRef,
        columns: &[&Column],
        nulls: &'a [String],
        send: &'a dyn Fn(RecordBatch),
    ) -> Self {
        let builders = columns.iter().map(|column| Builder::new(column.kind)).collect();
        Self { schema, builders, nulls, send, size: 0, rows: 0, expected: 0 }
    }

    pub(super) fn names(&self) -> impl Iterator<Item = &str> {
        self.schema.fields().iter().map(|field| field.name().as_str())
    }

    /// Starts a block of `rows` rows. Its batches are of one size, so that none is a small remainder.
    pub(super) fn expect(&mut self, rows: usize, batch_size: usize) {
        (self.expected, self.size) = (rows, rows.div_ceil(rows.div_ceil(batch_size)));
    }

    /// Whether the block has given all its rows.
    pub(super) fn is_done(&self) -> bool {
        self.expected == 0
    }

    #[inline]
    pub(super) fn push<'c>(
        &mut self,
        row: impl Iterator<Item = Option<Cell<'c>>>,
    ) -> Result<(), Diagnostic> {
        for (builder, cell) in self.builders.iter_mut().zip(row) {
            let cell = cell.filter(|cell| !cell.is_null(self.nulls));
            // The survey found a reading for every value.
            if !builder.push(cell.map(Cell::text)) && cell.is_some_and(|cell| !cell.marks_missing())
            {
                return Err(source::changed());
            }
        }
        self.rows += 1;
        self.expected = self.expected.checked_sub(1).ok_or_else(source::changed)?;
        if self.rows == self.size || self.is_done() {
            (self.send)(self.finish()?);
        }
        Ok(())
    }

    fn finish(&mut self) -> Result<RecordBatch, Diagnostic> {
        self.rows = 0;
        RecordBatch::try_new(
            self.schema.clone(),
            self.builders.iter_mut().map(Builder::finish).collect(),
        )
        .map_err(|error| Diagnostic::caused("cannot be turned into columns", error))
    }
}

enum Builder {
    Empty(NullBuilder),
    Text(StringBuilder),
    Boolean(BooleanBuilder),
    Integer(Int64Builder, DecimalMark),
    Float(Float64Builder, DecimalMark),
    Date(Date32Builder, DateOrder),
    Timestamp(TimestampMicrosecondBuilder, DateOrder),
}

impl Builder {
    fn new(kind: Kind) -> Self {
        match kind {
            Kind::Empty => Self::Empty(NullBuilder::new()),
            Kind::Text => Self::Text(StringBuilder::new()),
            Kind::Boolean => Self::Boolean(BooleanBuilder::new()),
            Kind::Integer(mark) => Self::Integer(Int64Builder::new(), mark),
            Kind::Float(mark) => Self::Float(Float64Builder::new(), mark),
            Kind::Date(order) => Self::Date(Date32Builder::new(), order),
            Kind::Timestamp { order, .. } => Self::Timestamp(
                TimestampMicrosecondBuilder::new().with_data_type(kind.data_type()),
                order,
            ),
        }
    }

    /// Appends the value, or NULL if there is none or it cannot be read. True if it appended a value.
    #[inline]
    fn push(&mut self, text: Option<&str>) -> bool {
        macro_rules! append {
            ($builder:ident, $read:expr) => {{
                let value = text.map(str::trim_ascii).and_then($read);
                $builder.append_option(value);
                value.is_some()
            }};
        }
        match self {
            Self::Empty(builder) => {
                builder.append_null();
                false
            }
            Self::Text(builder) => {
                builder.append_option(text);
                text.is_some()
            }
            Self::Boolean(builder) => append!(builder, readings::boolean),
            Self::Integer(builder, mark) => append!(builder, |text| integer(text, *mark)),
            Self::Float(builder, mark) => append!(builder, |text| float(text, *mark)),
            Self::Date(builder, order) => {
                append!(builder, |text| Some(moment::parse(text, *order)?.days))
            }
            Self::Timestamp(builder, order) => {
                append!(builder, |text| Some(moment::parse(text, *order)?.micros()))
            }
        }
    }

    fn finish(&mut self) -> ArrayRef {
        match self {
            Self::Empty(builder) => {
                Arc::new(std::mem::replace(builder, NullBuilder::new()).finish())
            }
            Self::Text(builder) => Arc::new(builder.finish()),
            Self::Boolean(builder) => Arc::new(builder.finish()),
            Self::Integer(builder, _) => Arc::new(builder.finish()),
            Self::Float(builder, _) => Arc::new(builder.finish()),
            Self::Date(builder, _) => Arc::new(builder.finish()),
            Self::Timestamp(builder, _) => Arc::new(builder.finish()),
        }
    }
}

#[inline]
fn integer(text: &str, mark: DecimalMark) -> Option<i64> {
    text.parse().ok().or_else(|| match number::parse(text, mark)? {
        Number::Integer(value) => Some(value),
        Number::Float(_) => None,
    })
}

#[inline]
fn float(text: &str, mark: DecimalMark) -> Option<f64> {
    let plain = if mark == DecimalMark::Point { text.parse().ok() } else { None };
    plain.or_else(|| match number::parse(text, mark)? {
        Number::Integer(value) => Some(value as f64),
        Number::Float(value) => Some(value),
    })
}
