//! Time Warp: a cluster runs up to the horizon, and rolls back when a straggler comes.

use super::{Executed, Protocol, Visit};
use crate::cluster::Cluster;

use crate::model::Model;
use crate::sync::{ClusterId, Moment};

pub(in crate::engine) struct Optimistic;

impl Protocol for Optimistic {
    /// GVT at the cluster's last fossil collection.
    type State = Moment;

    const USES_WINDOW: bool = true;

    fn new_state(&self, _: ClusterId) -> Moment {
        Moment::default()
    }

    fn allows_dormancy(&self) -> bool {
        true
    }

    #[inline]
    fn execute<M: Model>(
        &self,
        collected: &mut Moment,
        cluster: &mut Cluster<M>,
        visit: &Visit<M>,
    ) -> Executed {
        let gvt = visit.estimate.gvt;
        cluster.annihilate(visit.env);
        if std::mem::replace(collected, gvt) < gvt && visit.segment.retain.is_none() {
            cluster.collect_fossils(visit.env, gvt);
        }
        speculate(cluster, visit, gvt, visit.safe_by_gvt())
    }
}

/// Runs events up to the horizon, or at least those before `safe`, as far as memory allows. Nothing
/// before `final_before` will be rolled back.
pub(super) fn speculate<M: Model>(
    cluster: &mut Cluster<M>,
    visit: &Visit<M>,
    final_before: Moment,
    safe: Moment,
) -> Executed {
    let (env, segment, safe) = (visit.env, visit.segment, safe.min(visit.end()));
    let most_records = visit.most_records();
    if cluster.time_warp.record_count() >= most_records && segment.retain.is_none() {
        cluster.cancel_back(env);
        cluster.collect_fossils(visit.env, final_before);
    }
    let is_short_of_memory =
        cluster.time_warp.bytes() >= segment.room || cluster.executor.has_outgrown();
    let is_held_back = is_short_of_memory || cluster.time_warp.record_count() >= most_records;
    let mut executed = Executed { waits_for_gvt: is_held_back, ..Executed::default() };
    if is_short_of_memory && segment.retain.is_none() {
        // Safe events need no history, so they run however little memory there is.
        cluster.cancel_unrepeated_sends(env);
        return Executed {
            events: cluster.run(env, safe, visit.budget),
            committed: true,
            ..executed
        };
    }
    let limit =
        if is_held_back { safe } else { safe.max(Moment::at(visit.horizon)).min(visit.end()) };
    let budget = visit.budget.min(cluster.time_warp.affordable_events(segment.room));
    loop {
        executed.events += cluster.speculate(
            env,
            limit,
            budget - executed.events,
            segment.retain.unwrap_or(final_before),
        );
        if !cluster.time_warp.is_blocked() {
            return executed;
        }
        // The next event cannot be recorded, so it runs only if it is safe.
        if cluster.run(env, safe, 1) == 0 {
            cluster.cancel_unrepeated_sends(env);
            return Executed { waits_for_gvt: true, ..executed };
        }
        (executed.events, executed.committed) = (executed.events + 1, true);
    }
}
