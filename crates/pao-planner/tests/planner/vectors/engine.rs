//! Records the lineage of a [`Query`], and answers from its tables.

use std::pin::pin;
use std::sync::{Arc, Mutex};
use std::task::{Context, Poll, Waker};

use pao_core::Settings;
use pao_planner::{
    Bill, Engine, EngineError, Error, Function, Lineage, Planner, Site, State, Term,
};

use super::query::{Expr, Query, Value};

pub(crate) struct Vectors<'a> {
    query: &'a Query,
    pub(crate) lineage: Arc<Mutex<Lineage>>,
    /// The term of each expression.
    pub(crate) terms: Vec<Term>,
    /// The function and the argument of each call made.
    pub(crate) calls: Vec<(usize, usize)>,
    /// The size of each batch of calls.
    pub(crate) batches: Vec<usize>,
    /// Whether a price is known only after a call.
    pub(crate) measures: bool,
}

/// A planner with its engine.
pub(crate) struct Run<'a> {
    pub(crate) planner: Planner,
    pub(crate) engine: Vectors<'a>,
}

impl<'a> Run<'a> {
    /// Records the query, and requires its roots.
    pub(crate) fn new(query: &'a Query, mut lineage: Lineage, settings: &Settings) -> Self {
        let terms = record(query, &mut lineage).unwrap();
        let lineage = Arc::new(Mutex::new(lineage));
        let mut planner = Planner::new(Arc::clone(&lineage), settings);
        planner.require(&query.roots.iter().map(|&root| terms[root]).collect::<Vec<_>>()).unwrap();
        let (calls, batches) = Default::default();
        Self { planner, engine: Vectors { query, lineage, terms, calls, batches, measures: false } }
    }

    pub(crate) fn with(self, change: impl FnOnce(Planner) -> Planner) -> Self {
        Self { planner: change(self.planner), ..self }
    }

    pub(crate) fn prepare(&mut self) -> Result<Bill, Error> {
        now(self.planner.prepare(&mut self.engine))
    }

    pub(crate) fn forecast(&mut self) -> Result<Bill, Error> {
        now(self.planner.forecast(&mut self.engine))
    }

    /// Runs and certifies.
    pub(crate) fn finish(&mut self) -> Result<Bill, Error> {
        now(self.planner.run(&mut self.engine))?;
        now(self.planner.certify(&mut self.engine))
    }
}

impl Vectors<'_> {
    /// The price of the calls made.
    pub(crate) fn paid(&self) -> f64 {
        self.calls.iter().map(|&(function, _)| self.query.prices[function]).sum()
    }

    /// The round trips taken, one after the other, with so many calls in each.
    pub(crate) fn trips(&self, jobs: usize) -> usize {
        self.batches.iter().map(|calls| calls.div_ceil(jobs)).sum()
    }
}

impl Engine for Vectors<'_> {
    fn price(&self, function: Function) -> Option<f64> {
        let is_known = !self.measures || self.calls.iter().any(|call| call.0 == function.index());
        is_known.then_some(self.query.prices[function.index()])
    }

    async fn call(&mut self, function: Function, calls: &[Term]) -> Result<(), EngineError> {
        let mut lineage = self.lineage.lock().unwrap();
        self.batches.push(calls.len());
        for &call in calls {
            let mut bytes = Vec::new();
            lineage.bytes(call, &mut bytes)?;
            let argument = u32::from_le_bytes(bytes[..].try_into()?) as usize;
            self.calls.push((function.index(), argument));
            match self.query.answers[function.index()][argument] {
                Value::Failed => return Ok(lineage.fail(call, &bytes)?),
                Value::Null => lineage.settle(call, Term::NULL)?,
                value => lineage.settle(call, Term::from(value == Value::True))?,
            }
        }
        Ok(())
    }

    async fn compute(&mut self, _: u32, terms: &[Term]) -> Result<(), EngineError> {
        let mut lineage = self.lineage.lock().unwrap();
        for &term in terms {
            let states = input_states(&mut lineage, term)?;
            lineage.settle(term, Term::from(states[0] != states[1]))?;
        }
        Ok(())
    }

    async fn bind(&mut self, site: Site, terms: &[Term]) -> Result<(), EngineError> {
        let mut lineage = self.lineage.lock().unwrap();
        for &term in terms {
            let mut bytes = Vec::new();
            lineage.bytes(term, &mut bytes)?;
            let is_true = input_states(&mut lineage, term)?[0] == State::True;
            let call = lineage.call(site, &[], if is_true { &bytes[..4] } else { &bytes[4..] })?;
            lineage.settle(term, call)?;
        }
        Ok(())
    }
}

fn input_states(lineage: &mut Lineage, term: Term) -> Result<Vec<State>, Error> {
    let mut inputs = Vec::new();
    lineage.inputs(term, &mut inputs)?;
    let states: Vec<_> =
        inputs.iter().map(|&input| lineage.state(input)).collect::<Result<_, _>>()?;
    assert!(!states.contains(&State::Open), "the engine was given a term with an open input");
    Ok(states)
}

fn record(query: &Query, lineage: &mut Lineage) -> Result<Vec<Term>, Error> {
    let (mut functions, mut sites) = (Vec::new(), Vec::new());
    for &function in &query.sites {
        sites.push(match functions.get(function) {
            Some(&function) => lineage.add_site(function),
            None => {
                let (function, site) = lineage.add_function();
                functions.push(function);
                site
            }
        });
    }
    let bytes = |argument: usize| (argument as u32).to_le_bytes();
    let mut terms: Vec<Term> = Vec::with_capacity(query.exprs.len());
    for expr in &query.exprs {
        let of = |ids: &[usize]| ids.iter().map(|&id| terms[id]).collect::<Vec<_>>();
        let term = match *expr {
            Expr::Constant(value) => Term::from(value),
            Expr::Call(site, argument) => lineage.call(sites[site], &[], &bytes(argument))?,
            Expr::Nested(site, input, arguments) => lineage.nested_call(
                sites[site],
                &[terms[input]],
                arguments.map(bytes).as_flattened(),
            )?,
            Expr::Differ(a, b) => lineage.computed(0, &of(&[a, b]), &[])?,
            Expr::NotTrue(a) => terms[a].is_not_true(),
            Expr::And(ref ids) => lineage.and(&of(ids))?,
            Expr::Or(ref ids) => lineage.or(&of(ids))?,
            Expr::Case(guard, a, b) => lineage.choose(terms[guard], terms[a], terms[b])?,
            Expr::List(ref ids) => lineage.list(&of(ids))?,
            Expr::AtLeast(list, count) => lineage.at_least(terms[list], count as u64)?,
            Expr::First(list, count) => lineage.first(terms[list], count as u64)?,
            Expr::FewerBefore(list, at, count) => {
                lineage.fewer_before(terms[list], at as u32, count as u64)?
            }
            Expr::Picked(list, at, count) => {
                lineage.is_picked(terms[list], at as u32, count as u64)?
            }
            Expr::KnownBefore(list, at) => lineage.known_before(terms[list], at as u32)?,
        };
        terms.push(term);
    }
    Ok(terms)
}

/// This engine never waits.
fn now<T>(future: impl Future<Output = T>) -> T {
    match pin!(future).poll(&mut Context::from_waker(Waker::noop())) {
        Poll::Ready(value) => value,
        Poll::Pending => unreachable!("the planner waits only for its engine"),
    }
}
