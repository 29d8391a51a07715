//! The pool of threads, whose jobs borrow from the caller.
//!
//! The jobs write to loom's checked cells. Loom fails an execution unless each write happens after
//! the caller's own and before the caller's next read, and it reports a lost wake-up as a deadlock.

use loom::cell::Cell;

use crate::explore::Bound::Preemptions;
use crate::explore::explore;
use crate::sync::{Job, Pool};

/// A job that adds to a cell which it borrows.
fn add(cell: &mut Cell<u32>, amount: u32) -> Job<'_> {
    Box::new(move || cell.set(cell.get() + amount))
}

#[test]
fn the_caller_sees_all_that_its_jobs_did() {
    let sums = explore(Preemptions(2), || {
        let mut pool = Pool::new(2, false, |_| ()).unwrap();
        let [mut first, mut second] = [1, 2].map(Cell::new);
        pool.run(vec![add(&mut first, 10), add(&mut second, 20)]);
        [first.get(), second.get()]
    });
    assert_eq!(sums, [[11, 22]]);
}

/// A wake-up for the first job may arrive late, while the caller waits for the second.
#[test]
fn a_thread_takes_one_job_after_another_and_ends_with_the_pool() {
    let sums = explore(Preemptions(4), || {
        let (mut pool, mut cell) = (Pool::new(1, false, |_| ()).unwrap(), Cell::new(1));
        pool.run(vec![add(&mut cell, 10)]);
        cell.set(2 * cell.get());
        pool.run(vec![add(&mut cell, 100)]);
        cell.get()
    });
    assert_eq!(sums, [122]);
}
