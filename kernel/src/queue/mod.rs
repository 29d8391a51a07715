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
use crate::time::{Moment, Tick, Time};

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

    #[inline(always)]
    pub(crate) fn pop_before(&mut self, limit: Moment) -> Option<Entry<E>> {
        loop {
            let entry = self.calendar.pop_before(limit)?;
            if entry.time() < self.first_tombstone || !self.bury(entry.header) {
                return Some(entry);
            }
        }
    }

    pub(crate) fn front(&mut self) -> Option<Header> {
        loop {
            let header = self.calendar.front()?;
            if header.key.time < self.first_tombstone || !self.bury(header) {
                return Some(header);
            }
            self.calendar.pop_before(Moment::NEVER);
        }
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

    /// Removes the tombstone of the front event, if it has one.
    #[cold]
    fn bury(&mut self, front: Header) -> bool {
        if self.tombstones.peek() != Some(&Reverse(front)) {
            return false;
        }
        self.tombstones.pop();
        self.first_tombstone = self.tombstones.peek().map_or(Tick::NEVER, |next| next.0.key.time);
        true
    }
}
