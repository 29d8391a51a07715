//! All that a simulation has committed, apart from its states and events.

use std::sync::Arc;
use std::time::Duration;

use crate::engine::Collected;
use crate::model::Model;
use crate::model::counters::Counters;
use crate::model::measures::{Measures, PredicateCounts, Readings, Series, Totals};
use crate::sync::{Scale, Tick};

/// The settings that are part of the result.
#[derive(Clone, Copy, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Experiment {
    pub(crate) seed: u64,
    pub(crate) warmup: Tick,
    pub(crate) digest: bool,
    pub(crate) step: Option<Tick>,
    /// A simulation that has one cannot be saved.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) tie_shuffle: Option<u64>,
}

/// Snapshots store it as it stands, so a change here needs a new format version.
#[derive(Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Results {
    /// A snapshot stores it just before the rest.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) experiment: Experiment,
    /// Every event before this time has run, and no other.
    pub(crate) cut: Tick,
    /// The time that the last run reported: the cut, or the last event's time just before it.
    pub(crate) now: Tick,
    /// Just after the last event.
    pub(crate) frontier: Tick,
    pub(crate) events: u64,
    pub(crate) digest: u64,
    pub(crate) totals: Totals,
    pub(crate) series: Series,
    /// The multiple of the step that is sampled next.
    next_sample: u64,
    pub(crate) injected: u64,
    pub(crate) wall: Duration,
    /// What the engines did in this process; `counters` completes it.
    #[cfg_attr(feature = "serde", serde(skip))]
    pub(crate) work: Counters,
}

impl Results {
    pub(crate) fn new(measures: &Measures) -> Self {
        Self {
            experiment: Experiment::default(),
            cut: Tick::ZERO,
            now: Tick::ZERO,
            frontier: Tick::ZERO,
            events: 0,
            digest: 0,
            totals: Totals::new(measures),
            series: Series::default(),
            next_sample: 0,
            injected: 0,
            wall: Duration::ZERO,
            work: Counters::default(),
        }
    }

    pub(crate) fn add<M: Model>(
        &mut self,
        Collected { committed, totals }: &Collected<M>,
        work: &Counters,
    ) {
        self.totals.merge(totals);
        self.digest = self.digest.wrapping_add(committed.digest);
        self.frontier = self.frontier.max(committed.frontier);
        self.events += work.net_events();
        self.work.add(work);
    }

    #[cfg(feature = "serde")]
    pub(super) fn of(self, experiment: Experiment) -> Self {
        Self { experiment, ..self }
    }

    pub(crate) fn counters(&self) -> Counters {
        let executed_events = self.events + self.work.rolled_back_events;
        Counters { committed_events: self.events, executed_events, ..self.work }
    }

    pub(crate) fn last_event(&self) -> Tick {
        Tick(self.frontier.0.saturating_sub(1))
    }

    pub(crate) fn readings(&self, measures: &Arc<Measures>, scale: Scale, time: Tick) -> Readings {
        let (totals, warmup) = (self.totals.clone(), self.experiment.warmup);
        Readings {
            measures: Arc::clone(measures),
            totals,
            scale,
            warmup,
            time,
            events: self.events,
            predicate_counts: PredicateCounts::default(),
        }
    }

    /// The time of the next sample, at the cut or later.
    pub(crate) fn next_sample(&mut self, scale: Scale) -> Tick {
        let Some(step) = self.experiment.step else { return Tick::NEVER };
        if scale.times(step, self.next_sample) < self.cut {
            // Sampling began late. The quotient may be rounded, so counting starts just below it.
            let below = (scale.as_f64(self.cut) / scale.as_f64(step) * (1.0 - 1e-15)) as u64;
            let due = (below..u64::MAX).find(|&count| scale.times(step, count) >= self.cut);
            self.next_sample = due.unwrap_or(u64::MAX);
        }
        Some(scale.times(step, self.next_sample))
            .filter(|&time| time >= self.cut)
            .unwrap_or(Tick::NEVER)
    }

    pub(crate) fn sample(&mut self, measures: &Arc<Measures>, scale: Scale) {
        self.series.push(&self.readings(measures, scale, self.cut));
        self.next_sample += 1;
    }
}
