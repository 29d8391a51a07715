//! Warpline's settings, in a form that can be handed to another process.

use anyhow::{Context, Result, ensure};
use clap::ValueEnum;
use serde::{Deserialize, Serialize};
use warpline::unstable::Schedule;
use warpline::{Cancellation, CheckpointInterval, Condition, Model, Relation, Simulation};

use crate::machine::cpus;
use crate::spelling::spelling;

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Mode {
    Sequential,
    Optimistic,
    Conservative,
    Hybrid,
    Auto,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "kebab-case")]
pub enum Detection {
    Interval,
    Exhaustive,
    IntervalThenExhaustive,
}

#[derive(Clone, Copy, PartialEq, Eq, ValueEnum, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Collection {
    Retrospective,
    Dissociative,
    Prospective,
    MeasuresOnly,
}

/// Where the workers run.
#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Workers {
    OnAnyCpu,
    OnOneCpu,
    /// Another process keeps one CPU busy.
    BesideNeighbour,
    /// The workers take turns on one thread, and each has a simulated clock.
    Simulated,
}

#[derive(Clone, Copy, PartialEq, Eq, Serialize, Deserialize)]
pub struct Engine {
    pub mode: Mode,
    /// `None` is for the modes that decide it themselves.
    pub threads: Option<usize>,
    pub workers: Workers,
    /// `None` lets the engine adapt the interval.
    pub checkpoint_interval: Option<u32>,
    pub lazy: bool,
    /// The number of runs into which the time is divided.
    pub steps: u32,
    pub detection: Detection,
    pub collection: Collection,
}

impl Mode {
    pub fn takes_threads(self) -> bool {
        matches!(self, Self::Optimistic | Self::Conservative | Self::Hybrid)
    }
}

impl Engine {
    /// The default settings for a mode. `threads` is ignored unless the mode is a parallel one.
    pub fn new(mode: Mode, threads: usize) -> Self {
        Self {
            mode,
            threads: mode.takes_threads().then_some(threads),
            workers: Workers::OnAnyCpu,
            checkpoint_interval: None,
            lazy: false,
            steps: 1,
            detection: Detection::Interval,
            collection: Collection::Retrospective,
        }
    }

    /// The mode and its thread count, such as `optimistic ×2`.
    pub fn label(&self) -> String {
        let mode = spelling(&self.mode);
        self.threads.map(|threads| format!("{mode} ×{threads}")).unwrap_or(mode)
    }

    /// A simulation with these settings. With [`Workers::OnOneCpu`], this confines the calling
    /// thread to one CPU, and the workers inherit that.
    pub fn simulation<M: Model<Event: PartialEq>>(&self, model: M) -> Result<Simulation<M>> {
        if self.workers == Workers::OnOneCpu {
            let cores = core_affinity::get_core_ids().unwrap_or_default();
            core_affinity::set_for_current(*cores.first().context("no CPU can be chosen here")?);
            ensure!(cpus() == 1, "a process cannot be kept to one CPU here");
        }
        let mode = match self.mode {
            Mode::Sequential => warpline::Mode::Sequential,
            Mode::Optimistic => warpline::Mode::Optimistic,
            Mode::Conservative => warpline::Mode::Conservative,
            Mode::Hybrid => warpline::Mode::Hybrid,
            Mode::Auto => warpline::Mode::Auto,
        };
        let interval =
            self.checkpoint_interval.map_or(CheckpointInterval::Auto, CheckpointInterval::Fixed);
        let simulation = Simulation::new(model)
            .mode(mode)
            .checkpoint_interval(interval)
            .cancellation(if self.lazy { Cancellation::Lazy } else { Cancellation::Aggressive })
            .schedule((self.workers == Workers::Simulated).then(Schedule::fair));
        Ok(self.threads.into_iter().fold(simulation, Simulation::threads))
    }

    /// A stop condition that is first met at `events` events. It is stable, unless the detection
    /// method is the one for unstable conditions.
    pub fn condition(&self, events: u64) -> Condition {
        let count = |relation, events: u64| Condition::compare("events", relation, events as f64);
        let stable = count(Relation::AtLeast, events);
        let condition = match self.detection {
            Detection::Interval => stable.detection(warpline::Detection::Interval),
            Detection::Exhaustive => stable.detection(warpline::Detection::Exhaustive),
            Detection::IntervalThenExhaustive => stable
                .and(count(Relation::AtMost, 2 * events))
                .detection(warpline::Detection::IntervalThenExhaustive),
        };
        condition.collection(match self.collection {
            Collection::Retrospective => warpline::Collection::Retrospective,
            Collection::Dissociative => warpline::Collection::Dissociative,
            Collection::Prospective => warpline::Collection::Prospective,
            Collection::MeasuresOnly => warpline::Collection::MeasuresOnly,
        })
    }
}
