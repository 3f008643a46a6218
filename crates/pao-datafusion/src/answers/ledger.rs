//! Where answers and failures are written down.

use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard};

use datafusion::arrow::array::ArrayRef;
use datafusion::common::{DataFusionError, Result};
use pao_planner::{Lineage, Term};

use super::codec::Codec;
use super::storage::Spill;
use crate::engine::Engine;
use crate::error::failed;
use crate::sync::lock;

/// The share of a memory limit that the lineage may hold, and what it holds without one.
const LINEAGE_SHARE: f64 = 0.6;
const LINEAGE_BYTES: usize = 2 << 30;
/// Errors beyond this many keep only their message.
const KEPT_ERRORS: usize = 1 << 10;

/// The lineage of a query, and the errors behind its failed terms.
pub(crate) struct Ledger {
    pub(super) engine: Arc<Engine>,
    lineage: Arc<Mutex<Lineage>>,
    errors: Mutex<Vec<Arc<DataFusionError>>>,
    /// The bytes of the longest value that a term has been given.
    longest: AtomicUsize,
}

impl Ledger {
    pub(super) fn new(engine: &Arc<Engine>, seed: u64) -> Result<Self> {
        let most =
            engine.limit().map_or(LINEAGE_BYTES, |all| (all as f64 * LINEAGE_SHARE) as usize);
        let storage = Spill::new(engine.reservation("arguments and answers"), most);
        Ok(Self {
            engine: Arc::clone(engine),
            lineage: Arc::new(Mutex::new(Lineage::with_storage(seed, storage).map_err(failed)?)),
            errors: Mutex::default(),
            longest: AtomicUsize::new(0),
        })
    }

    pub(crate) fn shared_lineage(&self) -> Arc<Mutex<Lineage>> {
        Arc::clone(&self.lineage)
    }

    pub(crate) fn lineage(&self) -> MutexGuard<'_, Lineage> {
        lock(&self.lineage)
    }

    /// The bytes of the longest value that a term may give.
    pub(crate) fn longest(&self) -> usize {
        self.longest.load(Relaxed)
    }

    pub(crate) fn note_length(&self, bytes: usize) {
        self.longest.fetch_max(bytes, Relaxed);
    }

    /// A term that fails the query with this error, should the result need it.
    pub(crate) fn failure(&self, lineage: &mut Lineage, error: DataFusionError) -> Result<Term> {
        let message = error.find_root().message().into_owned();
        let mut errors = lock(&self.errors);
        let index = (errors.len() as u32).to_le_bytes();
        if errors.len() < KEPT_ERRORS {
            errors.push(Arc::new(error));
        }
        lineage.failure(&[&index, message.as_bytes()].concat()).map_err(failed)
    }

    /// The error behind one of the planner's.
    pub(crate) fn explain(&self, error: pao_planner::Error) -> DataFusionError {
        let pao_planner::Error::Failed(term) = error else { return failed(error) };
        let mut bytes = Vec::new();
        let read = self.lineage().value_of(term, &mut bytes);
        let Some((index, message)) = bytes.split_first_chunk() else {
            return failed(read.err().unwrap_or(error));
        };
        match lock(&self.errors).get(u32::from_le_bytes(*index) as usize) {
            Some(error) => DataFusionError::Shared(Arc::clone(error)),
            None => DataFusionError::Execution(String::from_utf8_lossy(message).into_owned()),
        }
    }

    /// Gives each term its row of `values`.
    pub(super) fn settle(&self, terms: &[Term], codec: &Codec, values: &ArrayRef) -> Result<()> {
        let (mut lineage, mut longest) = (self.lineage(), 0);
        codec.each(values, |row, value| {
            longest = longest.max(value.err().map_or(0, <[u8]>::len));
            match value {
                Ok(constant) => lineage.settle(terms[row], constant).map_err(failed),
                Err(bytes) => lineage.answer(terms[row], bytes).map_err(failed),
            }
        })?;
        self.note_length(longest);
        Ok(())
    }

    pub(super) fn fail(&self, term: Term, error: DataFusionError) -> Result<()> {
        let mut lineage = self.lineage();
        let failure = self.failure(&mut lineage, error)?;
        lineage.settle(term, failure).map_err(failed)
    }
}
