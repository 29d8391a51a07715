//! A model with its LP states and pending events, and the settings under which it runs.

mod blueprint;
mod driver;
mod grain;
mod memory;
mod pilot;
mod record;
mod run;
mod settings;
#[cfg(feature = "serde")]
mod snapshot;
mod watch;

use std::sync::Arc;

use blueprint::Blueprint;
use record::Record;
pub use run::{Run, StopHandle};
use settings::Settings;
#[cfg(feature = "serde")]
pub use snapshot::{Identity, Persistent, SnapshotError, SnapshotErrorKind};

use crate::engine::World;
use crate::error::{Error, shown};
use crate::event::{Key, Letter};
use crate::id::LpId;
use crate::measures::Series;
use crate::model::Model;
use crate::report::Report;
use crate::sync::Flag;
use crate::time::{Encoded, Moment};

/// A model, with the states of its LPs and its pending events.
///
/// Each run advances it and stops at a consistent cut. Between runs, states can be read, events
/// injected, and the engine's settings changed. For one model and seed, the result is the same to
/// the bit under any of those settings, and however often the simulation is paused.
pub struct Simulation<M: Model> {
    model: M,
    settings: Settings<M>,
    /// Made by the first run.
    blueprint: Option<Blueprint>,
    /// Empty until the LPs are created.
    world: Option<World<M>>,
    /// Events injected before then.
    early: Vec<Letter<M::Event>>,
    record: Record,
    failed: Option<Error>,
    stop: Arc<Flag>,
}

impl<M: Model> Simulation<M> {
    /// A simulation at time zero. Its first run creates the LPs.
    pub fn new(model: M) -> Self {
        Self {
            record: Record::new(&model.measures()),
            model,
            settings: Settings::new(),
            blueprint: None,
            world: None,
            early: Vec::new(),
            failed: None,
            stop: Arc::new(Flag::new()),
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
        M::Time::decode(self.record.now)
    }

    /// An LP's state. `None` if there is no such LP, before the first run, and after a failed one.
    pub fn state(&self, lp: impl Into<LpId>) -> Option<&M::State> {
        let lp = lp.into();
        self.world
            .as_ref()
            .filter(|world| lp.get() < world.directory.lps())
            .map(|world| world.lp(lp).0)
    }

    /// Every LP's state, in the order of their numbers; none when [`state`](Self::state) has none.
    pub fn states(&self) -> impl Iterator<Item = &M::State> {
        (0..).map_while(|lp: u32| self.state(lp))
    }

    /// The events yet to run, each with its time and its LP, in the event order.
    pub fn pending(&self) -> impl Iterator<Item = (M::Time, LpId, &M::Event)> {
        let early = self.early.iter().map(Letter::by_ref);
        let mut letters: Vec<_> = self.world.iter().flat_map(World::letters).chain(early).collect();
        letters.sort_unstable_by_key(|letter| letter.key);
        letters
            .into_iter()
            .map(|letter| (M::Time::decode(letter.key.time), letter.to, letter.event))
    }

    /// The samples taken so far; see [`sample_every`](Self::sample_every).
    pub fn series(&self) -> &Series {
        &self.record.series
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
        if tick < self.record.cut {
            let how = if self.record.cut > self.record.now { "through" } else { "to" };
            return Err(refuse(format!("the simulation has run {how} time {}", shown(self.now()))));
        }
        let key = Key::new(Moment::at(tick), 0, LpId::OUTSIDE, self.record.injected);
        self.record.injected += 1;
        match &mut self.world {
            Some(world) => world.admit(Letter { key, to, event }),
            None => self.early.push(Letter { key, to, event }),
        }
        Ok(())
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
