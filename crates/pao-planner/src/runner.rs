//! Making the calls that are in demand, in a given order of the sites.

use crate::Engine;
use crate::caller::Caller;
use crate::demand::{Demand, Roots, Walk, Waves};
use crate::error::{Error, Result};
use crate::pages::List;
use crate::term::{Gate, Site};

/// The most terms that the engine is given at a time.
const BATCH: u64 = 1 << 16;
/// To keep the jobs busy, searches may risk one needless call for this many that they have made.
const CALLS_PER_RISK: f64 = 25.0;

#[derive(Debug)]
pub(crate) struct Runner {
    pub(crate) caller: Caller,
    pub(crate) jobs: u32,
    /// The sites in the order in which they were first asked, samples aside.
    pub(crate) placed: Vec<Site>,
    /// The searches that the last walk found between two waves.
    waiting: u32,
    /// The conditions of all waves.
    tried: u64,
    /// The calls of all waves, and at most how many of them were made only to keep jobs busy.
    searched: u64,
    overshoot: f64,
}

impl Runner {
    pub(crate) fn new(caller: Caller) -> Self {
        Self {
            caller,
            jobs: 1,
            placed: Vec::new(),
            waiting: 0,
            tried: 0,
            searched: 0,
            overshoot: 0.0,
        }
    }

    pub(crate) fn sites(&self) -> impl ExactSizeIterator<Item = Site> + use<> {
        (0..self.caller.lineage().sites().len() as u32).map(Site)
    }

    /// Makes the first few calls in demand of each function whose price is measured.
    pub(crate) async fn measure_prices(
        &mut self,
        engine: &mut impl Engine,
        roots: &List,
    ) -> Result<()> {
        let unpriced = |site: Site| {
            let lineage = self.caller.lineage();
            let function = lineage.function(site);
            let missing = (Demand::FIRST_CALLS as u64).saturating_sub(lineage.calls(function));
            drop(lineage);
            (site, function, if engine.is_measured(function) { missing as usize } else { 0 })
        };
        let wanted: Vec<_> = self.sites().map(unpriced).collect();
        if wanted.iter().all(|&(.., missing)| missing == 0) {
            return Ok(());
        }
        let first_calls = {
            let mut lineage = self.caller.lineage();
            let mut roots = Roots::copy(&mut lineage, roots)?;
            let walk = Walk { places: &[], left: 0, waves: Waves::FIRST, is_strict: false };
            let mut demand = Demand::of(&mut lineage, &mut roots, &walk)?;
            let first_calls = std::mem::take(&mut demand.first_calls);
            demand.free(&mut lineage);
            lineage.gates.pages.free(roots.list.array);
            first_calls
        };
        let mut measured = Vec::new();
        for ((site, function, missing), first) in wanted.into_iter().zip(first_calls) {
            if !first.is_empty() && !measured.contains(&function) {
                measured.push(function);
                let gates: Vec<_> = first.iter().take(missing).map(|&(_, gate)| gate).collect();
                self.caller.ask(engine, site, &gates).await?;
            }
        }
        Ok(())
    }

    /// Asks the earliest site that has any demand. Returns whether there was one.
    pub(crate) async fn stage(
        &mut self,
        engine: &mut impl Engine,
        order: &[Site],
        roots: &mut Roots,
    ) -> Result<bool> {
        self.step(engine, order, roots, 0, Waves::FREE).await
    }

    /// Takes the first `window` open roots through all sites, with one wave of up to `width`
    /// searches. They keep in step, so that a wave costs one round trip for each site.
    pub(crate) async fn wave(
        &mut self,
        engine: &mut impl Engine,
        order: &[Site],
        roots: &mut Roots,
        [window, width]: [u32; 2],
    ) -> Result<()> {
        let left = roots.after_open(&mut self.caller.lineage(), window)?;
        while self.step(engine, order, roots, left, Waves::default()).await? {}
        let (searches, before) = (self.waiting.max(1), self.caller.all_calls());
        let calls_each = match self.tried {
            0 => self.sites().len().min(2) as f64,
            tried => (self.searched as f64 / tried as f64).max(1.0),
        };
        let risk = f64::from(self.jobs * 7 / 8) + self.searched as f64 / CALLS_PER_RISK;
        let spare = (((risk - self.overshoot) / calls_each) as u32).min(self.jobs);
        let extra = (self.jobs.min(width).div_ceil(searches) - 1).min(spare / searches);
        let mut waves = Waves { most: width, extra, spare };
        while self.step(engine, order, roots, left, std::mem::take(&mut waves)).await? {}
        self.searched += self.caller.all_calls() - before;
        self.overshoot += f64::from(searches.saturating_sub(self.waiting) * extra) * calls_each;
        Ok(())
    }

    /// Asks the earliest site with any demand from all but the last `left` roots.
    async fn step(
        &mut self,
        engine: &mut impl Engine,
        order: &[Site],
        roots: &mut Roots,
        left: u64,
        waves: Waves,
    ) -> Result<bool> {
        loop {
            let mut demand = self.walk(order, roots, left, waves)?;
            let is_over = demand.suspects.len() == 0 && demand.ready.len == 0;
            let has_asked = demand.site.is_some();
            // Rows with a failure go first, so that little is paid for a query that will fail.
            let result = match demand.suspects.len() {
                0 => self.serve(engine, &demand, waves).await,
                _ => self.clear(engine, order, &mut demand.suspects).await,
            };
            demand.free(&mut self.caller.lineage());
            result?;
            if is_over {
                return Ok(has_asked);
            }
        }
    }

    /// Settles some roots ahead of the others.
    async fn clear(
        &mut self,
        engine: &mut impl Engine,
        order: &[Site],
        roots: &mut Roots,
    ) -> Result<()> {
        while roots.len() > 0 {
            let demand = self.walk(order, roots, 0, Waves::FREE)?;
            let result = self.serve(engine, &demand, Waves::FREE).await;
            demand.free(&mut self.caller.lineage());
            result?;
        }
        Ok(())
    }

    /// Sites at which a call has failed go last, as written, since another site may be there to
    /// keep such rows from them.
    fn walk(
        &mut self,
        order: &[Site],
        roots: &mut Roots,
        left: u64,
        waves: Waves,
    ) -> Result<Demand> {
        let count = self.sites().len() as u32;
        let mut places: Vec<_> = (count..2 * count).map(Some).collect();
        for (place, site) in (0..).zip(order) {
            places[site.index()] = Some(place);
        }
        for site in self.caller.failed.iter().filter(|&&site| self.caller.fails_often(site)) {
            places[site.index()] = Some(2 * count + site.0);
        }
        let walk = Walk { places: &places, left, waves, is_strict: true };
        let demand = Demand::of(&mut self.caller.lineage(), roots, &walk)?;
        (self.waiting, self.tried) = (demand.waiting, self.tried + demand.tried);
        Ok(demand)
    }

    /// What is free comes first, since it may make calls needless.
    async fn serve(
        &mut self,
        engine: &mut impl Engine,
        demand: &Demand,
        waves: Waves,
    ) -> Result<()> {
        let list = if demand.ready.len > 0 { &demand.ready } else { &demand.calls };
        if list.len == 0 && demand.open_roots > 0 && waves.most > 0 {
            return Err(Error::NoProgress);
        }
        for start in (0..list.len).step_by(BATCH as usize) {
            let gates: Vec<Gate> = {
                let pages = &mut self.caller.lineage().gates.pages;
                let positions = start..list.len.min(start + BATCH);
                positions.map(|position| pages.get(list.array, position)).collect::<Result<_>>()?
            };
            let Some(site) = demand.site.filter(|_| demand.ready.len == 0) else {
                self.caller.compute(engine, &gates).await?;
                continue;
            };
            if !self.placed.contains(&site) {
                self.placed.push(site);
            }
            if self.caller.ask(engine, site, &gates).await? {
                break;
            }
        }
        Ok(())
    }
}
