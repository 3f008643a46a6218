//! Guesses about the truth, and about the intervals that more samples will give. They steer the
//! sampling and never enter a proof.

use libm::{asin, sin};

use crate::unknown::Evidence;
use crate::{Counts, Cube, Selectivities};

/// A lower bound of 0 is replaced by this share of the upper bound. It is tiny, so that a first
/// match counts for what it is: often the only way to bound a ratio at all.
const OFF_ZERO: f64 = 1e-12;

/// The estimates, pulled off 0 and 1 while samples are few.
pub(super) fn guess(evidence: &Evidence, cube: &Cube) -> Selectivities {
    let inner = off_zero(cube);
    Selectivities::from_fn(evidence.len(), |i, _| {
        let Counts { samples, matches } = evidence.counts[i];
        ((matches as f64 + 1.0) / (samples as f64 + 2.0)).clamp(inner.lower[i], inner.upper[i])
    })
}

/// The part of `cube` in which a ratio that is unbounded at zero still says what would help.
pub(super) fn off_zero(cube: &Cube) -> Cube {
    let lift = |low: f64, high: f64| if low == 0.0 { high * OFF_ZERO } else { low };
    Cube { lower: cube.lower.zip_map(&cube.upper, lift), upper: cube.upper.clone() }
}

/// How one interval will shrink around the guess. On the scale asin(√s) the width of an interval
/// hardly depends on s, and falls as 1/√n.
pub(super) struct Forecast {
    centre: f64,
    /// The distances to the lower and upper bound on that scale, times the precision.
    reach: [f64; 2],
    now: [f64; 2],
    guess: f64,
    population: Option<u64>,
}

impl Forecast {
    pub(super) fn new(counts: Counts, population: Option<u64>, now: [f64; 2], guess: f64) -> Self {
        /// About half the standard deviations that an interval spans on one side.
        const TYPICAL_REACH: f64 = 1.8;
        let angle = |s: f64| asin(s.sqrt());
        let mut this = Self { centre: angle(guess), reach: [0.0; 2], now, guess, population };
        let precision = this.precision(counts.samples);
        let below = (this.centre - angle(now[0])) * precision;
        let above = (angle(now[1]) - this.centre) * precision;
        // A side that rests on the border does not show how far it would reach.
        this.reach = [
            if counts.matches == 0 { below.max(TYPICAL_REACH) } else { below },
            if counts.matches == counts.samples { above.max(TYPICAL_REACH) } else { above },
        ];
        this
    }

    /// How far the lower and the upper bound will have come at this many samples in all, from 0
    /// (not at all) to 1 (up to the guess).
    pub(super) fn progress(&self, samples: u64) -> [f64; 2] {
        if Some(samples) == self.population {
            return [1.0; 2];
        }
        let precision = self.precision(samples);
        [(0, -1.0), (1, 1.0)].map(|(side, sign)| {
            let angle = self.centre + sign * self.reach[side] / precision;
            let bound = sin(angle.clamp(0.0, std::f64::consts::FRAC_PI_2)).powi(2);
            let share = (bound - self.now[side]) / (self.guess - self.now[side]);
            if share > 0.0 { share.min(1.0) } else { 0.0 }
        })
    }

    fn precision(&self, samples: u64) -> f64 {
        let unseen = self.population.map_or(1.0, |items| 1.0 - samples as f64 / items as f64);
        (samples as f64 / unseen).sqrt()
    }
}
