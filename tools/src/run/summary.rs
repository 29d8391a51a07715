//! What a run prints for people.

use warpline::{Counters, Mode, StopReason};
use warpline_models::text::printable;
use warpline_study::steady::Intervals;

use super::layout::{Layout, Table};
use super::{Finished, diagnosis};
use crate::console::{column_widths, columns};
use crate::numbers::{count, percent, plus_minus, rough};

/// Rows of a table that fit on a screen with the rest of the summary.
const MAX_ROWS: usize = 30;

/// A table wider than this is printed in parts, because a terminal that wraps its lines garbles it.
const MAX_WIDTH: usize = 100;

/// The space that [`columns`] puts before each cell.
const GAP: usize = 2;

pub(super) fn text(finished: &Finished) -> String {
    let pairs = |pairs: Vec<(String, String)>| {
        columns(&pairs.into_iter().map(|(name, value)| vec![name, value]).collect::<Vec<_>>())
    };
    let mut text = format!("{}: {}\n", finished.model, ending(finished));
    text += &pairs(engine_facts(finished));
    let layout = Layout::of(&finished.outcome.results, MAX_ROWS);
    if !layout.facts.is_empty() {
        text += "\nResults\n";
        text += &pairs(layout.facts);
    }
    text.extend(layout.tables.iter().map(table));
    text.extend(finished.outcome.sampled.intervals.as_ref().map(intervals));
    if layout.abridged {
        text += "\nThere is more than is shown here: --json prints it all.\n";
    }
    text
}

/// When and why the run stopped.
pub(super) fn ending(finished: &Finished) -> String {
    let Finished { outcome, loaded, .. } = finished;
    let time = outcome.end_time.readable();
    let until = loaded.settings().until.as_deref().map(printable);
    let is_precise =
        outcome.sampled.intervals.iter().any(|found| found.precision_met() == Some(true));
    let ending = match (outcome.stop_reason, &until) {
        (StopReason::Condition, Some(until)) if outcome.stopped_prospectively() => {
            return format!("`{until}` held at time {time}, and maybe earlier (prospective)");
        }
        (StopReason::Condition, Some(until)) => return format!("`{until}` held at time {time}"),
        (StopReason::End, _) if is_precise => format!("reached the precision at time {time}"),
        (StopReason::End, _) => format!("reached the end time, {time}"),
        (StopReason::Drained, _) => format!("ran out of events at time {time}"),
        (StopReason::WallLimit, _) => format!("reached the wall limit at time {time}"),
        (StopReason::Interrupt, _) => format!("interrupted at time {time}"),
        (reason, _) => format!("stopped at time {time} ({reason})"),
    };
    match until {
        Some(until) => format!("{ending}, before `{until}` held"),
        None => ending,
    }
}

pub(super) fn engine_facts(Finished { outcome, ranks, .. }: &Finished) -> Vec<(String, String)> {
    let Counters { committed_events, rolled_back_events, rollbacks, steals, null_messages, .. } =
        outcome.counters;
    let mostly = outcome.choices.last().is_some_and(|last| last.mode != outcome.mode);
    let label = if mostly { "engine of most events" } else { "engine" };
    let mut facts = vec![(label, engine(outcome.mode, outcome.threads))];
    facts.extend(ranks.map(|ranks| ("ranks", ranks.to_string())));
    facts.extend(outcome.choices.last().map(|choice| {
        (
            "auto's last choice",
            format!("{}: {}", engine(choice.mode, choice.threads), choice.reason),
        )
    }));
    facts.push(("seed", outcome.seed.to_string()));
    facts.extend((outcome.warmup.as_f64() > 0.0).then(|| ("warm-up", outcome.warmup.readable())));
    facts.push(("events", count(committed_events)));
    facts.push(("wall time", format!("{:.3} s", outcome.wall.as_secs_f64())));
    let rate = committed_events as f64 / outcome.wall.as_secs_f64();
    facts.extend(rate.is_finite().then(|| ("events per second", rough(rate))));
    if rolled_back_events > 0 {
        let efficiency = percent(committed_events as f64 / outcome.counters.executed_events as f64);
        let undone = format!(
            "events undone: {}; rollbacks: {}",
            count(rolled_back_events),
            count(rollbacks)
        );
        facts.push(("efficiency", format!("{efficiency} ({undone})")));
    }
    let counts = [
        ("anti-messages saved", outcome.counters.anti_messages_saved),
        ("null messages", null_messages),
        ("steals", steals),
    ];
    facts.extend(counts.into_iter().filter(|(_, n)| *n > 0).map(|(name, n)| (name, count(n))));
    facts.extend(diagnosis::facts(&outcome.diagnosis));
    facts.extend(outcome.digest.map(|digest| ("digest", format!("{digest:016x}"))));
    facts.into_iter().map(|(name, value)| (name.to_owned(), value)).collect()
}

pub(super) fn engine(mode: Mode, threads: usize) -> String {
    format!("{mode} on {threads} thread{}", if threads == 1 { "" } else { "s" })
}

/// The estimates by batch means, those with a precision target first.
fn intervals(intervals: &Intervals) -> String {
    let mut estimates: Vec<_> = intervals.estimates().collect();
    estimates.sort_by_key(|(name, _)| intervals.targets().all(|target| target != *name));
    let rows = estimates.iter().filter_map(|(name, found)| {
        Some(vec![printable(name), plus_minus(found.mean()?, found.half_width())])
    });
    let rows: Vec<_> = rows.take(MAX_ROWS).collect();
    match estimates.len() - rows.len() {
        _ if rows.is_empty() => String::new(),
        0 => format!("\n{}\n{}", intervals.synopsis(), columns(&rows)),
        left => {
            format!("\n{}\n{}  and {left} more in --json\n", intervals.synopsis(), columns(&rows))
        }
    }
}

fn table(Table { headers, rows }: &Table) -> String {
    let lines: Vec<Vec<String>> = [headers].into_iter().chain(rows).cloned().collect();
    let widths = column_widths(&lines);
    let mut text = String::new();
    let mut first = 1;
    while first < widths.len() {
        let mut used = GAP + widths[0];
        let fitting = widths[first..].iter().take_while(|&width| {
            used += GAP + width;
            used <= MAX_WIDTH
        });
        let last = first + fitting.count().max(1);
        let part: Vec<_> =
            lines.iter().map(|line| [&line[..1], &line[first..last]].concat()).collect();
        text += &format!("\n{}", columns(&part));
        first = last;
    }
    text
}
