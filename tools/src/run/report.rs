//! The HTML page of one run.

use std::num::NonZero;
use std::thread;

use warpline::Mode;
use warpline_report::{Page, Plot};

use super::layout::Layout;
use super::trace::{MAX_SAMPLES, Sample, Trace, WorkerTotals};
use super::verdict::Evidence;
use super::{Finished, summary};
use crate::files::shown;
use crate::numbers::{count, percent, real};

/// The samples that a report asks for: enough for a curve, and too few pauses to slow the engine.
pub(super) const SAMPLES: u32 = 100;

/// Rows of a table that a browser still lays out at once.
const MAX_ROWS: usize = 1000;

/// Plots of measures that a reader would still scroll through.
const MAX_MEASURE_PLOTS: usize = 24;

/// The statistics of a measure that share its unit and scale, and so its plot.
const PLOTTED_STATISTICS: [&str; 4] = ["mean", "p50", "p90", "p99"];

/// The statistics that would flatten those.
const OTHER_STATISTICS: [&str; 5] = ["count", "sum", "min", "max", "p95"];

/// From this share of the memory limit on, the limit is a likelier cause of waiting than the model.
const NEAR_MEMORY_LIMIT: f64 = 0.5;

const MIB: f64 = (1 << 20) as f64;
const WALL: &str = "wall time (s)";

pub(super) fn html(finished: &Finished) -> String {
    let Finished { model, command, loaded, outcome, trace, .. } = finished;
    let files = loaded.inputs().first().map(|input| format!(" {}", shown(&input.path)));
    let mut page = Page::new(&format!("Run of {model}{}", files.unwrap_or_default()));
    page.paragraph(&format!("Command: {command}"));
    page.paragraph(&format!("Outcome: {}.", summary::ending(finished)));
    page.paragraph(&evidence(finished).verdict());
    page.facts(summary::engine_facts(finished));
    for warning in &outcome.warnings {
        page.paragraph(&format!("Warning: {warning}"));
    }

    page.heading("Results");
    let layout = Layout::of(&outcome.results, MAX_ROWS);
    page.facts(layout.facts);
    for table in layout.tables {
        page.table(&table.headers, table.rows);
    }
    if layout.abridged {
        page.paragraph("Some results are left out here: --json prints them all.");
    }

    page.heading("The model over virtual time");
    model_series(&mut page, finished);

    page.heading("The engine over wall time");
    page.plots(engine_plots(trace).into_iter().filter(|plot| !plot.is_empty()));
    let workers = trace.workers().iter().enumerate().map(|(worker, totals)| {
        vec![worker.to_string(), percent(whole_load(totals)), count(totals.steals)]
    });
    page.table(&["worker", "load", "steals"].map(str::to_owned), workers);

    if !outcome.choices.is_empty() {
        page.heading("What auto picked");
        let choices = outcome.choices.iter().take(MAX_ROWS).map(|choice| {
            vec![
                real(choice.time),
                summary::engine(choice.mode, choice.threads),
                choice.reason.clone(),
            ]
        });
        page.table(&["from virtual time", "engine", "why"].map(str::to_owned), choices);
    }
    page.finish()
}

fn whole_load(totals: &WorkerTotals) -> f64 {
    totals.load_since(WorkerTotals::default())
}

fn evidence(Finished { loaded, outcome, trace, .. }: &Finished) -> Evidence {
    let settings = loaded.settings();
    let peak = trace.samples().iter().map(|sample| sample.memory_bytes).max().unwrap_or(0);
    let loads = trace.workers().iter().take(outcome.threads).map(whole_load);
    Evidence {
        mode: outcome.mode,
        chosen_by_auto: settings.mode == Mode::Auto && settings.threads.is_none(),
        threads: outcome.threads,
        cpus: thread::available_parallelism().map_or(outcome.threads, NonZero::get),
        seconds: outcome.wall.as_secs_f64(),
        counters: outcome.counters,
        loads: loads.filter(|load| load.is_finite()).collect(),
        near_memory_limit: settings
            .memory_limit
            .is_some_and(|limit| peak as f64 >= limit as f64 * NEAR_MEMORY_LIMIT),
    }
}

fn model_series(page: &mut Page, Finished { loaded, outcome, trace, .. }: &Finished) {
    let mut rows: Vec<(f64, &[Option<f64>])> = outcome.series.rows().collect();
    let mut names = outcome.series.names();
    // A run that stops long before its end has few of the samples that were planned for it.
    let is_sparse = rows.len() < trace.samples().len().min(SAMPLES as usize / 2);
    if is_sparse && loaded.settings().sample_every.is_none() {
        page.paragraph(
            "These values were read whenever the engine paused. With --sample-every, they are \
             read at even steps of virtual time, the same in every run.",
        );
        rows = trace.samples().iter().map(|sample| (sample.time, &*sample.measures)).collect();
        names = &trace.measure_names;
    } else if let stride @ 2.. = rows.len() / MAX_SAMPLES {
        page.paragraph(&format!("One sample in {stride} is drawn: --json prints them all."));
        rows = rows.into_iter().step_by(stride).collect();
    }

    let plotted: Vec<_> = names
        .iter()
        .enumerate()
        .filter_map(|(column, name)| Some((measure_of(name)?, name, column)))
        .collect();
    let measures: Vec<_> = plotted.chunk_by(|one, next| one.0 == next.0).collect();
    page.plots(measures.iter().take(MAX_MEASURE_PLOTS).map(|curves| {
        let plot = Plot::new(curves[0].0, "virtual time", "").y_from_zero();
        curves.iter().fold(plot, |plot, &(_, name, column)| {
            plot.line(name, rows.iter().filter_map(|(time, values)| Some((*time, values[column]?))))
        })
    }));
    if measures.len() > MAX_MEASURE_PLOTS {
        page.paragraph(&format!(
            "These are the first {MAX_MEASURE_PLOTS} of {} measures.",
            measures.len()
        ));
    }
}

/// The measure on whose plot the reading called `name` is drawn, if on any.
fn measure_of(name: &str) -> Option<&str> {
    match name.rsplit_once('.') {
        Some((measure, statistic)) if PLOTTED_STATISTICS.contains(&statistic) => Some(measure),
        Some((_, statistic)) if OTHER_STATISTICS.contains(&statistic) => None,
        _ => (name != "time").then_some(name),
    }
}

fn engine_plots(trace: &Trace) -> [Plot; 8] {
    let samples = trace.samples();
    let plot = |title: &str, unit: &str| Plot::new(title, WALL, unit).y_from_zero();
    let level = |title: &str, unit: &str, value: fn(&Sample) -> Option<f64>| {
        let points = samples.iter().filter_map(|sample| Some((sample.seconds, value(sample)?)));
        plot(title, unit).line("", points)
    };
    // A value for each stretch between two samples.
    let change = |value: &dyn Fn(&Sample, &Sample) -> f64| -> Vec<(f64, f64)> {
        samples.array_windows().map(|[from, to]| (to.seconds, value(from, to))).collect()
    };
    let committed = |from: &Sample, to: &Sample| {
        to.counters.committed_events as f64 - from.counters.committed_events as f64
    };
    let executed = |from: &Sample, to: &Sample| {
        to.counters.executed_events as f64 - from.counters.executed_events as f64
    };
    let each_worker = |plot: Plot, value: fn(WorkerTotals, WorkerTotals) -> f64| {
        (0..trace.workers().len()).fold(plot, |plot, worker| {
            let totals = |sample: &Sample| sample.workers.get(worker).copied().unwrap_or_default();
            plot.line(
                format!("worker {worker}"),
                change(&|from, to| value(totals(from), totals(to))),
            )
        })
    };
    [
        level("GVT", "virtual time", |sample| Some(sample.time)),
        plot("Event rate", "events per second")
            .line("executed", change(&|from, to| executed(from, to) / (to.seconds - from.seconds)))
            .line(
                "committed",
                change(&|from, to| committed(from, to) / (to.seconds - from.seconds)),
            ),
        plot("Efficiency", "% of executed events committed")
            .line("", change(&|from, to| 100.0 * committed(from, to) / executed(from, to))),
        level("Window", "virtual time", |sample| sample.window),
        level("Checkpoint interval", "events", |sample| sample.checkpoint_interval),
        level("Committed memory", "MiB", |sample| Some(sample.memory_bytes as f64 / MIB)),
        each_worker(plot("Load", "% of time on events"), |from, to| 100.0 * to.load_since(from)),
        each_worker(plot("Steals", "clusters stolen so far"), |_, to| to.steals as f64),
    ]
}
