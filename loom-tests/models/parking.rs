//! Parking, wake-up and shutdown.
//!
//! A lost wake-up leaves a thread parked for good, which loom reports as a deadlock.

use std::rc::Rc;

use crate::cluster::{Cluster, Reports, Visit, World, world};
use crate::explore::Bound::{Exhaustive, Preemptions};
use crate::explore::{Race, explore, race};
use crate::sync::Moment;
use crate::sync::{Flag, Parking, Pass};

/// Sleeps until `news` is true or the parking closes. Returns how many times it went to bed.
fn sleep_until(parking: &Parking, worker: usize, news: impl Fn() -> bool) -> usize {
    let mut naps = 0;
    while !news() && !parking.is_stopped() {
        parking.park_unless(worker, &news);
        naps += 1;
    }
    naps
}

/// The news is Relaxed, so only the parking's two fences keep the threads from missing each other.
#[test]
fn a_sleeper_sees_the_news_or_is_woken() {
    let naps = explore(Exhaustive, || {
        let (naps, ()) = race(
            &Rc::new((Parking::new(1, 0..1), Flag::new())),
            |(parking, news)| sleep_until(parking, 0, || news.is_raised()),
            |(parking, news)| {
                news.raise();
                parking.wake_all();
            },
        );
        naps
    });
    assert_eq!(naps, [0, 1]);
}

/// The first wake-up may come late, and leave a token that ends the second nap early.
#[test]
fn a_late_wake_up_does_not_use_up_the_next() {
    let naps = explore(Preemptions(4), || {
        let (naps, ()) = race(
            &Rc::new((Parking::new(1, 0..1), [Flag::new(), Flag::new()])),
            |(parking, news)| {
                news.each_ref().map(|news| sleep_until(parking, 0, || news.is_raised()))
            },
            |(parking, news)| {
                for news in news {
                    news.raise();
                    parking.wake_all();
                }
            },
        );
        naps
    });
    assert!(naps.contains(&[1, 2]), "{naps:?}");
}

#[test]
fn closing_stops_every_worker() {
    let naps = explore(Preemptions(3), || {
        let race = Race::over(&Rc::new(Parking::new(2, 0..2)));
        let workers =
            [0, 1].map(|id| race.spawn(move |parking| sleep_until(parking, id, || false)));
        race.spawn(Parking::stop).join();
        workers.map(|worker| worker.join())
    });
    assert_eq!(naps, [[0, 0], [0, 1], [1, 0], [1, 1]]);
}

/// The worker's loop with no spinning, around the kernel's own decisions of when to park and whom to
/// wake. In its first `busy` visits the cluster puts off its report, as a busy one does. Returns the
/// events that it ran.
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
/// epoch ends. It must not park while it owes a report, and no send wakes it but through an epoch.
#[test]
fn a_worker_that_parks_misses_no_send_and_no_epoch() {
    let ran = explore(Preemptions(2), || {
        let (world, [sender, receiver]) = world(Reports::NearGvt, &[&[(0, 1), (1, 50)]]);
        race(&world, work(0, sender, 0), work(1, receiver, 1))
    });
    assert_eq!(ran, [(vec![1], vec![50])]);
}
