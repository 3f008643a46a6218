//! Orders of sites, as paths through the sets of sites from the empty one to the full one.

use crate::counts::{Count, MAX_EXACT_SITES, Table};
use crate::survey::{Sites, members};

/// Each site of an order, with the set of those before it.
pub(crate) fn steps(order: &[usize]) -> impl Iterator<Item = (Sites, usize)> + Clone {
    order
        .iter()
        .scan(0, |set: &mut Sites, &site| Some((std::mem::replace(set, *set | 1 << site), site)))
}

/// The fixed orders of some sites that begin with `prefix`.
#[derive(Debug, Clone, Copy)]
pub(crate) struct Orders<'a> {
    pub(crate) table: &'a Table,
    pub(crate) prices: &'a [f64],
    pub(crate) prefix: &'a [usize],
}

impl Orders<'_> {
    /// What an order costs if each count is as `pick` says.
    pub(crate) fn cost(&self, order: &[usize], pick: impl Fn(Count) -> f64) -> f64 {
        steps(order).map(|(set, site)| self.prices[site] * pick(self.table.get(set, site))).sum()
    }

    /// The order that looks cheapest. A tie goes to the written order.
    pub(crate) fn best(&self, pick: impl Fn(Count) -> f64) -> Vec<usize> {
        let cost = |set, site: usize| self.prices[site] * pick(self.table.get(set, site));
        if self.table.is_exact() { self.shortest(cost).1 } else { self.greedy(cost) }
    }

    /// The least that any order can cost, and the order for which that is least.
    pub(crate) fn floor(&self) -> (f64, Vec<usize>) {
        self.shortest(|set, site| self.prices[site] * self.table.get(set, site).lower)
    }

    /// The most that `plan` and `extra` can cost, as a multiple of any other order, and that rival.
    /// A step that both take costs them the same, and weighs most at its lower bound.
    /// That does not hold after a set that splits siblings. The table must be exact.
    pub(crate) fn worst_rival(&self, plan: &[usize], extra: f64) -> (f64, Vec<usize>) {
        let own: Vec<_> = steps(plan).collect();
        let (_, mut rival) = self.floor();
        let width = |(set, site): (Sites, usize)| {
            let count = self.table.get(set, site);
            if count.is_split { 0.0 } else { self.prices[site] * (count.upper - count.lower) }
        };
        let ratio_to = |rival: &[usize]| {
            let shared: f64 = steps(rival).filter(|step| own.contains(step)).map(width).sum();
            let most = extra + self.cost(plan, |count| count.upper) - shared;
            quotient(most, self.cost(rival, |count| count.lower))
        };
        // Dinkelbach's method: each round finds the rival that beats the present ratio by most.
        let mut ratio = ratio_to(&rival).max(1.0);
        while ratio.is_finite() {
            let (_, next) = self.shortest(|set, site| {
                let saved = if own.contains(&(set, site)) { width((set, site)) } else { 0.0 };
                ratio * self.prices[site] * self.table.get(set, site).lower + saved
            });
            if ratio_to(&next) <= ratio {
                break;
            }
            (ratio, rival) = (ratio_to(&next), next);
        }
        (ratio, rival)
    }

    fn shortest(&self, cost: impl Fn(Sites, usize) -> f64) -> (f64, Vec<usize>) {
        let sites = self.prices.len();
        let total = |order: &[usize]| steps(order).map(|(set, site)| cost(set, site)).sum::<f64>();
        if sites > MAX_EXACT_SITES {
            // After the first step, each count is bounded as if all other sites had gone before.
            let all = Sites::MAX >> (Sites::BITS as usize - sites);
            let last = |site: usize| cost(all ^ 1 << site, site);
            let first = (0..sites).map(|site| (cost(0, site) - last(site)).max(0.0));
            let least = first.fold(f64::INFINITY, f64::min) + (0..sites).map(last).sum::<f64>();
            return (least, (0..sites).collect());
        }
        let all: Sites = (1 << sites) - 1;
        // For each set, the cheapest way on to the full one, and its first step.
        let mut rest = vec![(0.0, 0); 1 << sites];
        for set in (0..all).rev() {
            let ways = members(all & !set).filter(|&site| !self.table.get(set, site).is_blocked);
            let ways = ways.map(|s| (cost(set, s) + rest[(set | 1 << s) as usize].0, s));
            let cheaper =
                |best: (f64, usize), way: (f64, usize)| match way.0 < best.0 * (1.0 - 1e-12) {
                    true => way,
                    false => best,
                };
            rest[set as usize] =
                ways.reduce(cheaper).unwrap_or((f64::INFINITY, set.trailing_ones() as usize));
        }
        let mut order = self.prefix.to_vec();
        let mut set: Sites = order.iter().map(|site| 1 << site).sum();
        while set != all {
            order.push(rest[set as usize].1);
            set |= 1 << rest[set as usize].1;
        }
        (total(&order), order)
    }

    /// Takes next the site that saves the others most for what it costs.
    fn greedy(&self, cost: impl Fn(Sites, usize) -> f64) -> Vec<usize> {
        let mut order = self.prefix.to_vec();
        while order.len() < self.prices.len() {
            let set: Sites = order.iter().map(|site| 1 << site).sum();
            let left = || (0..self.prices.len()).filter(|site| set >> site & 1 == 0);
            let gain = |site: usize| {
                let others = left().filter(|&other| other != site);
                let saved: f64 = others.map(|o| cost(set, o) - cost(set | 1 << site, o)).sum();
                if saved > 0.0 { quotient(saved, cost(set, site)) } else { 0.0 }
            };
            let gains = left().map(|site| (gain(site), site));
            order.extend(
                gains.reduce(|best, next| if next.0 > best.0 { next } else { best }).map(|b| b.1),
            );
        }
        order
    }
}

/// 0/0 counts as 1.
pub(crate) fn quotient(cost: f64, least: f64) -> f64 {
    if cost == least { 1.0 } else { cost / least }
}
