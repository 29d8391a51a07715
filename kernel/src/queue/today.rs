//! The events of the current day and of any earlier one, in order.
//!
//! The events stay where they were put. What is sorted, and shifted to make room for a newcomer, is
//! a small ticket for each. So the size of an event does not matter here.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::mem;

use super::bucket::Chunk;
use super::sort::{Sorter, sink_last};
use crate::model::event::{Entry, Header};
use crate::model::id::Slot;
use crate::sync::Tick;

/// A new event this near the front finds its place by walking.
const NEAR: usize = 12;

/// Further back it finds its place by bisection, unless this many tickets would have to be shifted.
const MAX_SHIFTED: usize = 512;

/// Once this many events have been inserted far back, and at least one for every two tickets, it is
/// quicker to gather further ones unsorted and sort the whole day again.
const LEAST_RESORTED: usize = 32;

/// Places whose events are gone are reused once there are about this many bytes of them.
const SLACK_BYTES: usize = 8 << 10;

/// Buffers larger than this are freed when a day needs only a small part of them.
const KEPT_BYTES: usize = 256 << 10;

/// Stands for an event in the order.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Ticket {
    pub(crate) time: Tick,
    /// Where the event is in `Today::entries`.
    pub(super) index: u32,
    pub(crate) to: Slot,
}

impl Ticket {
    pub(super) const BLANK: Self = Self { time: Tick::ZERO, index: 0, to: Slot::NONE };

    #[inline(always)]
    pub(super) fn new(index: usize, header: &Header) -> Self {
        Self { time: header.key.time, index: index as u32, to: header.to }
    }

    #[inline(always)]
    pub(super) fn entry<'a, E>(&self, entries: &'a [Option<Entry<E>>]) -> &'a Entry<E> {
        entries[self.index as usize].as_ref().expect("a ticket's event has not been taken")
    }

    #[inline(always)]
    pub(super) fn is_before<E>(&self, other: &Self, entries: &[Option<Entry<E>>]) -> bool {
        let tie = |ticket: &Self| {
            let header = &ticket.entry(entries).header;
            (header.key.tie(), header.serial, header.to)
        };
        self.time < other.time || self.time == other.time && tie(self) < tie(other)
    }
}

/// A view of the sorted events.
pub(crate) struct Due<'a, E> {
    /// The first event's ticket is the last.
    pub(crate) tickets: &'a [Ticket],
    entries: &'a [Option<Entry<E>>],
}

impl<'a, E> Due<'a, E> {
    #[inline(always)]
    pub(crate) fn first(&self) -> Option<&'a Ticket> {
        self.tickets.last()
    }

    #[inline(always)]
    pub(crate) fn first_header(&self) -> Option<Header> {
        self.first().map(|first| self.entry(first).header)
    }

    #[inline(always)]
    pub(crate) fn entry(&self, ticket: &Ticket) -> &'a Entry<E> {
        ticket.entry(self.entries)
    }

    /// As `entry`, with no panic, so that a caller who ignores the result pays nothing.
    #[inline(always)]
    pub(crate) fn try_entry(&self, ticket: &Ticket) -> Option<&'a Entry<E>> {
        self.entries.get(ticket.index as usize)?.as_ref()
    }

    /// The headers of the first `count` events, in order.
    #[inline(always)]
    pub(crate) fn first_headers(
        &self,
        count: usize,
    ) -> impl ExactSizeIterator<Item = &'a Header> + use<'a, E> {
        let entries = self.entries;
        self.tickets[self.tickets.len() - count..]
            .iter()
            .rev()
            .map(move |ticket| &ticket.entry(entries).header)
    }

    /// The `n`th event, counted from the first.
    #[inline(always)]
    pub(crate) fn nth(&self, n: usize) -> &'a Entry<E> {
        self.entry(&self.tickets[self.tickets.len() - 1 - n])
    }
}

pub(super) struct Today<E> {
    /// A place that no ticket names is unused. It may still hold an event that owns nothing.
    entries: Chunk<E>,
    /// Sorted, with the first event last.
    tickets: Vec<Ticket>,
    /// Events that belong far back among the tickets. They are before the latest of those, so the
    /// tickets do not run out while this holds any.
    late: BinaryHeap<Reverse<Entry<E>>>,
    /// Events after the latest ticket, such as the zero-delay sends of a crowded instant. They are
    /// sorted together when the tickets run out. A day that must be sorted again is all put here.
    unsorted: Chunk<E>,
    /// The events inserted far back since the last sort.
    far_back: usize,
    sorter: Sorter,
}

impl<E> Today<E> {
    pub(super) fn new() -> Self {
        Self {
            entries: Vec::new(),
            tickets: Vec::new(),
            late: BinaryHeap::new(),
            unsorted: Vec::new(),
            far_back: 0,
            sorter: Sorter::default(),
        }
    }

    #[inline(always)]
    pub(super) fn due(&self) -> Due<'_, E> {
        Due { tickets: &self.tickets, entries: &self.entries }
    }

    /// Whether `due` is not empty, and no other event comes before any of its events.
    #[inline(always)]
    pub(super) fn is_settled(&self) -> bool {
        !self.tickets.is_empty() && self.late.is_empty()
    }

    /// Makes the first event the first of `due`. Returns the time of the first event that may come
    /// before others of `due`, or `None` if there are no events.
    pub(super) fn settle(&mut self) -> Option<Tick> {
        if self.tickets.is_empty() && !self.unsorted.is_empty() {
            let mut unsorted = mem::take(&mut self.unsorted);
            self.load(|entries| mem::swap(entries, &mut unsorted));
            self.unsorted = unsorted;
        }
        let first = self.due().first_header()?;
        if self.late.peek().is_some_and(|late| late.0.header < first)
            && let Some(Reverse(late)) = self.late.pop()
        {
            let ticket = self.store(late);
            self.tickets.push(ticket);
        }
        Some(self.late.peek().map_or(Tick::NEVER, |late| late.0.time()))
    }

    /// Starts on the events that `fill` puts into an empty vector. No ticket may be left.
    #[inline]
    pub(super) fn load(&mut self, fill: impl FnOnce(&mut Chunk<E>)) {
        self.far_back = 0;
        self.entries.clear();
        fill(&mut self.entries);
        if self.entries.capacity()
            > (KEPT_BYTES / size_of::<Entry<E>>()).max(4 * self.entries.len())
        {
            self.entries.shrink_to_fit();
            (self.tickets, self.sorter) = (Vec::new(), Sorter::default());
        }
        self.sorter.sort(&self.entries, &mut self.tickets);
    }

    #[inline(always)]
    pub(super) fn insert(&mut self, entry: Entry<E>) {
        let is_near = match self.tickets.len().checked_sub(NEAR + 1) {
            Some(far) => entry.time() < self.tickets[far].time,
            None => self.unsorted.is_empty(),
        };
        if is_near {
            let ticket = self.store(entry);
            let is_first = self.tickets.last().is_none_or(|first| ticket.time < first.time);
            self.tickets.push(ticket);
            if !is_first {
                sink_last(&mut self.tickets, &self.entries);
            }
        } else {
            self.insert_far_back(entry);
        }
    }

    #[inline(never)]
    fn insert_far_back(&mut self, entry: Entry<E>) {
        let is_after = |ticket: &Ticket| {
            ticket.time > entry.time()
                || ticket.time == entry.time() && *ticket.entry(&self.entries) > entry
        };
        if !self.tickets.first().is_some_and(is_after) {
            return self.unsorted.push(Some(entry));
        }
        self.far_back += 1;
        if self.far_back >= LEAST_RESORTED.max(self.tickets.len() / 2) {
            return self.unsort().push(Some(entry));
        }
        let searched = self.tickets.len().saturating_sub(MAX_SHIFTED);
        if !is_after(&self.tickets[searched]) {
            return self.late.push(Reverse(entry));
        }
        let place = searched + self.tickets[searched..].partition_point(is_after);
        let ticket = self.store(entry);
        self.tickets.insert(place, ticket);
    }

    #[inline(always)]
    fn store(&mut self, entry: Entry<E>) -> Ticket {
        if self.entries.len() == self.entries.capacity() {
            self.make_room();
        }
        let ticket = Ticket::new(self.entries.len(), &entry.header);
        self.entries.push(Some(entry));
        ticket
    }

    /// Closes up the unused places if they are many, and otherwise grows.
    #[cold]
    fn make_room(&mut self) {
        let wanted = 2 * self.tickets.len() + (SLACK_BYTES / size_of::<Entry<E>>()).max(1);
        if self.entries.len() < wanted {
            return self.entries.reserve(1);
        }
        let take = |ticket: &Ticket| self.entries[ticket.index as usize].take();
        let mut kept: Chunk<E> = self.tickets.iter().map(take).collect();
        self.entries.clear();
        self.entries.append(&mut kept);
        (0..).zip(&mut self.tickets).for_each(|(index, ticket)| ticket.index = index);
    }

    /// Removes the first `count` events of `due`, and gives them in order. All must be consumed.
    #[inline(always)]
    pub(super) fn take(&mut self, count: usize) -> impl Iterator<Item = Entry<E>> {
        let Self { entries, tickets, .. } = self;
        let entries = entries.as_mut_slice();
        tickets.drain(tickets.len() - count..).rev().map(move |ticket| {
            entries[ticket.index as usize].take().expect("a ticket's event has not been taken")
        })
    }

    #[inline(always)]
    pub(super) fn discard(&mut self, count: usize) {
        match mem::needs_drop::<E>() {
            true => self.take(count).for_each(drop),
            false => self.tickets.truncate(self.tickets.len() - count),
        }
    }

    /// Gathers every event into one unsorted vector, which the caller may change.
    pub(super) fn unsort(&mut self) -> &mut Chunk<E> {
        let take = |ticket: Ticket| self.entries[ticket.index as usize].take();
        self.unsorted.extend(self.tickets.drain(..).map(take));
        self.unsorted.extend(self.late.drain().map(|late| Some(late.0)));
        &mut self.unsorted
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Entry<E>> {
        let sorted = self.tickets.iter().map(|ticket| ticket.entry(&self.entries));
        sorted.chain(self.late.iter().map(|late| &late.0)).chain(self.unsorted.iter().flatten())
    }
}
