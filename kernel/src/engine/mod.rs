//! The three engines. Each advances a [`World`] for a stretch, and hands it back with no message
//! in transit and nothing run that could still be undone.

mod balance;
mod budget;
mod conservative;
mod load;
mod optimistic;
mod pool;
#[cfg(feature = "unstable")]
pub(crate) mod schedule;
mod sequential;
mod shared;
mod topology;
mod window;
mod worker;
mod world;

use std::time::Duration;

use crossbeam_utils::CachePadded;

use budget::Budget;
pub(crate) use load::{Demand, Load};
use shared::{Habit, Shared};
pub(crate) use topology::Machine;
use topology::Seating;
use window::Window;
use worker::Shift;
#[cfg(feature = "serde")]
pub(crate) use world::Image;
pub(crate) use world::World;

use crate::cluster::Scene;
use crate::error::Error;
use crate::lookahead::Wiring;
use crate::model::Model;
use crate::options::Mode;
use crate::placement::{Channel, Directory};
use crate::sync::Flag;
use crate::time::{Moment, Tick};

/// Output and journal entries that a cluster gathers before it asks for a pause to hand them over.
const MAX_BACKLOG: usize = 1 << 16;

/// Records that a cluster may hold. A longer history falls out of cache, and a cluster that far
/// ahead gains nothing by going on.
const MAX_RECORDS: usize = 1 << 16;

/// A stretch lasts this long for each worker at least: a few times what starting its thread takes,
/// or, if they outnumber the CPUs, what giving each a few turns takes.
const START: Duration = Duration::from_micros(250);
const CROWDED_START: Duration = Duration::from_millis(2);

/// The first window, as a share of how far ahead the median pending event lies.
const FIRST_WINDOW: f64 = 1.0 / 32.0;

/// What an event takes where the clock is simulated.
const SIMULATED_EVENT_NS: u64 = 50;

/// An engine, its threads, and the clusters that it would like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Plan {
    /// Never `Auto`.
    pub(crate) mode: Mode,
    pub(crate) threads: usize,
    pub(crate) clusters: u32,
}

impl Plan {
    pub(crate) const SEQUENTIAL: Self = Self { mode: Mode::Sequential, threads: 1, clusters: 1 };

    /// One cluster for each worker, which costs least while the load is even.
    pub(crate) fn parallel(mode: Mode, threads: usize) -> Self {
        Self { mode, threads, clusters: threads as u32 }
    }
}

/// How far an engine may go. It always makes some progress.
#[derive(Clone, Copy)]
pub(crate) struct Stretch<'a> {
    pub(crate) end: Tick,
    /// The real time allowed. With `None`, nothing but memory or a failure stops it early.
    pub(crate) allowance: Option<Duration>,
    pub(crate) stop: &'a Flag,
    /// Keeps the history from this moment on, and commits nothing.
    pub(crate) retain: Option<Moment>,
    /// The bytes that each cluster may spend on running ahead.
    pub(crate) room: usize,
    /// The bytes by which a cluster may grow before all of them must be measured.
    pub(crate) growth: isize,
}

impl Stretch<'_> {
    fn is_up(&self, elapsed_ns: u64) -> bool {
        let over = |allowance| Duration::from_nanos(elapsed_ns) >= allowance;
        self.allowance.is_some_and(|allowance| over(allowance) || self.stop.is_raised())
    }

    /// Whether a cluster has gathered enough to be worth a pause.
    fn is_full<M: Model>(&self, cluster: &crate::cluster::Cluster<M>) -> bool {
        let retained =
            || cluster.records() >= MAX_RECORDS || cluster.speculative_bytes() > self.room;
        self.allowance.is_some()
            && (cluster.ledger.backlog() >= MAX_BACKLOG || self.retain.is_some() && retained())
    }
}

/// The workers of one plan, and what they have learnt in earlier stretches.
pub(crate) struct Crew {
    pub(crate) plan: Plan,
    seating: Seating,
    /// The channels into each cluster, in conservative mode.
    channels: Vec<Vec<Channel>>,
    habits: Vec<CachePadded<Habit>>,
    shifts: Vec<CachePadded<Shift>>,
    #[cfg(feature = "unstable")]
    pub(crate) schedule: Option<schedule::Schedule>,
}

impl Crew {
    pub(crate) fn new(
        plan: Plan,
        directory: &Directory,
        wiring: &Wiring,
        machine: &Machine,
    ) -> Self {
        let clusters = directory.clusters() as usize;
        // A worker that could never hold a cluster would only burn a CPU.
        let workers = plan.threads.min(clusters);
        let habit = |cluster| Habit::new(cluster * workers / clusters);
        Self {
            plan,
            seating: machine.seat(workers),
            channels: match plan.mode {
                Mode::Conservative => directory.channels(wiring),
                _ => Vec::new(),
            },
            habits: (0..clusters).map(habit).map(CachePadded::new).collect(),
            shifts: (0..workers).map(|_| CachePadded::default()).collect(),
            #[cfg(feature = "unstable")]
            schedule: None,
        }
    }

    /// Runs a stretch, and returns the moment before which every event has run.
    pub(crate) fn advance<M: Model>(
        &mut self,
        world: &mut World<M>,
        scene: &Scene<M>,
        stretch: Stretch,
    ) -> Result<Moment, Error> {
        let records = self.plan.mode == Mode::Optimistic || stretch.retain.is_some();
        if !records {
            world.discard_checkpoints();
        } else if stretch.retain.is_some() {
            // Retained history keeps fossil collection from doing this.
            world.clusters.iter_mut().for_each(|cluster| cluster.trim_checkpoints(stretch.room));
        }
        world.clusters.iter_mut().for_each(|cluster| cluster.allow_growth(stretch.growth));
        let started = match self.plan.mode {
            Mode::Sequential => {
                let budget: &mut Budget = &mut self.habits[0].budget;
                self.shifts[0].note_solo(sequential::run(
                    &mut world.clusters[0],
                    scene,
                    stretch,
                    budget,
                ));
                Ok(())
            }
            _ => self.run_workers(world, scene, stretch),
        };
        world.deliver(scene);
        let floor = world.floor();
        if records {
            world.rewind(scene, floor);
            if stretch.retain.is_none() {
                world.commit(scene);
            }
        }
        started.and(world.fault().map_or(Ok(floor), Err))
    }

    fn run_workers<M: Model>(
        &mut self,
        world: &mut World<M>,
        scene: &Scene<M>,
        stretch: Stretch,
    ) -> Result<(), Error> {
        let stretch = self.worth_starting(stretch);
        if self.window() == Some(0.0) {
            let (span, crowded) = (world.median_wait() * FIRST_WINDOW, self.seating.crowded);
            self.shifts.iter_mut().for_each(|shift| shift.window = Window::new(span, crowded));
        }
        let channels = (self.plan.mode == Mode::Conservative).then_some(self.channels.as_slice());
        let (shared, hands) =
            Shared::new(world, scene, stretch, channels, &self.seating, &mut self.habits);
        let hands = hands.into_iter().zip(self.shifts.iter_mut().map(|shift| &mut **shift));
        #[cfg(feature = "unstable")]
        if let Some(schedule) = &mut self.schedule {
            schedule.drive(&shared, hands);
            shared.into_post().empty_into(world);
            return Ok(());
        }
        let started = pool::run_workers(&shared, hands);
        shared.into_post().empty_into(world);
        started
    }

    /// Lengthens a stretch in which the workers would hardly get going.
    fn worth_starting<'a>(&self, stretch: Stretch<'a>) -> Stretch<'a> {
        #[cfg(feature = "unstable")]
        if self.schedule.is_some() {
            return stretch;
        }
        let each = if self.seating.crowded { CROWDED_START } else { START };
        let least = each * self.seating.workers() as u32;
        Stretch { allowance: stretch.allowance.map(|wanted| wanted.max(least)), ..stretch }
    }

    /// Creates the LPs of each cluster on the worker that will run it, unless they take more than
    /// `limit` bytes. Returns the bytes counted.
    pub(crate) fn populate<M: Model>(
        &self,
        world: &mut World<M>,
        scene: &Scene<M>,
        limit: u64,
    ) -> Result<u64, Error> {
        let owners = self.habits.iter().map(|habit| habit.owner);
        world.populate(scene, limit, owners, &self.seating)
    }

    /// What each worker has done since the last call.
    pub(crate) fn take_loads(&mut self) -> Vec<Load> {
        let mut loads: Vec<_> = self.shifts.iter_mut().map(|shift| shift.take_load()).collect();
        loads.resize(self.plan.threads, Load::default());
        loads
    }

    /// The workers' mean window.
    pub(crate) fn window(&self) -> Option<f64> {
        let windows = self.shifts.iter().map(|shift| &shift.window).map(Window::span);
        (self.plan.mode == Mode::Optimistic)
            .then(|| windows.sum::<f64>() / self.shifts.len() as f64)
    }

    /// What the clusters that each worker began with have needed since the last call.
    pub(crate) fn take_demands(&mut self) -> Vec<Demand> {
        let (clusters, mut homes) = (self.habits.len(), vec![Demand::default(); self.shifts.len()]);
        for (cluster, habit) in self.habits.iter_mut().enumerate() {
            homes[cluster * self.shifts.len() / clusters].add(std::mem::take(&mut habit.demand));
        }
        homes
    }
}
