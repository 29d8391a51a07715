//! The two kinds of time, with the arithmetic that the tests do on them.

use serde::Serialize;
use serde::de::DeserializeOwned;
use warpline::Time;

pub trait Clock: Time + Serialize + DeserializeOwned {
    /// Delays that no send may have.
    const BAD_DELAYS: &[Self];

    /// Converts from `f64`. Integer ticks round down.
    fn of(value: f64) -> Self;
    /// `None` if the delay is negative or NaN, or the sum is not a valid time.
    fn plus(self, delay: Self) -> Option<Self>;
    fn times(self, count: u64) -> Self;
    fn since(self, earlier: Self) -> f64;
    /// An integer that orders as the time does.
    fn rank(self) -> u64;
}

impl Clock for f64 {
    const BAD_DELAYS: &[Self] = &[f64::NAN, -1.0, f64::INFINITY];

    fn of(value: f64) -> Self {
        value
    }

    fn plus(self, delay: Self) -> Option<Self> {
        Some(self + delay).filter(|sum| delay >= 0.0 && sum.is_finite())
    }

    fn times(self, count: u64) -> Self {
        self * count as f64
    }

    fn since(self, earlier: Self) -> f64 {
        self - earlier
    }

    fn rank(self) -> u64 {
        self.to_bits()
    }
}

impl Clock for u64 {
    const BAD_DELAYS: &[Self] = &[u64::MAX];

    fn of(value: f64) -> Self {
        value as u64
    }

    fn plus(self, delay: Self) -> Option<Self> {
        self.checked_add(delay).filter(|&sum| sum < u64::MAX)
    }

    fn times(self, count: u64) -> Self {
        self * count
    }

    fn since(self, earlier: Self) -> f64 {
        (self - earlier) as f64
    }

    fn rank(self) -> u64 {
        self
    }
}
