//! The server as an engine of the planner of calls.

use std::collections::HashMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use pao_planner::{Engine, EngineError, Function, Lineage, Site, State, Term};

use super::evaluate::Expression;
use super::payloads::Payloads;
use super::wire;
use crate::catalog::Price;
use crate::client::{ClientError, ClientFunction};
use crate::session::Session;

/// The calls whose arguments are in memory at a time.
const CHUNK: usize = 4096;

pub(super) struct Server<'a> {
    pub(super) session: &'a Session<'a>,
    pub(super) lineage: Arc<Mutex<Lineage>>,
    pub(super) payloads: Payloads<'a>,
    /// By the lineage's numbers.
    pub(super) functions: Vec<Callable>,
    pub(super) formulas: Vec<Computation>,
    /// For each site with nested calls, the formula of its arguments.
    pub(super) bindings: HashMap<Site, usize>,
    /// The arguments of those calls.
    pub(super) bound: HashMap<Term, String>,
    /// For each site whose answers the result looks up, its calls by their digests.
    pub(super) looked_up: HashMap<Site, HashMap<String, Term>>,
    /// The bytes of a failure are its place here.
    pub(super) failures: Vec<Option<ClientError>>,
}

pub(super) struct Callable {
    /// All that tells it from other functions.
    pub(super) identity: String,
    pub(super) function: Function,
    pub(super) is_boolean: bool,
    pub(super) body: Body,
}

pub(super) enum Body {
    /// With its price, once that is known.
    Client(Arc<dyn ClientFunction>, Option<f64>),
    Server(Expression, Price),
}

/// A formula, whose parameters are these many operands of a row and then answers.
pub(super) struct Computation {
    pub(super) expression: Expression,
    pub(super) operands: usize,
}

impl Server<'_> {
    pub(super) fn lineage(&self) -> MutexGuard<'_, Lineage> {
        self.lineage.lock().unwrap_or_else(PoisonError::into_inner)
    }

    /// A settled term as the server reads it, or `None` if it is open or has failed.
    pub(super) fn text(&self, term: Term) -> Result<Option<Option<String>>, pao_planner::Error> {
        let mut bytes = Vec::new();
        Ok(match self.lineage().value_of(term, &mut bytes)? {
            State::True => Some(Some("true".into())),
            State::False => Some(Some("false".into())),
            State::Null => Some(None),
            State::Value => Some(Some(String::from_utf8_lossy(&bytes).into())),
            _ => None,
        })
    }

    pub(super) fn holds(&self, term: Term) -> Result<bool, pao_planner::Error> {
        Ok(self.lineage().value_of(term, &mut Vec::new())? == State::True)
    }

    /// The time that the server's functions have taken, in joined rows.
    pub(super) fn spent(&self) -> f64 {
        let spent = |callable: &Callable| match &callable.body {
            Body::Server(expression, _) => expression.spent,
            Body::Client(..) => 0.0,
        };
        self.functions.iter().map(spent).sum()
    }

    /// The error of the call for which a term has failed.
    pub(super) fn failure(&mut self, term: Term) -> Option<ClientError> {
        let mut bytes = Vec::new();
        self.lineage().value_of(term, &mut bytes).ok()?;
        self.failures.get_mut(usize::from_le_bytes(bytes.try_into().ok()?))?.take()
    }

    async fn payloads(&self, terms: &[Term]) -> Result<Vec<String>, EngineError> {
        let mut payloads = self.payloads.fetch(terms).await?;
        for (payload, term) in payloads.iter_mut().zip(terms) {
            if let Some(bound) = self.bound.get(term) {
                payload.clone_from(bound);
            } else if !self.payloads.are_held {
                let mut bytes = Vec::new();
                self.lineage().bytes(*term, &mut bytes)?;
                *payload = String::from_utf8(bytes)?;
            }
        }
        Ok(payloads)
    }

    fn settle(
        &self,
        terms: &[Term],
        answers: Vec<Option<String>>,
        is_boolean: bool,
    ) -> Result<(), EngineError> {
        let mut lineage = self.lineage();
        for (&term, answer) in terms.iter().zip(answers) {
            match answer {
                None => lineage.settle(term, Term::NULL)?,
                Some(text) if is_boolean => {
                    lineage.settle(term, Term::from(text.starts_with('t')))?
                }
                Some(text) => lineage.answer(term, text.as_bytes())?,
            }
        }
        Ok(())
    }

    /// Returns false once a call has failed. Halving the list finds it, and repeats no call.
    async fn call_client(
        &mut self,
        function: &dyn ClientFunction,
        terms: &[Term],
        payloads: &[String],
        is_boolean: bool,
    ) -> Result<bool, EngineError> {
        let (mut start, mut size) = (0, terms.len());
        while start < terms.len() {
            let part = start..terms.len().min(start + size);
            match function.call(&payloads[part.clone()]).await {
                Ok(answers) => {
                    self.settle(&terms[part.clone()], answers, is_boolean)?;
                    start = part.end;
                }
                Err(error) if function.is_fatal(&error) => return Err(error),
                Err(error) if part.len() == 1 => {
                    self.lineage().fail(terms[start], &self.failures.len().to_le_bytes())?;
                    self.failures.push(Some(error));
                    return Ok(false);
                }
                Err(_) => size = part.len().div_ceil(2),
            }
        }
        Ok(true)
    }

    /// The values of a formula for terms whose inputs are known. Those on which it raises an error
    /// have failed, and are left out.
    async fn evaluate(
        &mut self,
        formula: usize,
        terms: &[Term],
    ) -> Result<Vec<(Term, Vec<Option<String>>)>, EngineError> {
        let operands = self.formulas[formula].operands;
        let payloads = match operands {
            0 => vec![String::new(); terms.len()],
            _ => self.payloads(terms).await?,
        };
        let mut rows = Vec::new();
        for (&term, payload) in terms.iter().zip(payloads) {
            let (mut row, mut inputs) = (wire::fields(&payload), Vec::new());
            row.truncate(operands);
            self.lineage().inputs(term, &mut inputs)?;
            for input in inputs {
                row.push(self.text(input)?.flatten());
            }
            rows.push(row);
        }
        // Many calls give few different answers.
        let mut distinct = rows.clone();
        distinct.sort_unstable();
        distinct.dedup();
        let (mut values, mut size) = (Vec::new(), distinct.len());
        while values.len() < distinct.len() {
            let part = &distinct[values.len()..distinct.len().min(values.len() + size)];
            match self.formulas[formula].expression.evaluate(self.session, part).await {
                Ok(more) => {
                    values.extend(more.into_iter().map(Ok));
                    size = size.saturating_mul(2);
                }
                Err(error) if !error.may_be_ours() => return Err(error.into()),
                Err(error) if part.len() == 1 => {
                    values.push(Err(self.failures.len()));
                    self.failures.push(Some(error.into()));
                }
                Err(_) => size = part.len().div_ceil(2),
            }
        }
        let mut known = Vec::new();
        for (&term, row) in terms.iter().zip(&rows) {
            match &values[distinct.partition_point(|other| other < row)] {
                Ok(values) => known.push((term, values.clone())),
                Err(failure) => self.lineage().fail(term, &failure.to_le_bytes())?,
            }
        }
        Ok(known)
    }
}

impl Engine for Server<'_> {
    fn price(&self, function: Function) -> Option<f64> {
        match &self.functions[function.index()].body {
            Body::Client(_, price) => *price,
            Body::Server(_, price) if !price.is_guess => Some(price.value),
            Body::Server(expression, price) => expression.timed.map(|timed| price.or_timed(timed)),
        }
    }

    async fn call(&mut self, function: Function, calls: &[Term]) -> Result<(), EngineError> {
        let (index, is_boolean) = (function.index(), self.functions[function.index()].is_boolean);
        for terms in calls.chunks(CHUNK) {
            let payloads = self.payloads(terms).await?;
            match &mut self.functions[index].body {
                Body::Client(function, _) => {
                    let function = Arc::clone(function);
                    let goes_on =
                        self.call_client(&*function, terms, &payloads, is_boolean).await?;
                    if let Body::Client(_, price) = &mut self.functions[index].body {
                        price.get_or_insert_with(|| function.measured_price());
                    }
                    if !goes_on {
                        break;
                    }
                }
                Body::Server(expression, _) => {
                    let rows: Vec<_> =
                        payloads.iter().map(|payload| wire::fields(payload)).collect();
                    self.session.count_calls(rows.len() as u64);
                    let answers = expression.evaluate(self.session, &rows).await?;
                    self.settle(terms, answers.into_iter().map(first).collect(), is_boolean)?;
                }
            }
        }
        Ok(())
    }

    async fn compute(&mut self, operation: u32, terms: &[Term]) -> Result<(), EngineError> {
        let (terms, values): (Vec<_>, Vec<_>) =
            self.evaluate(operation as usize, terms).await?.into_iter().unzip();
        self.settle(&terms, values.into_iter().map(first).collect(), true)
    }

    /// The formula gives the digest of the arguments, whether one is NULL, and the arguments.
    async fn bind(&mut self, site: Site, terms: &[Term]) -> Result<(), EngineError> {
        let formula = *self.bindings.get(&site).ok_or("a nested call has no formula")?;
        for (term, values) in self.evaluate(formula, terms).await? {
            let Ok([Some(digest), Some(has_nulls), Some(payload)]) = <[_; 3]>::try_from(values)
            else {
                return Err("the server gave no arguments for a nested call".into());
            };
            let mut call = Term::NULL;
            if has_nulls != "t" {
                let mut lineage = self.lineage.lock().unwrap_or_else(PoisonError::into_inner);
                call = lineage.call(site, &[], digest.as_bytes())?;
                self.bound.insert(own_call(&mut lineage, call)?, payload);
            }
            self.lineage().settle(term, call)?;
            if let Some(calls) = self.looked_up.get_mut(&site) {
                calls.insert(digest, call);
            }
        }
        Ok(())
    }
}

/// The term for which the planner asks. That of a function's later site stands for it.
pub(super) fn own_call(lineage: &mut Lineage, call: Term) -> Result<Term, pao_planner::Error> {
    let mut inputs = Vec::new();
    lineage.inputs(call, &mut inputs)?;
    Ok(inputs.first().copied().unwrap_or(call))
}

fn first(values: Vec<Option<String>>) -> Option<String> {
    values.into_iter().next().flatten()
}
