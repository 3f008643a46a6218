//! Choosing an order: sampling the unknowns on which the plan and its worst rival differ.
//!
//! All of this is heuristic. It can waste samples, but it enters no proof.

use pao_core::Delta;
use rustc_hash::FxHashMap;

use crate::Engine;
use crate::caller::Caller;
use crate::counts::{Count, Table};
use crate::error::Result;
use crate::lineage::Kind;
use crate::orders::{Orders, quotient, steps};
use crate::survey::{Needs, Sites, Survey, World};
use crate::term::{Gate, Site};

/// The price of a function of which no call has been made, where there is no other to go by.
const UNKNOWN_PRICE: f64 = 1.0;
const FIRST_DEPTH: usize = 8;
/// A sample that the plan would pay for anyway still weighs this share of its price.
const REUSED_WEIGHT: f64 = 0.05;

/// What samples are meant to show.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Aim {
    /// That the bill, samples included, will be within this factor of any order.
    Certificate(f64),
    /// That no other order of the remaining sites is cheaper by this factor.
    Choice(f64),
    /// That the upper end of the plan's cost is within this factor of the lower.
    Forecast(f64),
    /// That the bill as it stands is within this factor of any order.
    Proof(f64),
}

/// How much may go into samples.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    /// Calls that the plan would not make, as a share of its cost.
    pub(crate) waste: f64,
    /// All calls, as such a share, unless they are `few`.
    pub(crate) share: f64,
    pub(crate) few: u64,
    pub(crate) calls: u64,
    pub(crate) rounds: u64,
}

#[derive(Debug)]
pub(crate) struct Study {
    pub(crate) survey: Survey,
    pub(crate) table: Table,
    pub(crate) world: World,
    pub(crate) order: Vec<usize>,
    /// So many sites of the order have been asked all that they need.
    pub(crate) done: usize,
    /// Whether the order is chosen for rows to come, so that answers in hand do not count.
    pub(crate) is_for_later_rows: bool,
    pub(crate) rounds: u64,
    delta: Delta,
    /// As shares of the highest price.
    prices: Vec<f64>,
    /// The calls of each site before this study.
    before: Vec<u64>,
    /// For each site, the calls made that the plan does not need: by a guess, and at most.
    waste: Vec<[f64; 2]>,
    /// For each node, whether the plan is guessed to need it.
    is_planned: Needs,
    /// How far the shuffle has been walked for each unknown.
    depths: FxHashMap<(Sites, usize), usize>,
}

impl Study {
    pub(crate) fn new(survey: Survey, caller: &Caller, delta: Delta) -> Result<Self> {
        let world = World::real(&survey, &mut caller.lineage())?;
        let (sites, guessed) = (survey.sites.len(), world.guessed(&survey));
        Ok(Self {
            table: Table::new(&survey, &world, &guessed, delta),
            is_planned: Needs::new(&survey, &guessed, &[]),
            before: survey.sites.iter().map(|own| caller.calls(own.site)).collect(),
            order: (0..sites).collect(),
            prices: vec![UNKNOWN_PRICE; sites],
            waste: vec![[0.0; 2]; sites],
            depths: FxHashMap::default(),
            done: 0,
            is_for_later_rows: false,
            rounds: 0,
            survey,
            world,
            delta,
        })
    }

    /// Counts as its own the samples that were taken before it was made.
    pub(crate) fn since(&mut self, calls: impl Fn(Site) -> u64) {
        self.before = self.survey.sites.iter().map(|own| calls(own.site)).collect();
    }

    /// Reads the answers in hand, and chooses the order of the sites that are not done.
    pub(crate) async fn assess(
        &mut self,
        engine: &mut impl Engine,
        caller: &mut Caller,
    ) -> Result<()> {
        self.read(engine, caller).await?;
        let prices: Vec<_> =
            self.survey.sites.iter().map(|own| engine.price(own.function)).collect();
        let highest = prices.iter().flatten().copied().fold(f64::MIN_POSITIVE, f64::max);
        self.prices = prices.iter().map(|p| p.map_or(UNKNOWN_PRICE, |p| p / highest)).collect();
        let guessed = self.world.guessed(&self.survey);
        self.table = Table::new(&self.survey, &self.world, &guessed, self.delta);
        let guards: Vec<_> = self.survey.sites.iter().map(|own| own.guards).collect();
        let sunk = if self.is_for_later_rows { 0.0 } else { 1.0 };
        self.order = self.orders(self.done).best(&guards, |c| c.estimate - sunk * c.answered);

        let mut sets = vec![0; self.order.len()];
        steps(&self.order).for_each(|(set, site)| sets[site] = set);
        self.is_planned = Needs::new(&self.survey, &guessed, &sets);
        let is_sure = Needs::new(&self.survey, &self.world, &sets);
        let mut used = vec![[0.0; 2]; sets.len()];
        for (node, site) in self.survey.calls().filter(|&(node, _)| !self.world.is_open(node)) {
            for (used, needs) in used[site].iter_mut().zip([&self.is_planned, &is_sure]) {
                *used += (needs.needed(node).sure >> site & 1) as f64;
            }
        }
        for &site in &self.order[self.done..] {
            self.waste[site] = used[site].map(|used| (self.calls(caller, site) - used).max(0.0));
        }
        Ok(())
    }

    /// Samples until the aim is met, or until more samples would not pay.
    pub(crate) async fn refine(
        &mut self,
        engine: &mut impl Engine,
        caller: &mut Caller,
        aim: Aim,
        budget: Budget,
    ) -> Result<()> {
        let (start, first_waste) = (caller.all_calls(), self.wasted(0));
        while self.rounds < budget.rounds && self.table.is_exact() && caller.failed.is_empty() {
            let (target, ratio, rival) = self.judge(caller, aim);
            let unknowns = self.pick(&rival, aim);
            if ratio <= target || unknowns.is_empty() {
                break;
            }
            let cost = self.orders(0).cost(&self.order, |count| count.estimate);
            let spent = if matches!(aim, Aim::Certificate(_)) { 0.0 } else { first_waste };
            let calls = caller.all_calls() - start;
            let mut purse = Purse {
                waste: budget.waste * cost - (self.wasted(0) - spent),
                price: budget.share * cost - self.bill(caller),
                few: budget.few.saturating_sub(calls),
                calls: budget.calls.saturating_sub(calls),
                is_empty: false,
            };
            self.rounds += 1;
            let wasted = self.sample(engine, caller, &unknowns, &mut purse).await?;
            let order = self.order.clone();
            self.assess(engine, caller).await?;
            if matches!(aim, Aim::Proof(_)) {
                self.waste[order[0]][0] += wasted / self.prices[order[0]].max(f64::MIN_POSITIVE);
            }
            if purse.is_empty {
                break;
            }
        }
        Ok(())
    }

    /// The orders that begin with the first `fixed` sites of the plan.
    pub(crate) fn orders(&self, fixed: usize) -> Orders<'_> {
        Orders { table: &self.table, prices: &self.prices, prefix: &self.order[..fixed] }
    }

    /// What a run in this order will pay at most, samples included, over any other order.
    pub(crate) fn promise(&self) -> Option<f64> {
        let is_in_time = |(set, site): (Sites, usize)| {
            let own = &self.survey.sites[site];
            (own.guards | own.delays) & !set == 0
        };
        let is_plain = !self.survey.is_searching && steps(&self.order).all(is_in_time);
        let ratio = self.orders(0).worst_rival(&self.order, self.wasted(1)).0;
        (is_plain && ratio.is_finite()).then_some(ratio.max(1.0))
    }

    /// The bill as it stands over the least that any order can cost.
    pub(crate) fn proven_ratio(&self, caller: &Caller) -> Option<f64> {
        let ratio = quotient(self.bill(caller), self.orders(0).floor().0);
        ratio.is_finite().then_some(ratio.max(1.0))
    }

    /// The calls that a step of the plan has yet to make: at least, likely, and at most.
    pub(crate) fn still_to_call(&self, caller: &Caller, set: Sites, site: usize) -> [f64; 3] {
        let (count, calls) = (self.table.get(set, site), self.calls(caller, site));
        let used = [0.0, self.waste[site][0], self.waste[site][1]].map(|waste| calls - waste);
        let upper = match self.promise() {
            Some(_) => count.upper - used[2],
            None => self.table.get(0, site).upper - used[2],
        };
        let lower = (count.lower - used[0]).max(0.0);
        [lower, (count.estimate - used[1]).clamp(lower, upper.max(lower)), upper.max(lower)]
    }

    fn calls(&self, caller: &Caller, site: usize) -> f64 {
        (caller.calls(self.survey.sites[site].site) - self.before[site]) as f64
    }

    fn bill(&self, caller: &Caller) -> f64 {
        (0..self.prices.len()).map(|site| self.prices[site] * self.calls(caller, site)).sum()
    }

    fn wasted(&self, which: usize) -> f64 {
        self.prices.iter().zip(&self.waste).map(|(price, waste)| price * waste[which]).sum()
    }

    /// The ratio aimed at, the one reached, and the order that stands in the way.
    fn judge(&self, caller: &Caller, aim: Aim) -> (f64, f64, Vec<usize>) {
        let all = self.orders(0);
        let (target, (ratio, rival)) = match aim {
            Aim::Certificate(target) => (target, all.worst_rival(&self.order, self.wasted(1))),
            Aim::Choice(target) => (target, self.orders(self.done).worst_rival(&self.order, 0.0)),
            Aim::Forecast(target) => {
                let [upper, lower] = [|c: Count| c.upper, |c: Count| c.lower]
                    .map(|pick| all.cost(&self.order, pick));
                let paid = self.bill(caller) - self.wasted(0);
                (target, (quotient(upper - paid, (lower - paid).max(0.0)), Vec::new()))
            }
            Aim::Proof(target) => {
                let ((floor, rival), bill) = (all.floor(), self.bill(caller));
                let is_hopeless =
                    bill > target * all.cost(&rival, |c| c.upper.min(1.1 * c.estimate));
                (target, (if is_hopeless { 0.0 } else { quotient(bill, floor) }, rival))
            }
        };
        (target, ratio, rival)
    }

    /// The unknowns to sample next, each with the depth to reach: by width over price.
    fn pick(&self, rival: &[usize], aim: Aim) -> Vec<(Sites, usize, usize)> {
        let (own, other): (Vec<_>, Vec<_>) = (steps(&self.order).collect(), steps(rival).collect());
        let of_plan =
            own.iter().filter(|_| !matches!(aim, Aim::Proof(_))).map(|&step| (step, true));
        let mut scored = Vec::new();
        for ((set, site), is_own) in of_plan.chain(other.iter().map(|&step| (step, false))) {
            let is_shared = own.contains(&(set, site)) && other.contains(&(set, site));
            let count = self.table.get(set, site);
            let width = match (is_shared, is_own) {
                // Only the floor of a shared step matters, and only a little.
                (true, false) if !matches!(aim, Aim::Proof(_)) => {
                    0.15 * (count.estimate - count.lower)
                }
                (true, true) => 0.0,
                (_, true) if rival.is_empty() => count.upper - count.lower,
                (_, true) => count.upper - count.estimate,
                (_, false) => count.estimate - count.lower,
            };
            let depth = count.depth.max(self.depths.get(&(set, site)).copied().unwrap_or(0));
            let most = self.survey.sites[site].shuffled;
            let next = (depth + (depth / 2).max(FIRST_DEPTH.min(most.div_ceil(16)))).min(most);
            let gain = self.prices[site]
                * width.max(0.1 * (count.upper - count.lower) * f64::from(!is_shared));
            let price = (next.saturating_sub(depth)) as f64 * self.sample_price(set);
            if next > depth && gain > 0.0 && set != 0 {
                scored.push((gain / price.max(f64::MIN_POSITIVE), (set, site, next)));
            }
        }
        let best = scored.iter().map(|(score, _)| *score).fold(0.0, f64::max);
        scored.into_iter().filter(|(score, _)| *score >= best / 3.0).map(|(_, next)| next).collect()
    }

    /// About what it adds to the bill to ask these sites on one row, in the order of the plan.
    fn sample_price(&self, set: Sites) -> f64 {
        let of_step = |(before, site): (Sites, usize)| {
            let population = self.survey.sites[site].population.max(1) as f64;
            let [asked, planned] = [before & set, before].map(|s| self.table.get(s, site).estimate);
            self.prices[site] * ((asked - planned).max(0.0) + REUSED_WEIGHT * asked.max(1.0))
                / population
        };
        steps(&self.order).filter(|(_, site)| set >> site & 1 == 1).map(of_step).sum()
    }

    /// Walks each shuffle to its depth. Returns the price of the calls that the plan would not make.
    async fn sample(
        &mut self,
        engine: &mut impl Engine,
        caller: &mut Caller,
        unknowns: &[(Sites, usize, usize)],
        purse: &mut Purse,
    ) -> Result<f64> {
        let sets: Vec<_> = unknowns.iter().map(|&(set, ..)| set).collect();
        let mut places = vec![0; self.order.len()];
        self.order.iter().enumerate().for_each(|(place, &site)| places[site] = place);
        unknowns.iter().for_each(|&(set, site, depth)| _ = self.depths.insert((set, site), depth));
        let room = purse.waste;
        for step in 0.. {
            let needs = Needs::new(&self.survey, &self.world, &sets);
            let (probe, mut nodes) = (self.survey.probe(&self.world, &needs, &places), Vec::new());
            for (lane, &(_, site, depth)) in unknowns.iter().enumerate() {
                let arguments = self.survey.sites[site].arguments[..depth].iter();
                for &argument in
                    arguments.filter(|&&a| needs.needed(a).undecided() >> lane & 1 == 1)
                {
                    probe.decide(argument, 1 << lane, 1 << (step / 2).min(20), &mut nodes);
                }
            }
            let mut calls = vec![Vec::new(); places.len()];
            let mut seen = rustc_hash::FxHashSet::default();
            for node in nodes.into_iter().filter(|&node| seen.insert(node)) {
                let site = self.survey.site_of(node);
                let is_planned = self.is_planned.needed(node).sure >> site & 1 == 1;
                if purse.pay(self.prices[site], is_planned && self.done < places.len()) {
                    calls[site].push(self.survey.gate(node));
                }
            }
            if calls.iter().all(Vec::is_empty) {
                break;
            }
            for &site in &self.order {
                caller.ask(engine, self.survey.sites[site].site, &calls[site]).await?;
            }
            if purse.is_empty || !caller.failed.is_empty() {
                break;
            }
            self.read(engine, caller).await?;
        }
        Ok(room - purse.waste)
    }

    /// Has the engine compute all that the answers in hand allow, and reads the states.
    async fn read(&mut self, engine: &mut impl Engine, caller: &mut Caller) -> Result<()> {
        loop {
            self.world = World::real(&self.survey, &mut caller.lineage())?;
            let ready = unbound(caller, self.survey.ready(&self.world))?;
            if ready.is_empty() {
                return Ok(());
            }
            caller.compute(engine, &ready).await?;
        }
    }
}

/// Leaves out the nested calls that have been bound since the survey.
fn unbound(caller: &Caller, gates: Vec<Gate>) -> Result<Vec<Gate>> {
    let (mut lineage, mut kept) = (caller.lineage(), Vec::new());
    for gate in gates {
        let header = lineage.gates.header(gate)?;
        kept.extend((header.kind != Kind::Bind || header.link == 0).then_some(gate));
    }
    Ok(kept)
}

/// What one round of samples may still spend.
struct Purse {
    waste: f64,
    price: f64,
    few: u64,
    calls: u64,
    is_empty: bool,
}

impl Purse {
    fn pay(&mut self, price: f64, is_planned: bool) -> bool {
        let waste = if is_planned { 0.0 } else { price };
        self.is_empty |=
            waste > self.waste.max(0.0) || self.calls == 0 || self.few == 0 && price > self.price;
        if !self.is_empty {
            (self.waste, self.price) = (self.waste - waste, self.price - price);
            (self.few, self.calls) = (self.few.saturating_sub(1), self.calls - 1);
        }
        !self.is_empty
    }
}
