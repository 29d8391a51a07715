//! The shared half of a cluster's pending set: a lock-free stack of batches.
//!
//! Any worker pushes a batch with one compare-and-swap, the cluster's holder takes them all with
//! one swap, and anyone reads their minimum from the top node. Pushers and readers look into a node
//! that the holder may have taken meanwhile, so taken nodes are retired through `crossbeam-epoch`.
//! That also rules out ABA: an address is not used again while a pinned thread may have seen it.

use crossbeam_epoch::{Atomic, Collector, Guard, Owned, Shared};

use super::count;
use super::shim::Ordering::{Acquire, Relaxed, Release};
use super::shim::{UnsafeCell, Watched, Word};
use crate::time::Moment;

/// Left to itself, `crossbeam-epoch` frees at most four nodes for each pin, and a cluster with many
/// senders retires more. So the holder also asks for a collection, which frees up to 512, each time
/// it has retired this many.
const COLLECT_EVERY: u64 = 128;

pub(crate) struct Inbox<B> {
    top: Atomic<Node<B>>,
    /// The nodes retired since the holder last asked for a collection.
    retired: Word,
    /// Guards of any other collector would not protect the nodes.
    collector: Collector,
}

/// Only `batch` changes once a node is pushed.
struct Node<B> {
    /// The minimum of this batch and of all below it.
    least: Watched<Moment>,
    below: *const Node<B>,
    batch: UnsafeCell<Option<B>>,
}

// SAFETY: batches move between threads, but only one thread ever touches a batch at a time: its
// pusher, then the one caller that unlinked its node. All else in a node is read-only.
unsafe impl<B: Send> Send for Node<B> {}
// SAFETY: as above.
unsafe impl<B: Send> Sync for Node<B> {}

impl<B: Send> Inbox<B> {
    pub(crate) fn new(collector: &Collector) -> Self {
        Self { top: Atomic::null(), retired: Word::new(0), collector: collector.clone() }
    }

    /// Adds a batch whose earliest message is at `least`.
    pub(crate) fn push(&self, batch: B, least: Moment, guard: &Guard) {
        let batch = UnsafeCell::new(Some(batch));
        let mut node =
            Owned::new(Node { least: Watched::new(least), below: std::ptr::null(), batch });
        loop {
            let (top, below) = self.peek(guard);
            node.below = top.as_raw();
            node.least = Watched::new(least.min(below));
            count::shared(1);
            // ORDERING: Release pairs with the Acquires in `peek` and `take_all`, which must see
            // the node. Later pushes are read-modify-writes, so they extend this release.
            match self.top.compare_exchange(top, node, Release, Relaxed, guard) {
                Ok(_) => return,
                Err(lost) => node = lost.new,
            }
        }
    }

    /// The earliest message, in a bounded number of steps.
    pub(crate) fn least(&self, guard: &Guard) -> Moment {
        self.peek(guard).1
    }

    /// Needs no pin. It sees every push that happened before the call.
    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        count::shared(1);
        // SAFETY: the pointer is only compared with null.
        // ORDERING: `take_all` does the acquiring.
        self.top.load(Relaxed, unsafe { crossbeam_epoch::unprotected() }).is_null()
    }

    /// Removes every batch, newest first. If `receive` panics, the rest are leaked.
    pub(crate) fn take_all(&self, guard: &Guard, mut receive: impl FnMut(B)) {
        self.check(guard);
        count::shared(1);
        // ORDERING: see `push`.
        let mut next = self.top.swap(Shared::null(), Acquire, guard);
        // ORDERING: the count only paces collections, and only the holder uses it.
        let mut retired = self.retired.load(Relaxed);
        // SAFETY: the swap gave this call the whole chain, and nobody else retires its nodes.
        while let Some(node) = unsafe { next.as_ref() } {
            count::shared(1);
            // SAFETY: only the chain's owner touches a pushed batch.
            let batch = node.batch.with_mut(|batch| unsafe { (*batch).take() });
            let taken = std::mem::replace(&mut next, Shared::from(node.below));
            // SAFETY: the node is unlinked, so only threads pinned by now can still read it. Its
            // batch is gone, so dropping it later, on any thread, touches nothing borrowed.
            unsafe { guard.defer_destroy(taken) };
            batch.into_iter().for_each(&mut receive);
            retired = (retired + 1) % COLLECT_EVERY;
            if retired == 0 {
                guard.flush();
            }
        }
        self.retired.store(retired, Relaxed);
    }

    fn peek<'g>(&self, guard: &'g Guard) -> (Shared<'g, Node<B>>, Moment) {
        self.check(guard);
        count::shared(2);
        // ORDERING: see `push`.
        let top = self.top.load(Acquire, guard);
        // SAFETY: `guard` pins the epoch, and nodes are freed only through `defer_destroy`.
        (top, unsafe { top.as_ref() }.map_or(Moment::NEVER, |node| node.least.get()))
    }

    fn check(&self, guard: &Guard) {
        assert!(guard.collector() == Some(&self.collector), "the guard is of another collector");
    }
}

impl<B> Drop for Inbox<B> {
    fn drop(&mut self) {
        // SAFETY: `&mut self` rules out every other access, and linked nodes are not retired.
        unsafe {
            let mut next = self.top.load(Relaxed, crossbeam_epoch::unprotected());
            while !next.is_null() {
                next = Shared::from(next.into_owned().below);
            }
        }
    }
}

#[cfg(all(test, not(loom)))]
mod tests {
    use std::sync::Arc;

    use super::*;

    #[test]
    fn garbage_stays_bounded_however_many_batches_a_visit_takes() {
        for batches in [1, 16, 1000] {
            let collector = Collector::new();
            let (inbox, handle) = (Inbox::new(&collector), collector.register());
            // Garbage is freed in order, so a token retired with each visit's nodes shows the lag.
            let tokens = Arc::new(());
            for _ in 0..200_000 / batches {
                let (guard, token) = (handle.pin(), Arc::clone(&tokens));
                (0..batches).for_each(|_| inbox.push((), Moment::NEVER, &guard));
                inbox.take_all(&guard, drop);
                guard.defer(move || drop(token));
                let unfreed = (Arc::strong_count(&tokens) - 1) * batches;
                assert!(unfreed <= 5000, "{unfreed} nodes wait, at {batches} batches a visit");
            }
        }
    }
}
