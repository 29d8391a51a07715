//! The earliest time at which a cluster can reach another, from the promises of its LPs' states.

use crate::cluster::Executor;
use crate::model::Model;
use crate::model::time::Encoded;
use crate::placement::BorderLp;
use crate::sync::Tick;

/// For each border LP of a cluster, a time before which it will send nothing to another cluster.
///
/// A promise is never taken back, so an old bound stays true. Only the bounds that are low enough to
/// matter are worked out again, and most states are not read.
pub(super) struct Promises(Vec<Tick>);

impl Promises {
    pub(super) fn new(border: &[BorderLp]) -> Self {
        Self(vec![Tick::ZERO; border.len()])
    }

    /// The least time of any later send to another cluster, if no event runs before `next_event`.
    /// The cluster's states must be final.
    pub(super) fn earliest_send<M: Model>(
        &mut self,
        border: &[BorderLp],
        model: &M,
        executor: &Executor<M>,
        next_event: Tick,
    ) -> Tick {
        let bound_of = |&BorderLp { slot, lookahead }: &BorderLp| {
            let (lp, state) =
                (executor.lps.members.lp(slot), &executor.lps.all[slot.index()].state);
            let promised =
                model.promise(lp, state).map_or(Tick::ZERO, |it| it.earliest_send(next_event));
            promised.max(M::Time::SCALE.plus(next_event, lookahead))
        };
        let mut earliest = Tick::NEVER;
        for (bound, lp) in self.0.iter_mut().zip(border) {
            if *bound < earliest {
                *bound = bound_of(lp).max(*bound);
                earliest = earliest.min(*bound);
            }
        }
        earliest
    }
}
