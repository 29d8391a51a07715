//! Unsorted events in small chunks, which are used again while they are still in cache.

use std::mem;

use crate::model::event::Entry;

/// Just under 1 KiB, so that the open ends of many chunks do not share cache sets.
const CHUNK_BYTES: usize = 896;

/// Spare chunks beyond this many are freed, which gives back the memory of a burst of events.
const MAX_SPARE: usize = 1024;

/// Events in no order. A place is `None` only after its event has been moved out. The `Option`
/// takes no space, and lets a whole chunk be copied to where events are taken one by one.
pub(crate) type Chunk<E> = Vec<Option<Entry<E>>>;

/// Empty chunks, the most recently used last.
pub(super) struct SpareChunks<E>(Vec<Chunk<E>>);

impl<E> SpareChunks<E> {
    const CHUNK_ENTRIES: usize = match CHUNK_BYTES / size_of::<Entry<E>>() {
        0..4 if size_of::<Entry<E>>() <= CHUNK_BYTES => 4,
        0 => 1,
        entries => entries,
    };

    pub(super) fn new() -> Self {
        Self(Vec::new())
    }

    fn take(&mut self) -> Chunk<E> {
        self.0.pop().unwrap_or_else(|| Vec::with_capacity(Self::CHUNK_ENTRIES))
    }

    /// Keeps an empty chunk, if it has the usual size.
    #[inline]
    pub(super) fn recycle(&mut self, chunk: Chunk<E>) {
        if chunk.capacity() == Self::CHUNK_ENTRIES && self.0.len() < MAX_SPARE {
            self.0.push(chunk);
        }
    }
}

pub(super) struct Bucket<E> {
    /// It is empty only if the bucket is.
    pub(super) open: Chunk<E>,
    full: Vec<Chunk<E>>,
}

impl<E> Bucket<E> {
    pub(super) fn new() -> Self {
        Self { open: Vec::new(), full: Vec::new() }
    }

    #[inline(always)]
    pub(super) fn is_empty(&self) -> bool {
        self.open.is_empty()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, entry: Entry<E>, spare: &mut SpareChunks<E>) {
        if self.open.len() == self.open.capacity() {
            self.open_chunk(spare);
        }
        self.open.push(Some(entry));
    }

    #[inline(never)]
    fn open_chunk(&mut self, spare: &mut SpareChunks<E>) {
        let full = mem::replace(&mut self.open, spare.take());
        if !full.is_empty() {
            self.full.push(full);
        }
    }

    /// Moves the events to the end of `entries`. With `keeps_chunk` the bucket keeps room for more.
    #[inline]
    pub(super) fn empty_into(
        &mut self,
        entries: &mut Chunk<E>,
        keeps_chunk: bool,
        spare: &mut SpareChunks<E>,
    ) {
        while let Some(mut chunk) = self.full.pop() {
            entries.append(&mut chunk);
            spare.recycle(chunk);
        }
        entries.append(&mut self.open);
        if !keeps_chunk {
            spare.recycle(mem::take(&mut self.open));
        }
    }

    /// As [`filter_chunk`], for all its chunks.
    pub(super) fn filter(
        &mut self,
        visit: &mut impl FnMut(&mut Option<Entry<E>>),
        spare: &mut SpareChunks<E>,
    ) -> usize {
        if self.full.is_empty() {
            return filter_chunk(&mut self.open, visit);
        }
        self.full.push(mem::take(&mut self.open));
        let taken = self.full.iter_mut().map(|chunk| filter_chunk(chunk, visit)).sum();
        // Chunks that have room are filled from the last one, so that few remain.
        let mut index = 0;
        while let Some((last, others)) = self.full.split_last_mut() {
            match others.get_mut(index) {
                _ if last.is_empty() => {
                    self.full.pop().into_iter().for_each(|chunk| spare.recycle(chunk))
                }
                Some(chunk) if chunk.len() == chunk.capacity() => index += 1,
                Some(chunk) => chunk.extend(last.pop()),
                None => break,
            }
        }
        self.open = self.full.pop().unwrap_or_default();
        taken
    }

    pub(super) fn take_chunks(&mut self, chunks: &mut Vec<Chunk<E>>) {
        if !self.is_empty() {
            chunks.append(&mut self.full);
            chunks.push(mem::take(&mut self.open));
        }
    }

    pub(super) fn chunks(&self) -> impl Iterator<Item = &Chunk<E>> {
        self.full.iter().chain([&self.open])
    }
}

/// Calls `visit` with every event, and forgets those that it takes. Returns how many it took.
pub(super) fn filter_chunk<E>(
    chunk: &mut Chunk<E>,
    visit: &mut impl FnMut(&mut Option<Entry<E>>),
) -> usize {
    let before = chunk.len();
    chunk.retain_mut(|cell| {
        visit(cell);
        cell.is_some()
    });
    before - chunk.len()
}
