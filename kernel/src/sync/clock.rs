//! Chandy and Misra's null message, in shared memory.

use super::shim::Ordering::{Acquire, Release};
use super::shim::Word;
use super::tick::Tick;

/// A cluster's promise to run no further event before some time, or to send none for before it.
///
/// The clock of a channel out of the cluster is this time plus the channel's lookahead, so one
/// store is a null message on each of them, and null messages never queue up.
pub(crate) struct ClusterClock(Word);

impl ClusterClock {
    pub(crate) fn new(start: Tick) -> Self {
        Self(Word::new(start.0))
    }

    /// Sends the null message. Call it after pushing all that earlier events sent, and never with an
    /// earlier time than before.
    pub(crate) fn promise(&self, time: Tick) {
        // ORDERING: Release pairs with the Acquire in `read`, after which the pushes must be seen.
        self.0.store(time.0, Release);
    }

    /// Call it before draining the inbox. The drain then yields every message that was sent before
    /// the promise.
    pub(crate) fn read(&self) -> Tick {
        // ORDERING: see `promise`.
        Tick(self.0.load(Acquire))
    }
}
