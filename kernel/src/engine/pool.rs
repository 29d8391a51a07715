//! The threads that workers run on.

use std::sync::mpsc;
use std::thread;
use std::time::{Duration, Instant};

use super::shared::{Hand, Shared};
use super::topology::Seating;
use super::worker::{Shift, Step, Worker};
use crate::error::Error;
use crate::model::Model;
use crate::sync::Gate;

/// An idle worker spins for about a visit of a busy one, then yields, and at last parks.
const SPIN_NS: u64 = 50_000;
const YIELD_NS: u64 = 1_000_000;

/// A yield this long gave the CPU to another process. Each would cost a whole time slice, so the
/// worker parks instead: a thread that is woken gets its CPU back sooner.
const LOST_SLICE: Duration = Duration::from_micros(500);

/// As much as a main thread has, so that a handler that runs sequentially runs on a worker too.
const STACK_BYTES: usize = 8 << 20;

pub(super) type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

/// Runs each job on its own seat, and waits for all. A lone job runs on the calling thread.
/// If a thread cannot be started, no job runs.
pub(super) fn run(seating: &Seating, mut jobs: Vec<Job>) -> Result<(), Error> {
    if jobs.len() == 1 {
        jobs.remove(0)();
        return Ok(());
    }
    thread::scope(|scope| {
        let (wanted, mut threads, mut doors) = (jobs.len(), Vec::new(), Vec::new());
        let started = (0..wanted).try_for_each(|worker| {
            let (door, job) = mpsc::sync_channel::<Job>(1);
            let builder = thread::Builder::new().name(format!("warpline-{worker}"));
            let thread = builder.stack_size(STACK_BYTES).spawn_scoped(scope, move || {
                seating.take_seat(worker);
                job.recv().map(|job| job())
            });
            doors.push(door);
            thread.map(|thread| threads.push(thread))
        });
        // A door that is dropped unused sends its thread home.
        for (door, job) in doors.into_iter().zip(jobs).filter(|_| started.is_ok()) {
            let _ = door.send(job);
        }
        // Unlike the scope's own wait, a join lasts until the thread has really ended.
        let ends: Vec<_> = threads.into_iter().map(|thread| thread.join()).collect();
        if let Some(panic) = ends.into_iter().find_map(Result::err) {
            std::panic::resume_unwind(panic);
        }
        started.map_err(|cause| {
            Error::Setup(format!("cannot start {wanted} threads ({cause}); ask for fewer"))
        })
    })
}

pub(super) fn run_workers<'s, 'w, M: Model>(
    shared: &'s Shared<'w, M>,
    hands: impl Iterator<Item = (Hand<'w, M>, &'s mut Shift)>,
) -> Result<(), Error> {
    let start = Instant::now();
    let job = |(index, (hand, shift))| -> Job<'s> {
        Box::new(move || work(index, Worker::new(index, shared, hand, shift), shared, start))
    };
    run(shared.seating, hands.enumerate().map(job).collect())
}

fn work<M: Model>(index: usize, mut worker: Worker<M>, shared: &Shared<M>, start: Instant) {
    let _stop_all = CloseOnDrop(&shared.gate);
    // Spinning on a shared CPU only keeps the worker that is waited for from running.
    let spin_ns = if shared.seating.crowded { 0 } else { SPIN_NS };
    let mut yield_ns = YIELD_NS;
    loop {
        match worker.step(|| start.elapsed().as_nanos() as u64) {
            Step::Busy(_) => {}
            Step::Idle { for_ns, .. } if for_ns < spin_ns => std::hint::spin_loop(),
            Step::Idle { for_ns, until: Some(epoch) } if for_ns >= yield_ns => {
                shared.gate.park_unless(index, || shared.gvt.epoch() != epoch);
            }
            Step::Idle { until: None, .. } if yield_ns == 0 => std::hint::spin_loop(),
            Step::Idle { .. } => {
                let yielded = Instant::now();
                thread::yield_now();
                if !shared.seating.crowded && yielded.elapsed() >= LOST_SLICE {
                    yield_ns = 0;
                }
            }
            Step::Stopped => return,
        }
    }
}

/// If a worker unwinds, from a panic in a `Clone` say, the others must not wait for it.
struct CloseOnDrop<'a>(&'a Gate);

impl Drop for CloseOnDrop<'_> {
    fn drop(&mut self) {
        if thread::panicking() {
            self.0.close();
        }
    }
}
