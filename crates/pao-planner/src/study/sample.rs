//! Taking samples in rounds, within a budget.

use rustc_hash::FxHashSet;

use super::Study;
use super::pick::{Aim, Target};
use crate::Engine;
use crate::caller::Caller;
use crate::error::Result;
use crate::survey::{Lanes, Needs};

/// A round goes through the sites once for each of these numbers of rows tried for an argument.
const SWEEPS: [usize; 5] = [1, 3, 8, 32, 256];
/// Each round costs a round trip to each site, so one budget pays for no more than these.
const MAX_ROUNDS: u64 = 14;
/// The first rounds are picked nearly blind, so they follow each change of the order at once.
/// They end if the cost, of which their budget is a share, falls by this factor.
const BLIND_ROUNDS: u64 = 3;
const UPSET: f64 = 1.5;
/// A pilot makes no more than this share of the calls that a site is likely to need.
const PILOT_SHARE: f64 = 0.25;

/// How much may go into samples.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Budget {
    /// Calls that the plan would not make, as a share of its cost.
    pub(crate) waste: f64,
    /// All calls, as such a share, unless they are `few`.
    pub(crate) share: f64,
    pub(crate) few: u64,
    /// All calls, however few, in the prices of the study.
    pub(crate) price: f64,
    /// The limits on all the study's samples: as such a share, in calls and in rounds.
    pub(crate) most: f64,
    pub(crate) calls: u64,
    pub(crate) rounds: u64,
}

/// What may still be spent.
struct Purse {
    waste: f64,
    price: f64,
    few: u64,
    most: f64,
    calls: u64,
    has_refused: bool,
}

impl Study {
    /// Samples for the first of the aims that is neither met nor out of reach, until none is left.
    pub(crate) async fn refine(
        &mut self,
        engine: &mut impl Engine,
        caller: &mut Caller,
        aims: &[Aim],
        budget: Budget,
    ) -> Result<()> {
        let (first_calls, first_bill) = (caller.all_calls(), self.bill(caller));
        let (first_waste, mut refusals) = (self.waste(), 0);
        let last_round = budget.rounds.min(self.rounds + MAX_ROUNDS);
        while self.rounds < last_round && self.table.is_exact() && caller.failed.is_empty() {
            let cost = self.cost();
            let spent = self.bill(caller) - first_bill;
            let sampled: f64 =
                self.prices.iter().zip(&self.sampled).map(|(p, &n)| p * n as f64).sum();
            let most = if budget.most.is_finite() { budget.most * cost } else { budget.most };
            let mut purse = Purse {
                waste: (budget.waste * cost - (self.waste() - first_waste)).min(self.slack()),
                price: budget.share * cost - spent,
                few: budget.few.saturating_sub(caller.all_calls() - first_calls),
                most: (most - sampled).min(budget.price - spent),
                calls: budget.calls.saturating_sub(self.sampled.iter().sum()),
                has_refused: false,
            };
            let mut rounds = aims.iter().map(|&aim| self.pick(caller, aim, purse.waste));
            let Some(targets) = rounds.find(|targets| !targets.is_empty()) else { break };
            self.rounds += 1;
            for targets in targets.chunks(Lanes::BITS as usize - self.order.len()) {
                if !self.sample(engine, caller, targets, &mut purse).await? {
                    break;
                }
                let depths = targets.iter().map(|target| ((target.set, target.site), target.depth));
                self.depths.extend(depths);
            }
            self.assess(engine, caller).await?;
            // A new order may reuse what the old one wasted, so one refusal is not the end.
            refusals += u32::from(purse.has_refused);
            if refusals == 2 {
                break;
            }
        }
        Ok(())
    }

    /// Makes the calls that each function still wants for a forecast: the first of each shuffle
    /// that the order surely needs.
    pub(crate) async fn pilot(
        &mut self,
        engine: &mut impl Engine,
        caller: &mut Caller,
        budget: Budget,
    ) -> Result<()> {
        for site in self.order.clone() {
            let own = &self.survey.sites[site];
            let likely = self.table.get(self.sets()[site], site).estimate;
            let most = (PILOT_SHARE.min(budget.most) * likely) as u64;
            let wanted = engine.pilot_calls(own.function).min(most);
            let missing = wanted.saturating_sub(caller.lineage().calls(own.function));
            let missing = missing.min(budget.calls.saturating_sub(self.sampled.iter().sum()));
            if missing == 0 || !caller.failed.is_empty() {
                continue;
            }
            let needs = Needs::new(&self.survey, &self.world, &self.sets());
            let is_due =
                |&node: &u32| self.world.is_open(node) && needs.needed(node).sure >> site & 1 == 1;
            let due = own.arguments[..own.shuffled].iter().copied().filter(is_due);
            self.ask(engine, caller, site, due.take(missing as usize).collect()).await?;
            self.assess(engine, caller).await?;
        }
        Ok(())
    }

    /// Walks each shuffle to its depth, asking the sites in the order of the plan. Returns false if
    /// it stopped because the cost fell.
    async fn sample(
        &mut self,
        engine: &mut impl Engine,
        caller: &mut Caller,
        targets: &[Target],
        purse: &mut Purse,
    ) -> Result<bool> {
        let cost = self.cost();
        let (mut sweep, mut place) = (0, 0);
        while sweep < SWEEPS.len() && caller.failed.is_empty() {
            let calls = self.next_calls(targets, SWEEPS[sweep]);
            let Some(next) = (place..calls.len()).find(|&place| !calls[place].is_empty()) else {
                if purse.has_refused || calls.iter().all(Vec::is_empty) {
                    break;
                }
                (sweep, place) = (sweep + 1, 0);
                continue;
            };
            let (site, price) = (self.order[next], self.prices[self.order[next]]);
            let paid = calls[next].iter().filter(|(_, is_planned)| purse.pay(price, *is_planned));
            self.ask(engine, caller, site, paid.map(|&(node, _)| node).collect()).await?;
            place = next + 1;
            if self.rounds <= BLIND_ROUNDS && sweep == 0 && place < self.order.len() {
                let before = self.order.clone();
                self.assess(engine, caller).await?;
                if UPSET * self.cost() < cost {
                    return Ok(false);
                }
                if self.order != before {
                    (place, purse.waste) = (0, purse.waste.min(self.slack()));
                }
            }
        }
        Ok(true)
    }

    /// What the plan is likely to cost.
    fn cost(&self) -> f64 {
        self.orders(&self.table, 0).cost(&self.order, |count| count.estimate)
    }

    /// Makes these calls of a site as samples.
    async fn ask(
        &mut self,
        engine: &mut impl Engine,
        caller: &mut Caller,
        site: usize,
        nodes: Vec<u32>,
    ) -> Result<()> {
        let gates: Vec<_> = nodes.iter().map(|&node| self.survey.gate(node)).collect();
        let (id, before) = (self.survey.sites[site].site, caller.all_calls());
        let asked = caller.ask(engine, id, &gates).await;
        self.sampled[site] += caller.all_calls() - before;
        asked?;
        self.read(engine, caller).await?;
        self.sampled_nodes.extend(nodes.into_iter().filter(|&node| !self.world.is_open(node)));
        Ok(())
    }

    /// For each place in the order, the calls that the targets need next, and whether the plan
    /// surely needs them too. Those that are earlier in a shuffle come first.
    fn next_calls(&self, targets: &[Target], rows: usize) -> Vec<Vec<(u32, bool)>> {
        let (mut sets, sites) = (self.sets(), self.order.len());
        let places: Vec<_> = sets.iter().map(|set| set.count_ones() as usize).collect();
        sets.extend(targets.iter().map(|target| target.set));
        let needs = Needs::new(&self.survey, &self.world, &sets);
        let (probe, mut nodes) = (self.survey.probe(&self.world, &needs, &places), Vec::new());
        for position in 0..targets.iter().map(|target| target.depth).max().unwrap_or(0) {
            for (lane, target) in (sites..).zip(targets).filter(|(_, t)| position < t.depth) {
                let argument = self.survey.sites[target.site].arguments[position];
                if needs.needed(argument).undecided() >> lane & 1 == 1 {
                    probe.decide(argument, 1 << lane, rows, &mut nodes);
                }
            }
        }
        let (mut calls, mut seen) = (vec![Vec::new(); sites], FxHashSet::default());
        for node in nodes.into_iter().filter(|&node| seen.insert(node)) {
            let site = self.survey.site_of(node);
            let is_planned = needs.needed(node).sure >> site & 1 == 1;
            calls[places[site]].push((node, is_planned && self.survey.is_distinct(node)));
        }
        calls
    }
}

impl Purse {
    fn pay(&mut self, price: f64, is_planned: bool) -> bool {
        let waste = if is_planned { 0.0 } else { price };
        let is_refused = waste > self.waste.max(0.0)
            || self.calls == 0
            || price > self.most
            || self.few == 0 && price > self.price;
        if !is_refused {
            (self.waste, self.price) = (self.waste - waste, self.price - price);
            self.most -= price;
            (self.few, self.calls) = (self.few.saturating_sub(1), self.calls - 1);
        }
        self.has_refused |= is_refused;
        !is_refused
    }
}
