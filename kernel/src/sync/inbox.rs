//! The shared half of a cluster's pending set: a lock-free stack of batches.
//!
//! Any worker pushes a batch with one compare-and-swap, the cluster's holder takes them all with
//! one swap, and anyone reads their minimum from the top node. Pushers and readers look into a node
//! that the holder may have taken meanwhile, so taken nodes are retired through `crossbeam-epoch`.
//! That also rules out ABA: an address is not used again while a pinned thread may have seen it.

use crossbeam_epoch::{Atomic, Collector, Guard, LocalHandle, Owned, Shared};

use super::count;
use super::shim::Ordering::{Acquire, Relaxed, Release};
use super::shim::{UnsafeCell, Watched};
use super::tick::Moment;

/// A collection touches shared memory and frees up to 512 nodes, so a worker asks for one for each
/// this many nodes that it has retired.
const NODES_PER_COLLECTION: usize = 128;

/// One worker's part in reclaiming inbox nodes: its epoch handle, and what it has retired.
pub(crate) struct Reclaimer {
    handle: LocalHandle,
    /// The nodes retired since the last collection.
    retired: usize,
}

impl Reclaimer {
    pub(crate) fn new(collector: &Collector) -> Self {
        Self { handle: collector.register(), retired: 0 }
    }

    pub(crate) fn pin(&self) -> Guard {
        self.handle.pin()
    }

    /// Removes every batch of `inbox`, newest first, and retires their nodes.
    pub(crate) fn drain<B: Send>(&mut self, inbox: &Inbox<B>, receive: impl FnMut(B)) {
        self.retired += inbox.take_all(&self.pin(), receive);
    }

    /// Frees the retired nodes that no pinned thread can still see. It is the part of fossil
    /// collection that concerns shared memory.
    #[inline]
    pub(crate) fn reclaim(&mut self) {
        while self.retired >= NODES_PER_COLLECTION {
            self.retired -= NODES_PER_COLLECTION;
            self.pin().flush();
        }
    }
}

pub(crate) struct Inbox<B> {
    top: Atomic<Node<B>>,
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
        Self { top: Atomic::null(), collector: collector.clone() }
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

    /// Removes every batch, newest first, and returns how many there were. If `receive` panics, the
    /// rest are leaked.
    pub(crate) fn take_all(&self, guard: &Guard, mut receive: impl FnMut(B)) -> usize {
        self.check(guard);
        count::shared(1);
        // ORDERING: see `push`.
        let mut next = self.top.swap(Shared::null(), Acquire, guard);
        let mut retired = 0;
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
            retired += 1;
        }
        retired
    }

    fn peek<'g>(&self, guard: &'g Guard) -> (Shared<'g, Node<B>>, Moment) {
        self.check(guard);
        // ORDERING: see `push`.
        let top = self.top.load(Acquire, guard);
        count::shared(1 + u64::from(!top.is_null()));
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

    /// Pushes and drains `batches` batches as one visit does. Garbage is freed in order, so a token
    /// that is retired with the visit's nodes is dropped when they are freed.
    fn visit(inbox: &Inbox<()>, worker: &mut Reclaimer, batches: usize, tokens: &Arc<()>) {
        (0..batches).for_each(|_| inbox.push((), Moment::NEVER, &worker.pin()));
        worker.drain(inbox, drop);
        let token = Arc::clone(tokens);
        worker.pin().defer(move || drop(token));
        worker.reclaim();
    }

    #[test]
    fn garbage_stays_bounded_while_another_worker_is_stalled_between_visits() {
        for batches in [1, 16, 1000] {
            let (collector, tokens) = (Collector::new(), Arc::new(()));
            let (inbox, mut worker) = (Inbox::new(&collector), Reclaimer::new(&collector));
            let stalled = Reclaimer::new(&collector);
            inbox.push((), Moment::NEVER, &stalled.pin());
            for _ in 0..200_000 / batches {
                // One pin for all pushes, as in a real visit, leaves the freeing to `reclaim`.
                let guard = worker.pin();
                (1..batches).for_each(|_| inbox.push((), Moment::NEVER, &guard));
                drop(guard);
                visit(&inbox, &mut worker, 1, &tokens);
                let unfreed = (Arc::strong_count(&tokens) - 1) * batches;
                assert!(unfreed <= 5000, "{unfreed} nodes wait, at {batches} batches a visit");
            }
        }
    }

    #[test]
    fn garbage_that_a_stalled_pin_held_back_is_freed_soon_after_the_stall() {
        let (collector, tokens) = (Collector::new(), Arc::new(()));
        let (inbox, mut worker) = (Inbox::new(&collector), Reclaimer::new(&collector));
        let stalled = Reclaimer::new(&collector).pin();
        (0..1000).for_each(|_| visit(&inbox, &mut worker, 16, &tokens));
        assert_eq!(Arc::strong_count(&tokens) - 1, 1000, "a pinned thread may see any of them");
        drop(stalled);
        (0..500).for_each(|_| visit(&inbox, &mut worker, 16, &tokens));
        assert!(Arc::strong_count(&tokens) < 50, "{} visits' nodes", Arc::strong_count(&tokens));
    }
}
