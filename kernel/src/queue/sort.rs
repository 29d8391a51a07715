//! Sorts the tickets of a day, latest event first, in about linear time.
//!
//! A counting sort on the leading bits of the times leaves few tickets out of place for an insertion
//! sort. Comparing them all would cost several mispredicted branches for each.

use std::mem;

use super::today::Ticket;
use crate::model::event::{Entry, Header, TieRanks};
use crate::model::id::Slot;
use crate::sync::Tick;

/// Up to this many tickets need only the insertion sort.
const HANDFUL: usize = 3;

/// Up to this many are ranked by comparing all pairs, which takes no branch.
const FEW: usize = 32;

/// A bin with this many tickets, a power of two, is too much for the insertion sort.
const CROWD: u32 = 8;

/// A counting sort has at most 2¹⁴ bins, which stay in cache.
const MAX_BITS: u32 = 14;

/// After a day in which more than this fraction of the events tied, so many more are expected to.
const TIES_EXPECTED_FROM: usize = 6;
const TIED_DAYS: u32 = 64;

/// The least and the greatest time of some tickets.
type TimeRange = (u64, u64);

#[derive(Default)]
pub(super) struct Sorter {
    bins: Vec<u32>,
    unsorted: Vec<Ticket>,
    tied_days_left: u32,
}

impl Sorter {
    /// Fills the empty `tickets` with one for each of `entries`.
    #[inline(never)]
    pub(super) fn sort<E>(&mut self, entries: &[Option<Entry<E>>], tickets: &mut Vec<Ticket>) {
        if entries.len() > FEW && self.tied_days_left > 0 && self.sort_with_ties(entries, tickets) {
            self.tied_days_left -= 1;
            return;
        }
        let (mut low, mut high) = (u64::MAX, 0);
        tickets.extend(entries.iter().enumerate().map(|(index, cell)| {
            let ticket = Ticket::new(index, header(cell));
            (low, high) = (low.min(ticket.time.0), high.max(ticket.time.0));
            ticket
        }));
        if tickets.len() > HANDFUL {
            // The last day's tickets are overwritten, which spares filling a new vector.
            mem::swap(&mut self.unsorted, tickets);
            tickets.resize(entries.len(), Ticket::BLANK);
            match &mut self.unsorted[..] {
                few if few.len() <= FEW / 2 => rank::<{ FEW / 2 }>(few, (low, high), tickets),
                few if few.len() <= FEW && few[0].time != few[FEW / 2].time => {
                    rank::<FEW>(few, (low, high), tickets)
                }
                many => distribute(many, (low, high), tickets, entries, &mut self.bins),
            }
        }
        let (mut next, mut ties) = (1, 0);
        while let Some(skipped) =
            tickets[next - 1..].array_windows().position(|[a, b]| a.time <= b.time)
        {
            next += skipped + 1;
            ties += usize::from(tickets[next - 2].time == tickets[next - 1].time);
            sink_last(&mut tickets[..next], entries);
        }
        self.tied_days_left = if ties * TIES_EXPECTED_FROM > entries.len() { TIED_DAYS } else { 0 };
    }

    /// Sorts by the leading bits of the ties, and then stably by time. Neither pass takes a branch,
    /// however the ties fall. Returns false, with `tickets` empty, if that leaves too much disorder.
    #[inline(never)]
    fn sort_with_ties<E>(
        &mut self,
        entries: &[Option<Entry<E>>],
        tickets: &mut Vec<Ticket>,
    ) -> bool {
        let ranks = TieRanks::of(entries.iter().map(|cell| &header(cell).key));
        // While the tickets are sorted, each holds its tie's rank in place of its slot.
        let ticket = |(index, cell)| Ticket {
            to: Slot(ranks.rank(&header(cell).key)),
            ..Ticket::new(index, header(cell))
        };
        tickets.extend(entries.iter().enumerate().map(ticket));
        self.unsorted.resize(entries.len(), Ticket::BLANK);
        let bits = MAX_BITS.min(entries.len().ilog2() + 1);
        let by_tie = move |ticket: &Ticket| (!ticket.to.0 >> (u32::BITS - bits)) as usize;
        counting_sort(tickets, &mut self.unsorted, &mut self.bins, 1 << bits, by_tie);
        let (bins, by_time) = time_bins(entries.len(), time_range(&self.unsorted));
        counting_sort(&self.unsorted, tickets, &mut self.bins, bins, by_time);

        let (mut next, mut moves) = (1, 0);
        let order = |ticket: &Ticket| wide((ticket.time, ticket.to));
        while let Some(skipped) =
            tickets[next - 1..].array_windows().position(|[a, b]| order(a) <= order(b))
        {
            next += skipped + 1;
            moves += sink_last(&mut tickets[..next], entries);
            if moves > 2 * entries.len() {
                tickets.clear();
                return false;
            }
        }
        tickets.iter_mut().for_each(|ticket| ticket.to = ticket.entry(entries).header.to);
        true
    }
}

/// One number that orders as the pair does, which compares with no branch.
#[inline(always)]
fn wide((time, rank): (Tick, Slot)) -> u128 {
    u128::from(time.0) << 64 | u128::from(rank.0)
}

#[inline(always)]
fn header<E>(cell: &Option<Entry<E>>) -> &Header {
    &cell.as_ref().expect("a day is sorted before any of its events is taken").header
}

/// The number of bins, and the bin of a ticket, for a counting sort of so many `tickets` by falling time.
#[inline(always)]
fn time_bins(tickets: usize, (low, high): TimeRange) -> (usize, impl Fn(&Ticket) -> usize + Copy) {
    let shift = (u64::BITS - (high - low).leading_zeros())
        .saturating_sub(MAX_BITS.min(tickets.ilog2() + 2));
    (((high - low) >> shift) as usize + 1, move |ticket: &Ticket| {
        ((high - ticket.time.0) >> shift) as usize
    })
}

/// Copies `from` into `to`, stably in the order of their bins. Returns whether any bin has a crowd.
#[inline(always)]
fn counting_sort(
    from: &[Ticket],
    to: &mut [Ticket],
    counts: &mut Vec<u32>,
    bins: usize,
    bin: impl Fn(&Ticket) -> usize + Copy,
) -> bool {
    counts.clear();
    counts.resize(bins, 0);
    let counts = counts.as_mut_slice();
    from.iter().for_each(|ticket| counts[bin(ticket)] += 1);
    let has_crowd = counts.iter().fold(0, |all, count| all | count) >= CROWD;
    let mut start = 0;
    counts.iter_mut().for_each(|count| start += mem::replace(count, start));
    for ticket in from {
        let count = &mut counts[bin(ticket)];
        let place = &mut to[*count as usize];
        *count += 1;
        *place = *ticket;
    }
    has_crowd
}

/// Puts each of at most `N` tickets behind those that are later. It counts those on the leading bits
/// of their times, of which any processor compares four at once.
#[inline(never)]
fn rank<const N: usize>(from: &[Ticket], (low, high): TimeRange, to: &mut [Ticket]) {
    const MARK_BITS: u32 = u32::BITS - 1;

    let shift = (u64::BITS - (high - low).leading_zeros()).saturating_sub(MARK_BITS - FEW.ilog2());
    let mut marks = [0; N];
    for (index, ticket) in from.iter().enumerate() {
        // The index in the low bits keeps the marks apart, whatever the times.
        marks[index % N] = ((ticket.time.0 - low) >> shift) as u32 * FEW as u32 + index as u32;
    }
    // The compiler would otherwise keep each mark in a register of its own, and use no vectors.
    let marks = std::hint::black_box(&marks);
    for (ticket, own) in from.iter().zip(marks) {
        // A difference is negative for each later one. Summing comparisons would compile to more steps.
        let later = marks.iter().map(|&other| own.wrapping_sub(other) >> MARK_BITS);
        to[later.sum::<u32>() as usize] = *ticket;
    }
}

/// Copies `from` into `to`, leaving no ticket more than `CROWD` places from its own. It uses `from`
/// as scratch space.
#[inline(never)]
fn distribute<E>(
    from: &mut [Ticket],
    range: TimeRange,
    to: &mut [Ticket],
    entries: &[Option<Entry<E>>],
    bins: &mut Vec<u32>,
) {
    let (count, bin) = time_bins(from.len(), range);
    if count == 1 {
        return distribute_ties(from, to, entries, bins);
    }
    if counting_sort(from, to, bins, count, bin) {
        let runs = to.chunk_by_mut(|a, b| bin(a) == bin(b));
        for run in runs.filter(|run| run.len() >= CROWD as usize) {
            let scratch = &mut from[..run.len()];
            scratch.copy_from_slice(run);
            distribute(scratch, time_range(run), run, entries, bins);
        }
    }
}

/// As `distribute`, for tickets of one time. While they are sorted, each holds the leading bits of
/// the rest of its key in place of that time.
fn distribute_ties<E>(
    from: &mut [Ticket],
    to: &mut [Ticket],
    entries: &[Option<Entry<E>>],
    bins: &mut Vec<u32>,
) {
    let (time, tie) = (from[0].time, |ticket: &Ticket| ticket.entry(entries).header.key.tie());
    let (low, high) = extremes(from.iter().map(tie));
    let Some(width) = (high - low).checked_ilog2() else {
        to.copy_from_slice(from);
        return to.sort_unstable_by(|a, b| b.entry(entries).cmp(a.entry(entries)));
    };
    let shift = (width + 1).saturating_sub(u64::BITS);
    from.iter_mut().for_each(|ticket| ticket.time = Tick(((tie(ticket) - low) >> shift) as u64));
    let range = (0, ((high - low) >> shift) as u64);
    match from.len() {
        ..=FEW => rank::<FEW>(from, range, to),
        _ => distribute(from, range, to, entries, bins),
    }
    to.iter_mut().for_each(|ticket| ticket.time = time);
}

/// Sorts tickets of which only the last is out of place, and returns how far that one moved.
#[inline(always)]
pub(super) fn sink_last<E>(tickets: &mut [Ticket], entries: &[Option<Entry<E>>]) -> usize {
    let Some(&last) = tickets.last() else { return 0 };
    let mut place = tickets.len() - 1;
    while place > 0 && tickets[place - 1].is_before(&last, entries) {
        tickets[place] = tickets[place - 1];
        place -= 1;
    }
    tickets[place] = last;
    tickets.len() - 1 - place
}

#[inline]
fn time_range(tickets: &[Ticket]) -> TimeRange {
    extremes(tickets.iter().map(|ticket| ticket.time.0))
}

#[inline]
fn extremes<N: Ord + Copy + Default>(mut numbers: impl Iterator<Item = N>) -> (N, N) {
    let first = numbers.next().unwrap_or_default();
    numbers.fold((first, first), |(low, high), number| (low.min(number), high.max(number)))
}
