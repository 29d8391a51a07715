//! The bucket that has come due, sorted once and then read in order.
//!
//! Events stay where they were put. What is sorted is a word for each: a 32-bit rank that rises
//! with its key, above its 32-bit place.

use crate::event::{Entry, Header};

/// With more words than this in one bin, insertion sort loses to the library's sort.
const CROWDED: u32 = 24;

/// Up to this many words, insertion sort needs no counting pass before it.
const FEW: usize = 4;

/// Walking past this many events costs about as much as a push and a pop of a heap.
const NEAR: usize = 24;

pub(super) struct Due<E> {
    entries: Vec<Option<Entry<E>>>,
    order: Vec<u64>,
    next: usize,
    scratch: Scratch,
}

#[derive(Default)]
struct Scratch {
    words: Vec<u64>,
    bins: Vec<u32>,
}

impl<E> Due<E> {
    pub(super) fn new() -> Self {
        Self { entries: Vec::new(), order: Vec::new(), next: 0, scratch: Scratch::default() }
    }

    /// The event `ahead` places after the front.
    #[inline(always)]
    pub(super) fn get(&self, ahead: usize) -> Option<&Entry<E>> {
        self.entries[place(*self.order.get(self.next + ahead)?)].as_ref()
    }

    /// Removes the front event.
    #[inline(always)]
    pub(super) fn pop(&mut self) -> Option<Entry<E>> {
        let front = place(*self.order.get(self.next)?);
        self.next += 1;
        self.entries[front].take()
    }

    /// Whether `insert` would take only a few steps.
    #[inline]
    pub(super) fn is_near(&self, entry: &Entry<E>) -> bool {
        self.get(NEAR).is_none_or(|far| self.next > 0 && entry < far)
    }

    /// Puts an event in its place. Those before it move down, into the room of one that was popped.
    #[inline]
    pub(super) fn insert(&mut self, entry: Entry<E>) {
        if self.next == 0 {
            self.order.insert(0, self.entries.len() as u64);
            self.entries.push(None);
        } else {
            self.next -= 1;
        }
        let (mut hole, free) = (self.next, self.order[self.next]);
        while let Some(&word) = self.order.get(hole + 1)
            && self.entries[place(word)].as_ref().is_some_and(|earlier| *earlier < entry)
        {
            self.order[hole] = word;
            hole += 1;
        }
        self.order[hole] = free;
        self.entries[place(free)] = Some(entry);
    }

    pub(super) fn clear(&mut self) {
        self.entries.clear();
        self.order.clear();
        self.next = 0;
    }

    #[inline]
    pub(super) fn extend(&mut self, entries: impl Iterator<Item = Entry<E>>) {
        self.entries.extend(entries.map(Some));
    }

    /// The events added since the last `clear`.
    pub(super) fn loaded(&self) -> usize {
        self.entries.len()
    }

    pub(super) fn take(&mut self) -> Vec<Entry<E>> {
        let entries = self.entries.drain(..).flatten().collect();
        self.clear();
        entries
    }

    pub(super) fn iter(&self) -> impl Iterator<Item = &Entry<E>> {
        self.entries.iter().flatten()
    }

    /// Sorts what was added, and says whether any two events share a rank in time.
    pub(super) fn sort(&mut self) -> bool {
        let Self { entries, order, scratch, .. } = self;
        let time = |entry: &Option<Entry<E>>| entry.as_ref().map_or(0, |entry| entry.time().0);
        let (low, high) = extremes(entries.iter().map(time));
        let shift = (high - low).leading_zeros() & 63;
        let word = |(entry, place)| ((time(entry) - low) << shift) & RANK | place;
        scratch.words.clear();
        scratch.words.extend(entries.iter().zip(0..).map(word));
        order.resize(entries.len(), 0);
        scratch.sort_into(order);
        let tied = order.windows(2).fold(false, |tied, pair| tied | same_rank(&pair[0], &pair[1]));
        if tied {
            let header = |word| entries[place(word)].as_ref().map(|entry| &entry.header);
            order.chunk_by_mut(same_rank).for_each(|run| scratch.break_ties(run, header));
        }
        tied
    }
}

const RANK: u64 = !(u32::MAX as u64);

#[inline(always)]
fn place(word: u64) -> usize {
    word as u32 as usize
}

#[inline(always)]
fn same_rank(a: &u64, b: &u64) -> bool {
    (a ^ b) & RANK == 0
}

#[inline]
fn extremes<N: Ord + Copy + Default>(mut numbers: impl Iterator<Item = N>) -> (N, N) {
    let first = numbers.next().unwrap_or_default();
    numbers.fold((first, first), |(low, high), number| (low.min(number), high.max(number)))
}

impl Scratch {
    /// A counting sort on the leading bits leaves few words out of place for insertion sort.
    fn sort_into(&mut self, sorted: &mut [u64]) {
        if sorted.len() <= FEW {
            sorted.copy_from_slice(&self.words);
            return insertion_sort(sorted);
        }
        let bits = sorted.len().ilog2() + 2;
        let bin = |word: u64| (word >> (64 - bits)) as usize;
        self.bins.clear();
        self.bins.resize(1 << bits, 0);
        let bins = self.bins.as_mut_slice();
        self.words.iter().for_each(|&word| bins[bin(word)] += 1);
        let (mut start, mut fullest) = (0, 0);
        for count in bins.iter_mut() {
            fullest |= *count;
            start += std::mem::replace(count, start);
        }
        for &word in &self.words {
            let next = &mut bins[bin(word)];
            sorted[*next as usize] = word;
            *next += 1;
        }
        if fullest > CROWDED { sorted.sort_unstable() } else { insertion_sort(sorted) }
    }

    /// Sorts a run of equal ranks. If it holds one time, the rest of the key ranks it again.
    fn break_ties<'a>(
        &mut self,
        run: &mut [u64],
        header: impl Fn(u64) -> Option<&'a Header> + Copy,
    ) {
        let key = |word: u64| header(word).map(|header| header.key).unwrap_or_default();
        if run.len() <= FEW || run.iter().any(|&word| key(word).time != key(run[0]).time) {
            return run.sort_unstable_by_key(|&word| header(word));
        }
        let (low, high) = extremes(run.iter().map(|&word| key(word).tie()));
        let shift = (high - low).leading_zeros() & 127;
        let ranked =
            |&word: &u64| ((key(word).tie() - low) << shift >> 64) as u64 & RANK | word & !RANK;
        self.words.clear();
        self.words.extend(run.iter().map(ranked));
        self.sort_into(run);
        for rest in run.chunk_by_mut(same_rank).filter(|rest| rest.len() > 1) {
            rest.sort_unstable_by_key(|&word| header(word));
        }
    }
}

fn insertion_sort(words: &mut [u64]) {
    for next in 1..words.len() {
        let (word, mut hole) = (words[next], next);
        while hole > 0 && words[hole - 1] > word {
            words[hole] = words[hole - 1];
            hole -= 1;
        }
        words[hole] = word;
    }
}
