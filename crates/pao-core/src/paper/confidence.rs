//! `Confidence`: Hoeffding's inequality, and the sample bound of the paper's analysis.

use libm::{exp, expm1, log};

use crate::error::{require, require_length};
use crate::unknown::Evidence;
use crate::{Alpha, Counts, Cube, Delta, Error, Selectivities, Selectivity, Unknown};

/// The paper's confidence that the true selectivities lie in `cube`, given these counts.
pub fn hoeffding_confidence(
    unknowns: &[Unknown],
    counts: &[Counts],
    cube: &Cube,
) -> Result<f64, Error> {
    require_length("dimensions", unknowns.len(), cube.lower.len())?;
    Ok(confidence(cube, &Evidence::with_counts(unknowns.to_vec(), counts.to_vec())?))
}

/// Theorem 2: the samples, in all, after which the paper's method has certified a plan for this
/// many predicates of this mean selectivity, if costs are no more sensitive than their product.
/// It is infinite at α = 1 and at selectivity 0.
pub fn sample_bound(
    alpha: Alpha,
    delta: Delta,
    predicates: usize,
    mean: Selectivity,
) -> Result<f64, Error> {
    let m = require(predicates > 0, "the number of predicates", predicates as f64, "at least 1")?;
    let distance = mean.get() * -expm1(-log(alpha.get()) / (2.0 * m));
    Ok(m * Margin { distance, sides: 2.0 }.samples_for(risk_of_each(delta, predicates)))
}

pub(super) fn confidence(cube: &Cube, evidence: &Evidence) -> f64 {
    let of_one = |(i, (unknown, counts)): (usize, (&Unknown, Counts))| {
        let mean = counts.estimate();
        if mean < cube.lower[i] || mean > cube.upper[i] {
            return 0.0;
        }
        Margin::of(cube, i, unknown, counts).map_or(1.0, |Margin { distance, sides }| {
            (1.0 - sides * exp(-2.0 * distance * distance * counts.samples as f64)).max(0.0)
        })
    };
    evidence.iter().enumerate().map(of_one).product()
}

/// Selectivities that the true ones stay below with confidence `delta`.
pub(super) fn ceiling(evidence: &Evidence, delta: Delta) -> Selectivities {
    let exponent = -log(risk_of_each(delta, evidence.len())) / 2.0;
    let bounds = evidence.iter().map(|(unknown, counts)| {
        let exact = unknown.is_exhausted(counts);
        let distance = if exact { 0.0 } else { (exponent / counts.samples as f64).sqrt() };
        (counts.estimate() + distance).min(1.0)
    });
    Selectivities::from_iterator(evidence.len(), bounds)
}

/// 1 − δ^(1/m).
pub(super) fn risk_of_each(delta: Delta, predicates: usize) -> f64 {
    -expm1(log(delta.get()) / predicates as f64)
}

/// How far a mean is from leaving the cube, and on how many sides the truth could be outside.
pub(super) struct Margin {
    distance: f64,
    sides: f64,
}

impl Margin {
    /// `None` where the truth is inside for certain.
    pub(super) fn of(cube: &Cube, i: usize, unknown: &Unknown, counts: Counts) -> Option<Self> {
        let (below, above) = (counts.estimate() - cube.lower[i], cube.upper[i] - counts.estimate());
        match (cube.lower[i] > 0.0, cube.upper[i] < 1.0) {
            _ if unknown.is_exhausted(counts) => None,
            (false, false) => None,
            (true, false) => Some(Self { distance: below, sides: 1.0 }),
            (false, true) => Some(Self { distance: above, sides: 1.0 }),
            (true, true) => Some(Self { distance: below.min(above), sides: 2.0 }),
        }
    }

    /// The samples at which the bound falls to `risk`. Infinite for a distance of 0.
    pub(super) fn samples_for(&self, risk: f64) -> f64 {
        log(self.sides / risk) / (2.0 * self.distance * self.distance)
    }
}
