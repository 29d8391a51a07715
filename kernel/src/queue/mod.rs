//! The private half of a cluster's pending set. The shared half is `sync::Inbox`.

mod buckets;
mod calendar;
mod due;
mod sizing;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use calendar::Calendar;

use crate::event::{Entry, Header};
use crate::id::Slot;
use crate::time::{Tick, Time};

/// Events in the order of their headers, any of which can be annihilated.
///
/// Searching a bucket for a cancelled event would take time in proportion to the ties in it. Its
/// anti-message waits in a heap instead, and the two meet at the front.
pub(crate) struct Pending<T, E> {
    calendar: Calendar<T, E>,
    tombstones: BinaryHeap<Reverse<Header>>,
    /// The time of the first tombstone.
    first_tombstone: Tick,
}

impl<T: Time, E> Pending<T, E> {
    pub(crate) fn new() -> Self {
        Self {
            calendar: Calendar::new(),
            tombstones: BinaryHeap::new(),
            first_tombstone: Tick::NEVER,
        }
    }

    pub(crate) fn len(&self) -> usize {
        self.calendar.len() - self.tombstones.len()
    }

    /// The memory taken, counting what is annihilated but not yet dropped.
    pub(crate) fn bytes(&self) -> usize {
        self.calendar.len() * size_of::<Entry<E>>() + self.tombstones.len() * size_of::<Header>()
    }

    #[inline(always)]
    pub(crate) fn push(&mut self, entry: Entry<E>) {
        self.calendar.push(entry);
    }

    /// Annihilates the event with this header, which must be in the set.
    pub(crate) fn annihilate(&mut self, header: Header) {
        self.first_tombstone = self.first_tombstone.min(header.key.time);
        self.tombstones.push(Reverse(header));
    }

    /// Makes the first event the head. Until the next push or annihilation, each later head is the
    /// first event too, so long as it lies before the time returned. A run of events then costs
    /// one comparison each.
    #[inline]
    pub(crate) fn settle(&mut self) -> Tick {
        loop {
            let clear = self.calendar.settle();
            if self.head().is_none_or(|head| head.time() < self.first_tombstone) || !self.bury() {
                return clear.min(self.first_tombstone);
            }
        }
    }

    /// With `None`, `settle` may yet find an event.
    #[inline(always)]
    pub(crate) fn head(&self) -> Option<&Entry<E>> {
        self.calendar.head()
    }

    #[inline(always)]
    pub(crate) fn pop_head(&mut self) -> Option<Entry<E>> {
        self.calendar.pop_head()
    }

    /// The first event.
    pub(crate) fn front(&mut self) -> Option<Header> {
        self.settle();
        self.head().map(|head| head.header)
    }

    /// The LP of an event that will run soon, for prefetching.
    #[inline(always)]
    pub(crate) fn upcoming(&self) -> Option<Slot> {
        self.calendar.upcoming()
    }

    /// Every event, in no order.
    pub(crate) fn iter(&self) -> impl Iterator<Item = &Entry<E>> {
        let alive = self.survival();
        self.calendar.iter().filter(move |entry| alive(entry))
    }

    /// Every event, in no order.
    pub(crate) fn into_entries(mut self) -> impl Iterator<Item = Entry<E>> {
        let alive = self.survival();
        self.calendar.take_chunks().into_iter().flatten().filter(alive)
    }

    fn survival(&self) -> impl Fn(&Entry<E>) -> bool + use<T, E> {
        let mut dead: Vec<_> = self.tombstones.iter().map(|tombstone| tombstone.0).collect();
        dead.sort_unstable();
        move |entry| dead.binary_search(&entry.header).is_err()
    }

    /// Drops the head with its tombstone, if it has one.
    #[inline(never)]
    fn bury(&mut self) -> bool {
        if self.tombstones.peek().map(|first| &first.0) != self.head().map(|head| &head.header) {
            return false;
        }
        self.calendar.pop_head();
        self.tombstones.pop();
        self.first_tombstone = self.tombstones.peek().map_or(Tick::NEVER, |next| next.0.key.time);
        true
    }
}
