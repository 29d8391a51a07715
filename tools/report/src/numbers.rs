//! Numbers for people to read. JSON and CSV keep every digit instead.

/// More digits than a simulated estimate is ever good for, and few enough to scan.
pub(crate) const ALL_DIGITS: usize = 6;

/// The significant digits of a half-width. The second tells 1.0 from 1.4; a third would be noise.
const HALF_WIDTH_DIGITS: i32 = 2;

/// The most significant digits of a mean, however narrow its interval.
const MAX_MEAN_DIGITS: i32 = 9;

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
    significant(value, ALL_DIGITS)
}

/// As [`real`], with up to `digits` significant digits in place of six.
pub fn significant(value: f64, digits: usize) -> String {
    let size = value.abs();
    if size == 0.0 {
        return "0".to_owned();
    }
    let rounded = format!("{size:.*e}", digits.max(1) - 1).parse().unwrap_or(size);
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
    prefixed(value, 3)
}

pub(crate) fn prefixed(value: f64, digits: usize) -> String {
    // Rounding comes first, so that 999,999 is 1M and not 1,000k.
    let value = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    let (unit, prefix) = [(1e9, "G"), (1e6, "M"), (1e3, "k")]
        .into_iter()
        .find(|(unit, _)| value.abs() >= *unit)
        .unwrap_or((1.0, ""));
    significant(value / unit, digits) + prefix
}

/// A mean and the half-width of its interval, with only the digits that the interval supports: the
/// half-width has two, and the mean ends at the same decimal place. No digit before the point is
/// lost. Without an interval, or with one of no width, the mean is as [`real`] gives it.
///
/// ```
/// use warpline_report::numbers::estimate;
///
/// assert_eq!(estimate(3.97647, Some(0.0396365)), ["3.976", "0.040"]);
/// ```
pub fn estimate(mean: f64, half_width: Option<f64>) -> [String; 2] {
    let Some(half) = half_width.filter(|half| half.is_normal() && mean.is_finite()) else {
        return [real(mean), half_width.map(real).unwrap_or_default()];
    };
    let exponent = |value: f64, digits: i32| {
        let text = format!("{value:.*e}", digits as usize - 1);
        text.rsplit('e').next().and_then(|exponent| exponent.parse::<i32>().ok()).unwrap_or(0)
    };
    let leading = exponent(mean.abs().max(half), MAX_MEAN_DIGITS);
    let last = exponent(half, HALF_WIDTH_DIGITS) - HALF_WIDTH_DIGITS + 1;
    if last <= leading - MAX_MEAN_DIGITS {
        // Such an interval is rounding error, or so narrow that the mean is as good as exact.
        return [significant(mean, MAX_MEAN_DIGITS as usize), significant(half, 1)];
    }
    if !PLAIN.contains(&mean.abs().max(half)) {
        let decimals = (leading - last).max(0) as usize;
        let scale = 10f64.powi(leading);
        return [mean, half].map(|value| format!("{}e{leading}", fixed(value / scale, decimals)));
    }
    [mean, half].map(|value| fixed(value, (-last).max(0) as usize))
}

/// As [`estimate`], in one piece: `3.976 ± 0.040`.
pub fn plus_minus(mean: f64, half_width: Option<f64>) -> String {
    let [mean, half] = estimate(mean, half_width);
    if half.is_empty() { mean } else { format!("{mean} ± {half}") }
}

fn fixed(value: f64, decimals: usize) -> String {
    let text = format!("{:.decimals$}", value.abs());
    let (whole, fraction) = text.split_at(text.find('.').unwrap_or(text.len()));
    let is_negative = value < 0.0 && text.contains(|digit| ('1'..='9').contains(&digit));
    format!("{}{}{fraction}", if is_negative { "-" } else { "" }, count(whole.parse().unwrap_or(0)))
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
    fn a_mean_ends_at_the_second_digit_of_its_half_width() {
        for (mean, half, text) in [
            (0.5, Some(0.0996), "0.50 ± 0.10"),
            (-1234.567, Some(2.34), "-1,234.6 ± 2.3"),
            (1_234_567.8, Some(4321.0), "1,234,568 ± 4,321"),
            (-0.0004, Some(0.25), "0.00 ± 0.25"),
            (1.23456e-7, Some(4.56e-9), "1.235e-7 ± 0.046e-7"),
            (0.1 + 0.2, Some(3.3e-17), "0.3 ± 3e-17"),
            (2.0, Some(0.0), "2 ± 0"),
            (1.0 / 3.0, None, "0.333333"),
        ] {
            assert_eq!(plus_minus(mean, half), text);
        }
    }

    #[test]
    fn rough_numbers_keep_three_digits() {
        assert_eq!([rough(12_345_678.0), rough(950.4), rough(999_999.0)], ["12.3M", "950", "1M"]);
    }
}
