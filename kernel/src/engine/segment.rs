//! How far an engine may go before it hands the simulation back.

use std::time::Duration;

use crate::cluster::Cluster;
use crate::model::Model;
use crate::sync::{Flag, Moment, Tick};

/// Output and journal entries that a cluster gathers before it asks for the segment to end.
const MAX_BACKLOG: usize = 1 << 16;

/// Records that a cluster may hold. A longer history falls out of cache, and a cluster that far
/// ahead gains nothing by going on.
pub(super) const MAX_RECORDS: usize = 1 << 16;

/// What an event takes where the clock is simulated.
pub(super) const SIMULATED_EVENT_NS: u64 = 50;

/// The limits of one segment. Whatever they are, the engine makes some progress.
#[derive(Clone, Copy)]
pub(crate) struct Segment<'a> {
    /// Only events before this time run.
    pub(crate) end: Tick,
    /// The real time allowed. With `None`, nothing but memory or a failure ends it early.
    pub(crate) allowance: Option<Duration>,
    pub(crate) stop: &'a Flag,
    /// Keeps the history from this moment on, and commits nothing.
    pub(crate) retain: Option<Moment>,
    /// The bytes that each cluster may spend on running ahead.
    pub(crate) room: usize,
    /// The bytes by which a cluster may grow before all of them must be measured.
    pub(crate) growth: isize,
}

impl Segment<'_> {
    /// Whether its real time has run out, or a stop has been asked for.
    pub(super) fn is_over(&self, elapsed_ns: u64) -> bool {
        let is_spent = |allowance| Duration::from_nanos(elapsed_ns) >= allowance;
        self.allowance.is_some_and(|allowance| is_spent(allowance) || self.stop.is_raised())
    }

    /// Whether a cluster has gathered so much that the segment should end to hand it over.
    pub(super) fn is_full<M: Model>(&self, Cluster { executor, time_warp }: &Cluster<M>) -> bool {
        let retains_much =
            || time_warp.record_count() >= MAX_RECORDS || time_warp.bytes() > self.room;
        self.allowance.is_some()
            && (executor.committed.backlog() >= MAX_BACKLOG
                || self.retain.is_some() && retains_much())
    }
}
