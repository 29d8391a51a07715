//! What the engines have done in one run, as its progress and its report show it.

use crate::engine::{Load, WorkerLoad};
use crate::model::counters::Counters;
use crate::model::options::Mode;
use crate::tuning::Plan;

#[derive(Default)]
pub(super) struct RunStatistics {
    /// The events committed by each engine and thread count.
    events: Vec<((Mode, usize), u64)>,
    /// What each worker has done since progress was last shown.
    loads: Vec<Load>,
    /// Events executed for each checkpoint in the last segment, if it saved any.
    pub(super) checkpoint_interval: Option<f64>,
}

impl RunStatistics {
    pub(super) fn note_segment(&mut self, work: &Counters, loads: &[Load]) {
        self.loads.resize(loads.len().max(self.loads.len()), Load::default());
        self.loads.iter_mut().zip(loads).for_each(|(sum, load)| sum.add(load));
        self.checkpoint_interval =
            (work.checkpoints > 0).then(|| work.executed_events as f64 / work.checkpoints as f64);
    }

    pub(super) fn note_committed(&mut self, plan: Plan, events: u64) {
        match self.events.iter_mut().find(|(engine, _)| *engine == (plan.mode, plan.threads)) {
            Some((_, sum)) => *sum += events,
            None => self.events.push(((plan.mode, plan.threads), events)),
        }
    }

    pub(super) fn take_loads(&mut self) -> Vec<WorkerLoad> {
        self.loads.drain(..).map(WorkerLoad::from).collect()
    }

    /// The engine and thread count that committed most events, if any ran.
    pub(super) fn busiest_engine(&self) -> Option<(Mode, usize)> {
        self.events.iter().max_by_key(|&&(_, events)| events).map(|&(engine, _)| engine)
    }
}
