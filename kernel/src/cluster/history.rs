//! What a cluster has run but not yet committed, in the order that it ran.
//!
//! Each record links to the same LP's previous one. A rollback follows the links and marks records
//! undone; fossil collection moves the tail. Events, sends, effects and states lie in rings of
//! their own, so that an event pays only for what it uses.

use std::collections::VecDeque;
use std::ops::Range;

use super::ring::Ring;
use crate::context::Effect;
use crate::event::{Entry, Header, Key, Serial};
use crate::id::LpId;
use crate::model::Model;

/// The number of a record among all that the cluster ever made.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(super) struct Position(u64);

impl Position {
    /// Before any tail, like a record that has been collected.
    pub(super) const NONE: Self = Self(0);
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Fate {
    Ran,
    /// A cancelled timer. It is recorded because the cancellation may be rolled back.
    Skipped,
    Undone,
}

pub(super) struct Record {
    pub(super) header: Header,
    /// How far back the LP's previous record lies; zero if it is gone.
    previous: u32,
    /// The number of its first send, which wraps. Its sends end where the next record's begin.
    first_send: u32,
    pub(super) fate: Fate,
}

/// A send, as its anti-message needs it.
#[derive(Clone, Copy, Debug)]
pub(super) struct Sent {
    pub(super) key: Key,
    pub(super) serial: Serial,
    pub(super) to: LpId,
}

pub(super) struct History<M: Model> {
    tail: Position,
    /// The number of the first send in `sends`.
    send_tail: u32,
    heap_bytes: usize,
    /// Each LP's latest record, which the history may no longer have. Empty until it speculates.
    pub(super) lasts: Vec<Position>,
    pub(super) records: Ring<Record>,
    /// The event of each record.
    pub(super) events: Ring<M::Event>,
    pub(super) sends: Ring<Sent>,
    /// The state before each record, or none at all if checkpoints are sparse.
    pub(super) states: Ring<M::State>,
    /// The event of each send, or none at all unless cancellation is lazy.
    pub(super) payloads: Ring<M::Event>,
    pub(super) effects: VecDeque<(Position, Effect<M::Output>)>,
}

impl<M: Model> History<M> {
    pub(super) fn new() -> Self {
        Self {
            tail: Position(1),
            send_tail: 0,
            heap_bytes: 0,
            lasts: Vec::new(),
            records: Ring::new(),
            events: Ring::new(),
            sends: Ring::new(),
            states: Ring::new(),
            payloads: Ring::new(),
            effects: VecDeque::new(),
        }
    }

    pub(super) fn len(&self) -> usize {
        self.records.len()
    }

    pub(super) fn bytes(&self) -> usize {
        let effects = self.effects.len() * size_of::<(Position, Effect<M::Output>)>();
        let states =
            size_of_val(&*self.states) + size_of_val(&*self.events) + size_of_val(&*self.payloads);
        size_of_val(&*self.records) + size_of_val(&*self.sends) + states + effects + self.heap_bytes
    }

    #[inline(always)]
    pub(super) fn position(&self, index: usize) -> Position {
        Position(self.tail.0 + index as u64)
    }

    /// Where a record is, unless it has been collected.
    #[inline(always)]
    pub(super) fn index(&self, position: Position) -> Option<usize> {
        position.0.checked_sub(self.tail.0).map(|index| index as usize)
    }

    /// Appends a record, and makes it its LP's last. Its event must be kept next, and its sends
    /// appended after the `waiting` ones of earlier records.
    #[inline(always)]
    pub(super) fn record(&mut self, header: Header, fate: Fate, waiting: usize) {
        let position = self.position(self.len());
        let last = std::mem::replace(&mut self.lasts[header.slot.index()], position);
        let previous = if last >= self.tail { (position.0 - last.0) as u32 } else { 0 };
        let first_send = self.send_tail.wrapping_add((self.sends.len() + waiting) as u32);
        self.records.push(Record { header, previous, first_send, fate });
    }

    /// Keeps the events of the newest records.
    #[inline(always)]
    pub(super) fn keep(&mut self, entries: impl Iterator<Item = Entry<M::Event>>) {
        self.events.extend(entries.map(|Entry { event, .. }| {
            self.heap_bytes += M::event_heap_bytes(&event);
            event
        }));
    }

    /// Keeps a copy of what the newest send carried.
    pub(super) fn keep_payload(&mut self, event: M::Event) {
        self.heap_bytes += M::event_heap_bytes(&event);
        self.payloads.push(event);
    }

    pub(super) fn previous(&self, index: usize) -> Position {
        match self.records[index].previous {
            0 => Position::NONE,
            distance => Position(self.position(index).0 - u64::from(distance)),
        }
    }

    fn first_send(&self, index: usize) -> usize {
        let offset = |record: &Record| record.first_send.wrapping_sub(self.send_tail) as usize;
        self.records.get(index).map_or(self.sends.len(), offset)
    }

    pub(super) fn sends_of(&self, index: usize) -> Range<usize> {
        self.first_send(index)..self.first_send(index + 1)
    }

    pub(super) fn effects_of(&self, index: usize) -> impl Iterator<Item = &Effect<M::Output>> {
        let position = self.position(index);
        let first = self.effects.partition_point(|effect| effect.0 < position);
        self.effects
            .range(first..)
            .take_while(move |effect| effect.0 == position)
            .map(|effect| &effect.1)
    }

    /// Drops the oldest records, whose effects must have been taken.
    pub(super) fn forget(&mut self, records: usize) {
        let sends = self.first_send(records);
        if std::mem::needs_drop::<M::Event>() {
            let payloads = self.payloads.iter().take(sends);
            let heap = self.events[..records].iter().chain(payloads).map(M::event_heap_bytes);
            self.heap_bytes = self.heap_bytes.saturating_sub(heap.sum());
        }
        self.records.forget(records);
        self.events.forget(records);
        self.sends.forget(sends);
        self.states.forget(records);
        self.payloads.forget(sends);
        self.tail = self.position(records);
        self.send_tail = self.send_tail.wrapping_add(sends as u32);
    }
}
