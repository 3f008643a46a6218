//! The answers of one query, kept under its memory limit.

use std::collections::hash_map::Entry;
use std::sync::{Arc, Mutex, OnceLock};

use datafusion::arrow::array::{Array, ArrayRef};
use datafusion::arrow::compute::interleave;
use datafusion::arrow::datatypes::DataType;
use datafusion::arrow::row::{RowConverter, SortField};
use datafusion::common::{DataFusionError, Result};
use datafusion::execution::memory_pool::{MemoryConsumer, MemoryPool, MemoryReservation};
use datafusion::logical_expr::{ColumnarValue, ScalarFunctionArgs};
use rustc_hash::FxHashMap;
use tokio::sync::Notify;
use tokio::sync::futures::Notified;

use crate::lock;
use crate::measure::compact;

/// A digest of a function and its arguments. It is far smaller than a text, and at 128 bits two
/// arguments do not share one.
#[derive(Debug, Clone, Copy, PartialEq, Eq, Hash)]
pub(super) struct Key([u64; 2]);

impl Key {
    /// The key of each row.
    pub(super) fn all(function: usize, args: &ScalarFunctionArgs) -> Result<Vec<Self>> {
        let array = |arg: &ColumnarValue| arg.to_array(args.number_rows);
        let arrays = args.args.iter().map(array).collect::<Result<Vec<_>>>()?;
        let types: Vec<_> = arrays.iter().map(|array| logical(array.data_type())).collect();
        // Equal bytes may stand for other things in two extension types.
        let fields = args.arg_fields.iter();
        let extensions: Vec<_> =
            fields.map(|f| (f.extension_type_name(), f.extension_type_metadata())).collect();
        let kind =
            format!("{function} {types:?} {extensions:?} {:?}", args.return_field.data_type());
        let kind = blake3::hash(kind.as_bytes());
        let key = |row: &[u8]| {
            let digest = blake3::keyed_hash(kind.as_bytes(), row);
            let (words, _) = digest.as_bytes().as_chunks();
            Self([u64::from_le_bytes(words[0]), u64::from_le_bytes(words[1])])
        };
        if arrays.is_empty() {
            return Ok(vec![key(&[]); args.number_rows]);
        }
        let fields = arrays.iter().map(|array| SortField::new(array.data_type().clone()));
        let rows = RowConverter::new(fields.collect())?.convert_columns(&arrays)?;
        Ok(rows.iter().map(|row| key(row.as_ref())).collect())
    }
}

/// One type for all the layouts of the same values.
fn logical(kind: &DataType) -> &DataType {
    match kind {
        DataType::Dictionary(_, values) => logical(values),
        DataType::LargeUtf8 | DataType::Utf8View => &DataType::Utf8,
        DataType::LargeBinary | DataType::BinaryView => &DataType::Binary,
        other => other,
    }
}

/// Answers, calls under way, and the error that ended the query.
pub(crate) struct Memo {
    state: Mutex<State>,
    changed: Notify,
    halted: OnceLock<Arc<DataFusionError>>,
}

struct State {
    slots: FxHashMap<Key, Slot>,
    chunks: Vec<ArrayRef>,
    chunk_bytes: usize,
    reservation: MemoryReservation,
}

/// Where an answer is.
#[derive(Clone, Copy, PartialEq)]
struct Slot {
    chunk: u32,
    row: u32,
}

const UNDER_WAY: Slot = Slot { chunk: u32::MAX, row: 0 };

pub(super) enum Lookup {
    Answers(ArrayRef),
    /// The caller must now make these calls.
    Missing(Claim),
    /// Someone else is making the calls that are missing.
    UnderWay,
}

impl Memo {
    pub(super) fn new(pool: &Arc<dyn MemoryPool>) -> Self {
        let state = State {
            slots: FxHashMap::default(),
            chunks: Vec::new(),
            chunk_bytes: 0,
            reservation: MemoryConsumer::new("remembered answers").register(pool),
        };
        Self { state: Mutex::new(state), changed: Notify::new(), halted: OnceLock::new() }
    }

    /// Lets no more calls start. Returns the first error that did so.
    pub(crate) fn halt(&self, error: DataFusionError) -> DataFusionError {
        DataFusionError::Shared(Arc::clone(self.halted.get_or_init(|| Arc::new(error))))
    }

    /// Fails if the query has been halted.
    pub(crate) fn check(&self) -> Result<()> {
        self.halted.get().map_or(Ok(()), |error| Err(DataFusionError::Shared(Arc::clone(error))))
    }

    /// Completes when some call under way has ended. Take it before the look-up.
    pub(super) fn changed(&self) -> Notified<'_> {
        self.changed.notified()
    }

    pub(super) fn get(&self, keys: &[Key]) -> Result<Option<ArrayRef>> {
        lock(&self.state).answers(keys)
    }

    /// A caller that may not wait claims the calls that are under way as well.
    pub(super) fn look_up(self: &Arc<Self>, keys: &[Key], may_wait: bool) -> Result<Lookup> {
        let mut state = lock(&self.state);
        if let Some(answers) = state.answers(keys)? {
            return Ok(Lookup::Answers(answers));
        }
        if !may_wait {
            keys.iter().for_each(|key| state.release(key));
        }
        // Memory is taken before the calls, so that the limit wastes none.
        let missing = keys.iter().filter(|key| !state.slots.contains_key(key)).count();
        state.make_room(missing)?;
        let (mut claimed, mut rows) = (Vec::new(), Vec::new());
        for (row, &key) in keys.iter().enumerate() {
            if let Entry::Vacant(slot) = state.slots.entry(key) {
                slot.insert(UNDER_WAY);
                claimed.push(key);
                rows.push(row as u32);
            }
        }
        if rows.is_empty() {
            return Ok(Lookup::UnderWay);
        }
        Ok(Lookup::Missing(Claim { memo: Arc::clone(self), keys: claimed, rows }))
    }
}

impl std::fmt::Debug for Memo {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Memo").finish_non_exhaustive()
    }
}

impl State {
    fn answers(&self, keys: &[Key]) -> Result<Option<ArrayRef>> {
        let mut chunks: Vec<&dyn Array> = Vec::new();
        let mut places = FxHashMap::default();
        let mut indices = Vec::with_capacity(keys.len());
        for key in keys {
            let Some(slot) = self.slots.get(key).filter(|&&slot| slot != UNDER_WAY) else {
                return Ok(None);
            };
            let place = *places.entry(slot.chunk).or_insert_with(|| {
                chunks.push(self.chunks[slot.chunk as usize].as_ref());
                chunks.len() - 1
            });
            indices.push((place, slot.row as usize));
        }
        Ok(Some(interleave(&chunks, &indices)?))
    }

    /// Forgets that a call is under way.
    fn release(&mut self, key: &Key) {
        if self.slots.get(key) == Some(&UNDER_WAY) {
            self.slots.remove(key);
        }
    }

    fn make_room(&mut self, more: usize) -> Result<()> {
        // A hash table has a power of two of buckets, each with a control byte, at most 7/8 full.
        let entries = (self.slots.len() + more).max(self.slots.capacity());
        let table = (entries * 8 / 7).next_power_of_two() * (size_of::<(Key, Slot)>() + 1);
        self.reservation.try_resize(table + self.chunk_bytes).map_err(|error| {
            let count = self.slots.len();
            error.context(format!("the memory limit leaves no room beside {count} answers"))
        })
    }
}

/// The duty to make some calls. If it is dropped unfilled, whoever waits takes it over.
pub(super) struct Claim {
    memo: Arc<Memo>,
    keys: Vec<Key>,
    rows: Vec<u32>,
}

impl Claim {
    /// One row for each missing argument.
    pub(super) fn rows(&self) -> &[u32] {
        &self.rows
    }

    pub(super) fn fill(mut self, answers: &ArrayRef) -> Result<()> {
        let (answers, keys) = (compact(answers), std::mem::take(&mut self.keys));
        let mut state = lock(&self.memo.state);
        let chunk = state.chunks.len() as u32;
        for (key, row) in keys.into_iter().zip(0..) {
            // Where two callers have claimed a call, the first answer stands.
            let slot = state.slots.entry(key).or_insert(UNDER_WAY);
            if *slot == UNDER_WAY {
                *slot = Slot { chunk, row };
            }
        }
        state.chunk_bytes += answers.get_array_memory_size();
        state.chunks.push(answers);
        state.make_room(0)
    }
}

impl Drop for Claim {
    fn drop(&mut self) {
        let mut state = lock(&self.memo.state);
        self.keys.iter().for_each(|key| state.release(key));
        self.memo.changed.notify_waiters();
    }
}
