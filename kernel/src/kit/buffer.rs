//! A bounded first-in, first-out buffer.

use std::collections::VecDeque;

use super::statistics::{Occupancy, Recorder};
use super::{Dequeued, Statistics, Waiting};
use crate::model::Model;
use crate::model::context::Context;
use crate::model::time::Time;

/// Holds up to a fixed number of items, first in, first out: packets at a port, or parts between
/// two machines.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct Buffer<T> {
    capacity: usize,
    items: VecDeque<Waiting<T>>,
    recorder: Recorder,
}

impl<T> Buffer<T> {
    /// An empty buffer with room for `capacity` items.
    pub fn new(capacity: usize) -> Self {
        Self { capacity, items: VecDeque::new(), recorder: Recorder::default() }
    }

    /// Adds an item at the back.
    ///
    /// # Errors
    /// If the buffer is full, the item is counted as rejected and handed back. A producer that
    /// should wait for room asks [`is_full`](Self::is_full) first.
    pub fn put<M: Model>(&mut self, item: T, cx: &Context<M>) -> Result<(), T> {
        self.recorder.advance(self.occupancy(), cx);
        let waiting = self.recorder.arrive(item);
        if self.is_full() {
            return Err(self.recorder.reject(waiting));
        }
        self.items.push_back(waiting);
        Ok(())
    }

    /// Removes the item at the front, if there is one.
    pub fn take<M: Model>(&mut self, cx: &Context<M>) -> Option<Dequeued<T>> {
        self.recorder.advance(self.occupancy(), cx);
        self.items.pop_front().map(|waiting| self.recorder.serve(waiting))
    }

    /// The items, from the front.
    pub fn iter(&self) -> impl Iterator<Item = &T> {
        self.items.iter().map(|waiting| &waiting.item)
    }

    /// The number of items.
    pub fn len(&self) -> usize {
        self.items.len()
    }

    /// Whether there is no item.
    pub fn is_empty(&self) -> bool {
        self.items.is_empty()
    }

    /// Whether [`put`](Self::put) would reject an item.
    pub fn is_full(&self) -> bool {
        self.items.len() >= self.capacity
    }

    /// The figures from the end of the warm-up to `end`.
    ///
    /// # Panics
    /// If `end` is infinite, or lies before the buffer's last change.
    #[track_caller]
    pub fn statistics(&self, end: impl Time) -> Statistics {
        self.recorder.statistics(end.as_f64(), self.occupancy(), self.capacity)
    }

    fn occupancy(&self) -> Occupancy {
        Occupancy { in_use: self.items.len(), length: self.items.len() }
    }
}
