//! Turns batches of rows into the bytes of each output format.

use std::collections::{HashMap, HashSet};
use std::sync::Arc;

use anyhow::Result;
use datafusion::parquet::arrow::ArrowWriter;
use datafusion::parquet::basic::Compression;
use datafusion::parquet::file::properties::WriterProperties;
use pao::arrow::array::RecordBatch;
use pao::arrow::compute::cast;
use pao::arrow::datatypes::{DataType, Field, Schema, SchemaRef};
use pao::arrow::ipc::writer::FileWriter;
use pao::arrow::json::WriterBuilder;
use pao::arrow::json::writer::LineDelimited;

use super::cells::for_each_row;
use super::delimited::Delimited;
use super::table::Table;
use super::workbook::Workbook;
use crate::sql::format::RowFormat;
use pao_report::steers;

/// Bounds the rows that wait in memory for their Parquet row group.
const ROW_GROUP_BYTES: usize = 32 << 20;

#[derive(Clone, Copy)]
pub(super) struct Style {
    pub(super) format: RowFormat,
    pub(super) escapes_formulas: bool,
    pub(super) is_terminal: bool,
}

pub(super) struct Encoder {
    style: Style,
    body: Body,
}

enum Body {
    Table(Table),
    Delimited(Delimited),
    Json { schema: SchemaRef, is_array: bool, has_rows: bool },
    Parquet { schema: SchemaRef, writer: Box<ArrowWriter<Vec<u8>>> },
    Arrow(Box<FileWriter<Vec<u8>>>),
    Workbook(Box<Workbook>),
}

impl Encoder {
    pub(super) fn new(style: Style, schema: &Schema) -> Result<Self> {
        let delimited = |by| Body::Delimited(Delimited::new(schema, by, style.escapes_formulas));
        let body = match style.format {
            RowFormat::Table => Body::Table(Table::new(schema)),
            RowFormat::Csv => delimited(','),
            RowFormat::Tsv => delimited('\t'),
            RowFormat::Json | RowFormat::Jsonl => {
                let is_array = style.format == RowFormat::Json;
                Body::Json {
                    schema: with_distinct_names(schema, unpacked),
                    is_array,
                    has_rows: false,
                }
            }
            RowFormat::Parquet => {
                let schema = with_distinct_names(schema, DataType::clone);
                let properties = WriterProperties::builder().set_compression(Compression::SNAPPY);
                let properties = properties.set_max_row_group_bytes(Some(ROW_GROUP_BYTES)).build();
                let writer = ArrowWriter::try_new(Vec::new(), schema.clone(), Some(properties))?;
                Body::Parquet { schema, writer: Box::new(writer) }
            }
            RowFormat::Arrow => {
                let schema = with_distinct_names(schema, unpacked);
                Body::Arrow(Box::new(FileWriter::try_new(Vec::new(), &schema)?))
            }
            RowFormat::Xlsx => Body::Workbook(Box::new(Workbook::new(schema)?)),
        };
        Ok(Self { style, body })
    }

    pub(super) fn batch(&mut self, batch: &RecordBatch) -> Result<Vec<u8>> {
        let bytes = match &mut self.body {
            Body::Table(table) => {
                for_each_row(batch, |row| {
                    table.push(row);
                    Ok(())
                })?;
                table.take().into()
            }
            Body::Delimited(delimited) => {
                for_each_row(batch, |row| {
                    delimited.push(row);
                    Ok(())
                })?;
                delimited.take().into()
            }
            Body::Json { schema, is_array, has_rows } => {
                let mut writer = WriterBuilder::new()
                    .with_explicit_nulls(true)
                    .with_encoder_factory(Arc::new(pao::ExactJson::default()))
                    .build::<_, LineDelimited>(Vec::new());
                writer.write(&conformed(batch, schema)?)?;
                let lines = writer.into_inner();
                if *is_array { elements(&lines, has_rows) } else { lines }
            }
            // These writers count their own position, so their buffers may be emptied.
            Body::Parquet { schema, writer } => {
                writer.write(&conformed(batch, schema)?)?;
                std::mem::take(writer.inner_mut())
            }
            Body::Arrow(writer) => {
                writer.write(&conformed(batch, writer.schema())?)?;
                std::mem::take(writer.get_mut())
            }
            Body::Workbook(workbook) => {
                for_each_row(batch, |row| workbook.push(row))?;
                Vec::new()
            }
        };
        Ok(shown(bytes, self.style))
    }

    /// What the user should know of the rows so far.
    pub(super) fn notes(&self) -> Vec<String> {
        match &self.body {
            Body::Delimited(delimited) => Vec::from_iter(delimited.note()),
            Body::Workbook(workbook) => workbook.notes(),
            _ => Vec::new(),
        }
    }

    pub(super) fn finish(self, rows: u64) -> Result<Vec<u8>> {
        let bytes = match self.body {
            Body::Table(table) => table.finish(rows).into(),
            Body::Delimited(mut delimited) => delimited.take().into(),
            Body::Json { is_array: false, .. } => Vec::new(),
            Body::Json { has_rows, .. } => if has_rows { "\n]\n" } else { "[]\n" }.into(),
            Body::Parquet { writer, .. } => writer.into_inner()?,
            Body::Arrow(writer) => writer.into_inner()?,
            Body::Workbook(workbook) => workbook.finish()?,
        };
        Ok(shown(bytes, self.style))
    }
}

/// A terminal obeys what it is sent, so there CSV and JSON are escaped as the table is everywhere.
fn shown(bytes: Vec<u8>, style: Style) -> Vec<u8> {
    if !style.is_terminal {
        return bytes;
    }
    let mut shown = String::with_capacity(bytes.len());
    for c in String::from_utf8_lossy(&bytes).chars() {
        match style.format {
            _ if !steers(c) || matches!(c, '\n' | '\t') => shown.push(c),
            RowFormat::Json | RowFormat::Jsonl => {
                shown.extend(
                    c.encode_utf16(&mut [0; 2]).iter().map(|unit| format!("\\u{unit:04x}")),
                );
            }
            _ => shown.extend(c.escape_default()),
        }
    }
    shown.into()
}

/// JSON Lines as further elements of an array.
fn elements(lines: &[u8], has_rows: &mut bool) -> Vec<u8> {
    let mut elements = Vec::new();
    for line in lines.split(|byte| *byte == b'\n').filter(|line| !line.is_empty()) {
        elements.extend(if std::mem::replace(has_rows, true) { b",\n" } else { b"[\n" });
        elements.extend(line);
    }
    elements
}

/// An Arrow file has one dictionary for a column, while each batch may bring its own.
fn unpacked(data_type: &DataType) -> DataType {
    if let DataType::Dictionary(_, values) = data_type {
        unpacked(values)
    } else {
        data_type.clone()
    }
}

fn conformed(batch: &RecordBatch, schema: &SchemaRef) -> Result<RecordBatch> {
    let columns = batch.columns().iter().zip(schema.fields());
    let columns = columns.map(|(column, field)| match column.data_type() == field.data_type() {
        true => Ok(column.clone()),
        false => cast(column, field.data_type()),
    });
    Ok(RecordBatch::try_new(schema.clone(), columns.collect::<Result<_, _>>()?)?)
}

/// `SELECT a.id, b.id` has two columns of one name, and a JSON object would keep only one.
fn with_distinct_names(schema: &Schema, stored: fn(&DataType) -> DataType) -> SchemaRef {
    let written: HashSet<_> = schema.fields().iter().map(|field| field.name()).collect();
    let (mut taken, mut copies) = (HashSet::new(), HashMap::new());
    let fields = schema.fields().iter().map(|field| {
        let (mut name, copy) = (field.name().clone(), copies.entry(field.name()).or_insert(1));
        while (name != *field.name() && written.contains(&name)) || !taken.insert(name.clone()) {
            *copy += 1;
            name = format!("{}_{copy}", field.name());
        }
        Field::new(name, stored(field.data_type()), true)
    });
    Arc::new(Schema::new(fields.collect::<Vec<_>>()))
}

#[cfg(test)]
mod tests {
    use super::{RowFormat, Style, shown};

    #[test]
    fn only_a_terminal_gets_escapes() {
        let text = "\"a\u{202e}b\u{9b}\"\t1\n";
        let of = |format, is_terminal| {
            let style = Style { format, escapes_formulas: false, is_terminal };
            String::from_utf8(shown(text.into(), style)).unwrap()
        };
        assert_eq!(of(RowFormat::Tsv, true), "\"a\\u{202e}b\\u{9b}\"\t1\n");
        assert_eq!(of(RowFormat::Jsonl, true), "\"a\\u202eb\\u009b\"\t1\n");
        assert_eq!(of(RowFormat::Csv, false), text);
    }
}
