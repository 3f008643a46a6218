//! Hashes of rows that depend on their values alone, so that measuring repeats from run to run.

use datafusion::arrow::array::ArrayRef;
use datafusion::common::Result;
use datafusion::common::hash_utils::{RandomState, create_hashes};

/// One hash for each value of a column.
pub(super) fn column(array: &ArrayRef) -> Result<Vec<u64>> {
    let mut hashes = vec![0; array.len()];
    create_hashes([array], &RandomState::with_seed(0x70_61_6f), &mut hashes)?;
    Ok(hashes)
}

/// One hash for each row, from the hashes of its columns.
pub(super) fn combine(columns: impl IntoIterator<Item: AsRef<[u64]>>, rows: usize) -> Vec<u64> {
    let mut hashes = vec![1; rows];
    for column in columns {
        for (hash, &value) in hashes.iter_mut().zip(column.as_ref()) {
            *hash = mix(*hash, value);
        }
    }
    hashes
}

pub(super) fn rows(arrays: &[ArrayRef], rows: usize) -> Result<Vec<u64>> {
    Ok(combine(arrays.iter().map(column).collect::<Result<Vec<_>>>()?, rows))
}

/// Scrambles two numbers into one, with the finalizer of SplitMix64.
#[inline]
pub(super) fn mix(a: u64, b: u64) -> u64 {
    let x = a.wrapping_mul(0x9e37_79b9_7f4a_7c15).wrapping_add(b);
    let x = (x ^ (x >> 30)).wrapping_mul(0xbf58_476d_1ce4_e5b9);
    let x = (x ^ (x >> 27)).wrapping_mul(0x94d0_49bb_1331_11eb);
    x ^ (x >> 31)
}
