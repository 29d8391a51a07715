//! Sorts the tickets of a day, latest event first, in about linear time.
//!
//! A counting sort on the leading bits of the times leaves few tickets out of place for an insertion
//! sort. Comparing them all would cost several mispredicted branches for each.

use std::mem;

use super::today::Ticket;
use crate::model::event::Entry;
use crate::sync::Tick;

/// Up to this many tickets need only the insertion sort.
const HANDFUL: usize = 3;

/// Up to this many are ranked by comparing all pairs, which takes no branch.
const FEW: usize = 16;

/// A bin with this many tickets, a power of two, is too much for the insertion sort.
const CROWD: u32 = 8;

/// A counting sort has at most 2¹⁴ bins, which stay in cache.
const MAX_BITS: u32 = 14;

#[derive(Default)]
pub(super) struct Sorter {
    bins: Vec<u32>,
    unsorted: Vec<Ticket>,
}

impl Sorter {
    /// Fills the empty `tickets` with one for each of `entries`.
    #[inline(never)]
    pub(super) fn sort<E>(&mut self, entries: &[Option<Entry<E>>], tickets: &mut Vec<Ticket>) {
        let ticket = |(index, cell): (usize, &Option<Entry<E>>)| {
            cell.as_ref().map_or(Ticket::BLANK, |entry| Ticket::new(index, &entry.header))
        };
        tickets.extend(entries.iter().enumerate().map(ticket));
        if tickets.len() > HANDFUL {
            // The last day's tickets are overwritten, which spares filling a new vector.
            mem::swap(&mut self.unsorted, tickets);
            tickets.resize(entries.len(), Ticket::BLANK);
            match &mut self.unsorted[..] {
                few if few.len() <= FEW => rank::<FEW>(few, tickets),
                few if few.len() <= 2 * FEW && few[0].time != few[FEW].time => {
                    rank::<{ 2 * FEW }>(few, tickets)
                }
                many => distribute(many, tickets, entries, &mut self.bins),
            }
        }
        let (tickets, mut previous) = (tickets.as_mut_slice(), Tick::NEVER);
        for next in 0..tickets.len() {
            match tickets[next].time {
                time if time < previous => previous = time,
                _ => sink_last(&mut tickets[..=next], entries),
            }
        }
    }
}

/// Puts each of at most `N` tickets behind those that are later. It counts those on rounded times,
/// of which any processor compares four at once.
#[inline(never)]
fn rank<const N: usize>(from: &[Ticket], to: &mut [Ticket]) {
    let (origin, mut marks) = (from[0].time.0, [f32::NEG_INFINITY; N]);
    for ((index, ticket), mark) in (0..).zip(from).zip(&mut marks) {
        let offset = ticket.time.0.wrapping_sub(origin).cast_signed() as f32;
        // The index in the low bits keeps the marks apart, whatever the times. The half keeps them
        // from being subnormal, which a thread may have been told to treat as zero.
        *mark = f32::from_bits((offset + 0.5).to_bits() & !(N as u32 - 1) | index);
    }
    for (ticket, &own) in from.iter().zip(&marks) {
        to[marks.iter().map(|&other| u32::from(other > own)).sum::<u32>() as usize] = *ticket;
    }
}

/// Copies `from` into `to`, leaving no ticket more than `CROWD` places from its own. It uses `from`
/// as scratch space.
#[inline(never)]
fn distribute<E>(
    from: &mut [Ticket],
    to: &mut [Ticket],
    entries: &[Option<Entry<E>>],
    bins: &mut Vec<u32>,
) {
    let (low, high) = extremes(from.iter().map(|ticket| ticket.time.0));
    if low == high {
        return distribute_ties(from, to, entries, bins);
    }
    let shift = ((high - low).ilog2() + 1).saturating_sub(MAX_BITS.min(from.len().ilog2() + 2));
    let bin = move |ticket: &Ticket| ((high - ticket.time.0) >> shift) as usize;
    bins.clear();
    bins.resize(((high - low) >> shift) as usize + 1, 0);
    let counts = bins.as_mut_slice();
    from.iter().for_each(|ticket| counts[bin(ticket)] += 1);
    let has_crowd = counts.iter().fold(0, |all, count| all | count) >= CROWD;
    let mut start = 0;
    counts.iter_mut().for_each(|count| start += mem::replace(count, start));
    for ticket in &*from {
        let place = &mut counts[bin(ticket)];
        to[mem::replace(place, *place + 1) as usize] = *ticket;
    }
    if has_crowd {
        let runs = to.chunk_by_mut(|a, b| bin(a) == bin(b));
        for run in runs.filter(|run| run.len() >= CROWD as usize) {
            let scratch = &mut from[..run.len()];
            scratch.copy_from_slice(run);
            distribute(scratch, run, entries, bins);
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
    match from.len() {
        ..=FEW => rank::<FEW>(from, to),
        _ => distribute(from, to, entries, bins),
    }
    to.iter_mut().for_each(|ticket| ticket.time = time);
}

/// Sorts tickets of which only the last is out of place.
#[inline(always)]
pub(super) fn sink_last<E>(tickets: &mut [Ticket], entries: &[Option<Entry<E>>]) {
    let Some(&last) = tickets.last() else { return };
    let mut place = tickets.len() - 1;
    while place > 0 && tickets[place - 1].is_before(&last, entries) {
        tickets[place] = tickets[place - 1];
        place -= 1;
    }
    tickets[place] = last;
}

#[inline]
fn extremes<N: Ord + Copy + Default>(mut numbers: impl Iterator<Item = N>) -> (N, N) {
    let first = numbers.next().unwrap_or_default();
    numbers.fold((first, first), |(low, high), number| (low.min(number), high.max(number)))
}
