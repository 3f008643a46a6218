//! Sizes in flags.

/// Parses `512M`, `1.5GB` or `2 GiB`, all in powers of 1,024.
pub(super) fn size(text: &str) -> Result<usize, &'static str> {
    let text = text.to_ascii_uppercase();
    let (number, unit) = text.split_at(text.find(char::is_alphabetic).unwrap_or(text.len()));
    let power = ["", "K", "M", "G", "T"].iter().position(|prefix| {
        unit.strip_prefix(prefix).is_some_and(|rest| ["", "B", "IB"].contains(&rest))
    });
    let number = number.trim().parse::<f64>().ok();
    let bytes = number.zip(power).map(|(number, power)| number * 1024_f64.powi(power as i32));
    let bytes = bytes.filter(|bytes| *bytes >= 1024.0 * 1024.0);
    bytes.map(|bytes| bytes as usize).ok_or("expected a size of 1M or more, as in 500M or 4G")
}

#[cfg(test)]
mod tests {
    use super::size;

    #[test]
    fn sizes_are_binary_and_a_forgotten_unit_is_refused() {
        assert_eq!(size("512m"), Ok(512 << 20));
        assert_eq!(size("1.5 GiB"), Ok(3 << 29));
        assert_eq!(size("2097152"), Ok(2 << 20));
        for text in ["500", "-1G", "G", "4 parsecs", "NaN", ""] {
            assert!(size(text).is_err(), "{text}");
        }
    }
}
