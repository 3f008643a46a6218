//! Numbers that are checked on entry, so that NaN never reaches a comparison.

use crate::error::{Error, require};

/// One selectivity for each unknown predicate, in the order the predicates were given.
pub type Selectivities = nalgebra::DVector<f64>;

macro_rules! checked_number {
    ($(#[$doc:meta])* $type:ident, $name:literal, $expected:literal, $valid:expr) => {
        $(#[$doc])*
        #[derive(Debug, Clone, Copy, PartialEq, PartialOrd)]
        pub struct $type(f64);

        impl $type {
            #[doc = concat!("Checks that `value` is ", $expected, ".")]
            pub fn new(value: f64) -> Result<Self, Error> {
                let valid: fn(f64) -> bool = $valid;
                // Adding zero turns -0 into 0.
                require(valid(value), $name, value + 0.0, $expected).map(Self)
            }

            /// The number itself.
            pub fn get(self) -> f64 {
                self.0
            }
        }

        impl std::fmt::Display for $type {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                self.0.fmt(f)
            }
        }
    };
}

checked_number!(
    /// The factor by which a plan may cost more than the optimum. The default is 1.2.
    Alpha, "alpha", "a finite number of at least 1", |x| x >= 1.0 && x.is_finite()
);
checked_number!(
    /// The probability with which the guarantee must hold. The default is 0.95.
    Delta, "delta", "above 0 and below 1", |x| x > 0.0 && x < 1.0
);
checked_number!(
    /// The share of its input that a predicate keeps.
    Selectivity, "a selectivity", "from 0 to 1", |x| (0.0..=1.0).contains(&x)
);

impl Default for Alpha {
    fn default() -> Self {
        Self(1.2)
    }
}

impl Default for Delta {
    fn default() -> Self {
        Self(0.95)
    }
}

/// Relative differences up to this are put down to the order of floating-point operations.
pub(crate) const ROUNDING: f64 = 1e-12;

/// `cost / optimum` as the certificate defines it: at least 1, 0/0 is 1, and whatever is not a
/// sound number is unbounded. Never NaN.
pub(crate) fn ratio(cost: f64, optimum: f64) -> f64 {
    let sound = |x: f64| x.is_finite() && x >= 0.0;
    if !sound(cost) || !sound(optimum) {
        f64::INFINITY
    } else if cost <= optimum * (1.0 + ROUNDING) {
        1.0
    } else {
        cost / optimum.abs()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn unsound_costs_are_unbounded() {
        assert_eq!(ratio(0.0, 0.0), 1.0);
        assert_eq!(ratio(6.0, 2.0), 3.0);
        let inf = f64::INFINITY;
        for (cost, optimum) in
            [(1.0, 0.0), (1.0, -0.0), (f64::NAN, 1.0), (1.0, f64::NAN), (inf, inf), (-1.0, 1.0)]
        {
            assert_eq!(ratio(cost, optimum), inf, "{cost} / {optimum}");
        }
    }

    #[test]
    fn numbers_outside_their_range_are_refused() {
        for bad in [f64::NAN, f64::INFINITY, -0.1] {
            assert!(Alpha::new(bad).is_err() && Delta::new(bad).is_err());
            assert!(Selectivity::new(bad).is_err());
        }
        assert!(Alpha::new(1.0).is_ok() && Alpha::new(0.99).is_err() && Delta::new(1.0).is_err());
    }
}
