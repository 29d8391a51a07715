//! Moving events from the context to the pending set or an outbox, and in from other clusters.

use std::hint::select_unpredictable;
use std::mem;

use super::Executor;
use crate::cluster::{Batch, Environment};
use crate::model::Model;
use crate::model::error::Error;
use crate::model::event::{Entry, Header, Outgoing};

use crate::model::id::Slot;
use crate::model::time::Encoded;
use crate::sync::{Moment, prefetch, prefetch_for_writing, prefetch_pointees};

/// Beyond this many cache lines of a batch, the processor's own prefetcher has taken over.
const PREFETCHED_LINES: usize = 64;

impl<M: Model> Executor<M> {
    /// Delivers the sends that wait in the context.
    #[inline(always)]
    pub(in crate::cluster) fn dispatch(&mut self, env: &Environment<M>) {
        let heap: usize =
            self.cx.outgoing.iter().map(|sent| M::event_heap_bytes(sent.event())).sum();
        self.memory.add(self.cx.outgoing.len() as isize * Self::EVENT_BYTES + heap as isize);
        match env.directory.destinations() {
            1 if self.pending.is_one_list() => {
                while let Some(sent) = self.cx.outgoing.pop() {
                    self.pending.push_to_list(sent.into_entry());
                }
            }
            1 => self.dispatch_all::<true>(env),
            _ => self.dispatch_all::<false>(env),
        }
    }

    /// `ALONE` says that this is the only cluster, so that an LP's slot is its number.
    #[inline(never)]
    fn dispatch_all<const ALONE: bool>(&mut self, env: &Environment<M>) {
        let mut outgoing = mem::take(&mut self.cx.outgoing);
        loop {
            self.append_while_there_is_room::<ALONE>(env, &mut outgoing);
            let Some(sent) = outgoing.pop() else { break };
            match env.directory.home(sent.header().to) {
                (cluster, slot) if ALONE || cluster == self.id => self.pending.push(sent.at(slot)),
                (cluster, slot) => {
                    self.outboxes.batch_for(cluster).events.push(Some(sent.at(slot)))
                }
            }
        }
        self.cx.outgoing = outgoing;
    }

    /// Delivers the last sends until one needs more than a push onto a vector that has room. With no
    /// call in the loop, the calendar's layout stays in registers.
    #[inline(never)]
    fn append_while_there_is_room<const ALONE: bool>(
        &mut self,
        env: &Environment<M>,
        outgoing: &mut Vec<Outgoing<M::Event>>,
    ) -> Option<()> {
        loop {
            let Header { key, to, .. } = outgoing.last()?.header();
            let (bucket, is_in_ring, stored) = self.pending.bucket_for(key.time)?;
            let (cluster, slot) = if ALONE { (self.id, Slot(0)) } else { env.directory.home(to) };
            // Where a send goes is often a matter of chance, so a branch on it would be mispredicted.
            let is_local = cluster == self.id;
            let chunk = match ALONE {
                true => bucket,
                false => select_unpredictable(is_local, bucket, self.outboxes.events_for(cluster)?),
            };
            // A store that misses the cache holds up all later ones, and a prefetch does not.
            prefetch(chunk.as_ptr().wrapping_add(chunk.len() + 1));
            if !is_in_ring && is_local || chunk.len() == chunk.capacity() {
                return None;
            }
            let placed = chunk.push_mut(Some(outgoing.pop()?.into_entry()));
            if let Some(entry) = placed.as_mut().filter(|_| !ALONE) {
                entry.header.to = slot;
            }
            *stored += usize::from(is_local);
        }
    }

    /// Adds a batch's events to the pending set, and its anti-messages to `anti_messages`.
    pub(in crate::cluster) fn receive(
        &mut self,
        mut batch: Batch<M::Event>,
        anti_messages: &mut Vec<Header>,
    ) {
        // Its memory is in the sender's cache, and asking for it all at once overlaps the misses.
        // This cluster will fill the buffer next, so it takes the lines over and does not share them.
        let (start, lines) =
            (batch.events.as_ptr().cast::<[u8; 64]>(), size_of_val(&batch.events[..]).div_ceil(64));
        (0..lines.min(PREFETCHED_LINES))
            .for_each(|line| prefetch_for_writing(start.wrapping_add(line)));
        batch.spent.iter().for_each(|event| prefetch_pointees(event, start));
        self.failure.take_if(|failure| {
            failure.undone && batch.headers().any(|header| header.key <= failure.key)
        });
        for entry in batch.events.drain(..).flatten() {
            self.pending.push(entry);
        }
        anti_messages.append(&mut batch.anti_messages);
        batch.spent.clear();
        self.outboxes.recycle(batch);
    }

    /// Drops the first `count` pending events, which have run for good.
    #[inline(always)]
    pub(super) fn drop_events(&mut self, env: &Environment<M>, count: usize) {
        if !mem::needs_drop::<M::Event>() || env.directory.clusters() == 1 {
            return self.pending.discard(count);
        }
        for Entry { header, event } in self.pending.take(count) {
            self.outboxes.drop_event(env, self.id, &header.key, event);
        }
    }

    /// For an audit: checks that no message arrives before `bound`, which `what` names.
    pub(crate) fn check_arrivals(&mut self, batch: &Batch<M::Event>, bound: Moment, what: &str) {
        if let Some(early) = batch.headers().find(|header| header.key.is_before(bound)) {
            let [time, bound] =
                [early.key.time, bound.time].map(|time| M::Time::SCALE.as_f64(time));
            let lp = self.lps.members.lp(early.to);
            let message =
                format!("LP {lp} received a message for time {time}, below {what} at {bound}");
            self.fault.get_or_insert(Error::Invariant(message));
        }
    }
}
