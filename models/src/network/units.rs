//! Reads times and link speeds as maps write them: `50 ms`, `2.5 Gbit/s`, `OC-48`.

/// The rate of OC-1 in bits per second. OC-n is n times as fast, and STM-n is OC-3n.
const OC_1: f64 = 51.84e6;

/// Two speeds in one label agree if they differ by less than this share, as OC-48 and 2.5 Gbit/s do.
const SAME_SPEED: f64 = 0.02;

/// How many of each unit of time make a second.
const TIME_UNITS: [(&[&str], f64); 4] = [
    (&["ns", "nsec", "nanosecond", "nanoseconds"], 1e9),
    (&["us", "µs", "μs", "usec", "microsecond", "microseconds"], 1e6),
    (&["ms", "msec", "millisecond", "milliseconds"], 1e3),
    (&["s", "sec", "second", "seconds"], 1.0),
];

/// Words and signs that make the speed in a label a bound, as in `OC3 and below`.
const BOUNDS: [&str; 12] =
    ["<", ">", "≤", "≥", "+", "below", "above", "under", "over", "less", "more", "up"];

fn units_per_second(unit: &str) -> Option<f64> {
    let is_named = |names: &[&str]| names.iter().any(|name| name.eq_ignore_ascii_case(unit));
    TIME_UNITS.iter().find(|(names, _)| is_named(names)).map(|&(_, count)| count)
}

/// The bits per second of a unit such as `G`, `Mbps` or `kbit/s`.
pub(super) fn speed_unit(unit: &str) -> Option<f64> {
    let suffixes = ["bits/s", "bit/s", "b/s", "bps", "bits", "bit", "b"];
    let prefix = suffixes.iter().find_map(|suffix| unit.strip_suffix(suffix)).unwrap_or(unit);
    match prefix.to_ascii_uppercase().as_str() {
        "" => Some(1.0),
        "K" => Some(1e3),
        "M" => Some(1e6),
        "G" => Some(1e9),
        "T" => Some(1e12),
        _ => None,
    }
}

/// Whether `word` is a unit of time, or a unit of speed that is more than a prefix.
pub(super) fn is_unit(word: &str) -> bool {
    units_per_second(word).is_some() || word.len() > 2 && speed_unit(word).is_some()
}

/// Splits a quantity such as `50 ms` or `1e-3s` into its number and its unit, which may be empty.
pub(super) fn split_quantity(text: &str) -> (&str, &str) {
    let number = text.trim_end_matches(|c: char| c.is_alphabetic() || c == '/');
    (number.trim_end(), &text[number.len()..])
}

/// The seconds of `count` times `unit`.
pub(super) fn seconds(count: f64, unit: &str) -> Option<f64> {
    units_per_second(unit).map(|units| count / units)
}

/// A speed that a label names.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct LabelledSpeed {
    pub bits_per_second: f64,
    /// Whether the label says that the link may be slower or faster than this.
    pub is_bound: bool,
}

/// The speed in a label such as `DS-3`, `POS OC-48`, `OC12/STM4` or `10 Gbps`.
///
/// `None` unless every number in the label is part of a speed and all the speeds agree. So a range
/// (`1-10 Gbps`) or a bundle (`2x10 Gbps`) is not mistaken for its last number.
pub(super) fn speed_in_label(label: &str) -> Option<LabelledSpeed> {
    let tokens = tokens(label);
    let (mut rest, mut speeds) = (&tokens[..], Vec::new());
    while let Some(first) = rest.first() {
        match leading_speed(rest) {
            Some((speed, length)) => {
                speeds.push(speed);
                rest = &rest[length..];
            }
            None if first.starts_with(|c: char| c.is_ascii_digit()) => return None,
            None => rest = &rest[1..],
        }
    }
    let &bits_per_second = speeds.first()?;
    let agree = speeds.iter().all(|speed| (speed / bits_per_second - 1.0).abs() < SAME_SPEED);
    let is_bound = tokens.iter().any(|token| BOUNDS.contains(&token.to_lowercase().as_str()));
    agree.then_some(LabelledSpeed { bits_per_second, is_bound })
}

/// The numbers, words and signs of `label`, without spaces and hyphens.
fn tokens(label: &str) -> Vec<&str> {
    let (mut rest, mut tokens) = (label, Vec::new());
    while let Some(first) = rest.chars().next() {
        let length = if first.is_ascii_digit() {
            rest.find(|c: char| !c.is_ascii_digit() && c != '.')
        } else if first.is_alphabetic() {
            rest.find(|c: char| !c.is_alphabetic())
        } else {
            Some(first.len_utf8())
        };
        let (token, after) = rest.split_at(length.unwrap_or(rest.len()));
        tokens.extend((!first.is_whitespace() && first != '-').then_some(token));
        rest = after;
    }
    tokens
}

/// The speed that `tokens` start with, and how many of them it takes.
fn leading_speed(tokens: &[&str]) -> Option<(f64, usize)> {
    let number = |token: &str| {
        token.starts_with(|c: char| c.is_ascii_digit()).then(|| token.parse::<f64>().ok())?
    };
    let is_gigabit_ethernet =
        |word: &str| ["GE", "GBE", "GIGE"].iter().any(|name| name.eq_ignore_ascii_case(word));
    if let [first, second, ..] = *tokens {
        let speed = match (number(first), number(second)) {
            (None, Some(level)) => carrier(first, level),
            (Some(count), None) if is_gigabit_ethernet(second) => Some(count * 1e9),
            // A lone `m` is more likely metres, and `MB` is bytes, so neither is a speed.
            (Some(count), None) if second.len() > 1 || ["K", "M", "G"].contains(&second) => {
                speed_unit(second).map(|unit| count * unit)
            }
            _ => None,
        };
        if let Some(speed) = speed {
            return Some((speed, 2));
        }
    }
    match *tokens {
        ["FE", ..] => Some((100e6, 1)),
        [word, ..] if is_gigabit_ethernet(word) => Some((1e9, 1)),
        _ => None,
    }
}

/// The line rate of a level of the SONET, SDH, T-carrier or E-carrier hierarchy.
fn carrier(family: &str, level: f64) -> Option<f64> {
    match (family.to_ascii_uppercase().as_str(), level) {
        _ if level.fract() != 0.0 => None,
        ("OC" | "STS", 1.0..) => Some(level * OC_1),
        ("STM", 1.0..) => Some(3.0 * level * OC_1),
        ("DS", 0.0) => Some(64e3),
        ("DS" | "T", 1.0) => Some(1.544e6),
        ("DS" | "T", 2.0) => Some(6.312e6),
        ("DS" | "T", 3.0) => Some(44.736e6),
        ("E", 1.0) => Some(2.048e6),
        ("E", 2.0) => Some(8.448e6),
        ("E", 3.0) => Some(34.368e6),
        _ => None,
    }
}
