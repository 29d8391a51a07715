//! Values that change with the time, or with the number of jobs at a station.

use std::sync::Arc;

use serde::{Deserialize, Serialize};

use super::clock::{self, Clock};

/// A value for each interval of time.
#[derive(Clone, Debug)]
pub(super) struct Schedule<T> {
    /// The start of each interval, rising from 0, with its value.
    pub intervals: Box<[(f64, T)]>,
    /// The time after which it repeats. Without one, the last interval never ends.
    pub period: Option<f64>,
}

/// An interval of a schedule, counted from time 0 through all repeats.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct Interval(u64);

impl Interval {
    pub fn next(self) -> Self {
        Self(self.0 + 1)
    }
}

impl<T: Copy + Into<f64>> Schedule<T> {
    fn len(&self) -> u64 {
        self.intervals.len() as u64
    }

    pub fn value(&self, interval: Interval) -> T {
        self.intervals[(interval.0 % self.len()) as usize].1
    }

    fn start(&self, interval: Interval) -> f64 {
        let (repeats, index) = (interval.0 / self.len(), (interval.0 % self.len()) as usize);
        match self.period {
            None if repeats > 0 => f64::INFINITY,
            period => {
                clock::round(repeats as f64 * period.unwrap_or(0.0) + self.intervals[index].0)
            }
        }
    }

    pub fn end(&self, interval: Interval) -> f64 {
        self.start(interval.next())
    }

    /// The mean value in the long run.
    pub fn mean(&self) -> f64 {
        let Some(period) = self.period else { return self.value(Interval(self.len() - 1)).into() };
        let area = |each| self.value(each).into() * (self.end(each) - self.start(each));
        (0..self.len()).map(Interval).map(area).sum::<f64>() / period
    }
}

impl Schedule<f64> {
    /// When a gap of `gap` ends that starts now, in `interval`, and passes at the scheduled rate.
    /// This change of time scale makes exponential gaps an exact non-stationary Poisson process.
    /// Moves `interval` on to that time, which is infinite if the rate stays 0.
    pub fn end_of_gap(&self, mut gap: f64, interval: &mut Interval, clock: Clock) -> f64 {
        let (first, mut from) = (*interval, clock.now);
        loop {
            let (rate, end) = (self.value(*interval), self.end(*interval));
            let time = if rate > 0.0 { clock.after(from, gap / rate) } else { f64::INFINITY };
            if time <= end {
                return time;
            }
            gap = (gap - rate * clock.round_span(end - from, end)).max(0.0);
            *interval = interval.next();
            if let Some(period) = self.period.filter(|_| interval.0 == first.0 + self.len()) {
                // A gap that spans many periods skips all but the last of them in one step.
                let each = self.mean() * period;
                let skipped = ((gap / each).ceil() - 1.0).max(0.0);
                let Some(last) = skip(*interval, skipped, self.len()) else { return f64::INFINITY };
                (*interval, gap) = (last, (gap - skipped * each).max(0.0));
            }
            from = self.start(*interval);
        }
    }
}

/// The interval `periods` later, unless it is so far off that its times could not be told apart.
fn skip(interval: Interval, periods: f64, per_period: u64) -> Option<Interval> {
    let index = interval.0 as f64 + periods * per_period as f64;
    (index < 1e14).then_some(Interval(index as u64))
}

/// A value for each range of the number of jobs at a station. The classes can share one.
#[derive(Clone, Debug)]
pub(super) struct ByLoad<T>(Option<Arc<[(u32, T)]>>);

impl<T> ByLoad<T> {
    pub const NONE: Self = Self(None);

    /// Takes the least number of jobs of each range, rising, with its value.
    pub fn new(ranges: Vec<(u32, T)>) -> Self {
        Self((!ranges.is_empty()).then(|| ranges.into()))
    }

    pub fn ranges(&self) -> &[(u32, T)] {
        self.0.as_deref().unwrap_or_default()
    }

    /// The value with `jobs` present. There is none below the first range.
    pub fn at(&self, jobs: u32) -> Option<&T> {
        let begun = self.ranges().partition_point(|&(least, _)| least <= jobs);
        begun.checked_sub(1).map(|last| &self.ranges()[last].1)
    }

    /// The value for a queue that grows without bound.
    pub fn last(&self) -> Option<&T> {
        self.at(u32::MAX)
    }

    pub fn is_empty(&self) -> bool {
        self.0.is_none()
    }
}
