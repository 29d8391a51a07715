//! What a resource or a buffer measures.

use super::{Dequeued, Waiting};
use crate::model::Model;
use crate::model::context::Context;
use crate::model::time::Time;

/// The figures of a [`Resource`](super::Resource) or a [`Buffer`](super::Buffer) since the warm-up.
///
/// A mean is NaN if there is nothing to take it over: no time since the warm-up, or no wait.
#[derive(Clone, Copy, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Statistics {
    /// The mean share of a resource's servers, or of a buffer's places, that were in use.
    pub utilization: f64,
    /// The time-weighted mean number that waited. It leaves out jobs in service.
    pub mean_length: f64,
    /// The most that waited at once.
    pub max_length: usize,
    /// The mean wait of those [`served`](Self::served), with waits of zero. A wait that ends after
    /// the warm-up counts in full.
    pub mean_wait: f64,
    /// The longest of those waits, or 0.
    pub max_wait: f64,
    /// The requests for a server, or the items offered to a buffer.
    pub arrivals: u64,
    /// The jobs that got a server, or the items taken from a buffer.
    pub served: u64,
    /// The arrivals that found no room.
    pub rejected: u64,
    /// The jobs that left the queue without service.
    pub withdrawn: u64,
}

/// How full a resource or a buffer is.
#[derive(Clone, Copy)]
pub(super) struct Occupancy {
    /// The busy servers, or the occupied places.
    pub(super) in_use: usize,
    pub(super) length: usize,
}

/// The sums behind [`Statistics`]. Its owner calls `advance` before every change.
#[derive(Clone, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Recorder {
    warmup: f64,
    /// The integrals below reach up to this time.
    now: f64,
    in_use_integral: f64,
    length_integral: f64,
    max_length: usize,
    total_wait: f64,
    max_wait: f64,
    arrivals: u64,
    served: u64,
    rejected: u64,
    withdrawn: u64,
}

impl Recorder {
    /// Accounts for the time up to the running event, over which `occupancy` held.
    #[inline]
    pub(super) fn advance<M: Model>(&mut self, occupancy: Occupancy, cx: &Context<M>) {
        self.warmup = cx.warmup().as_f64();
        self.advance_to(cx.now().as_f64(), occupancy);
    }

    #[inline]
    fn advance_to(&mut self, now: f64, occupancy: Occupancy) {
        if now >= self.warmup {
            let span = now - self.now.max(self.warmup);
            self.in_use_integral += span * occupancy.in_use as f64;
            self.length_integral += span * occupancy.length as f64;
            self.max_length = self.max_length.max(occupancy.length);
        }
        self.now = now;
    }

    /// What one occurrence adds to a count: nothing during the warm-up.
    #[inline]
    fn weight(&self) -> u64 {
        u64::from(self.now >= self.warmup)
    }

    #[inline]
    pub(super) fn arrive<T>(&mut self, item: T) -> Waiting<T> {
        self.arrivals += self.weight();
        Waiting { item, since: self.now }
    }

    #[inline]
    pub(super) fn serve<T>(&mut self, Waiting { item, since }: Waiting<T>) -> Dequeued<T> {
        let wait = self.now - since;
        if self.now >= self.warmup {
            self.served += 1;
            self.total_wait += wait;
            self.max_wait = self.max_wait.max(wait);
        }
        Dequeued { item, wait }
    }

    pub(super) fn reject<T>(&mut self, waiting: Waiting<T>) -> T {
        self.rejected += self.weight();
        waiting.item
    }

    pub(super) fn withdraw<T>(&mut self, waiting: Waiting<T>) -> T {
        self.withdrawn += self.weight();
        waiting.item
    }

    #[track_caller]
    pub(super) fn statistics(&self, end: f64, occupancy: Occupancy, capacity: usize) -> Statistics {
        assert!(
            end >= self.now && end.is_finite(),
            "statistics were asked for up to time {end}; give a finite time no earlier than the \
             last change, at {}, such as the report's `end_time`",
            self.now
        );
        let mut sums = self.clone();
        sums.advance_to(end, occupancy);
        let span = (end - self.warmup).max(0.0);
        Statistics {
            utilization: sums.in_use_integral / (span * capacity as f64),
            mean_length: sums.length_integral / span,
            max_length: sums.max_length,
            mean_wait: sums.total_wait / sums.served as f64,
            max_wait: sums.max_wait,
            arrivals: sums.arrivals,
            served: sums.served,
            rejected: sums.rejected,
            withdrawn: sums.withdrawn,
        }
    }
}
