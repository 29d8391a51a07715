//! A virtual time that may belong to a model with either type of time.

use std::any::Any;
use std::fmt;
use std::str::FromStr;

use serde::Serialize;
use warpline::Time;

use crate::numbers;

/// `f64` holds every whole number up to this one, so `1e6` can be read as exactly that many ticks.
const MAX_EXACT_TICKS: f64 = (1u64 << f64::MANTISSA_DIGITS) as f64;

/// Whole numbers have a variant of their own, because `f64` would round the large ones. Only
/// times of the same variant may be compared.
#[derive(Clone, Copy, Debug, PartialEq, PartialOrd, Serialize)]
#[serde(untagged)]
pub(crate) enum VirtualTime {
    Ticks(u64),
    Real(f64),
}

impl VirtualTime {
    pub(crate) fn of<T: Time>(time: T) -> Self {
        match (&time as &dyn Any).downcast_ref() {
            Some(&ticks) => Self::Ticks(ticks),
            None => Self::Real(time.as_f64()),
        }
    }

    /// `time` as the same kind of time as `other`.
    pub(crate) fn like(other: Self, time: f64) -> Self {
        match other {
            Self::Ticks(_) => Self::Ticks(time as u64),
            Self::Real(_) => Self::Real(time),
        }
    }

    /// This time in a model's own type, or `None` if that type cannot hold it.
    pub(crate) fn to<T: Time>(self) -> Option<T> {
        let as_model_time = |time: &dyn Any| time.downcast_ref().copied();
        as_model_time(&self.as_f64()).or_else(|| as_model_time(&self.ticks()?))
    }

    pub(crate) fn as_f64(self) -> f64 {
        match self {
            Self::Ticks(ticks) => ticks as f64,
            Self::Real(time) => time,
        }
    }

    fn ticks(self) -> Option<u64> {
        match self {
            Self::Ticks(ticks) => Some(ticks),
            Self::Real(time) => {
                (time.fract() == 0.0 && time <= MAX_EXACT_TICKS).then_some(time as u64)
            }
        }
    }

    /// The time, rounded for people to read.
    pub(crate) fn readable(self) -> String {
        match self {
            Self::Ticks(ticks) => numbers::count(ticks),
            Self::Real(time) => numbers::real(time),
        }
    }
}

impl FromStr for VirtualTime {
    type Err = &'static str;

    fn from_str(text: &str) -> Result<Self, Self::Err> {
        match (text.trim().parse(), text.trim().parse::<f64>()) {
            (Ok(ticks), _) => Ok(Self::Ticks(ticks)),
            (_, Ok(time)) if time >= 0.0 => Ok(Self::Real(time.abs())),
            _ => Err("expected a virtual time of 0 or more, such as 1000, 2.5 or 1e6"),
        }
    }
}

impl fmt::Display for VirtualTime {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Ticks(ticks) => ticks.fmt(f),
            Self::Real(time) => time.fmt(f),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ticks_are_never_rounded() {
        let ticks = |text: &str| text.parse::<VirtualTime>().unwrap().to::<u64>();
        assert_eq!(ticks("9007199254740993"), Some((1 << 53) + 1));
        assert_eq!(ticks("1e6"), Some(1_000_000));
        assert_eq!([ticks("2.5"), ticks("1e30"), ticks("inf")], [None; 3]);
    }
}
