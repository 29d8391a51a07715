//! The shared half of the pending set: push, drain, and read the minimum.
//!
//! Loom also checks, in every model, that no batch or node is touched before its push is visible.

use std::rc::Rc;

use crate::explore::Bound::{Exhaustive, Preemptions};
use crate::explore::{Race, explore, race};
use crate::inboxes::{Inboxes, at};
use crate::sync::Moment;

const INBOX: usize = 0;

/// Pushes a batch of one message, which is represented by its time.
fn push(inboxes: &Inboxes<u64>, time: u64) {
    inboxes.push(INBOX, time, at(time));
}

#[test]
fn racing_pushes_and_a_drain_deliver_each_batch_once() {
    let drained_in_the_race = explore(Preemptions(3), || {
        let inboxes = Rc::new(Inboxes::new(1));
        let race = Race::over(&inboxes);
        let pushers = [1, 2].map(|time| race.spawn(move |inboxes| push(inboxes, time)));
        let early = race.spawn(|inboxes| inboxes.drain(INBOX)).join();
        pushers.into_iter().for_each(|pusher| pusher.join());

        let mut all = [early.clone(), inboxes.drain(INBOX)].concat();
        all.sort();
        assert_eq!(all, [1, 2]);
        early
    });
    assert_eq!(drained_in_the_race, [&[][..], &[1], &[1, 2], &[2], &[2, 1]]);
}

/// Annihilation relies on this: an anti-message is never drained before its event.
#[test]
fn one_senders_batches_arrive_in_order() {
    let first_drains = explore(Exhaustive, || {
        let inboxes = Rc::new(Inboxes::new(1));
        let ((), [first, second]) = race(
            &inboxes,
            |inboxes| [7, 3].into_iter().for_each(|time| push(inboxes, time)),
            |inboxes| [inboxes.drain(INBOX), inboxes.drain(INBOX)],
        );
        assert_eq!([first.clone(), second, inboxes.drain(INBOX)].concat(), [7, 3]);
        first
    });
    assert_eq!(first_drains, [&[][..], &[7], &[7, 3]]);
}

/// The push that loses the compare-and-swap must include the winner's batch in its minimum when it
/// retries.
#[test]
fn the_minimum_covers_every_finished_push() {
    let minima = explore(Exhaustive, || {
        let inboxes = Rc::new(Inboxes::new(1));
        let push_and_look = |time| {
            move |inboxes: &Inboxes<u64>| {
                push(inboxes, time);
                inboxes.least(INBOX)
            }
        };
        let minima = race(&inboxes, push_and_look(3), push_and_look(7));
        assert_eq!(inboxes.least(INBOX), at(3));
        minima
    });
    assert_eq!(minima, [(at(3), at(3)), (at(3), at(7))]);
}

/// A minimum that still included a drained batch would keep GVT from ever advancing.
#[test]
fn the_minimum_forgets_what_was_drained() {
    let minima = explore(Exhaustive, || {
        let inboxes = Rc::new(Inboxes::new(1));
        push(&inboxes, 3);
        race(&inboxes, |inboxes| push(inboxes, 7), |inboxes| inboxes.drain(INBOX));
        inboxes.least(INBOX)
    });
    assert_eq!(minima, [at(7), Moment::NEVER]);
}
