//! What a run tells its caller, at the end and on the way.

use std::time::Duration;

use crate::engine::WorkerLoad;
use crate::model::counters::Counters;
use crate::model::measures::Readings;
use crate::model::options::{Mode, spelled};
use crate::termination::{Collection, Detection};
use crate::tuning::Choice;

/// The outcome of a run. Counts and times cover all runs of the simulation so far.
#[derive(Clone, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Report<T> {
    /// The engine that committed most of this run's events. Never [`Mode::Auto`].
    pub mode: Mode,
    /// That engine's threads.
    pub threads: usize,
    /// The simulation's seed.
    pub seed: u64,
    /// The end of the warm-up.
    pub warmup: T,
    /// Why the run stopped.
    pub stop_reason: StopReason,
    /// When it stopped; [`StopReason`] says which events have run.
    pub end_time: T,
    /// The time spent in runs, from the first LP's creation on.
    pub wall: Duration,
    /// What the engines did.
    pub counters: Counters,
    /// A hash of every LP's sequence of committed events, if
    /// [`Simulation::digest`](crate::Simulation::digest) is on. It covers each event's receiver,
    /// time, depth, priority, sender and send count, but not its payload.
    pub digest: Option<u64>,
    /// The model's measures at `end_time`.
    pub measures: Readings,
    /// What is likely to be a mistake in the model or the run, each with its cure. The words may
    /// change between releases.
    pub warnings: Vec<String>,
    /// What [`Mode::Auto`] picked in this run, in order.
    pub choices: Vec<Choice>,
    /// How the stop condition was looked for, if there was one.
    pub detection: Option<Detection>,
    /// How the results at its time were obtained.
    pub collection: Option<Collection>,
}

/// Why a run stopped.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum StopReason {
    /// Every event before the end time has run, and others are pending.
    End,
    /// No event is left. The end time is that of the last one.
    Drained,
    /// The stop condition holds. Every event up to and at the end time has run.
    Condition,
    /// The wall limit passed. Every event before the end time has run.
    WallLimit,
    /// A [`StopHandle`](crate::StopHandle) was used. Every event before the end time has run.
    Interrupt,
}

spelled!(StopReason {
    End => "end",
    Drained => "drained",
    Condition => "condition",
    WallLimit => "wall_limit",
    Interrupt => "interrupt",
});

/// The state of a run between two of its segments.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// GVT: every event before this time has committed.
    pub time: f64,
    /// As [`Report::wall`].
    pub wall: Duration,
    /// The engine of the last segment.
    pub mode: Mode,
    /// Its threads.
    pub threads: usize,
    /// What the engines have done so far.
    pub counters: Counters,
    /// How far optimistic workers may run ahead, in virtual time; their mean.
    pub window: Option<f64>,
    /// Events executed for each checkpoint in the last segment, if it saved any.
    pub checkpoint_interval: Option<f64>,
    /// The memory that the committed simulation takes, as the limit counts it.
    pub memory_bytes: u64,
    /// What each worker has done since progress was last shown; empty if nothing has run.
    pub workers: &'a [WorkerLoad],
    /// The model's measures.
    pub measures: &'a Readings,
}
