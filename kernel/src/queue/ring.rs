//! A ring of unsorted buckets, one for each coming day. Buckets are made of small chunks, which are
//! used again while they are still in cache.

use std::mem;

use crate::model::event::Entry;
use crate::sync::prefetch;

/// Just under 1 KiB, so that the open ends of many chunks do not share cache sets.
const CHUNK_BYTES: usize = 896;

/// Spare chunks beyond this many are freed, which gives back the memory of a burst of events.
const MAX_SPARE: usize = 1024;

/// A ring of up to this many days stays in cache, so each of its buckets keeps a chunk for good.
const KEEPS_CHUNKS: usize = 128;

/// Events in no order. A place is `None` only after its event has been moved out. The `Option`
/// takes no space, and lets a whole chunk be copied to where events are taken one by one.
pub(crate) type Chunk<E> = Vec<Option<Entry<E>>>;

struct Bucket<E> {
    /// It is empty only if the bucket is.
    open: Chunk<E>,
    full: Vec<Chunk<E>>,
}

/// The bucket of a day is that day modulo the ring's length, a power of two.
pub(super) struct Ring<E> {
    buckets: Vec<Bucket<E>>,
    spare: Vec<Chunk<E>>,
}

impl<E> Ring<E> {
    const CHUNK_ENTRIES: usize = match CHUNK_BYTES / size_of::<Entry<E>>() {
        0..4 if size_of::<Entry<E>>() <= CHUNK_BYTES => 4,
        0 => 1,
        entries => entries,
    };

    pub(super) fn new() -> Self {
        Self { buckets: Vec::new(), spare: Vec::new() }
    }

    /// The ring must be empty, and `days` a power of two or zero.
    pub(super) fn resize(&mut self, days: usize) {
        self.buckets.resize_with(days, || Bucket { open: Vec::new(), full: Vec::new() });
    }

    #[inline(always)]
    pub(super) fn days(&self) -> usize {
        self.buckets.len()
    }

    #[inline(always)]
    fn place(&self, day: u64) -> usize {
        day as usize & self.buckets.len().wrapping_sub(1)
    }

    #[inline(always)]
    pub(super) fn is_empty(&self, day: u64) -> bool {
        self.buckets[self.place(day)].open.is_empty()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, day: u64, entry: Entry<E>) {
        let place = self.place(day);
        let bucket = &mut self.buckets[place];
        if bucket.open.len() == bucket.open.capacity() {
            Self::open_chunk(bucket, &mut self.spare);
        }
        bucket.open.push(Some(entry));
    }

    #[inline(never)]
    fn open_chunk(bucket: &mut Bucket<E>, spare: &mut Vec<Chunk<E>>) {
        let fresh = spare.pop().unwrap_or_else(|| Vec::with_capacity(Self::CHUNK_ENTRIES));
        let full = mem::replace(&mut bucket.open, fresh);
        if !full.is_empty() {
            bucket.full.push(full);
        }
    }

    /// The day's open chunk, unless it is full.
    #[inline(always)]
    pub(super) fn with_room(&mut self, day: u64) -> Option<&mut Chunk<E>> {
        let place = self.place(day);
        let open = &mut self.buckets.get_mut(place)?.open;
        // A store that misses the cache holds up all later ones, and a prefetch does not.
        prefetch(open.as_ptr().wrapping_add(open.len() + 1));
        Some(open).filter(|open| open.len() != open.capacity())
    }

    /// Moves the events of a day to the end of `entries`.
    #[inline]
    pub(super) fn empty_into(&mut self, day: u64, entries: &mut Chunk<E>) {
        let (place, days) = (self.place(day), self.days());
        let Bucket { open, full } = &mut self.buckets[place];
        while let Some(mut chunk) = full.pop() {
            entries.append(&mut chunk);
            self.spare.push(chunk);
        }
        entries.append(open);
        if days > KEEPS_CHUNKS {
            self.spare.push(mem::take(open));
        }
        self.spare.truncate(MAX_SPARE);
    }

    /// Keeps an empty chunk, if it has the usual size.
    pub(super) fn recycle(&mut self, chunk: Chunk<E>) {
        if chunk.capacity() == Self::CHUNK_ENTRIES && self.spare.len() < MAX_SPARE {
            self.spare.push(chunk);
        }
    }

    /// Calls `visit` with every event, and forgets those that it takes. Returns how many it took.
    pub(super) fn filter(&mut self, visit: &mut impl FnMut(&mut Option<Entry<E>>)) -> usize {
        let mut taken = 0;
        for Bucket { open, full } in self.buckets.iter_mut().filter(|it| !it.open.is_empty()) {
            full.push(mem::take(open));
            full.iter_mut().for_each(|chunk| taken += filter_chunk(chunk, visit));
            // Chunks that have room are filled from the last one, so that few remain.
            let mut index = 0;
            while let Some((last, others)) = full.split_last_mut() {
                match others.get_mut(index) {
                    _ if last.is_empty() => self.spare.extend(full.pop()),
                    Some(chunk) if chunk.len() == chunk.capacity() => index += 1,
                    Some(chunk) => chunk.extend(last.pop()),
                    None => break,
                }
            }
            *open = full.pop().unwrap_or_default();
        }
        self.spare.truncate(MAX_SPARE);
        taken
    }

    pub(super) fn take_chunks(&mut self, chunks: &mut Vec<Chunk<E>>) {
        for bucket in self.buckets.iter_mut().filter(|bucket| !bucket.open.is_empty()) {
            chunks.append(&mut bucket.full);
            chunks.push(mem::take(&mut bucket.open));
        }
    }

    pub(super) fn chunks(&self) -> impl Iterator<Item = &Chunk<E>> {
        self.buckets.iter().flat_map(|bucket| bucket.full.iter().chain([&bucket.open]))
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
