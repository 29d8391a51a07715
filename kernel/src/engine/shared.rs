//! What the workers of one stretch share, and the tasks that move between them.

use crossbeam_deque::{Stealer, Worker as Deque};
use crossbeam_epoch::Collector;
use crossbeam_utils::CachePadded;

use super::balance::{Meter, Share};
use super::budget::Budget;
use super::conservative::Caution;
use super::topology::Seating;
use super::{Demand, Stretch, World};
use crate::cluster::{Batch, Cluster, Scene};
use crate::model::Model;
use crate::placement::Channel;
use crate::sync::{ChannelClock, Flag, Gate, Gvt, Hint, Inbox, Reporter};
use crate::time::{Encoded, Moment};

/// What is remembered of a cluster from one stretch to the next.
pub(super) struct Habit {
    pub(super) owner: usize,
    pub(super) budget: Budget,
    pub(super) load: Meter,
    pub(super) demand: Demand,
}

impl Habit {
    pub(super) fn new(owner: usize) -> Self {
        Self { owner, budget: Budget::FIRST, load: Meter::default(), demand: Demand::default() }
    }
}

/// The right to run a cluster. It moves through the deques in a box.
#[repr(align(128))]
pub(super) struct Task<'w, M: Model> {
    pub(super) cluster: &'w mut Cluster<M>,
    pub(super) habit: &'w mut Habit,
    pub(super) reporter: Reporter,
    /// The cluster's floor after its last visit.
    pub(super) floor: Moment,
    /// GVT as its last visit found it.
    pub(super) gvt: Moment,
    pub(super) reported_at: u64,
    pub(super) caution: Caution,
}

/// A worker's deque, with its first tasks.
pub(super) type Hand<'w, M> = Deque<Box<Task<'w, M>>>;

/// What a worker tells the others. No result depends on it.
pub(super) struct Notice {
    /// About the earliest time that it has yet to run.
    pub(super) floor: CachePadded<Hint>,
    pub(super) load: CachePadded<Share>,
    /// The load of the cluster that a thief would get.
    pub(super) offer: CachePadded<Share>,
}

/// Every cluster's inbox.
pub(super) struct Post<E> {
    pub(super) inboxes: Box<[CachePadded<Inbox<Batch<E>>>]>,
    /// Private to the stretch, so that all its garbage is freed when the stretch ends.
    pub(super) collector: Collector,
}

impl<E: Send> Post<E> {
    pub(super) fn empty_into<M: Model<Event = E>>(self, world: &mut World<M>) {
        let handle = self.collector.register();
        for (inbox, cluster) in self.inboxes.iter().zip(&mut world.clusters) {
            inbox.take_all(&handle.pin(), |batch| cluster.receive(batch));
        }
    }
}

pub(super) struct Shared<'w, M: Model> {
    pub(super) scene: &'w Scene<'w, M>,
    pub(super) stretch: Stretch<'w>,
    pub(super) start: Moment,
    /// The channels into each cluster, if the engine is the conservative one.
    pub(super) channels: Option<&'w [Vec<Channel>]>,
    pub(super) clocks: Box<[CachePadded<ChannelClock>]>,
    pub(super) post: Post<M::Event>,
    pub(super) gvt: Gvt,
    pub(super) gate: Gate,
    /// Asks for the stretch to end as soon as GVT has moved.
    pub(super) pause: CachePadded<Flag>,
    pub(super) seating: &'w Seating,
    pub(super) notices: Box<[Notice]>,
    pub(super) stealers: Box<[Stealer<Box<Task<'w, M>>>]>,
}

impl<'w, M: Model> Shared<'w, M> {
    pub(super) fn new(
        world: &'w mut World<M>,
        scene: &'w Scene<'w, M>,
        stretch: Stretch<'w>,
        channels: Option<&'w [Vec<Channel>]>,
        seating: &'w Seating,
        habits: &'w mut [CachePadded<Habit>],
    ) -> (Self, Vec<Hand<'w, M>>) {
        let (start, clusters) = (world.floor(), world.clusters.len());
        let (gvt, reporters) = Gvt::new(M::Time::SCALE, clusters as u32, start);
        let hands: Vec<_> = (0..seating.workers()).map(|_| Deque::new_fifo()).collect();
        let mut outgoing = vec![0; clusters];
        channels
            .into_iter()
            .flatten()
            .flatten()
            .for_each(|channel| outgoing[channel.from.index()] += 1);
        for ((cluster, habit), reporter) in world.clusters.iter_mut().zip(habits).zip(reporters) {
            habit.load.restart();
            hands[habit.owner].push(Box::new(Task {
                floor: start,
                gvt: start,
                reported_at: 0,
                caution: Caution::new(start.time, outgoing[cluster.id.index()]),
                cluster,
                habit,
                reporter,
            }));
        }
        let collector = Collector::new();
        let notice = |_| Notice {
            floor: CachePadded::new(Hint::new(start.time.0)),
            load: CachePadded::new(Share::new()),
            offer: CachePadded::new(Share::new()),
        };
        let shared = Self {
            scene,
            stretch,
            start,
            channels,
            clocks: (0..clusters)
                .map(|_| CachePadded::new(ChannelClock::new(start.time)))
                .collect(),
            post: Post {
                inboxes: (0..clusters).map(|_| CachePadded::new(Inbox::new(&collector))).collect(),
                collector,
            },
            gvt,
            gate: Gate::new(hands.len()),
            pause: CachePadded::new(Flag::new()),
            seating,
            notices: hands.iter().map(notice).collect(),
            stealers: hands.iter().map(Deque::stealer).collect(),
        };
        (shared, hands)
    }

    /// Gives up the clusters, and keeps the messages that are still in transit.
    pub(super) fn into_post(self) -> Post<M::Event> {
        self.post
    }

    pub(super) fn end(&self) -> Moment {
        Moment::at(self.stretch.end)
    }

    /// Acts on a new GVT.
    pub(super) fn announce(&self, gvt: Moment, now: u64) {
        let paused = || self.pause.is_raised() || self.stretch.is_up(now);
        match gvt >= self.end() || gvt > self.start && paused() {
            true => self.gate.close(),
            false => self.gate.wake_all(),
        }
    }
}
