//! The sequential engine: one cluster that holds every LP, on the calling thread.

use std::time::Instant;

use super::budget::Budget;
use super::{SIMULATED_EVENT_NS, Stretch};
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
    let (first, mut elapsed) = (cluster.floor(), 0);
    loop {
        let taken = match stretch.retain {
            Some(anchor) => cluster.speculate(scene, end, budget.0, anchor),
            None => cluster.run(scene, end, budget.0),
        };
        let done = taken < budget.0 || cluster.failure.is_some();
        let now = match scene.timed {
            true => start.elapsed().as_nanos() as u64,
            false => elapsed + SIMULATED_EVENT_NS * u64::from(taken),
        };
        budget.adapt(taken, 0, now - std::mem::replace(&mut elapsed, now));
        // A rewind would undo a moment that is only partly run, and all progress with it.
        let reached = if stretch.retain.is_some() { cluster.floor() } else { Moment::NEVER };
        let due = stretch.is_up(elapsed) || stretch.is_full(cluster);
        if done || due && reached.time > first.time || cluster.has_outgrown() && reached > first {
            return elapsed;
        }
    }
}
