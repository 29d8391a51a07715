//! The state of one node of a subnet.

use serde::{Deserialize, Serialize};
use warpline::{Context, LpId, Model, Stream};

use super::station::StationState;
use crate::queueing::class_state::{ClassState, JobCount};
use crate::queueing::clock::Clock;
use crate::queueing::network::{ClassId, Network, Node, Station};
use crate::queueing::schedule::Interval;
use crate::queueing::state::Join;

/// The numbers of a class's further streams, above those that [`ClassState`] takes.
const PATIENCE_STREAMS: u64 = 1 << 16;
const CHOICE_STREAMS: u64 = 2 << 16;

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::queueing) struct Member {
    pub classes: Vec<MemberClass>,
    pub(super) state: MemberState,
    /// The member's time in the subnet's set of due times.
    pub(super) due: Option<u64>,
    /// The member's part of the subnet's heap memory.
    pub(super) counted_bytes: usize,
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum MemberState {
    /// A router or a fork.
    Empty,
    Source(SourceState),
    Station(StationState),
    Join(Join),
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct SourceState {
    pub made: u64,
    /// The time of the next arrival, and the interval of the schedule that it lies in.
    pub next: f64,
    pub interval: Interval,
}

/// What a member keeps for one class.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(in crate::queueing) struct MemberClass {
    /// What a node outside a subnet keeps too.
    pub common: ClassState,
    pub waiting: JobCount,
    /// The jobs that have been served, and hold their server.
    pub blocked: JobCount,
    pub abandoned: u64,
    pub baulked: u64,
    pub(super) in_service: u32,
    pub(super) patience: Stream,
    pub(super) patience_cursor: u32,
    /// For baulking, class switching, batch sizes and service in random order.
    pub(super) choices: Stream,
    /// The index of the next target under round robin.
    pub(super) turn: usize,
    pub(super) history: VisitSums,
}

/// Sums over the completed visits, for adaptive routing. They include the warm-up, since its length
/// must not change what happens in a run.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct VisitSums {
    pub visits: u64,
    pub response: f64,
    pub service: f64,
}

impl Member {
    pub(super) fn new(network: &Network, lp: LpId, cx: &Context<impl Model>) -> Self {
        // The host draws what it would draw outside a subnet. The others are told apart by number.
        let offset = if lp == cx.me() { 0 } else { u64::from(lp.get()) << 32 };
        let stream = |id| cx.stream(offset + id);
        let class = |class: ClassId| MemberClass {
            common: ClassState::new(class, stream),
            waiting: JobCount::default(),
            blocked: JobCount::default(),
            abandoned: 0,
            baulked: 0,
            in_service: 0,
            patience: stream(PATIENCE_STREAMS + u64::from(class.0)),
            patience_cursor: 0,
            choices: stream(CHOICE_STREAMS + u64::from(class.0)),
            turn: 0,
            history: VisitSums::default(),
        };
        let state = match network.node(lp) {
            Node::Source(_) => MemberState::Source(SourceState::default()),
            Node::Station(_) => MemberState::Station(StationState::default()),
            Node::Join { .. } => MemberState::Join(Join::default()),
            Node::Fork(_) | Node::Router => MemberState::Empty,
        };
        Self {
            classes: network.class_ids().map(class).collect(),
            state,
            due: None,
            counted_bytes: 0,
        }
    }

    pub(super) fn source(&mut self, class: ClassId) -> (&mut SourceState, &mut MemberClass) {
        let MemberState::Source(state) = &mut self.state else { unreachable!("not a source") };
        (state, &mut self.classes[class.index()])
    }

    pub(super) fn station(&self) -> &StationState {
        let MemberState::Station(state) = &self.state else { unreachable!("not a station") };
        state
    }

    pub(super) fn station_mut(&mut self) -> (&mut StationState, &mut [MemberClass]) {
        let MemberState::Station(state) = &mut self.state else { unreachable!("not a station") };
        (state, &mut self.classes)
    }

    /// Brings a station's attained service and statistics up to now.
    pub fn advance(&mut self, station: &Station, clock: Clock) {
        let (state, classes) = self.station_mut();
        state.advance(station, classes, clock);
    }

    /// The server time that a station has offered since the warm-up.
    pub fn server_time(&self) -> f64 {
        self.station().server_time
    }

    /// The jobs that wait at other nodes for room at this station.
    pub fn held_back(&self) -> usize {
        self.station().held_back.len()
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let jobs = match &self.state {
            MemberState::Station(station) => station.heap_bytes(),
            MemberState::Join(join) => join.heap_bytes(),
            MemberState::Empty | MemberState::Source(_) => 0,
        };
        let counts: usize = self.classes.iter().map(|c| c.common.responses.heap_bytes()).sum();
        size_of::<Self>() + size_of_val(&self.classes[..]) + counts + jobs
    }
}
