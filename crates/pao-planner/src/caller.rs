//! Handing calls and computations to the engine, and counting them.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

use crate::Engine;
use crate::error::{Error, Result};
use crate::lineage::{Kind, Lineage};
use crate::term::{Function, Gate, Site, State, Term};

#[derive(Debug)]
pub(crate) struct Caller {
    lineage: Arc<Mutex<Lineage>>,
    /// The calls made for each site.
    calls: BTreeMap<Site, u64>,
    /// The sites at which a call has failed.
    pub(crate) failed: Vec<Site>,
    failures: BTreeMap<Site, u64>,
}

impl Caller {
    pub(crate) fn new(lineage: Arc<Mutex<Lineage>>) -> Self {
        Self { lineage, calls: BTreeMap::new(), failed: Vec::new(), failures: BTreeMap::new() }
    }

    pub(crate) fn lineage(&self) -> MutexGuard<'_, Lineage> {
        self.lineage.lock().unwrap_or_else(PoisonError::into_inner)
    }

    pub(crate) fn calls(&self, site: Site) -> u64 {
        self.calls.get(&site).copied().unwrap_or(0)
    }

    pub(crate) fn all_calls(&self) -> u64 {
        self.calls.values().sum()
    }

    /// Makes those of a site's calls that are still open. Returns whether any failed.
    pub(crate) async fn ask(
        &mut self,
        engine: &mut impl Engine,
        site: Site,
        gates: &[Gate],
    ) -> Result<bool> {
        let (function, calls) = self.open_calls(site, gates)?;
        if calls.is_empty() {
            return Ok(false);
        }
        let before = self.lineage().calls(function);
        let result = engine.call(function, &calls).await;
        let made = self.lineage().calls(function) - before;
        *self.calls.entry(site).or_default() += made;
        result.map_err(Error::Engine)?;
        if made == 0 {
            return Err(Error::NoProgress);
        }
        let failures = self.count(&calls, State::Failed)?;
        *self.failures.entry(site).or_default() += failures;
        let has_failed = failures > 0;
        if has_failed && !self.failed.contains(&site) {
            self.failed.push(site);
        }
        Ok(has_failed)
    }

    /// Settles computed terms and nested calls whose inputs are known. Returns whether any was left.
    pub(crate) async fn compute(
        &mut self,
        engine: &mut impl Engine,
        gates: &[Gate],
    ) -> Result<bool> {
        let mut groups: BTreeMap<(bool, u32), Vec<Term>> = BTreeMap::new();
        {
            let mut lineage = self.lineage();
            for &gate in gates {
                let header = lineage.gates.header(gate)?;
                if header.state == State::Open && header.link == 0 {
                    let key = (header.kind == Kind::Bind, header.operand);
                    groups.entry(key).or_default().push(Term::of(gate));
                }
            }
        }
        let is_left = !groups.is_empty();
        for ((is_call, operand), terms) in groups {
            let result = match is_call {
                true => engine.bind(Site(operand), &terms).await,
                false => engine.compute(operand, &terms).await,
            };
            result.map_err(Error::Engine)?;
            let first = self.lineage().gates.header(terms[0].gate())?;
            if first.state == State::Open && first.link == 0 {
                return Err(Error::NoProgress);
            }
        }
        Ok(is_left)
    }

    fn open_calls(&self, site: Site, gates: &[Gate]) -> Result<(Function, Vec<Term>)> {
        let mut lineage = self.lineage();
        let (mut calls, mut is_nested) = (Vec::with_capacity(gates.len()), false);
        for &gate in gates {
            let (mut call, mut header) = (gate, lineage.gates.header(gate)?);
            if header.kind == Kind::Bind && header.link != 0 {
                is_nested = true;
                (call, header) = (header.link, lineage.gates.header(header.link)?);
            }
            if header.kind == Kind::Use {
                call = lineage.gates.input(&header, 0)?.gate();
                header = lineage.gates.header(call)?;
            }
            if header.kind == Kind::Call && header.state == State::Open {
                calls.push(Term::of(call));
            }
        }
        // Nested calls may turn out to be the same.
        if is_nested {
            calls.sort_unstable();
            calls.dedup();
        }
        Ok((lineage.function(site), calls))
    }

    /// Whether so many calls of a site fail that another site is likely to be its guard.
    pub(crate) fn fails_often(&self, site: Site) -> bool {
        const ONE_IN: u64 = 16;
        self.failures.get(&site).is_some_and(|failures| failures * ONE_IN > self.calls(site))
    }

    fn count(&self, terms: &[Term], state: State) -> Result<u64> {
        let mut lineage = self.lineage();
        terms
            .iter()
            .try_fold(0, |count, &term| Ok(count + u64::from(lineage.state(term)? == state)))
    }
}
