//! Parking, waking and shutting down the workers.
//!
//! A sleeper announces itself and then looks for news; a waker publishes news and then looks for
//! sleepers. A SeqCst fence stands between the two steps on each side. One of the fences comes
//! first, so either the sleeper sees the news or the waker sees the sleeper. An unpark that
//! arrives before its park is remembered by the thread.

use std::sync::OnceLock;

use crossbeam_utils::CachePadded;

use super::shim::Ordering::{Acquire, Relaxed, Release, SeqCst};
use super::shim::thread::{self, Thread};
use super::shim::{Word, fence};

pub(crate) struct Gate {
    closed: CachePadded<Word>,
    /// Spares a waker the look at every bed while nobody sleeps.
    sleepers: CachePadded<Word>,
    beds: Box<[Bed]>,
}

struct Bed {
    occupied: Word,
    /// Set by its worker alone, and read only once `occupied` says so: nobody waits on it.
    thread: OnceLock<Thread>,
}

impl Gate {
    pub(crate) fn new(workers: usize) -> Self {
        Self {
            closed: CachePadded::new(Word::new(0)),
            sleepers: CachePadded::new(Word::new(0)),
            beds: (0..workers)
                .map(|_| Bed { occupied: Word::new(0), thread: OnceLock::new() })
                .collect(),
        }
    }

    /// Parks the calling worker, unless the gate is closed or `news` is true. It may return early.
    /// A worker must always call it from the same thread.
    pub(crate) fn park_unless(&self, worker: usize, news: impl FnOnce() -> bool) {
        let bed = &self.beds[worker];
        bed.thread.get_or_init(thread::current);
        // ORDERING: Release pairs with the Acquire in `wake_all`, which goes on to read `thread`.
        bed.occupied.store(1, Release);
        // ORDERING: the fence orders this, and the loads of the news after it.
        self.sleepers.fetch_add(1, Relaxed);
        fence(SeqCst);
        if !self.is_closed() && !news() {
            thread::park();
        }
        // ORDERING: a waker that misses these only unparks a thread that is awake.
        bed.occupied.store(0, Relaxed);
        self.sleepers.fetch_sub(1, Relaxed);
    }

    /// Call it after publishing news.
    pub(crate) fn wake_all(&self) {
        fence(SeqCst);
        // ORDERING: the fence orders this.
        if self.sleepers.load(Relaxed) != 0 {
            // ORDERING: see `park_unless`.
            let occupied = self.beds.iter().filter(|bed| bed.occupied.load(Acquire) != 0);
            occupied.filter_map(|bed| bed.thread.get()).for_each(Thread::unpark);
        }
    }

    /// Tells every worker to stop.
    pub(crate) fn close(&self) {
        // ORDERING: this is news like any other. Joining the workers publishes what they did.
        self.closed.store(1, Relaxed);
        self.wake_all();
    }

    #[inline]
    pub(crate) fn is_closed(&self) -> bool {
        // ORDERING: see `close`.
        self.closed.load(Relaxed) != 0
    }
}
