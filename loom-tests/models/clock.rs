//! The conservative engine's channel clocks: a null message never overtakes a real one.

use std::rc::Rc;

use crate::explore::Bound::{Exhaustive, Preemptions};
use crate::explore::{Race, explore, race};
use crate::inboxes::{Inboxes, at};
use crate::sync::ClusterClock;
use crate::sync::Tick;

/// The delay of every message.
const LOOKAHEAD: u64 = 10;

/// Three clusters, each with an inbox and a channel clock. A message is represented by its time.
struct Network {
    inboxes: Inboxes<u64>,
    clocks: [ClusterClock; 3],
}

impl Network {
    fn new() -> Rc<Self> {
        Rc::new(Self { inboxes: Inboxes::new(3), clocks: [Tick::ZERO; 3].map(ClusterClock::new) })
    }

    /// Runs an event at `now` that sends a message.
    fn send(&self, now: u64, to: usize) {
        self.inboxes.push(to, now + LOOKAHEAD, at(now + LOOKAHEAD));
    }

    fn promise(&self, cluster: usize, time: u64) {
        self.clocks[cluster].promise(Tick(time));
    }

    /// Reads the senders' clocks, and only then drains. Returns the safe time and the messages.
    fn receive(&self, cluster: usize, senders: &[usize]) -> (u64, Vec<u64>) {
        let clocks = senders.iter().map(|&sender| self.clocks[sender].read().0 + LOOKAHEAD);
        (clocks.min().unwrap(), self.inboxes.drain(cluster))
    }

    /// Chandy and Misra's guarantee: nothing arrives for a time that was taken to be safe.
    fn assert_nothing_is_late(&self, cluster: usize, safe: u64) {
        let late = self.inboxes.least(cluster);
        assert!(late >= at(safe), "{late:?} arrived after {safe} was taken to be safe");
    }
}

#[test]
fn a_promise_covers_every_earlier_send() {
    let safe_times = explore(Exhaustive, || {
        let network = Network::new();
        let sender = |network: &Network| {
            for (now, next) in [(1, 2), (2, 5)] {
                network.send(now, 1);
                network.promise(0, next);
            }
        };
        let ((), (safe, _)) = race(&network, sender, |network| network.receive(1, &[0]));
        network.assert_nothing_is_late(1, safe);
        safe
    });
    assert_eq!(safe_times, [10, 12, 15]);
}

#[test]
fn a_clock_never_goes_back() {
    let readings = explore(Exhaustive, || {
        let ((), readings) = race(
            &Rc::new(ClusterClock::new(Tick::ZERO)),
            |clock| [1, 2].into_iter().for_each(|time| clock.promise(Tick(time))),
            |clock| [clock.read().0, clock.read().0],
        );
        readings
    });
    assert_eq!(readings, [[0, 0], [0, 1], [0, 2], [1, 1], [1, 2], [2, 2]]);
}

/// Chandy and Misra's fork and merge: cluster 2 receives from cluster 0 both directly and through
/// cluster 1. Cluster 2 can advance only on 1's promise, and that promise is valid only if 1 read
/// 0's promise correctly.
#[test]
fn promises_hold_through_a_fork_and_merge() {
    let safe_times = explore(Preemptions(3), || {
        let network = Network::new();
        let race = Race::over(&network);
        let fork = race.spawn(|network| {
            network.send(1, 1);
            network.promise(0, 50);
        });
        let relay = race.spawn(|network| {
            let (safe, messages) = network.receive(1, &[0]);
            messages.iter().filter(|&&time| time < safe).for_each(|&time| network.send(time, 2));
            network.promise(1, safe);
            safe
        });
        let merge = race.spawn(|network| network.receive(2, &[0, 1]).0);

        let ((), relay_safe, merge_safe) = (fork.join(), relay.join(), merge.join());
        network.assert_nothing_is_late(1, relay_safe);
        network.assert_nothing_is_late(2, merge_safe);
        merge_safe
    });
    assert_eq!(safe_times, [10, 20, 60]);
}
