//! GVT against concurrent sends, skipped reports and steals.
//!
//! Each model only sets up events and threads. The checks are shared: at every step the
//! [oracle](crate::oracle) checks the three obligations of the pGVT paper and the messages in
//! transit, each [visit](crate::cluster) checks wait-freedom, and [`finish`] checks progress.

use std::collections::VecDeque;
use std::rc::Rc;

use loom::sync::Mutex;

use crate::cluster::{Cluster, Reports, Visit, World, finish, moment, rank, world};
use crate::explore::{Bound::Preemptions, explore, race};
use crate::sync::Moment;

/// A worker that visits one cluster `count` times, and then returns it.
fn visits(count: usize, mut cluster: Cluster) -> impl FnOnce(&World) -> Cluster {
    move |world| {
        for _ in 0..count {
            cluster.visit(world);
        }
        cluster
    }
}

/// The receiver may drain and report before the push, and the sender report after it. Then neither
/// pending set holds the message, and only the sender's report of its send keeps GVT at 2.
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

/// The sender has already reported in this epoch, so the message belongs to its next report. The
/// sender may stall before the push, while the receiver closes the epoch and reports in the next.
#[test]
fn a_send_after_a_report_counts_in_the_next() {
    let second_estimates = explore(Preemptions(4), || {
        let (world, [mut sender, receiver]) = world(Reports::All, &[&[(0, 1), (1, 2)]]);
        sender.visit_without_running(&world);
        let (sender, receiver) = race(&world, visits(2, sender), visits(2, receiver));
        finish(&world, &mut [sender, receiver]);
        world.oracle.estimates()[2]
    });
    assert_eq!(second_estimates, [moment(2)]);
}

/// Cluster 1 may have run its event at 8 and reported, when a straggler at 2 makes it send at 3,
/// as a rollback sends an anti-message.
#[test]
fn gvt_never_passes_a_straggler_or_the_message_that_it_causes() {
    let orders = explore(Preemptions(3), || {
        let (world, [a, b]) = world(Reports::All, &[&[(0, 1), (1, 2), (0, 3)], &[(1, 8)]]);
        let mut clusters: [_; 2] = race(&world, visits(3, a), visits(3, b)).into();
        finish(&world, &mut clusters);
        clusters[1].ran.clone()
    });
    assert_eq!(orders, [[2, 8], [8, 2]]);
}

/// Cluster 2 is idle, so it reports once and becomes dormant. A message for time 50 is too far
/// ahead to wake it, and its sender's reports include it for only one epoch. After that, GVT counts
/// it only because the cluster that closes each epoch reads the inboxes of dormant clusters.
#[test]
fn a_skipped_report_hides_no_message() {
    let reached = explore(Preemptions(4), || {
        let (world, [sender, other, mut dormant]) =
            world(Reports::NearGvt, &[&[(0, 1), (2, 50)], &[(0, 2)], &[(1, 3)], &[(1, 4)]]);
        dormant.visit(&world);
        let (sender, other) = race(&world, visits(2, sender), visits(2, other));
        let reached = world.oracle.gvt();
        let mut clusters = [sender, other, dormant];
        finish(&world, &mut clusters);
        assert!(world.oracle.estimates().contains(&moment(50)));
        reached
    });
    assert_eq!(reached, [moment(2), moment(50)]);
}

/// The cluster that closes an epoch marks a dormant cluster as due before it opens the next epoch.
/// The dormant cluster's worker keeps polling, and must not start a visit on that mark alone, or it
/// would report in the epoch that it skipped.
#[test]
fn a_dormant_cluster_wakes_with_the_epoch_that_needs_it() {
    let visited = explore(Preemptions(4), || {
        let (world, [mut sender, mut dormant]) = world(Reports::NearGvt, &[&[(0, 1), (1, 2)]]);
        dormant.visit(&world);
        sender.visit_without_running(&world);
        let (sender, (visited, dormant)) = race(&world, visits(2, sender), move |world| {
            ([dormant.visit(world), dormant.visit(world)], dormant)
        });
        finish(&world, &mut [sender, dormant]);
        visited.map(|visit| visit != Visit::Dormant)
    });
    assert_eq!(visited, [[false, false], [false, true], [true, false], [true, true]]);
}

/// The gateway learns by a load, and not by a report of its own, that all clusters have reported. It
/// must then see the other worker's report, and that worker's message must be there in the next epoch.
#[test]
fn a_gateway_closes_an_epoch_only_with_every_report() {
    let reached = explore(Preemptions(4), || {
        let (world, [sender, mut receiver]) = rank(Reports::All, &[&[(0, 1), (1, 2)]]);
        receiver.visit(&world);
        let (_, mut receiver) = race(&world, visits(2, sender), move |world| {
            world.poll_gateway();
            receiver.visit(world);
            world.poll_gateway();
            receiver
        });
        receiver.visit(&world);
        assert_eq!(receiver.ran, [2]);
        world.oracle.estimates()[1..].to_vec()
    });
    assert_eq!(reached, [&[][..], &[moment(2)], &[moment(2), Moment::NEVER]]);
}

/// Replaces `crossbeam-deque`, which loom cannot run. It gives the guarantee that the engine needs:
/// a cluster has one holder at a time, and that holder sees everything that the previous one did.
struct Deque(Mutex<VecDeque<Cluster>>);

impl Deque {
    fn pop(&self) -> Option<Cluster> {
        self.0.lock().unwrap().pop_front()
    }

    fn push(&self, cluster: Cluster) {
        self.0.lock().unwrap().push_back(cluster);
    }
}

/// The thief may take either cluster, before or after its report, or with a send that is not yet
/// reported. If workers reported instead of clusters, a cluster that moved between the thief's
/// report and the victim's would be missed.
#[test]
fn a_stolen_cluster_is_counted_once_in_each_epoch() {
    let stolen_histories = explore(Preemptions(3), || {
        let (world, [mut sender, receiver]) = world(Reports::All, &[&[(0, 1), (1, 2)]]);
        sender.visit_without_running(&world);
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
    assert_eq!(stolen_histories, [&[][..], &[1], &[2]]);
}
