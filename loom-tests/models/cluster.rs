//! Clusters with scripted events, which call the kernel's GVT and inboxes as a worker's visit does.
//!
//! They keep no history. For GVT, a rollback is only a decrease of the earliest pending time, and
//! an anti-message is just another send.

use std::collections::BTreeMap;
use std::rc::Rc;

use crate::inboxes::{Inboxes, at};
use crate::oracle::{Oracle, Transit};
use crate::sync::ClusterId;
use crate::sync::count::shared_operations;
use crate::sync::{Gvt, Parking, ReportTiming, Reporter};
use crate::sync::{Moment, Scale, Tick};

/// An event and its descendants, as `(cluster, time)`: each sends the next when it runs.
pub type Chain = &'static [(usize, u64)];

/// Gives each time a different depth, so that an estimate that mixes the fields of two epochs is
/// detected.
pub const fn moment(time: u64) -> Moment {
    Moment { time: Tick(time), depth: time as u32 }
}

/// Which clusters report in each epoch.
#[derive(Clone, Copy, PartialEq)]
pub enum Reports {
    All,
    /// By pGVT's rule: a cluster that is far ahead goes dormant.
    NearGvt,
}

/// What the workers share.
pub struct World {
    pub gvt: Gvt,
    pub parking: Parking,
    pub oracle: Oracle,
    inboxes: Inboxes<Chain>,
    clusters: u64,
    reports: Reports,
}

pub struct Cluster {
    id: usize,
    reporter: Reporter,
    pending: BTreeMap<Moment, Chain>,
    /// The times of the events that it has run, in that order.
    pub ran: Vec<u64>,
}

/// How a visit ended.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub enum Visit {
    Dormant,
    Done,
    /// It owes a report, and has put that off.
    OwesReport,
    /// It was the last to report, and published this estimate.
    Closed(Moment),
}

/// Creates the clusters, and gives each the first event of every chain that starts at it.
pub fn world<const N: usize>(reports: Reports, chains: &[Chain]) -> (Rc<World>, [Cluster; N]) {
    world_of(Gvt::new(Scale::Whole, N as u32, at(0)), reports, chains)
}

/// As `world`, but only [`World::poll_gateway`] closes an epoch.
pub fn rank<const N: usize>(reports: Reports, chains: &[Chain]) -> (Rc<World>, [Cluster; N]) {
    world_of(Gvt::with_gateway(true, Scale::Whole, N as u32, at(0)), reports, chains)
}

fn world_of<const N: usize>(
    (gvt, reporters): (Gvt, Vec<Reporter>),
    reports: Reports,
    chains: &[Chain],
) -> (Rc<World>, [Cluster; N]) {
    let mut reporters = reporters.into_iter();
    let clusters = std::array::from_fn(|id| {
        let own = chains.iter().filter(|chain| chain[0].0 == id);
        let pending = own.map(|&chain| (moment(chain[0].1), chain)).collect();
        Cluster { id, reporter: reporters.next().unwrap(), pending, ran: Vec::new() }
    });
    let oracle = Oracle::new(clusters.iter().map(Cluster::lvt), at(0));
    let (parking, inboxes) = (Parking::new(N, 0..N), Inboxes::new(N));
    (Rc::new(World { gvt, parking, oracle, inboxes, clusters: N as u64, reports }), clusters)
}

impl World {
    /// Closes the epoch if all have reported, as a gateway does whose peers have no events.
    pub fn poll_gateway(&self) {
        let inbox = |id: ClusterId| self.inboxes.least(id.index());
        if let Some(gvt) = self.gvt.least_report(inbox) {
            let reach = (self.reports == Reports::NearGvt).then_some(REACH);
            let timing = ReportTiming { now: 0, latency: 0.0, reach };
            self.oracle
                .published(self.gvt.open_next_epoch(self.gvt.open_epoch(), gvt, timing, inbox).gvt);
        }
    }
}

impl Cluster {
    /// Reads the epoch, drains the inbox, runs one event, and reports if a report is owed.
    pub fn visit(&mut self, world: &World) -> Visit {
        self.visit_running(1, true, world)
    }

    /// A visit in which the optimism window allows no event to run.
    pub fn visit_without_running(&mut self, world: &World) -> Visit {
        self.visit_running(0, true, world)
    }

    /// A visit that makes no report, even if one is owed.
    pub fn visit_without_report(&mut self, world: &World) -> Visit {
        self.visit_running(1, false, world)
    }

    fn visit_running(&mut self, events: usize, reports: bool, world: &World) -> Visit {
        let Some(view) = in_steps(BEGIN_STEPS, || self.reporter.begin(&world.gvt)) else {
            return Visit::Dormant;
        };
        let owes = self.reporter.owes(&view);
        world.oracle.read(self.id, view.estimate.gvt, owes);
        self.drain(world);
        (0..events).for_each(|_| self.run_one(world));
        if !owes {
            return Visit::Done;
        } else if !reports {
            return Visit::OwesReport;
        }

        let reach = (world.reports == Reports::NearGvt).then_some(REACH);
        let (lvt, timing) = (self.lvt(), ReportTiming { now: 0, latency: 0.0, reach });
        let inbox = |id: ClusterId| world.inboxes.least(id.index());
        let steps = REPORT_STEPS + CLOSE_STEPS_PER_CLUSTER * world.clusters;
        let closed = in_steps(steps, || self.reporter.report(&world.gvt, view, lvt, timing, inbox));
        closed.map_or(Visit::Done, |closed| {
            world.oracle.published(closed.gvt);
            Visit::Closed(closed.gvt)
        })
    }

    fn drain(&mut self, world: &World) {
        for chain in world.inboxes.drain(self.id) {
            self.pending.insert(moment(chain[0].1), chain);
            world.oracle.received(self.id, moment(chain[0].1));
        }
        world.oracle.drained(self.id);
    }

    fn run_one(&mut self, world: &World) {
        let Some((cause, chain)) = self.pending.pop_first() else { return };
        self.ran.push(cause.time.0);
        world.oracle.moved(self.id, self.lvt());
        if let Some(&(to, time)) = chain.get(1) {
            world.oracle.sent(Transit { to, cause, at: moment(time) });
            world.inboxes.push(to, &chain[1..], moment(time));
            self.reporter.note_send(moment(time));
        }
    }

    fn lvt(&self) -> Moment {
        self.pending.keys().next().copied().unwrap_or(Moment::NEVER)
    }
}

/// A cluster within this much virtual time of GVT stays awake.
const REACH: f64 = 10.0;

/// The most operations on shared memory that each GVT call may make.
const BEGIN_STEPS: u64 = 5;
const REPORT_STEPS: u64 = 12;
const CLOSE_STEPS_PER_CLUSTER: u64 = 11;

/// Wait-freedom: under every schedule, `call` ends within a fixed number of its own steps.
fn in_steps<R>(most: u64, call: impl FnOnce() -> R) -> R {
    let before = shared_operations();
    let result = call();
    let steps = shared_operations() - before;
    assert!(steps <= most, "a GVT call took {steps} steps, and may take {most}");
    result
}

/// Checks progress: from any state that a race left, visiting the clusters in turn must take GVT to
/// the end. The oracle then confirms that no event or message is left.
pub fn finish(world: &World, clusters: &mut [Cluster]) {
    const MOST_PASSES: usize = 12;
    for _ in 0..MOST_PASSES {
        for cluster in &mut *clusters {
            if world.oracle.gvt() == Moment::NEVER {
                return;
            }
            cluster.visit(world);
        }
    }
    panic!("GVT is stuck after {:?}", world.oracle.estimates());
}
