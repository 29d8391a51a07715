//! Chandy and Misra's protocol: a cluster runs only what its input channels' clocks make safe.
//!
//! GVT runs beside the null messages, and raises every clock at once. That jumps idle gaps, ends a
//! run whose model has gone quiet, and carries clusters over a cycle of zero-lookahead channels,
//! which a placement can form from links that have no such cycle.

use std::collections::VecDeque;

use super::shared::{Shared, Task};
use crate::event::Entry;
use crate::model::Model;
use crate::placement::Channel;
use crate::sync::Estimate;
use crate::time::{Encoded, Moment, Tick};

/// A cluster runs at most this many events past GVT, so a fast source cannot flood its consumer.
const MAX_LEAD_EVENTS: usize = 1 << 15;

/// Nor does it run more than this many advances of GVT ahead, since a pause must wait for all the
/// others to catch up with it.
const MAX_LEAD_ADVANCES: f64 = 16.0;

/// A cluster's part in the protocol.
pub(super) struct Caution {
    /// No message will arrive for an earlier time.
    pub(super) safe: Tick,
    promised: Tick,
    outgoing_channels: u64,
    /// For each visit past GVT: just after its last event, and how many it ran.
    lead: VecDeque<(Tick, u32)>,
    lead_events: usize,
}

impl Caution {
    pub(super) fn new(start: Tick, outgoing_channels: u64) -> Self {
        Self {
            safe: start,
            promised: start,
            outgoing_channels,
            lead: VecDeque::new(),
            lead_events: 0,
        }
    }
}

/// The least of the input channels' clocks. It must be read before the inbox is drained.
pub(super) fn safe_time<M: Model>(shared: &Shared<M>, inputs: &[Channel], gvt: Moment) -> Tick {
    let clock = |channel: &Channel| {
        let sender = shared.clocks[channel.from.index()].read().max(gvt.time);
        M::Time::SCALE.plus(sender, channel.lookahead)
    };
    inputs.iter().map(clock).min().unwrap_or(Tick::NEVER)
}

/// Runs the safe events, and returns how many.
pub(super) fn run<M: Model>(task: &mut Task<M>, shared: &Shared<M>, estimate: Estimate) -> u32 {
    let (Task { cluster, caution, habit, .. }, stretch) = (task, &shared.stretch);
    let Estimate { gvt, delta, .. } = estimate;
    while let Some((_, events)) = caution.lead.pop_front_if(|visit| visit.0 <= gvt.time.next()) {
        caution.lead_events -= events as usize;
    }
    let most = MAX_LEAD_EVENTS.min(stretch.room / size_of::<Entry<M::Event>>());
    let (horizon, budget) = match most.saturating_sub(caution.lead_events) {
        0 => (gvt.time, habit.budget.0),
        left => (
            M::Time::SCALE.ahead(gvt.time, MAX_LEAD_ADVANCES * delta).next(),
            habit.budget.0.min(left as u32),
        ),
    };
    let limit = Moment::at(caution.safe.min(horizon)).max(gvt.next()).min(shared.end());
    let (events, reached) = match stretch.retain {
        Some(anchor) => {
            (cluster.speculate(shared.scene, limit, budget, anchor), cluster.high_water().next())
        }
        None => (cluster.run(shared.scene, limit, budget), cluster.ledger.frontier),
    };
    if events > 0 {
        caution.lead.push_back((reached.min(limit.time.next()), events));
        caution.lead_events += events as usize;
    }
    events
}

/// Sends a null message on every outgoing channel, if there is news. The sends must be pushed.
pub(super) fn promise<M: Model>(task: &mut Task<M>, shared: &Shared<M>) {
    let next = task.floor.time.min(task.caution.safe);
    if next > task.caution.promised {
        task.caution.promised = next;
        shared.clocks[task.cluster.id.index()].promise(next);
        task.cluster.counters.null_messages += task.caution.outgoing_channels;
    }
}
