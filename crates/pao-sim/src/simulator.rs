//! A sampler that knows the truth, and draws a batch of any size in one step.

use pao_core::{Request, Sampler, Selectivities, Selectivity, Unknown};
use rand::SeedableRng;
use rand_chacha::ChaCha8Rng;
use rand_distr::{Binomial, Distribution};

use crate::Error;

/// Simulates predicates of known selectivity.
///
/// A draw depends only on the seed, the predicate's name and the request, so a run that is paused
/// and resumed never sees the same random numbers twice.
#[derive(Debug, Clone)]
pub struct Simulator {
    seed: u64,
    predicates: Vec<(Unknown, Option<f64>)>,
}

impl Simulator {
    /// Simulates these predicates, each with its true selectivity.
    pub fn new(predicates: impl IntoIterator<Item = (Unknown, Selectivity)>, seed: u64) -> Self {
        Self::of(predicates.into_iter().map(|(unknown, truth)| (unknown, Some(truth.get()))), seed)
    }

    /// The true selectivities, if all are simulated. Of a population, a whole number of items
    /// match: the nearest that agrees with what was observed.
    pub fn truth(&self) -> Option<Selectivities> {
        let of_one = |(unknown, truth): &(Unknown, Option<f64>)| match unknown.population() {
            Some(items @ 1..) => Some(matching(unknown, items, (*truth)?) as f64 / items as f64),
            _ => *truth,
        };
        self.predicates.iter().map(of_one).collect::<Option<Vec<f64>>>().map(Into::into)
    }

    pub(crate) fn of(predicates: impl Iterator<Item = (Unknown, Option<f64>)>, seed: u64) -> Self {
        Self { seed, predicates: predicates.collect() }
    }

    fn draw(&self, request: &Request) -> Result<u64, Error> {
        let (unknown, truth) = match self.predicates.get(request.unknown()) {
            Some((unknown, Some(truth))) => (unknown, *truth),
            Some((unknown, None)) => return Err(Error::predicate(unknown.name(), "no simulate")),
            None => {
                return Err(Error::predicate(&request.unknown().to_string(), "not in the query"));
            }
        };
        let taken = request.taken();
        let mut key = [0; 32];
        let words = [self.seed, fnv1a(unknown.name()), taken.samples(), 0];
        key.copy_from_slice(words.map(u64::to_le_bytes).as_flattened());
        let mut rng = ChaCha8Rng::from_seed(key);
        let most = unknown.population().unwrap_or(pao_core::MAX_COUNT).min(pao_core::MAX_COUNT);
        let too_many = || Error::predicate(unknown.name(), "more was asked or taken than there is");
        let left = most.checked_sub(taken.samples()).filter(|&left| request.samples() <= left);
        let left = left.ok_or_else(too_many)?;
        let Some(items) = unknown.population() else {
            return Ok(binomial(request.samples(), truth, &mut rng));
        };
        let marked = matching(unknown, items, truth).checked_sub(taken.matches());
        let marked = marked.filter(|&marked| marked <= left).ok_or_else(too_many)?;
        Ok(hypergeometric(left, marked, request.samples(), &mut rng))
    }
}

impl Sampler for Simulator {
    type Error = Error;

    fn sample(&mut self, batch: &[Request]) -> Result<Vec<u64>, Error> {
        batch.iter().map(|request| self.draw(request)).collect()
    }

    fn can_sample(&self, unknown: usize) -> bool {
        matches!(self.predicates.get(unknown), Some((_, Some(_))))
    }
}

fn matching(unknown: &Unknown, items: u64, truth: f64) -> u64 {
    let seen = unknown.observed();
    let most = items.saturating_sub(seen.samples().saturating_sub(seen.matches()));
    ((truth * items as f64).round() as u64).max(seen.matches()).min(most)
}

fn binomial(trials: u64, chance: f64, rng: &mut ChaCha8Rng) -> u64 {
    // Every chance here was checked to be from 0 to 1.
    Binomial::new(trials, chance).map_or(0, |distribution| distribution.sample(rng))
}

/// The marked items among `draws` of `items`, exactly, in time that does not grow with `items`
/// (as that of `rand_distr::Hypergeometric` does).
///
/// A coin for each item picks a uniform subset of about the size wanted. If it is too large, the
/// draws come from within it; if not, it is taken whole and the rest come from outside it.
fn hypergeometric(mut items: u64, mut marked: u64, mut draws: u64, rng: &mut ChaCha8Rng) -> u64 {
    let mut found = 0;
    while draws > 0 {
        let chance = draws as f64 / items as f64;
        let picked_marked = binomial(marked, chance, rng);
        let picked = picked_marked + binomial(items - marked, chance, rng);
        if picked > draws {
            (items, marked) = (picked, picked_marked);
        } else {
            found += picked_marked;
            (items, marked, draws) = (items - picked, marked - picked_marked, draws - picked);
        }
    }
    found
}

/// A hash that no release of Rust will change.
fn fnv1a(name: &str) -> u64 {
    let mix = |hash: u64, byte: u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    name.bytes().fold(0xcbf2_9ce4_8422_2325, mix)
}
