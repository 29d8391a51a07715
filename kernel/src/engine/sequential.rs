//! The sequential engine: one cluster that holds every LP, on the calling thread.

use std::time::Instant;

use super::segment::{SIMULATED_EVENT_NS, Segment};
use super::shared::ClusterTuning;
use super::worker::WorkerTuning;
use crate::cluster::{Cluster, Environment};
use crate::model::Model;
use crate::sync::Moment;

/// With no inbox to drain, a visit may last this many times as long as a parallel worker's.
const LONGER_VISITS: u64 = 8;

pub(super) fn run<M: Model>(
    cluster: &mut Cluster<M>,
    env: &Environment<M>,
    segment: Segment,
    tuning: &mut ClusterTuning,
    worker: &mut WorkerTuning,
) {
    let (started, end, budget) = (Instant::now(), Moment::at(segment.end), &mut tuning.budget);
    let (first, mut elapsed, mut list) = (cluster.executor.lvt(), 0, None);
    loop {
        let events = match segment.retain {
            Some(retained_from) => cluster.speculate(env, end, budget.0, retained_from),
            None if cluster.time_warp.is_idle() => {
                cluster.executor.run_alone(env, &mut list, segment.end, budget.0)
            }
            None => cluster.run(env, end, budget.0),
        };
        let is_done = events < budget.0 || cluster.executor.failure.is_some();
        let now = match env.timed {
            true => started.elapsed().as_nanos() as u64,
            false => elapsed + SIMULATED_EVENT_NS * u64::from(events),
        };
        budget.adapt(events, 0, (now - std::mem::replace(&mut elapsed, now)) / LONGER_VISITS);
        // With a history, a moment that is only partly run is undone at the segment's end. So the
        // segment goes on until it has passed its first.
        let reached = if segment.retain.is_some() { cluster.executor.lvt() } else { Moment::NEVER };
        let should_end = segment.is_over(elapsed) || segment.is_full(cluster);
        if is_done
            || should_end && reached.time > first.time
            || cluster.executor.has_outgrown() && reached > first
        {
            cluster.executor.close_list(&mut list);
            return worker.load.busy_ns += elapsed;
        }
    }
}
