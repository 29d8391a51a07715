//! Virtual time, before it is known whether the model counts ticks.

use std::fmt;
use std::str::FromStr;

use serde::Serialize;

use crate::numbers;

/// Up to here, `f64` holds every whole number, so one written as `1e6` means just that.
const MAX_EXACT_TICKS: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// A virtual time. Whole numbers are kept apart, since `f64` would round the large ones.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[serde(untagged)]
pub(crate) enum Moment {
    Ticks(u64),
    Real(f64),
}

impl Moment {
    pub(crate) fn as_f64(self) -> f64 {
        match self {
            Self::Ticks(ticks) => ticks as f64,
            Self::Real(time) => time,
        }
    }

    /// Rounded, for people.
    pub(crate) fn readable(self) -> String {
        match self {
            Self::Ticks(ticks) => numbers::count(ticks),
            Self::Real(time) => numbers::real(time),
        }
    }
}

impl FromStr for Moment {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match (text.trim().parse(), text.trim().parse::<f64>()) {
            (Ok(ticks), _) => Ok(Self::Ticks(ticks)),
            (_, Ok(time)) if time >= 0.0 => Ok(Self::Real(time.abs())),
            _ => Err("expected a virtual time of 0 or more, such as 1000, 2.5 or 1e6"),
        }
    }
}

impl fmt::Display for Moment {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ticks(ticks) => ticks.fmt(f),
            Self::Real(time) => time.fmt(f),
        }
    }
}

/// A model's type of time.
pub(crate) trait Clock: warpline::Time {
    /// `None` if this type cannot hold `moment`.
    fn from_moment(moment: Moment) -> Option<Self>;

    fn moment(self) -> Moment;
}

impl Clock for f64 {
    fn from_moment(moment: Moment) -> Option<Self> {
        Some(moment.as_f64())
    }

    fn moment(self) -> Moment {
        Moment::Real(self)
    }
}

impl Clock for u64 {
    fn from_moment(moment: Moment) -> Option<Self> {
        match moment {
            Moment::Ticks(ticks) => Some(ticks),
            Moment::Real(time) => {
                (time.fract() == 0.0 && time <= MAX_EXACT_TICKS).then_some(time as u64)
            }
        }
    }

    fn moment(self) -> Moment {
        Moment::Ticks(self)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_never_rounded() {
        let ticks = |text: &str| u64::from_moment(text.parse().unwrap());
        assert_eq!(ticks("9007199254740993"), Some((1 << 53) + 1));
        assert_eq!(ticks("1e6"), Some(1_000_000));
        assert_eq!([ticks("2.5"), ticks("1e30"), ticks("inf")], [None; 3]);
    }
}
