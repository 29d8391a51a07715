//! The memory limit: what counts against it, and its division among the clusters.

use std::time::{Duration, Instant};

use crate::engine::{ClusterSet, Threads};
use crate::machine::resident_memory;
use crate::model::Model;
use crate::model::error::Error;
use crate::model::event::Entry;
use crate::model::limits::MAX_SENDS;

/// However near the limit, this fraction of it may be gained between two exact measurements. Without
/// that, a simulation that barely fits would be measured after every event.
const SLACK: u64 = 16;

/// Far from the limit an estimate does, until this many times as long as measuring takes has passed.
const MEASURING_INTERVAL: u32 = 100;

/// Where the whole process is limited, this much is allowed for its code, stacks and allocator.
const PROCESS_BYTES: u64 = 16 << 20;

/// Resident memory may pass the limit by this fraction of it before the run fails.
const RETAINED: u64 = 6;

/// About as fast as a process can touch new memory. It bounds the time between two looks at it.
const BYTES_PER_SECOND: f64 = 2e9;
const SHORTEST_LOOK: Duration = Duration::from_millis(2);

/// Knows how much memory the committed simulation takes, to within one segment's growth.
pub(super) struct MemoryMonitor {
    limit: u64,
    /// Whether the process's resident memory counts too.
    limits_process: bool,
    /// The states and pending events.
    clusters: u64,
    /// What the last `update` found in all, by the larger of the two ways to count.
    used: u64,
    /// When the clusters should next be measured exactly.
    measure_at: Instant,
}

impl MemoryMonitor {
    pub(super) fn new() -> Self {
        Self {
            limit: u64::MAX,
            limits_process: false,
            clusters: 0,
            used: 0,
            measure_at: Instant::now(),
        }
    }

    pub(super) fn set_limit(&mut self, limit: u64, limits_process: bool) {
        (self.limit, self.limits_process) = (limit, limits_process);
    }

    pub(super) fn limit(&self) -> u64 {
        self.limit
    }

    pub(super) fn used(&self) -> u64 {
        self.used
    }

    /// The memory of the states and pending events.
    pub(super) fn cluster_bytes(&self) -> u64 {
        self.clusters
    }

    /// Whether a copy of `bytes` fits too, with as much again for spare capacity.
    pub(super) fn has_room_for_copy(&self, bytes: u64) -> bool {
        self.used.saturating_add(2 * bytes) <= self.limit
    }

    /// Adds to the estimate.
    pub(super) fn note_growth(&mut self, bytes: i64) {
        self.clusters = self.clusters.saturating_add_signed(bytes);
    }

    /// Makes the next `update` measure exactly.
    pub(super) fn forget_estimate(&mut self) {
        self.measure_at = Instant::now();
    }

    /// Counts the clusters and `other` bytes. Their histories are not counted. Returns what must fit the
    /// limit.
    pub(super) fn update<M: Model>(
        &mut self,
        set: &mut ClusterSet<M>,
        other: u64,
        threads: Option<&mut Threads>,
    ) -> u64 {
        let started = Instant::now();
        if started >= self.measure_at || self.clusters + other > self.limit / 2 {
            self.clusters = set.measure(threads);
            self.measure_at = started + started.elapsed() * MEASURING_INTERVAL;
        }
        // Checkpoints can be given up, so they do not count as committed.
        let resident =
            || Some(resident_memory()?.saturating_sub(PROCESS_BYTES + set.speculative_bytes()));
        self.used =
            (self.clusters + other).max(self.limits_process.then(resident).flatten().unwrap_or(0));
        // Past the limit the engine stops running ahead, but the allocator may keep what that frees.
        match self.used > self.limit.saturating_add(self.limit / RETAINED) {
            true => self.used,
            false => self.clusters + other,
        }
    }

    /// What each of `clusters` may spend on running ahead, and gain before the next measurement,
    /// while `more` bytes are taken besides.
    pub(super) fn shares(&self, more: u64, clusters: u32) -> (usize, isize) {
        let free = self.limit.saturating_sub(self.used + more) / 2;
        let each = |bytes: u64| isize::try_from(bytes / u64::from(clusters)).unwrap_or(isize::MAX);
        // Buffers that grow by doubling take up to twice what they hold.
        (
            each(free >> u32::from(self.limits_process)).cast_unsigned(),
            each(free.max(self.limit / SLACK)),
        )
    }

    /// How long a segment may last before undeclared memory could pass the limit unseen.
    pub(super) fn longest_segment(&self) -> Duration {
        let seconds = self.limit.saturating_sub(self.used) as f64 / BYTES_PER_SECOND;
        if self.limits_process {
            Duration::from_secs_f64(seconds).max(SHORTEST_LOOK)
        } else {
            Duration::MAX
        }
    }

    /// Memory is never looked at within a handler call, so this bounds what one can take.
    pub(super) fn most_sends<E>(&self) -> usize {
        (self.limit / size_of::<Entry<E>>() as u64 + 1).min(MAX_SENDS as u64) as usize
    }

    pub(super) fn check(&self, needed: u64, time: f64) -> Result<(), Error> {
        if needed > self.limit {
            Err(Error::MemoryLimit { limit: self.limit, needed, time })
        } else {
            Ok(())
        }
    }

    /// As `check`, between two cuts, where output that could be delivered may fill the slack.
    pub(super) fn check_loosely(&self, needed: u64, time: f64) -> Result<(), Error> {
        if needed.saturating_sub(2 * (self.limit / SLACK)) > self.limit {
            self.check(needed, time)
        } else {
            Ok(())
        }
    }
}
