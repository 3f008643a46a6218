//! Turns batches of rows into the bytes of each output format.

use std::collections::HashSet;
use std::sync::Arc;

use anyhow::Result;
use datafusion::arrow::array::RecordBatch;
use datafusion::arrow::datatypes::{Field, Schema, SchemaRef};
use datafusion::arrow::json::WriterBuilder;
use datafusion::arrow::json::writer::LineDelimited;
use datafusion::arrow::util::display::{ArrayFormatter, FormatOptions};
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::parquet::basic::Compression;
use datafusion::parquet::file::properties::WriterProperties;

use super::RowFormat;
use super::floats::Floats;
use super::table::Table;

/// Bounds the rows that wait in memory for their Parquet row group.
const ROW_GROUP_BYTES: usize = 32 << 20;

pub(super) enum Encoder {
    Table(Table),
    /// `pending` starts as the header.
    Delimited {
        delimiter: char,
        pending: String,
    },
    Json {
        schema: SchemaRef,
        is_array: bool,
        has_rows: bool,
    },
    Parquet {
        schema: SchemaRef,
        writer: Box<ArrowWriter<Vec<u8>>>,
    },
}

impl Encoder {
    pub(super) fn new(format: RowFormat, schema: &Schema) -> Result<Self> {
        Ok(match format {
            RowFormat::Table => Self::Table(Table::new(schema)),
            RowFormat::Csv | RowFormat::Tsv => {
                let delimiter = if format == RowFormat::Csv { ',' } else { '\t' };
                let names: Vec<_> =
                    schema.fields().iter().map(|f| Some(f.name().as_str())).collect();
                let mut pending = String::new();
                push_record(&names, delimiter, &mut pending);
                Self::Delimited { delimiter, pending }
            }
            RowFormat::Json | RowFormat::Jsonl => {
                let is_array = format == RowFormat::Json;
                Self::Json { schema: with_distinct_names(schema), is_array, has_rows: false }
            }
            RowFormat::Parquet => {
                let schema = with_distinct_names(schema);
                let properties = WriterProperties::builder().set_compression(Compression::SNAPPY);
                let properties = properties.set_max_row_group_bytes(Some(ROW_GROUP_BYTES)).build();
                let writer = ArrowWriter::try_new(Vec::new(), schema.clone(), Some(properties))?;
                Self::Parquet { schema, writer: Box::new(writer) }
            }
        })
    }

    pub(super) fn batch(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        match self {
            Self::Table(table) => {
                for_each_row(batch, |row| table.push(row))?;
                Ok(table.take().into())
            }
            Self::Delimited { delimiter, pending } => {
                for_each_row(batch, |row| push_record(row, *delimiter, pending))?;
                Ok(std::mem::take(pending).into())
            }
            Self::Json { schema, is_array, has_rows } => {
                let mut writer = WriterBuilder::new()
                    .with_explicit_nulls(true)
                    .with_encoder_factory(Arc::new(Floats))
                    .build::<_, LineDelimited>(Vec::new());
                writer.write(&RecordBatch::try_new(schema.clone(), batch.columns().to_vec())?)?;
                let lines = writer.into_inner();
                if !*is_array {
                    return Ok(lines);
                }
                let mut elements = Vec::new();
                for line in lines.split(|byte| *byte == b'\n').filter(|line| !line.is_empty()) {
                    elements.extend(if std::mem::replace(has_rows, true) {
                        b",\n"
                    } else {
                        b"[\n"
                    });
                    elements.extend(line);
                }
                Ok(elements)
            }
            Self::Parquet { schema, writer } => {
                writer.write(&RecordBatch::try_new(schema.clone(), batch.columns().to_vec())?)?;
                // The writer counts its own position, so its buffer may be emptied.
                Ok(std::mem::take(writer.inner_mut()))
            }
        }
    }

    pub(super) fn finish(self, rows: u64) -> Result<Vec<u8>> {
        Ok(match self {
            Self::Table(table) => table.finish(rows).into(),
            Self::Delimited { pending, .. } => pending.into(),
            Self::Json { is_array: false, .. } => Vec::new(),
            Self::Json { has_rows, .. } => if has_rows { "\n]\n" } else { "[]\n" }.into(),
            Self::Parquet { writer, .. } => writer.into_inner()?,
        })
    }
}

/// Shows each row as text, with `None` for NULL.
fn for_each_row(batch: &RecordBatch, mut visit: impl FnMut(&[Option<&str>])) -> Result<()> {
    let options = FormatOptions::new().with_display_error(false);
    let columns = batch.columns().iter();
    let columns = columns
        .map(|column| Ok((ArrayFormatter::try_new(column, &options)?, column.logical_nulls())));
    let columns: Vec<_> = columns.collect::<Result<_>>()?;
    let mut texts = vec![(String::new(), false); columns.len()];
    for row in 0..batch.num_rows() {
        for ((formatter, nulls), (text, is_valid)) in columns.iter().zip(&mut texts) {
            text.clear();
            formatter.value(row).write(text)?;
            *is_valid = nulls.as_ref().is_none_or(|nulls| nulls.is_valid(row));
        }
        visit(
            &texts
                .iter()
                .map(|(text, is_valid)| is_valid.then_some(text.as_str()))
                .collect::<Vec<_>>(),
        );
    }
    Ok(())
}

/// Unlike the `csv` crate, this also quotes empty text and spaces at either end, which readers
/// would take for NULL or trim.
fn push_record(fields: &[Option<&str>], delimiter: char, out: &mut String) {
    for (position, field) in fields.iter().enumerate() {
        if position > 0 {
            out.push(delimiter);
        }
        match field {
            // Readers skip an empty line.
            None if fields.len() == 1 => out.push_str("\"\""),
            None => {}
            Some(text)
                if text.is_empty()
                    || text.trim_ascii() != *text
                    || text.contains([delimiter, '"', '\n', '\r']) =>
            {
                out.extend(["\"", &text.replace('"', "\"\""), "\""]);
            }
            Some(text) => out.push_str(text),
        }
    }
    out.push('\n');
}

/// `SELECT a.id, b.id` has two columns of one name, and a JSON object would keep only one.
fn with_distinct_names(schema: &Schema) -> SchemaRef {
    let mut taken = HashSet::new();
    let fields = schema.fields().iter().map(|field| {
        let (mut name, mut copy) = (field.name().clone(), 1);
        while (copy > 1 && schema.index_of(&name).is_ok()) || !taken.insert(name.clone()) {
            copy += 1;
            name = format!("{}_{copy}", field.name());
        }
        Field::new(name, field.data_type().clone(), true)
    });
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}
