//! The first rows of a random shuffle of a stream.
//!
//! Each row draws a place from the seed, its values and the number of equal rows before it. The
//! result is uniform over rows, and the same in whatever order the partitions deliver them.

use std::sync::Arc;

use datafusion::arrow::array::{ArrayRef, AsArray, RecordBatch, RecordBatchOptions, UInt32Array};
use datafusion::arrow::compute::{concat_batches, take};
use datafusion::arrow::datatypes::{DataType, SchemaRef};
use datafusion::common::Result;
use datafusion::execution::memory_pool::MemoryReservation;
use rustc_hash::FxHashMap;

use super::hash;
use crate::engine::Engine;

/// The fewest rows kept, however wide they are.
const MIN_ROWS: usize = 64;
/// The bytes that counting one value may take in a hash table.
const COUNT_BYTES: usize = 36;

pub(super) struct Shuffle {
    seed: u64,
    capacity: usize,
    allowance: usize,
    reservation: MemoryReservation,
    /// How often each value has come. Once this is full, new values draw by their position in the
    /// stream, which is as uniform but may differ between runs.
    counts: FxHashMap<u64, u64>,
    position: u64,
    /// Rows with a later place can no longer be among the first.
    bound: u64,
    places: Vec<u64>,
    batches: Vec<RecordBatch>,
    bytes: usize,
    schema: SchemaRef,
}

impl Shuffle {
    pub(super) fn new(engine: &Engine, schema: SchemaRef, capacity: usize, seed: u64) -> Self {
        Self {
            seed: hash::mix(seed, 1),
            capacity,
            allowance: engine.allowance(),
            reservation: engine.reservation("sampled rows"),
            counts: FxHashMap::default(),
            position: 0,
            bound: u64::MAX,
            places: Vec::new(),
            batches: Vec::new(),
            bytes: 0,
            schema,
        }
    }

    pub(super) fn add(&mut self, batch: &RecordBatch) -> Result<()> {
        let mut rows = Vec::new();
        for (row, value) in (0..).zip(hash::rows(batch.columns(), batch.num_rows())?) {
            let place = hash::mix(hash::mix(self.seed, value), self.occurrence(value));
            if place <= self.bound {
                self.places.push(place);
                rows.push(row);
            }
        }
        if !rows.is_empty() {
            let kept = select(batch, rows)?;
            self.bytes += kept.get_array_memory_size();
            self.batches.push(kept);
        }
        if self.places.len() > 2 * self.capacity || self.bytes > self.allowance {
            self.trim()?;
        }
        self.reservation.try_resize(self.bytes + self.counts.len() * COUNT_BYTES)
    }

    /// The rows in shuffled order, and the memory that they take.
    pub(super) fn finish(mut self) -> Result<(RecordBatch, MemoryReservation)> {
        self.trim()?;
        self.reservation.try_resize(self.bytes)?;
        Ok((self.batches.swap_remove(0), self.reservation))
    }

    fn occurrence(&mut self, value: u64) -> u64 {
        self.position += 1;
        if let Some(count) = self.counts.get_mut(&value) {
            *count += 1;
            *count
        } else if self.counts.len() * COUNT_BYTES < self.allowance {
            self.counts.insert(value, 0);
            0
        } else {
            self.position
        }
    }

    fn trim(&mut self) -> Result<()> {
        let mut order: Vec<u32> = (0..self.places.len() as u32).collect();
        order.sort_unstable_by_key(|&row| self.places[row as usize]);
        let row_bytes = self.bytes.div_ceil(order.len().max(1)).max(1);
        self.capacity = self.capacity.min((self.allowance / 2 / row_bytes).max(MIN_ROWS));
        if order.len() > self.capacity {
            order.truncate(self.capacity);
            self.bound = self.places[order[self.capacity - 1] as usize];
        }
        self.places = order.iter().map(|&row| self.places[row as usize]).collect();
        let schema = self.batches.first().map_or(Arc::clone(&self.schema), RecordBatch::schema);
        let kept = select(&concat_batches(&schema, &self.batches)?, order)?;
        self.bytes = kept.get_array_memory_size();
        self.batches = vec![kept];
        Ok(())
    }
}

/// These rows of a batch, in memory of their own.
pub(super) fn select(batch: &RecordBatch, rows: Vec<u32>) -> Result<RecordBatch> {
    let count = RecordBatchOptions::new().with_row_count(Some(rows.len()));
    let rows = UInt32Array::from(rows);
    let column = |column: &ArrayRef| Ok(compact(&take(column, &rows, None)?));
    let columns = batch.columns().iter().map(column).collect::<Result<_>>()?;
    Ok(RecordBatch::try_new_with_options(batch.schema(), columns, &count)?)
}

/// The same values, without keeping alive the large buffers that views may point into.
pub(crate) fn compact(array: &ArrayRef) -> ArrayRef {
    match array.data_type() {
        DataType::Utf8View => Arc::new(array.as_string_view().gc()),
        DataType::BinaryView => Arc::new(array.as_binary_view().gc()),
        _ => Arc::clone(array),
    }
}
