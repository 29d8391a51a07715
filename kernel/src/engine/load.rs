//! How busy workers and clusters have been.

use crate::report::WorkerLoad;

/// What one worker has done.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Load {
    pub(super) busy_ns: u64,
    pub(super) idle_ns: u64,
    pub(super) steals: u64,
}

impl Load {
    pub(crate) fn add(&mut self, other: &Self) {
        self.busy_ns += other.busy_ns;
        self.idle_ns += other.idle_ns;
        self.steals += other.steals;
    }
}

impl From<Load> for WorkerLoad {
    fn from(load: Load) -> Self {
        let busy = load.busy_ns as f64 / (load.busy_ns + load.idle_ns).max(1) as f64;
        Self { busy, steals: load.steals }
    }
}

/// What some clusters have needed, whichever workers ran them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Demand {
    /// Events run and not rolled back, and their time.
    pub(crate) events: i64,
    pub(crate) useful_ns: f64,
    /// The visits that did something.
    pub(crate) visits: u64,
}

impl Demand {
    pub(super) fn add(&mut self, other: Self) {
        self.events += other.events;
        self.useful_ns += other.useful_ns;
        self.visits += other.visits;
    }
}
