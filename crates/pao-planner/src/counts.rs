//! The unknowns N(S, f): the distinct arguments of site f that are still needed after the sites in
//! S. Each has an interval that holds whenever one stops, and an estimate.

use pao_core::{Counts, Delta, Unknown, confidence_box};

use crate::survey::{Lanes, Needs, Sites, Survey, Surveyed, World, members};

/// With more sites than this, not every set of them is looked at.
pub(crate) const MAX_EXACT_SITES: usize = 10;
/// The estimate that takes answers to be independent weighs as much as this many samples.
const GUESS_WEIGHT: f64 = 16.0;

/// What is known of one N(S, f).
#[derive(Debug, Clone, Copy, Default)]
pub(crate) struct Count {
    pub(crate) lower: f64,
    pub(crate) estimate: f64,
    pub(crate) upper: f64,
    /// About how many of these arguments have been answered.
    pub(crate) answered: f64,
    /// How far the shuffle is decided without a gap.
    pub(crate) depth: usize,
}

/// N(S, f) for all sets S, or with many sites for those that hold none, one, or all but one.
#[derive(Debug)]
pub(crate) struct Table {
    sets: Vec<Sites>,
    sites: usize,
    counts: Vec<Count>,
}

/// One walk along a shuffle.
#[derive(Debug, Clone, Copy, Default)]
struct Tally {
    sure: u64,
    possible: u64,
    /// The sure ones that are known to be calls of their own.
    distinct: u64,
    guessed: u64,
    answered: u64,
    /// The samples and matches before the first undecided argument.
    decided: [u64; 2],
    /// The samples and matches that promise the best lower and upper bound, with those promises.
    best: [(Counts, f64); 2],
}

impl Table {
    /// All intervals hold at all times with probability at least `delta`.
    pub(crate) fn new(survey: &Survey, real: &World, guessed: &World, delta: Delta) -> Self {
        let (sites, all) = (survey.sites.len(), survey.all_sites());
        let sets: Vec<Sites> = match sites <= MAX_EXACT_SITES {
            true => (0..=all).collect(),
            false => {
                [0].into_iter().chain(members(all).flat_map(|s| [1 << s, all ^ 1 << s])).collect()
            }
        };
        // Equal shares of the risk, fixed before any answer is seen. N(∅, f) takes a share too.
        let unknowns: u32 = sets.iter().map(|set| (all & !set).count_ones()).sum();
        let confidence = Delta::new(1.0 - (1.0 - delta.get()) / f64::from(unknowns.max(2))).ok();
        let mut table = Self { counts: vec![Count::default(); sets.len() * sites], sets, sites };
        for (word, sets) in table.sets.chunks(Lanes::BITS as usize).enumerate() {
            let needs = [real, guessed].map(|world| Needs::new(survey, world, sets));
            for (site, own) in survey.sites.iter().enumerate() {
                let lanes = (0..).zip(sets).filter(|(_, set)| *set >> site & 1 == 0);
                let lanes = lanes.map(|(lane, _)| 1 << lane).sum();
                let tallies = tally(survey, own, real, &needs, lanes);
                for lane in members(lanes) {
                    let set = word * Lanes::BITS as usize + lane;
                    table.counts[set * sites + site] = tallies[lane].count(own, confidence);
                }
            }
        }
        if table.is_exact() {
            table.make_monotone();
        }
        table
    }

    /// Whether it holds every set.
    pub(crate) fn is_exact(&self) -> bool {
        self.sites <= MAX_EXACT_SITES
    }

    /// For a set that it does not hold, the bounds are those of its neighbours.
    pub(crate) fn get(&self, set: Sites, site: usize) -> Count {
        if self.is_exact() {
            return self.counts[set as usize * self.sites + site];
        }
        let at = |index: usize| self.counts[index * self.sites + site];
        let singles = members(set).map(|other| at(1 + 2 * other));
        let least = singles.fold(at(0), |least, count| Count {
            estimate: least.estimate * (count.estimate / at(0).estimate.max(1.0)).min(1.0),
            upper: least.upper.min(count.upper),
            ..count
        });
        let lower = if set.count_ones() <= 1 { least.lower } else { at(2 + 2 * site).lower };
        Count { lower, estimate: least.estimate.max(lower), ..least }
    }

    /// N(S, f) can only fall as S grows, so each bound also bounds its neighbours.
    fn make_monotone(&mut self) {
        let at = |set: usize, site: usize| set * self.sites + site;
        let all = self.sets.len() - 1;
        for set in (0..=all).rev() {
            for site in members((all & !set) as Sites) {
                for less in members(set as Sites).map(|other| set ^ 1 << other) {
                    let lower = self.counts[at(set, site)].lower;
                    let count = &mut self.counts[at(less, site)];
                    count.lower = count.lower.max(lower);
                }
            }
        }
        for set in 0..=all {
            for site in members((all & !set) as Sites) {
                let mut count = self.counts[at(set, site)];
                for less in
                    members(set as Sites).map(|other| self.counts[at(set ^ 1 << other, site)])
                {
                    count.upper = count.upper.min(less.upper);
                    count.estimate = count.estimate.min(less.estimate);
                }
                count.upper = count.upper.max(count.lower);
                count.estimate = count.estimate.clamp(count.lower, count.upper);
                self.counts[at(set, site)] = count;
            }
        }
    }
}

fn tally(
    survey: &Survey,
    site: &Surveyed,
    world: &World,
    [real, guessed]: &[Needs; 2],
    lanes: Lanes,
) -> Vec<Tally> {
    let mut tallies = vec![Tally::default(); Lanes::BITS as usize];
    let (mut unbroken, mut checkpoint) = (lanes, 4);
    for (seen, &argument) in (0..).zip(&site.arguments) {
        let (needed, guess) = (real.needed(argument), guessed.needed(argument).sure);
        let is_shuffled = seen < site.shuffled as u64;
        let broken = unbroken & if is_shuffled { needed.undecided() } else { Lanes::MAX };
        let due = if seen == checkpoint || seen == site.shuffled as u64 { lanes } else { broken };
        for lane in members(due).filter(|_| seen <= site.shuffled as u64) {
            tallies[lane].consider(seen, site.population);
        }
        checkpoint += if seen == checkpoint { checkpoint / 3 } else { 0 };
        unbroken &= !broken;
        let (is_answered, is_distinct) = (!world.is_open(argument), survey.is_distinct(argument));
        for lane in members(lanes & (needed.possible | guess | unbroken)) {
            let tally = &mut tallies[lane];
            let [sure, possible, guess, unbroken] =
                [needed.sure, needed.possible, guess, unbroken].map(|mask| mask >> lane & 1);
            tally.distinct += sure * u64::from(is_distinct);
            tally.answered += guess * u64::from(is_answered);
            if is_shuffled {
                (tally.sure, tally.possible) = (tally.sure + sure, tally.possible + possible);
                tally.guessed += guess;
                tally.decided = [tally.decided[0] + unbroken, tally.decided[1] + unbroken * sure];
            }
        }
    }
    members(lanes).for_each(|lane| tallies[lane].consider(site.shuffled as u64, site.population));
    tallies
}

impl Tally {
    /// An interval holds at every length of the shuffle at once, so any length may be picked. An
    /// undecided argument counts against each bound. Wilson's formula only does the picking.
    fn consider(&mut self, samples: u64, population: u64) {
        let n = samples as f64;
        let z = 11.0 * (1.0 - n / population.max(1) as f64);
        for (best, (matches, sign)) in
            self.best.iter_mut().zip([(self.sure, 1.0), (self.possible, -1.0)])
        {
            let k = matches as f64;
            let spread = (z * (k * (n - k) / n + z / 4.0)).sqrt();
            let promise = (sign * (k + z / 2.0) - spread) / (n + z);
            if samples > 0 && (best.0.samples() == 0 || promise > best.1) {
                *best = (Counts::new(samples, matches), promise);
            }
        }
    }

    fn count(&self, site: &Surveyed, confidence: Option<Delta>) -> Count {
        let (population, shuffled) = (site.population as f64, site.shuffled as f64);
        let mut lower = self.distinct as f64;
        let mut upper = population - (shuffled - self.possible as f64);
        if let Some(confidence) = confidence.filter(|_| lower < upper && !site.is_nested) {
            let unknown = [Unknown::new("N").with_population(site.population)];
            let [low, high] = self.best.map(|best| confidence_box(&unknown, &[best.0], confidence));
            lower = low.map_or(lower, |cube| (cube.lower()[0] * population).round().max(lower));
            upper = high.map_or(upper, |cube| (cube.upper()[0] * population).round().min(upper));
        }
        let [samples, matches] = self.decided.map(|count| count as f64);
        let guess = self.guessed as f64 / shuffled.max(1.0);
        let share = (matches + GUESS_WEIGHT * guess) / (samples + GUESS_WEIGHT);
        let upper = upper.max(lower);
        let estimate = (matches + share * (population - samples)).clamp(lower, upper);
        let answered = (self.answered as f64).min(estimate);
        Count { lower, estimate, upper, answered, depth: self.decided[0] as usize }
    }
}
