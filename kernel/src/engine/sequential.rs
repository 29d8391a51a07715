//! The sequential engine: one cluster that holds every LP, on the calling thread.

use std::time::Instant;

use super::Stretch;
use super::budget::Budget;
use crate::cluster::{Cluster, Scene};
use crate::model::Model;
use crate::time::Moment;

/// Returns the nanoseconds that it took.
pub(super) fn run<M: Model>(
    cluster: &mut Cluster<M>,
    scene: &Scene<M>,
    stretch: Stretch,
    budget: &mut Budget,
) -> u64 {
    let (start, end) = (Instant::now(), Moment::at(stretch.end));
    let mut elapsed = 0;
    loop {
        let taken = match stretch.retain {
            Some(anchor) => cluster.speculate(scene, end, budget.0, anchor),
            None => cluster.run(scene, end, budget.0),
        };
        let done = taken < budget.0 || cluster.failure.is_some();
        let before = std::mem::replace(&mut elapsed, start.elapsed().as_nanos() as u64);
        budget.adapt(taken, elapsed - before);
        // A rewind would undo a moment that is only partly run, and all progress with it.
        let advanced = stretch.retain.is_none_or(|anchor| cluster.floor().time > anchor.time);
        let due = stretch.is_up(elapsed) || stretch.is_full(cluster);
        if done || advanced && due || cluster.has_outgrown() {
            return elapsed;
        }
    }
}
