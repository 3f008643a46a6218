//! A study of one survey: the counts, the order that they suggest, and what they prove of its bill.

mod pick;
mod sample;

use pao_core::Delta;
use rustc_hash::FxHashMap;

use crate::Engine;
use crate::caller::Caller;
use crate::counts::{Intervals, Table};
use crate::error::Result;
use crate::orders::{Orders, quotient, steps};
use crate::survey::{Needs, Sites, Survey, World};
pub(crate) use pick::Aim;
pub(crate) use sample::Budget;

/// Where a price is not known, the order is chosen as if it were the highest.
const UNKNOWN_PRICE: f64 = 1.0;

#[derive(Debug)]
pub(crate) struct Study {
    pub(crate) survey: Survey,
    pub(crate) table: Table,
    pub(crate) world: World,
    pub(crate) order: Vec<usize>,
    /// The ratio that has been promised. No change of order and no sample may put it at risk.
    pub(crate) pledge: Option<f64>,
    /// So many sites of the order keep their places.
    fixed: usize,
    intervals: Intervals,
    /// As shares of the highest price.
    prices: Vec<f64>,
    is_priced: Vec<bool>,
    /// The calls of each site that were made before this study or as its samples. All others were
    /// made by stages in its order.
    sampled: Vec<u64>,
    /// The nodes that those calls have answered.
    sampled_nodes: Vec<u32>,
    /// For each site, how many of those the order surely needs.
    reused: Vec<f64>,
    /// How far the shuffle has been walked for each unknown.
    depths: FxHashMap<(Sites, usize), usize>,
    rounds: u64,
}

impl Study {
    pub(crate) async fn new(
        survey: Survey,
        engine: &mut impl Engine,
        caller: &mut Caller,
        delta: Delta,
    ) -> Result<Self> {
        let sites = survey.sites.len();
        let mut study = Self {
            table: Table::new(&survey),
            world: World::new(&survey),
            order: (0..sites).collect(),
            pledge: None,
            fixed: 0,
            intervals: Intervals::new(&survey, delta),
            prices: Vec::new(),
            is_priced: Vec::new(),
            sampled: survey.sites.iter().map(|own| caller.calls(own.site)).collect(),
            sampled_nodes: Vec::new(),
            reused: vec![0.0; sites],
            depths: FxHashMap::default(),
            rounds: 0,
            survey,
        };
        study.read(engine, caller).await?;
        study.sampled_nodes = study.survey.calls().filter(|&at| !study.world.is_open(at)).collect();
        study.assess(engine, caller).await?;
        Ok(study)
    }

    /// Takes over the order and the bounds of an earlier study of the same sites and roots.
    pub(crate) fn inherit(&mut self, earlier: Self) {
        (self.order, self.table, self.fixed) = (earlier.order, earlier.table, earlier.fixed);
    }

    /// Keeps the whole order as it is, or else only the sites that stages have asked.
    pub(crate) fn fix_order(&mut self, is_fixed: bool) {
        self.fixed = if is_fixed { self.order.len() } else { 0 };
    }

    /// How many sites of the order come after all those that stages have asked.
    pub(crate) fn sites_to_come(&self, caller: &Caller) -> usize {
        self.order.iter().rev().take_while(|&&site| self.staged(caller, site) == 0.0).count()
    }

    /// Reads the answers in hand, and chooses the order of the sites that may still move.
    pub(crate) async fn assess(
        &mut self,
        engine: &mut impl Engine,
        caller: &mut Caller,
    ) -> Result<()> {
        self.read(engine, caller).await?;
        self.read_prices(engine);
        self.table.update(&self.survey, &self.world, &mut self.intervals);
        self.fixed = self.fixed.max(self.order.len() - self.sites_to_come(caller));
        // A survey of what searches have reached stands for rows to come, which have no answers.
        let sunk = if self.survey.populations == 0 { 0.0 } else { 1.0 };
        let best = self.orders(&self.table, self.fixed).best(|c| c.estimate - sunk * c.answered);
        let earlier = std::mem::replace(&mut self.order, best);
        self.count_reused();
        let is_broken = |pledge| self.promise().is_none_or(|promise| promise > pledge);
        if self.order != earlier && self.pledge.is_some_and(is_broken) {
            self.order = earlier;
            self.count_reused();
        }
        self.count_stages(caller);
        Ok(())
    }

    /// What stages in this order will pay at most, samples included, over any other order.
    pub(crate) fn promise(&self) -> Option<f64> {
        let is_known = self.is_staged() && self.is_priced.iter().all(|&is_priced| is_priced);
        let ratio = || self.orders(&self.table, 0).worst_rival(&self.order, self.waste()).0;
        is_known.then(ratio).filter(|ratio| ratio.is_finite())
    }

    /// The price of the further waste that is sure to keep the pledge.
    pub(crate) fn slack(&self) -> f64 {
        let room = self.pledge.zip(self.promise()).map(|(pledge, promise)| pledge - promise);
        room.map_or(f64::INFINITY, |room| 0.99 * room * self.orders(&self.table, 0).floor().0)
    }

    /// The bill as it stands over the least that any order can cost.
    pub(crate) fn proven_ratio(&self, caller: &Caller) -> Option<f64> {
        let sites = 0..self.order.len();
        let is_known = sites.clone().all(|s| self.is_priced[s] || self.calls(caller, s) == 0.0);
        // A function that was never priced may be free.
        let prices: Vec<_> =
            sites.map(|site| if self.is_priced[site] { self.prices[site] } else { 0.0 }).collect();
        let floor = Orders { table: &self.table, prices: &prices, prefix: &[] }.floor().0;
        let ratio = quotient(self.bill(caller), floor);
        (is_known && ratio.is_finite()).then_some(ratio.max(1.0))
    }

    /// Whether the run goes site by site in the order of this study.
    pub(crate) fn is_staged(&self) -> bool {
        !self.survey.is_searching && self.table.is_exact()
    }

    /// The calls that each step of the order has yet to make: at least, likely, and at most.
    pub(crate) fn still_to_call(&self, caller: &Caller) -> Vec<[f64; 3]> {
        // The arguments that the order may need, but that samples have answered or made needless.
        let needs = Needs::new(&self.survey, &self.world, &self.sets());
        let (live, mut spared) = (self.survey.live(&self.world), vec![0.0; self.order.len()]);
        for node in self.survey.calls().filter(|&node| !live[node as usize]) {
            let site = self.survey.site_of(node);
            spared[site] += (needs.needed(node).possible >> site & 1) as f64;
        }
        let of_step = |(set, site): (Sites, usize)| {
            let count = self.table.get(set, site);
            let upper = match self.is_staged() {
                true => count.upper - self.reused[site] - self.staged(caller, site),
                false => self.survey.sites[site].population as f64 - self.reused[site],
            };
            let upper = upper.max(0.0);
            let lower = (count.lower - spared[site]).clamp(0.0, upper);
            [lower, (count.estimate - count.answered).clamp(lower, upper), upper]
        };
        steps(&self.order).map(of_step).collect()
    }

    /// The orders that begin with the first `fixed` sites of the plan.
    fn orders<'a>(&'a self, table: &'a Table, fixed: usize) -> Orders<'a> {
        Orders { table, prices: &self.prices, prefix: &self.order[..fixed] }
    }

    fn calls(&self, caller: &Caller, site: usize) -> f64 {
        caller.calls(self.survey.sites[site].site) as f64
    }

    fn staged(&self, caller: &Caller, site: usize) -> f64 {
        self.calls(caller, site) - self.sampled[site] as f64
    }

    fn bill(&self, caller: &Caller) -> f64 {
        (0..self.prices.len()).map(|site| self.prices[site] * self.calls(caller, site)).sum()
    }

    fn wasted_calls(&self, site: usize) -> f64 {
        (self.sampled[site] as f64 - self.reused[site]).max(0.0)
    }

    /// At most this has been paid for calls that the order does not need.
    fn waste(&self) -> f64 {
        (0..self.prices.len()).map(|site| self.prices[site] * self.wasted_calls(site)).sum()
    }

    /// For each site, the set of those before it.
    fn sets(&self) -> Vec<Sites> {
        let mut sets = vec![0; self.order.len()];
        steps(&self.order).for_each(|(set, site)| sets[site] = set);
        sets
    }

    fn count_reused(&mut self) {
        let needs = Needs::new(&self.survey, &self.world, &self.sets());
        self.reused.fill(0.0);
        for &node in self.sampled_nodes.iter().filter(|&&node| self.survey.is_distinct(node)) {
            let site = self.survey.site_of(node);
            self.reused[site] += (needs.needed(node).sure >> site & 1) as f64;
        }
    }

    /// A stage asks only for needed arguments, so its calls are a floor, even outside the survey.
    fn count_stages(&mut self, caller: &Caller) {
        if !self.is_staged() || !caller.failed.is_empty() {
            return;
        }
        for (site, set) in self.sets().into_iter().enumerate() {
            if !self.survey.splits_siblings(set) {
                let floor = self.staged(caller, site) + self.reused[site];
                self.table.narrow(set, site, [floor, f64::INFINITY]);
            }
        }
    }

    /// The price of a lone function does not matter.
    fn read_prices(&mut self, engine: &impl Engine) {
        let functions = || self.survey.sites.iter().map(|own| own.function);
        let is_lone = functions().min() == functions().max();
        let price = |f| engine.price(f).filter(|price| price.is_finite() && *price >= 0.0);
        let prices: Vec<_> =
            functions().map(|f| if is_lone { Some(1.0) } else { price(f) }).collect();
        let highest = prices.iter().flatten().copied().fold(f64::MIN_POSITIVE, f64::max);
        self.is_priced = prices.iter().map(Option::is_some).collect();
        self.prices = prices.iter().map(|p| p.map_or(UNKNOWN_PRICE, |p| p / highest)).collect();
    }

    /// Has the engine compute all that the answers in hand allow, and reads the states.
    async fn read(&mut self, engine: &mut impl Engine, caller: &mut Caller) -> Result<()> {
        loop {
            self.world.read(&self.survey, &mut caller.lineage())?;
            if !caller.compute(engine, &self.survey.ready(&self.world)).await? {
                return Ok(());
            }
        }
    }
}
