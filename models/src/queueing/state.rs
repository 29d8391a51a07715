//! The state of an LP.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use warpline::{Context, Model, Promise};

use super::class_state::ClassState;
use super::clock::Clock;
use super::event::{Job, JobId};
use super::network::{Discipline, Network, Node};
use super::sharing::Sharing;
use super::station::Queue;
use super::stored;
use super::subnet::Subnet;

pub(super) type ClassStates = SmallVec<[ClassState; 1]>;

/// The state of a source, station, router, fork or join, or of several that are run together.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[serde(from = "StoredState")]
pub struct State {
    /// One for each class, or none if the node is in a subnet.
    #[serde(serialize_with = "stored::serialize")]
    pub(super) classes: ClassStates,
    /// The jobs at a station, of all classes, except those whose visits are already recorded.
    pub(super) jobs: u32,
    pub(super) node: NodeState,
    /// The kernel asks for this before and after every event, and few events change it.
    #[serde(skip)]
    heap_bytes: usize,
}

#[derive(Deserialize)]
#[serde(rename = "State")]
struct StoredState {
    #[serde(deserialize_with = "stored::deserialize")]
    classes: ClassStates,
    jobs: u32,
    node: NodeState,
}

impl From<StoredState> for State {
    fn from(StoredState { classes, jobs, node }: StoredState) -> Self {
        let mut state = Self { classes, jobs, node, heap_bytes: 0 };
        state.update_heap_bytes();
        state
    }
}

/// What each kind of node keeps. The commonest stations need no list of their jobs, which keeps
/// checkpoints small. Snapshots store a variant by its position, so new variants go at the end.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum NodeState {
    /// A delay station, a fork, or a node that another LP runs.
    Empty,
    Source {
        made: u64,
    },
    /// One server in order of arrival. A job's departure is known when it arrives (Lindley's
    /// recursion), so the waiting jobs exist only as pending events.
    SingleServer {
        free_at: f64,
    },
    Queue(Box<Queue>),
    Sharing(Box<Sharing>),
    Join(Join),
    Subnet(Box<Subnet>),
}

impl State {
    pub(super) fn new(network: &Network, cx: &Context<impl Model>) -> Self {
        if let Some(membership) = network.membership(cx.me()) {
            let plan = &network.subnets[membership.subnet as usize];
            let node = match membership.host == cx.me() {
                true => NodeState::Subnet(Box::new(Subnet::new(network, plan, cx))),
                false => NodeState::Empty,
            };
            return Self { classes: SmallVec::new(), jobs: 0, node, heap_bytes: 0 };
        }
        let node = match network.node(cx.me()) {
            Node::Source(_) => NodeState::Source { made: 0 },
            Node::Fork(_) | Node::Router => NodeState::Empty,
            Node::Join { .. } => NodeState::Join(Join::default()),
            Node::Station(station) => match station.discipline {
                Discipline::Delay => NodeState::Empty,
                Discipline::Fcfs if station.servers == 1 => {
                    NodeState::SingleServer { free_at: 0.0 }
                }
                Discipline::ProcessorSharing => NodeState::Sharing(Box::default()),
                _ => NodeState::Queue(Box::default()),
            },
        };
        let class_state = |class| {
            let (mut state, rule) =
                (ClassState::new(class, |id| cx.stream(id)), network.rule(cx.me(), class));
            if rule.draws_ahead {
                state.next_work = if rule.reached { state.draws.time(rule) } else { f64::MAX };
            }
            state
        };
        Self {
            classes: network.class_ids().map(class_state).collect(),
            jobs: 0,
            node,
            heap_bytes: 0,
        }
    }

    /// A single server sends no job on before it has finished its present work and the next service.
    #[inline(always)]
    pub(super) fn promise(&self) -> Option<Promise<f64>> {
        /// More than the share of a departure's time that rounding can take off it.
        const ROUNDING: f64 = 4.0 * f64::EPSILON;
        let NodeState::SingleServer { free_at } = self.node else { return None };
        let work = match &self.classes[..] {
            [only] => only.next_work,
            classes => classes.iter().map(|class| class.next_work).fold(f64::MAX, f64::min),
        };
        (work > 0.0).then(|| Promise::new(free_at, work - ROUNDING * (free_at + work)))
    }

    #[inline(always)]
    pub(super) fn heap_bytes(&self) -> usize {
        self.heap_bytes
    }

    /// Must follow whatever may have changed the state's heap memory.
    #[inline(never)]
    pub(super) fn update_heap_bytes(&mut self) {
        let node = match &self.node {
            NodeState::Queue(queue) => queue.heap_bytes(),
            NodeState::Sharing(sharing) => sharing.queue.heap_bytes(),
            NodeState::Join(join) => join.heap_bytes(),
            NodeState::Subnet(subnet) => subnet.heap_bytes(),
            NodeState::Empty | NodeState::Source { .. } | NodeState::SingleServer { .. } => 0,
        };
        let spilled = if self.classes.spilled() { size_of_val(&self.classes[..]) } else { 0 };
        let counts: usize = self.classes.iter().map(|class| class.responses.heap_bytes()).sum();
        self.heap_bytes = node + spilled + counts;
    }
}

/// The heap memory of a B-tree, whose nodes are about half full.
pub(super) fn tree_bytes<K, V>(tree: &BTreeMap<K, V>) -> usize {
    2 * tree.len() * size_of::<(K, V)>()
}

/// The jobs of which a join has some pieces, by id and piece.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Join(BTreeMap<(JobId, u16), PartialJob>);

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct PartialJob {
    since: f64,
    pieces: u16,
}

impl Join {
    /// Takes in a piece, and returns its job if that was the last of its `branches` pieces.
    pub fn add(
        &mut self,
        piece: Job,
        branches: u16,
        class: &mut ClassState,
        clock: Clock,
    ) -> Option<Job> {
        let job = Job { piece: piece.piece / branches, ..piece };
        let partial = self.0.entry((job.id, job.piece)).or_insert_with(|| {
            class.jobs.increment(clock);
            PartialJob { since: clock.now, pieces: 0 }
        });
        partial.pieces += 1;
        if partial.pieces < branches {
            return None;
        }
        class.complete(partial.since, 0.0, clock);
        self.0.remove(&(job.id, job.piece));
        Some(job)
    }

    pub fn heap_bytes(&self) -> usize {
        tree_bytes(&self.0)
    }
}
