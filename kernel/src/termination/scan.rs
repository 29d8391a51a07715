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
    let mut times: Vec<_> = match condition.follows_clock() {
        true => events.collect(),
        // After the first timestamp, only a change can make the condition true.
        false => events.min().into_iter().chain(changes.iter().map(|entry| entry.0)).collect(),
    };
    times.sort_unstable();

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
