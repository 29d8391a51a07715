//! The private half of a cluster's pending set. The shared half is `sync::Inbox`.

mod buckets;
mod calendar;
mod sizing;
mod sort;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use calendar::Calendar;

use crate::event::{Entry, Header};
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

impl<T: Time, E: Clone> Pending<T, E> {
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

    #[inline]
    pub(crate) fn push(&mut self, entry: Entry<E>) {
        self.calendar.push(entry);
    }

    /// Annihilates the event with this header, which must be in the set.
    pub(crate) fn annihilate(&mut self, header: Header) {
        self.first_tombstone = self.first_tombstone.min(header.key.time);
        self.tombstones.push(Reverse(header));
    }

    /// The vector onto which an event of `time` must be pushed, if it has room and that is all that
    /// `push` would do. The event then need not pass through a register or the stack.
    #[inline(always)]
    pub(crate) fn reserve(&mut self, time: Tick) -> Option<&mut Vec<Entry<E>>> {
        self.calendar.reserve(time)
    }

    /// Puts the first event last in `due`. Until the next push or annihilation, those of `due` that
    /// lie before the time returned are the first events too.
    #[inline(always)]
    pub(crate) fn settle(&mut self) -> Tick {
        loop {
            let clear = self.calendar.settle();
            let unburied = |first: &Entry<E>| first.time() < self.first_tombstone;
            if self.due().last().is_none_or(unburied) || !self.bury() {
                return clear.min(self.first_tombstone);
            }
        }
    }

    /// Some events, the latest first. See `settle`.
    #[inline(always)]
    pub(crate) fn due(&self) -> &[Entry<E>] {
        self.calendar.due()
    }

    /// Removes the last `count` events of `due`, and gives them in order.
    #[inline(always)]
    pub(crate) fn take(&mut self, count: usize) -> impl Iterator<Item = Entry<E>> {
        self.calendar.take(count)
    }

    /// Drops the last `count` events of `due`.
    #[inline(always)]
    pub(crate) fn discard(&mut self, count: usize) {
        self.calendar.discard(count);
    }

    /// The first event.
    pub(crate) fn front(&mut self) -> Option<Header> {
        self.settle();
        self.due().last().map(|first| first.header)
    }

    /// The times of about `count` events, some of which may be annihilated.
    pub(crate) fn sample(&self, count: usize) -> impl Iterator<Item = Tick> {
        self.calendar.iter().step_by(self.calendar.len() / count + 1).map(Entry::time)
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

    /// Whether annihilated events, with `unwanted` others, take a large part of the memory.
    pub(crate) fn is_cluttered(&self, unwanted: usize) -> bool {
        4 * (self.tombstones.len() + unwanted) > self.len()
    }

    /// Drops the annihilated events, and those that are not `wanted`.
    pub(crate) fn purge(&mut self, wanted: impl FnMut(&Entry<E>) -> bool) {
        let entries = std::mem::replace(self, Self::new()).into_entries();
        entries.filter(wanted).for_each(|entry| self.push(entry));
    }

    fn survival(&self) -> impl Fn(&Entry<E>) -> bool + use<T, E> {
        let mut dead: Vec<_> = self.tombstones.iter().map(|tombstone| tombstone.0).collect();
        dead.sort_unstable();
        move |entry| dead.binary_search(&entry.header).is_err()
    }

    /// Drops the first event with its tombstone, if it has one.
    #[inline(never)]
    fn bury(&mut self) -> bool {
        if self.tombstones.peek().map(|first| &first.0) != self.due().last().map(|due| &due.header)
        {
            return false;
        }
        self.discard(1);
        self.tombstones.pop();
        self.first_tombstone = self.tombstones.peek().map_or(Tick::NEVER, |next| next.0.key.time);
        true
    }
}
