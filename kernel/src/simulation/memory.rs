//! The memory limit, and its division among the clusters.

use crate::error::Error;
use crate::event::Entry;
use crate::limits::{MAX_SENDS, default_memory};

/// However near the limit, this share of it may be gained between two exact measurements. Without
/// that, a simulation that barely fits would be measured after every event.
const SLACK: u64 = 16;

#[derive(Clone, Copy, Debug)]
pub(super) struct Limit(pub(super) u64);

impl Limit {
    pub(super) fn new(given: Option<u64>) -> Self {
        Self(given.unwrap_or_else(default_memory))
    }

    /// What each of `clusters` may spend on running ahead, and gain before the next measurement.
    pub(super) fn shares(self, used: u64, clusters: u32) -> (usize, isize) {
        let free = self.0.saturating_sub(used) / 2;
        let each = |bytes: u64| isize::try_from(bytes / u64::from(clusters)).unwrap_or(isize::MAX);
        (each(free).cast_unsigned(), each(free.max(self.0 / SLACK)))
    }

    /// Memory is never looked at within a handler call, so this bounds what one can take.
    pub(super) fn most_sends<E>(self) -> usize {
        (self.0 / size_of::<Entry<E>>() as u64 + 1).min(MAX_SENDS as u64) as usize
    }

    pub(super) fn check(self, needed: u64, time: f64) -> Result<(), Error> {
        if needed > self.0 {
            Err(Error::MemoryLimit { limit: self.0, needed, time })
        } else {
            Ok(())
        }
    }

    /// As `check`, between two cuts, where output that could be delivered may fill the slack.
    pub(super) fn check_loosely(self, needed: u64, time: f64) -> Result<(), Error> {
        if needed.saturating_sub(2 * (self.0 / SLACK)) > self.0 {
            self.check(needed, time)
        } else {
            Ok(())
        }
    }
}
