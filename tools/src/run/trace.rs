//! The engine's behaviour over a run, in bounded memory.

use warpline::{Counters, Progress};

/// About one for each pixel of a plot's width.
pub(super) const MAX_SAMPLES: usize = 600;

/// The least seconds between two samples at first. Rates over shorter times are mostly noise.
const FIRST_GAP: f64 = 0.001;

pub(super) struct Trace {
    /// Whether to record anything.
    is_on: bool,
    /// All but the latest are at least `gap` seconds apart.
    samples: Vec<Sample>,
    gap: f64,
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
}

#[derive(Clone, Copy, Default)]
pub(super) struct WorkerTotals {
    /// How long the worker has existed. This can be less than the run, since `auto` changes the
    /// number of workers.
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
    pub(super) fn new(is_on: bool) -> Self {
        Self { is_on, samples: Vec::new(), gap: FIRST_GAP }
    }

    pub(super) fn record(&mut self, progress: &Progress<'_>) {
        if !self.is_on {
            return;
        }
        let seconds = progress.wall.as_secs_f64();
        let events = progress.counters.committed_events;
        // The count falls only when the run itself follows the pilot run of `--warmup auto`.
        if self.samples.last().is_some_and(|last| events < last.counters.committed_events) {
            *self = Self::new(true);
        }
        let (elapsed, mut workers) = match self.samples.last() {
            Some(last) => (seconds - last.seconds, last.workers.clone()),
            // The wall time so far may be that of the runs before a snapshot.
            None => (0.0, Vec::new()),
        };
        workers.resize(workers.len().max(progress.workers.len()), WorkerTotals::default());
        for (totals, load) in workers.iter_mut().zip(progress.workers) {
            totals.seconds += elapsed;
            totals.busy_seconds += elapsed * load.busy;
            totals.steals += load.steals;
        }
        self.push(Sample {
            seconds,
            time: progress.time,
            counters: progress.counters,
            window: progress.window,
            checkpoint_interval: progress.checkpoint_interval,
            memory_bytes: progress.memory_bytes,
            workers,
        });
    }

    /// Keeps the samples spread over the wall time, with the first and the latest among them.
    fn push(&mut self, sample: Sample) {
        if let [.., earlier, latest] = &self.samples[..]
            && latest.seconds - earlier.seconds < self.gap
        {
            self.samples.pop();
        }
        while self.samples.len() >= MAX_SAMPLES {
            self.gap *= 2.0;
            self.samples.dedup_by(|next, kept| next.seconds - kept.seconds < self.gap);
        }
        self.samples.push(sample);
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
    fn a_long_run_is_thinned_over_its_wall_time_and_keeps_both_ends() {
        let mut trace = Trace::new(true);
        let burst = (0..5000).map(|step| f64::from(step) * 1e-6);
        for seconds in burst.chain((1..10_000).map(f64::from)) {
            trace.push(Sample { seconds, ..Sample::default() });
            assert_eq!(trace.samples.last().unwrap().seconds, seconds);
        }
        let (_, spread) = trace.samples.split_last().unwrap();
        assert!((MAX_SAMPLES / 4..MAX_SAMPLES).contains(&spread.len()) && spread[0].seconds == 0.0);
        let gaps = || spread.array_windows().map(|[from, to]| to.seconds - from.seconds);
        assert!(gaps().fold(0.0, f64::max) <= 2.0 * gaps().fold(f64::MAX, f64::min));
    }
}
