//! The ways to run a simulation, none of which may change its result.

use warpline::unstable::Schedule;
use warpline::{Cancellation, CheckpointInterval, Mode, Model, Simulation};

use super::random::Random;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Workers {
    Threads,
    /// Workers simulated on one thread, at equal speeds.
    Fair,
    /// Workers simulated on one thread, under the hostile schedule with this seed.
    Hostile(u64),
}

#[derive(Clone, Copy, Debug)]
pub struct Engine {
    pub mode: Mode,
    /// `None` leaves the simulation's setting as it is.
    pub threads: Option<usize>,
    pub workers: Workers,
    pub interval: CheckpointInterval,
    pub cancellation: Cancellation,
    pub audit: bool,
}

impl Engine {
    pub const SEQUENTIAL: Self = Self::new(Mode::Sequential, 1, Workers::Threads);

    pub const fn new(mode: Mode, threads: usize, workers: Workers) -> Self {
        Self {
            mode,
            threads: Some(threads),
            workers,
            interval: CheckpointInterval::Auto,
            cancellation: Cancellation::Aggressive,
            audit: false,
        }
    }

    /// Every mode that can run a model with or without `lookahead`, on threads and simulated.
    pub fn all(lookahead: bool) -> impl Iterator<Item = Self> {
        let sparse_and_lazy = Self {
            interval: CheckpointInterval::Fixed(3),
            cancellation: Cancellation::Lazy,
            ..Self::new(Mode::Optimistic, 3, Workers::Hostile(1))
        };
        let engines = [
            Self::SEQUENTIAL,
            Self::new(Mode::Optimistic, 2, Workers::Threads),
            Self::new(Mode::Optimistic, 4, Workers::Hostile(2)),
            sparse_and_lazy,
            Self::new(Mode::Conservative, 2, Workers::Threads),
            Self::new(Mode::Conservative, 4, Workers::Hostile(3)),
            Self::new(Mode::Hybrid, 2, Workers::Threads),
            Self::new(Mode::Hybrid, 4, Workers::Hostile(5)),
            Self { threads: None, ..Self::new(Mode::Auto, 0, Workers::Threads) },
            Self::new(Mode::Auto, 3, Workers::Hostile(4)),
        ];
        engines.into_iter().filter(move |engine| lookahead || engine.mode != Mode::Conservative)
    }

    /// Optimistic workers under many hostile schedules, some of which are sure to roll back.
    pub fn hostile(threads: usize) -> impl Iterator<Item = Self> {
        (0..20).map(move |seed| Self {
            cancellation: [Cancellation::Aggressive, Cancellation::Lazy][seed % 2],
            interval: [CheckpointInterval::Auto, CheckpointInterval::Fixed(4)][seed / 2 % 2],
            ..Self::new(Mode::Optimistic, threads, Workers::Hostile(seed as u64))
        })
    }

    /// Any engine that can run a model with or without `lookahead`.
    pub fn draw(random: &mut Random, real_threads: bool, lookahead: bool) -> Self {
        let mode = match random.below(20) {
            0 => Mode::Sequential,
            1..=4 => Mode::Auto,
            5..=9 if lookahead => Mode::Conservative,
            10..=14 => Mode::Hybrid,
            _ => Mode::Optimistic,
        };
        let (threads, workers) = match real_threads {
            true => (random.pick(&[1, 2, 2, 2, 2, 3, 4, 8]), Workers::Threads),
            false => {
                let (most, hostile) =
                    (random.pick(&[4, 4, 8, 64]), Workers::Hostile(random.word()));
                (
                    1 + random.below(most) as usize,
                    if random.percent(90) { hostile } else { Workers::Fair },
                )
            }
        };
        let fixed = CheckpointInterval::Fixed(random.pick(&[1, 2, 3, 7, 1000]));
        Self {
            interval: random.pick(&[CheckpointInterval::Auto, fixed]),
            cancellation: random.pick(&[Cancellation::Aggressive, Cancellation::Lazy]),
            audit: random.percent(25),
            threads: Some(threads).filter(|_| mode != Mode::Auto || random.percent(60)),
            ..Self::new(mode, threads, workers)
        }
    }

    pub fn apply<M>(&self, simulation: Simulation<M>) -> Simulation<M>
    where
        M: Model<State: PartialEq, Event: PartialEq, Output: PartialEq>,
    {
        let schedule = match self.workers {
            Workers::Threads => None,
            Workers::Fair => Some(Schedule::fair()),
            Workers::Hostile(seed) => Some(Schedule::hostile(seed)),
        };
        self.threads
            .into_iter()
            .fold(simulation, Simulation::threads)
            .mode(self.mode)
            .schedule(schedule)
            .checkpoint_interval(self.interval)
            .cancellation(self.cancellation)
            .audit(self.audit)
    }
}
