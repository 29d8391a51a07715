//! The threads, engines and tuning that a simulation keeps from one run to the next.

use std::thread::{self, ThreadId};
use std::time::{Duration, Instant};

use super::declarations::Declarations;
use super::settings::Settings;
use crate::cluster::has_small_states;
use crate::engine::{Engine, Threads};
use crate::machine::{Cpus, default_memory};
use crate::model::Model;
use crate::model::error::Error;
use crate::model::options::{CheckpointInterval, Mode};
use crate::placement::Share;
use crate::tuning::{ModeSelector, Plan, PlanOptions};

/// Asking the system for its CPUs and memory takes longer than a short run, so the answers are used
/// for this long.
const MACHINE_VALID_FOR: Duration = Duration::from_secs(1);

/// The settings for which an [`Execution`] was made.
#[derive(Clone, Copy, PartialEq)]
struct Configuration {
    mode: Mode,
    threads: Option<usize>,
    max_threads: usize,
    pinning: bool,
    interval: CheckpointInterval,
    audit: bool,
    /// Coasting forward repeats old events, which might break a limit that has since been lowered.
    limits: (u32, Option<u64>),
    timed: bool,
    share: Share,
}

impl Configuration {
    fn of<M: Model>(settings: &Settings<M>) -> Self {
        let &Settings { mode, threads, max_threads, pinning, interval, .. } = settings;
        Self {
            mode,
            threads,
            max_threads,
            pinning,
            interval,
            audit: settings.audit.is_some(),
            limits: (settings.depth_limit, settings.memory_limit),
            timed: settings.is_timed(),
            share: settings.share,
        }
    }

    fn needs_one_thread(&self) -> bool {
        let is_one = self.mode == Mode::Sequential || self.threads.unwrap_or(self.max_threads) == 1;
        is_one && !self.share.is_distributed()
    }

    fn detect_cpus(&self) -> Cpus {
        if self.needs_one_thread() {
            Cpus::ONE
        } else {
            Cpus::detect(self.pinning).shared_by(self.share.cpu_sharers as usize)
        }
    }
}

/// It lasts as long as the engine's settings and the machine's CPUs stay the same.
pub(super) struct Execution {
    configuration: Configuration,
    cpus: Cpus,
    default_memory: Option<u64>,
    /// When the machine was last looked at, and from which thread, whose affinity mask counts.
    detected: (Instant, ThreadId),
    pub(super) selector: ModeSelector,
    /// One for each plan that has run. The one that ran last comes first.
    engines: Vec<Engine>,
    /// One set for each number of workers that has run.
    threads: Vec<Threads>,
}

impl Execution {
    pub(super) fn new<M: Model>(
        settings: &Settings<M>,
        declarations: &Declarations,
        time: f64,
    ) -> Self {
        let configuration = Configuration::of(settings);
        let cpus = configuration.detect_cpus();
        // Looking for a cycle takes time in proportion to the links.
        let is_parallel = settings.mode != Mode::Sequential
            && (settings.mode != Mode::Auto || !configuration.needs_one_thread());
        let options = PlanOptions {
            mode: settings.mode,
            threads: settings.threads,
            cpus: cpus.parallelism.clamp(1, settings.max_threads),
            lps: declarations.lps,
            some_lookahead: is_parallel
                && (declarations.has_promises || declarations.connectivity.has_lookahead()),
            lookahead_on_every_cycle: is_parallel && declarations.conservative_refusal().is_none(),
            has_groups_of_mixed_lookahead: is_parallel
                && declarations.has_groups()
                && declarations.connectivity.has_mixed_lookahead(),
            has_small_states: has_small_states::<M>(),
            restricts_speculation: declarations.first_non_speculating.is_some(),
            is_distributed: settings.share.is_distributed(),
        };
        Self {
            configuration,
            cpus,
            default_memory: None,
            detected: (Instant::now(), thread::current().id()),
            selector: ModeSelector::new(options, time),
            engines: Vec::new(),
            threads: Vec::new(),
        }
    }

    /// Whether it can serve a run with these settings.
    pub(super) fn suits<M: Model>(&mut self, settings: &Settings<M>) -> bool {
        let (at, by) = self.detected;
        if self.configuration != Configuration::of(settings) {
            return false;
        }
        if at.elapsed() < MACHINE_VALID_FOR && by == thread::current().id() {
            return true;
        }
        (self.detected, self.default_memory) = ((Instant::now(), thread::current().id()), None);
        self.cpus.are_same(&self.configuration.detect_cpus())
    }

    pub(super) fn default_memory(&mut self) -> u64 {
        *self.default_memory.get_or_insert_with(default_memory)
    }

    /// The engine that ran last.
    pub(super) fn last_engine(&self) -> Option<&Engine> {
        self.engines.first()
    }

    /// The threads of the engine that ran last.
    pub(super) fn last_threads(&mut self) -> Option<&mut Threads> {
        self.threads.first_mut()
    }

    /// The engine and the threads of `plan`, which are made when it first runs.
    pub(super) fn engine(
        &mut self,
        plan: Plan,
        declarations: &mut Declarations,
    ) -> Result<(&mut Engine, &mut Threads), Error> {
        let directory = declarations.directory(plan.clusters);
        let workers = Engine::workers(plan, &directory);
        let new_threads = || Threads::new(self.cpus.assign(workers), !self.configuration.timed);
        let threads =
            move_to_front(&mut self.threads, |threads| threads.workers() == workers, new_threads)?;
        let new_engine = || {
            Ok(Engine::new(plan, &directory, &declarations.connectivity, declarations.has_promises))
        };
        Ok((move_to_front(&mut self.engines, |engine| engine.plan() == plan, new_engine)?, threads))
    }
}

/// Makes the `wanted` item the first, after adding it if there is none.
fn move_to_front<T>(
    items: &mut Vec<T>,
    wanted: impl Fn(&T) -> bool,
    new: impl FnOnce() -> Result<T, Error>,
) -> Result<&mut T, Error> {
    match items.iter().position(wanted) {
        Some(known) => items[..=known].rotate_right(1),
        None => items.insert(0, new()?),
    }
    Ok(&mut items[0])
}
