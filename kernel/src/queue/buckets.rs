//! A ring of unsorted buckets, made of small chunks that are used again while still in cache.

use std::mem;

use crate::event::Entry;
use crate::sync::prefetch;

/// Just under 1 KiB, so that the open ends of many chunks do not share cache sets.
const CHUNK_BYTES: usize = 896;

pub(super) type Chunk<E> = Vec<Entry<E>>;

struct Bucket<E> {
    open: Chunk<E>,
    full: Vec<Chunk<E>>,
}

/// The bucket of a day is that day modulo the ring's length, a power of two.
pub(super) struct Buckets<E> {
    ring: Vec<Bucket<E>>,
    spare: Vec<Chunk<E>>,
}

impl<E> Buckets<E> {
    const CHUNK_ENTRIES: usize = CHUNK_BYTES.div_ceil(size_of::<Entry<E>>());

    pub(super) fn new(days: usize) -> Self {
        let empty = |_| Bucket { open: Vec::new(), full: Vec::new() };
        Self { ring: (0..days.next_power_of_two()).map(empty).collect(), spare: Vec::new() }
    }

    #[inline(always)]
    pub(super) fn days(&self) -> usize {
        self.ring.len()
    }

    #[inline(always)]
    fn place(&self, day: i64) -> usize {
        day as usize & self.ring.len().wrapping_sub(1)
    }

    #[inline(always)]
    pub(super) fn is_empty(&self, day: i64) -> bool {
        self.ring[self.place(day)].open.is_empty()
    }

    #[inline(always)]
    pub(super) fn push(&mut self, day: i64, entry: Entry<E>) {
        let place = self.place(day);
        let bucket = &mut self.ring[place];
        if bucket.open.len() == bucket.open.capacity() {
            Self::open_chunk(bucket, &mut self.spare);
        }
        bucket.open.push(entry);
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
    pub(super) fn with_room(&mut self, day: i64) -> Option<&mut Chunk<E>> {
        let place = self.place(day);
        let open = &mut self.ring.get_mut(place)?.open;
        // A store that misses the cache holds up all later ones; a prefetch does not.
        prefetch(open.as_ptr().wrapping_add(open.len()));
        Some(open).filter(|open| open.len() != open.capacity())
    }

    #[inline]
    pub(super) fn empty_into(&mut self, day: i64, entries: &mut Vec<Entry<E>>) {
        let place = self.place(day);
        let Bucket { open, full } = &mut self.ring[place];
        if !open.is_empty() {
            while let Some(mut chunk) = full.pop() {
                entries.append(&mut chunk);
                self.spare.push(chunk);
            }
            entries.append(open);
            self.spare.push(mem::take(open));
        }
    }

    /// Keeps an empty chunk, if it has the usual size.
    pub(super) fn recycle(&mut self, chunk: Chunk<E>) {
        if chunk.capacity() == Self::CHUNK_ENTRIES {
            self.spare.push(chunk);
        }
    }

    pub(super) fn take_chunks(&mut self) -> Vec<Chunk<E>> {
        let mut chunks = Vec::new();
        for bucket in self.ring.iter_mut().filter(|bucket| !bucket.open.is_empty()) {
            chunks.append(&mut bucket.full);
            chunks.push(mem::take(&mut bucket.open));
        }
        chunks
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Entry<E>> {
        self.ring.iter().flat_map(|bucket| bucket.full.iter().chain([&bucket.open])).flatten()
    }
}
