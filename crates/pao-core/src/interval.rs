//! Confidence intervals that hold whenever one stops.
//!
//! Let L(s) be the probability of the observed sequence of samples if the selectivity is s, and Q
//! its probability under a fixed Beta mixture. At the true s, Q / L(s) is a non-negative
//! supermartingale that starts at 1, so by Ville's inequality it ever reaches 1/ε with probability
//! at most ε. The interval is {s : L(s) > ε Q}. All work is in logarithms and rounds outward.

use libm::{exp, expm1, lgamma, log, log1p};

use crate::unknown::Evidence;
use crate::{Counts, Cube, Delta, Error, Selectivities, Unknown};

/// The box of the default method for these counts, one for each unknown. The share of runs in
/// which it ever misses the truth is at most 1 − `delta`, whatever decides when to stop.
pub fn confidence_box(
    unknowns: &[Unknown],
    counts: &[Counts],
    delta: Delta,
) -> Result<Cube, Error> {
    let evidence = Evidence::with_counts(unknowns.to_vec(), counts.to_vec())?;
    Ok(Intervals::default().update(&evidence, delta))
}

/// The Beta prior. Its first parameter spreads the mass over many orders of magnitude of small
/// selectivities, where samples are expensive. Results on file are verified with these values.
const PRIOR: (f64, f64) = (0.2, 0.6);

/// The interval of each unknown, recomputed only when its counts change.
#[derive(Debug, Default)]
pub(crate) struct Intervals {
    known: Vec<Option<(Counts, (f64, f64))>>,
}

impl Intervals {
    pub(crate) fn update(&mut self, evidence: &Evidence, delta: Delta) -> Cube {
        // Equal shares, fixed before any count is seen.
        let risk = (1.0 - delta.get()) / evidence.len() as f64;
        self.known.resize(evidence.len(), None);
        let mut cube = Cube::point(&Selectivities::zeros(evidence.len()));
        for (i, (unknown, counts)) in evidence.iter().enumerate() {
            let bounds = match self.known[i] {
                Some((seen, bounds)) if seen == counts => bounds,
                _ => interval(counts, unknown.population(), risk),
            };
            self.known[i] = Some((counts, bounds));
            (cube.lower[i], cube.upper[i]) = bounds;
        }
        cube
    }
}

fn interval(counts: Counts, population: Option<u64>, risk: f64) -> (f64, f64) {
    if population == Some(counts.samples) {
        return (counts.estimate(), counts.estimate());
    }
    if counts.samples == 0 {
        return (0.0, 1.0);
    }
    let (n, k) = (counts.samples as f64, counts.matches as f64);
    let (a, b) = PRIOR;
    let ln_mixture = ln_beta(k + a, n - k + b) - ln_beta(a, b);
    // No term below exceeds n ln(N) in size, so this covers their rounding many times over.
    let size = population.map_or(n, |items| items as f64);
    let slack = 32.0 * f64::EPSILON * (n * log(size + 2.0) + 1000.0);
    let threshold = ln_mixture + log(risk) - slack;
    let (lower, upper) = match population {
        Some(items) => without_replacement(counts, items, threshold),
        None => {
            let outward = 8.0 * f64::EPSILON;
            let lower = exp(ln_lower_end(k, n - k, threshold));
            let upper = -expm1(ln_lower_end(n - k, k, threshold));
            (lower * (1.0 - outward), (upper * (1.0 + outward)).min(1.0))
        }
    };
    (lower.min(counts.estimate()), upper.max(counts.estimate()))
}

/// ln s for the least s with hits · ln s + misses · ln(1 − s) ≥ `threshold`, or a little below.
///
/// The function is concave in ln s, so Newton's method started outside the interval stays outside.
fn ln_lower_end(hits: f64, misses: f64, threshold: f64) -> f64 {
    if hits == 0.0 {
        return f64::NEG_INFINITY;
    }
    let mut x = threshold / hits;
    for _ in 0..100 {
        let (s, rest) = (exp(x), -expm1(x));
        let ln_rest = if s < 0.5 { log1p(-s) } else { log(rest) };
        let gap = threshold - hits * x - misses * ln_rest;
        let slope = hits - misses * s / rest;
        if !(gap > 1e-9 && slope > 0.0) {
            break;
        }
        x += gap / slope;
    }
    x
}

/// Searches the number of matching items, in which the likelihood is log-concave.
fn without_replacement(counts: Counts, items: u64, threshold: f64) -> (f64, f64) {
    let Counts { samples, matches } = counts;
    let misses = samples - matches;
    let threshold = threshold + ln_falling(items, samples);
    let plausible =
        |total: u64| ln_falling(total, matches) + ln_falling(items - total, misses) >= threshold;
    let (least, most) = (matches, items - misses);
    let mode = (u128::from(matches) * u128::from(items + 1) / u128::from(samples)) as u64;
    let last_plausible = |mut inside: u64, mut outside: u64| {
        if plausible(outside) {
            return outside;
        }
        while inside.abs_diff(outside) > 1 {
            let middle = inside.midpoint(outside);
            *(if plausible(middle) { &mut inside } else { &mut outside }) = middle;
        }
        inside
    };
    let share = |end| last_plausible(mode.clamp(least, most), end) as f64 / items as f64;
    (share(least), share(most))
}

fn ln_beta(a: f64, b: f64) -> f64 {
    lgamma(a) + lgamma(b) - lgamma(a + b)
}

/// ln of x (x − 1) ⋯ (x − k + 1). A difference of two log-gammas would cancel for x ≫ k, so there
/// the difference of Stirling's series is taken term by term.
fn ln_falling(x: u64, k: u64) -> f64 {
    let (rest, x, k) = ((x - k) as f64, x as f64, k as f64);
    if rest < 200.0 {
        return lgamma(x + 1.0) - lgamma(rest + 1.0);
    }
    let tail = |z: f64| (1.0 - 1.0 / (30.0 * z * z)) / (12.0 * z);
    let ln_share = if k < rest { log1p(-k / x) } else { log(rest / x) };
    k * log(x) - (rest + 0.5) * ln_share - k + tail(x) - tail(rest)
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The exact probability that the interval ever misses `truth` in `steps` samples.
    fn miss_probability(truth: f64, population: Option<u64>, steps: u64, risk: f64) -> f64 {
        let (mut alive, mut missed) = (vec![1.0], 0.0);
        for n in 0..steps {
            let mut next = vec![0.0; alive.len() + 1];
            for (k, &mass) in alive.iter().enumerate().filter(|(_, mass)| **mass > 0.0) {
                let hit = population.map_or(truth, |items| {
                    ((truth * items as f64).round() - k as f64) / (items - n) as f64
                });
                next[k] += mass * (1.0 - hit);
                next[k + 1] += mass * hit;
            }
            for (k, mass) in next.iter_mut().enumerate().filter(|(_, mass)| **mass > 0.0) {
                let (lower, upper) = interval(Counts::new(n + 1, k as u64), population, risk);
                if truth < lower || truth > upper {
                    missed += std::mem::take(mass);
                }
            }
            alive = next;
        }
        missed
    }

    #[test]
    fn the_truth_ever_leaves_with_at_most_the_stated_risk() {
        let mut largest: f64 = 0.0;
        for truth in [0.0, 0.01, 0.1, 0.5, 0.93, 1.0] {
            for population in [None, Some(200)] {
                let missed = miss_probability(truth, population, 200, 0.1);
                assert!(missed <= 0.1, "{truth} of {population:?} is missed with {missed}");
                largest = largest.max(missed);
            }
        }
        assert!(largest > 0.03, "the intervals are needlessly wide: {largest}");
    }

    #[test]
    fn a_huge_population_is_like_independent_draws() {
        for (n, k) in [(100, 3), (1_000_000, 0), (50, 50), (10_000, 5_000)] {
            let independent = interval(Counts::new(n, k), None, 0.01);
            let finite = interval(Counts::new(n, k), Some(crate::MAX_COUNT), 0.01);
            assert!((independent.0 - finite.0).abs() <= 1e-6 * independent.0, "{n} {k}");
            assert!((independent.1 - finite.1).abs() <= 1e-6 * independent.1, "{n} {k}");
        }
    }

    #[test]
    fn huge_counts_give_narrow_intervals_of_more_than_three_deviations() {
        for (n, s) in [(1e12_f64, 0.3_f64), (1e12, 1e-9), (1e15, 0.5)] {
            let (lower, upper) = interval(Counts::new(n as u64, (n * s) as u64), None, 0.01);
            let deviation = (s * (1.0 - s) / n).sqrt();
            for half_width in [s - lower, upper - s] {
                assert!((3.0..30.0).contains(&(half_width / deviation)), "{n} {s}");
            }
        }
    }

    #[test]
    fn a_whole_population_closes_the_interval() {
        assert_eq!(interval(Counts::new(40, 10), Some(40), 0.05), (0.25, 0.25));
        let (lower, upper) = interval(Counts::new(39, 10), Some(40), 0.05);
        assert_eq!((lower, upper), (0.25, 0.275));
    }
}
