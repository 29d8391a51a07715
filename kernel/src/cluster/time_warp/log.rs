//! A queue that is always one slice, so that appending to it and scanning it take few steps.

use std::ops::{Deref, DerefMut};

/// More than a history of the usual length needs.
const KEPT_BYTES: usize = 4 << 20;

/// A log's first capacities in bytes, after which it doubles. Allocators set memory aside for each size
/// that a thread asks for, so doubling from the start would take many times what the logs hold.
const SIZES: [usize; 3] = [4 << 10, 64 << 10, 512 << 10];

/// Dropped items stay in place until they outnumber the others, which then move to the front.
pub(super) struct Log<T> {
    items: Vec<T>,
    dropped: usize,
}

impl<T> Log<T> {
    pub(super) fn new() -> Self {
        Self { items: Vec::new(), dropped: 0 }
    }

    /// As the slice's, with no check of bounds.
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.items.len() - self.dropped
    }

    #[inline(always)]
    pub(super) fn push(&mut self, item: T) {
        self.reserve(1);
        self.items.push(item);
    }

    #[inline(always)]
    pub(super) fn extend(&mut self, items: impl Iterator<Item = T>) {
        self.reserve(items.size_hint().0);
        self.items.extend(items);
    }

    #[inline(always)]
    fn reserve(&mut self, more: usize) {
        if more > self.items.capacity() - self.items.len() {
            self.grow(more);
        }
    }

    #[cold]
    fn grow(&mut self, more: usize) {
        let (item_bytes, wanted) = (size_of::<T>().max(1), self.items.len() + more);
        let size = SIZES.into_iter().map(|bytes| bytes / item_bytes).find(|&size| size >= wanted);
        match size {
            Some(size) => self.items.reserve_exact(size - self.items.len()),
            None => self.items.reserve(more),
        }
    }

    /// Frees the memory of an empty log that a burst of events has made large.
    pub(super) fn shrink(&mut self) {
        if self.is_empty() && self.items.capacity() * size_of::<T>() > KEPT_BYTES {
            *self = Self::new();
        }
    }

    /// Removes the oldest items, or all if there are fewer.
    pub(super) fn drop_oldest(&mut self, items: usize) {
        self.dropped = self.items.len().min(self.dropped + items);
        if 2 * self.dropped >= self.items.len() {
            self.items.drain(..std::mem::take(&mut self.dropped));
        }
    }
}

impl<T> Deref for Log<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items[self.dropped..]
    }
}

impl<T> DerefMut for Log<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[self.dropped..]
    }
}
