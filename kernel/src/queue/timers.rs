//! The timers that have been cancelled but may still be in the calendar.

use std::collections::hash_map;

use rustc_hash::FxHashMap;

use crate::model::event::{Entry, Header, Key};

#[derive(Clone, Copy, PartialEq)]
enum Cancellation {
    Committed,
    /// The event that cancelled the timer may yet be rolled back.
    Speculative,
}

pub(crate) struct CancelledTimers<E> {
    keys: FxHashMap<Key, Cancellation>,
    /// Timers that have left the calendar, and must go back if their cancellation is undone.
    set_aside: FxHashMap<Key, Entry<E>>,
    /// About how many of `keys` have their timer in the calendar.
    since_purge: usize,
}

impl<E> CancelledTimers<E> {
    pub(super) fn new() -> Self {
        Self { keys: FxHashMap::default(), set_aside: FxHashMap::default(), since_purge: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.keys.len()
    }

    #[inline(always)]
    pub(crate) fn is_empty(&self) -> bool {
        self.keys.is_empty()
    }

    #[inline(always)]
    pub(super) fn since_purge(&self) -> usize {
        self.since_purge
    }

    #[inline(always)]
    pub(crate) fn contains(&self, header: &Header) -> bool {
        header.serial.is_timer() && !self.is_empty() && self.contains_key(&header.key)
    }

    #[inline(never)]
    fn contains_key(&self, key: &Key) -> bool {
        self.keys.contains_key(key)
    }

    #[inline]
    pub(super) fn cancel(&mut self, timer: Key) {
        self.insert(timer, Cancellation::Committed);
    }

    #[inline]
    pub(super) fn cancel_speculatively(&mut self, timer: Key) -> bool {
        self.insert(timer, Cancellation::Speculative)
    }

    #[inline]
    fn insert(&mut self, timer: Key, cancellation: Cancellation) -> bool {
        let hash_map::Entry::Vacant(place) = self.keys.entry(timer) else { return false };
        place.insert(cancellation);
        self.since_purge += 1;
        true
    }

    pub(super) fn commit(&mut self, timer: Key) {
        if !self.set_aside.is_empty() && self.set_aside.remove(&timer).is_some() {
            self.keys.remove(&timer);
        } else if let Some(cancellation) = self.keys.get_mut(&timer) {
            *cancellation = Cancellation::Committed;
        }
    }

    /// Returns the timer if it has left the calendar.
    pub(super) fn undo(&mut self, timer: Key) -> Option<Entry<E>> {
        self.keys.remove(&timer);
        self.set_aside.remove(&timer)
    }

    /// Takes a cancelled timer that has left the calendar, and drops it unless it may be needed.
    pub(super) fn set_aside(&mut self, timer: Entry<E>) {
        self.since_purge = self.since_purge.saturating_sub(1);
        if let hash_map::Entry::Occupied(known) = self.keys.entry(timer.header.key) {
            match known.get() {
                Cancellation::Committed => _ = known.remove(),
                Cancellation::Speculative => _ = self.set_aside.insert(timer.header.key, timer),
            }
        }
    }

    /// No cancelled timer is left in the calendar, so a committed key that remains is that of a
    /// timer which was cancelled twice.
    pub(super) fn note_purge(&mut self) {
        self.keys.retain(|_, cancellation| *cancellation == Cancellation::Speculative);
        self.since_purge = 0;
    }
}
