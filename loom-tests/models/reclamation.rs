//! Epoch reclamation of the inbox's nodes, with the real `crossbeam-epoch` running under loom.
//!
//! These models need few assertions, because the shim's `Watched` field lets loom do the checking.
//! Loom fails an execution in which a read of a node does not happen before the node is freed, or
//! in which a node or a tracked batch is never freed.

use std::cell::Cell;
use std::rc::Rc;

use crossbeam_epoch::{Collector, LocalHandle};
use loom::alloc::Track;

use crate::explore::{Bound::Preemptions, explore, race};
use crate::inboxes::at;
use crate::sync::Inbox;
use crate::sync::Moment;

type Batch = Track<()>;

/// Races `visitor` against a thread that drains two batches for time 3 and tries to free their
/// nodes at once. Returns the visitor's result, and whether the nodes were freed during the race.
fn against_a_drain<T: 'static>(visitor: fn(&Inbox<Batch>, &LocalHandle) -> T) -> (T, bool) {
    let collector = Collector::new();
    let inbox = Rc::new(Inbox::new(&collector));
    let handles = Rc::new([collector.register(), collector.register()]);
    // A handle's first pin also collects. That is slow, so have it done before the race.
    handles.iter().for_each(|handle| inbox.push(Track::new(()), at(3), &handle.pin()));

    let (visitors, holders) = (Rc::clone(&handles), Rc::clone(&handles));
    race(
        &inbox,
        move |inbox| visitor(inbox, &visitors[0]),
        move |inbox| drain_and_collect(inbox, &holders[1]),
    )
}

#[allow(unsafe_code)]
fn drain_and_collect(inbox: &Inbox<Batch>, handle: &LocalHandle) -> bool {
    let freed = Rc::new(Cell::new(false));
    let (guard, flag) = (handle.pin(), Rc::clone(&freed));
    inbox.take_all(&guard, drop);
    // SAFETY: the closure owns what it uses, and all of loom's threads are one real thread.
    unsafe { guard.defer_unchecked(move || flag.set(true)) };
    guard.flush();
    drop(guard);
    // Garbage is freed two epochs after it is retired, and a pin can advance the epoch only once.
    handle.pin().flush();
    freed.get()
}

#[test]
fn a_reader_of_the_minimum_never_meets_a_freed_node() {
    let outcomes =
        explore(Preemptions(4), || against_a_drain(|inbox, handle| inbox.least(&handle.pin())));
    assert_eq!(
        outcomes,
        [(at(3), false), (at(3), true), (Moment::NEVER, false), (Moment::NEVER, true)]
    );
}

/// If the push comes after the drain, its batch is still in the inbox when the inbox is dropped.
#[test]
fn a_pusher_never_meets_a_freed_node_and_nothing_leaks() {
    let outcomes = explore(Preemptions(4), || {
        against_a_drain(|inbox, handle| {
            let guard = handle.pin();
            inbox.push(Track::new(()), at(7), &guard);
            inbox.is_empty()
        })
    });
    assert_eq!(outcomes, [(false, false), (false, true), (true, false), (true, true)]);
}
