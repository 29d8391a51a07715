//! The kernel's inboxes, for models that are not about freeing their nodes.

use crossbeam_epoch::{Collector, Guard};

use crate::explore::Conflict;
use crate::sync::Inbox;
use crate::sync::{Moment, Tick};

pub const fn at(time: u64) -> Moment {
    Moment::at(Tick(time))
}

/// Inboxes under one pin that lasts the whole execution.
///
/// The engine pins at each call, but here that would multiply the schedules. Each pin also has a
/// SeqCst fence, which could hide an ordering that is too weak. [`crate::reclamation`] does pin at
/// each call.
pub struct Inboxes<B>(Vec<PinnedInbox<B>>);

struct PinnedInbox<B> {
    inbox: Inbox<B>,
    /// Only the inbox's holder retires nodes through this guard. The other threads use it only as a
    /// pin.
    guard: Guard,
    calls: Conflict,
}

impl<B: Send> Inboxes<B> {
    pub fn new(clusters: usize) -> Self {
        let collector = Collector::new();
        let pinned = |_| PinnedInbox {
            inbox: Inbox::new(&collector),
            guard: collector.register().pin(),
            calls: Conflict::default(),
        };
        Self((0..clusters).map(pinned).collect())
    }

    pub fn push(&self, to: usize, batch: B, least: Moment) {
        let (inbox, guard) = self.open(to);
        inbox.push(batch, least, guard);
    }

    pub fn least(&self, of: usize) -> Moment {
        let (inbox, guard) = self.open(of);
        inbox.least(guard)
    }

    /// Drains an inbox as a worker does, with a cheap test for emptiness first. Returns the
    /// batches, oldest first.
    pub fn drain(&self, of: usize) -> Vec<B> {
        let ((inbox, guard), mut batches) = (self.open(of), Vec::new());
        if !inbox.is_empty() {
            inbox.take_all(guard, |batch| batches.insert(0, batch));
        }
        batches
    }

    fn open(&self, cluster: usize) -> (&Inbox<B>, &Guard) {
        let PinnedInbox { inbox, guard, calls } = &self.0[cluster];
        calls.touch();
        (inbox, guard)
    }
}
