//! Virtual time as models see it.

use std::fmt::{Debug, Display};

use crate::sync::{Scale, Tick};

/// A model's kind of time: `f64`, or `u64` ticks. No other type can implement this trait.
///
/// Times are never negative or NaN, and lie below infinity or `u64::MAX`.
pub trait Time: Encoded + Copy + PartialOrd + Debug + Display + Send + Sync + 'static {
    /// When a simulation starts.
    const ZERO: Self;

    /// The nearest `f64`.
    fn as_f64(self) -> f64;
}

/// Seals [`Time`], and maps it to integers that order as it does.
pub trait Encoded: Sized {
    #[doc(hidden)]
    const SCALE: Scale;
    /// `None` unless this is a valid time.
    #[doc(hidden)]
    fn encode(self) -> Option<Tick>;
    #[doc(hidden)]
    fn decode(tick: Tick) -> Self;
    /// `None` if `delay` is negative or NaN, or the sum overflows.
    #[doc(hidden)]
    fn delayed(now: Tick, delay: Self) -> Option<Tick>;
    /// `now + delay`, unchecked. It is the right time if `is_after` says so.
    #[doc(hidden)]
    fn unchecked_sum(now: Tick, delay: Self) -> Tick;
    /// The bits of a time, unchecked. They are the right time if `is_after` says so.
    #[doc(hidden)]
    fn unchecked(self) -> Tick;
    /// Whether an unchecked `time` is valid and later than `now`.
    #[doc(hidden)]
    fn is_after(time: Tick, now: Tick) -> bool;
    /// Whether an unchecked `time` is at least `lookahead` after `now`. A lookahead of
    /// `Tick::NEVER` is never kept. It compares times and not delays, so that both sides round
    /// alike and rounding raises no false alarm.
    #[doc(hidden)]
    fn keeps(time: Tick, now: Tick, lookahead: Tick) -> bool;
}

impl Time for f64 {
    const ZERO: Self = 0.0;

    fn as_f64(self) -> f64 {
        self
    }
}

impl Encoded for f64 {
    const SCALE: Scale = Scale::Real;

    #[inline]
    fn encode(self) -> Option<Tick> {
        Self::delayed(Tick::ZERO, self)
    }

    #[inline]
    fn decode(tick: Tick) -> Self {
        f64::from_bits(tick.0)
    }

    #[inline]
    fn delayed(now: Tick, delay: Self) -> Option<Tick> {
        // Non-negative floats order as their bits do, and the sum is never a negative zero.
        let bits = (Self::decode(now) + delay).to_bits();
        (delay >= 0.0 && bits < f64::INFINITY.to_bits()).then_some(Tick(bits))
    }

    #[inline(always)]
    fn unchecked_sum(now: Tick, delay: Self) -> Tick {
        (Self::decode(now) + delay).unchecked()
    }

    #[inline(always)]
    fn unchecked(self) -> Tick {
        Tick(self.to_bits())
    }

    #[inline(always)]
    fn is_after(time: Tick, now: Tick) -> bool {
        Self::decode(now) < Self::decode(time) && Self::decode(time) <= f64::MAX
    }

    #[inline(always)]
    fn keeps(time: Tick, now: Tick, lookahead: Tick) -> bool {
        // `Tick::NEVER` decodes to a NaN, which makes the comparison false.
        Self::decode(time) >= Self::decode(now) + Self::decode(lookahead)
    }
}

impl Time for u64 {
    const ZERO: Self = 0;

    fn as_f64(self) -> f64 {
        self as f64
    }
}

impl Encoded for u64 {
    const SCALE: Scale = Scale::Whole;

    #[inline]
    fn encode(self) -> Option<Tick> {
        Self::delayed(Tick::ZERO, self)
    }

    #[inline]
    fn decode(tick: Tick) -> Self {
        tick.0
    }

    #[inline]
    fn delayed(now: Tick, delay: Self) -> Option<Tick> {
        Some(Tick(now.0.saturating_add(delay))).filter(|&sum| sum != Tick::NEVER)
    }

    #[inline(always)]
    fn unchecked_sum(now: Tick, delay: Self) -> Tick {
        Tick(now.0.wrapping_add(delay))
    }

    #[inline(always)]
    fn unchecked(self) -> Tick {
        Tick(self)
    }

    #[inline(always)]
    fn is_after(time: Tick, now: Tick) -> bool {
        now < time && time != Tick::NEVER
    }

    #[inline(always)]
    fn keeps(time: Tick, now: Tick, lookahead: Tick) -> bool {
        time.0.wrapping_sub(now.0) >= lookahead.0
    }
}
