//! The engine's behaviour over a run, in bounded memory.

use warpline::{Counters, Progress};

/// About one for each pixel of a plot's width.
pub(super) const MAX_SAMPLES: usize = 600;

pub(super) struct Trace {
    /// Whether samples are wanted between the first and the latest.
    detailed: bool,
    samples: Vec<Sample>,
    /// How many calls of `record` each sample stands for, and how many the latest has had.
    stride: usize,
    merged: usize,
    /// The names of the values in [`Sample::measures`].
    pub(super) measure_names: Vec<String>,
}

/// Counts and loads are totals since the start, so that dropping a sample loses none of them.
#[derive(Clone, Default)]
pub(super) struct Sample {
    pub(super) seconds: f64,
    pub(super) time: f64,
    pub(super) counters: Counters,
    pub(super) window: Option<f64>,
    pub(super) checkpoint_interval: Option<f64>,
    pub(super) memory_bytes: u64,
    pub(super) workers: Vec<WorkerTotals>,
    pub(super) measures: Vec<Option<f64>>,
}

#[derive(Clone, Copy, Default)]
pub(super) struct WorkerTotals {
    /// How long the worker has existed: `auto` changes the number of workers.
    pub(super) seconds: f64,
    pub(super) busy_seconds: f64,
    pub(super) steals: u64,
}

impl WorkerTotals {
    /// The share of its time since `earlier` that the worker spent on events.
    pub(super) fn load_since(self, earlier: Self) -> f64 {
        (self.busy_seconds - earlier.busy_seconds) / (self.seconds - earlier.seconds)
    }
}

impl Trace {
    pub(super) fn new(detailed: bool) -> Self {
        Self { detailed, samples: Vec::new(), stride: 1, merged: 0, measure_names: Vec::new() }
    }

    pub(super) fn record(&mut self, progress: &Progress<'_>) {
        if !self.detailed {
            return;
        }
        let seconds = progress.wall.as_secs_f64();
        let (stretch, mut workers) = match self.samples.last() {
            Some(last) => (seconds - last.seconds, last.workers.clone()),
            // The wall time so far may be that of the runs before a snapshot.
            None => (0.0, Vec::new()),
        };
        workers.resize(workers.len().max(progress.workers.len()), WorkerTotals::default());
        for (totals, load) in workers.iter_mut().zip(progress.workers) {
            totals.seconds += stretch;
            totals.busy_seconds += stretch * load.busy;
            totals.steals += load.steals;
        }
        let measures;
        (self.measure_names, measures) = progress.measures.iter().unzip();
        self.push(Sample {
            seconds,
            time: progress.time,
            counters: progress.counters,
            window: progress.window,
            checkpoint_interval: progress.checkpoint_interval,
            memory_bytes: progress.memory_bytes,
            workers,
            measures,
        });
    }

    /// Keeps the samples evenly spread, the first and the latest among them.
    fn push(&mut self, sample: Sample) {
        if self.merged > 0 {
            self.samples.pop();
        }
        self.samples.push(sample);
        self.merged = (self.merged + 1) % self.stride;
        if self.merged == 0 && self.samples.len() > MAX_SAMPLES {
            self.samples = self.samples.drain(..).step_by(2).collect();
            self.stride *= 2;
        }
    }

    pub(super) fn samples(&self) -> &[Sample] {
        &self.samples
    }

    /// Each worker's totals over the whole run.
    pub(super) fn workers(&self) -> &[WorkerTotals] {
        self.samples.last().map_or(&[], |last| &last.workers)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_run_is_thinned_evenly_and_keeps_both_ends() {
        let mut trace = Trace::new(true);
        for step in 0..10_000 {
            trace.push(Sample { seconds: f64::from(step), ..Sample::default() });
            assert_eq!(trace.samples.last().unwrap().seconds, f64::from(step));
        }
        let (_, spread) = trace.samples.split_last().unwrap();
        assert!((MAX_SAMPLES / 2..=MAX_SAMPLES).contains(&spread.len()));
        let gap = spread[1].seconds;
        assert!((0..).zip(spread).all(|(index, sample)| sample.seconds == f64::from(index) * gap));
    }
}
