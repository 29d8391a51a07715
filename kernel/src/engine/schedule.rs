//! Workers simulated on one thread, in an order that a seed decides.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::time::Duration;

use rand_core::RngCore;

use super::budget::Budget;
use super::shared::{Hand, Shared};
use super::worker::{Shift, Step, Worker};
use super::{Plan, SIMULATED_EVENT_NS};
use crate::id::LpId;
use crate::model::Model;
use crate::options::Mode;
use crate::random::Stream;
use crate::sync::{Epoch, count};

/// What a step takes on the simulated clocks.
const STEP_NS: u64 = 100;

/// A simulated worker that stays idle this long parks.
const PARK_NS: u64 = 5_000;

/// Runs a simulation's workers in turn on the calling thread. With equal settings and seed, a run
/// takes the same steps again. It panics if every worker parks, which would be a hang.
#[derive(Clone, Debug)]
pub struct Schedule {
    rng: Stream,
    hostile: bool,
}

impl Schedule {
    /// Workers of equal speed, left to their own policies.
    pub fn fair() -> Self {
        Self { hostile: false, ..Self::hostile(0) }
    }

    /// Starves workers, steals at random, forces extreme windows and budgets, pauses often, and
    /// keeps changing the placement. In `auto` mode it also keeps changing the engine.
    pub fn hostile(seed: u64) -> Self {
        Self { rng: Stream::named(seed, LpId::OUTSIDE, 0), hostile: true }
    }

    fn below(&mut self, bound: u64) -> u64 {
        self.rng.next_u64() % bound
    }

    fn one_in(&mut self, odds: u64) -> bool {
        self.hostile && self.below(odds) == 0
    }

    /// Takes the place of the pilot, whose choices depend on real time.
    pub(crate) fn plan(&mut self, choices: &[Plan], last: Option<Plan>) -> (Plan, Duration) {
        if !self.hostile {
            return (choices[0], Duration::from_millis(100));
        }
        let plan = last.filter(|_| !self.one_in(3)).unwrap_or_else(|| {
            let plan = choices[self.below(choices.len() as u64) as usize];
            let each = if plan.mode == Mode::Sequential { 1 } else { 1 + self.below(4) as u32 };
            Plan { clusters: plan.clusters * each, ..plan }
        });
        let order = 10 + self.below(16);
        (plan, Duration::from_nanos(1 << order))
    }

    /// A schedule for one stretch.
    pub(crate) fn fork(&mut self) -> Self {
        Self { hostile: self.hostile, ..Self::hostile(self.rng.next_u64()) }
    }

    /// Always steps the worker whose clock is least.
    pub(super) fn drive<'s, 'w, M: Model>(
        &mut self,
        shared: &'s Shared<'w, M>,
        hands: impl Iterator<Item = (Hand<'w, M>, &'s mut Shift)>,
    ) {
        let hire = |(index, (hand, shift))| Worker::new(index, shared, hand, shift);
        let mut workers: Vec<_> = hands.enumerate().map(hire).collect();
        let mut ready: BinaryHeap<_> =
            (0..workers.len()).map(|index| Reverse((0, index))).collect();
        let (mut parked, mut parked_in) = (Vec::new(), None::<Epoch>);
        let odds = [(); 3].map(|()| 1 << (1 + self.below(10)));
        while let Some(Reverse((mut now, index))) = ready.pop() {
            now += STEP_NS + self.harass(&mut workers, index, odds);
            match workers[index].step(|| now) {
                Step::Stopped => {}
                Step::Busy(events) => {
                    ready.push(Reverse((now + SIMULATED_EVENT_NS * u64::from(events), index)))
                }
                Step::Idle { for_ns: PARK_NS.., until: Some(epoch) }
                    if epoch == shared.gvt.epoch() =>
                {
                    parked.push((now, index));
                    parked_in.get_or_insert(epoch);
                }
                Step::Idle { .. } => ready.push(Reverse((now, index))),
            }
            let news = |epoch: &mut Epoch| *epoch != shared.gvt.epoch() || shared.gate.is_closed();
            if count::apart(|| parked_in.take_if(news)).is_some() {
                ready.extend(parked.drain(..).map(|(then, index)| Reverse((now.max(then), index))));
            }
        }
        assert!(parked.is_empty(), "workers {parked:?} are parked, and none is left to wake them");
    }

    /// Meddles with a worker, and returns how long it is to stall.
    fn harass<M: Model>(&mut self, workers: &mut [Worker<M>], index: usize, odds: [u64; 3]) -> u64 {
        let [steals, tunings, stalls] = odds;
        let victim = self.below(workers.len() as u64) as usize;
        let worker = &mut workers[index];
        if self.one_in(4 * steals) && victim != index {
            worker.steal_from(victim);
        }
        if self.one_in(tunings) {
            let windows = [0.0, 1e-9, 0.1, 1.0, 10.0, 1e3, 1e300];
            worker.shift.window.force(windows[self.below(windows.len() as u64) as usize]);
            let budget = Budget(1 << self.below(7));
            worker.held.iter_mut().for_each(|task| task.habit.budget = budget);
        }
        match self.one_in(stalls) {
            true => STEP_NS << self.below(12),
            false if self.hostile => self.below(2 * STEP_NS),
            false => 0,
        }
    }
}
