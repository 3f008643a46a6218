//! Columns that were parsed from text, kept for the next scan.
//!
//! Nothing is evicted. Scans go through a table in order, so under any rule of recency a table that
//! does not fit would never be found again, while its first part always is.

use std::fmt;
use std::sync::{Mutex, MutexGuard, PoisonError};

use arrow::array::{Array, ArrayRef};
use rustc_hash::FxHashMap;

pub(crate) struct Cache(Mutex<Kept>);

struct Kept {
    /// By part and column.
    arrays: FxHashMap<(usize, usize), ArrayRef>,
    room: usize,
}

impl Cache {
    pub(crate) fn new(bytes: usize) -> Self {
        Self(Mutex::new(Kept { arrays: FxHashMap::default(), room: bytes }))
    }

    /// The bytes that are still free.
    pub(crate) fn room(&self) -> usize {
        self.lock().room
    }

    /// The `columns` of a part. `parse` is asked for those that are not kept, each once.
    pub(crate) fn get_or_parse<E>(
        &self,
        part: usize,
        columns: &[usize],
        parse: impl FnOnce(&[usize]) -> Result<Vec<ArrayRef>, E>,
    ) -> Result<Vec<ArrayRef>, E> {
        let mut found: FxHashMap<usize, ArrayRef> = {
            let kept = self.lock();
            let find = |&column: &usize| Some((column, kept.arrays.get(&(part, column))?.clone()));
            columns.iter().filter_map(find).collect()
        };
        let mut missing: Vec<_> =
            columns.iter().copied().filter(|column| !found.contains_key(column)).collect();
        missing.sort_unstable();
        missing.dedup();
        if !missing.is_empty() {
            let arrays = parse(&missing)?;
            let mut kept = self.lock();
            for (column, array) in missing.into_iter().zip(arrays) {
                if let Some(room) = kept.room.checked_sub(array.get_array_memory_size())
                    && kept.arrays.insert((part, column), array.clone()).is_none()
                {
                    kept.room = room;
                }
                found.insert(column, array);
            }
        }
        Ok(columns.iter().map(|column| found[column].clone()).collect())
    }

    fn lock(&self) -> MutexGuard<'_, Kept> {
        self.0.lock().unwrap_or_else(PoisonError::into_inner)
    }
}

impl fmt::Debug for Cache {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.debug_struct("Cache").finish_non_exhaustive()
    }
}
