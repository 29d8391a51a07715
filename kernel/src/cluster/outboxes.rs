//! Messages for other clusters, gathered into one batch for each.

use std::mem;

use super::Environment;
use crate::model::Model;
use crate::model::event::{Entry, Header, Key};
use crate::queue::Chunk;
use crate::sync::{ClusterId, Moment, prefetch_for_writing};

/// Emptied batches kept to be filled again. Traffic is seldom so one-sided as to need more.
const SPARE_BATCHES: usize = 64;

/// A larger buffer, such as one from creating the LPs, is freed instead.
const SPARE_BYTES: usize = 64 << 10;

/// A batch was last used by another core, so the memory of this many events is prefetched.
const PREFETCHED: usize = 16;

/// The most spent events that wait for a batch to go with, and the most bytes of each.
const MAX_SPENT: usize = 2048;
const MAX_SPENT_BYTES: usize = 512;

/// What one visit of a cluster sends to another cluster.
pub(crate) struct Batch<E> {
    pub(crate) events: Chunk<E>,
    pub(crate) anti_messages: Vec<Header>,
    /// Events that came from the receiver and are no longer needed, for it to drop.
    pub(super) spent: Vec<E>,
}

impl<E> Default for Batch<E> {
    fn default() -> Self {
        Self { events: Vec::new(), anti_messages: Vec::new(), spent: Vec::new() }
    }
}

impl<E> Batch<E> {
    fn is_empty(&self) -> bool {
        self.events.is_empty() && self.anti_messages.is_empty()
    }

    pub(crate) fn len(&self) -> usize {
        self.events.len() + self.anti_messages.len()
    }

    pub(crate) fn headers(&self) -> impl Iterator<Item = &Header> {
        self.events.iter().flatten().map(|entry| &entry.header).chain(&self.anti_messages)
    }
}

pub(crate) struct Outboxes<E> {
    /// By receiver. An empty one has no capacity.
    batches: Vec<Batch<E>>,
    /// The receivers whose batches are not empty.
    addressed: Vec<ClusterId>,
    spare: Vec<Batch<E>>,
    /// By receiver, the spent events that will go with its next batch. It is empty until there are any.
    spent: Vec<Vec<E>>,
    spent_count: usize,
}

impl<E> Outboxes<E> {
    pub(crate) fn new(destinations: u32) -> Self {
        let batches = (0..destinations).map(|_| Batch::default()).collect();
        Self {
            batches,
            addressed: Vec::new(),
            spare: Vec::new(),
            spent: Vec::new(),
            spent_count: 0,
        }
    }

    /// The events for `cluster`. One may be pushed onto them if that needs no more capacity.
    #[inline(always)]
    pub(super) fn events_for(&mut self, cluster: ClusterId) -> Option<&mut Chunk<E>> {
        Some(&mut self.batches.get_mut(cluster.index())?.events)
    }

    /// The batch for `cluster`, to which something must then be added.
    #[inline]
    pub(crate) fn batch_for(&mut self, cluster: ClusterId) -> &mut Batch<E> {
        if self.batches[cluster.index()].is_empty() {
            self.addressed.push(cluster);
            let batch = self.spare.pop().unwrap_or_default();
            let first = (0..batch.events.capacity().min(PREFETCHED))
                .map(|index| batch.events.as_ptr().wrapping_add(index));
            first.for_each(prefetch_for_writing);
            self.batches[cluster.index()] = batch;
        }
        &mut self.batches[cluster.index()]
    }

    #[inline]
    pub(crate) fn is_empty(&self) -> bool {
        self.addressed.is_empty()
    }

    /// Hands over each batch with its receiver and its earliest moment.
    pub(crate) fn flush(&mut self, mut send: impl FnMut(ClusterId, Batch<E>, Moment)) {
        for receiver in self.addressed.drain(..) {
            let mut batch = mem::take(&mut self.batches[receiver.index()]);
            if let Some(spent) = self.spent.get_mut(receiver.index()) {
                self.spent_count -= spent.len();
                mem::swap(&mut batch.spent, spent);
            }
            let least =
                batch.headers().map(|header| header.key.moment()).fold(Moment::NEVER, Moment::min);
            send(receiver, batch, least);
        }
    }

    /// Drops an event that the cluster `own` will not need again, or has its sender drop it.
    ///
    /// Allocators are slow to free what another thread has allocated, and that thread is then slow to
    /// use the memory again. So an event that owns a little heap data goes back with the next batch.
    #[inline(always)]
    pub(super) fn drop_event<M: Model<Event = E>>(
        &mut self,
        env: &Environment<M>,
        own: ClusterId,
        key: &Key,
        event: E,
    ) {
        let is_returnable = mem::needs_drop::<E>()
            && self.spent_count < MAX_SPENT
            && key.sender().get() < env.directory.lps()
            && size_of::<E>() + M::event_heap_bytes(&event) <= MAX_SPENT_BYTES;
        if is_returnable
            && let (sender, _) = env.directory.home(key.sender())
            && sender != own
        {
            self.spent.resize_with(env.directory.clusters() as usize, Vec::new);
            // A sender on another rank has no list.
            if let Some(spent) = self.spent.get_mut(sender.index()) {
                spent.push(event);
                self.spent_count += 1;
            }
        }
    }

    /// Drops the spent events that found no batch to go with. Nothing counts their memory, so it must
    /// end each visit.
    #[inline]
    pub(crate) fn drop_spent(&mut self) {
        if mem::take(&mut self.spent_count) > 0 {
            self.spent.iter_mut().for_each(Vec::clear);
        }
    }

    /// Keeps the buffers of a batch that has been received and emptied.
    pub(crate) fn recycle(&mut self, batch: Batch<E>) {
        let bytes = batch.events.capacity() * size_of::<Entry<E>>()
            + batch.anti_messages.capacity() * size_of::<Header>()
            + batch.spent.capacity() * size_of::<E>();
        if self.spare.len() < SPARE_BATCHES && bytes <= SPARE_BYTES {
            self.spare.push(batch);
        }
    }
}
