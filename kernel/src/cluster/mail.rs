//! Messages between clusters, gathered into one batch for each target.

use std::mem;

use super::history::Sent;
use super::{Cluster, Scene};
use crate::event::{Entry, Header, Letter};
use crate::id::{ClusterId, LpId, Slot};
use crate::model::Model;
use crate::sync::prefetch;
use crate::time::Moment;

/// Emptied batches kept to be filled again; traffic is seldom so one-sided as to need more.
const SPARE_BATCHES: usize = 16;

/// A larger buffer, such as one from creating the LPs, is freed instead.
const SPARE_BYTES: usize = 32 << 10;

/// A batch was last used by another core, so its lines are asked for this many events ahead.
const PREFETCH_AHEAD: usize = 4;

/// About as many misses as a core can have outstanding.
const PREFETCHED: usize = 24;

pub(crate) struct Batch<E> {
    events: Vec<Entry<E>>,
    anti_messages: Vec<Header>,
}

impl<E> Default for Batch<E> {
    fn default() -> Self {
        Self { events: Vec::new(), anti_messages: Vec::new() }
    }
}

impl<E> Batch<E> {
    fn is_empty(&self) -> bool {
        self.events.is_empty() && self.anti_messages.is_empty()
    }

    pub(crate) fn headers(&self) -> impl Iterator<Item = &Header> {
        self.events.iter().map(|entry| &entry.header).chain(&self.anti_messages)
    }
}

pub(super) struct Outbox<E> {
    batches: Vec<Batch<E>>,
    /// The targets whose batches are not empty.
    addressed: Vec<ClusterId>,
    spare: Vec<Batch<E>>,
}

impl<E> Outbox<E> {
    pub(super) fn new(clusters: u32) -> Self {
        let batches = (0..clusters).map(|_| Batch::default()).collect();
        Self { batches, addressed: Vec::new(), spare: Vec::new() }
    }

    /// The batch onto which an event must be pushed, if it is open and has room.
    #[inline(always)]
    fn reserve(&mut self, cluster: ClusterId) -> Option<&mut Vec<Entry<E>>> {
        let events = &mut self.batches.get_mut(cluster.index())?.events;
        prefetch(events.as_ptr().wrapping_add(events.len() + PREFETCH_AHEAD));
        // A batch that is not open has no capacity.
        Some(events).filter(|events| events.len() != events.capacity())
    }

    #[inline(always)]
    fn to(&mut self, cluster: ClusterId) -> &mut Batch<E> {
        if self.batches[cluster.index()].is_empty() {
            self.open(cluster);
        }
        &mut self.batches[cluster.index()]
    }

    #[inline(never)]
    fn open(&mut self, cluster: ClusterId) {
        self.addressed.push(cluster);
        self.batches[cluster.index()] = self.spare.pop().unwrap_or_default();
    }
}

impl<M: Model> Cluster<M> {
    #[inline(always)]
    fn home(&self, scene: &Scene<M>, lp: LpId) -> (ClusterId, Slot) {
        match self.members.slot_in_run(lp) {
            Some(slot) => (self.id, slot),
            None => scene.directory.home(lp),
        }
    }

    /// Sends the letters that wait in the context.
    #[inline(never)]
    pub(super) fn dispatch(&mut self, scene: &Scene<M>) {
        let mut letters = mem::take(&mut self.cx.letters);
        self.growth += letters.len() as isize * Self::EVENT_BYTES;
        while let Some((cluster, slot)) = self.dispatch_easily(scene, &mut letters) {
            self.deposit(cluster, slot, &mut letters);
        }
        self.cx.letters = letters;
    }

    /// Sends the last letters until one needs more than a push, and returns that one's home. With
    /// no call in the loop, the calendar's layout stays in registers.
    #[inline(never)]
    fn dispatch_easily(
        &mut self,
        scene: &Scene<M>,
        letters: &mut Vec<Letter<M::Event>>,
    ) -> Option<(ClusterId, Slot)> {
        loop {
            let letter = letters.last()?;
            let (cluster, slot) = self.home(scene, letter.to);
            let (serial, local) = (self.serial, cluster == self.id);
            self.growth += M::event_heap_bytes(&letter.event) as isize;
            let entry =
                |Letter { key, event, .. }| Entry { header: Header { key, serial, slot }, event };
            // Each arm pushes for itself, so that the compiler knows that there is room.
            if local && let Some(room) = self.pending.reserve(letter.key.time) {
                room.push(entry(letters.pop()?));
            } else if !local && let Some(room) = self.outbox.reserve(cluster) {
                room.push(entry(letters.pop()?));
            } else {
                return Some((cluster, slot));
            }
        }
    }

    /// As `dispatch`, and adds them to the history.
    #[inline(always)]
    pub(super) fn record_and_dispatch(&mut self, scene: &Scene<M>) {
        if scene.lazy.is_some() {
            return self.dispatch_lazily(scene);
        }
        let serial = self.serial;
        let sent = |letter: &Letter<_>| Sent { key: letter.key, serial, to: letter.to };
        self.history.sends.extend(self.cx.letters.iter().map(sent));
        self.dispatch(scene);
    }

    #[inline(never)]
    fn deposit(&mut self, cluster: ClusterId, slot: Slot, letters: &mut Vec<Letter<M::Event>>) {
        let Some(Letter { key, event, .. }) = letters.pop() else { return };
        let entry = Entry { header: Header { key, serial: self.serial, slot }, event };
        if cluster == self.id {
            self.pending.push(entry)
        } else {
            self.outbox.to(cluster).events.push(entry)
        }
    }

    /// Takes back a send. If it was to this cluster, `annihilate` must be called next.
    pub(super) fn send_anti_message(&mut self, scene: &Scene<M>, sent: Sent) {
        let (cluster, slot) = self.home(scene, sent.to);
        let header = Header { key: sent.key, serial: sent.serial, slot };
        self.counters.anti_messages += 1;
        match cluster == self.id {
            true => self.annihilations.push(header),
            false => self.outbox.to(cluster).anti_messages.push(header),
        }
    }

    #[inline]
    pub(crate) fn has_mail(&self) -> bool {
        !self.outbox.addressed.is_empty()
    }

    /// Hands over each batch with its target and its earliest moment.
    pub(crate) fn flush(&mut self, mut post: impl FnMut(ClusterId, Batch<M::Event>, Moment)) {
        for target in self.outbox.addressed.drain(..) {
            let batch = mem::take(&mut self.outbox.batches[target.index()]);
            let least =
                batch.headers().map(|header| header.key.moment()).fold(Moment::NEVER, Moment::min);
            post(target, batch, least);
        }
    }

    /// Takes in a batch. An anti-message may come in a later batch than its event, so `annihilate`
    /// must wait until all the batches at hand have been received, in whatever order.
    pub(crate) fn receive(&mut self, mut batch: Batch<M::Event>) {
        // Its lines are in the sender's cache, and asking for them together overlaps the misses.
        batch.events.iter().step_by(2).take(PREFETCHED).for_each(|entry| prefetch(entry));
        self.failure.take_if(|failure| {
            failure.retracted && batch.headers().any(|header| header.key <= failure.key)
        });
        batch.events.drain(..).for_each(|entry| self.pending.push(entry));
        self.annihilations.append(&mut batch.anti_messages);
        let bytes = batch.events.capacity() * size_of::<Entry<M::Event>>()
            + batch.anti_messages.capacity() * size_of::<Header>();
        if self.outbox.spare.len() < SPARE_BATCHES && bytes <= SPARE_BYTES {
            self.outbox.spare.push(batch);
        }
    }
}
