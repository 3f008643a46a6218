//! Axes: where a value lies, from 0 to 1, and which values get a label.

use crate::numbers::{amount, grouped};

pub(super) struct Axis {
    scale: Scale,
    end: f64,
    /// Positions with their labels.
    ticks: Vec<(f64, String)>,
}

#[derive(Clone, Copy)]
enum Scale {
    Linear,
    /// Linear below the knee and logarithmic above it, so that 0 has a place.
    Log {
        knee: f64,
    },
    /// The same, of a ratio's logarithm: both 1.2 and 10²⁰ stay readable.
    Ratio {
        knee: f64,
    },
}

/// The least distance between two labels.
const GAP: f64 = 0.16;
/// Where a ratio's axis ends, which leaves room for "unbounded".
const LAST_RATIO: f64 = 0.83;

impl Axis {
    pub(super) fn rounds(last: u64) -> Self {
        let steps = (0..19).flat_map(|power| [1, 2, 5].map(|digit| digit * 10_u64.pow(power)));
        let step = steps.into_iter().find(|&step| last / step <= 5).unwrap_or(u64::MAX);
        let labels = (0..=last / step).map(|i| ((i * step) as f64, grouped(i * step)));
        Self::new(Scale::Linear, last.max(1) as f64, labels)
    }

    pub(super) fn probability() -> Self {
        let labels = [0, 25, 50, 75, 100].map(|n| (f64::from(n) / 100.0, format!("{n}%")));
        Self::new(Scale::Linear, 1.0, labels)
    }

    /// From 0 to 1, and logarithmic if this interval would otherwise be squeezed against 0.
    pub(super) fn selectivity(lower: f64, upper: f64) -> Self {
        let label = |value: f64| (value, amount(value));
        if upper > 0.1 || upper == 0.0 {
            return Self::new(Scale::Linear, 1.0, [0.0, 0.25, 0.5, 0.75, 1.0].map(label));
        }
        let decades = (-lower.max(upper / 30.0).log10()).ceil().min(30.0) as i32;
        let powers = (0..=decades).map(|power| match 10_f64.powi(-power) {
            value if power > 3 => (value, format!("1e-{power}")),
            value => label(value),
        });
        let scale = Scale::Log { knee: 10_f64.powi(-decades - 1) };
        Self::new(scale, 1.0, [label(0.0)].into_iter().chain(powers))
    }

    /// From 1 to at least `largest`, and with a place for infinity if that is `unbounded`.
    pub(super) fn ratio(alpha: f64, largest: f64, unbounded: bool) -> Self {
        let scale = Scale::Ratio { knee: alpha.ln().max(0.01) };
        let end = scale.apply(largest.max(alpha * 1.02).min(f64::MAX));
        let end = end / if unbounded { LAST_RATIO } else { 0.92 };
        let round = [1.0, 10.0, 2.0, 100.0, 1e3, 1.5, 5.0, 3.0, 1.2, 1.1, 1.05, 1.02, 1.01];
        let huge = [6, 12, 24, 48, 96].map(|power| (10_f64.powi(power), format!("1e{power}")));
        let infinity = unbounded.then(|| (f64::INFINITY, "∞".into()));
        let labels = infinity.into_iter().chain(round.map(|value| (value, amount(value))));
        Self { scale, end, ticks: Vec::new() }.labelled(labels.chain(huge))
    }

    /// An axis along which nothing varies.
    pub(super) fn blank() -> Self {
        Self::new(Scale::Linear, 1.0, [])
    }

    pub(super) fn position(&self, value: f64) -> f64 {
        if value == f64::INFINITY { 1.0 } else { self.scale.apply(value) / self.end }
    }

    /// The inverse of [`Self::position`].
    pub(super) fn value(&self, position: f64) -> f64 {
        let scaled = position * self.end;
        match self.scale {
            Scale::Linear => scaled,
            Scale::Log { knee } => knee * scaled.sinh(),
            Scale::Ratio { knee } => (knee * scaled.sinh()).exp(),
        }
    }

    pub(super) fn is_logarithmic(&self) -> bool {
        !matches!(self.scale, Scale::Linear)
    }

    pub(super) fn ticks(&self) -> &[(f64, String)] {
        &self.ticks
    }

    fn new(scale: Scale, last: f64, labels: impl IntoIterator<Item = (f64, String)>) -> Self {
        Self { scale, end: scale.apply(last), ticks: Vec::new() }.labelled(labels)
    }

    /// Keeps the labels that fit, the earlier ones first.
    fn labelled(mut self, labels: impl IntoIterator<Item = (f64, String)>) -> Self {
        for (value, label) in labels {
            let position = self.position(value);
            let is_clear = self.ticks.iter().all(|(other, _)| (position - other).abs() >= GAP);
            if position <= 1.0 + 1e-9 && is_clear {
                self.ticks.push((position, label));
            }
        }
        self
    }
}

impl Scale {
    fn apply(self, value: f64) -> f64 {
        match self {
            Self::Linear => value,
            Self::Log { knee } => (value / knee).asinh(),
            Self::Ratio { knee } => (value.ln() / knee).asinh(),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_small_interval_gets_room_and_zero_a_place() {
        let axis = Axis::selectivity(1e-5, 4e-5);
        assert_eq!([axis.position(0.0), axis.position(1.0)], [0.0, 1.0]);
        assert!(axis.position(4e-5) - axis.position(1e-5) > 0.09);
        assert!((axis.value(axis.position(3e-5)) / 3e-5 - 1.0).abs() < 1e-9);
    }

    #[test]
    fn alpha_stays_clear_of_one_beside_a_huge_ratio() {
        let axis = Axis::ratio(1.2, 1e20, true);
        assert!(axis.position(1.2) > 0.1 && axis.position(1e20) < 0.9);
        assert_eq!(axis.position(f64::INFINITY), 1.0);
    }
}
