//! A model with its LP states and pending events, and the settings under which it runs.

mod declarations;
mod diagnosis;
#[cfg(feature = "serde")]
mod distribution;
mod driver;
mod execution;
mod memory_monitor;
#[cfg(feature = "serde")]
mod persistence;
mod report;
mod run;
mod settings;
mod statistics;

use std::sync::Arc;

use declarations::Declarations;
pub use diagnosis::Diagnosis;
use diagnosis::Findings;
use execution::Execution;
use memory_monitor::MemoryMonitor;
pub use report::{Progress, Report, StopReason};
pub use run::{Run, StopHandle, TracedEvent};
use settings::Settings;

#[cfg(feature = "serde")]
use crate::distributed::Ranks;
use crate::engine::{ClusterSet, Contents, NoPeers, Peers};
use crate::model::Model;
use crate::model::error::{Error, shown};
use crate::model::event::{Key, Message};
use crate::model::id::LpId;
use crate::model::measures::Series;
use crate::model::time::Encoded;
use crate::snapshot::Results;
use crate::sync::{Flag, Moment};

/// A model, with the states of its LPs and its pending events.
///
/// Each run advances it and stops at a consistent cut. Between runs, states can be read, events
/// injected, and the engine's settings changed. For one model and seed, the result is the same to
/// the bit under any of those settings, and however often the simulation is paused.
///
/// Worker threads and what the engine has tuned are kept from one run to the next, so many short runs
/// cost little more than one long one. Dropping the simulation ends its threads.
pub struct Simulation<M: Model> {
    model: M,
    settings: Settings<M>,
    /// Made by the first run.
    declarations: Option<Declarations>,
    /// Empty until the LPs are created.
    clusters: Option<ClusterSet<M>>,
    /// Events injected before then.
    early: Vec<Message<M::Event>>,
    results: Results,
    /// Made by the first run, and kept while the engine's settings stay the same.
    execution: Option<Execution>,
    memory: MemoryMonitor,
    findings: Findings,
    failed: Option<Error>,
    stop: Arc<Flag>,
    peers: Arc<dyn Peers<M>>,
    /// The same, for what the engines do not need.
    #[cfg(feature = "serde")]
    ranks: Option<Ranks>,
    /// The LPs and events of all ranks, from `gather` until they next change.
    gathered: Option<Contents<M::State, M::Event>>,
}

impl<M: Model> Simulation<M> {
    /// A simulation at time zero. Its first run creates the LPs.
    pub fn new(model: M) -> Self {
        Self {
            results: Results::new(&model.measures()),
            model,
            settings: Settings::new(),
            declarations: None,
            clusters: None,
            early: Vec::new(),
            execution: None,
            memory: MemoryMonitor::new(),
            findings: Findings::default(),
            failed: None,
            stop: Arc::new(Flag::new()),
            peers: Arc::new(NoPeers),
            #[cfg(feature = "serde")]
            ranks: None,
            gathered: None,
        }
    }

    /// Runs the events before `end`.
    ///
    /// # Errors
    /// As [`run`](Self::run).
    pub fn run_until(&mut self, end: M::Time) -> Result<Report<M::Time>, Error> {
        self.run(Run::new().end(end))
    }

    /// Runs until `run` says to stop, or no event is left.
    ///
    /// # Errors
    /// If a setting is refused, a committed event fails, memory runs out, or a save fails.
    ///
    /// # Panics
    /// Passes on a panic from a callback, or from the model outside `init` and `handle`.
    pub fn run(&mut self, run: Run<'_, M>) -> Result<Report<M::Time>, Error> {
        driver::run(self, run)
    }

    /// The model.
    pub fn model(&self) -> &M {
        &self.model
    }

    /// The [`end_time`](Report::end_time) of the last run, or zero before the first.
    pub fn now(&self) -> M::Time {
        M::Time::decode(self.results.now)
    }

    /// An LP's state. `None` if there is no such LP, before the first run, and after a failed one.
    /// In a distributed simulation also if another rank holds it, unless it has been gathered.
    pub fn state(&self, lp: impl Into<LpId>) -> Option<&M::State> {
        let lp = lp.into();
        match (&self.gathered, self.clusters.as_ref()?) {
            (Some(all), _) => all.lps.get(lp.index()).map(|(state, _)| state),
            (None, own) => own.directory.is_own(lp).then(|| &own.lp(lp).state),
        }
    }

    /// Every LP's state, in the order of their numbers; none when [`state`](Self::state) has none.
    ///
    /// # Panics
    /// If the simulation is distributed, and has not been gathered on this rank.
    pub fn states(&self) -> impl Iterator<Item = &M::State> {
        self.assert_whole();
        (0..).map_while(|lp: u32| self.state(lp))
    }

    /// The events yet to run, each with its time and its LP, in the event order.
    ///
    /// # Panics
    /// As [`states`](Self::states).
    pub fn pending(&self) -> impl Iterator<Item = (M::Time, LpId, &M::Event)> {
        self.assert_whole();
        let mut messages: Vec<_> = match (&self.gathered, &self.clusters) {
            (Some(all), _) => all.messages.iter().map(Message::by_ref).collect(),
            (None, Some(own)) => own.messages().collect(),
            (None, None) => self.early.iter().map(Message::by_ref).collect(),
        };
        messages.sort_unstable_by_key(|message| message.key);
        messages
            .into_iter()
            .map(|message| (M::Time::decode(message.key.time), message.to, message.event))
    }

    /// One rank's share would pass for the whole simulation, and give a wrong result in silence.
    #[track_caller]
    fn assert_whole(&self) {
        assert!(
            !self.settings.share.is_distributed()
                || self.gathered.is_some()
                || self.clusters.is_none(),
            "this rank holds only its share of the LPs; call `Simulation::gather` and read them on rank 0, or use `Simulation::fold_states`"
        );
    }

    /// The samples taken so far; see [`sample_every`](Self::sample_every).
    pub fn series(&self) -> &Series {
        &self.results.series
    }

    /// Gives up the simulation for its samples, which are not copied.
    pub fn into_series(self) -> Series {
        self.results.series
    }

    /// Adds an event from outside the model. It has priority 0, and comes after the model's own
    /// events of the same time, depth and priority.
    ///
    /// # Errors
    /// If there is no such LP, or the simulation has failed, or has run the events of `time`.
    pub fn inject(
        &mut self,
        to: impl Into<LpId>,
        time: M::Time,
        event: M::Event,
    ) -> Result<(), Error> {
        self.failed.clone().map_or(Ok(()), Err)?;
        let (to, lps) = (to.into(), self.model.lps());
        let refuse = |cause| {
            Error::Setup(format!(
                "cannot inject an event for LP {to} at time {}: {cause}",
                shown(time)
            ))
        };
        let tick = time.encode().ok_or_else(|| refuse("that is no valid time".to_owned()))?;
        if to.get() >= lps {
            return Err(refuse(format!("the model has only {lps} LPs")));
        }
        if tick < self.results.cut {
            let how = if self.results.cut > self.results.now { "through" } else { "to" };
            return Err(refuse(format!("the simulation has run {how} time {}", shown(self.now()))));
        }
        let key = Key::new(Moment::at(tick), 0, LpId::OUTSIDE, self.results.injected);
        (self.results.injected, self.gathered) = (self.results.injected + 1, None);
        let message = Message { key, to, event };
        if self.clusters.is_none() {
            self.early.push(message);
        } else if let (message, Some(clusters)) = (self.shuffled(message), &mut self.clusters) {
            clusters.admit(message);
            self.memory.forget_estimate();
        }
        Ok(())
    }

    /// An injected event takes part in a shuffle of ties as any other does.
    fn shuffled(&self, message: Message<M::Event>) -> Message<M::Event> {
        let key = self
            .results
            .experiment
            .tie_shuffle
            .map_or(message.key, |seed| message.key.shuffled(seed));
        Message { key, ..message }
    }

    /// A handle with which any thread can stop this simulation's runs.
    pub fn stop_handle(&self) -> StopHandle {
        StopHandle(Arc::clone(&self.stop))
    }
}

impl<M: Model> std::fmt::Debug for Simulation<M> {
    fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.debug_struct("Simulation").field("now", &self.now()).finish_non_exhaustive()
    }
}
