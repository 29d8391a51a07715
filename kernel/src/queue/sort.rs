//! Sorts the bucket that has come due, latest event first, in about linear time.
//!
//! A counting sort on the leading bits of the keys leaves few events out of place for an insertion
//! sort. Comparing them all would cost several mispredicted branches for each.

use std::mem;

use crate::event::Entry;

/// Up to this many events need no counting sort.
const FEW: usize = 32;

/// Up to this many need only the insertion sort.
const HANDFUL: usize = 3;

/// A bin with this many events, a power of two, is too much for the insertion sort.
const CROWD: usize = 16;

/// The sorter keeps at most 2¹⁴ bins, and copies at most this many bytes of events.
const MAX_BITS: u32 = 14;
const MAX_COPIED: usize = 256 << 10;

pub(super) struct Sorter<E> {
    bins: Vec<u32>,
    copies: Vec<Entry<E>>,
    places: Vec<u32>,
}

impl<E: Clone> Sorter<E> {
    pub(super) fn new() -> Self {
        Self { bins: Vec::new(), copies: Vec::new(), places: Vec::new() }
    }

    pub(super) fn sort(&mut self, entries: &mut [Entry<E>]) {
        match &*entries {
            few if few.len() <= HANDFUL => {}
            [first, .., last] if entries.len() <= FEW && first.time() != last.time() => {
                self.rank(entries)
            }
            _ => self.spread(entries),
        }
        for next in 1..entries.len() {
            if entries[next - 1].time() <= entries[next].time() {
                sink_last(&mut entries[..=next]);
            }
        }
    }

    /// Puts each event behind those that are later. It counts them with no branch, and on rounded
    /// times, of which any processor compares four at once.
    #[inline]
    fn rank(&mut self, entries: &mut [Entry<E>]) {
        let (origin, mut marks) = (entries[0].time().0, [f32::NEG_INFINITY; FEW]);
        for (index, entry) in entries.iter().enumerate() {
            let offset = entry.time().0.wrapping_sub(origin).cast_signed() as f32;
            // The index in the low bits keeps the marks apart, whatever the times. The half keeps
            // them from being subnormal, which a thread may have been told to treat as zero.
            let rounded = (offset + 0.5).to_bits() & !(FEW as u32 - 1);
            marks[index % FEW] = f32::from_bits(rounded | index as u32);
        }
        self.permute(entries, |index, _| {
            let own = marks[index % FEW];
            marks.iter().map(|&other| u32::from(other > own)).sum::<u32>() as usize
        });
    }

    /// Leaves no event more than `CROWD` places from its own.
    #[inline(never)]
    fn spread(&mut self, entries: &mut [Entry<E>]) {
        let bits = MAX_BITS.min(entries.len().ilog2() + 2);
        let (low, high) = extremes(entries.iter().map(|entry| entry.time().0));
        if low < high {
            let shift = ((high - low).ilog2() + 1).saturating_sub(bits);
            let bin = move |time: u64| ((high - time) >> shift) as usize;
            return self.count(entries, bin(low), move |entry| bin(entry.time().0));
        }
        let (low, high) = extremes(entries.iter().map(|entry| entry.header.key.tie()));
        let Some(width) = (high - low).checked_ilog2() else {
            return entries.sort_unstable_by(|a, b| b.cmp(a));
        };
        let bin = move |tie: u128| ((high - tie) >> (width + 1).saturating_sub(bits)) as usize;
        self.count(entries, bin(low), move |entry| bin(entry.header.key.tie()));
    }

    /// `bin` must own what it captures: behind a reference, that is loaded again after every store.
    #[inline(always)]
    fn count(
        &mut self,
        entries: &mut [Entry<E>],
        last: usize,
        bin: impl Fn(&Entry<E>) -> usize + Copy,
    ) {
        let mut bins = mem::take(&mut self.bins);
        bins.clear();
        bins.resize(last + 1, 0);
        entries.iter().for_each(|entry| bins[bin(entry)] += 1);
        let crowded = bins.iter().fold(0, |all, count| all | count) >= CROWD as u32;
        let mut start = 0;
        bins.iter_mut().for_each(|count| start += mem::replace(count, start));
        let next = bins.as_mut_slice();
        self.permute(entries, move |_, entry| {
            let place = &mut next[bin(entry)];
            mem::replace(place, *place + 1) as usize
        });
        self.bins = bins;
        if crowded {
            let runs = entries.chunk_by_mut(|a, b| bin(a) == bin(b));
            runs.filter(|run| run.len() >= CROWD).for_each(|run| self.spread(run));
        }
    }

    /// Moves each event to its `place`, which is asked once for each, in order.
    #[inline(always)]
    fn permute(
        &mut self,
        entries: &mut [Entry<E>],
        mut place: impl FnMut(usize, &Entry<E>) -> usize,
    ) {
        if !mem::needs_drop::<E>() && size_of_val(entries) <= MAX_COPIED {
            self.copies.clear();
            self.copies.reserve_exact(entries.len());
            self.copies.extend_from_slice(entries);
            for (index, entry) in self.copies.iter().enumerate() {
                entries[place(index, entry)] = entry.clone();
            }
            return;
        }
        // Events that own something, or are very many, cost too much to copy.
        self.places.clear();
        self.places.extend(entries.iter().enumerate().map(|(at, entry)| place(at, entry) as u32));
        for index in 0..entries.len() {
            while self.places[index] as usize != index {
                let home = self.places[index] as usize;
                entries.swap(index, home);
                self.places.swap(index, home);
            }
        }
    }
}

/// Sorts a slice of which only the last event is out of place.
#[inline]
pub(super) fn sink_last<E>(mut entries: &mut [Entry<E>]) {
    while let [.., before, last] = entries
        && *before < *last
    {
        mem::swap(before, last);
        let rest = entries.len() - 1;
        entries = &mut entries[..rest];
    }
}

#[inline]
fn extremes<N: Ord + Copy + Default>(mut numbers: impl Iterator<Item = N>) -> (N, N) {
    let first = numbers.next().unwrap_or_default();
    numbers.fold((first, first), |(low, high), number| (low.min(number), high.max(number)))
}
