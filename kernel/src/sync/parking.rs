//! When an idle worker may park, who wakes it, and how all workers are told to stop.
//!
//! A message does not wake its receiver. GVT cannot pass the message, so the epoch in which GVT
//! comes near it makes the receiving cluster due, and the worker that closes that epoch wakes the
//! cluster's owner. A worker may therefore park once it owes the current epoch no report.
//!
//! A worker that is about to park announces that and then reads the epoch. A waker opens an epoch
//! and then reads the announcements. A SeqCst fence stands between the two steps on each side. One
//! of the fences comes first, so either the worker sees the new epoch or the waker sees the worker.
//! An unpark that arrives before its park is remembered by the thread.

use std::sync::OnceLock;

use crossbeam_utils::CachePadded;

use super::gvt::{ClusterId, Epoch, Gvt};
use super::shim::Ordering::{Acquire, Relaxed, Release, SeqCst};
use super::shim::thread::{self, Thread};
use super::shim::{Word, fence};

/// One turn of a worker through all its clusters, as far as it decides whether the worker may park.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Pass {
    /// The epoch before the first visit. An epoch that opens later may have been missed.
    epoch: Epoch,
    worked: bool,
    owes_report: bool,
}

impl Pass {
    pub(crate) fn begin(gvt: &Gvt) -> Self {
        Self { epoch: gvt.epoch(), worked: false, owes_report: false }
    }

    /// Notes that the worker ran an event, received a message or stole a cluster.
    pub(crate) fn note_work(&mut self) {
        self.worked = true;
    }

    /// Notes a visit that put off a report which GVT is waiting for.
    pub(crate) fn note_report_owed(&mut self) {
        self.owes_report = true;
    }

    pub(crate) fn found_work(&self) -> bool {
        self.worked
    }

    /// Whether, after this complete pass, nothing is needed of the worker until an epoch opens.
    pub(crate) fn allows_parking(&self, gvt: &Gvt) -> bool {
        !self.worked && !self.owes_report && gvt.epoch() == self.epoch
    }
}

pub(crate) struct Parking {
    stopped: CachePadded<Word>,
    /// How many workers are parked, so that a waker need not look at each while none is.
    parked: CachePadded<Word>,
    workers: Box<[Sleeper]>,
    /// The worker that holds each cluster.
    owners: Box<[Word]>,
}

struct Sleeper {
    is_parked: Word,
    /// Set by its worker alone, and read only once `is_parked` says so, so nobody waits on it.
    thread: OnceLock<Thread>,
}

impl Parking {
    /// `owners` gives the worker that holds each cluster at first.
    pub(crate) fn new(workers: usize, owners: impl Iterator<Item = usize>) -> Self {
        let sleeper = |_| Sleeper { is_parked: Word::new(0), thread: OnceLock::new() };
        Self {
            stopped: CachePadded::new(Word::new(0)),
            parked: CachePadded::new(Word::new(0)),
            workers: (0..workers).map(sleeper).collect(),
            owners: owners.map(|owner| Word::new(owner as u64)).collect(),
        }
    }

    /// Records a steal. The thief must call it before it next parks.
    pub(crate) fn set_owner(&self, cluster: ClusterId, worker: usize) {
        // ORDERING: the fence in `park_unless` orders this before the thief reads the epoch.
        self.owners[cluster.index()].store(worker as u64, Relaxed);
    }

    /// Parks the calling worker if `pass` allows it. It may return early.
    pub(crate) fn park_after(&self, worker: usize, pass: Pass, gvt: &Gvt) {
        self.park_unless(worker, || !pass.allows_parking(gvt));
    }

    /// Parks the calling worker, unless the workers are stopped or `has_work` is true. It may return
    /// early. A worker must always call it from the same thread.
    pub(crate) fn park_unless(&self, worker: usize, has_work: impl FnOnce() -> bool) {
        let sleeper = &self.workers[worker];
        sleeper.thread.get_or_init(thread::current);
        // ORDERING: Release pairs with the Acquire in `wake`, which goes on to read `thread`.
        sleeper.is_parked.store(1, Release);
        // ORDERING: the fence orders this before the loads that follow it.
        self.parked.fetch_add(1, Relaxed);
        fence(SeqCst);
        if !self.is_stopped() && !has_work() {
            thread::park();
        }
        // ORDERING: a waker that misses these only unparks a thread that is awake.
        sleeper.is_parked.store(0, Relaxed);
        self.parked.fetch_sub(1, Relaxed);
    }

    /// Wakes the owners of the clusters that must report in the epoch that the caller has opened.
    pub(crate) fn wake_due(&self, gvt: &Gvt) {
        self.wake(self.due_workers(gvt));
    }

    /// The owner of each cluster that is not dormant.
    pub(crate) fn due_workers(&self, gvt: &Gvt) -> impl Iterator<Item = usize> {
        // ORDERING: see `set_owner`.
        gvt.awake().map(|cluster| self.owners[cluster.index()].load(Relaxed) as usize)
    }

    /// Call it after publishing something that any worker may be waiting for.
    pub(crate) fn wake_all(&self) {
        self.wake(0..self.workers.len());
    }

    /// `workers` is lazy, and is read only after the fence.
    fn wake(&self, workers: impl Iterator<Item = usize>) {
        fence(SeqCst);
        // ORDERING: the fence orders this.
        if self.parked.load(Relaxed) != 0 {
            let sleepers = workers.map(|worker| &self.workers[worker]);
            // ORDERING: see `park_unless`.
            let parked = sleepers.filter(|sleeper| sleeper.is_parked.load(Acquire) != 0);
            parked.filter_map(|sleeper| sleeper.thread.get()).for_each(Thread::unpark);
        }
    }

    /// Tells every worker to end the segment.
    pub(crate) fn stop(&self) {
        // ORDERING: the fence in `wake` orders this. The pool publishes what the workers did.
        self.stopped.store(1, Relaxed);
        self.wake_all();
    }

    #[inline]
    pub(crate) fn is_stopped(&self) -> bool {
        // ORDERING: see `stop`.
        self.stopped.load(Relaxed) != 0
    }
}
