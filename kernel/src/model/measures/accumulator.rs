//! A cluster's running sums, in a form that takes few instructions to add to.
//!
//! [`Totals`] can add any float exactly, but slowly. Most updates are of a few simple kinds: a gauge
//! moves by a whole number, or a tally sees a positive value. Those add up exactly in plain integers,
//! which are folded into the totals when they fill up or are collected.

use std::mem;

use super::exact::Term;
use super::summary::Octave;
use super::{Handle, Measures, Totals, Update};
use crate::sync::{Scale, Tick};

/// A tally keeps integer sums for at most this many powers of two. Values further apart are rare.
const MAX_OCTAVES: usize = 96;

/// The biased exponents of normal, positive floats.
const NORMAL: std::ops::Range<usize> = 1..0x7ff;

/// The floats that share an exponent.
const MANTISSA_TICKS: u64 = 1 << 52;

pub(crate) struct Accumulator {
    counters: Vec<(Handle, u64)>,
    gauges: Vec<GaugeSums>,
    tallies: Vec<TallySums>,
    /// The updates that did not fit the integer sums, if there were any.
    rest: Option<Totals>,
    warmup: Tick,
}

/// Changes by whole numbers, at times that share an exponent.
struct GaugeSums {
    handle: Handle,
    /// The least time with that exponent, or zero for whole ticks.
    origin: Tick,
    /// The value of `origin`. Its exponent is that of one tick.
    origin_value: Term,
    level: i64,
    /// The sum of each change times the ticks from `origin` to its time.
    weighted: i128,
}

struct TallySums {
    handle: Handle,
    zeros: u64,
    /// The biased exponent of the first octave.
    lowest: usize,
    octaves: Vec<Option<Box<Octave>>>,
}

impl Accumulator {
    pub(crate) fn new(measures: &Measures, scale: Scale, warmup: Tick) -> Self {
        let gauge = |handle| GaugeSums {
            handle,
            origin: Tick::ZERO,
            origin_value: Term::time(scale, Tick::ZERO),
            level: 0,
            weighted: 0,
        };
        let tally = |handle| TallySums { handle, zeros: 0, lowest: 0, octaves: Vec::new() };
        Self {
            counters: Handle::all(&measures.counters).map(|handle| (handle, 0)).collect(),
            gauges: Handle::all(&measures.gauges).map(gauge).collect(),
            tallies: Handle::all(&measures.tallies).map(tally).collect(),
            rest: None,
            warmup,
        }
    }

    /// Whether `update` names one of the model's measures, and holds a finite number.
    #[inline]
    pub(crate) fn accepts(&self, update: Update) -> bool {
        match update {
            Update::Count(handle, _) => {
                self.counters.get(handle.index()).is_some_and(|sum| sum.0 == handle)
            }
            Update::Adjust(handle, delta) => {
                self.gauges.get(handle.index()).is_some_and(|sums| sums.handle == handle)
                    && delta.is_finite()
            }
            Update::Observe(handle, value) => {
                self.tallies.get(handle.index()).is_some_and(|sums| sums.handle == handle)
                    && value.is_finite()
            }
        }
    }

    /// Adds an update that it [`accepts`](Self::accepts).
    #[inline]
    pub(crate) fn add(&mut self, update: Update, scale: Scale, time: Tick) {
        if time < self.warmup || !self.add_quickly(update, scale, time) {
            self.add_slowly(update, scale, time);
        }
    }

    /// Adds an update made after the warm-up if it is valid and fits the integer sums as they are,
    /// and says whether it did.
    #[inline(always)]
    pub(crate) fn add_quickly(&mut self, update: Update, scale: Scale, time: Tick) -> bool {
        match update {
            Update::Count(handle, amount) => match self.counters.get_mut(handle.index()) {
                Some((known, count)) if *known == handle => {
                    *count = count.wrapping_add(amount);
                    if *count < amount {
                        std::hint::cold_path();
                        *count = u64::MAX;
                    }
                    true
                }
                _ => false,
            },
            Update::Adjust(handle, delta) => (self.gauges.get_mut(handle.index()))
                .is_some_and(|sums| sums.handle == handle && sums.adjust(delta, scale, time)),
            Update::Observe(handle, value) => (self.tallies.get_mut(handle.index()))
                .is_some_and(|sums| sums.handle == handle && sums.observe(value)),
        }
    }

    /// Makes room in the integer sums if that helps, and otherwise adds to the general ones.
    #[inline(never)]
    fn add_slowly(&mut self, update: Update, scale: Scale, time: Tick) {
        let counted_from = time.max(self.warmup);
        match update {
            Update::Count(..) | Update::Observe(..) if time < self.warmup => return,
            Update::Adjust(gauge, delta) if is_whole(delta) => {
                if time < self.warmup && self.add_quickly(update, scale, counted_from) {
                    return;
                }
                self.fold_gauge(gauge.index());
                if scale == Scale::Real {
                    let sums = &mut self.gauges[gauge.index()];
                    sums.origin = Tick(counted_from.0 & !(MANTISSA_TICKS - 1));
                    sums.origin_value = Term::time(scale, sums.origin);
                }
            }
            Update::Observe(tally, value) => self.open_octave(tally.index(), exponent_of(value)),
            _ => {}
        }
        if !self.add_quickly(update, scale, counted_from) {
            let warmup = self.warmup;
            self.rest().apply(update, scale, time, warmup);
        }
    }

    fn rest(&mut self) -> &mut Totals {
        let sizes = (self.counters.len(), self.gauges.len(), self.tallies.len());
        self.rest.get_or_insert_with(|| Totals::of_sizes(sizes.0, sizes.1, sizes.2))
    }

    fn fold_gauge(&mut self, index: usize) {
        if (self.gauges[index].level, self.gauges[index].weighted) != (0, 0) {
            let mut rest = mem::take(self.rest());
            self.gauges[index].drain_into(&mut rest, index);
            self.rest = Some(rest);
        }
    }

    /// Gives a tally an empty octave for `exponent`, unless that lies too far from its others.
    fn open_octave(&mut self, index: usize, exponent: usize) {
        let TallySums { lowest, octaves, .. } = &mut self.tallies[index];
        if octaves.is_empty() {
            *lowest = exponent;
        }
        let (from, to) = (exponent.min(*lowest), (exponent + 1).max(*lowest + octaves.len()));
        if !NORMAL.contains(&exponent) || to - from > MAX_OCTAVES {
            return;
        }
        octaves.splice(..0, (from..*lowest).map(|_| None));
        octaves.resize(to - from, None);
        *lowest = from;
        if let Some(full) = octaves[exponent - from].replace(Box::new(Octave::EMPTY)) {
            self.rest().tallies[index].add_octave(exponent, &full);
        }
    }

    /// Adds all that it holds to `totals`, and starts again from zero.
    pub(crate) fn drain_into(&mut self, totals: &mut Totals) {
        for ((_, count), total) in self.counters.iter_mut().zip(&mut totals.counters) {
            *total = total.saturating_add(mem::take(count));
        }
        self.gauges.iter_mut().enumerate().for_each(|(index, sums)| sums.drain_into(totals, index));
        for (sums, summary) in self.tallies.iter_mut().zip(&mut totals.tallies) {
            summary.add_zeros(mem::take(&mut sums.zeros));
            for (exponent, octave) in (sums.lowest..).zip(&mut sums.octaves) {
                octave.take().inspect(|octave| summary.add_octave(exponent, octave));
            }
        }
        self.rest.take().inspect(|rest| totals.merge(rest));
    }
}

#[inline(always)]
fn is_whole(delta: f64) -> bool {
    f64::from(delta as i32) == delta
}

/// The sign and the biased exponent, so that a negative number lies beyond `NORMAL`.
#[inline(always)]
fn exponent_of(value: f64) -> usize {
    (value.to_bits() >> 52) as usize
}

impl GaugeSums {
    #[inline(always)]
    fn adjust(&mut self, delta: f64, scale: Scale, time: Tick) -> bool {
        let (ticks, change) = (time.0.wrapping_sub(self.origin.0), i64::from(delta as i32));
        if is_whole(delta)
            && (scale == Scale::Whole || ticks < MANTISSA_TICKS)
            && let Some(level) = self.level.checked_add(change)
            && let Some(sum) = self.weighted.checked_add(i128::from(change) * i128::from(ticks))
        {
            (self.level, self.weighted) = (level, sum);
            return true;
        }
        false
    }

    fn drain_into(&mut self, totals: &mut Totals, index: usize) {
        let (level, weighted) = (mem::take(&mut self.level), mem::take(&mut self.weighted));
        let (sums, Term { magnitude, exponent, .. }) =
            (&mut totals.gauges[index], self.origin_value);
        let size = u128::from(level.unsigned_abs());
        sums.level.add_wide(level < 0, size, 0);
        sums.weighted.add_wide(level < 0, size * u128::from(magnitude), exponent);
        sums.weighted.add_wide(weighted < 0, weighted.unsigned_abs(), exponent);
    }
}

impl TallySums {
    #[inline(always)]
    fn observe(&mut self, value: f64) -> bool {
        match self.octaves.get_mut(exponent_of(value).wrapping_sub(self.lowest)) {
            Some(Some(octave)) => octave.observe(value.to_bits()),
            _ => {
                self.zeros += u64::from(value == 0.0);
                value == 0.0
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::Arc;

    use super::*;
    use crate::model::measures::Readings;
    use crate::model::random::mix;

    /// The general sums, which are tested against the hardware's arithmetic, are the reference.
    #[test]
    fn the_integer_sums_give_the_same_bits_as_the_general_ones() {
        let mut measures = Measures::new();
        let (counter, gauge, tally) =
            (measures.counter("c"), measures.gauge("g"), measures.tally("t"));
        let odd = [0.0, -0.0, 1.0, -3.0, 0.1, 5e-324, 1e300, 1e-300, 2147483647.0, -2147483649.0];
        for scale in [Scale::Real, Scale::Whole] {
            let tick = |n: u64| {
                Tick(if scale == Scale::Real { (n as f64 / 7.0).to_bits() } else { n << 40 })
            };
            let mut accumulator = Accumulator::new(&measures, scale, tick(100));
            let [mut quick, mut general] = [(); 2].map(|()| Totals::new(&measures));
            for n in 0..20_000 {
                let random = (mix(n) >> (mix(!n) % 64)) as f64 / 1024.0;
                let value = if n % 3 == 0 { odd[mix(n) as usize % odd.len()] } else { random };
                let time = tick(n + mix(n) % 50);
                for update in [
                    Update::Count(counter.0, n),
                    Update::Adjust(gauge.0, value),
                    Update::Observe(tally.0, value),
                ] {
                    accumulator.add(update, scale, time);
                    general.apply(update, scale, time, tick(100));
                }
                if n % 4999 == 0 {
                    accumulator.drain_into(&mut quick);
                }
            }
            accumulator.drain_into(&mut quick);
            let [quick, general] = [quick, general].map(|totals| {
                let measures = Arc::new(measures.clone());
                let all = Readings {
                    measures,
                    totals,
                    scale,
                    warmup: tick(100),
                    time: tick(30_000),
                    events: 0,
                    predicate_counts: Default::default(),
                };
                let bins: Vec<_> = all.tally(tally).histogram().collect();
                format!(
                    "{:?} {:?} {bins:?}",
                    all.iter().collect::<Vec<_>>(),
                    all.tally(tally).variance()
                )
            });
            assert_eq!(quick, general);
        }
    }

    #[test]
    fn an_octave_that_fills_up_loses_nothing() {
        let mut measures = Measures::new();
        let (tally, count) = (measures.tally("t"), 5_000_000);
        let (mut accumulator, mut totals) =
            (Accumulator::new(&measures, Scale::Whole, Tick::ZERO), Totals::new(&measures));
        (0..count).for_each(|_| {
            accumulator.add(Update::Observe(tally.0, 1.9375), Scale::Whole, Tick::ZERO)
        });
        accumulator.drain_into(&mut totals);
        let summary = &totals.tallies[0];
        assert_eq!(
            (summary.count(), summary.mean(), summary.variance()),
            (count, Some(1.9375), Some(0.0))
        );
    }
}
