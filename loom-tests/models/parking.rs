//! Parking, wake-up and shutdown.
//!
//! A lost wake-up leaves a thread parked for ever, which loom reports as a deadlock.

use std::rc::Rc;

use crate::cluster::{Cluster, Reports, Visit, World, world};
use crate::explore::Bound::{Exhaustive, Preemptions};
use crate::explore::{Race, explore, race};
use crate::sync::Moment;
use crate::sync::{Flag, Parking, Pass};

/// Parks until `condition` is true or the run is stopped. Returns how many times it tried to park.
fn park_until(parking: &Parking, worker: usize, condition: impl Fn() -> bool) -> usize {
    let mut parks = 0;
    while !condition() && !parking.is_stopped() {
        parking.park_unless(worker, &condition);
        parks += 1;
    }
    parks
}

/// The flag is Relaxed, so only the two fences in `Parking` keep the threads from missing each
/// other.
#[test]
fn a_parking_worker_sees_the_flag_or_is_woken() {
    let parks = explore(Exhaustive, || {
        let (parks, ()) = race(
            &Rc::new((Parking::new(1, 0..1), Flag::new())),
            |(parking, condition)| park_until(parking, 0, || condition.is_raised()),
            |(parking, condition)| {
                condition.raise();
                parking.wake_all();
            },
        );
        parks
    });
    assert_eq!(parks, [0, 1]);
}

/// The first wake-up may come late, and leave an unpark token that ends the second park early.
#[test]
fn a_late_wake_up_does_not_make_the_next_one_get_lost() {
    let parks = explore(Preemptions(4), || {
        let (parks, ()) = race(
            &Rc::new((Parking::new(1, 0..1), [Flag::new(), Flag::new()])),
            |(parking, condition)| {
                condition
                    .each_ref()
                    .map(|condition| park_until(parking, 0, || condition.is_raised()))
            },
            |(parking, condition)| {
                for condition in condition {
                    condition.raise();
                    parking.wake_all();
                }
            },
        );
        parks
    });
    assert!(parks.contains(&[1, 2]), "{parks:?}");
}

#[test]
fn closing_stops_every_worker() {
    let parks = explore(Preemptions(3), || {
        let race = Race::over(&Rc::new(Parking::new(2, 0..2)));
        let workers = [0, 1].map(|id| race.spawn(move |parking| park_until(parking, id, || false)));
        race.spawn(Parking::stop).join();
        workers.map(|worker| worker.join())
    });
    assert_eq!(parks, [[0, 0], [0, 1], [1, 0], [1, 1]]);
}

/// The worker loop without spinning. It uses the kernel's own decisions of when to park and whom to
/// wake. In its first `busy` visits the cluster puts off its report, as a busy one does. Returns
/// the times of the events that it ran.
fn work(worker: usize, mut cluster: Cluster, mut busy: u32) -> impl FnOnce(&World) -> Vec<u64> {
    move |world| {
        while !world.parking.is_stopped() {
            let (mut pass, events) = (Pass::begin(&world.gvt), cluster.ran.len());
            let visit =
                if busy > 0 { cluster.visit_without_report(world) } else { cluster.visit(world) };
            busy = busy.saturating_sub(1);
            match visit {
                Visit::Closed(Moment::NEVER) => world.parking.stop(),
                Visit::Closed(_) => world.parking.wake_due(&world.gvt),
                Visit::OwesReport => pass.note_report_owed(),
                Visit::Done | Visit::Dormant => {}
            }
            if cluster.ran.len() > events {
                pass.note_work();
            }
            if !pass.found_work() {
                world.parking.park_after(worker, pass, &world.gvt);
            }
        }
        cluster.ran
    }
}

/// A whole run, with GVT, dormancy, parking and shutdown together.
#[test]
fn a_token_between_idle_workers_neither_hangs_nor_ends_early() {
    let ran = explore(Preemptions(2), || {
        let (world, [a, b]) = world(Reports::NearGvt, &[&[(0, 1), (1, 2), (0, 3)]]);
        race(&world, work(0, a, 0), work(1, b, 0))
    });
    assert_eq!(ran, [(vec![1, 3], vec![2])]);
}

/// The receiver finds nothing to do, and decides whether to park while the message is sent and the
/// epoch ends. It must not park while it owes a report, because only a new epoch wakes it: a send
/// does not.
#[test]
fn a_worker_that_parks_misses_no_send_and_no_epoch() {
    let ran = explore(Preemptions(2), || {
        let (world, [sender, receiver]) = world(Reports::NearGvt, &[&[(0, 1), (1, 50)]]);
        race(&world, work(0, sender, 0), work(1, receiver, 1))
    });
    assert_eq!(ran, [(vec![1], vec![50])]);
}
