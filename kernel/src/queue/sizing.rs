//! How wide a calendar's days should be, and when it pays to change them.

use crate::time::{Scale, Tick};

/// With fewer events than this, one sorted day is fastest.
const ONE_DAY_ONLY: usize = 12;

/// A day holds √(n log₄ n) of n events, which balances the fixed cost of a day, and the cache that
/// many open buckets take, against the share of sends that land in the current one. These bounds
/// keep its sort worthwhile, and within cache.
const PER_DAY: (usize, usize) = (8, 1024);

/// The ring covers this many times the span that would hold all events at the density of the
/// nearer half. With exponential delays, one send in 60,000 falls beyond it.
const SPANS_IN_RING: usize = 8;

/// A layout is kept while fewer than one operation in this many takes a slow path.
const TOLERATED: usize = 6;

/// Slow paths that even a tiny calendar puts up with before it is reviewed.
const GRACE: usize = 64;

/// Rebuilds that change nothing space themselves out, up to this factor.
const MAX_PATIENCE: usize = 64;

#[derive(Clone, Copy, Debug)]
pub(super) struct Layout {
    /// The start of day 0.
    pub(super) origin: Tick,
    /// Days in a unit of time. At zero, every event is of day 0.
    pub(super) rate: f64,
    pub(super) days: usize,
    pub(super) per_day: usize,
}

impl Layout {
    pub(super) const ONE_DAY: Self =
        Self { origin: Tick::ZERO, rate: 0.0, days: 2, per_day: PER_DAY.0 };

    /// Fits `len` events, of which `sample` holds some times; `now` is about where popping stands.
    /// Medians, unlike means, ignore far outliers.
    pub(super) fn fit(
        &self,
        scale: Scale,
        len: usize,
        sample: &mut [Tick],
        now: Option<Tick>,
    ) -> Self {
        if len < ONE_DAY_ONLY {
            return Self::ONE_DAY;
        }
        sample.sort_unstable();
        let (origin, middle) = (sample[0], sample.len() / 2);
        let per_day = (len.ilog2() as usize / 2 * len).isqrt().clamp(PER_DAY.0, PER_DAY.1);
        // If most events share the first time, the next time ahead or behind gives the scale.
        let ahead =
            sample[middle..].iter().find(|&&time| time > origin).map(|&time| (origin, time));
        let behind = now.filter(|&now| now < origin).map(|now| (now, origin));
        let rate = match ahead.or(behind) {
            Some((from, to)) => (len / 2) as f64 / per_day as f64 / scale.span(from, to),
            None if self.rate > 0.0 => self.rate,
            None => 1.0,
        };
        let finest = if scale == Scale::Whole { 1.0 } else { f64::MAX };
        Self {
            origin,
            rate: rate.min(finest),
            days: SPANS_IN_RING * len.div_ceil(per_day),
            per_day,
        }
    }
}

/// Counts slow paths. A rebuild costs time in proportion to the events, so it waits for as many
/// slow paths, and adds a constant to each at worst.
#[derive(Debug)]
pub(super) struct Strain {
    slow: usize,
    operations: usize,
    patience: usize,
}

impl Strain {
    pub(super) const NONE: Self = Self { slow: 0, operations: 0, patience: 1 };

    #[inline]
    pub(super) fn add(&mut self, slow: usize, operations: usize) {
        self.slow += slow;
        self.operations += operations;
    }

    #[inline]
    pub(super) fn calls_for_rebuild(&mut self, len: usize) -> bool {
        if self.slow <= (len / 2 + GRACE) * self.patience {
            return false;
        }
        let excessive = self.slow * TOLERATED > self.operations;
        (self.slow, self.operations) = (0, 0);
        excessive
    }

    pub(super) fn rebuilt(&mut self, old: &Layout, new: &Layout) {
        let futile = new.rate <= 2.0 * old.rate && old.rate <= 2.0 * new.rate;
        self.patience = if futile { (2 * self.patience).min(MAX_PATIENCE) } else { 1 };
    }
}
