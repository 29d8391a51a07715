//! What the workers of one segment share, and the tasks that move between them.

use crossbeam_deque::{Stealer, Worker as Deque};
use crossbeam_epoch::Collector;
use crossbeam_utils::CachePadded;

use super::protocol::Protocol;
use super::{ClusterSet, Segment, Waits};
use crate::cluster::{Batch, Cluster, Environment};
use crate::machine::Affinity;
use crate::model::Model;
use crate::model::time::Encoded;
use crate::placement::Peer;
use crate::sync::{Flag, Gvt, Hint, Inbox, Moment, Parking, Reclaimer, Reporter};
use crate::tuning::{Demand, LoadMeter, VisitBudget};

/// What is remembered of a cluster from one segment to the next.
pub(super) struct ClusterTuning {
    /// The worker that holds it.
    pub(super) owner: usize,
    pub(super) budget: VisitBudget,
    pub(super) load: LoadMeter,
    pub(super) demand: Demand,
    pub(super) waits: Waits,
}

impl ClusterTuning {
    pub(super) fn new(owner: usize) -> Self {
        Self {
            owner,
            budget: VisitBudget::FIRST,
            load: LoadMeter::default(),
            demand: Demand::default(),
            waits: Waits::default(),
        }
    }
}

/// The right to run a cluster. It moves through the deques in a box.
#[repr(align(128))]
pub(super) struct Task<'w, M: Model, P: Protocol> {
    pub(super) cluster: &'w mut Cluster<M>,
    pub(super) tuning: &'w mut ClusterTuning,
    pub(super) protocol: P::State,
    pub(super) reporter: Reporter,
    /// The cluster's local virtual time after its last visit.
    pub(super) lvt: Moment,
    /// GVT as its last visit found it.
    pub(super) gvt: Moment,
    /// When it last reported for GVT.
    pub(super) reported_at: u64,
}

pub(super) type TaskDeque<'w, M, P> = Deque<Box<Task<'w, M, P>>>;

type TaskStealer<'w, M, P> = Stealer<Box<Task<'w, M, P>>>;

/// A share of a worker's time, which other workers may read.
pub(super) struct SharedLoad(Hint);

impl SharedLoad {
    pub(super) fn get(&self) -> f32 {
        f32::from_bits(self.0.get() as u32)
    }

    pub(super) fn set(&self, share: f32) {
        self.0.set(share.to_bits().into());
    }
}

/// What a worker tells the others. No result depends on it.
pub(super) struct WorkerStatus {
    /// About the earliest time that it has yet to run.
    pub(super) lvt: CachePadded<Hint>,
    pub(super) load: CachePadded<SharedLoad>,
    /// The load of the cluster that a thief would get.
    pub(super) stealable_load: CachePadded<SharedLoad>,
}

/// Every cluster's inbox.
pub(super) struct Inboxes<E> {
    pub(super) of_cluster: Box<[CachePadded<Inbox<Batch<E>>>]>,
    /// The batches that wait for the gateway.
    pub(super) to_peers: CachePadded<Inbox<(Peer, Batch<E>)>>,
    /// It is private to the segment, so all that was retired is freed when the segment ends.
    pub(super) collector: Collector,
}

impl<E: Send> Inboxes<E> {
    pub(super) fn empty_into<M: Model<Event = E>>(self, set: &mut ClusterSet<M>) {
        let mut reclaimer = Reclaimer::new(&self.collector);
        for (inbox, cluster) in self.of_cluster.iter().zip(&mut set.clusters) {
            reclaimer.drain(inbox, |batch| cluster.receive(batch));
        }
    }
}

pub(super) struct Shared<'w, M: Model, P: Protocol> {
    pub(super) protocol: &'w P,
    pub(super) env: &'w Environment<'w, M>,
    pub(super) segment: Segment<'w>,
    /// GVT when the segment began.
    pub(super) start: Moment,
    pub(super) allows_dormancy: bool,
    pub(super) inboxes: Inboxes<M::Event>,
    pub(super) gvt: Gvt,
    pub(super) parking: Parking,
    /// Asks for the segment to end as soon as GVT has moved.
    pub(super) pause: CachePadded<Flag>,
    /// 1 while a peer takes messages more slowly than they are sent, and otherwise 0.
    pub(super) is_congested: CachePadded<Hint>,
    pub(super) affinity: &'w Affinity,
    /// One for each worker, and then one for the peers if there are any.
    pub(super) statuses: Box<[WorkerStatus]>,
    pub(super) stealers: Box<[TaskStealer<'w, M, P>]>,
}

impl<'w, M: Model, P: Protocol> Shared<'w, M, P> {
    /// Also returns each worker's deque, with its first tasks.
    pub(super) fn new(
        protocol: &'w P,
        set: &'w mut ClusterSet<M>,
        env: &'w Environment<'w, M>,
        (segment, start): (Segment<'w>, Moment),
        affinity: &'w Affinity,
        tunings: &'w mut [CachePadded<ClusterTuning>],
    ) -> (Self, Vec<TaskDeque<'w, M, P>>) {
        let (clusters, has_gateway) = (set.clusters.len(), env.directory.peers() > 0);
        let (gvt, reporters) =
            Gvt::with_gateway(has_gateway, M::Time::SCALE, clusters as u32, start);
        let parking = Parking::new(affinity.workers(), tunings.iter().map(|tuning| tuning.owner));
        let deques: Vec<_> = (0..affinity.workers()).map(|_| Deque::new_fifo()).collect();
        for ((cluster, tuning), reporter) in set.clusters.iter_mut().zip(tunings).zip(reporters) {
            let (owner, protocol) = (tuning.owner, protocol.new_state(cluster.executor.id));
            deques[owner].push(Box::new(Task {
                cluster,
                tuning,
                protocol,
                reporter,
                lvt: start,
                gvt: start,
                reported_at: 0,
            }));
        }
        let collector = Collector::new();
        let of_cluster = (0..clusters).map(|_| CachePadded::new(Inbox::new(&collector))).collect();
        let status = |_| WorkerStatus {
            lvt: CachePadded::new(Hint::new(start.time.0)),
            load: CachePadded::new(SharedLoad(Hint::new(0))),
            stealable_load: CachePadded::new(SharedLoad(Hint::new(0))),
        };
        let shared = Self {
            protocol,
            env,
            segment,
            start,
            allows_dormancy: protocol.allows_dormancy(),
            inboxes: Inboxes {
                of_cluster,
                to_peers: CachePadded::new(Inbox::new(&collector)),
                collector,
            },
            gvt,
            parking,
            pause: CachePadded::new(Flag::new()),
            is_congested: CachePadded::new(Hint::new(0)),
            affinity,
            statuses: (0..deques.len() + usize::from(has_gateway)).map(status).collect(),
            stealers: deques.iter().map(Deque::stealer).collect(),
        };
        (shared, deques)
    }

    /// Gives up the clusters, and keeps the messages that are still in transit.
    pub(super) fn into_inboxes(self) -> Inboxes<M::Event> {
        self.inboxes
    }

    pub(super) fn wants_pause(&self, now: u64) -> bool {
        self.pause.is_raised() || self.segment.is_over(now)
    }

    /// A segment ends at its end time, or with a pause once it has made progress.
    pub(super) fn ends_at(&self, gvt: Moment, wants_pause: impl FnOnce() -> bool) -> bool {
        gvt >= Moment::at(self.segment.end) || gvt > self.start && wants_pause()
    }

    /// Whether the workers should run no events until a peer has caught up.
    #[inline]
    pub(super) fn is_congested(&self) -> bool {
        self.env.directory.peers() > 0 && self.is_congested.get() != 0
    }

    /// Acts on a new GVT: ends the segment, or wakes the workers that the next epoch needs.
    pub(super) fn announce(&self, gvt: Moment, now: u64) {
        match self.ends_at(gvt, || self.wants_pause(now)) {
            true => self.parking.stop(),
            false => self.parking.wake_due(&self.gvt),
        }
    }
}
