//! Chandy and Misra's protocol: a cluster runs only what its input channels' clocks make safe.
//!
//! GVT runs beside the null messages, and raises every clock at once. That jumps idle gaps, ends a
//! run whose model has gone quiet, and carries clusters over a cycle of zero-lookahead channels,
//! which a placement can form from links that have no such cycle.

use std::collections::VecDeque;

use crossbeam_utils::CachePadded;

use super::promises::Promises;
use super::{Executed, Protocol, Visit};
use crate::cluster::Cluster;
use crate::model::Model;
use crate::model::event::Entry;
use crate::model::id::LpId;
use crate::model::time::Encoded;
use crate::placement::{BorderLp, Channel, Channels};
use crate::sync::{ClusterClock, ClusterId, Moment, Tick};

/// A cluster runs at most this many events past GVT, so a fast source cannot flood its consumer.
const MAX_LEAD_EVENTS: usize = 1 << 15;

/// Nor does it run more than this many advances of GVT ahead, since the end of a segment must wait
/// for all the others to catch up with it.
const MAX_LEAD_ADVANCES: f64 = 16.0;

/// After a visit of this many events, the next covers only half a lookahead.
const WORTH_HALVING: u32 = 24;

pub(in crate::engine) struct Conservative<'a> {
    channels: &'a Channels,
    /// The number of channels out of each cluster.
    outgoing: Vec<u64>,
    /// The least lookahead of those channels, leaving out any that have none.
    least_outgoing: Vec<Tick>,
    clocks: Box<[CachePadded<Clocks>]>,
    start: Tick,
}

/// A cluster's null messages. Each of the two holds by itself.
pub(in crate::engine) struct Clocks {
    /// It will run no event before this time.
    pub(in crate::engine) next_event: ClusterClock,
    /// Nor will it send to another cluster for a time before this one. Only promises raise it.
    pub(in crate::engine) next_send: ClusterClock,
}

/// A cluster's part in the protocol.
pub(in crate::engine) struct ChannelState {
    id: ClusterId,
    /// No message will arrive for an earlier time.
    safe: Tick,
    /// The link of the channel that set `safe`.
    limiting_link: Option<(LpId, LpId)>,
    /// The time in its last null message.
    promised: Tick,
    /// The same for `next_send`, and what that is worked out from.
    promised_send: Tick,
    promises: Promises,
    /// The events of its last visit that ran any.
    last_events: u32,
    lead: Lead,
}

/// The events that a cluster has run past GVT.
#[derive(Default)]
struct Lead {
    /// For each visit: just after its last event, and how many it ran.
    visits: VecDeque<(Tick, u32)>,
    events: usize,
}

impl<'a> Conservative<'a> {
    pub(in crate::engine) fn new(all: &'a Channels, start: Moment) -> Self {
        let channels = &all.inputs;
        let mut outgoing = vec![0; channels.len()];
        channels.iter().flatten().for_each(|channel| outgoing[channel.from.index()] += 1);
        let mut least_outgoing = vec![Tick::NEVER; channels.len()];
        for channel in channels.iter().flatten().filter(|channel| channel.lookahead > Tick::ZERO) {
            let least = &mut least_outgoing[channel.from.index()];
            *least = channel.lookahead.min(*least);
        }
        let clock = || ClusterClock::new(start.time);
        let clocks = |_| CachePadded::new(Clocks { next_event: clock(), next_send: clock() });
        Self {
            channels: all,
            outgoing,
            least_outgoing,
            clocks: channels.iter().map(clocks).collect(),
            start: start.time,
        }
    }

    /// Whether some cluster has lookahead on all its input channels, or has none, or the model makes promises. Only then can the
    /// clocks make an event safe sooner than GVT does.
    pub(super) fn has_lookahead(&self) -> bool {
        let is_ahead =
            |inputs: &Vec<Channel>| inputs.iter().all(|channel| channel.lookahead > Tick::ZERO);
        self.channels.borders.is_some() || self.channels.inputs.iter().any(is_ahead)
    }

    fn border(&self, cluster: ClusterId) -> Option<&[BorderLp]> {
        Some(&self.channels.borders.as_ref()?[cluster.index()])
    }
}

impl Protocol for Conservative<'_> {
    type State = ChannelState;

    const USES_WINDOW: bool = false;

    fn new_state(&self, id: ClusterId) -> ChannelState {
        ChannelState {
            id,
            safe: self.start,
            limiting_link: None,
            promised: self.start,
            promised_send: self.start,
            promises: Promises::new(self.border(id).unwrap_or_default()),
            last_events: 0,
            lead: Lead::default(),
        }
    }

    fn allows_dormancy(&self) -> bool {
        false
    }

    fn clocks(&self) -> Option<&[CachePadded<Clocks>]> {
        Some(&self.clocks)
    }

    /// The safe time is the least of the input channels' clocks.
    #[inline]
    fn read_clocks<M: Model>(&self, state: &mut ChannelState, gvt: Moment) -> Tick {
        let clock = |channel: &Channel| {
            let Clocks { next_event, next_send } = &*self.clocks[channel.from.index()];
            let declared = M::Time::SCALE.plus(next_event.read().max(gvt.time), channel.lookahead);
            let promised = self.channels.borders.as_ref().map_or(Tick::ZERO, |_| next_send.read());
            (declared.max(promised), channel.link)
        };
        let least =
            self.channels.inputs[state.id.index()].iter().map(clock).min_by_key(|clock| clock.0);
        let ((safe, link), before) = (least.unwrap_or((Tick::NEVER, None)), state.safe);
        (state.safe, state.limiting_link) = (safe.max(before), link);
        before
    }

    #[inline]
    fn execute<M: Model>(
        &self,
        state: &mut ChannelState,
        cluster: &mut Cluster<M>,
        visit: &Visit<M>,
    ) -> Executed {
        let (mut limit, budget) = state.limits(visit);
        if state.last_events >= WORTH_HALVING {
            // The others can then go on from its null message while it runs the second half.
            let (from, as_f64) = (cluster.executor.lvt().time, |tick| M::Time::SCALE.as_f64(tick));
            let half = match self.channels.borders {
                Some(_) => (as_f64(state.safe) - as_f64(from)) / 2.0,
                None => as_f64(self.least_outgoing[state.id.index()]) / 2.0,
            };
            limit = limit.min(Moment::at(M::Time::SCALE.ahead(from, half).next()));
        }
        let (events, reached) = match visit.segment.retain {
            Some(from) => (
                cluster.speculate(visit.env, limit, budget, from),
                cluster.time_warp.latest_time().next(),
            ),
            None => (cluster.run(visit.env, limit, budget), cluster.executor.committed.frontier),
        };
        if events > 0 {
            state.last_events = events;
            state.lead.visits.push_back((reached.min(limit.time.next()), events));
            state.lead.events += events as usize;
        }
        let waits_for_link =
            state.limiting_link.filter(|_| events == 0 && limit.time == state.safe);
        Executed {
            events,
            committed: visit.segment.retain.is_none(),
            waits_for_gvt: false,
            waits_for_link,
        }
    }

    /// One store is a null message on every outgoing channel.
    #[inline]
    fn send_null_messages<M: Model>(
        &self,
        state: &mut ChannelState,
        cluster: &mut Cluster<M>,
        model: &M,
        lvt: Moment,
    ) {
        let next_event = lvt.time.min(state.safe);
        if next_event > state.promised {
            state.promised = next_event;
            let clocks = &self.clocks[state.id.index()];
            // A speculative state promises nothing, and neither does one that a failure has left.
            let is_final =
                cluster.executor.failure.is_none() && cluster.time_warp.is_final_before(next_event);
            if let Some(border) = self.border(state.id).filter(|_| is_final) {
                let next_send =
                    state.promises.earliest_send(border, model, &cluster.executor, next_event);
                state.promised_send = state.promised_send.max(next_send);
                clocks.next_send.promise(state.promised_send);
            }
            clocks.next_event.promise(next_event);
            cluster.executor.counters.null_messages += self.outgoing[state.id.index()];
        }
    }
}

impl ChannelState {
    /// No message will arrive for an earlier time.
    pub(super) fn safe(&self) -> Tick {
        self.safe
    }

    /// How far the cluster may run with no risk, and how many events, without leading GVT by too much.
    pub(super) fn limits<M: Model>(&mut self, visit: &Visit<M>) -> (Moment, u32) {
        let (gvt, lead) = (visit.estimate.gvt.time, &mut self.lead);
        while let Some((_, events)) = lead.visits.pop_front_if(|visit| visit.0 <= gvt.next()) {
            lead.events -= events as usize;
        }
        let most = MAX_LEAD_EVENTS.min(visit.segment.room / size_of::<Entry<M::Event>>());
        let (furthest, budget) = match most.saturating_sub(lead.events) {
            0 => (gvt, visit.budget),
            left => (
                M::Time::SCALE.ahead(gvt, MAX_LEAD_ADVANCES * visit.estimate.delta).next(),
                visit.budget.min(left as u32),
            ),
        };
        (Moment::at(self.safe.min(furthest)).max(visit.safe_by_gvt()).min(visit.end()), budget)
    }
}
