//! Distinct values and join sizes in fixed memory.
//!
//! A sketch counts the rows of each value whose hash is below a bound. All tables use one hash
//! function, so two sketches hold the same values, and their join is a sample of the tables' join.

use rustc_hash::FxHashMap;

/// Up to this many distinct values are counted exactly.
const CAPACITY: usize = 28_000;

#[derive(Debug, Clone, Default)]
pub(crate) struct Sketch {
    counts: FxHashMap<u64, u64>,
    /// Hashes with fewer leading zeros are left out.
    level: u32,
}

impl Sketch {
    pub(super) fn add(&mut self, hash: u64) {
        if hash.leading_zeros() >= self.level {
            *self.counts.entry(hash).or_default() += 1;
            while self.counts.len() > CAPACITY {
                self.level += 1;
                self.counts.retain(|hash, _| hash.leading_zeros() >= self.level);
            }
        }
    }

    pub(crate) fn distinct(&self) -> f64 {
        self.counts.len() as f64 * scale(self.level)
    }

    /// The number of values that only one row has.
    pub(crate) fn singles(&self) -> f64 {
        self.counts.values().filter(|&&count| count == 1).count() as f64 * scale(self.level)
    }

    /// The pairs of rows with equal values in the sketches, and how many each stands for.
    pub(crate) fn pairs(&self, other: &Self) -> (f64, f64) {
        let pairs = |(hash, &count): (&u64, &u64)| {
            u128::from(count) * u128::from(other.counts.get(hash).copied().unwrap_or(0))
        };
        (self.counts.iter().map(pairs).sum::<u128>() as f64, scale(self.level.max(other.level)))
    }
}

fn scale(level: u32) -> f64 {
    f64::from(level).exp2()
}
