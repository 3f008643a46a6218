//! The planner: price, sample, call stage by stage, and certify the bill.

use std::sync::{Arc, Mutex};

use pao_core::{Counts, Settings};

use crate::caller::Caller;
use crate::demand::{Demand, Roots, Walk};
use crate::error::Result;
use crate::lineage::Lineage;
use crate::orders::steps;
use crate::pages::List;
use crate::study::{Aim, Budget, Study};
use crate::survey::{Scope, Survey};
use crate::term::{Gate, Site, Term};
use crate::{Bill, Doubt, Engine, Stage};

/// The most terms that the engine is given at a time.
const BATCH: u64 = 1 << 16;
/// The gates of a survey, unless memory is short.
const SURVEY_SIZE: usize = 1 << 16;
/// About what a gate of a survey takes, with all that is computed for it.
const SURVEY_GATE_BYTES: usize = 600;

/// Before the run, samples that it would not reuse may cost this share of it.
const MAX_WASTE: f64 = 0.05;
/// All samples may cost this share of the run, so that explaining a query does not run it.
const MAX_SHARE: f64 = 0.3;
/// That second limit allows this many calls in any case.
const FEW_CALLS: u64 = 200;
/// Once the bill is certified, this share more may go into a better order.
const CHOICE_WASTE: f64 = 0.004;
const CHOICE_RATIO: f64 = 1.03;
/// After the run, this share more may go into a proof.
const PROOF_WASTE: f64 = 0.03;
const FORECAST_RATIO: f64 = 1.25;
/// While searches go on, the order is learned from this many calls, in growing portions.
const LEARNING_CALLS: u64 = 1 << 14;
const FIRST_PORTION: u64 = 8;

/// Decides which calls to make and in what order, and certifies what they cost.
///
/// [`require`](Self::require) the terms of the result, then [`run`](Self::run). An engine that
/// needs some answers to build further terms repeats those two steps. [`certify`](Self::certify)
/// comes last.
#[derive(Debug)]
pub struct Planner {
    caller: Caller,
    settings: Settings,
    jobs: u32,
    /// The least that each open search adds with a wave, for all of them to keep the jobs busy.
    wave: u32,
    survey_size: usize,
    /// The roots of the present run, and of all runs.
    roots: List,
    all_roots: List,
    study: Option<Study>,
    is_prepared: bool,
    /// What the samples promised before the run, as long as that holds.
    promise: Option<f64>,
    /// The sites in the order in which they were placed.
    placed: Vec<Site>,
    runs: u64,
    is_disclaimed: bool,
}

impl Planner {
    /// A planner for the terms of this lineage. Of the settings it uses α, δ and the limits on
    /// samples and rounds.
    pub fn new(lineage: Arc<Mutex<Lineage>>, settings: &Settings) -> Self {
        let caller = Caller::new(lineage);
        let [roots, all_roots] = [(); 2].map(|()| caller.lineage().gates.pages.list());
        Self {
            caller,
            settings: settings.clone(),
            jobs: 1,
            wave: 1,
            survey_size: SURVEY_SIZE,
            roots,
            all_roots,
            study: None,
            is_prepared: false,
            promise: None,
            placed: Vec::new(),
            runs: 0,
            is_disclaimed: false,
        }
    }

    /// Keeps this many calls under way during a search, at the risk of as many needless ones.
    #[must_use]
    pub fn with_jobs(mut self, jobs: u32) -> Self {
        self.jobs = jobs.max(1);
        self
    }

    /// Holds about this many bytes beside the lineage. Less makes the intervals wider.
    #[must_use]
    pub fn with_memory(mut self, bytes: usize) -> Self {
        self.survey_size = (bytes / SURVEY_GATE_BYTES).clamp(1 << 10, SURVEY_SIZE);
        self
    }

    /// Adds terms that the next run must settle.
    pub fn require(&mut self, terms: &[Term]) -> Result<()> {
        let mut lineage = self.caller.lineage();
        for term in terms {
            let mut header = lineage.gates.header(term.gate())?;
            if !std::mem::replace(&mut header.is_root, true) {
                lineage.gates.update(term.gate(), &header)?;
                lineage.gates.pages.push(&mut self.roots, term.to_bits())?;
                self.is_prepared = false;
            }
        }
        Ok(())
    }

    /// Gives up the certificate, because the required terms are more than the result may need, or
    /// because the engine makes calls of its own.
    pub fn disclaim(&mut self) {
        self.is_disclaimed = true;
    }

    /// Samples and chooses an order. The bill is about what a run of the required terms will pay.
    pub async fn prepare(&mut self, engine: &mut impl Engine) -> Result<Bill> {
        if !std::mem::replace(&mut self.is_prepared, true) {
            let before: Vec<_> = self.sites().map(|site| self.caller.calls(site)).collect();
            self.measure_prices(engine).await?;
            (self.study, self.promise) = (None, None);
            if !self.is_trivial() {
                self.study(engine, Scope::Whole, |site| before[site.index()]).await?;
                self.sample(engine, Aim::Certificate(self.alpha()), MAX_WASTE).await?;
                self.choose(engine).await?;
            }
        }
        Ok(self.promised())
    }

    /// Like [`Self::prepare`], but samples on until the calls to come are known narrowly. Those
    /// samples are calls that the run would make too.
    pub async fn forecast(&mut self, engine: &mut impl Engine) -> Result<Bill> {
        self.prepare(engine).await?;
        if self.study.is_none() {
            self.study(engine, Scope::Whole, |_| 0).await?;
        }
        self.sample(engine, Aim::Forecast(FORECAST_RATIO), CHOICE_WASTE).await?;
        self.promise = self.study.as_ref().and_then(Study::promise);
        Ok(self.promised())
    }

    /// Makes the calls that the required terms need, and no others but samples.
    pub async fn run(&mut self, engine: &mut impl Engine) -> Result<()> {
        self.prepare(engine).await?;
        let mut roots = Roots::copy(&mut self.caller.lineage(), &self.roots)?;
        let is_searching = self.study.as_ref().is_some_and(|study| study.survey.is_searching);
        let result = match is_searching {
            true => self.run_in_portions(engine, &mut roots).await,
            false => self.run_in_stages(engine, &mut roots).await,
        };
        let mut lineage = self.caller.lineage();
        lineage.gates.pages.free(roots.list.array);
        for position in 0..std::mem::take(&mut self.roots.len) {
            let root = lineage.gates.pages.get(self.roots.array, position)?;
            lineage.gates.pages.push(&mut self.all_roots, root)?;
        }
        self.runs += 1;
        result
    }

    /// The bill of all runs. Where little is missing from its proof, this takes a few more samples.
    pub async fn certify(&mut self, engine: &mut impl Engine) -> Result<Bill> {
        let is_kept = self.runs == 1 && self.caller.failed.is_empty();
        let promise = self.promise.filter(|&promise| is_kept && promise <= self.alpha());
        if self.is_disclaimed || self.is_trivial() || self.caller.all_calls() == 0 {
            return Ok(self.bill(Some(1.0), false));
        }
        let is_fixed = |study: &Study| {
            !study.survey.is_searching && study.survey.sites.iter().all(|site| !site.is_nested)
        };
        if self.runs > 1 || !self.study.as_ref().is_some_and(is_fixed) {
            std::mem::swap(&mut self.roots, &mut self.all_roots);
            let made = self.study(engine, Scope::Whole, |_| 0).await;
            std::mem::swap(&mut self.roots, &mut self.all_roots);
            made?;
        }
        let Some(study) = &mut self.study else { return Ok(self.bill(None, false)) };
        study.done = study.order.len();
        study.assess(engine, &mut self.caller).await?;
        if promise.is_none() {
            let budget = budget(&self.settings, PROOF_WASTE, f64::INFINITY);
            let aim = Aim::Proof(self.settings.alpha().get());
            study.refine(engine, &mut self.caller, aim, budget).await?;
        }
        // Both claims rest on the same intervals, so the better one may be taken.
        let ratio = study.proven_ratio(&self.caller).into_iter().chain(promise).reduce(f64::min);
        Ok(self.bill(ratio, false))
    }

    fn alpha(&self) -> f64 {
        self.settings.alpha().get()
    }

    fn sites(&self) -> impl Iterator<Item = Site> + use<> {
        (0..self.caller.lineage().sites().len() as u32).map(Site)
    }

    /// With one site and no search there is one order, and all its calls are needed.
    fn is_trivial(&self) -> bool {
        let lineage = self.caller.lineage();
        lineage.sites().len() <= 1 && !lineage.has_searches
    }

    /// Makes the first few calls in demand of each function whose price is measured.
    async fn measure_prices(&mut self, engine: &mut impl Engine) -> Result<()> {
        let unpriced = |this: &Self, site: Site| {
            let lineage = this.caller.lineage();
            let function = lineage.function(site);
            let missing = (Demand::FIRST_CALLS as u64).saturating_sub(lineage.calls(function));
            if engine.is_measured(function) { missing as usize } else { 0 }
        };
        let wanted: Vec<_> = self.sites().map(|site| (site, unpriced(self, site))).collect();
        if wanted.iter().all(|&(_, missing)| missing == 0) {
            return Ok(());
        }
        let first_calls = {
            let mut lineage = self.caller.lineage();
            let mut roots = Roots::copy(&mut lineage, &self.roots)?;
            let walk = Walk { places: &[], roots: u64::MAX, wave: 1, is_strict: false };
            let mut demand = Demand::of(&mut lineage, &mut roots, &walk)?;
            let first_calls = std::mem::take(&mut demand.first_calls);
            demand.free(&mut lineage);
            lineage.gates.pages.free(roots.list.array);
            first_calls
        };
        let mut measured = Vec::new();
        for ((site, missing), first) in wanted.into_iter().zip(first_calls) {
            let function = self.caller.lineage().function(site);
            if !first.is_empty() && !measured.contains(&function) {
                measured.push(function);
                let gates: Vec<_> = first.iter().take(missing).map(|&(_, gate)| gate).collect();
                self.caller.ask(engine, site, &gates).await?;
            }
        }
        Ok(())
    }

    async fn study(
        &mut self,
        engine: &mut impl Engine,
        scope: Scope,
        calls_before: impl Fn(Site) -> u64,
    ) -> Result<()> {
        self.study = None;
        let survey = Survey::new(&mut self.caller.lineage(), &self.roots, scope, self.survey_size)?;
        if let Some(survey) = survey {
            let mut study = Study::new(survey, &self.caller, self.settings.delta())?;
            study.since(calls_before);
            study.is_for_later_rows = scope == Scope::Reached;
            study.assess(engine, &mut self.caller).await?;
            self.study = Some(study);
        }
        Ok(())
    }

    /// While a search is open, what a site needs is not known until it has run.
    async fn sample(&mut self, engine: &mut impl Engine, aim: Aim, waste: f64) -> Result<()> {
        let Some(study) = self.study.as_mut().filter(|study| !study.survey.is_searching) else {
            return Ok(());
        };
        let share = if study.done == 0 { MAX_SHARE } else { f64::INFINITY };
        study.refine(engine, &mut self.caller, aim, budget(&self.settings, waste, share)).await
    }

    /// Spends a little on the order of the remaining sites, and notes what is promised of it.
    async fn choose(&mut self, engine: &mut impl Engine) -> Result<()> {
        self.sample(engine, Aim::Choice(CHOICE_RATIO), CHOICE_WASTE).await?;
        self.promise = self.study.as_ref().and_then(Study::promise);
        Ok(())
    }

    async fn run_in_stages(&mut self, engine: &mut impl Engine, roots: &mut Roots) -> Result<()> {
        while let Some(site) = self.step(engine, roots, u64::MAX).await? {
            let Some(study) = &mut self.study else { continue };
            let is_site = |&position: &usize| study.survey.sites[position].site == site;
            let Some(place) = study.order.iter().position(is_site) else { continue };
            if place >= study.done && place + 2 < study.order.len() && self.caller.failed.is_empty()
            {
                // The answers of a whole stage tell more about the rest than any sample did.
                study.done = place + 1;
                study.assess(engine, &mut self.caller).await?;
                self.choose(engine).await?;
            }
        }
        Ok(())
    }

    /// How much a search will need cannot be sampled, so the order is learned from its own calls.
    async fn run_in_portions(&mut self, engine: &mut impl Engine, roots: &mut Roots) -> Result<()> {
        let (start, mut portion) = (self.caller.all_calls(), FIRST_PORTION.max(self.jobs.into()));
        while roots.len() > 0 {
            let spent = self.caller.all_calls() - start;
            let is_learning = self.sites().count() > 1 && spent < LEARNING_CALLS;
            if !is_learning {
                while self.step(engine, roots, u64::MAX).await?.is_some() {}
                break;
            }
            self.study(engine, Scope::Reached, |_| 0).await?;
            let limit = start + spent + (spent / 2).max(FIRST_PORTION);
            while self.caller.all_calls() < limit && roots.len() > 0 {
                // Roots that are still open stay in the portion until all are settled.
                let left = roots.len().saturating_sub(portion);
                while self.caller.all_calls() < limit
                    && self.step(engine, roots, roots.len() - left).await?.is_some()
                {
                }
                portion += if roots.len() == left { portion / 2 } else { 0 };
            }
        }
        self.study = None;
        Ok(())
    }

    /// Asks the earliest site with any demand from the first `portion` roots, and returns it.
    async fn step(
        &mut self,
        engine: &mut impl Engine,
        roots: &mut Roots,
        portion: u64,
    ) -> Result<Option<Site>> {
        let mut portion = portion;
        let mut suspects: Option<Roots> = None;
        loop {
            let places = self.places();
            let wave = self.wave;
            let (walked, count) = match &mut suspects {
                Some(suspects) => (suspects, u64::MAX),
                None => (&mut *roots, portion),
            };
            let walk = Walk { places: &places, roots: count, wave, is_strict: true };
            let mut demand = Demand::of(&mut self.caller.lineage(), walked, &walk)?;
            self.wave = self.jobs.div_ceil(demand.open_searches.clamp(1, u32::MAX.into()) as u32);
            let (site, is_open, is_ready) =
                (demand.site, demand.open_roots > 0, demand.ready.len > 0);
            if suspects.is_none() {
                portion = demand.open_roots;
                // Rows with a failure go first, so that little is paid for a query that will fail.
                if demand.suspects.len() > 0 {
                    let mut lineage = self.caller.lineage();
                    suspects =
                        Some(std::mem::replace(&mut demand.suspects, Roots::new(&mut lineage)));
                    demand.free(&mut lineage);
                    continue;
                }
            }
            let served = self.serve(engine, &demand).await;
            demand.free(&mut self.caller.lineage());
            served?;
            match suspects.take_if(|_| !is_open) {
                Some(cleared) => self.caller.lineage().gates.pages.free(cleared.list.array),
                None if is_open && !is_ready && site.is_none() => {
                    return Err(crate::Error::NoProgress);
                }
                None if suspects.is_none() && !is_ready => return Ok(site),
                None => {}
            }
        }
    }

    /// What is free comes first, since it may make calls needless.
    async fn serve(&mut self, engine: &mut impl Engine, demand: &Demand) -> Result<()> {
        let list = if demand.ready.len > 0 { &demand.ready } else { &demand.calls };
        for start in (0..list.len).step_by(BATCH as usize) {
            let gates: Vec<Gate> = {
                let pages = &mut self.caller.lineage().gates.pages;
                let positions = start..list.len.min(start + BATCH);
                positions.map(|position| pages.get(list.array, position)).collect::<Result<_>>()?
            };
            match demand.site.filter(|_| demand.ready.len == 0) {
                None => self.caller.compute(engine, &gates).await?,
                Some(site) => {
                    if !self.placed.contains(&site) {
                        self.placed.push(site);
                    }
                    if self.caller.ask(engine, site, &gates).await? {
                        break;
                    }
                }
            }
        }
        Ok(())
    }

    /// For each site, its place in the order. Those at which a call has failed go last, as written,
    /// since another site may be there to keep such rows from them.
    fn places(&self) -> Vec<Option<u32>> {
        let count = self.sites().count() as u32;
        let mut places: Vec<_> = (count..2 * count).map(Some).collect();
        for (place, site) in (0..).zip(self.order()) {
            places[site.index()] = Some(place);
        }
        for site in &self.caller.failed {
            places[site.index()] = Some(2 * count + site.0);
        }
        places
    }

    fn order(&self) -> Vec<Site> {
        let of_study = |study: &Study| -> Vec<_> {
            study.order.iter().map(|&position| study.survey.sites[position].site).collect()
        };
        self.study.as_ref().map(of_study).unwrap_or_default()
    }

    fn promised(&self) -> Bill {
        let ratio = if self.is_trivial() { Some(1.0) } else { self.promise };
        let mut bill = self.bill(ratio.filter(|_| self.runs == 0), true);
        if let Some(study) = &self.study {
            for (set, position) in steps(&study.order) {
                let site = study.survey.sites[position].site;
                if let Some(stage) = bill.stages.iter_mut().find(|stage| stage.site == site) {
                    stage.still_to_call = study.still_to_call(&self.caller, set, position);
                }
            }
        }
        bill
    }

    fn bill(&self, ratio: Option<f64>, is_before_run: bool) -> Bill {
        let mut sites = self.placed.clone();
        for site in self.order().into_iter().chain(self.sites()) {
            sites.extend((!sites.contains(&site)).then_some(site));
        }
        let stage = |site: Site| {
            let surveyed = self.study.as_ref().and_then(|study| {
                let position = study.survey.sites.iter().position(|own| own.site == site)?;
                let selectivity = study.survey.selectivity(&study.world, position);
                Some((study.survey.sites[position].population, selectivity))
            });
            Stage {
                site,
                function: self.caller.lineage().function(site),
                arguments: surveyed.map(|(population, _)| population),
                calls: self.caller.calls(site),
                still_to_call: [0.0; 3],
                selectivity: surveyed.map_or(Counts::new(0, 0), |(_, selectivity)| selectivity),
            }
        };
        let proven_ratio = ratio.filter(|_| !self.is_disclaimed);
        let doubt = match proven_ratio {
            Some(ratio) if ratio <= self.alpha() => None,
            _ if self.is_disclaimed => Some(Doubt::Disclaimed),
            _ if !self.study.as_ref().is_some_and(|s| s.table.is_exact()) => Some(Doubt::ManySites),
            None if is_before_run => Some(Doubt::NeedsRun),
            _ => Some(Doubt::NotWorthIt),
        };
        Bill { stages: sites.into_iter().map(stage).collect(), proven_ratio, doubt }
    }
}

fn budget(settings: &Settings, waste: f64, share: f64) -> Budget {
    let share = settings.max_sampling_share().map_or(share, |most| most.min(share));
    let few = if settings.max_sampling_share().is_some() { 0 } else { FEW_CALLS };
    Budget { waste, share, few, calls: settings.max_samples(), rounds: settings.max_rounds() }
}
