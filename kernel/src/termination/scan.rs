//! Exhaustive detection: evaluating a condition after each timestamp of a journal.
//!
//! Sums of changes are exact, so the readings at any time can be had from the earlier changes in any
//! order. Each worker therefore takes one span of time, and sorts and evaluates only that.

use std::ops::Range;

use super::search::BoundCondition;
use crate::cluster::Journal;
use crate::engine::Threads;
use crate::model::measures::Readings;
use crate::sync::Tick;

/// Waking a worker takes about as long as evaluating this many timestamps.
const LEAST_SPAN_EVENTS: usize = 2048;

/// With more in one bucket, an insertion sort could be slow.
const FULLEST_BUCKET: u32 = 32;

/// The first time before `cut` at which `condition` holds, given the readings `before` the journal.
pub(super) fn first_time(
    condition: &BoundCondition,
    before: &Readings,
    journal: &Journal,
    cut: Tick,
    threads: &mut Threads,
) -> Option<Tick> {
    // A closure is called on the caller's thread and in order, and never after it has held.
    let most = if condition.has_closure() { 1 } else { threads.workers() };
    let count = (journal.events.len() / LEAST_SPAN_EVENTS).clamp(1, most);
    let mut spans: Vec<_> = even_spans(&journal.events, count, cut).map(|it| (it, None)).collect();
    threads.for_each(&mut spans, |(span, found)| {
        *found = first_time_within(span.clone(), condition, before.clone(), journal);
    });
    spans.into_iter().find_map(|(_, found)| found)
}

/// Divides the time before `cut` into spans that hold about as many of `times` each.
fn even_spans(times: &[Tick], count: usize, cut: Tick) -> impl Iterator<Item = Range<Tick>> {
    const SAMPLES_PER_SPAN: usize = 64;
    let stride = (times.len() / (count * SAMPLES_PER_SPAN)).max(1);
    let mut sample: Vec<_> = times.iter().step_by(stride).map(|&time| time.min(cut)).collect();
    sample.sort_unstable();
    let bound = move |span: usize| match span {
        0 => Tick::ZERO,
        _ => sample.get(span * sample.len() / count).copied().unwrap_or(cut),
    };
    (0..count).map(move |span| bound(span)..bound(span + 1))
}

fn first_time_within(
    span: Range<Tick>,
    condition: &BoundCondition,
    mut readings: Readings,
    journal: &Journal,
) -> Option<Tick> {
    let mut changes = Vec::new();
    for &(time, change) in journal.changes.iter().filter(|entry| condition.depends_on(entry.1)) {
        if time < span.start {
            readings.apply(time, change);
        } else if time < span.end {
            changes.push((time, change));
        }
    }
    changes.sort_unstable_by_key(|entry| entry.0);
    readings.events += journal.events.iter().filter(|&&time| time < span.start).count() as u64;
    let events = journal.events.iter().copied().filter(|time| span.contains(time));
    let times: Vec<_> = match condition.follows_clock() {
        true => events.collect(),
        // After the first timestamp, only a change can make the condition true.
        false => events.min().into_iter().chain(changes.iter().map(|entry| entry.0)).collect(),
    };
    let times = sorted(&times);

    let mut changes = changes.into_iter().peekable();
    for instant in times.chunk_by(|a, b| a == b) {
        (readings.time, readings.events) = (instant[0], readings.events + instant.len() as u64);
        while let Some((time, change)) = changes.next_if(|entry| entry.0 == instant[0]) {
            readings.apply(time, change);
        }
        if condition.holds(&readings) {
            return Some(readings.time);
        }
    }
    None
}

/// A bucket sort. A span's times are spread about evenly, so most buckets hold one or none.
fn sorted(times: &[Tick]) -> Vec<Tick> {
    let (least, most) =
        times.iter().fold((u64::MAX, 0), |(least, most), it| (it.0.min(least), it.0.max(most)));
    let bits = |value: u64| u64::BITS - value.leading_zeros();
    let shift = bits(most.saturating_sub(least)).saturating_sub(bits(times.len() as u64));
    let bucket = |time: Tick| ((time.0 - least) >> shift) as usize;
    let mut ends = vec![0_u32; (most.saturating_sub(least) >> shift) as usize + 1];
    times.iter().for_each(|&time| ends[bucket(time)] += 1);
    let (mut start, mut fullest) = (0, 0);
    for end in &mut ends {
        fullest = fullest.max(*end);
        start += std::mem::replace(end, start);
    }
    let mut sorted = vec![Tick::ZERO; times.len()];
    for &time in times {
        let end = &mut ends[bucket(time)];
        sorted[*end as usize] = time;
        *end += 1;
    }
    if fullest > FULLEST_BUCKET {
        sorted.sort_unstable();
        return sorted;
    }
    for next in 1..sorted.len() {
        let (time, mut place) = (sorted[next], next);
        while place > 0 && sorted[place - 1] > time {
            (sorted[place], place) = (sorted[place - 1], place - 1);
        }
        sorted[place] = time;
    }
    sorted
}

/// The readings after the journal's events before `cut`, given `readings` from before the journal.
pub(crate) fn readings_through(mut readings: Readings, journal: &Journal, cut: Tick) -> Readings {
    let events = || journal.events.iter().copied().filter(|&time| time < cut);
    readings.events += events().count() as u64;
    readings.time = events().max().unwrap_or(readings.time);
    for &(time, change) in journal.changes.iter().filter(|entry| entry.0 < cut) {
        readings.apply(time, change);
    }
    readings
}
