//! The last section of a run's page: what the engine did, and what limited its speed.

use std::num::NonZero;
use std::thread;

use warpline::Mode;
use warpline_report::numbers::{count, percent, real};
use warpline_report::{Page, Plot};

use super::MAX_ROWS;
use crate::run::trace::{Sample, Trace, WorkerTotals};
use crate::run::verdict::Evidence;
use crate::run::{Finished, summary};

/// From this share of the memory limit on, the limit is a likelier cause of waiting than the model.
const NEAR_MEMORY_LIMIT: f64 = 0.5;

const MIB: f64 = (1 << 20) as f64;
const WALL: &str = "wall time (s)";

pub(super) fn add(page: &mut Page, finished: &Finished) {
    let Finished { command, outcome, trace, .. } = finished;
    page.heading("The engine");
    page.code(command);
    page.paragraph(&evidence(finished).verdict());
    page.facts(summary::engine_facts(finished));
    page.folded("The engine over wall time", |page| {
        page.plots(plots(trace).into_iter().filter(|plot| !plot.is_empty()));
        let workers = trace.workers().iter().enumerate().map(|(worker, totals)| {
            let load = Some(whole_load(totals)).filter(|load| load.is_finite());
            vec![worker.to_string(), load.map(percent).unwrap_or_default(), count(totals.steals)]
        });
        page.table(&["Worker", "Load", "Steals"], workers);
    });
    if !outcome.choices.is_empty() {
        let choices = outcome.choices.iter().take(MAX_ROWS).map(|choice| {
            let engine = summary::engine(choice.mode, choice.threads);
            vec![real(choice.time), engine, choice.reason.clone()]
        });
        page.folded("What auto picked", |page| {
            page.table(&["From virtual time", "Engine", "Why"], choices);
        });
    }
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

fn plots(trace: &Trace) -> [Plot; 8] {
    let samples = trace.samples();
    let plot = |title: &str, unit: &str| Plot::new(title, WALL, unit).y_from_zero();
    let level = |title: &str, unit: &str, value: fn(&Sample) -> Option<f64>| {
        let points = samples.iter().filter_map(|sample| Some((sample.seconds, value(sample)?)));
        plot(title, unit).line("", points)
    };
    // A value for each interval between two samples.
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
        plot("Efficiency", "% not undone")
            .line("", change(&|from, to| 100.0 * committed(from, to) / executed(from, to))),
        level("Window", "virtual time", |sample| sample.window),
        level("Checkpoint interval", "events", |sample| sample.checkpoint_interval),
        level("Committed memory", "MiB", |sample| Some(sample.memory_bytes as f64 / MIB)),
        each_worker(plot("Load", "% of time on events"), |from, to| 100.0 * to.load_since(from)),
        each_worker(plot("Steals", "clusters so far"), |_, to| to.steals as f64),
    ]
}
