//! Parking, wake-up and shutdown.
//!
//! A lost wake-up leaves a thread parked for good, which loom reports as a deadlock.

use std::rc::Rc;

use crate::cluster::{Cluster, Reports, Visit, World, world};
use crate::explore::Bound::{Exhaustive, Preemptions};
use crate::explore::{Race, explore, race};
use crate::sync::{Flag, Gate};
use crate::time::Moment;

/// Sleeps until `news` is true or the gate closes. Returns how many times it went to bed.
fn sleep_until(gate: &Gate, worker: usize, news: impl Fn() -> bool) -> usize {
    let mut naps = 0;
    while !news() && !gate.is_closed() {
        gate.park_unless(worker, &news);
        naps += 1;
    }
    naps
}

/// The news is Relaxed, so only the gate's two fences keep the threads from missing each other.
#[test]
fn a_sleeper_sees_the_news_or_is_woken() {
    let naps = explore(Exhaustive, || {
        let (naps, ()) = race(
            &Rc::new((Gate::new(1), Flag::new())),
            |(gate, news)| sleep_until(gate, 0, || news.is_raised()),
            |(gate, news)| {
                news.raise();
                gate.wake_all();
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
            &Rc::new((Gate::new(1), [Flag::new(), Flag::new()])),
            |(gate, news)| news.each_ref().map(|news| sleep_until(gate, 0, || news.is_raised())),
            |(gate, news)| {
                for news in news {
                    news.raise();
                    gate.wake_all();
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
        let race = Race::over(&Rc::new(Gate::new(2)));
        let workers = [0, 1].map(|id| race.spawn(move |gate| sleep_until(gate, id, || false)));
        race.spawn(Gate::close).join();
        workers.map(|worker| worker.join())
    });
    assert_eq!(naps, [[0, 0], [0, 1], [1, 0], [1, 1]]);
}

/// The engine's loop, with no spinning: a worker parks as soon as it owes the epoch nothing, and
/// whoever closes an epoch wakes the others or ends the run. Returns the events that it ran.
fn work(worker: usize, mut cluster: Cluster) -> impl FnOnce(&World) -> Vec<u64> {
    move |world| {
        while !world.gate.is_closed() {
            let epoch = world.gvt.epoch();
            match cluster.visit(world) {
                Visit::Closed(Moment::NEVER) => world.gate.close(),
                Visit::Closed(_) => world.gate.wake_all(),
                Visit::Done | Visit::Dormant => {
                    world.gate.park_unless(worker, || world.gvt.epoch() != epoch);
                }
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
        race(&world, work(0, a), work(1, b))
    });
    assert_eq!(ran, [(vec![1, 3], vec![2])]);
}
