//! A cluster's running estimate of its memory, between two exact measurements.

/// The bytes that a cluster has gained in a segment, and how many it may gain.
///
/// An event stays on its sender's account until it runs, so the sum over all clusters covers the
/// events that lie in inboxes. The heap data of an event that never runs is not taken off, so the
/// estimate errs on the high side.
#[derive(Debug, Default)]
pub(crate) struct MemoryAccount {
    gained: isize,
    allowed: isize,
}

impl MemoryAccount {
    #[inline(always)]
    pub(super) fn add(&mut self, bytes: isize) {
        self.gained += bytes;
    }

    /// `counted_elsewhere` is what the cluster tracks apart from this account.
    #[inline(always)]
    pub(super) fn gained(&self, counted_elsewhere: isize) -> isize {
        self.gained + counted_elsewhere
    }

    #[inline(always)]
    pub(super) fn is_overdrawn(&self, counted_elsewhere: isize) -> bool {
        self.gained(counted_elsewhere) > self.allowed
    }

    /// Starts again from zero.
    pub(super) fn reset(&mut self, counted_elsewhere: isize, allowed: isize) {
        *self = Self { gained: -counted_elsewhere, allowed };
    }
}
