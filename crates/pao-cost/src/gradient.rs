//! Finite differences on the unit cube.

/// The gradient of `cost` at `at`, whose entries lie from 0 to 1. `cost` is never asked outside
/// that range.
///
/// Each step starts small beside its selectivity, so that curved costs are followed even at 10⁻⁹,
/// and grows until the difference stands out from the rounding of a large total.
///
/// ```
/// let slopes = pao_cost::gradient(|s| 1e12 + 5e6 * s[0] * s[1], &[1e-9, 1.0]);
/// assert!((slopes[0] / 5e6 - 1.0).abs() < 1e-6);
/// ```
pub fn gradient(mut cost: impl FnMut(&[f64]) -> f64, at: &[f64]) -> Vec<f64> {
    /// A difference of this share of the cost has about eight sound digits.
    const SIGNAL: f64 = 1e-8;
    let mut point = at.to_vec();
    let mut partial = |i: usize| {
        let mut step = (at[i] * 1e-5).max(1e-18);
        loop {
            let (low, high) = ((at[i] - step).max(0.0), (at[i] + step).min(1.0));
            let [below, above] = [low, high].map(|value| {
                point[i] = value;
                cost(&point)
            });
            if (above - below).abs() > SIGNAL * above.abs() || step >= 1.0 {
                point[i] = at[i];
                return (above - below) / (high - low);
            }
            step *= 64.0;
        }
    };
    (0..at.len()).map(&mut partial).collect()
}

#[cfg(test)]
mod tests {
    use super::gradient;

    #[test]
    fn holds_at_the_borders_and_at_tiny_selectivities() {
        let cost = |s: &[f64]| {
            assert!(s.iter().all(|x| (0.0..=1.0).contains(x)), "asked outside the cube: {s:?}");
            1e9 + 3e7 * s[0] + 2e10 * s[0] * s[1]
        };
        for a in [0.0, 1e-9, 0.3, 1.0] {
            for b in [0.0, 1e-9, 1.0] {
                let exact = [3e7 + 2e10 * b, 2e10 * a, 0.0];
                for (got, exact) in gradient(cost, &[a, b, 0.5]).into_iter().zip(exact) {
                    assert!((got - exact).abs() <= 1e-6 * exact, "{got} for {exact} at {a}, {b}");
                }
            }
        }
    }

    #[test]
    fn follows_a_curve_at_a_tiny_selectivity() {
        let slope = gradient(|s| s[0].sqrt(), &[1e-9])[0];
        assert!((slope * 2.0 * 1e-9_f64.sqrt() - 1.0).abs() < 1e-6, "{slope}");
    }
}
