//! The events beyond the calendar's ring, in unsorted rungs by how far away they are.
//!
//! Rung *k* takes the events that lie 2ᵏ to 2ᵏ⁺¹ ring lengths ahead when they are pushed. When the
//! first event of a rung comes due, all its events are pushed again, and most then fall to a lower
//! rung or into the ring. So an event is moved about once for each doubling of its distance, and is
//! never compared with another.

use std::mem;

use super::bucket::{Bucket, Chunk, SpareChunks};
use crate::model::event::Entry;

struct Rung<E> {
    /// No event is of an earlier day.
    first_day: u64,
    events: Bucket<E>,
}

pub(super) struct Far<E> {
    rungs: Vec<Rung<E>>,
    /// The least `first_day` of the rungs.
    first_day: u64,
    len: usize,
}

impl<E> Far<E> {
    pub(super) fn new() -> Self {
        Self { rungs: Vec::new(), first_day: u64::MAX, len: 0 }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    /// No event is of an earlier day.
    pub(super) fn first_day(&self) -> u64 {
        self.first_day
    }

    /// Adds an event of `day`, whose distance ahead in whole rings is `ring_lengths`.
    #[inline]
    pub(super) fn push(
        &mut self,
        day: u64,
        ring_lengths: u64,
        entry: Entry<E>,
        spare: &mut SpareChunks<E>,
    ) {
        let height = ring_lengths.max(1).ilog2() as usize;
        if self.rungs.len() <= height {
            self.rungs
                .resize_with(height + 1, || Rung { first_day: u64::MAX, events: Bucket::new() });
        }
        let rung = &mut self.rungs[height];
        (rung.first_day, self.first_day) = (rung.first_day.min(day), self.first_day.min(day));
        rung.events.push(entry, spare);
        self.len += 1;
    }

    /// Removes the events of the rung that comes due first.
    pub(super) fn take_first_rung(&mut self) -> Vec<Chunk<E>> {
        let mut chunks = Vec::new();
        if let Some(rung) = self.rungs.iter_mut().min_by_key(|rung| rung.first_day) {
            rung.events.take_chunks(&mut chunks);
            rung.first_day = u64::MAX;
        }
        self.first_day = self.rungs.iter().map(|rung| rung.first_day).fold(u64::MAX, u64::min);
        self.len -= chunks.iter().map(Vec::len).sum::<usize>();
        chunks
    }

    /// Calls `visit` with every event, and forgets those that it takes. Returns how many it took.
    pub(super) fn filter(
        &mut self,
        visit: &mut impl FnMut(&mut Option<Entry<E>>),
        spare: &mut SpareChunks<E>,
    ) -> usize {
        let taken = self.rungs.iter_mut().map(|rung| rung.events.filter(visit, spare)).sum();
        self.len -= taken;
        taken
    }

    pub(super) fn take_chunks(&mut self, chunks: &mut Vec<Chunk<E>>) {
        mem::replace(self, Self::new())
            .rungs
            .iter_mut()
            .for_each(|rung| rung.events.take_chunks(chunks));
    }

    pub(super) fn chunks(&self) -> impl Iterator<Item = &Chunk<E>> {
        self.rungs.iter().flat_map(|rung| rung.events.chunks())
    }
}
