//! Sending samples where they reduce the worst ratio most per unit of cost.
//!
//! Each threat exceeds α by some amount, on a log scale. Shrinking an interval towards its guess
//! removes part of that excess. The round's budget is handed out in small steps, each to the
//! predicate with the best forecast gain per cost, until it is spent or no excess is left.

use super::Anytime;
use super::forecast::Forecast;
use super::response::{Goal, Response, Threat};
use crate::Optimizer;
use crate::unknown::Evidence;

/// One step raises a predicate's samples by this share.
const STEP: f64 = 0.15;
/// A gain may come only after many steps (a first match, a whole population), so each predicate
/// is also judged at these multiples of its samples.
const HORIZONS: [f64; 4] = [0.0, 3.0, 15.0, 255.0];
/// The least share of the spend for a predicate that can help, however badly it is forecast.
const LEAST_SHARE: f64 = 0.01;

/// The samples to take next, one count for each unknown.
pub(super) fn next_batch<O: Optimizer>(
    optimizer: &O,
    plan: &O::Plan,
    threats: &[Threat<O::Plan>],
    goal: &Goal<'_>,
    evidence: &Evidence,
    options: &Anytime,
) -> Vec<u64> {
    let open: Vec<usize> = (goal.cube.open().into_iter())
        .filter(|&i| evidence.unknowns[i].room(evidence.counts[i]) > 0)
        .collect();
    let responses: Vec<Response> =
        threats.iter().filter_map(|t| Response::of(optimizer, plan, t, goal, &open)).collect();
    let costliest = evidence.unknowns.iter().map(|u| u.sample_cost()).fold(0.0, f64::max);
    // Relative prices cannot overflow, and free samples are merely very cheap.
    let price = |i: usize| (evidence.unknowns[i].sample_cost() / costliest).max(1e-9);
    let spent: f64 =
        (0..evidence.len()).map(|i| price(i) * evidence.counts[i].samples as f64).sum();
    let mut levers: Vec<Lever> =
        open.iter().map(|&i| Lever::new(i, price(i), goal, evidence, options)).collect();
    let budget = spent * (options.growth - 1.0);
    distribute(&mut levers, &responses, budget);

    let mut batch = vec![0; evidence.len()];
    let matters = |i: usize| responses.iter().any(|response| response.is_helped_by(i));
    let cost: f64 = levers.iter().map(Lever::cost).sum();
    if cost > 0.0 {
        // A forecast that is just enough fails half the time, so a round is never tiny.
        let stretch = (0.5 * budget / cost).max(1.0);
        for lever in &levers {
            let extra = ((lever.planned - lever.taken) as f64 * stretch) as u64;
            let owed = ((LEAST_SHARE * spent / lever.price) as u64).saturating_sub(lever.taken);
            let is_starved = owed >= options.min_batch && matters(lever.unknown);
            let extra = if is_starved { extra.max(owed) } else { extra };
            batch[lever.unknown] = extra.min(lever.most - lever.taken);
        }
    } else {
        // Nothing is forecast to help. Grow whatever moves a ratio, or else everything.
        let any_matters = open.iter().any(|&i| matters(i));
        for &i in open.iter().filter(|&&i| matters(i) || !any_matters) {
            let grown = evidence.counts[i].samples as f64 * (options.growth - 1.0);
            batch[i] = (grown as u64).max(options.min_batch);
        }
    }
    batch
}

fn distribute(levers: &mut [Lever], responses: &[Response], budget: f64) {
    let mut excess: Vec<f64> = responses.iter().map(|response| response.excess).collect();
    levers.iter_mut().for_each(|lever| lever.look_ahead(responses));
    let mut spent = 0.0;
    let mut first_rate = None;
    loop {
        let rates = levers.iter().map(|lever| lever.rate(&excess)).enumerate();
        let Some((best, rate)) = rates.max_by(|a, b| a.1.total_cmp(&b.1).then(b.0.cmp(&a.0)))
        else {
            return;
        };
        let lever = &mut levers[best];
        // Past the budget, a predicate may still get its first few samples in the same round.
        let starting = lever.planned == 0 && first_rate.is_some_and(|first| rate > 0.25 * first);
        if rate <= 0.0 || (spent > budget && !starting) {
            return;
        }
        first_rate.get_or_insert(rate);
        spent -= lever.cost();
        lever.step(&mut excess, responses);
        spent += lever.cost();
        if lever.planned == lever.most && lever.most < lever.limit && lever.taken > 0 {
            // The best buy is used up until its guess is better. Do not settle for much worse.
            let next = levers.iter().map(|lever| lever.rate(&excess)).fold(0.0, f64::max);
            if next < 0.1 * rate {
                return;
            }
        }
    }
}

/// One predicate that can be sampled, and the samples planned for it so far.
struct Lever {
    unknown: usize,
    price: f64,
    forecast: Forecast,
    min_batch: u64,
    taken: u64,
    planned: u64,
    /// The most samples, in all, after this round: a guess is not trusted far beyond its data.
    most: u64,
    /// The most samples ever.
    limit: u64,
    /// The relief of each threat from the samples planned.
    relief: Vec<f64>,
    /// The samples in all at each horizon. The first is the next step.
    targets: [u64; HORIZONS.len()],
    /// The relief of each threat at each horizon.
    ahead: Vec<[f64; HORIZONS.len()]>,
}

impl Lever {
    fn new(i: usize, price: f64, goal: &Goal<'_>, evidence: &Evidence, options: &Anytime) -> Self {
        let (unknown, counts) = (&evidence.unknowns[i], evidence.counts[i]);
        let bounds = [goal.inner.lower[i], goal.inner.upper[i]];
        let limit = counts.samples + unknown.room(counts);
        let trusted = counts.samples as f64 * (2.0 * options.growth).max(3.0);
        Self {
            unknown: i,
            price,
            forecast: Forecast::new(counts, unknown.population(), bounds, goal.guess[i]),
            min_batch: options.min_batch,
            taken: counts.samples,
            planned: counts.samples,
            most: (trusted as u64).max(counts.samples + options.min_batch).min(limit),
            limit,
            relief: Vec::new(),
            targets: [0; HORIZONS.len()],
            ahead: Vec::new(),
        }
    }

    fn cost(&self) -> f64 {
        self.price * (self.planned - self.taken) as f64
    }

    fn look_ahead(&mut self, responses: &[Response]) {
        let step = ((self.planned as f64 * STEP) as u64).max(self.min_batch);
        let next = (self.planned + step).min(self.most);
        self.targets = HORIZONS.map(|more| ((next as f64 * (1.0 + more)) as u64).min(self.limit));
        let progress = self.targets.map(|samples| self.forecast.progress(samples));
        self.relief.resize(responses.len(), 0.0);
        self.ahead.clear();
        self.ahead.extend(responses.iter().map(|response| {
            let active = response.excess > 0.0;
            progress.map(|share| if active { response.relief(self.unknown, share) } else { 0.0 })
        }));
    }

    /// The best fall in the sum of the excesses per unit of cost, over the horizons.
    fn rate(&self, excess: &[f64]) -> f64 {
        if self.planned >= self.most {
            return 0.0;
        }
        let mut gains = [0.0; HORIZONS.len()];
        for ((&before, ahead), planned) in excess.iter().zip(&self.ahead).zip(&self.relief) {
            for (gain, relief) in gains.iter_mut().zip(ahead) {
                let after = before - (relief - planned).max(0.0);
                *gain += before.max(0.0) - after.max(0.0);
            }
        }
        let costs = self.targets.map(|samples| self.price * (samples - self.planned) as f64);
        gains.iter().zip(costs).map(|(gain, cost)| gain / cost).fold(0.0, f64::max)
    }

    fn step(&mut self, excess: &mut [f64], responses: &[Response]) {
        self.planned = self.targets[0];
        for ((excess, relief), ahead) in excess.iter_mut().zip(&mut self.relief).zip(&self.ahead) {
            *excess -= (ahead[0] - *relief).max(0.0);
            *relief = ahead[0];
        }
        self.look_ahead(responses);
    }
}
