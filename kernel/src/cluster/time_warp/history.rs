//! What a cluster has run but not yet committed, in the order that it ran.
//!
//! Each record links to the same LP's previous one. A rollback follows the links and marks records
//! undone, and fossil collection drops the oldest. Events, sends, effects and states lie in logs of
//! their own, so that an event pays only for what it uses.

use std::collections::VecDeque;
use std::mem;
use std::ops::Range;

use super::log::Log;
use crate::cluster::burst::MAX_BURST;
use crate::model::Model;
use crate::model::context::Effect;
use crate::model::event::{Entry, Header, Key};
use crate::model::id::{LpId, Slot};
use crate::queue::Pending;
use crate::sync::{Moment, Tick, prefetch};

/// The number of a record among all that the cluster ever made. It wraps, so an old position may
/// name a new record. That record is then of another LP, or undone, which `record_from` checks.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
struct Position(u32);

pub(super) struct Record {
    /// Its receiver is `Slot::NONE` once it is undone.
    pub(super) header: Header,
    /// The same LP's previous record.
    previous: Position,
    /// The number of its first send, which wraps. Its sends end where the next record's begin.
    first_send: u32,
}

impl Record {
    #[inline(always)]
    pub(super) fn is_undone(&self) -> bool {
        self.header.to == Slot::NONE
    }
}

pub(super) struct History<M: Model> {
    /// The position of the oldest record.
    oldest: Position,
    /// The number of the first send in `sends`.
    oldest_send: u32,
    /// No record is later.
    latest: Key,
    /// Each LP's latest record. It is empty until the cluster speculates.
    latest_by_lp: Vec<Position>,
    records: Log<Record>,
    /// For each event of the burst under way, how many sends the burst had made before it.
    burst_sends: [u32; MAX_BURST],
    burst_len: usize,
    /// Where each burst ends, and its last moment. Fossil collection can then pass whole bursts.
    bursts: VecDeque<(Position, Moment)>,
    effects: VecDeque<(Position, Effect<M>)>,
    /// The declared heap memory of `events` and `payloads`.
    heap_bytes: usize,
    /// The event of each record, or none at all if the LPs' own logs hold them.
    events: Log<M::Event>,
    /// The state before each record, or none at all if states are saved infrequently.
    pub(super) states: Log<M::State>,
    pub(super) sends: Log<Header<LpId>>,
    /// The event of each send, or none at all unless cancellation is lazy.
    payloads: Log<M::Event>,
}

impl<M: Model> History<M> {
    pub(super) fn new() -> Self {
        Self {
            oldest: Position::default(),
            oldest_send: 0,
            latest: Key::default(),
            latest_by_lp: Vec::new(),
            records: Log::new(),
            burst_sends: [0; _],
            burst_len: 0,
            bursts: VecDeque::new(),
            effects: VecDeque::new(),
            heap_bytes: 0,
            events: Log::new(),
            states: Log::new(),
            sends: Log::new(),
            payloads: Log::new(),
        }
    }

    /// Must be called before the first record is added.
    #[inline]
    pub(super) fn prepare(&mut self, lps: usize) {
        self.latest_by_lp.resize(lps, Position::default());
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.records.len()
    }

    pub(super) fn records(&self) -> &[Record] {
        &self.records
    }

    pub(super) fn latest(&self) -> Key {
        self.latest
    }

    pub(super) fn bytes(&self) -> usize {
        let effects = self.effects.len() * size_of::<(Position, Effect<M>)>();
        let copies =
            size_of_val(&*self.states) + size_of_val(&*self.events) + size_of_val(&*self.payloads);
        size_of_val(&*self.records) + size_of_val(&*self.sends) + copies + effects + self.heap_bytes
    }

    #[inline(always)]
    fn position(&self, index: usize) -> Position {
        Position(self.oldest.0.wrapping_add(index as u32))
    }

    #[inline(always)]
    fn index(&self, position: Position) -> usize {
        position.0.wrapping_sub(self.oldest.0) as usize
    }

    /// Where the latest record of this event's LP is, if it is this event or a later one.
    #[inline]
    pub(super) fn record_from(&self, header: &Header) -> Option<usize> {
        let index = self.index(*self.latest_by_lp.get(header.to.index())?);
        let latest = &self.records.get(index)?.header;
        (latest.to == header.to && latest >= header).then_some(index)
    }

    /// Whether the event's LP has already run this event or a later one.
    #[inline(always)]
    pub(super) fn is_straggler(&self, header: &Header) -> bool {
        header.key.time <= self.latest.time && self.record_from(header).is_some()
    }

    /// Notes that an event of the LP in `slot` is about to run, after `sends` sends of its burst.
    #[inline(always)]
    pub(super) fn begin_record(&mut self, slot: Slot, sends: usize) {
        prefetch(self.latest_by_lp.as_ptr().wrapping_add(slot.index()));
        self.burst_sends[self.burst_len % MAX_BURST] = sends as u32;
        self.burst_len += 1;
    }

    /// Appends the records of a burst, of which the last has the key `last`. Its sends must be
    /// appended next. Within a burst events are in order, so none is a straggler to another.
    #[inline(always)]
    pub(super) fn end_burst<'a>(
        &mut self,
        headers: impl ExactSizeIterator<Item = &'a Header>,
        last: Key,
    ) {
        let (mut position, first_send) =
            (self.position(self.len()), self.oldest_send.wrapping_add(self.sends.len() as u32));
        let latest_by_lp = self.latest_by_lp.as_mut_slice();
        let sends = &self.burst_sends[..mem::take(&mut self.burst_len)];
        self.records.extend(headers.zip(sends).map(|(&header, &sends)| {
            let previous = mem::replace(&mut latest_by_lp[header.to.index()], position);
            position.0 = position.0.wrapping_add(1);
            Record { header, previous, first_send: first_send.wrapping_add(sends) }
        }));
        self.bursts.push_back((self.position(self.len()), last.moment()));
        self.latest = self.latest.max(last);
    }

    /// Takes the first `count` pending events, which are those of the newest records.
    #[inline(always)]
    pub(super) fn keep_events(&mut self, pending: &mut Pending<M::Time, M::Event>, count: usize) {
        if size_of::<M::Event>() == 0 && !mem::needs_drop::<M::Event>() {
            // Events that hold nothing are all alike, so there is nothing to move.
            self.events.extend(std::iter::repeat_n(pending.due().nth(0).event.clone(), count));
            return pending.discard(count);
        }
        self.events.extend(pending.take(count).map(|Entry { event, .. }| {
            self.heap_bytes += M::event_heap_bytes(&event);
            event
        }));
    }

    pub(super) fn event(&self, index: usize) -> &M::Event {
        &self.events[index]
    }

    /// Keeps a copy of what the newest send carried.
    pub(super) fn keep_payload(&mut self, event: M::Event) {
        self.heap_bytes += M::event_heap_bytes(&event);
        self.payloads.push(event);
    }

    pub(super) fn payload(&self, send: usize) -> Option<&M::Event> {
        self.payloads.get(send)
    }

    /// Adds an effect of the record at `index`. No later record may have any.
    #[inline]
    pub(super) fn push_effect(&mut self, index: usize, effect: Effect<M>) {
        self.effects.push_back((self.position(index), effect));
    }

    /// Marks its LP's latest record undone, and returns its header.
    pub(super) fn mark_undone(&mut self, index: usize) -> Header {
        let record = &mut self.records[index];
        self.latest_by_lp[record.header.to.index()] = record.previous;
        Header { to: mem::replace(&mut record.header.to, Slot::NONE), ..record.header }
    }

    fn first_send(&self, index: usize) -> usize {
        let offset = |record: &Record| record.first_send.wrapping_sub(self.oldest_send) as usize;
        self.records.get(index).map_or(self.sends.len(), offset)
    }

    pub(super) fn sends_of(&self, index: usize) -> Range<usize> {
        self.first_send(index)..self.first_send(index + 1)
    }

    pub(super) fn effects_of(&self, index: usize) -> impl Iterator<Item = &Effect<M>> {
        let first = self.effects.partition_point(|effect| self.index(effect.0) < index);
        let own =
            self.effects.range(first..).take_while(move |effect| self.index(effect.0) == index);
        own.map(|effect| &effect.1)
    }

    pub(super) fn effect_count(&self) -> usize {
        self.effects.len()
    }

    /// Every effect, with its record.
    pub(super) fn effects(&self) -> impl Iterator<Item = (&Record, &Effect<M>)> {
        self.effects.iter().map(|(position, effect)| (&self.records[self.index(*position)], effect))
    }

    /// How many of the oldest records are undone or lie before `final_before`, and the time just after the
    /// latest of those that stand. Those records must be dropped next.
    pub(super) fn find_fossils(&mut self, final_before: Moment) -> (usize, Tick) {
        let (mut count, mut frontier) = (0, Tick::ZERO);
        while let Some(&(end, last)) = self.bursts.front() {
            let burst = &self.records[count..self.index(end)];
            let is_fossil =
                |record: &&Record| record.is_undone() || record.header.key.is_before(final_before);
            let fossils = if last < final_before {
                burst.len()
            } else {
                burst.iter().take_while(is_fossil).count()
            };
            if let Some(latest) = burst[..fossils].iter().rfind(|record| !record.is_undone()) {
                frontier = frontier.max(latest.header.key.time.next());
            }
            count += fossils;
            if fossils < burst.len() {
                break;
            }
            self.bursts.pop_front();
        }
        (count, frontier)
    }

    /// Gives back the memory that an unusually long history needed, if this one is empty.
    pub(super) fn shrink(&mut self) {
        self.records.shrink();
        self.events.shrink();
        self.states.shrink();
        self.sends.shrink();
        self.payloads.shrink();
    }

    /// Drops the `count` oldest records, and hands the effects of those that stand to `commit`.
    pub(super) fn drop_oldest(&mut self, count: usize, mut commit: impl FnMut(&Header, Effect<M>)) {
        let oldest = self.oldest;
        let index = |position: Position| position.0.wrapping_sub(oldest.0) as usize;
        while let Some((position, effect)) =
            self.effects.pop_front_if(|effect| index(effect.0) < count)
        {
            let record = &self.records[index(position)];
            if !record.is_undone() {
                commit(&record.header, effect);
            }
        }
        let sends = self.first_send(count);
        if self.heap_bytes > 0 {
            let dropped = self.events.iter().take(count).chain(self.payloads.iter().take(sends));
            self.heap_bytes =
                self.heap_bytes.saturating_sub(dropped.map(M::event_heap_bytes).sum());
        }
        self.records.drop_oldest(count);
        self.events.drop_oldest(count);
        self.states.drop_oldest(count);
        self.sends.drop_oldest(sends);
        self.payloads.drop_oldest(sends);
        self.oldest = self.position(count);
        self.oldest_send = self.oldest_send.wrapping_add(sends as u32);
        if self.len() == 0 {
            self.latest = Key::default();
        }
    }
}
