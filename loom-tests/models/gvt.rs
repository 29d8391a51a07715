//! GVT against concurrent sends, skipped reports and steals.
//!
//! Each model only sets a scene. At every step the [oracle](crate::oracle) checks the three
//! obligations of the pGVT paper and the messages in transit, each [visit](crate::cluster) checks
//! wait-freedom, and [`finish`] checks progress.

use std::collections::VecDeque;
use std::rc::Rc;

use loom::sync::Mutex;

use crate::cluster::{Cluster, Reports, Visit, World, finish, moment, world};
use crate::explore::{Bound::Preemptions, explore, race};

/// A worker that visits one cluster so many times, and hands it back.
fn visits(count: usize, mut cluster: Cluster) -> impl FnOnce(&World) -> Cluster {
    move |world| {
        for _ in 0..count {
            cluster.visit(world);
        }
        cluster
    }
}

/// The receiver may drain and report before the push, and the sender report after it. Then neither
/// pending set holds the message, and only the sender's note of it keeps GVT at 2.
#[test]
fn gvt_never_passes_a_message_in_transit() {
    let first_estimates = explore(Preemptions(4), || {
        let (world, [sender, receiver]) = world(Reports::All, &[&[(0, 1), (1, 2)]]);
        let (sender, receiver) = race(&world, visits(2, sender), visits(2, receiver));
        finish(&world, &mut [sender, receiver]);
        world.oracle.estimates()[1]
    });
    assert_eq!(first_estimates, [moment(2)]);
}

/// The sender has reported in this epoch already, so the message belongs to its next report. It
/// may stall before the push while the other closes the epoch and reports in the next.
#[test]
fn a_send_after_a_report_counts_in_the_next() {
    let second_estimates = explore(Preemptions(4), || {
        let (world, [mut sender, receiver]) = world(Reports::All, &[&[(0, 1), (1, 2)]]);
        sender.look_in(&world);
        let (sender, receiver) = race(&world, visits(2, sender), visits(2, receiver));
        finish(&world, &mut [sender, receiver]);
        world.oracle.estimates()[2]
    });
    assert_eq!(second_estimates, [moment(2)]);
}

/// Cluster 1 may have run its event at 8 and reported, when a straggler at 2 makes it send at 3,
/// as a rollback sends an anti-message.
#[test]
fn a_straggler_and_its_answer_stay_above_gvt() {
    let orders = explore(Preemptions(3), || {
        let (world, [a, b]) = world(Reports::All, &[&[(0, 1), (1, 2), (0, 3)], &[(1, 8)]]);
        let mut clusters: [_; 2] = race(&world, visits(3, a), visits(3, b)).into();
        finish(&world, &mut clusters);
        clusters[1].ran.clone()
    });
    assert_eq!(orders, [[2, 8], [8, 2]]);
}

/// Cluster 2 is idle, so it reports once and goes dormant. A message for time 50 is too far off to
/// wake it, and leaves its sender's reports after one epoch. From then on it is counted only
/// because each closer reads the dormant inbox.
#[test]
fn a_skipped_report_hides_no_message() {
    let reached = explore(Preemptions(4), || {
        let (world, [sender, other, mut sleeper]) =
            world(Reports::NearGvt, &[&[(0, 1), (2, 50)], &[(0, 2)], &[(1, 3)], &[(1, 4)]]);
        sleeper.visit(&world);
        let (sender, other) = race(&world, visits(2, sender), visits(2, other));
        let reached = world.oracle.gvt();
        let mut clusters = [sender, other, sleeper];
        finish(&world, &mut clusters);
        assert!(world.oracle.estimates().contains(&moment(50)));
        reached
    });
    assert_eq!(reached, [moment(2), moment(50)]);
}

/// The closer marks a dormant cluster as due before it opens the epoch. The cluster's worker, which
/// keeps looking, must not start on that mark alone: it would report in the epoch that it skipped.
#[test]
fn a_dormant_cluster_wakes_with_the_epoch_that_needs_it() {
    let looks = explore(Preemptions(4), || {
        let (world, [mut sender, mut sleeper]) = world(Reports::NearGvt, &[&[(0, 1), (1, 2)]]);
        sleeper.visit(&world);
        sender.look_in(&world);
        let (sender, (looks, sleeper)) = race(&world, visits(2, sender), move |world| {
            ([sleeper.visit(world), sleeper.visit(world)], sleeper)
        });
        finish(&world, &mut [sender, sleeper]);
        looks.map(|visit| visit != Visit::Dormant)
    });
    assert_eq!(looks, [[false, false], [false, true], [true, false], [true, true]]);
}

/// Stands in for `crossbeam-deque`, which loom cannot run. It gives what the engine needs of that:
/// a cluster has one holder at a time, who sees all that the last holder did.
struct Deque(Mutex<VecDeque<Cluster>>);

impl Deque {
    fn pop(&self) -> Option<Cluster> {
        self.0.lock().unwrap().pop_front()
    }

    fn push(&self, cluster: Cluster) {
        self.0.lock().unwrap().push_back(cluster);
    }
}

/// The thief may take either cluster, before or after its report, or with a send not yet reported.
/// Reports by workers would let it slip between the thief's report and the victim's.
#[test]
fn a_stolen_cluster_is_counted_once_in_each_epoch() {
    let loot = explore(Preemptions(3), || {
        let (world, [mut sender, receiver]) = world(Reports::All, &[&[(0, 1), (1, 2)]]);
        sender.look_in(&world);
        let deque = Rc::new(Deque(Mutex::new([sender, receiver].into())));
        let (own, victims) = (Rc::clone(&deque), Rc::clone(&deque));
        let victim = move |world: &World| {
            for _ in 0..3 {
                let mut cluster = own.pop().expect("the thief takes only one");
                cluster.visit(world);
                own.push(cluster);
            }
        };
        let thief = move |world: &World| {
            let cluster = victims.pop().expect("the victim holds only one");
            (cluster.ran.clone(), visits(2, cluster)(world))
        };
        let ((), (had_run, stolen)) = race(&world, victim, thief);
        finish(&world, &mut [deque.pop().unwrap(), stolen]);
        had_run
    });
    assert_eq!(loot, [&[][..], &[1], &[2]]);
}
