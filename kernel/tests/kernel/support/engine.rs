//! The ways to run a simulation, none of which may change its result.

use warpline::unstable::Schedule;
use warpline::{Cancellation, CheckpointInterval, Mode, Model, Simulation};

use super::dice::Dice;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Workers {
    Threads,
    /// Simulated, at equal speeds.
    Fair,
    /// Simulated, under the hostile schedule with this seed.
    Hostile(u64),
}

#[derive(Clone, Copy, Debug)]
pub struct Engine {
    pub mode: Mode,
    pub threads: usize,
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
            threads,
            workers,
            interval: CheckpointInterval::Auto,
            cancellation: Cancellation::Aggressive,
            audit: false,
        }
    }

    /// Any engine that can run a model with or without `lookahead`.
    pub fn draw(dice: &mut Dice, real_threads: bool, lookahead: bool) -> Self {
        let mode = match dice.below(20) {
            0 => Mode::Sequential,
            1..=4 => Mode::Auto,
            5..=11 if lookahead => Mode::Conservative,
            _ => Mode::Optimistic,
        };
        let (threads, workers) = match real_threads {
            true => (dice.pick(&[1, 2, 2, 2, 2, 3, 4, 8]), Workers::Threads),
            false => {
                let (most, hostile) = (dice.pick(&[4, 4, 8, 64]), Workers::Hostile(dice.roll()));
                (
                    1 + dice.below(most) as usize,
                    if dice.percent(90) { hostile } else { Workers::Fair },
                )
            }
        };
        let fixed = CheckpointInterval::Fixed(dice.pick(&[1, 2, 3, 7, 1000]));
        Self {
            interval: dice.pick(&[CheckpointInterval::Auto, fixed]),
            cancellation: dice.pick(&[Cancellation::Aggressive, Cancellation::Lazy]),
            audit: dice.percent(25),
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
        simulation
            .mode(self.mode)
            .threads(self.threads)
            .schedule(schedule)
            .checkpoint_interval(self.interval)
            .cancellation(self.cancellation)
            .audit(self.audit)
    }
}
