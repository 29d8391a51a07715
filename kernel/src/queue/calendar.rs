//! A calendar queue that sizes itself, and is at worst as slow as a heap.
//!
//! Time is cut into days. An event of a coming day is appended to that day's bucket, which is
//! sorted when it comes due. An event of today or before is put in its place if that is near.
//! Heaps take the rest of those, and the events beyond the ring.
//!
//! Only the day of a time decides where it goes, and days never fall as times rise, so
//! rounding cannot put events out of order.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::iter;
use std::marker::PhantomData;

use super::buckets::{Buckets, Chunk};
use super::sizing::{Layout, Strain};
use super::sort::{Sorter, sink_last};
use crate::event::Entry;
use crate::time::{Tick, Time};

/// Walking past this many events costs about as much as a push and a pop of a heap.
const NEAR: usize = 16;

/// Times sampled to choose a layout.
const SAMPLE: usize = 64;

/// A heap this small is as fast as a bucket.
const SMALL_HEAP: usize = 12;

/// A day with this many times more or fewer events than planned counts as a slow path.
const MISFIT: usize = 4;

/// Skipping this many empty days costs as much as one slow path.
const EMPTY_DAYS: usize = 8;

/// Added to a count of days, this rounds it and leaves it in the low bits, which is quicker than a
/// conversion. The bits rise with the count however large it is, and stay below `FIRST_DAY` for a
/// negative one.
const ROUNDER: f64 = (3_u64 << 51) as f64;
const FIRST_DAY: i64 = ROUNDER.to_bits() as i64;

pub(super) struct Calendar<T, E> {
    /// Sorted, with the first event last.
    due: Vec<Entry<E>>,
    sorter: Sorter<E>,
    /// Events that came too late for `due`, and are before its latest. So `due` outlasts them.
    late: BinaryHeap<Reverse<Entry<E>>>,
    /// Those that are after its latest, such as the zero-delay sends of a crowded instant.
    evening: Vec<Entry<E>>,
    buckets: Buckets<E>,
    far: BinaryHeap<Reverse<Entry<E>>>,
    layout: Layout,
    /// Before the first day until a layout is chosen; events gather in that day till then.
    today: i64,
    /// A time that was popped lately.
    now: Option<Tick>,
    len: usize,
    strain: Strain,
    time: PhantomData<fn() -> T>,
}

impl<T: Time, E: Clone> Calendar<T, E> {
    pub(super) fn new() -> Self {
        Self {
            due: Vec::new(),
            sorter: Sorter::new(),
            late: BinaryHeap::new(),
            evening: Vec::new(),
            buckets: Buckets::new(Layout::ONE_DAY.days),
            far: BinaryHeap::new(),
            layout: Layout::ONE_DAY,
            today: FIRST_DAY - 1,
            now: None,
            len: 0,
            strain: Strain::NONE,
            time: PhantomData,
        }
    }

    pub(super) fn len(&self) -> usize {
        self.len
    }

    #[inline(always)]
    fn day(&self, time: Tick) -> i64 {
        (T::SCALE.span(self.layout.origin, time) * self.layout.rate + ROUNDER).to_bits() as i64
    }

    #[inline(always)]
    fn in_ring(&self, day: i64) -> bool {
        (day.wrapping_sub(self.today + 1) as u64) < self.buckets.days() as u64
    }

    /// The chunk onto which an event of `time` must be pushed, if that is all that it takes.
    #[inline(always)]
    pub(super) fn reserve(&mut self, time: Tick) -> Option<&mut Chunk<E>> {
        let day = Some(self.day(time)).filter(|&day| self.in_ring(day))?;
        let room = self.buckets.with_room(day)?;
        self.len += 1;
        Some(room)
    }

    #[inline(always)]
    pub(super) fn push(&mut self, entry: Entry<E>) {
        self.len += 1;
        match self.day(entry.time()) {
            day if self.in_ring(day) => self.buckets.push(day, entry),
            day => self.push_outside_ring(day, entry),
        }
    }

    #[inline(never)]
    fn push_outside_ring(&mut self, day: i64, entry: Entry<E>) {
        if day <= self.today {
            let near = self.due.iter().nth_back(NEAR).is_none_or(|far| entry < *far);
            let latest = || self.due.first().is_none_or(|latest| *latest < entry);
            if (!near || !self.evening.is_empty()) && latest() {
                return self.evening.push(entry);
            }
            if near {
                self.due.push(entry);
                return sink_last(&mut self.due);
            }
        }
        let heap = if day <= self.today { &mut self.late } else { &mut self.far };
        heap.push(Reverse(entry));
        self.strain.add(usize::from(heap.len() > SMALL_HEAP), 1);
    }

    /// Puts the first event last in `due`. Until the next push, those of `due` that lie before the
    /// time returned are the first events too.
    #[inline(always)]
    pub(super) fn settle(&mut self) -> Tick {
        if self.today < FIRST_DAY || self.strain.calls_for_rebuild(self.len) {
            self.rebuild();
        }
        match (self.due.last(), self.late.peek()) {
            (None, None) if !self.evening.is_empty() => self.begin_evening(),
            (None, None) if self.len > 0 => self.begin_next_day(),
            (Some(due), Some(late)) if late.0 < *due => self.promote_late(),
            _ => {}
        }
        self.late.peek().map_or(Tick::NEVER, |late| late.0.time())
    }

    #[inline(never)]
    fn promote_late(&mut self) {
        if let Some(Reverse(late)) = self.late.pop() {
            self.now = Some(late.time());
            self.due.push(late);
        }
    }

    #[inline(always)]
    pub(super) fn due(&self) -> &[Entry<E>] {
        &self.due
    }

    /// Removes the last `count` events of `due`, and gives them in order.
    #[inline(always)]
    pub(super) fn take(&mut self, count: usize) -> impl Iterator<Item = Entry<E>> {
        self.len -= count;
        self.due.drain(self.due.len() - count..).rev()
    }

    #[inline(always)]
    pub(super) fn discard(&mut self, count: usize) {
        self.len -= count;
        self.due.truncate(self.due.len() - count);
    }

    /// Moves on to the first day that has events. Some must be left, and none of today.
    #[inline(never)]
    fn begin_next_day(&mut self) {
        let far_day = self.first_far_day();
        let mut day = if self.far.len() == self.len { far_day } else { self.today + 1 };
        let from = day;
        while day < far_day && self.buckets.is_empty(day) {
            day += 1;
        }
        self.today = day;
        self.buckets.empty_into(day, &mut self.due);
        while self.first_far_day() == day {
            self.due.extend(self.far.pop().map(|far| far.0));
        }
        let (loaded, planned) = (self.due.len(), self.layout.per_day);
        let sparsity = usize::from(loaded * MISFIT < planned) * loaded / 2
            + (day - from) as usize / EMPTY_DAYS;
        self.strain.add(sparsity, 0);
        self.sort_due();
    }

    #[inline(never)]
    fn begin_evening(&mut self) {
        std::mem::swap(&mut self.due, &mut self.evening);
        self.sort_due();
    }

    #[inline(always)]
    fn sort_due(&mut self) {
        self.sorter.sort(&mut self.due);
        self.now = self.due.last().map(Entry::time);
        // No layout can split a day that is full of ties.
        let tied = || self.due.windows(2).any(|pair| pair[0].time() == pair[1].time());
        let crowded = self.due.len() > self.layout.per_day * MISFIT && !tied();
        self.strain.add(if crowded { self.due.len() } else { 0 }, self.due.len());
    }

    fn first_far_day(&self) -> i64 {
        self.far.peek().map_or(i64::MAX, |far| self.day(far.0.time()))
    }

    #[cold]
    fn rebuild(&mut self) {
        if self.len == 0 {
            return;
        }
        let (len, chunks) = (self.len, self.take_chunks());
        let times = chunks.iter().flatten().step_by(len.div_ceil(SAMPLE)).map(Entry::time);
        let layout = self.layout.fit(T::SCALE, len, &mut times.collect::<Vec<_>>(), self.now);
        let mut strain = std::mem::replace(&mut self.strain, Strain::NONE);
        strain.rebuilt(&self.layout, &layout);
        (self.layout, self.today, self.buckets) = (layout, FIRST_DAY, Buckets::new(layout.days));
        // The sample may miss the first events, so the first day gathers all that precede its end.
        let mut first_day = Vec::new();
        for mut chunk in chunks {
            for entry in chunk.drain(..) {
                if self.day(entry.time()) <= FIRST_DAY {
                    first_day.push(entry)
                } else {
                    self.push(entry)
                }
            }
            self.buckets.recycle(chunk);
        }
        self.sorter.sort(&mut first_day);
        self.due = first_day;
        (self.len, self.strain) = (len, strain);
    }

    /// Removes every event.
    pub(super) fn take_chunks(&mut self) -> Vec<Chunk<E>> {
        self.len = 0;
        let mut chunks = self.buckets.take_chunks();
        let heaps = self.late.drain().chain(self.far.drain()).map(|entry| entry.0).collect();
        chunks.extend([std::mem::take(&mut self.due), std::mem::take(&mut self.evening), heaps]);
        chunks
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Entry<E>> {
        let heaps = iter::chain(&self.late, &self.far).map(|entry| &entry.0);
        self.due.iter().chain(&self.evening).chain(self.buckets.iter()).chain(heaps)
    }
}
