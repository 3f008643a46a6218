//! Summaries of measurements.

/// The value below which this share of the values lies, interpolated. NaN if there are none.
pub(crate) fn quantile(values: impl IntoIterator<Item = f64>, share: f64) -> f64 {
    let mut sorted: Vec<f64> = values.into_iter().collect();
    sorted.sort_by(f64::total_cmp);
    let Some(last) = sorted.len().checked_sub(1) else { return f64::NAN };
    let position = share * last as f64;
    let (below, above) = (sorted[position.floor() as usize], sorted[position.ceil() as usize]);
    if below == above { below } else { below + (above - below) * position.fract() }
}

pub(crate) fn median(values: impl IntoIterator<Item = f64>) -> f64 {
    quantile(values, 0.5)
}

pub(crate) fn mean(values: impl IntoIterator<Item = f64>) -> f64 {
    let (count, sum) =
        values.into_iter().fold((0.0, 0.0), |(n, sum), value| (n + 1.0, sum + value));
    sum / count
}

pub(crate) fn geometric_mean(values: impl IntoIterator<Item = f64>) -> f64 {
    mean(values.into_iter().map(f64::ln)).exp()
}

/// Wilson's 95% interval for a rate of `hits` in `trials`.
pub(crate) fn wilson(hits: usize, trials: usize) -> (f64, f64) {
    const Z: f64 = 1.96;
    let (k, n) = (hits as f64, trials as f64);
    let (centre, reach) = (k + Z * Z / 2.0, Z * (k * (n - k) / n + Z * Z / 4.0).sqrt());
    ((centre - reach).max(0.0) / (n + Z * Z), (centre + reach) / (n + Z * Z))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn summaries_of_a_few_numbers() {
        assert_eq!(median([9.0, 1.0, 3.0, 5.0]), 4.0);
        assert_eq!(quantile([1.0, f64::INFINITY], 1.0), f64::INFINITY);
        assert!((geometric_mean([2.0, 8.0]) - 4.0).abs() < 1e-12 && median([]).is_nan());
        let (low, high) = wilson(10, 100);
        assert!((low - 0.0552).abs() < 1e-4 && (high - 0.1744).abs() < 1e-4);
    }
}
