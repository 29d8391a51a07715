//! A queue that is always one slice, so that appending to it and scanning it take few steps.

use std::ops::{Deref, DerefMut};

/// Forgotten items stay in place until they outnumber the others, which then move to the front.
pub(super) struct Ring<T> {
    items: Vec<T>,
    forgotten: usize,
}

impl<T> Ring<T> {
    pub(super) fn new() -> Self {
        Self { items: Vec::new(), forgotten: 0 }
    }

    /// As the slice's, with no check of bounds.
    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.items.len() - self.forgotten
    }

    #[inline(always)]
    pub(super) fn push(&mut self, item: T) {
        self.items.push(item);
    }

    #[inline(always)]
    pub(super) fn extend(&mut self, items: impl Iterator<Item = T>) {
        self.items.extend(items);
    }

    /// Removes the oldest items, or all if there are fewer.
    pub(super) fn forget(&mut self, items: usize) {
        self.forgotten = self.items.len().min(self.forgotten + items);
        if 2 * self.forgotten >= self.items.len() {
            self.items.drain(..std::mem::take(&mut self.forgotten));
        }
    }
}

impl<T> Deref for Ring<T> {
    type Target = [T];

    #[inline(always)]
    fn deref(&self) -> &[T] {
        &self.items[self.forgotten..]
    }
}

impl<T> DerefMut for Ring<T> {
    #[inline(always)]
    fn deref_mut(&mut self) -> &mut [T] {
        &mut self.items[self.forgotten..]
    }
}
