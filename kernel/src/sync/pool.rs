//! Threads that outlive the jobs that they run, although the jobs borrow from the caller.
//!
//! Scoped threads can borrow too, but making and joining them for each segment costs more than a
//! short segment takes. Here the caller gives each thread a job and waits until all have ended.
//! That wait is what makes the borrowing sound.

use std::any::Any;
use std::io;
use std::panic::{self, AssertUnwindSafe};

use super::shim::Ordering::{AcqRel, Acquire, Relaxed, Release};
use super::shim::thread::{self, JoinHandle, Thread};
use super::shim::{Arc, UnsafeCell, Word, poll_briefly};

/// As much as a main thread has, so that a handler that runs sequentially runs on a worker too.
const STACK_BYTES: usize = 8 << 20;

/// The states of a [`JobSlot`].
const EMPTY: u64 = 0;
const ASSIGNED: u64 = 1;
const EXIT: u64 = 2;

pub(crate) type Job<'a> = Box<dyn FnOnce() + Send + 'a>;

type Panic = Box<dyn Any + Send>;

/// Some threads, which end when this is dropped.
pub(crate) struct Pool {
    threads: Vec<(Arc<JobSlot>, JoinHandle<()>)>,
    /// The jobs of the current call of `run` that have not ended.
    unfinished: Arc<Word>,
}

/// Where one thread finds its job. The thread owns both cells from when it sees `ASSIGNED` until it
/// counts its job as finished. The pool owns them at all other times.
struct JobSlot {
    state: Word,
    /// The job, and the thread that waits for it.
    job: UnsafeCell<Option<(Job<'static>, Thread)>>,
    panic: UnsafeCell<Option<Panic>>,
}

// SAFETY: one thread at a time owns the cells, as described above, and what they hold is `Send`.
unsafe impl Sync for JobSlot {}

// A panic in a job is caught before it can leave a slot half written.
impl panic::RefUnwindSafe for Pool {}
impl panic::UnwindSafe for Pool {}

impl Pool {
    /// Starts `threads` threads. Each first calls `prepare` with its number. With `polls`, an idle
    /// thread looks for its next job for a short while before it parks.
    pub(crate) fn new(
        threads: usize,
        polls: bool,
        prepare: impl Fn(usize) + Clone + Send + 'static,
    ) -> io::Result<Self> {
        let mut pool = Self { threads: Vec::new(), unfinished: Arc::new(Word::new(0)) };
        for number in 0..threads {
            let slot = Arc::new(JobSlot {
                state: Word::new(EMPTY),
                job: UnsafeCell::new(None),
                panic: UnsafeCell::new(None),
            });
            let (own, unfinished, prepare) =
                (slot.clone(), pool.unfinished.clone(), prepare.clone());
            let builder = thread::Builder::new().name(format!("warpline-{number}"));
            let thread = builder.stack_size(STACK_BYTES).spawn(move || {
                prepare(number);
                own.serve(&unfinished, polls);
            })?;
            pool.threads.push((slot, thread));
        }
        Ok(pool)
    }

    /// Runs the `n`th job on the `n`th thread, and waits for all. If jobs panic, it passes the first
    /// panic on once all have ended.
    pub(crate) fn run(&mut self, jobs: Vec<Job<'_>>) {
        assert!(jobs.len() <= self.threads.len(), "there are more jobs than threads");
        let (caller, busy) = (thread::current(), &self.threads[..jobs.len()]);
        // ORDERING: the Release below publishes this.
        self.unfinished.store(jobs.len() as u64, Relaxed);
        for (job, (slot, thread)) in jobs.into_iter().zip(busy) {
            // SAFETY: this only lengthens the lifetime. Nothing between here and the end of the wait
            // below can panic or return, so the job has ended before anything that it borrows does.
            let job = unsafe { std::mem::transmute::<Job<'_>, Job<'static>>(job) };
            // SAFETY: the pool owns the cells, since the thread's last job was waited for.
            slot.job.with_mut(|cell| unsafe { *cell = Some((job, caller.clone())) });
            // ORDERING: Release pairs with the Acquire in `serve`, which goes on to take the job.
            slot.state.swap(ASSIGNED, Release);
            slot.state.allow_race();
            thread.thread().unpark();
        }
        // ORDERING: Acquire pairs with the Release in `serve`, and gives the caller all that the
        // jobs wrote.
        while self.unfinished.load(Acquire) != 0 {
            thread::park();
        }
        // SAFETY: every job is counted as finished, so the pool owns the cells again.
        let take = |slot: &JobSlot| slot.panic.with_mut(|cell| unsafe { (*cell).take() });
        let panics: Vec<_> = busy.iter().filter_map(|(slot, _)| take(slot)).collect();
        if let Some(first) = panics.into_iter().next() {
            panic::resume_unwind(first);
        }
    }
}

impl JobSlot {
    /// A pool thread's loop.
    fn serve(&self, unfinished: &Word, polls: bool) {
        loop {
            if polls {
                // ORDERING: the swap below does the acquiring.
                poll_briefly(|| self.state.load(Relaxed) != EMPTY);
            }
            // ORDERING: see `Pool::run`.
            match self.state.swap(EMPTY, Acquire) {
                EMPTY => thread::park(),
                ASSIGNED => self.run_job(unfinished),
                _ => return,
            }
        }
    }

    fn run_job(&self, unfinished: &Word) {
        // SAFETY: this thread has seen `ASSIGNED`, and has not yet counted its job as finished.
        let assigned = self.job.with_mut(|cell| unsafe { (*cell).take() });
        let Some((job, caller)) = assigned else { return };
        let panic = panic::catch_unwind(AssertUnwindSafe(job)).err();
        // SAFETY: as above.
        self.panic.with_mut(|cell| unsafe { *cell = panic });
        // ORDERING: Release pairs with the Acquire in `Pool::run`. Acquire orders the last thread's
        // unpark after the ends of the other jobs.
        if unfinished.fetch_sub(1, AcqRel) == 1 {
            caller.unpark();
        }
    }
}

impl Drop for Pool {
    fn drop(&mut self) {
        for (slot, thread) in &self.threads {
            // ORDERING: the thread reads nothing after it sees this.
            slot.state.swap(EXIT, Relaxed);
            thread.thread().unpark();
        }
        for (_, thread) in self.threads.drain(..) {
            // Jobs' panics are caught, so there is none to pass on.
            let _ = thread.join();
        }
    }
}
