//! Virtual time, as models see it and as the engines compare it.

use std::fmt::{Debug, Display};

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
    /// As `delayed`, but `None` also if the sum is `now`, or `delay` is less than `least`.
    #[doc(hidden)]
    fn later(now: Tick, delay: Self, least: Tick) -> Option<Tick>;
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
    fn later(now: Tick, delay: Self, least: Tick) -> Option<Tick> {
        // `Tick::NEVER` decodes to a NaN, which no delay reaches.
        let bits = (Self::decode(now) + delay).to_bits();
        (delay >= Self::decode(least) && now.0 < bits && bits < f64::INFINITY.to_bits())
            .then_some(Tick(bits))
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
    fn later(now: Tick, delay: Self, least: Tick) -> Option<Tick> {
        Some(Tick(now.0.wrapping_add(delay)))
            .filter(|&sum| delay >= least.0 && now < sum && sum != Tick::NEVER)
    }
}

/// A time of either kind, as an integer with the same order.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Tick(pub u64);

impl Tick {
    /// Time zero.
    pub const ZERO: Self = Self(0);
    /// Later than any event: the minimum of no times at all.
    pub const NEVER: Self = Self(u64::MAX);

    /// The least time after this one.
    #[must_use]
    pub fn next(self) -> Self {
        Self(self.0.saturating_add(1))
    }
}

/// What the bits of a [`Tick`] stand for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Scale {
    /// An `f64`.
    Real,
    /// A `u64`.
    Whole,
}

impl Scale {
    /// The nearest `f64`.
    pub fn as_f64(self, tick: Tick) -> f64 {
        if tick == Tick::NEVER { f64::INFINITY } else { self.span(Tick::ZERO, tick) }
    }

    /// `to - from`, rounded. It never falls as `to` rises.
    #[inline]
    pub fn span(self, from: Tick, to: Tick) -> f64 {
        match self {
            Self::Real => f64::decode(to) - f64::decode(from),
            Self::Whole if to >= from => (to.0 - from.0) as f64,
            Self::Whole => -((from.0 - to.0) as f64),
        }
    }

    /// `time + delay`, rounded exactly as a send rounds it, or never.
    #[inline]
    pub fn plus(self, time: Tick, delay: Tick) -> Tick {
        match self {
            Self::Real => f64::delayed(time, f64::decode(delay)),
            Self::Whole => u64::delayed(time, delay.0),
        }
        .unwrap_or(Tick::NEVER)
    }

    /// `step` × `count`, or never.
    pub fn times(self, step: Tick, count: u64) -> Tick {
        match self {
            Self::Real => (f64::decode(step) * count as f64).encode(),
            Self::Whole => step.0.saturating_mul(count).encode(),
        }
        .unwrap_or(Tick::NEVER)
    }

    /// About `span` after `time`, and never before it.
    #[inline]
    pub fn ahead(self, time: Tick, span: f64) -> Tick {
        self.plus(time, Tick(if self == Self::Real { span.to_bits() } else { span as u64 }))
    }
}

/// A time and a zero-delay depth. Every event's moment lies after its parent's.
///
/// GVT is a moment, so that it also advances through a zero-delay chain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
pub struct Moment {
    /// The virtual time.
    pub time: Tick,
    /// How many ancestors share the time.
    pub depth: u32,
}

impl Moment {
    /// Later than any event.
    pub const NEVER: Self = Self::at(Tick::NEVER);

    /// The first moment of `time`.
    pub const fn at(time: Tick) -> Self {
        Self { time, depth: 0 }
    }

    /// The least moment after this one.
    #[must_use]
    pub fn next(self) -> Self {
        Self { depth: self.depth.saturating_add(1), ..self }
    }
}
