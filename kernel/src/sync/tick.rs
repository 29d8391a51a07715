//! Virtual time as the engines compare it: integers that order as the model's times do.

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

    /// Non-negative floats order as their bits do. Any other float gives `NEVER`.
    #[inline]
    fn of_real(time: f64) -> Self {
        if time.to_bits() < f64::INFINITY.to_bits() { Self(time.to_bits()) } else { Self::NEVER }
    }

    #[inline]
    fn real(self) -> f64 {
        f64::from_bits(self.0)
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
            Self::Real => to.real() - from.real(),
            Self::Whole if to >= from => (to.0 - from.0) as f64,
            Self::Whole => -((from.0 - to.0) as f64),
        }
    }

    /// `time + delay`, rounded exactly as a send rounds it, or `NEVER` if it overflows.
    #[inline]
    pub fn plus(self, time: Tick, delay: Tick) -> Tick {
        match self {
            Self::Real => Tick::of_real(time.real() + delay.real()),
            Self::Whole => Tick(time.0.saturating_add(delay.0)),
        }
    }

    /// `step` × `count`, or `NEVER` if it overflows.
    pub fn times(self, step: Tick, count: u64) -> Tick {
        match self {
            Self::Real => Tick::of_real(step.real() * count as f64),
            Self::Whole => Tick(step.0.saturating_mul(count)),
        }
    }

    /// About `span` after `time`, and never before it.
    #[inline]
    pub fn ahead(self, time: Tick, span: f64) -> Tick {
        let span = span.max(0.0);
        self.plus(time, Tick(if self == Self::Real { span.to_bits() } else { span as u64 }))
    }
}

/// A time and a zero-delay depth. Every event's moment lies after its parent's.
///
/// GVT is a moment, so that it also advances through a zero-delay chain.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, PartialOrd, Ord)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Moment {
    /// The virtual time.
    pub time: Tick,
    /// The length of the chain of zero-delay sends that led to the event.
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
