//! What a run tells its caller, at the end and on the way.

use std::time::Duration;

use crate::condition::{Collection, Detection};
use crate::measures::Readings;
use crate::options::{Mode, spelled};

/// The outcome of a run. Counts and times cover all runs of the simulation so far.
#[derive(Clone, Debug)]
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

macro_rules! counters {
    ($($(#[$doc:meta])+ $name:ident,)+) => {
        /// What the engines did. All but `committed_events` may differ from run to run.
        #[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
        #[cfg_attr(feature = "serde", derive(serde::Serialize))]
        #[non_exhaustive]
        pub struct Counters {
            $($(#[$doc])+ pub $name: u64,)+
        }

        impl Counters {
            pub(crate) fn add(&mut self, other: &Self) {
                $(self.$name += other.$name;)+
            }
        }
    };
}

counters! {
    /// Events that are part of the result.
    committed_events,
    /// Committed events plus those rolled back.
    executed_events,
    /// Events that were run and then undone.
    rolled_back_events,
    /// Times that an LP went back to an earlier state.
    rollbacks,
    /// Clusters that one worker took from another.
    steals,
    /// Advances of a channel's clock.
    null_messages,
    /// GVT estimates made.
    gvt_rounds,
    /// Copies of states saved.
    checkpoints,
    /// Events replayed to rebuild a state from a checkpoint; not counted as executed.
    coasted_events,
    /// Events run in search of a stop time and then taken back; not counted as executed.
    discarded_events,
    /// Sends taken back.
    anti_messages,
    /// Sends that lazy cancellation did not have to take back.
    anti_messages_saved,
    /// Reports that clusters made for GVT.
    gvt_reports,
    /// Reports that clusters far ahead of GVT were spared.
    gvt_reports_skipped,
}

impl Counters {
    /// The events that were run and not rolled back.
    pub(crate) fn net_events(&self) -> u64 {
        self.executed_events - self.rolled_back_events
    }

    pub(crate) fn discard(&mut self, events: u64) {
        self.executed_events -= events;
        self.discarded_events += events;
    }
}

/// An engine and thread count that [`Mode::Auto`] picked.
#[derive(Clone, Debug, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Choice {
    /// The virtual time from which it ran.
    pub time: f64,
    /// The engine.
    pub mode: Mode,
    /// Its threads.
    pub threads: usize,
    /// Why, in words that may change between releases.
    pub reason: String,
}

/// A look at a run between two of its stretches.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Progress<'a> {
    /// GVT: every event before this time has committed.
    pub time: f64,
    /// As [`Report::wall`].
    pub wall: Duration,
    /// The engine of the last stretch.
    pub mode: Mode,
    /// Its threads.
    pub threads: usize,
    /// What the engines have done so far.
    pub counters: Counters,
    /// How far optimistic workers may run ahead, in virtual time; their mean.
    pub window: Option<f64>,
    /// Events executed for each checkpoint in the last stretch, if it saved any.
    pub checkpoint_interval: Option<f64>,
    /// The memory that the committed simulation takes, as the limit counts it.
    pub memory_bytes: u64,
    /// What each worker has done since the last look; empty if nothing has run.
    pub workers: &'a [WorkerLoad],
    /// The model's measures.
    pub measures: &'a Readings,
}

/// What one worker did between two looks at a run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct WorkerLoad {
    /// The share of the time that it spent running events.
    pub busy: f64,
    /// The clusters that it stole.
    pub steals: u64,
}
