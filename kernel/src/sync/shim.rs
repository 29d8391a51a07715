//! The one place that chooses between the standard library's primitives and loom's.

#[cfg(not(loom))]
use std::sync::atomic;
#[cfg(not(loom))]
pub(super) use std::{sync::Arc, thread};

pub(super) use atomic::{AtomicU64, Ordering, fence};
#[cfg(loom)]
use loom::sync::atomic;
#[cfg(loom)]
pub(super) use loom::{cell::UnsafeCell, sync::Arc, thread};

use super::count;

/// Yields the CPU until `ready` is true, for no longer than it takes to park and be woken a few
/// times. Under loom it returns at once, since polling only changes the timing.
pub(super) fn poll_briefly(ready: impl Fn() -> bool) {
    const LONGEST: std::time::Duration = std::time::Duration::from_micros(200);
    let start = std::time::Instant::now();
    while !cfg!(loom) && !ready() && start.elapsed() < LONGEST {
        std::thread::yield_now();
    }
}

/// An atomic word whose every use is counted, when counting is on.
#[derive(Debug)]
pub(super) struct Word {
    value: AtomicU64,
    /// Loom reorders only accesses that conflict, and it remembers just the last one to each
    /// atomic. So a thread's own load hides another thread's from the store that follows, and that
    /// race is never tried. Counting the loads makes them conflict, and orders no memory.
    #[cfg(loom)]
    loads: AtomicU64,
}

impl Word {
    pub(super) fn new(value: u64) -> Self {
        Self {
            value: AtomicU64::new(value),
            #[cfg(loom)]
            loads: AtomicU64::new(0),
        }
    }

    #[inline]
    pub(super) fn load(&self, order: Ordering) -> u64 {
        count::shared(1);
        #[cfg(loom)]
        self.loads.fetch_add(1, Ordering::Relaxed);
        self.value.load(order)
    }

    #[inline]
    pub(super) fn store(&self, value: u64, order: Ordering) {
        count::shared(1);
        self.value.store(value, order);
    }

    #[inline]
    pub(super) fn swap(&self, value: u64, order: Ordering) -> u64 {
        count::shared(1);
        self.value.swap(value, order)
    }

    #[inline]
    pub(super) fn fetch_add(&self, value: u64, order: Ordering) -> u64 {
        count::shared(1);
        self.value.fetch_add(value, order)
    }

    /// Has loom also try another thread's access to this word at this very point. It is for before an
    /// `unpark`, which loom takes to order all memory, and so would hide a weak ordering.
    #[inline]
    pub(super) fn allow_race(&self) {
        #[cfg(loom)]
        self.value.fetch_add(0, Ordering::Relaxed);
    }

    #[inline]
    pub(super) fn fetch_sub(&self, value: u64, order: Ordering) -> u64 {
        count::shared(1);
        self.value.fetch_sub(value, order)
    }
}

/// The standard cell, with the interface of loom's checked one.
#[cfg(not(loom))]
pub(super) struct UnsafeCell<T>(std::cell::UnsafeCell<T>);

#[cfg(not(loom))]
impl<T> UnsafeCell<T> {
    pub(super) fn new(value: T) -> Self {
        Self(std::cell::UnsafeCell::new(value))
    }

    pub(super) fn with_mut<R>(&self, access: impl FnOnce(*mut T) -> R) -> R {
        access(self.0.get())
    }
}

/// A field of a heap node, which threads read without owning the node.
#[cfg(not(loom))]
pub(super) struct Watched<T>(T);

#[cfg(not(loom))]
impl<T: Copy> Watched<T> {
    pub(super) fn new(value: T) -> Self {
        Self(value)
    }

    pub(super) fn get(&self) -> T {
        self.0
    }
}

/// Loom cannot see plain memory, so here the field stands for its node. A model fails unless each
/// read happens after the node is made and before it is freed, and unless it is freed in the end.
#[cfg(loom)]
pub(super) struct Watched<T>(loom::alloc::Track<UnsafeCell<T>>);

#[cfg(loom)]
impl<T: Copy> Watched<T> {
    pub(super) fn new(value: T) -> Self {
        Self(loom::alloc::Track::new(UnsafeCell::new(value)))
    }

    pub(super) fn get(&self) -> T {
        // SAFETY: loom panics first if the read races with a write.
        self.0.get_ref().with(|value| unsafe { *value })
    }
}

#[cfg(loom)]
impl<T> Drop for Watched<T> {
    /// Freeing counts as a write.
    fn drop(&mut self) {
        if !thread::panicking() {
            self.0.get_ref().with_mut(|_| ());
        }
    }
}

#[cfg(all(feature = "unstable-count", not(loom)))]
thread_local!(pub(super) static OPERATIONS: std::cell::Cell<u64> = const { std::cell::Cell::new(0) });
#[cfg(all(feature = "unstable-count", loom))]
loom::thread_local!(pub(super) static OPERATIONS: std::cell::Cell<u64> = Default::default());
