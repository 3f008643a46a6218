//! The planner: price, sample, call stage by stage, and certify the bill.

use std::sync::{Arc, Mutex};

use pao_core::{Counts, Settings};

use crate::caller::Caller;
use crate::demand::Roots;
use crate::error::Result;
use crate::lineage::Lineage;
use crate::pages::List;
use crate::runner::Runner;
use crate::study::{Aim, Budget, Study};
use crate::survey::{Scope, Survey};
use crate::term::{Site, Term};
use crate::{Bill, Doubt, Engine, Stage};

/// The gates of a survey, unless memory is short.
const SURVEY_SIZE: usize = 1 << 16;
/// The gates of a survey from which a search learns its order.
const LEARNING_SIZE: usize = 1 << 12;
/// About what a gate of a survey takes, with all that is computed for it.
const SURVEY_GATE_BYTES: usize = 600;

/// Before the run, samples that it would not reuse may cost this share of it: for the choice of an
/// order, and for a promise.
const CHOICE_WASTE: f64 = 0.04;
const PROMISE_WASTE: f64 = 0.015;
/// After the run, this share more may go into a proof.
const PROOF_WASTE: f64 = 0.06;
/// All samples before the run may cost this share of it, so that explaining a query does not run it.
const MAX_SHARE: f64 = 0.3;
/// That limit allows this many calls for each purpose in any case.
const FEW_CALLS: u64 = 100;
/// A certified promise leaves this much room for what the run may still learn, if α does.
const HEADROOM: f64 = 0.02;
const FORECAST_RATIO: f64 = 1.28;
/// The same where a pilot tells what a call takes, which adds an error of its own.
const PILOTED_RATIO: f64 = 1.18;

/// The roots of the first wave, where an order is to be learned and where there is only one.
const FIRST_WIDTH: u64 = 8;
const PLAIN_WIDTH: u64 = 1 << 12;
/// One limit with an offset has this many searches.
const FEW_SEARCHES: u64 = 2;
/// The order of waves is learned from this many calls.
const LEARNING_CALLS: u64 = 1 << 14;

/// Decides which calls to make and in what order, and certifies what they cost.
///
/// [`require`](Self::require) the terms of the result, then [`run`](Self::run). An engine that
/// needs some answers to build further terms repeats those two steps. [`certify`](Self::certify)
/// comes last.
#[derive(Debug)]
pub struct Planner {
    runner: Runner,
    settings: Settings,
    survey_size: usize,
    /// The roots of the present run, and of all runs.
    roots: List,
    all_roots: List,
    study: Option<Study>,
    is_prepared: bool,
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
            runner: Runner::new(caller),
            settings: settings.clone(),
            survey_size: SURVEY_SIZE,
            roots,
            all_roots,
            study: None,
            is_prepared: false,
            runs: 0,
            is_disclaimed: false,
        }
    }

    /// Keeps this many calls under way during a search, at the risk of as many needless ones.
    #[must_use]
    pub fn with_jobs(mut self, jobs: u32) -> Self {
        self.runner.jobs = jobs.clamp(1, 1 << 20);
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
        let mut lineage = self.runner.caller.lineage();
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
        if !self.is_prepared {
            self.study = None;
            self.runner.measure_prices(engine, &self.roots).await?;
            if !self.is_trivial() {
                self.study = self.survey(engine, Scope::Ended, false).await?;
                self.sample(engine, &[Aim::Choice], CHOICE_WASTE, MAX_SHARE / 2.0).await?;
                if self.runs == 0 && !self.is_disclaimed {
                    let aims = [Aim::Promise(self.alpha())];
                    self.sample(engine, &aims, PROMISE_WASTE, MAX_SHARE / 2.0).await?;
                }
            }
            self.pledge();
            self.is_prepared = true;
        }
        Ok(self.promised())
    }

    /// Like [`Self::prepare`], but samples on in the same order until the calls to come are known
    /// narrowly. Those samples are calls that the run would make too.
    pub async fn forecast(&mut self, engine: &mut impl Engine) -> Result<Bill> {
        self.prepare(engine).await?;
        if self.study.is_none() && self.is_trivial() {
            self.study = self.survey(engine, Scope::Ended, false).await?;
        }
        let sites = self.study.iter().flat_map(|study| &study.survey.sites);
        let has_pilot = sites.map(|own| engine.pilot_calls(own.function)).any(|calls| calls > 0);
        let ratio = if has_pilot { PILOTED_RATIO } else { FORECAST_RATIO };
        let aims = [true, false].map(|is_priced| Aim::Forecast { ratio, is_priced });
        self.study.iter_mut().for_each(|study| study.fix_order(true));
        let mut result = self.sample(engine, &aims, PROMISE_WASTE, MAX_SHARE).await;
        let budget = self.budget(0.0, MAX_SHARE);
        if let Some(study) = self.study.as_mut().filter(|study| study.is_staged() && result.is_ok())
        {
            result = study.pilot(engine, &mut self.runner.caller, budget).await;
        }
        self.study.iter_mut().for_each(|study| study.fix_order(false));
        self.pledge();
        result.map(|()| self.promised())
    }

    /// Makes the calls that the required terms need, and no others but samples.
    pub async fn run(&mut self, engine: &mut impl Engine) -> Result<()> {
        self.prepare(engine).await?;
        let mut roots = Roots::copy(&mut self.runner.caller.lineage(), &self.roots)?;
        let has_searches = self.runner.caller.lineage().has_searches;
        let result = match self.study.as_ref().map_or(!has_searches, Study::is_staged) {
            true => self.run_in_stages(engine, &mut roots).await,
            false => self.run_in_waves(engine, &mut roots).await,
        };
        let mut lineage = self.runner.caller.lineage();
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
        if self.runs == 0 {
            return self.prepare(engine).await;
        }
        if self.is_disclaimed || self.is_trivial() || self.runner.caller.all_calls() == 0 {
            return Ok(self.bill(Some(1.0), false));
        }
        let is_only_run = self.runs == 1 && self.roots.len == 0;
        let (mut promise, mut earlier) = (None, self.study.take().filter(|_| is_only_run));
        let mut budget = self.budget(PROOF_WASTE, f64::INFINITY);
        if let Some(study) = &mut earlier {
            study.fix_order(true);
            study.assess(engine, &mut self.runner.caller).await?;
            promise = study.promise().filter(|_| self.runner.caller.failed.is_empty());
            budget.price = study.slack();
        }
        // The calls that nested ones have turned out to be are not in the earlier survey.
        let is_nested = |study: &Study| study.survey.sites.iter().any(|site| site.is_nested);
        self.study = match earlier {
            Some(study) if !is_nested(&study) => Some(study),
            earlier => {
                let mut study = self.survey(engine, Scope::Ended, true).await?;
                if let Some((study, earlier)) = study.as_mut().zip(earlier) {
                    study.inherit(earlier);
                    study.assess(engine, &mut self.runner.caller).await?;
                }
                study
            }
        };
        let alpha = self.alpha();
        let Some(study) = &mut self.study else { return Ok(self.bill(None, false)) };
        study.fix_order(true);
        let (calls, caller) = (self.runner.caller.all_calls(), &mut self.runner.caller);
        if promise.is_none_or(|promise| promise > alpha) {
            study.pledge = None;
            study.refine(engine, caller, &[Aim::Proof(alpha)], budget).await?;
        }
        // Both claims hold whenever the same intervals do, so the better one may be taken. The
        // promise does not cover samples taken after it.
        let promise = promise.filter(|_| caller.all_calls() == calls);
        let ratio = study.proven_ratio(caller).into_iter().chain(promise).reduce(f64::min);
        Ok(self.bill(ratio, false))
    }

    fn alpha(&self) -> f64 {
        self.settings.alpha().get()
    }

    /// With one site and no search there is one order, and all its calls are needed.
    fn is_trivial(&self) -> bool {
        let lineage = self.runner.caller.lineage();
        lineage.sites().len() <= 1 && !lineage.has_searches
    }

    /// A study of the roots of the present run, or of those that have run.
    async fn survey(
        &mut self,
        engine: &mut impl Engine,
        scope: Scope,
        has_run: bool,
    ) -> Result<Option<Study>> {
        let (caller, size) = (&mut self.runner.caller, self.survey_size);
        let roots = if has_run { &self.all_roots } else { &self.roots };
        let size = if scope == Scope::Reached { size.min(LEARNING_SIZE) } else { size };
        let survey = Survey::new(&mut caller.lineage(), roots, scope, size)?;
        let Some(survey) = survey else { return Ok(None) };
        Study::new(survey, engine, caller, self.settings.delta()).await.map(Some)
    }

    /// While a search is open, what a site needs is not known until it has run.
    async fn sample(
        &mut self,
        engine: &mut impl Engine,
        aims: &[Aim],
        waste: f64,
        share: f64,
    ) -> Result<()> {
        let budget = self.budget(waste, share);
        match self.study.as_mut().filter(|study| study.is_staged()) {
            Some(study) => study.refine(engine, &mut self.runner.caller, aims, budget).await,
            None => Ok(()),
        }
    }

    fn budget(&self, waste: f64, share: f64) -> Budget {
        let (settings, most) = (&self.settings, self.settings.max_sampling_share());
        Budget {
            waste,
            share,
            few: FEW_CALLS,
            price: f64::INFINITY,
            most: most.unwrap_or(f64::INFINITY),
            calls: settings.max_samples(),
            rounds: settings.max_rounds(),
        }
    }

    async fn run_in_stages(&mut self, engine: &mut impl Engine, roots: &mut Roots) -> Result<()> {
        let mut to_come = self.order().len();
        self.sample(engine, &[Aim::Choice], CHOICE_WASTE / 4.0, f64::INFINITY).await?;
        while self.runner.stage(engine, &self.order(), roots).await? {
            let (Some(study), caller) = (&mut self.study, &mut self.runner.caller) else {
                continue;
            };
            let before = std::mem::replace(&mut to_come, study.sites_to_come(caller));
            if to_come < before && to_come >= 2 && caller.failed.is_empty() {
                // The answers of a whole stage tell more about the rest than any sample did.
                study.assess(engine, caller).await?;
                self.sample(engine, &[Aim::Choice], CHOICE_WASTE / 4.0, f64::INFINITY).await?;
            }
        }
        Ok(())
    }

    /// What a search will need cannot be sampled, nor can the orders of many sites. So the order is
    /// learned from the run's own calls, in waves that grow with them.
    async fn run_in_waves(&mut self, engine: &mut impl Engine, roots: &mut Roots) -> Result<()> {
        let (start, mut order) = (self.runner.caller.all_calls(), self.order());
        let (jobs, mut next_survey) = (u64::from(self.runner.jobs), 1);
        // Where each row of a group is a root, it takes many roots to have several searches going.
        let searches = u64::from(self.runner.caller.lineage().cursors.1);
        let roots_each = if searches > FEW_SEARCHES { roots.len() / searches } else { 1 };
        self.study = None;
        while roots.len() > 0 {
            let spent = self.runner.caller.all_calls() - start;
            let is_learning = order.len() > 1 && spent < LEARNING_CALLS;
            if is_learning && spent >= next_survey {
                let study = self.survey(engine, Scope::Reached, false).await?;
                let learned = study.as_ref().map(sites_in_order).unwrap_or_default();
                order.sort_by_key(|site| learned.iter().position(|other| other == site).ok_or(()));
                next_survey = spent + (spent / 2).max(FIRST_WIDTH);
            }
            let least =
                if is_learning { spent.min(jobs).max(FIRST_WIDTH) } else { PLAIN_WIDTH.max(jobs) };
            let width = least.max(spent / 2);
            let window = width.max(width.min(4 * jobs) * roots_each);
            let sizes = [window, width].map(|size| size.min(u32::MAX.into()) as u32);
            self.runner.wave(engine, &order, roots, sizes).await?;
        }
        self.runner.placed.sort_by_key(|site| order.iter().position(|other| other == site));
        Ok(())
    }

    fn order(&self) -> Vec<Site> {
        self.study.as_ref().map(sites_in_order).unwrap_or_default()
    }

    /// Binds the first run to what the samples promise, with room for more samples and a better order.
    fn pledge(&mut self) {
        let (alpha, is_first) = (self.alpha(), self.runs == 0);
        let Some(study) = self.study.as_mut().filter(|_| is_first) else { return };
        let with_room = |promise: f64| match promise <= alpha {
            true => (promise + HEADROOM.min(promise - 1.0)).min(alpha),
            false => promise + (promise - 1.0) / 2.0,
        };
        study.pledge =
            study.promise().map(with_room).into_iter().chain(study.pledge).reduce(f64::min);
    }

    fn promised(&self) -> Bill {
        let pledge = self.study.as_ref().and_then(|study| study.pledge);
        let ratio = match self.is_trivial() {
            true => Some(1.0),
            false => pledge.filter(|_| self.runner.caller.failed.is_empty()),
        };
        let mut bill = self.bill(ratio.filter(|_| self.runs == 0), true);
        if let Some(study) = &self.study {
            let to_come = study.still_to_call(&self.runner.caller);
            for (site, to_come) in sites_in_order(study).into_iter().zip(to_come) {
                if let Some(stage) = bill.stages.iter_mut().find(|stage| stage.site == site) {
                    stage.still_to_call = to_come;
                }
            }
        }
        bill
    }

    fn bill(&self, ratio: Option<f64>, is_before_run: bool) -> Bill {
        let mut sites = self.runner.placed.clone();
        for site in self.order().into_iter().chain(self.runner.sites()) {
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
                function: self.runner.caller.lineage().function(site),
                arguments: surveyed.map(|(population, _)| population),
                calls: self.runner.caller.calls(site),
                still_to_call: [0.0; 3],
                selectivity: surveyed.map_or(Counts::new(0, 0), |(_, selectivity)| selectivity),
            }
        };
        let proven_ratio = ratio.filter(|_| !self.is_disclaimed);
        let is_many = !self.is_trivial() && self.study.as_ref().is_none_or(|s| !s.table.is_exact());
        let doubt = match proven_ratio {
            Some(ratio) if ratio <= self.alpha() => None,
            _ if self.is_disclaimed => Some(Doubt::Disclaimed),
            _ if is_many => Some(Doubt::ManySites),
            None if is_before_run => Some(Doubt::NeedsRun),
            _ => Some(Doubt::NotWorthIt),
        };
        Bill { stages: sites.into_iter().map(stage).collect(), proven_ratio, doubt }
    }
}

fn sites_in_order(study: &Study) -> Vec<Site> {
    study.order.iter().map(|&position| study.survey.sites[position].site).collect()
}
