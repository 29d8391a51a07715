//! Exhaustive detection: evaluating a condition after each timestamp of a journal.
//!
//! Sums of changes are exact, so the readings at any time can be had from the earlier changes in any
//! order. Each worker therefore takes one span of time, and sorts and evaluates only that. It
//! passes over the timestamps at which no comparison can change its result.

use std::ops::Range;

use super::search::{BoundCondition, ClockRange};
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
    let mut spans: Vec<_> = even_spans(journal, count, cut).map(|it| (it, None)).collect();
    threads.for_each(&mut spans, |(span, found)| {
        *found = first_time_within(span.clone(), condition, before.clone(), journal);
    });
    spans.into_iter().find_map(|(_, found)| found)
}

/// Divides the time before `cut` into spans that hold about as many of the journal's events each.
fn even_spans(
    journal: &Journal,
    count: usize,
    cut: Tick,
) -> impl Iterator<Item = Range<Tick>> + use<> {
    const SAMPLES_PER_SPAN: usize = 64;
    let stride = (journal.events.len() / (count * SAMPLES_PER_SPAN)).max(1);
    let mut sample: Vec<_> =
        journal.events.iter().step_by(stride).map(|time| time.min(cut)).collect();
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
    for (time, change) in journal.changes.iter().filter(|entry| condition.depends_on(entry.1)) {
        if time < span.start {
            readings.apply(time, change);
        } else if time < span.end {
            changes.push((time, change));
        }
    }
    let changes = sorted(changes, |entry| entry.0);
    let (mut earlier, mut within, mut first, mut last) = (0, 0, Tick::NEVER, Tick::ZERO);
    journal.events.iter().for_each(|time| {
        earlier += u64::from(time < span.start);
        if span.contains(&time) {
            (within, first, last) = (within + 1, first.min(time), last.max(time));
        }
    });
    if within == 0 {
        return None;
    }
    readings.events += earlier;
    let clock = ClockRange {
        time: readings.scale.as_f64(first)..=readings.scale.as_f64(last),
        events: readings.events as f64..=(readings.events + within) as f64,
    };
    let follows_clock = condition.follows_clock(&clock);
    let times = match follows_clock {
        true => {
            sorted(journal.events.iter().filter(|time| span.contains(time)).collect(), |&time| time)
        }
        // After the first timestamp, only a change can give any comparison another result.
        false => [first].into_iter().chain(changes.iter().map(|entry| entry.0)).collect(),
    };

    let mut changes = changes.into_iter().peekable();
    for instant in times.chunk_by(|a, b| a == b) {
        readings.time = instant[0];
        readings.events += if follows_clock { instant.len() as u64 } else { 0 };
        while let Some((time, change)) = changes.next_if(|entry| entry.0 == instant[0]) {
            readings.apply(time, change);
        }
        if condition.holds(&readings) {
            return Some(readings.time);
        }
    }
    None
}

/// A bucket sort. A span's times are spread about evenly, so most buckets hold one item or none.
fn sorted<T: Copy>(mut items: Vec<T>, time: impl Fn(&T) -> Tick) -> Vec<T> {
    let times = || items.iter().map(|item| time(item).0);
    let (Some(least), Some(most)) = (times().min(), times().max()) else { return items };
    let bits = |value: u64| u64::BITS - value.leading_zeros();
    let shift = bits(most - least).saturating_sub(bits(items.len() as u64));
    let bucket = |item: &T| ((time(item).0 - least) >> shift) as usize;
    let mut ends = vec![0_u32; ((most - least) >> shift) as usize + 1];
    items.iter().for_each(|item| ends[bucket(item)] += 1);
    if ends.iter().any(|&count| count > FULLEST_BUCKET) {
        items.sort_unstable_by_key(time);
        return items;
    }
    ends.iter_mut().fold(0, |start, end| start + std::mem::replace(end, start));
    let mut sorted = items.clone();
    for item in items {
        let end = &mut ends[bucket(&item)];
        sorted[*end as usize] = item;
        *end += 1;
    }
    for next in 1..sorted.len() {
        let (item, mut place) = (sorted[next], next);
        while place > 0 && time(&sorted[place - 1]) > time(&item) {
            (sorted[place], place) = (sorted[place - 1], place - 1);
        }
        sorted[place] = item;
    }
    sorted
}

/// The readings after the journal's events before `cut`, given `readings` from before the journal.
pub(crate) fn readings_through(mut readings: Readings, journal: &Journal, cut: Tick) -> Readings {
    let events = || journal.events.iter().filter(|&time| time < cut);
    readings.events += events().count() as u64;
    readings.time = events().max().unwrap_or(readings.time);
    for (time, change) in journal.changes.iter().filter(|entry| entry.0 < cut) {
        readings.apply(time, change);
    }
    readings
}
