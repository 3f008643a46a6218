//! The answers of one query, and the engine through which `pao-planner` gets them.
//!
//! Arguments and answers live in the query's lineage, which spills. Calls are made here, in
//! batches, outside DataFusion's operators.

mod calling;
mod codec;
mod lengths;
mod operation;
mod storage;
mod tolerant;
mod udfs;

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicBool, AtomicUsize};
use std::sync::{Arc, Mutex, MutexGuard};

use datafusion::arrow::array::ArrayRef;
use datafusion::common::{DataFusionError, Result};
use datafusion::logical_expr::Expr;
use pao_planner::{EngineError, Function, Lineage, Site, Term};

use crate::engine::Engine;
use crate::lock;
pub(crate) use calling::{Called, Signature};
pub(crate) use codec::{Codec, Packing};
pub use lengths::ArgumentBytes;
pub(crate) use operation::{Inputs, Operation};
use storage::Spill;
pub(crate) use tolerant::evaluate;
pub(crate) use udfs::{called_in_place, in_place, read, reads_answers};

/// The share of a memory limit that the lineage may hold, and what it holds without one.
const LINEAGE_SHARE: f64 = 0.6;
const LINEAGE_BYTES: usize = 2 << 30;
/// Errors beyond this many keep only their message.
const KEPT_ERRORS: usize = 1 << 10;

/// A handle to the answers of a query.
#[derive(Clone)]
pub(crate) struct Answers(Arc<Shared>);

struct Shared {
    engine: Arc<Engine>,
    lineage: Arc<Mutex<Lineage>>,
    registry: Mutex<Registry>,
    errors: Mutex<Vec<Arc<DataFusionError>>>,
    /// The bytes of the longest value that a term has been given.
    longest: AtomicUsize,
    /// Whether no more calls will be timed.
    are_prices_final: AtomicBool,
}

/// What the numbers in the lineage stand for.
#[derive(Default)]
struct Registry {
    functions: Vec<(Function, Arc<Called>)>,
    sites: Vec<Place>,
    operations: Vec<Arc<Operation>>,
}

/// A call site.
struct Place {
    site: Site,
    function: Function,
    /// `None` for calls that are made inside an operator.
    arguments: Option<Vec<Expr>>,
    label: String,
    /// Where arguments depend on answers: which of them do, and how to read them.
    nested: Option<Arc<(Vec<bool>, Inputs)>>,
}

impl Answers {
    pub(crate) fn new(engine: &Arc<Engine>, seed: u64) -> Result<Self> {
        let most =
            engine.limit().map_or(LINEAGE_BYTES, |all| (all as f64 * LINEAGE_SHARE) as usize);
        let storage = Spill::new(engine.reservation("arguments and answers"), most);
        Ok(Self(Arc::new(Shared {
            engine: Arc::clone(engine),
            lineage: Arc::new(Mutex::new(Lineage::with_storage(seed, storage).map_err(failed)?)),
            registry: Mutex::default(),
            errors: Mutex::default(),
            longest: AtomicUsize::new(0),
            are_prices_final: AtomicBool::new(false),
        })))
    }

    pub(crate) fn shared_lineage(&self) -> Arc<Mutex<Lineage>> {
        Arc::clone(&self.0.lineage)
    }

    pub(crate) fn lineage(&self) -> MutexGuard<'_, Lineage> {
        lock(&self.0.lineage)
    }

    /// The site that calls a function on these arguments. It is added unless there is one.
    pub(crate) fn site(
        &self,
        signature: Signature,
        arguments: Option<&[Expr]>,
        label: impl FnOnce() -> String,
    ) -> Result<(Site, Arc<Called>)> {
        let mut registry = self.registry();
        let known = registry.functions.iter().find(|(_, called)| called.has(&signature)).cloned();
        let (site, function, called) = match known {
            Some((function, called)) => {
                let is_same = |place: &&Place| {
                    place.function == function && place.arguments.as_deref() == arguments
                };
                if let Some(place) = registry.sites.iter().find(is_same) {
                    return Ok((place.site, called));
                }
                (self.lineage().add_site(function), function, called)
            }
            None => {
                let called = Arc::new(Called::new(signature)?);
                let (function, site) = self.lineage().add_function();
                registry.functions.push((function, Arc::clone(&called)));
                (site, function, called)
            }
        };
        let arguments = arguments.map(<[Expr]>::to_vec);
        registry.sites.push(Place { site, function, arguments, label: label(), nested: None });
        Ok((site, called))
    }

    /// Says which arguments of a site are terms, and how to read those and the others.
    pub(crate) fn nest(&self, site: Site, is_open: Vec<bool>, inputs: Inputs) {
        self.registry().sites[site.index()].nested = Some(Arc::new((is_open, inputs)));
    }

    /// The number of a new operation.
    pub(crate) fn operation(&self, operation: Operation) -> u32 {
        let mut registry = self.registry();
        registry.operations.push(Arc::new(operation));
        registry.operations.len() as u32 - 1
    }

    pub(crate) fn label(&self, site: Site) -> String {
        self.registry().sites[site.index()].label.clone()
    }

    pub(crate) fn called(&self, function: Function) -> Arc<Called> {
        Arc::clone(&self.registry().functions[function.index()].1)
    }

    /// Whether a site has a place in the query, which one that is called in place has not.
    pub(crate) fn is_in_query(&self, site: Site) -> bool {
        self.registry().sites[site.index()].arguments.is_some()
    }

    pub(crate) fn sites(&self) -> usize {
        self.registry().sites.len()
    }

    /// The bytes of the longest value that a term may give.
    pub(crate) fn longest(&self) -> usize {
        self.0.longest.load(Relaxed)
    }

    pub(crate) fn note_length(&self, bytes: usize) {
        self.0.longest.fetch_max(bytes, Relaxed);
    }

    /// From now on a price is fixed even if it rests on few calls.
    pub(crate) fn fix_prices(&self) {
        self.0.are_prices_final.store(true, Relaxed);
    }

    /// A term that fails the query with this error, should the result need it.
    pub(crate) fn failure(&self, lineage: &mut Lineage, error: DataFusionError) -> Result<Term> {
        let message = error.find_root().message().into_owned();
        let mut errors = lock(&self.0.errors);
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
        match lock(&self.0.errors).get(u32::from_le_bytes(*index) as usize) {
            Some(error) => DataFusionError::Shared(Arc::clone(error)),
            None => DataFusionError::Execution(String::from_utf8_lossy(message).into_owned()),
        }
    }

    /// Gives each term its row of `values`.
    fn settle(&self, terms: &[Term], codec: &Codec, values: &ArrayRef) -> Result<()> {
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

    fn fail(&self, term: Term, error: DataFusionError) -> Result<()> {
        let mut lineage = self.lineage();
        let failure = self.failure(&mut lineage, error)?;
        lineage.settle(term, failure).map_err(failed)
    }

    fn registry(&self) -> MutexGuard<'_, Registry> {
        lock(&self.0.registry)
    }
}

impl pao_planner::Engine for Answers {
    fn price(&self, function: Function) -> Option<f64> {
        self.called(function).callee.settle_price(self.0.are_prices_final.load(Relaxed))
    }

    fn pilot_calls(&self, function: Function) -> u64 {
        self.called(function).callee.pilot_calls()
    }

    fn is_measured(&self, function: Function) -> bool {
        self.called(function).callee.is_measured()
    }

    async fn call(&mut self, function: Function, calls: &[Term]) -> Result<(), EngineError> {
        Ok(self.called(function).call(self, calls).await?)
    }

    async fn compute(&mut self, number: u32, terms: &[Term]) -> Result<(), EngineError> {
        let operation = Arc::clone(&self.registry().operations[number as usize]);
        Ok(operation.compute(self, number, terms).await?)
    }

    async fn bind(&mut self, site: Site, terms: &[Term]) -> Result<(), EngineError> {
        let (function, nested) = {
            let place = &self.registry().sites[site.index()];
            (place.function, place.nested.clone().ok_or("a nested call has no arguments")?)
        };
        let ((is_open, inputs), called, mut terms) = (&*nested, self.called(function), terms);
        while !terms.is_empty() {
            let (arrays, rows) = inputs.read(self, terms)?;
            let (mut open, mut known) = (0.., inputs.open.len()..);
            let place = |&is_open: &bool| if is_open { open.next() } else { known.next() };
            let arrays: Vec<_> =
                is_open.iter().filter_map(place).map(|i| Arc::clone(&arrays[i])).collect();
            let mut lineage = self.lineage();
            for (&term, call) in
                terms.iter().zip(called.terms(&mut lineage, site, &arrays, rows)?)
            {
                lineage.settle(term, call)?;
            }
            terms = &terms[rows..];
        }
        Ok(())
    }
}

impl std::fmt::Debug for Answers {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Answers")
    }
}

/// An error of the planner's as one of DataFusion's.
pub(crate) fn failed(error: pao_planner::Error) -> DataFusionError {
    match error {
        pao_planner::Error::Engine(error) => {
            error.downcast().map_or_else(DataFusionError::External, |error| *error)
        }
        other => DataFusionError::External(other.into()),
    }
}
