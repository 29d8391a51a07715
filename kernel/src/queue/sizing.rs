//! How wide a calendar's days should be.
//!
//! Each day has a fixed cost, which favours wide days. An event that is sent for the current day
//! must be inserted among the sorted ones, which favours narrow days. The first cost falls as the
//! width grows and the second rises, so their sum is least where they are equal. The calendar counts
//! both, and changes the width when they are far apart.

use crate::sync::{Scale, Tick};

/// With fewer events than the first number one sorted list is fastest, and with more than the second
/// it is not. Between them the calendar stays as it is.
const ONE_DAY: (usize, usize) = (8, SHORT_LIST);
pub(super) const SHORT_LIST: usize = 14;

/// A day should hold no more events than this, so that its sort stays within cache.
const MAX_PER_DAY: usize = 1024;

/// The ring has this many times the days that would hold all events, within these bounds. With
/// exponential delays, one send in 3,000 or fewer then falls beyond it.
const RING_FACTOR: usize = 8;
const RING_DAYS: (usize, usize) = (32, 8192);

/// Relative costs, found by timing. A day's includes that its first events cannot be prefetched.
const DAY_COST: usize = 70;
const INSERT_COST: usize = 20;
const CROWDED_INSERT_COST: usize = 160;
const FAR_COST: usize = 4;

/// Changing the width moves every event. So the costs must first add up to this much for each.
const COST_PER_REVIEW: usize = 24;
const LEAST_REVIEWED: usize = 128;

/// The width changes only by a factor within these bounds, or by the inverse.
const CHANGE: (f64, f64) = (1.6, 16.0);

/// Days may narrow by this much if at most one has begun since the last review.
const MOST_NARROWING: f64 = 128.0;

/// Reviews that find nothing to gain are spaced out, by up to this factor.
const MAX_PATIENCE: usize = 64;

/// Adding this to a non-negative float rounds it, and leaves it in the low bits. That is quicker than
/// a conversion, and the bits never fall as the float rises, however large it is.
const ROUNDER: f64 = (1_u64 << 52) as f64;

/// How time is cut into days, and how many of them the ring holds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Layout {
    /// The days in a unit of time. At zero, all events are of one day.
    rate: f64,
    /// For whole ticks, the rate is 2 to the power of minus this.
    shift: u32,
    pub(super) ring_days: usize,
}

impl Layout {
    pub(super) const ONE_DAY: Self = Self { rate: 0.0, shift: 63, ring_days: 1 };

    fn new(scale: Scale, rate: f64, len: usize, per_day: f64) -> Self {
        let shift = (-rate.log2()).round().clamp(0.0, 62.0) as u32;
        let rate = match scale {
            Scale::Real => rate.clamp(f64::MIN_POSITIVE, f64::MAX),
            Scale::Whole => 1.0 / (1_u64 << shift) as f64,
        };
        let days = (RING_FACTOR as f64 * len as f64 / per_day.max(1.0)) as usize;
        Self { rate, shift, ring_days: days.clamp(RING_DAYS.0, RING_DAYS.1).next_power_of_two() }
    }

    /// A first guess for `len` events, from a sample of their times. It rests on the median, which
    /// far outliers do not move.
    pub(super) fn guess(scale: Scale, len: usize, mut sample: Vec<Tick>) -> Self {
        if len <= ONE_DAY.1 {
            return Self::ONE_DAY;
        }
        sample.sort_unstable();
        let (first, per_day) = (sample[0], usual_per_day(len));
        let median = sample[sample.len() / 2..].iter().find(|&&time| time > first);
        let span = median.map(|&median| scale.span(first, median));
        Self::new(scale, span.map_or(1.0, |span| len as f64 / 2.0 / per_day / span), len, per_day)
    }

    #[inline(always)]
    pub(super) fn is_one_day(&self) -> bool {
        self.shift == Self::ONE_DAY.shift
    }

    /// It never falls as `time` rises, so rounding cannot put events out of order.
    #[inline(always)]
    pub(super) fn day(&self, scale: Scale, time: Tick) -> u64 {
        match scale {
            Scale::Real => (f64::from_bits(time.0) * self.rate + ROUNDER).to_bits(),
            Scale::Whole => time.0 >> self.shift,
        }
    }
}

/// √(n log₄ n) events a day is about right for n events with exponential delays.
fn usual_per_day(len: usize) -> f64 {
    (len.ilog2() as usize / 2 * len).isqrt().clamp(ONE_DAY.0, MAX_PER_DAY) as f64
}

/// What a review decides.
#[derive(Debug, PartialEq)]
pub(super) enum Review {
    Keep,
    Change(Layout),
    /// The events have outgrown one list, and the first layout must be guessed.
    Guess,
}

/// The costs that the layout has caused since it was last reviewed.
#[derive(Debug)]
pub(super) struct Overhead {
    /// What wider days would lessen, and what narrower ones would.
    of_narrow_days: usize,
    of_wide_days: usize,
    days: usize,
    /// The events that those days held.
    events: usize,
    patience: usize,
    /// Whether the last change made the days narrower.
    narrowed: Option<bool>,
}

impl Overhead {
    pub(super) const NONE: Self = Self {
        of_narrow_days: 0,
        of_wide_days: 0,
        days: 0,
        events: 0,
        patience: 1,
        narrowed: None,
    };

    /// Notes a day with `events` at more than one time, or else `tied`, after some `empty` days.
    #[inline]
    pub(super) fn note_day(&mut self, events: usize, tied: bool, empty: u64) {
        self.of_narrow_days += DAY_COST + empty as usize;
        (self.days, self.events) = (self.days + 1, self.events + events);
        if events > 2 * MAX_PER_DAY && !tied {
            self.of_wide_days += INSERT_COST * events;
        }
    }

    /// Notes an event that was inserted into the current day, and that a narrower day might not hold.
    /// The day has `sorted` events.
    #[inline(always)]
    pub(super) fn note_insert(&mut self, sorted: usize) {
        self.of_wide_days += if sorted > MAX_PER_DAY { CROWDED_INSERT_COST } else { INSERT_COST };
    }

    #[inline]
    pub(super) fn note_far_event(&mut self) {
        self.of_narrow_days += FAR_COST;
    }

    #[inline(always)]
    pub(super) fn calls_for_review(&self, len: usize) -> bool {
        self.of_narrow_days + self.of_wide_days
            > COST_PER_REVIEW * (len + LEAST_REVIEWED) * self.patience
    }

    /// Decides on the layout of `len` events, and starts counting again.
    pub(super) fn review(&mut self, layout: Layout, scale: Scale, len: usize) -> Review {
        let old = std::mem::replace(self, Self::NONE);
        match layout.is_one_day() {
            true if len > ONE_DAY.1 => return Review::Guess,
            true => return Review::Keep,
            false if len < ONE_DAY.0 => return Review::Change(Layout::ONE_DAY),
            false => {}
        }
        let per_day = (old.events as f64 / old.days.max(1) as f64).max(1.0);
        let balance = (old.of_wide_days as f64 / old.of_narrow_days.max(1) as f64).sqrt();
        // Days are not widened past the usual size, where the fixed cost no longer matters.
        let least = (per_day / usual_per_day(len)).min(1.0);
        let most = if old.days <= 1 { MOST_NARROWING } else { CHANGE.1 };
        let factor = match balance.max(least).clamp(1.0 / CHANGE.1, most) {
            factor if (1.0 / CHANGE.0..CHANGE.0).contains(&factor) => 1.0,
            factor => factor,
        };
        let new = Layout::new(scale, layout.rate * factor, len, per_day / factor);
        let narrowed = (new.rate != layout.rate).then_some(new.rate > layout.rate);
        let is_converging = narrowed.is_some() && old.narrowed != narrowed.map(|it| !it);
        self.narrowed = narrowed;
        self.patience = if is_converging {
            old.patience.div_ceil(2)
        } else {
            MAX_PATIENCE.min(4 * old.patience)
        };
        let ring_fits = (new.ring_days / 2..=8 * new.ring_days).contains(&layout.ring_days);
        if narrowed.is_none() && ring_fits { Review::Keep } else { Review::Change(new) }
    }
}
