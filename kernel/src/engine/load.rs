//! How busy workers have been, and what clusters have waited for.

use crate::model::id::LpId;

/// What one worker did since progress was last shown.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WorkerLoad {
    /// The share of the time that it spent running events.
    pub busy: f64,
    /// The clusters that it stole.
    pub steals: u64,
}

/// What one worker has done.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Load {
    pub(super) busy_ns: u64,
    pub(super) idle_ns: u64,
    /// The part of those times in which it wanted a CPU and another process had it.
    pub(crate) starved_ns: u64,
    pub(super) steals: u64,
}

impl Load {
    pub(crate) fn add(&mut self, other: &Self) {
        self.busy_ns += other.busy_ns;
        self.idle_ns += other.idle_ns;
        self.starved_ns += other.starved_ns;
        self.steals += other.steals;
    }
}

impl From<Load> for WorkerLoad {
    fn from(load: Load) -> Self {
        let busy = load.busy_ns as f64 / (load.busy_ns + load.idle_ns).max(1) as f64;
        Self { busy, steals: load.steals }
    }
}

/// The nanoseconds spent waiting for the clocks of some links. There is at most one link for each
/// channel, so they are few.
#[derive(Debug, Default)]
pub(crate) struct Waits(pub(crate) Vec<((LpId, LpId), u64)>);

impl Waits {
    pub(super) fn add(&mut self, link: (LpId, LpId), ns: u64) {
        match self.0.binary_search_by_key(&link, |wait| wait.0) {
            Ok(known) => self.0[known].1 += ns,
            Err(place) => self.0.insert(place, (link, ns)),
        }
    }

    pub(super) fn drain_into(&mut self, all: &mut Self) {
        self.0.drain(..).for_each(|(link, ns)| all.add(link, ns));
    }
}
