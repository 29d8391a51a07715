//! Workers simulated on one thread, in an order that a seed decides.

use std::cmp::Reverse;
use std::collections::BinaryHeap;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use rand_core::RngCore;

use super::protocol::Protocol;
use super::segment::SIMULATED_EVENT_NS;
use super::shared::Shared;
use super::worker::{Assignment, Step, Worker};
use crate::model::Model;
use crate::model::id::LpId;
use crate::model::options::Mode;
use crate::model::random::Stream;
use crate::model::time::Encoded;
use crate::sync::{Pass, Reclaimer, count};
use crate::tuning::{Plan, VisitBudget};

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
    pub(super) allows_dormancy: bool,
    measures_lag: bool,
    /// The sum of GVT's lag over the first worker's steps, and their number. Clones share it.
    lag: Arc<Mutex<(f64, u64)>>,
}

impl Schedule {
    /// Workers of equal speed, left to their own policies.
    pub fn fair() -> Self {
        Self { hostile: false, ..Self::hostile(0) }
    }

    /// Starves workers, steals at random, forces extreme windows and budgets, pauses often, and
    /// keeps changing the placement. In `auto` mode it also keeps changing the engine.
    pub fn hostile(seed: u64) -> Self {
        let rng = Stream::named(seed, LpId::OUTSIDE, 0);
        Self { rng, hostile: true, allows_dormancy: true, measures_lag: false, lag: Arc::default() }
    }

    /// Has every cluster report in every epoch, to show what pGVT's rule saves.
    #[must_use]
    pub fn without_pgvt(self) -> Self {
        Self { allows_dormancy: false, ..self }
    }

    /// Compares GVT with the earliest event at each step of the first worker.
    #[must_use]
    pub fn measuring_lag(self) -> Self {
        Self { measures_lag: true, ..self }
    }

    /// The mean virtual time by which GVT has trailed the earliest event, under this schedule or a clone.
    /// It must be [`measuring_lag`](Self::measuring_lag).
    pub fn mean_gvt_lag(&self) -> f64 {
        let (sum, steps) = *self.lag.lock().expect("nothing panics under the lock");
        sum / steps as f64
    }

    /// It sees only the clusters that are not in a deque, which with one for each worker are all.
    fn note_lag<M: Model, P: Protocol>(&self, shared: &Shared<M, P>, workers: &mut [Worker<M, P>]) {
        let guard = Reclaimer::new(&shared.inboxes.collector).pin();
        let held = workers.iter_mut().filter_map(|worker| worker.queue.held.as_mut());
        let in_inboxes = shared.inboxes.of_cluster.iter().map(|inbox| inbox.least(&guard));
        let first = held
            .map(|task| task.cluster.executor.lvt())
            .chain(in_inboxes)
            .min()
            .unwrap_or_default();
        if first.time < shared.segment.end {
            let (sum, steps) = &mut *self.lag.lock().expect("nothing panics under the lock");
            *sum += M::Time::SCALE.span(shared.gvt.open_epoch().estimate.gvt.time, first.time);
            *steps += 1;
        }
    }

    fn below(&mut self, bound: u64) -> u64 {
        self.rng.next_u64() % bound
    }

    fn one_in(&mut self, odds: u64) -> bool {
        self.hostile && self.below(odds) == 0
    }

    /// Takes the place of the mode selector, whose choices depend on real time.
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

    /// A schedule for one segment.
    pub(crate) fn fork(&mut self) -> Self {
        Self { rng: Self::hostile(self.rng.next_u64()).rng, ..self.clone() }
    }

    /// Always steps the worker whose clock is least.
    pub(super) fn drive<'s, 'w, M: Model, P: Protocol>(
        &mut self,
        shared: &'s Shared<'w, M, P>,
        workers: impl Iterator<Item = Assignment<'s, 'w, M, P>>,
    ) {
        let mut workers: Vec<_> =
            workers.map(|assignment| Worker::new(shared, assignment)).collect();
        let mut ready: BinaryHeap<_> =
            (0..workers.len()).map(|index| Reverse((0, index))).collect();
        // When each worker parked, if it is parked, and a pass that lasts as long as the epoch.
        let (mut parked, mut epoch) = (vec![None; workers.len()], Pass::begin(&shared.gvt));
        let odds = [(); 3].map(|()| 1 << (1 + self.below(10)));
        while let Some(Reverse((mut now, index))) = ready.pop() {
            now += STEP_NS + self.disturb(&mut workers, index, odds);
            let step = workers[index].step(|| now);
            count::apart(|| {
                if index == 0 && self.measures_lag {
                    self.note_lag(shared, &mut workers);
                }
                match step {
                    Step::Stopped => {}
                    Step::Busy(events) => {
                        ready.push(Reverse((now + SIMULATED_EVENT_NS * u64::from(events), index)))
                    }
                    Step::Idle { for_ns: PARK_NS.., pass }
                        if workers[index].may_park() && pass.allows_parking(&shared.gvt) =>
                    {
                        parked[index] = Some(now)
                    }
                    Step::Idle { .. } => ready.push(Reverse((now, index))),
                }
                let mut wake = |index: usize| {
                    ready.extend(parked[index].take().map(|then| Reverse((now.max(then), index))))
                };
                if shared.parking.is_stopped() {
                    (0..workers.len()).for_each(wake);
                } else if !epoch.allows_parking(&shared.gvt) {
                    epoch = Pass::begin(&shared.gvt);
                    shared.parking.due_workers(&shared.gvt).for_each(&mut wake);
                }
            });
        }
        assert!(
            parked.iter().all(Option::is_none),
            "workers are parked, and none is left to wake them"
        );
    }

    /// Makes a worker steal or mistune at random, and returns how long it is to stall.
    fn disturb<M: Model, P: Protocol>(
        &mut self,
        workers: &mut [Worker<M, P>],
        index: usize,
        odds: [u64; 3],
    ) -> u64 {
        let [steals, tunings, stalls] = odds;
        let victim = self.below(workers.len() as u64) as usize;
        let worker = &mut workers[index];
        if self.one_in(4 * steals) && victim != index {
            worker.steal_from(victim);
        }
        if self.one_in(tunings) {
            let windows = [0.0, 1e-9, 0.1, 1.0, 10.0, 1e3, 1e300];
            worker.tuning.window.force(windows[self.below(windows.len() as u64) as usize]);
            let budget = VisitBudget(1 << self.below(7));
            worker.queue.held.iter_mut().for_each(|task| task.tuning.budget = budget);
        }
        match self.one_in(stalls) {
            true => STEP_NS << self.below(12),
            false if self.hostile => self.below(2 * STEP_NS),
            false => 0,
        }
    }
}
