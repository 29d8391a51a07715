//! Messages for other clusters, gathered into one batch for each.

use std::mem;

use crate::model::event::{Entry, Header};
use crate::queue::Chunk;
use crate::sync::{ClusterId, Moment, prefetch_for_writing};

/// Emptied batches kept to be filled again. Traffic is seldom so one-sided as to need more.
const SPARE_BATCHES: usize = 64;

/// A larger buffer, such as one from creating the LPs, is freed instead.
const SPARE_BYTES: usize = 64 << 10;

/// A batch was last used by another core, so the memory of this many events is prefetched.
const PREFETCHED: usize = 16;

/// What one visit of a cluster sends to another cluster.
pub(crate) struct Batch<E> {
    pub(crate) events: Chunk<E>,
    pub(crate) anti_messages: Vec<Header>,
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
}

impl<E> Outboxes<E> {
    pub(crate) fn new(destinations: u32) -> Self {
        let batches = (0..destinations).map(|_| Batch::default()).collect();
        Self { batches, addressed: Vec::new(), spare: Vec::new() }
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
            let batch = mem::take(&mut self.batches[receiver.index()]);
            let least =
                batch.headers().map(|header| header.key.moment()).fold(Moment::NEVER, Moment::min);
            send(receiver, batch, least);
        }
    }

    /// Keeps the buffers of a batch that has been received and emptied.
    pub(crate) fn recycle(&mut self, batch: Batch<E>) {
        let bytes = batch.events.capacity() * size_of::<Entry<E>>()
            + batch.anti_messages.capacity() * size_of::<Header>();
        if self.spare.len() < SPARE_BATCHES && bytes <= SPARE_BYTES {
            self.spare.push(batch);
        }
    }
}
