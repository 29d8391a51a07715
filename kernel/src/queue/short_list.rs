//! A sorted list of a handful of events, which the sequential engine uses in place of the calendar.
//!
//! The events stay where they are put, and a ring of their times keeps the order. An event that is
//! later than all others is appended. Any other walks in from the front, where the event that has
//! just run has left a gap. A cancelled timer is simply removed.

use crate::model::event::{Entry, Key};
use crate::sync::Tick;

/// A power of two, so that an index into the ring needs no check of bounds.
const CAPACITY: usize = 128;

/// Up to this many events are quicker in the list than in a calendar, whatever their delays.
const HANDFUL: usize = 16;

/// With more events than that, the list is still quicker while they walk no further on average.
const MEAN_STEPS: usize = 10;

/// Moving to a calendar and back costs about as much as this many steps.
const MOVE_STEPS: usize = 2048;

/// The list always has room for `CAPACITY` events, so it is not used for larger ones.
const MAX_ENTRY_BYTES: usize = 384;

#[derive(Clone, Copy)]
struct Mark {
    time: Tick,
    /// Where the event is in `entries`.
    index: usize,
}

pub(crate) struct ShortList<E> {
    /// These two hold the marks. Those from `head` up to `tail` are in order, and the others name the
    /// unused entries.
    times: [Tick; CAPACITY],
    indices: [usize; CAPACITY],
    /// These two wrap, and are taken modulo `CAPACITY`.
    head: usize,
    tail: usize,
    /// How many more marks have lately been shifted than `MEAN_STEPS` allows.
    steps: usize,
    /// An unused one may still hold an event that has run.
    entries: [Option<Entry<E>>; CAPACITY],
}

impl<E> ShortList<E> {
    /// Whether a pending set of this many events should move to a list.
    pub(crate) const fn suits(events: usize) -> bool {
        events <= HANDFUL && size_of::<Entry<E>>() <= MAX_ENTRY_BYTES
    }

    pub(crate) fn new() -> Box<Self> {
        Box::new(Self {
            times: [Tick::ZERO; _],
            indices: std::array::from_fn(|index| index),
            head: 0,
            tail: 0,
            steps: 0,
            entries: [const { None }; _],
        })
    }

    #[inline(always)]
    pub(crate) fn len(&self) -> usize {
        self.tail.wrapping_sub(self.head)
    }

    #[inline(always)]
    pub(crate) fn is_full(&self) -> bool {
        self.len() == CAPACITY
    }

    /// Whether a calendar would lately have been quicker. It is told the `events` run since the last call.
    pub(crate) fn is_slow(&mut self, events: usize) -> bool {
        self.steps = self.steps.saturating_sub(MEAN_STEPS * events);
        if self.len() <= HANDFUL {
            self.steps = 0;
        }
        self.steps > MOVE_STEPS
    }

    #[inline(always)]
    fn mark(&self, place: usize) -> Mark {
        Mark { time: self.times[place % CAPACITY], index: self.indices[place % CAPACITY] }
    }

    #[inline(always)]
    fn set_mark(&mut self, place: usize, Mark { time, index }: Mark) {
        (self.times[place % CAPACITY], self.indices[place % CAPACITY]) = (time, index);
    }

    #[inline(always)]
    fn entry(&self, place: usize) -> Option<&Entry<E>> {
        self.entries[self.mark(place).index % CAPACITY].as_ref()
    }

    /// Removes the first event if it lies before `end`, and gives its place. It may be left there.
    #[inline(always)]
    pub(crate) fn pop_before(&mut self, end: Tick) -> Option<&mut Option<Entry<E>>> {
        let first = Some(self.mark(self.head)).filter(|it| it.time < end && self.len() > 0)?;
        self.head = self.head.wrapping_add(1);
        Some(&mut self.entries[first.index % CAPACITY])
    }

    pub(crate) fn into_entries(mut self: Box<Self>) -> impl Iterator<Item = Entry<E>> {
        std::iter::from_fn(move || self.pop_before(Tick::NEVER)?.take())
    }

    /// There must be room.
    #[inline(always)]
    pub(crate) fn push(&mut self, entry: Entry<E>) {
        let key = entry.header.key;
        *self.reserve(&key) = Some(entry);
    }

    /// The place to which an event with this key must be written at once. There must be room.
    #[inline(always)]
    pub(crate) fn reserve(&mut self, key: &Key) -> &mut Option<Entry<E>> {
        let time = key.time;
        let is_last = self.mark(self.tail.wrapping_sub(1)).time < time || self.head == self.tail;
        let (place, index) = if is_last {
            let place = self.tail;
            self.tail = place.wrapping_add(1);
            (place, self.mark(place).index)
        } else {
            self.head = self.head.wrapping_sub(1);
            let index = self.mark(self.head).index;
            (self.open_gap(key), index)
        };
        self.set_mark(place, Mark { time, index });
        &mut self.entries[index % CAPACITY]
    }

    /// Moves the gap at the head to the place of `key`, whose time is not after the last event's.
    #[inline(always)]
    fn open_gap(&mut self, key: &Key) -> usize {
        let mut gap = self.head;
        loop {
            let next = self.mark(gap.wrapping_add(1));
            if next.time >= key.time {
                return if next.time == key.time { self.pass_ties(gap, key.tie()) } else { gap };
            }
            self.set_mark(gap, next);
            (gap, self.steps) = (gap.wrapping_add(1), self.steps + 1);
        }
    }

    /// Moves the gap past those events of the next one's time that come before `tie`.
    #[inline(never)]
    fn pass_ties(&mut self, mut gap: usize, tie: u128) -> usize {
        let time = self.mark(gap.wrapping_add(1)).time;
        let is_before = |entry: &Entry<E>| entry.time() == time && entry.header.key.tie() < tie;
        while let next = gap.wrapping_add(1)
            && next != self.tail
            && self.entry(next).is_some_and(is_before)
        {
            self.set_mark(gap, self.mark(next));
            (gap, self.steps) = (next, self.steps + 2);
        }
        gap
    }

    /// Drops the event with this key, if there is one.
    pub(crate) fn remove(&mut self, key: &Key) {
        // A timer that is cancelled is usually among the latest events.
        let mut places = (0..self.len()).rev().map(|offset| self.head.wrapping_add(offset));
        let is_it = |&place: &usize| self.entry(place).is_some_and(|it| it.header.key == *key);
        let Some(mut gap) = places.find(is_it) else { return };
        let removed = self.mark(gap);
        self.entries[removed.index] = None;
        self.tail = self.tail.wrapping_sub(1);
        while gap != self.tail {
            self.set_mark(gap, self.mark(gap.wrapping_add(1)));
            gap = gap.wrapping_add(1);
        }
        self.set_mark(gap, removed);
    }
}

#[cfg(test)]
mod tests {
    use std::collections::BTreeSet;

    use super::*;
    use crate::model::event::{Header, Serial};
    use crate::model::id::{LpId, Slot};
    use crate::model::random::mix;
    use crate::sync::Moment;

    #[test]
    fn it_keeps_the_order_of_a_sorted_set_when_empty_full_or_tied() {
        let (mut list, mut reference) = (ShortList::new(), BTreeSet::new());
        let (mut was_full, mut was_empty) = (false, false);
        for step in 0..100_000 {
            let (random, is_filling) = (mix(step), step / 1000 % 2 == 0);
            let key = Key::new(Moment::at(Tick(random % 40)), 0, LpId::new(random as u32), step);
            match mix(random) % 8 + u64::from(is_filling) * 2 {
                0..4 => {
                    let first = list.pop_before(Tick::NEVER).and_then(|first| *first);
                    assert_eq!(first.map(|entry| entry.event), reference.pop_first());
                }
                4 => {
                    let key = reference.iter().nth(random as usize % 64).copied().unwrap_or(key);
                    list.remove(&key);
                    reference.remove(&key);
                }
                _ if !list.is_full() => {
                    let header = Header { key, serial: Serial::FIRST, to: Slot(0) };
                    list.push(Entry { header, event: key });
                    reference.insert(key);
                }
                _ => was_full = true,
            }
            was_empty |= was_full && reference.is_empty();

            assert_eq!(list.len(), reference.len());
        }
        assert!(was_full && was_empty);
    }
}
