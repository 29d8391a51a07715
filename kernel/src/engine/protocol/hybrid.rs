//! Conservative where lookahead allows, and optimistic beyond (Jefferson and Barnes, 2022).
//!
//! A cluster runs its safe events with no history. When it has none it speculates, where a
//! conservative cluster would wait. Its null messages promise the lower of its local virtual time
//! and its own safe time. No rollback can go behind that, so a promise never rests on speculation.

use crossbeam_utils::CachePadded;

use super::conservative::{ChannelState, Clocks, Conservative};
use super::{Executed, Protocol, Visit, optimistic};
use crate::cluster::Cluster;
use crate::model::Model;
use crate::placement::Channels;
use crate::sync::{ClusterId, Moment, Tick};

/// An event that is not recorded makes its LP's checkpoints useless, since coasting would skip it. So
/// a cluster that has checkpoints records its safe events too, until it has had only safe ones for
/// this many visits in a row.
const SAFE_VISITS: u32 = 32;

pub(in crate::engine) struct Hybrid<'a> {
    channels: Conservative<'a>,
    has_lookahead: bool,
}

pub(in crate::engine) struct HybridState {
    channels: ChannelState,
    /// The visits in a row that found safe events.
    safe_visits: u32,
}

impl<'a> Hybrid<'a> {
    pub(in crate::engine) fn new(channels: &'a Channels, start: Moment) -> Self {
        let channels = Conservative::new(channels, start);
        Self { has_lookahead: channels.has_lookahead(), channels }
    }
}

impl Protocol for Hybrid<'_> {
    type State = HybridState;

    const USES_WINDOW: bool = true;

    fn new_state(&self, cluster: ClusterId) -> HybridState {
        HybridState { channels: self.channels.new_state(cluster), safe_visits: 0 }
    }

    fn allows_dormancy(&self) -> bool {
        !self.has_lookahead
    }

    fn clocks(&self) -> Option<&[CachePadded<Clocks>]> {
        self.channels.clocks().filter(|_| self.has_lookahead)
    }

    #[inline]
    fn read_clocks<M: Model>(&self, state: &mut HybridState, gvt: Moment) -> Tick {
        if self.has_lookahead {
            self.channels.read_clocks::<M>(&mut state.channels, gvt)
        } else {
            Tick::ZERO
        }
    }

    #[inline]
    fn execute<M: Model>(
        &self,
        state: &mut HybridState,
        cluster: &mut Cluster<M>,
        visit: &Visit<M>,
    ) -> Executed {
        let (gvt, safe_time) = (visit.estimate.gvt, Moment::at(state.channels.safe()));
        cluster.annihilate(visit.env);
        cluster.cancel_unrepeated_sends(visit.env);
        let lvt = cluster.executor.lvt();
        let final_before = lvt.min(safe_time).max(gvt);
        let commits = visit.segment.retain.is_none();
        if commits && cluster.time_warp.record_count() > 0 {
            cluster.collect_fossils(visit.env, final_before);
        }

        let (safe, _) = state.channels.limits(visit);
        let is_next_safe = self.has_lookahead && lvt < safe_time;
        state.safe_visits = if is_next_safe { state.safe_visits.saturating_add(1) } else { 0 };
        let keeps_recording =
            cluster.time_warp.has_checkpoints() && state.safe_visits < SAFE_VISITS;
        let executed = match is_next_safe && !keeps_recording {
            true => self.channels.execute(&mut state.channels, cluster, visit),
            false => optimistic::speculate(cluster, visit, final_before, safe),
        };
        if commits && self.has_lookahead {
            // The end of the segment must not rewind behind what the null message is to promise.
            let promised = cluster.executor.lvt().min(safe_time);
            cluster.time_warp.mark_final_before(promised);
        }
        executed
    }

    #[inline]
    fn send_null_messages<M: Model>(
        &self,
        state: &mut HybridState,
        cluster: &mut Cluster<M>,
        model: &M,
        lvt: Moment,
    ) {
        if self.has_lookahead {
            self.channels.send_null_messages(&mut state.channels, cluster, model, lvt);
        }
    }
}
