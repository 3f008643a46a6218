//! One Parquet file: its footer, checked and corrected, and its row groups.

use std::collections::HashSet;
use std::io::BufReader;
use std::path::Path;
use std::sync::Arc;

use arrow::array::RecordBatch;
use arrow::datatypes::{DataType, Field, FieldRef, Schema, SchemaRef, TimeUnit};
use bytes::Bytes;
use parquet::arrow::ProjectionMask;
use parquet::arrow::arrow_reader::{
    ArrowReaderMetadata, ArrowReaderOptions, ParquetRecordBatchReaderBuilder,
};
use parquet::basic::{ConvertedType, Type};
use parquet::column::reader::ColumnReaderImpl;
use parquet::data_type::{FixedLenByteArrayType, Int96Type};
use parquet::errors::ParquetError;
use parquet::file::metadata::{FileMetaData, ParquetMetaData, ParquetMetaDataReader};
use parquet::file::reader::{ChunkReader, Length};
use parquet::file::serialized_reader::SerializedPageReader;

use crate::diagnostic::Diagnostic;
use crate::names;
use crate::source::{Reader, Source};

const BATCH_ROWS: usize = 8192;

#[derive(Debug)]
pub(super) struct Parquet {
    metadata: ArrowReaderMetadata,
    int96: Vec<Int96Column>,
    /// The columns that have an interval with months, which the reader would drop.
    with_months: Vec<usize>,
    /// Whether a reader that takes the file at its word would get it wrong.
    is_corrected: bool,
}

/// The old timestamps of Spark, Hive and Impala count nanoseconds over any number of years. Arrow
/// has room for only one of the two, and wraps around in silence.
#[derive(Debug)]
struct Int96Column {
    leaf: usize,
    /// Of the table's column, and then of the fields below it.
    path: Vec<String>,
    /// Whether a value lies outside the years 1678 to 2261.
    is_far: bool,
    has_nanoseconds: bool,
}

impl Parquet {
    pub(super) fn open(source: &Source) -> Result<Self, Diagnostic> {
        let file = Arc::new(Chunks(source.reader()?));
        let mut metadata =
            ParquetMetaDataReader::new().parse_and_finish(&*file).map_err(damaged)?;
        let mut rows = 0_i64;
        for group in metadata.row_groups() {
            let lies_inside = group.columns().iter().all(|chunk| {
                let start = chunk.dictionary_page_offset().unwrap_or(chunk.data_page_offset());
                let bounds =
                    u64::try_from(start).ok().zip(u64::try_from(chunk.compressed_size()).ok());
                bounds.is_some_and(|(start, size)| start + size <= source.len())
            });
            // A column that does not repeat has a value, or NULL, for each row.
            let mut flat = group.columns().iter().filter(|c| c.column_descr().max_rep_level() == 0);
            let is_counted =
                group.num_rows() >= 0 && flat.all(|c| c.num_values() == group.num_rows());
            rows = rows
                .checked_add(group.num_rows())
                .filter(|_| lies_inside && is_counted)
                .ok_or_else(|| {
                    Diagnostic::new(
                        "cannot be read as Parquet: its footer contradicts itself or the file",
                    )
                })?;
        }
        // Some writers leave the total at 0, and the reader makes no batch longer than the total.
        let head = metadata.file_metadata();
        let is_corrected = head.num_rows() != rows;
        if is_corrected {
            let head = FileMetaData::new(
                head.version(),
                rows,
                head.created_by().map(str::to_owned),
                head.key_value_metadata().cloned(),
                head.schema_descr_ptr(),
                head.column_orders().cloned(),
            );
            metadata = ParquetMetaData::new(head, metadata.row_groups().to_vec());
        }
        let int96 = int96_columns(&file, &metadata).map_err(damaged)?;
        let with_months = columns_with_months(&file, &metadata).map_err(damaged)?;
        let is_corrected = is_corrected || !with_months.is_empty();
        let metadata = ArrowReaderMetadata::try_new(Arc::new(metadata), ArrowReaderOptions::new());
        Ok(Self { metadata: metadata.map_err(damaged)?, int96, with_months, is_corrected })
    }

    pub(super) fn schema(&self) -> &SchemaRef {
        self.metadata.schema()
    }

    /// The rows of each row group.
    pub(super) fn sizes(&self) -> Vec<usize> {
        self.metadata.metadata().row_groups().iter().map(|g| g.num_rows() as usize).collect()
    }

    /// The footer, unless it takes this reader to get the file right.
    pub(super) fn plain_metadata(&self) -> Option<Arc<ParquetMetaData>> {
        let names: HashSet<_> = self.schema().fields().iter().map(|field| field.name()).collect();
        (!self.is_corrected && names.len() == self.schema().fields().len())
            .then(|| self.metadata.metadata().clone())
    }

    /// `columns` are in the order of the file.
    pub(super) fn read(
        &self,
        source: &Source,
        group: usize,
        columns: &[usize],
    ) -> Result<Box<dyn Iterator<Item = Result<RecordBatch, Diagnostic>>>, Diagnostic> {
        if let Some(&column) = columns.iter().find(|column| self.with_months.contains(column)) {
            let error = Diagnostic::new("intervals with months cannot be read; save them as text");
            return Err(error.in_column(self.schema().field(column).name()));
        }
        let mask = ProjectionMask::roots(self.metadata.parquet_schema(), columns.iter().copied());
        let (file, metadata) = (Chunks(source.reader()?), self.metadata.clone());
        let batches = ParquetRecordBatchReaderBuilder::new_with_metadata(file, metadata)
            .with_row_groups(vec![group])
            .with_projection(mask)
            .with_batch_size(BATCH_ROWS.min((1 << 22) / columns.len().max(1)).max(1));
        Ok(Box::new(batches.build().map_err(damaged)?.map(|batch| batch.map_err(damaged))))
    }
}

/// Reads an INT96 column in microseconds in all files, if nanoseconds cannot hold it in one.
pub(super) fn settle_int96(
    mut files: Vec<(&Path, &mut Parquet)>,
    notes: &mut Vec<Diagnostic>,
) -> Result<(), Diagnostic> {
    let columns = files.iter().flat_map(|(_, file)| &file.int96);
    let far: HashSet<_> = columns.filter(|c| c.is_far).map(|c| c.path.clone()).collect();
    let mut noted = HashSet::new();
    for (path, file) in &mut files {
        let columns = || file.int96.iter().filter(|column| far.contains(&column.path));
        for column in columns().filter(|c| c.has_nanoseconds && noted.insert(c.path.clone())) {
            let message = "timestamps outside the years 1678 to 2261 leave no room for \
                           nanoseconds, so those are dropped";
            notes.push(Diagnostic::new(message).in_file(path).in_column(&column.path[0]));
        }
        let leaves: HashSet<_> = columns().map(|column| column.leaf).collect();
        if leaves.is_empty() {
            continue;
        }
        let mut is_coarse = (0..).map(|leaf| leaves.contains(&leaf));
        let fields = file.schema().fields().iter().map(|field| coarsened(field, &mut is_coarse));
        let schema = Arc::new(Schema::new(fields.collect::<Vec<_>>()));
        let options = ArrowReaderOptions::new().with_schema(schema);
        let metadata = ArrowReaderMetadata::try_new(file.metadata.metadata().clone(), options);
        file.metadata = metadata.map_err(|error| damaged(error).in_file(path))?;
        file.is_corrected = true;
    }
    Ok(())
}

/// The field with some timestamps in microseconds. `is_coarse` says of each leaf whether it is one.
fn coarsened(field: &FieldRef, is_coarse: &mut dyn Iterator<Item = bool>) -> FieldRef {
    use DataType::{
        FixedSizeList, LargeList, LargeListView, List, ListView, Map, Struct, Timestamp,
    };
    let data_type = match field.data_type() {
        Struct(fields) => Struct(fields.iter().map(|field| coarsened(field, is_coarse)).collect()),
        List(item) => List(coarsened(item, is_coarse)),
        LargeList(item) => LargeList(coarsened(item, is_coarse)),
        ListView(item) => ListView(coarsened(item, is_coarse)),
        LargeListView(item) => LargeListView(coarsened(item, is_coarse)),
        FixedSizeList(item, length) => FixedSizeList(coarsened(item, is_coarse), *length),
        Map(entries, is_sorted) => Map(coarsened(entries, is_coarse), *is_sorted),
        leaf => match (is_coarse.next(), leaf) {
            (Some(true), Timestamp(_, zone)) => Timestamp(TimeUnit::Microsecond, zone.clone()),
            _ => leaf.clone(),
        },
    };
    Arc::new(Field::clone(field).with_data_type(data_type))
}

/// Reads every INT96 value, since writers keep no statistics of them.
fn int96_columns(
    file: &Arc<Chunks>,
    metadata: &ParquetMetaData,
) -> Result<Vec<Int96Column>, ParquetError> {
    let leaves = metadata.file_metadata().schema_descr().columns().iter().enumerate();
    let mut columns = Vec::new();
    for (leaf, descriptor) in leaves.filter(|(_, leaf)| leaf.physical_type() == Type::INT96) {
        let path = descriptor.path().parts().iter().map(|name| names::normalize(name)).collect();
        let mut column = Int96Column { leaf, path, is_far: false, has_nanoseconds: false };
        each_value::<Int96Type>(file, metadata, leaf, |value| {
            column.is_far |= value.to_micros().checked_mul(1000).is_none();
            column.has_nanoseconds |= value.to_nanos() != value.to_micros().wrapping_mul(1000);
        })?;
        columns.push(column);
    }
    Ok(columns)
}

/// An interval is stored as its months, days and milliseconds, in four bytes each.
fn columns_with_months(
    file: &Arc<Chunks>,
    metadata: &ParquetMetaData,
) -> Result<Vec<usize>, ParquetError> {
    let (schema, mut columns) = (metadata.file_metadata().schema_descr(), Vec::new());
    for (leaf, descriptor) in schema.columns().iter().enumerate() {
        if descriptor.converted_type() == ConvertedType::INTERVAL {
            let mut has_months = false;
            each_value::<FixedLenByteArrayType>(file, metadata, leaf, |value| {
                has_months |= !value.data().starts_with(&[0; 4]);
            })?;
            columns.extend(has_months.then(|| schema.get_column_root_idx(leaf)));
        }
    }
    Ok(columns)
}

fn each_value<T: parquet::data_type::DataType>(
    file: &Arc<Chunks>,
    metadata: &ParquetMetaData,
    leaf: usize,
    mut visit: impl FnMut(&T::T),
) -> Result<(), ParquetError> {
    let descriptor = metadata.file_metadata().schema_descr().column(leaf);
    for group in metadata.row_groups() {
        let rows = group.num_rows() as usize;
        let pages = SerializedPageReader::new(file.clone(), group.column(leaf), rows, None)?;
        let mut reader = ColumnReaderImpl::<T>::new(descriptor.clone(), Box::new(pages));
        loop {
            let (mut defined, mut repeated, mut values) = (Vec::new(), Vec::new(), Vec::new());
            let (records, ..) = reader.read_records(
                BATCH_ROWS,
                Some(&mut defined),
                Some(&mut repeated),
                &mut values,
            )?;
            if records == 0 {
                break;
            }
            values.iter().for_each(&mut visit);
        }
    }
    Ok(())
}

fn damaged(cause: impl std::error::Error + Send + Sync + 'static) -> Diagnostic {
    Diagnostic::caused("cannot be read as Parquet", cause)
}

struct Chunks(Reader);

impl Length for Chunks {
    fn len(&self) -> u64 {
        self.0.len()
    }
}

impl ChunkReader for Chunks {
    type T = BufReader<Reader>;

    fn get_read(&self, start: u64) -> Result<Self::T, ParquetError> {
        Ok(BufReader::new(self.0.at(start)))
    }

    fn get_bytes(&self, start: u64, length: usize) -> Result<Bytes, ParquetError> {
        Ok(self.0.range(start..start.saturating_add(length as u64))?.into())
    }
}
