//! The functions, call sites and operations that the numbers in a lineage stand for.

use std::ops::Deref;
use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex, MutexGuard};

use datafusion::common::Result;
use datafusion::logical_expr::Expr;
use pao_planner::{EngineError, Function, Site, Term};

use super::calling::{Called, Signature};
use super::ledger::Ledger;
use super::operation::{Inputs, Operation};
use crate::engine::Engine;
use crate::sync::lock;

/// A handle to the answers of a query.
#[derive(Clone)]
pub(crate) struct Answers(Arc<Shared>);

struct Shared {
    ledger: Ledger,
    registry: Mutex<Registry>,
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
        Ok(Self(Arc::new(Shared {
            ledger: Ledger::new(engine, seed)?,
            registry: Mutex::default(),
            are_prices_final: AtomicBool::new(false),
        })))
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

    /// From now on a price is fixed even if it rests on few calls.
    pub(crate) fn fix_prices(&self) {
        self.0.are_prices_final.store(true, Relaxed);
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

impl Deref for Answers {
    type Target = Ledger;

    fn deref(&self) -> &Ledger {
        &self.0.ledger
    }
}

impl std::fmt::Debug for Answers {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("Answers")
    }
}
