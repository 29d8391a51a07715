//! The threads that workers run on, and what an idle worker does.

use std::sync::Arc;
use std::thread;
use std::time::{Duration, Instant};

use super::Segment;
use super::protocol::Protocol;
#[cfg(feature = "unstable")]
use super::schedule::Schedule;
use super::shared::Shared;
use super::worker::{Assignment, Step, Worker};
use crate::machine::{Affinity, thread_cpu_time};
use crate::model::Model;
use crate::model::error::Error;
use crate::sync::{Job, Parking, Pool};

/// An idle worker spins for about a visit of a busy one, then yields, and at last parks.
const SPIN_NS: u64 = 50_000;
const YIELD_NS: u64 = 1_000_000;

/// A yield this long gave the CPU to another process. Each would cost a whole time slice, so the
/// worker parks instead. A thread that is woken gets its CPU back sooner.
const LOST_SLICE: Duration = Duration::from_micros(500);

/// A segment lasts this long for each worker at least: a few times what waking it takes or, if the
/// workers outnumber the CPUs, what giving each a few turns takes.
const SHORTEST: Duration = Duration::from_micros(50);
const SHORTEST_OVERSUBSCRIBED: Duration = Duration::from_millis(2);

/// The threads of some number of workers. They last until this is dropped.
pub(crate) struct Threads {
    affinity: Arc<Affinity>,
    /// With `None`, jobs run one after another on the calling thread.
    pool: Option<Pool>,
    /// Set if the workers are simulated.
    #[cfg(feature = "unstable")]
    pub(crate) schedule: Option<Schedule>,
}

impl Threads {
    /// A lone worker, or workers that `are_simulated`, run on the calling thread.
    pub(crate) fn new(affinity: Affinity, are_simulated: bool) -> Result<Self, Error> {
        let (workers, affinity) = (affinity.workers(), Arc::new(affinity));
        let shared = Arc::clone(&affinity);
        let start =
            || Pool::new(workers, !affinity.oversubscribed, move |worker| shared.pin(worker));
        let pool = (workers > 1 && !are_simulated).then(start).transpose().map_err(|cause| {
            Error::Setup(format!("cannot start {workers} threads ({cause}); ask for fewer"))
        })?;
        Ok(Self {
            affinity,
            pool,
            #[cfg(feature = "unstable")]
            schedule: None,
        })
    }

    pub(crate) fn workers(&self) -> usize {
        self.affinity.workers()
    }

    pub(super) fn affinity(&self) -> Arc<Affinity> {
        Arc::clone(&self.affinity)
    }

    /// Only an experiment with simulated workers forbids it.
    pub(super) fn allow_dormancy(&self) -> bool {
        #[cfg(feature = "unstable")]
        return self.schedule.as_ref().is_none_or(|schedule| schedule.allows_dormancy);
        #[cfg(not(feature = "unstable"))]
        true
    }

    /// Lengthens a segment in which the workers would hardly get going.
    pub(super) fn lengthened<'a>(&self, segment: Segment<'a>) -> Segment<'a> {
        let each = if self.affinity.oversubscribed { SHORTEST_OVERSUBSCRIBED } else { SHORTEST };
        let least = if self.pool.is_some() { each * self.workers() as u32 } else { Duration::ZERO };
        Segment { allowance: segment.allowance.map(|wanted| wanted.max(least)), ..segment }
    }

    /// Calls `work` with each item. The items are divided among the workers as clusters first are,
    /// so that memory which `work` touches first lies near the worker that will use it.
    pub(crate) fn for_each<T: Send>(&mut self, items: &mut [T], work: impl Fn(&mut T) + Sync) {
        let (workers, count, work) = (self.workers(), items.len(), &work);
        let Some(pool) = self.pool.as_mut().filter(|_| count > 1) else {
            return items.iter_mut().for_each(work);
        };
        let mut shares: Vec<_> = (0..workers).map(|_| Vec::new()).collect();
        for (index, item) in items.iter_mut().enumerate() {
            shares[super::first_owner(index, count, workers)].push(item);
        }
        let job = |share: Vec<_>| -> Job { Box::new(move || share.into_iter().for_each(work)) };
        pool.run(shares.into_iter().map(job).collect());
    }

    /// Runs the workers of a segment until they stop.
    pub(super) fn run_workers<'s, 'w, M: Model, P: Protocol>(
        &mut self,
        shared: &'s Shared<'w, M, P>,
        workers: impl Iterator<Item = Assignment<'s, 'w, M, P>>,
    ) {
        #[cfg(feature = "unstable")]
        if let Some(schedule) = &mut self.schedule {
            return schedule.drive(shared, workers);
        }
        let started = Instant::now();
        let jobs = workers.map(|it| -> Job<'s> { Box::new(move || work(it, shared, started)) });
        match &mut self.pool {
            Some(pool) => pool.run(jobs.collect()),
            None => jobs.for_each(|job| job()),
        }
    }
}

/// One thread's loop for a segment.
fn work<'s, 'w, M: Model, P: Protocol>(
    assignment: Assignment<'s, 'w, M, P>,
    shared: &'s Shared<'w, M, P>,
    started: Instant,
) {
    let (index, mut worker) = (assignment.index, Worker::new(shared, assignment));
    let _stop_on_panic = StopOnPanic(&shared.parking);
    let (began, cpu_time, mut parked) = (Instant::now(), thread_cpu_time(), Duration::ZERO);
    // Spinning on a shared CPU only keeps the worker that is waited for from running.
    let spin_ns = if shared.affinity.oversubscribed { 0 } else { SPIN_NS };
    let mut yield_ns = YIELD_NS;
    loop {
        match worker.step(|| started.elapsed().as_nanos() as u64) {
            Step::Busy(_) => {}
            Step::Idle { for_ns, .. } if for_ns < spin_ns => std::hint::spin_loop(),
            Step::Idle { for_ns, pass } if for_ns >= yield_ns && worker.may_park() => {
                parked += timed(|| shared.parking.park_after(index, pass, &shared.gvt));
            }
            Step::Idle { .. } => {
                if timed(thread::yield_now) >= LOST_SLICE && !shared.affinity.oversubscribed {
                    yield_ns = 0;
                }
            }
            Step::Stopped => break,
        }
    }
    if let Some((before, after)) = cpu_time.zip(thread_cpu_time()) {
        let starved = began.elapsed().saturating_sub(parked + after.saturating_sub(before));
        worker.tuning.load.starved_ns += starved.as_nanos() as u64;
    }
}

fn timed(action: impl FnOnce()) -> Duration {
    let started = Instant::now();
    action();
    started.elapsed()
}

/// If a worker unwinds, from a panic in a `Clone` say, the others must not wait for it.
struct StopOnPanic<'a>(&'a Parking);

impl Drop for StopOnPanic<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.stop();
        }
    }
}
