//! Reading, moving and measuring a cluster's LPs and events. Unless a method says otherwise, it is
//! for use between segments, when the history is empty.

use super::Executor;
use crate::cluster::{Committed, Lp};
use crate::model::Model;
use crate::model::event::{Entry, Header, Message, Serial};
use crate::model::id::Slot;
use crate::placement::Members;
use crate::sync::Tick;

impl<M: Model> Executor<M> {
    /// Adds a committed event for the LP in `slot`.
    #[inline]
    pub(crate) fn admit(&mut self, slot: Slot, Message { key, to, event }: Message<M::Event>) {
        // A message does not say whether it is a timer, but only one from an LP to itself can be.
        let may_be_timer = key.sender() == to || self.cx.tie_shuffle().is_some();
        let serial = if may_be_timer { Serial::FIRST.of_timer() } else { Serial::FIRST };
        self.pending.push(Entry { header: Header { key, serial, to: slot }, event });
    }

    /// The events that will run, in no order.
    pub(crate) fn messages(&self) -> impl Iterator<Item = Message<&M::Event>> {
        self.pending.iter().map(|entry| message(&self.lps.members, entry.header, &entry.event))
    }

    /// The LPs in the order of their slots, and the events that will run.
    pub(crate) fn into_contents(
        mut self,
    ) -> (Vec<Lp<M::State>>, impl Iterator<Item = Message<M::Event>>) {
        let (members, entries) = (self.lps.members, self.pending.take_all());
        (self.lps.all, entries.map(move |entry| message(&members, entry.header, entry.event)))
    }

    /// The times of about `count` pending events.
    pub(crate) fn sample(&self, count: usize) -> impl Iterator<Item = Tick> {
        self.pending.sample(count)
    }

    pub(crate) fn has_events(&self) -> bool {
        self.pending.has_events()
    }

    /// The events in the pending set, including those that will not run.
    pub(crate) fn stored_events(&self) -> usize {
        self.pending.stored()
    }

    /// The memory of the states and the events, without their heap data.
    pub(crate) fn inline_bytes(&self) -> usize {
        self.lps.all.len() * Self::LP_BYTES + self.pending.stored() * size_of::<Entry<M::Event>>()
    }

    /// The memory of the states, the events and the undelivered output.
    pub(crate) fn measure(&mut self) -> usize {
        self.pending.purge_if_half_dead();
        let mut bytes = self.inline_bytes() + self.committed.bytes();
        bytes += self.lps.all.iter().map(|lp| M::state_heap_bytes(&lp.state)).sum::<usize>();
        if std::mem::needs_drop::<M::Event>() {
            bytes +=
                self.pending.iter().map(|entry| M::event_heap_bytes(&entry.event)).sum::<usize>();
        }
        bytes
    }

    /// Takes all that has been committed but the updates of measures.
    pub(crate) fn take_committed(&mut self) -> Committed<M> {
        std::mem::take(&mut self.committed)
    }

    /// About the memory gained since `allow_growth`. It may be called at any time.
    #[inline(always)]
    pub(crate) fn growth(&self) -> isize {
        self.memory.gained(self.bytes_counted_elsewhere())
    }

    /// Starts the count of `growth` from zero. Once it passes `bytes`, a visit runs one burst only.
    pub(crate) fn allow_growth(&mut self, bytes: isize) {
        self.memory.reset(self.bytes_counted_elsewhere(), bytes);
    }

    /// Whether it is time to measure all the clusters. It may be called at any time.
    #[inline(always)]
    pub(crate) fn has_outgrown(&self) -> bool {
        self.memory.is_overdrawn(self.bytes_counted_elsewhere())
    }

    #[inline(always)]
    fn bytes_counted_elsewhere(&self) -> isize {
        self.committed.bytes() as isize - self.pending.dropped() as isize * Self::EVENT_BYTES
    }
}

fn message<E>(members: &Members, header: Header, event: E) -> Message<E> {
    Message { key: header.key, to: members.lp(header.to), event }
}
