//! Numbers for people to read. JSON and CSV keep every digit instead.

/// More digits than a simulated estimate is ever good for, and few enough to scan.
const SIGNIFICANT_DIGITS: usize = 6;

/// Outside this range, zeros are harder to count than an exponent is to read.
const PLAIN: std::ops::Range<f64> = 1e-4..1e15;

/// `1,234,567`.
pub fn count(value: u64) -> String {
    match value / 1000 {
        0 => value.to_string(),
        thousands => format!("{},{:03}", count(thousands), value % 1000),
    }
}

/// `0.123457`, `2.5`, `1,234,568` or `1.5e-9`. No digit before the point is lost.
pub fn real(value: f64) -> String {
    let size = value.abs();
    if size == 0.0 {
        return "0".to_owned();
    }
    let rounded = format!("{size:.*e}", SIGNIFICANT_DIGITS - 1).parse().unwrap_or(size);
    let digits = if !PLAIN.contains(&size) {
        format!("{rounded:e}")
    } else if rounded.fract() == 0.0 {
        count(size.round() as u64)
    } else {
        let text = rounded.to_string();
        let fraction = text.find('.').map_or("", |point| &text[point..]);
        count(rounded as u64) + fraction
    };
    if value < 0.0 { format!("-{digits}") } else { digits }
}

/// A share from 0 to 1, as `93.5%`.
pub fn percent(share: f64) -> String {
    format!("{:.1}%", share * 100.0)
}

/// Three digits and a prefix, as `12.3M`.
pub fn rough(value: f64) -> String {
    let (unit, prefix) = [(1e9, "G"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|(unit, _)| value.abs() >= *unit)
        .unwrap_or((1.0, ""));
    let scaled = value / unit;
    real(format!("{scaled:.2e}").parse().unwrap_or(scaled)) + prefix
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn reals_keep_six_digits_and_their_whole_part() {
        for (value, text) in [
            (0.0, "0"),
            (0.1 + 0.2, "0.3"),
            (-2.5, "-2.5"),
            (1234.5678, "1,234.57"),
            (999.999_999, "1,000"),
            (1_234_567.8, "1,234,568"),
            (1.5e-9, "1.5e-9"),
            (f64::INFINITY, "inf"),
        ] {
            assert_eq!(real(value), text);
        }
    }

    #[test]
    fn rough_numbers_keep_three_digits() {
        assert_eq!([rough(12_345_678.0), rough(950.4), rough(1000.0)], ["12.3M", "950", "1k"]);
    }
}
