//! The settings of a simulation, and their checks.

use super::Simulation;
use crate::cluster::{Audit, Equals};
use crate::model::Model;
use crate::model::error::{Error, shown};
use crate::model::limits::{DEFAULT_DEPTH, MAX_CHECKPOINT_INTERVAL, MAX_DEPTH, MAX_THREADS};
use crate::model::options::{Cancellation, CheckpointInterval, Mode};
use crate::model::time::{Encoded, Time};
use crate::placement::Share;
use crate::snapshot::Experiment;
use crate::sync::Tick;

pub(super) struct Settings<M: Model> {
    seed: Option<u64>,
    warmup: Option<M::Time>,
    digest: Option<bool>,
    step: Option<M::Time>,
    tie_shuffle: Option<u64>,
    pub(super) share: Share,
    pub(super) mode: Mode,
    pub(super) threads: Option<usize>,
    pub(super) max_threads: usize,
    pub(super) pinning: bool,
    pub(super) interval: CheckpointInterval,
    pub(super) memory_limit: Option<u64>,
    pub(super) limits_process: bool,
    pub(super) depth_limit: u32,
    pub(super) lazy: Option<Equals<M::Event>>,
    pub(super) audit: Option<Audit<M>>,
    #[cfg(feature = "unstable")]
    pub(super) schedule: Option<crate::engine::schedule::Schedule>,
}

/// # The experiment
/// These settings are part of the result. The first run fixes them and a snapshot keeps them, so a
/// later run that asks for others is refused.
impl<M: Model> Simulation<M> {
    /// The seed of every random stream; 0 by default.
    #[must_use]
    pub fn seed(mut self, seed: u64) -> Self {
        self.settings.seed = Some(seed);
        self
    }

    /// Leaves all before `time` out of the [`Measures`](crate::Measures).
    #[must_use]
    pub fn warmup(mut self, time: M::Time) -> Self {
        self.settings.warmup = Some(time);
        self
    }

    /// Whether to compute [`Report::digest`](crate::Report::digest); off by default.
    #[must_use]
    pub fn digest(mut self, on: bool) -> Self {
        self.settings.digest = Some(on);
        self
    }

    /// Adds the measures to [`series`](Self::series) at every multiple of `step`. It may also be
    /// set for the first time between runs. Each sample pauses the workers.
    #[must_use]
    pub fn sample_every(mut self, step: M::Time) -> Self {
        self.settings.step = Some(step);
        self
    }

    /// Runs events of equal time, depth and priority in an order that `seed` decides, and not by
    /// sender and send count. If results change with `seed`, they depend on the order of ties. Every
    /// mode still gives the same result. Such a simulation cannot be saved.
    #[must_use]
    pub fn shuffle_ties(mut self, seed: u64) -> Self {
        self.settings.tie_shuffle = Some(seed);
        self
    }
}

/// # The engine
/// These settings may change between runs. They never change a result.
impl<M: Model> Simulation<M> {
    /// The engine; [`Mode::Auto`] by default.
    #[must_use]
    pub fn mode(mut self, mode: Mode) -> Self {
        self.settings.mode = mode;
        self
    }

    /// The worker threads of a parallel engine. By default it has one for each CPU that the process
    /// may use, and [`Mode::Auto`] tries fewer as well. A sequential run always has one.
    #[must_use]
    pub fn threads(mut self, threads: usize) -> Self {
        self.settings.threads = Some(threads);
        self
    }

    /// The most threads that the engine may pick for itself, for a simulation that shares the
    /// machine. [`threads`](Self::threads) overrides it.
    #[must_use]
    pub fn max_threads(mut self, threads: usize) -> Self {
        self.settings.max_threads = threads;
        self
    }

    /// Whether to pin workers to CPUs; on by default. The calling thread is never pinned, nor are
    /// workers that outnumber the CPUs.
    #[must_use]
    pub fn pinning(mut self, on: bool) -> Self {
        self.settings.pinning = on;
        self
    }

    /// How often an optimistic LP saves its state.
    #[must_use]
    pub fn checkpoint_interval(mut self, interval: CheckpointInterval) -> Self {
        self.settings.interval = interval;
        self
    }

    /// The bytes that the simulation may take; by default
    /// [`default_memory`](crate::limits::default_memory).
    ///
    /// It counts states, pending events, undelivered output, samples, history and checkpoints, with
    /// the heap data that [`Model::state_heap_bytes`] and [`Model::event_heap_bytes`] declare. It
    /// counts the copy that a retrospective stop condition keeps, and leaves out the model itself and
    /// spare capacity. Near the limit the engine runs less far ahead; a run fails only when the
    /// committed simulation does not fit.
    #[must_use]
    pub fn memory_limit(mut self, bytes: u64) -> Self {
        self.settings.memory_limit = Some(bytes);
        self
    }

    /// Whether all the resident memory of the process, less 16 MiB, counts against the
    /// [`memory_limit`](Self::memory_limit); off by default. That covers undeclared heap data, spare
    /// capacity and the model itself, and suits a process that runs one simulation at a time. It is
    /// checked between segments, only on Linux, and a run fails once it is a sixth over the limit.
    #[must_use]
    pub fn limit_process_memory(mut self, on: bool) -> Self {
        self.settings.limits_process = on;
        self
    }

    /// The longest chain of zero-delay events that is no error; by default
    /// [`DEFAULT_DEPTH`].
    #[must_use]
    pub fn depth_limit(mut self, depth: u32) -> Self {
        self.settings.depth_limit = depth;
        self
    }

    /// When a rollback takes back its sends.
    #[must_use]
    pub fn cancellation(mut self, cancellation: Cancellation) -> Self
    where
        M::Event: PartialEq,
    {
        self.settings.lazy = (cancellation == Cancellation::Lazy).then_some(PartialEq::eq);
        self
    }

    /// Runs every handler twice to catch one that is not repeatable, and checks that GVT never
    /// falls, that nothing arrives below it, that each LP has a checkpoint to return to, and that a
    /// coasted state equals the original. Off by default, since it is slow.
    #[must_use]
    pub fn audit(mut self, on: bool) -> Self
    where
        M::State: PartialEq,
        M::Event: PartialEq,
        M::Output: PartialEq,
    {
        self.settings.audit = on.then(Audit::new);
        self
    }

    /// Simulates the workers on the calling thread. It may change in any release.
    #[cfg(feature = "unstable")]
    #[must_use]
    pub fn schedule(mut self, schedule: Option<crate::engine::schedule::Schedule>) -> Self {
        self.settings.schedule = schedule;
        self
    }
}

impl<M: Model> Settings<M> {
    pub(super) fn new() -> Self {
        Self {
            seed: None,
            warmup: None,
            digest: None,
            step: None,
            tie_shuffle: None,
            share: Share::WHOLE,
            mode: Mode::Auto,
            threads: None,
            max_threads: MAX_THREADS,
            pinning: true,
            interval: CheckpointInterval::Auto,
            memory_limit: None,
            limits_process: false,
            depth_limit: DEFAULT_DEPTH,
            lazy: None,
            audit: None,
            #[cfg(feature = "unstable")]
            schedule: None,
        }
    }

    /// Whether real time steers the engines.
    pub(super) fn is_timed(&self) -> bool {
        #[cfg(feature = "unstable")]
        return self.schedule.is_none();
        #[cfg(not(feature = "unstable"))]
        true
    }

    pub(super) fn check(&self) -> Result<(), Error> {
        let within = |what: &str, value: u64, most: u64| match (1..=most).contains(&value) {
            true => Ok(()),
            false => Err(Error::Setup(format!("{what} must be from 1 to {most}, not {value}"))),
        };
        within("the number of threads", self.threads.unwrap_or(1) as u64, MAX_THREADS as u64)?;
        within("the most threads", self.max_threads.min(MAX_THREADS) as u64, MAX_THREADS as u64)?;
        if self.mode == Mode::Sequential && self.share.is_distributed() {
            let ranks = self.share.ranks;
            return Err(Error::Setup(format!(
                "sequential mode runs in one process, not on {ranks} ranks; use another mode"
            )));
        }
        within("the depth limit", self.depth_limit.into(), MAX_DEPTH.into())?;
        match self.interval {
            CheckpointInterval::Fixed(events) => {
                within("the checkpoint interval", events.into(), MAX_CHECKPOINT_INTERVAL.into())
            }
            CheckpointInterval::Auto => Ok(()),
        }
    }

    /// The experiment that these settings ask for, if a simulation that `began` with another can
    /// become it.
    pub(super) fn experiment(&self, old: Experiment, began: bool) -> Result<Experiment, Error> {
        let step = self.step.map(|step| valid_time("the sampling step", step)).transpose()?;
        if step == Some(Tick::ZERO) {
            return Err(Error::Setup("the sampling step must be more than 0".to_owned()));
        }
        let new = Experiment {
            seed: self.seed.unwrap_or(old.seed),
            warmup: self.warmup.map_or(Ok(old.warmup), |time| valid_time("the warm-up", time))?,
            digest: self.digest.unwrap_or(old.digest),
            step: step.or(old.step),
            tie_shuffle: self.tie_shuffle.or(old.tie_shuffle),
        };
        let show = |tick| shown(M::Time::decode(tick));
        let fixed = match old.step {
            _ if !began => return Ok(new),
            _ if new.seed != old.seed => format!("seed {}", old.seed),
            _ if new.warmup != old.warmup => format!("a warm-up of {}", show(old.warmup)),
            _ if new.digest && !old.digest => "no digest".to_owned(),
            _ if new.tie_shuffle != old.tie_shuffle => "another order of ties".to_owned(),
            Some(step) if new.step != old.step => format!("a sampling step of {}", show(step)),
            _ => return Ok(new),
        };
        Err(Error::Setup(format!("the simulation began with {fixed}, and that cannot change")))
    }
}

pub(super) fn valid_time<T: Time>(what: &str, time: T) -> Result<Tick, Error> {
    let refuse = || format!("{what} must be finite and not negative, not {}", shown(time));
    time.encode().ok_or_else(|| Error::Setup(refuse()))
}
