//! A calendar queue that sizes itself.
//!
//! Time is cut into days. An event of a coming day is appended to that day's bucket in a ring,
//! and the bucket is sorted when it becomes [`Today`]. An event beyond the ring waits in [`Far`].

use std::marker::PhantomData;
use std::mem;

use super::bucket::{Bucket, Chunk, SpareChunks, filter_chunk};
use super::far::Far;
use super::sizing::{Layout, Overhead, Review, SHORT_LIST};
use super::today::{Due, Today};
use crate::model::event::Entry;
use crate::model::time::Time;
use crate::sync::{Scale, Tick};

/// A ring of up to this many days stays in cache, so each of its buckets keeps a chunk for good.
const CACHED_RING: usize = 128;

/// Times sampled to guess a layout.
const SAMPLE: usize = 64;

pub(super) struct Calendar<T, E> {
    /// The events of days before `next_day`.
    today: Today<E>,
    /// Events from `next_day` on, for as many days as it has buckets, which is a power of two. The
    /// bucket of a day is that day modulo their number.
    ring: Vec<Bucket<E>>,
    /// Other events from `next_day` on.
    far: Far<E>,
    spare: SpareChunks<E>,
    next_day: u64,
    layout: Layout,
    /// False until the first event is asked for. Until then all gather in one bucket.
    has_begun: bool,
    len: usize,
    overhead: Overhead,
    time: PhantomData<fn() -> T>,
}

impl<T: Time, E> Calendar<T, E> {
    pub(super) fn new() -> Self {
        let layout = Layout::ONE_DAY;
        Self {
            today: Today::new(),
            ring: vec![Bucket::new()],
            spare: SpareChunks::new(),
            far: Far::new(),
            next_day: layout.day(T::SCALE, Tick::ZERO),
            layout,
            has_begun: false,
            len: 0,
            overhead: Overhead::NONE,
            time: PhantomData,
        }
    }

    #[inline(always)]
    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    pub(super) fn is_one_day(&self) -> bool {
        self.layout.is_one_day()
    }

    #[inline(always)]
    fn day(&self, time: Tick) -> u64 {
        self.layout.day(T::SCALE, time)
    }

    #[inline(always)]
    fn place(&self, day: u64) -> usize {
        day as usize & self.ring.len().wrapping_sub(1)
    }

    #[inline(always)]
    fn is_in_ring(&self, day: u64) -> bool {
        // The days of floats lie in the lower half of the integers, so their difference cannot wrap.
        let is_coming = T::SCALE == Scale::Real || day >= self.next_day;
        is_coming && day.wrapping_sub(self.next_day) < self.ring.len() as u64
    }

    /// See `Pending::bucket_for`.
    #[inline(always)]
    pub(super) fn bucket_for(&mut self, time: Tick) -> Option<(&mut Chunk<E>, bool, &mut usize)> {
        let day = self.day(time);
        let (place, is_in_ring) = (self.place(day), self.is_in_ring(day));
        Some((&mut self.ring.get_mut(place)?.open, is_in_ring, &mut self.len))
    }

    #[inline(always)]
    pub(super) fn push(&mut self, entry: Entry<E>) {
        self.len += 1;
        match self.day(entry.time()) {
            day if day < self.next_day => self.insert_today(entry),
            day if self.is_in_ring(day) => {
                let place = self.place(day);
                self.ring[place].push(entry, &mut self.spare);
            }
            day => self.push_far(day, entry),
        }
    }

    /// As `push`, with nothing counted for an event that joins a short list.
    #[inline(always)]
    pub(super) fn push_to_list(&mut self, entry: Entry<E>) {
        if self.len < SHORT_LIST && self.day(entry.time()) < self.next_day {
            self.len += 1;
            self.today.insert(entry);
        } else {
            self.push_out_of_line(entry);
        }
    }

    #[inline(never)]
    fn push_out_of_line(&mut self, entry: Entry<E>) {
        self.push(entry);
    }

    #[inline(always)]
    fn insert_today(&mut self, entry: Entry<E>) {
        // No width keeps a straggler or a zero-delay event out of the current day.
        let is_avoidable = entry.header.key.moment().depth == 0
            && self.today.due().first().is_none_or(|first| first.time <= entry.time());
        self.today.insert(entry);
        if is_avoidable {
            self.overhead.note_insert(self.today.due().tickets.len());
            if self.overhead.calls_for_review(self.len) {
                self.review();
            }
        }
    }

    #[inline(never)]
    fn push_far(&mut self, day: u64, entry: Entry<E>) {
        self.overhead.note_far_event();
        self.far.push(
            day,
            (day - self.next_day) >> self.ring.len().trailing_zeros(),
            entry,
            &mut self.spare,
        );
    }

    /// Makes the first event the first of `due`. Until the next push, the events of `due` before the
    /// time returned come next.
    #[inline(always)]
    pub(super) fn settle(&mut self) -> Tick {
        if self.today.is_settled() { Tick::NEVER } else { self.settle_slowly() }
    }

    #[inline(never)]
    fn settle_slowly(&mut self) -> Tick {
        if let Some(clear) = self.today.settle() {
            return clear;
        }
        if self.len > 0 {
            if !mem::replace(&mut self.has_begun, true) {
                self.rebuild(self.guess());
            } else if self.overhead.calls_for_review(self.len) {
                self.review();
            }
            self.begin_next_day();
        }
        Tick::NEVER
    }

    /// Moves on to the first day that has events. Some must be left, and none of today.
    fn begin_next_day(&mut self) {
        let mut empty_days = 0;
        loop {
            if self.far.len() == self.len {
                self.next_day = self.far.first_day();
            }
            while self.next_day < self.far.first_day()
                && self.ring[self.place(self.next_day)].is_empty()
            {
                (self.next_day, empty_days) = (self.next_day + 1, empty_days + 1);
            }
            if self.next_day < self.far.first_day() {
                break;
            }
            let rung = self.far.take_first_rung();
            self.len -= rung.iter().map(Vec::len).sum::<usize>();
            self.push_all(rung);
        }
        let (place, keeps_chunk) = (self.place(self.next_day), self.ring.len() <= CACHED_RING);
        self.today
            .load(|entries| self.ring[place].empty_into(entries, keeps_chunk, &mut self.spare));
        self.next_day += 1;
        let tickets = self.today.due().tickets;
        let is_tied = tickets[0].time == tickets[tickets.len() / 8].time;
        self.overhead.note_day(tickets.len(), is_tied, empty_days);
    }

    #[inline(always)]
    pub(super) fn due(&self) -> Due<'_, E> {
        self.today.due()
    }

    /// Removes the first `count` events of `due`, and gives them in order. All must be consumed.
    #[inline(always)]
    pub(super) fn take(&mut self, count: usize) -> impl Iterator<Item = Entry<E>> {
        self.len -= count;
        self.today.take(count)
    }

    #[inline(always)]
    pub(super) fn discard(&mut self, count: usize) {
        self.len -= count;
        self.today.discard(count);
    }

    #[cold]
    fn review(&mut self) {
        match self.overhead.review(self.layout, T::SCALE, self.len) {
            Review::Keep => {}
            Review::Change(layout) => self.rebuild(layout),
            Review::Guess => self.rebuild(self.guess()),
        }
    }

    fn guess(&self) -> Layout {
        Layout::guess(T::SCALE, self.len, self.sample(SAMPLE).collect())
    }

    /// Moves every event to its place under `layout`, and leaves none in `today`.
    #[cold]
    fn rebuild(&mut self, layout: Layout) {
        let first = self.iter().map(Entry::time).fold(Tick::NEVER, Tick::min);
        let (chunks, overhead) =
            (self.take_chunks(), mem::replace(&mut self.overhead, Overhead::NONE));
        self.ring.clear();
        self.ring.resize_with(layout.ring_days, Bucket::new);
        (self.layout, self.next_day) = (layout, layout.day(T::SCALE, first));
        self.push_all(chunks);
        self.overhead = overhead;
    }

    #[inline(never)]
    fn push_all(&mut self, chunks: Vec<Chunk<E>>) {
        for mut chunk in chunks {
            chunk.drain(..).flatten().for_each(|entry| self.push(entry));
            self.spare.recycle(chunk);
        }
    }

    /// Calls `visit` with every event, and forgets those that it takes.
    pub(super) fn filter(&mut self, mut visit: impl FnMut(&mut Option<Entry<E>>)) {
        self.len -= filter_chunk(self.today.unsort(), &mut visit);
        self.ring
            .iter_mut()
            .for_each(|bucket| self.len -= bucket.filter(&mut visit, &mut self.spare));
        self.len -= self.far.filter(&mut visit, &mut self.spare);
    }

    /// Removes every event.
    pub(super) fn take_chunks(&mut self) -> Vec<Chunk<E>> {
        let mut chunks = vec![mem::take(self.today.unsort())];
        self.ring.iter_mut().for_each(|bucket| bucket.take_chunks(&mut chunks));
        self.far.take_chunks(&mut chunks);
        self.len = 0;
        chunks
    }

    /// The times of about `count` events, each from the middle of an equal share of all.
    pub(super) fn sample(&self, count: usize) -> impl Iterator<Item = Tick> {
        let stride = self.len.div_ceil(count).max(1);
        let today = self.today.iter().skip(stride / 2).step_by(stride);
        // Whole chunks are passed over without a look at their events.
        let mut next = (stride / 2 + stride - self.today.iter().count() % stride) % stride;
        let later = self.chunks().flat_map(move |chunk| {
            let taken = chunk.iter().skip(next).step_by(stride);
            next = (next + stride - chunk.len() % stride) % stride;
            taken.flatten()
        });
        today.chain(later).map(Entry::time)
    }

    fn chunks(&self) -> impl Iterator<Item = &Chunk<E>> {
        self.ring.iter().flat_map(Bucket::chunks).chain(self.far.chunks())
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Entry<E>> {
        self.today.iter().chain(self.chunks().flatten().flatten())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::event::{Header, Key, Serial};
    use crate::model::id::{LpId, Slot};
    use crate::sync::Moment;

    #[test]
    fn even_a_sample_of_one_is_not_the_first_event() {
        let mut calendar = Calendar::<u64, ()>::new();
        for time in 0..10_000 {
            let key = Key::new(Moment::at(Tick(time)), 0, LpId::new(0), time);
            calendar.push(Entry {
                header: Header { key, serial: Serial::FIRST, to: Slot(0) },
                event: (),
            });
        }
        calendar.settle();
        for count in [1, 2, 50] {
            let sample: Vec<_> = calendar.sample(count).map(|time| time.0).collect();
            let mean = sample.iter().sum::<u64>() / count as u64;
            assert!(sample.len() == count && mean.abs_diff(5000) < 500, "{sample:?}");
        }
    }
}
