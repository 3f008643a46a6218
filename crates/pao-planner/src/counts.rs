//! The unknowns N(S, f): the distinct arguments of site f that are still needed after the sites in
//! S. Each has an interval that holds whenever one stops, and an estimate.

use pao_core::{Counts, Delta, Unknown, confidence_box};
use rustc_hash::FxHashMap;

use crate::survey::{Lanes, Needs, Sites, Survey, Surveyed, World, members};
use crate::tally::{Tallies, Tally};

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
    /// How far the shuffle is decided.
    pub(crate) depth: usize,
    /// Whether S splits siblings. Orders may then pay differently for this step, within its bounds.
    pub(crate) is_split: bool,
    /// Whether no order can take this step, since f would lack some arguments.
    pub(crate) is_blocked: bool,
}

/// N(S, f) for all sets S, or with many sites for those that hold none, one, or all but one.
#[derive(Debug, Clone)]
pub(crate) struct Table {
    sets: Vec<Sites>,
    sites: usize,
    counts: Vec<Count>,
}

/// The intervals of a survey's unknowns. All hold at all lengths with probability at least δ.
#[derive(Debug)]
pub(crate) struct Intervals {
    confidence: Option<Delta>,
    known: FxHashMap<[u64; 3], [f64; 2]>,
}

fn sets(survey: &Survey) -> Vec<Sites> {
    let all = survey.all_sites();
    match survey.sites.len() <= MAX_EXACT_SITES {
        true => (0..=all).collect(),
        false => [0].into_iter().chain(members(all).flat_map(|s| [1 << s, all ^ 1 << s])).collect(),
    }
}

impl Intervals {
    /// Equal shares of the risk, which do not depend on any answer. After a set that splits
    /// siblings the two bounds are about different counts, and take a share each.
    pub(crate) fn new(survey: &Survey, delta: Delta) -> Self {
        let shares = |set: Sites| {
            (survey.all_sites() & !set).count_ones() << u32::from(survey.splits_siblings(set))
        };
        let shares = sets(survey).into_iter().map(shares).sum::<u32>() * survey.populations;
        let confidence = Delta::new(1.0 - (1.0 - delta.get()) / f64::from(shares.max(2))).ok();
        Self { confidence: confidence.filter(|_| shares > 0), known: FxHashMap::default() }
    }

    fn of(&mut self, population: u64, counts: Counts) -> [f64; 2] {
        let (key, all) = ([population, counts.samples(), counts.matches()], population as f64);
        let Some(confidence) = self.confidence else { return [0.0, all] };
        *self.known.entry(key).or_insert_with(|| {
            let unknown = Unknown::new("N").with_population(population);
            confidence_box(&[unknown], &[counts], confidence).map_or([0.0, all], |cube| {
                [cube.lower()[0], cube.upper()[0]].map(|share| (share * all).round())
            })
        })
    }
}

impl Count {
    fn new(tally: &Tally, site: &Surveyed, intervals: &mut Intervals) -> Self {
        let (population, shuffled) = (site.population as f64, site.shuffled as f64);
        let mut lower = tally.distinct as f64;
        let mut upper = population - (shuffled - tally.possible as f64);
        if lower < upper && !site.is_nested {
            lower = lower.max(intervals.of(site.population, tally.prefixes[0])[0]);
            upper = upper.min(intervals.of(site.population, tally.prefixes[1])[1]);
        }
        let (samples, [matches, guessed]) = (tally.depth as f64, tally.guessed);
        let guess =
            if shuffled > samples { (guessed - matches) / (shuffled - samples) } else { 0.0 };
        let weight = GUESS_WEIGHT.min(shuffled - samples);
        let share = (matches + weight * guess) / (samples + weight).max(1.0);
        let estimate = matches + share * (population - samples);
        let (answered, depth) = (tally.answered as f64, tally.depth);
        Self { lower, estimate, upper, answered, depth, ..Self::default() }.tidy()
    }

    /// Bounds cross only where an interval has missed.
    fn tidy(mut self) -> Self {
        self.upper = self.upper.max(self.lower);
        self.estimate = self.estimate.clamp(self.lower, self.upper);
        self.answered = self.answered.min(self.estimate);
        self
    }
}

impl Table {
    /// A table that knows nothing yet.
    pub(crate) fn new(survey: &Survey) -> Self {
        let (sets, sites) = (sets(survey), survey.sites.len());
        let unknown = Count { upper: f64::INFINITY, ..Count::default() };
        Self { counts: vec![unknown; sets.len() * sites], sets, sites }
    }

    /// Counts with the answers in hand. Bounds hold at all times, so the earlier ones are kept.
    pub(crate) fn update(&mut self, survey: &Survey, world: &World, intervals: &mut Intervals) {
        let guessed = world.guessed(survey);
        for (word, sets) in self.sets.chunks(Lanes::BITS as usize).enumerate() {
            let needs = [world, &guessed].map(|world| Needs::new(survey, world, sets));
            for (site, own) in survey.sites.iter().enumerate() {
                let tallies = Tallies::new(survey, own, world, &needs);
                let blocked = if own.is_nested { needs[0].blocked(survey, site) } else { 0 };
                for (lane, &set) in sets.iter().enumerate().filter(|(_, s)| *s >> site & 1 == 0) {
                    let is_split = survey.splits_siblings(set);
                    let mut new = Count::new(&tallies.of(lane, is_split), own, intervals);
                    if set == 0 && survey.is_all_needed && !own.is_nested {
                        new.lower = own.population as f64;
                    }
                    let old =
                        &mut self.counts[(word * Lanes::BITS as usize + lane) * self.sites + site];
                    let (lower, upper) = (old.lower.max(new.lower), old.upper.min(new.upper));
                    let is_blocked = blocked >> lane & 1 == 1;
                    *old = Count { lower, upper, is_split, is_blocked, ..new }.tidy();
                }
            }
        }
        if self.is_exact() {
            self.make_monotone();
            self.keep_an_order();
        }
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
        Count { lower, ..least }.tidy()
    }

    /// Bounds one count of an exact table, and with it those of the smaller and larger sets.
    pub(crate) fn narrow(&mut self, set: Sites, site: usize, [lower, upper]: [f64; 2]) {
        for other in (0..self.sets.len() as Sites).filter(|other| other >> site & 1 == 0) {
            let count = &mut self.counts[other as usize * self.sites + site];
            if other & !set == 0 {
                count.lower = count.lower.max(lower);
            }
            if set & !other == 0 {
                count.upper = count.upper.min(upper);
            }
            *count = count.tidy();
        }
    }

    /// Changes each count of an exact table, given its set and site.
    pub(crate) fn each(&mut self, mut change: impl FnMut(Sites, usize, &mut Count)) {
        for (at, count) in self.counts.iter_mut().enumerate() {
            let (set, site) = ((at / self.sites) as Sites, at % self.sites);
            if set >> site & 1 == 0 {
                change(set, site, count);
            }
        }
    }

    /// N(S, f) can only fall as S grows, so each bound also bounds its neighbours.
    fn make_monotone(&mut self) {
        let all = self.sets.len() as Sites - 1;
        let at = |set: Sites, site: usize| set as usize * self.sites + site;
        for set in (0..=all).rev() {
            for site in members(all & !set) {
                let more = members(all & !set & !(1 << site)).map(|other| set | 1 << other);
                let lower = more.map(|set| self.counts[at(set, site)].lower).fold(0.0, f64::max);
                let count = &mut self.counts[at(set, site)];
                count.lower = count.lower.max(lower);
            }
        }
        for set in 0..=all {
            for site in members(all & !set) {
                let mut count = self.counts[at(set, site)];
                for less in members(set).map(|other| self.counts[at(set ^ 1 << other, site)]) {
                    count.upper = count.upper.min(less.upper);
                    count.estimate = count.estimate.min(less.estimate);
                }
                self.counts[at(set, site)] = count.tidy();
            }
        }
    }

    /// Where sites need each other's answers in a circle, no step is ruled out.
    fn keep_an_order(&mut self) {
        let (all, mut set) = (self.sets.len() as Sites - 1, 0);
        while let Some(site) = members(all & !set).find(|&site| !self.get(set, site).is_blocked) {
            set |= 1 << site;
        }
        if set != all {
            self.each(|_, _, count| count.is_blocked = false);
        }
    }
}
