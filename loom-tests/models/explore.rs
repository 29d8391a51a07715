//! The harness: [`explore`] runs a model, and [`race`] starts its threads.

use std::collections::BTreeSet;
use std::rc::Rc;
use std::sync::{Arc, Mutex};

use loom::sync::atomic::{AtomicU64, Ordering::Relaxed};
use loom::thread;

/// The most branch points in one execution. Beyond it, loom assumes that a thread is spinning.
const MAX_BRANCHES: usize = 5000;

/// Which schedules to try. `LOOM_MAX_PREEMPTIONS` takes the place of a model's own bound.
#[derive(Clone, Copy)]
pub enum Bound {
    Exhaustive,
    /// The schedules with at most this many preemptions: switches away from a thread that could
    /// continue.
    Preemptions(usize),
}

/// Runs `model` under every schedule within `bound`, and returns all the outcomes that it gave.
///
/// Assertions inside a model say what must never happen. Assertions on the outcomes say what must
/// sometimes happen, and so show that loom did reach the race that the model was written for.
pub fn explore<T: Ord + Send + 'static>(
    bound: Bound,
    model: impl Fn() -> T + Send + Sync + 'static,
) -> Vec<T> {
    let mut loom = loom::model::Builder::new();
    loom.max_branches = MAX_BRANCHES;
    loom.preemption_bound = match bound {
        Bound::Exhaustive => None,
        Bound::Preemptions(most) => loom.preemption_bound.or(Some(most)),
    };
    // These outlive an execution, so they are the standard library's and not loom's.
    let tally = Arc::new(Mutex::new((0_u64, BTreeSet::new())));
    let shared = Arc::clone(&tally);
    loom.check(move || {
        let outcome = model();
        let (executions, outcomes) = &mut *shared.lock().unwrap();
        *executions += 1;
        outcomes.insert(outcome);
    });
    let (executions, outcomes) = std::mem::take(&mut *tally.lock().unwrap());
    println!("{}: {executions} executions", std::thread::current().name().unwrap_or("model"));
    outcomes.into_iter().collect()
}

/// Makes loom try threads in each order at the points where they [`touch`](Self::touch) it.
///
/// Loom reorders only accesses that conflict, and it remembers just the last access to each atomic,
/// so it misses some races. The shim corrects that for the kernel's atomics. This type corrects it
/// for the atomics inside `crossbeam-epoch`, which the shim cannot replace. It adds no memory
/// ordering.
#[derive(Default)]
pub struct Conflict(AtomicU64);

impl Conflict {
    pub fn touch(&self) {
        self.0.fetch_add(1, Relaxed);
    }
}

/// Threads that run at once, and share a `W`.
///
/// Loom's threads are coroutines on one real thread, so they may share an `Rc`. That is better
/// than loom's `Arc`, which would add schedules to try, and orderings that the kernel lacks.
pub struct Race<W> {
    world: Rc<W>,
    start: Rc<Conflict>,
}

/// One thread of a [`Race`].
pub struct Runner<T>(thread::JoinHandle<T>);

impl<W: 'static> Race<W> {
    pub fn over(world: &Rc<W>) -> Self {
        Self { world: Rc::clone(world), start: Rc::default() }
    }

    pub fn spawn<T: 'static>(&self, run: impl FnOnce(&W) -> T + 'static) -> Runner<T> {
        let (world, start) = (Rc::clone(&self.world), Rc::clone(&self.start));
        Runner(thread::spawn(move || {
            start.touch();
            run(&world)
        }))
    }
}

impl<T> Runner<T> {
    pub fn join(self) -> T {
        self.0.join().unwrap()
    }
}

/// Runs two threads at once, and returns what each gave.
pub fn race<W: 'static, A: 'static, B: 'static>(
    world: &Rc<W>,
    first: impl FnOnce(&W) -> A + 'static,
    second: impl FnOnce(&W) -> B + 'static,
) -> (A, B) {
    let race = Race::over(world);
    let (first, second) = (race.spawn(first), race.spawn(second));
    (first.join(), second.join())
}
