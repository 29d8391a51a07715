//! The one place that chooses between the standard library's primitives and loom's.

#[cfg(not(loom))]
use std::sync::atomic;
#[cfg(not(loom))]
pub(super) use std::thread;

pub(super) use atomic::{Ordering, fence};
#[cfg(loom)]
use loom::sync::atomic;
#[cfg(loom)]
pub(super) use loom::{cell::UnsafeCell, thread};

use super::count;

/// An atomic word whose every use is counted, when counting is on.
#[derive(Debug)]
pub(super) struct Word(atomic::AtomicU64);

impl Word {
    pub(super) fn new(value: u64) -> Self {
        Self(atomic::AtomicU64::new(value))
    }

    #[inline]
    pub(super) fn load(&self, order: Ordering) -> u64 {
        count::shared(1);
        self.0.load(order)
    }

    #[inline]
    pub(super) fn store(&self, value: u64, order: Ordering) {
        count::shared(1);
        self.0.store(value, order);
    }

    #[inline]
    pub(super) fn swap(&self, value: u64, order: Ordering) -> u64 {
        count::shared(1);
        self.0.swap(value, order)
    }

    #[inline]
    pub(super) fn fetch_add(&self, value: u64, order: Ordering) -> u64 {
        count::shared(1);
        self.0.fetch_add(value, order)
    }

    #[inline]
    pub(super) fn fetch_sub(&self, value: u64, order: Ordering) -> u64 {
        count::shared(1);
        self.0.fetch_sub(value, order)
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
