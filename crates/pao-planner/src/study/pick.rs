//! Which unknowns to sample next, and how deep.
//!
//! A round is tried on a copy of the table first, where a sample narrows an interval around its
//! estimate. One round thus answers many rivals, and a proof that would cost too much is not begun.
//! All of this is heuristic. It can waste samples, but it enters no proof.

use std::collections::BTreeMap;

use super::Study;
use crate::caller::Caller;
use crate::counts::{Count, Table};
use crate::orders::{Orders, steps};
use crate::survey::Sites;
use crate::tally::{PROOF_REACH, lengths, wilson};

/// A choice heeds intervals of this reach, which is far less than that of a proof.
const CHOICE_REACH: f64 = 2.5;
/// A choice is good enough if no rival seems able to save this share.
const CHOICE_REGRET: f64 = 0.004;
/// A choice pays for a sample if that narrows the doubt by this many times its price.
const CHOICE_WORTH: f64 = 6.0;
/// The first samples of a site weigh more, since many conditions hold nearly always or never.
const UNTRIED_WEIGHT: f64 = 4.0;
/// A sample that the plan would pay for anyway still weighs this share of its price.
const REUSED_WEIGHT: f64 = 0.03;
/// A round aims at this share of the room that its ratio leaves, so that it seldom just misses.
const MARGIN: f64 = 0.92;
/// A round walks a shuffle at most this many times as far as it has been walked.
const GROWTH: usize = 4;
/// About the most rows that are tried for one argument.
const ROWS: f64 = 8.0;
const MAX_STEPS: usize = 200;

/// What samples are meant to show.
#[derive(Debug, Clone, Copy, PartialEq)]
pub(crate) enum Aim {
    /// That no other order of the remaining sites is likely to be cheaper.
    Choice,
    /// That the bill, samples included, will be within this factor of any order.
    Promise(f64),
    /// That the most that is still to come is within this factor of the least.
    Forecast { ratio: f64, is_priced: bool },
    /// That the bill as it stands is within this factor of any order.
    Proof(f64),
}

/// An unknown, and how far to walk its shuffle.
#[derive(Debug, Clone, Copy)]
pub(super) struct Target {
    pub(super) set: Sites,
    pub(super) site: usize,
    pub(super) depth: usize,
}

/// A round as it is expected to turn out.
struct Trial<'a> {
    study: &'a Study,
    caller: &'a Caller,
    aim: Aim,
    table: Table,
    depths: BTreeMap<(Sites, usize), usize>,
    /// For each site, the calls that the plan does not need, this round's included.
    wasted: Vec<f64>,
    /// For a forecast, the calls to come before this round.
    to_come: Vec<[f64; 3]>,
}

/// A step, and what it is worth to raise its lower bound and to cut its upper bound by one.
type Lever = (Sites, usize, [f64; 2]);

impl Study {
    /// The next round for an aim. It is empty if the aim is met, or not worth `room` in waste.
    pub(super) fn pick(&self, caller: &Caller, aim: Aim, room: f64) -> Vec<Target> {
        let wasted = (0..self.order.len()).map(|site| self.wasted_calls(site)).collect();
        let (table, depths) = (self.table.clone(), BTreeMap::new());
        let is_forecast = matches!(aim, Aim::Forecast { .. });
        let to_come = if is_forecast { self.still_to_call(caller) } else { Vec::new() };
        let mut trial = Trial { study: self, caller, aim, table, depths, wasted, to_come };
        if aim == Aim::Choice {
            trial.table.each(|set, site, count| {
                let depth = self.depth(set, site).max(1);
                [count.lower, count.upper] = self.narrowed(*count, site, depth, CHOICE_REACH);
            });
        }
        if trial.judge(1.0).0 <= 0.0 {
            return Vec::new();
        }
        let is_met = trial.play(room);
        if !is_met && matches!(aim, Aim::Promise(_) | Aim::Proof(_)) {
            return Vec::new();
        }
        let target = |((set, site), depth): ((Sites, usize), usize)| Target {
            set,
            site,
            depth: depth.min(self.farthest(set, site)),
        };
        trial.depths.into_iter().map(target).collect()
    }

    fn depth(&self, set: Sites, site: usize) -> usize {
        self.table.get(set, site).depth.max(self.depths.get(&(set, site)).copied().unwrap_or(0))
    }

    /// How far one round may walk. The first is short, since the plan may be far from the best.
    fn farthest(&self, set: Sites, site: usize) -> usize {
        let own = &self.survey.sites[site];
        let most =
            (GROWTH * self.depth(set, site)).max((own.population as usize / 256).clamp(8, 32));
        lengths(own.shuffled).find(|&length| length >= most).unwrap_or(own.shuffled)
    }

    /// The bounds that a count is expected to have at a depth.
    fn narrowed(&self, count: Count, site: usize, depth: usize, reach: f64) -> [f64; 2] {
        let all = self.survey.sites[site].population.max(1) as f64;
        let [lower, upper] = wilson(count.estimate / all, depth as f64, all, reach);
        [
            (lower * all).clamp(count.lower, count.estimate),
            (upper * all).clamp(count.estimate, count.upper),
        ]
    }
}

impl Trial<'_> {
    /// Deepens one unknown at a time. Returns whether that meets the aim.
    fn play(&mut self, room: f64) -> bool {
        for _ in 0..MAX_STEPS {
            let (excess, levers) = self.judge(MARGIN);
            if excess <= 0.0 {
                return true;
            }
            let worth = match self.aim {
                Aim::Choice => CHOICE_WORTH,
                _ => 0.0,
            };
            match self.best(&levers, excess).filter(|&(score, _)| score > worth) {
                Some((_, target)) => self.deepen(target),
                // This rival is not worth its samples, but another may be.
                None if self.aim == Aim::Choice => {
                    let mut has_width = false;
                    for (set, site, _) in levers {
                        let count = self.table.get(set, site);
                        has_width |= count.lower < count.upper;
                        self.table.narrow(set, site, [count.estimate; 2]);
                    }
                    if !has_width {
                        return false;
                    }
                }
                None => break,
            }
            if self.added_waste() > room {
                return false;
            }
        }
        self.judge(1.0).0 <= 0.0
    }

    /// By what price the aim is missed, and the steps on which that depends.
    fn judge(&self, margin: f64) -> (f64, Vec<Lever>) {
        let (study, plan) = (self.study, &self.study.order);
        let all = study.orders(&self.table, 0);
        let least = |order: &[usize]| all.cost(order, |count| count.lower);
        let tight = |ratio: f64| 1.0 + (ratio - 1.0) * margin;
        let against = |orders: Orders, waste: f64, ratio: f64| {
            let (_, rival) = orders.worst_rival(plan, waste);
            let mut excess = waste - ratio * least(&rival);
            let mut levers = Vec::new();
            for (set, site) in steps(plan) {
                let (count, price) = (self.table.get(set, site), study.prices[site]);
                let is_shared = steps(&rival).any(|step| step == (set, site)) && !count.is_split;
                excess += price * if is_shared { count.lower } else { count.upper };
                levers.push((
                    set,
                    site,
                    if is_shared { [(ratio - 1.0) * price, 0.0] } else { [0.0, price] },
                ));
            }
            let own = steps(&rival).filter(|step| !steps(plan).any(|other| other == *step));
            levers.extend(own.map(|(set, site)| (set, site, [ratio * study.prices[site], 0.0])));
            (excess, levers)
        };
        match self.aim {
            Aim::Choice => {
                against(study.orders(&self.table, study.fixed), 0.0, 1.0 + CHOICE_REGRET)
            }
            Aim::Promise(ratio) => against(all, study.waste() + self.added_waste(), tight(ratio)),
            Aim::Proof(ratio) => {
                let ((floor, rival), ratio) = (all.floor(), tight(ratio));
                let levers =
                    steps(&rival).map(|(set, site)| (set, site, [ratio * study.prices[site], 0.0]));
                (study.bill(self.caller) + self.added_waste() - ratio * floor, levers.collect())
            }
            Aim::Forecast { ratio, is_priced } => {
                let (mut excess, mut levers, ratio) = (0.0, Vec::new(), tight(ratio));
                for ((set, site), &[lower, _, upper]) in steps(plan).zip(&self.to_come) {
                    let weight = if is_priced { study.prices[site] } else { 1.0 };
                    let (was, is) = (study.table.get(set, site), self.table.get(set, site));
                    let (lower, upper) =
                        (lower + is.lower - was.lower, upper + is.upper - was.upper);
                    excess += weight * (upper - ratio * lower);
                    levers.push((set, site, [ratio * weight, weight]));
                }
                (excess, levers)
            }
        }
    }

    /// The walk that cuts most of the excess for its price, with that quotient.
    fn best(&self, levers: &[Lever], excess: f64) -> Option<(f64, Target)> {
        let (study, mut best) = (self.study, None::<(f64, Target)>);
        for &(set, site, [raising, cutting]) in levers.iter().filter(|lever| lever.0 != 0) {
            let own = &study.survey.sites[site];
            // The samples of a nested site give no interval.
            if own.is_nested && self.aim != Aim::Choice {
                continue;
            }
            let (count, from) = (self.table.get(set, site), self.depth(set, site));
            let most =
                if self.aim == Aim::Choice { study.farthest(set, site) } else { own.shuffled };
            for depth in lengths(most).filter(|&depth| depth > from) {
                let target = Target { set, site, depth };
                let [lower, upper] = study.narrowed(count, site, depth, self.reach());
                let gain = raising * (lower - count.lower) + cutting * (count.upper - upper);
                let price: f64 =
                    (self.calls(target).zip(self.calls(Target { depth: from, ..target })))
                        .map(|((other, asked, wasted), (_, before, _))| {
                            let added = (wasted - self.wasted[other]).max(0.0);
                            study.prices[other] * (added + REUSED_WEIGHT * (asked - before))
                        })
                        .sum();
                let is_untried = self.aim == Aim::Choice && set.count_ones() == 1 && from < 8;
                let gain_weight = if is_untried { UNTRIED_WEIGHT } else { 1.0 };
                let score = gain_weight * gain.min(excess) / price.max(1e-12);
                if gain > 1e-9 && best.is_none_or(|(best, _)| score > best) {
                    best = Some((score, target));
                }
            }
        }
        best
    }

    fn deepen(&mut self, target: Target) {
        let Target { set, site, depth } = target;
        for (other, _, wasted) in self.calls(target).collect::<Vec<_>>() {
            self.wasted[other] = self.wasted[other].max(wasted);
        }
        let bounds = self.study.narrowed(self.table.get(set, site), site, depth, self.reach());
        self.table.narrow(set, site, bounds);
        self.depths.insert((set, site), depth);
    }

    /// For each site that a walk asks: about its calls, and those that the plan does not need.
    /// Walks over the same rows share their calls.
    fn calls(&self, target: Target) -> impl Iterator<Item = (usize, f64, f64)> {
        let study = self.study;
        let population = |site: usize| study.survey.sites[site].population.max(1) as f64;
        let asked = steps(&study.order).filter(move |(_, site)| target.set >> site & 1 == 1);
        asked.map(move |(before, site)| {
            let rows = (population(site) / population(target.site)).clamp(1.0, ROWS);
            let share = (target.depth as f64 * rows / population(site)).min(1.0);
            let [asked, planned] = [before & target.set, before]
                .map(|set| share * study.table.get(set, site).estimate);
            (site, asked, (asked - planned).max(0.0))
        })
    }

    fn added_waste(&self) -> f64 {
        let prices = self.study.prices.iter();
        prices.zip(&self.wasted).map(|(price, calls)| price * calls).sum::<f64>()
            - self.study.waste()
    }

    fn depth(&self, set: Sites, site: usize) -> usize {
        self.depths.get(&(set, site)).copied().unwrap_or_else(|| self.study.depth(set, site))
    }

    fn reach(&self) -> f64 {
        if self.aim == Aim::Choice { CHOICE_REACH } else { PROOF_REACH }
    }
}
