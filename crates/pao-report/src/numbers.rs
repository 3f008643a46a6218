//! Numbers for people. A bound is always rounded so that what is printed stays true.

/// With commas between thousands.
pub fn grouped(number: u64) -> String {
    match number {
        ..1000 => number.to_string(),
        _ => format!("{},{:03}", grouped(number / 1000), number % 1000),
    }
}

/// "1 round", "2 rounds".
pub fn counted(number: u64, noun: &str) -> String {
    format!("{} {noun}{}", grouped(number), if number == 1 { "" } else { "s" })
}

/// To three significant digits, or as a whole number.
pub fn amount(value: f64) -> String {
    significant(value, f64::round)
}

/// Rounded down.
pub fn at_least(value: f64) -> String {
    significant(value, f64::floor)
}

/// Rounded up.
pub fn at_most(value: f64) -> String {
    significant(value, f64::ceil)
}

/// A probability in percent, rounded down.
pub fn percent(probability: f64) -> String {
    // Enough places to show two digits of what is missing to 100%.
    let places = (-(1.0 - probability).log10()).ceil().clamp(2.0, 12.0) as i32 + 1;
    let whole = 10_f64.powi(places);
    let units = snapped(probability * whole).floor().min(whole - f64::from(probability < 1.0));
    format!("{}%", units / 10_f64.powi(places - 2))
}

fn significant(value: f64, round: fn(f64) -> f64) -> String {
    if !value.is_finite() {
        return "overflow".into();
    }
    if value == 0.0 || (100.0..1e12).contains(&value) {
        return grouped(round(value) as u64);
    }
    let exponent = (value.abs().log10().floor() as i32 - 2).max(-300);
    let digits = round(snapped(value / 10_f64.powi(exponent)));
    let rounded: f64 = format!("{digits}e{exponent}").parse().unwrap_or(value);
    if (1e-6..1e12).contains(&rounded) { rounded.to_string() } else { format!("{rounded:e}") }
}

/// Undoes the rounding error of scaling by a power of ten.
fn snapped(value: f64) -> f64 {
    let is_whole = (value - value.round()).abs() <= 4.0 * f64::EPSILON * value;
    if is_whole { value.round() } else { value }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn bounds_round_outward_and_exact_numbers_stay() {
        assert_eq!(
            [at_least(0.12399), at_most(0.12301), amount(0.12349)],
            ["0.123", "0.124", "0.123"]
        );
        assert_eq!([at_most(1.2), at_least(0.29), at_most(1.000_001)], ["1.2", "0.29", "1.01"]);
        assert_eq!(
            [amount(1234567.8), amount(3.21e-9), amount(4.567e20)],
            ["1,234,568", "3.21e-9", "4.57e20"]
        );
        assert_eq!(
            [percent(0.95), percent(0.999_999), percent(0.89999)],
            ["95%", "99.9999%", "89.9%"]
        );
        assert_eq!(percent(1.0 - 1e-16), "99.99999999999%");
        assert_eq!([percent(0.0), percent(1.0), amount(f64::NAN)], ["0%", "100%", "overflow"]);
    }
}
