//! The engines. Each advances a [`ClusterSet`] for one segment, and hands it back with no message in
//! transit and nothing run that could still be undone. The one exception is a history that a stop
//! condition has asked to retain.
//!
//! The sequential engine is a plain loop. The parallel ones share one [`worker`] loop, and differ in
//! their [`protocol`].

mod cluster_set;
mod gateway;
mod load;
mod peers;
mod protocol;
#[cfg(feature = "unstable")]
pub(crate) mod schedule;
mod segment;
mod sequential;
mod shared;
mod threads;
mod worker;

use std::sync::Arc;

use crossbeam_utils::CachePadded;

pub(crate) use cluster_set::{ClusterSet, Collected, Contents};
use gateway::Gateway;
pub use load::WorkerLoad;
pub(crate) use load::{Load, Waits};
#[cfg(feature = "serde")]
pub(crate) use peers::{Exchange, Lease, RankStatus, Vote};
pub(crate) use peers::{KeyedError, NoPeers, Peers, Signals, Subscriptions};
use protocol::{Conservative, Hybrid, Optimistic, Protocol};
pub(crate) use segment::Segment;
use shared::{ClusterTuning, Shared};
pub(crate) use threads::Threads;
use worker::{Assignment, WorkerTuning};

use crate::cluster::Environment;
use crate::model::Model;
use crate::model::error::Error;
use crate::model::lookahead::Connectivity;
use crate::model::options::Mode;
use crate::model::time::Encoded;
use crate::placement::{Channels, Directory};
use crate::sync::Moment;
use crate::tuning::{Demand, Plan, Window};

/// The first window, as a share of how far ahead the median pending event lies. Between these bounds
/// it grows with the workers, since a visit's messages are split among them.
const FIRST_WINDOW: (f64, f64) = (1.0 / 32.0, 1.0);
const FIRST_WINDOW_PER_WORKER: f64 = 1.0 / 64.0;

/// One plan's engine, with what its workers have learnt in earlier segments.
pub(crate) struct Engine {
    plan: Plan,
    channels: Arc<Channels>,
    clusters: Vec<CachePadded<ClusterTuning>>,
    workers: Vec<CachePadded<WorkerTuning>>,
}

impl Engine {
    pub(crate) fn new(
        plan: Plan,
        directory: &Directory,
        connectivity: &Connectivity,
        has_promises: bool,
    ) -> Self {
        let (clusters, workers) = (directory.clusters() as usize, Self::workers(plan, directory));
        let tuning =
            |cluster| CachePadded::new(ClusterTuning::new(first_owner(cluster, clusters, workers)));
        Self {
            plan,
            channels: Arc::new(Channels::new(directory, connectivity, has_promises)),
            clusters: (0..clusters).map(tuning).collect(),
            workers: (0..workers).map(|_| CachePadded::default()).collect(),
        }
    }

    /// The workers that `plan` gets. One that could never hold a cluster would only waste a CPU.
    pub(crate) fn workers(plan: Plan, directory: &Directory) -> usize {
        plan.threads.min(directory.clusters() as usize)
    }

    pub(crate) fn plan(&self) -> Plan {
        self.plan
    }

    /// Runs a segment, and returns the moment before which every event has run.
    pub(crate) fn advance<M: Model>(
        &mut self,
        set: &mut ClusterSet<M>,
        env: &Environment<M>,
        segment: Segment,
        threads: &mut Threads,
    ) -> Result<Moment, Error> {
        let keeps_history = self.plan.speculates || segment.retain.is_some();
        set.prepare(&segment, keeps_history);
        if self.window() == Some(0.0) {
            self.open_windows(set, threads.affinity().oversubscribed);
        }
        let (start, channels) = (set.gvt()?, Arc::clone(&self.channels));
        let span = (segment, start);
        // This is the one place that knows every protocol.
        match (self.plan.mode, self.plan.speculates) {
            (Mode::Sequential, _) => sequential::run(
                &mut set.clusters[0],
                env,
                segment,
                &mut self.clusters[0],
                &mut self.workers[0],
            ),
            (Mode::Optimistic, _) => self.run_workers(&Optimistic, set, env, span, threads)?,
            (Mode::Conservative | Mode::Hybrid, false) => {
                self.run_workers(&Conservative::new(&channels, start), set, env, span, threads)?
            }
            (Mode::Hybrid, true) => {
                self.run_workers(&Hybrid::new(&channels, start), set, env, span, threads)?
            }
            (Mode::Auto, _) | (Mode::Conservative, true) => unreachable!("no plan is like this"),
        }
        set.deliver(env, threads)?;
        let gvt = set.gvt()?;
        if keeps_history {
            set.rewind(env, gvt, threads)?;
            if segment.retain.is_none() {
                set.commit(env, threads);
            }
        }
        set.peers.agree(set.fault().map_or(Ok(gvt), Err))
    }

    /// Runs a segment that begins with GVT at `start`.
    fn run_workers<M: Model, P: Protocol>(
        &mut self,
        protocol: &P,
        set: &mut ClusterSet<M>,
        env: &Environment<M>,
        (segment, start): (Segment, Moment),
        threads: &mut Threads,
    ) -> Result<(), Error> {
        let (affinity, span, peers) =
            (threads.affinity(), (threads.lengthened(segment), start), Arc::clone(&set.peers));
        let mut lease = peers.lease();
        let (mut shared, deques) =
            Shared::new(protocol, set, env, span, &affinity, &mut self.clusters);
        shared.allows_dormancy &= threads.allow_dormancy();

        let mut gateway = lease
            .as_mut()
            .map(|lease| Gateway::new(lease.exchange(), env.directory, &self.channels, start.time));
        let mut unassigned = gateway.as_mut();
        let assignments =
            (0..).zip(deques).zip(&mut self.workers).map(|((index, deque), tuning)| Assignment {
                index,
                deque,
                tuning,
                gateway: unassigned.take(),
            });
        threads.run_workers(&shared, assignments);
        let counters = gateway.map(|gateway| gateway.finish(&shared)).transpose()?;
        shared.into_inboxes().empty_into(set);
        set.clusters[0].executor.counters.add(&counters.unwrap_or_default());
        Ok(())
    }

    /// Gives the workers their first window.
    fn open_windows<M: Model>(&mut self, set: &mut ClusterSet<M>, oversubscribed: bool) {
        let lookahead =
            self.channels.inputs.iter().flatten().map(|channel| channel.lookahead).min();
        let lookahead = lookahead.map_or(0.0, |lookahead| M::Time::SCALE.as_f64(lookahead));
        let share = (self.workers.len() as f64 * FIRST_WINDOW_PER_WORKER)
            .clamp(FIRST_WINDOW.0, FIRST_WINDOW.1);
        let first = Window::new(set.median_wait() * share, lookahead, oversubscribed);
        self.workers.iter_mut().for_each(|worker| worker.window = first.clone());
    }

    /// What each worker has done since the last call.
    pub(crate) fn take_loads(&mut self) -> Vec<Load> {
        let mut loads: Vec<_> =
            self.workers.iter_mut().map(|worker| std::mem::take(&mut worker.load)).collect();
        loads.resize(self.plan.threads, Load::default());
        loads
    }

    /// The workers' mean window, if they speculate.
    pub(crate) fn window(&self) -> Option<f64> {
        let windows = self.workers.iter().map(|worker| worker.window.span());
        self.plan.speculates.then(|| windows.sum::<f64>() / self.workers.len() as f64)
    }

    /// What the clusters that each worker began with have needed since the last call.
    pub(crate) fn take_demands(&mut self) -> Vec<Demand> {
        let (clusters, workers) = (self.clusters.len(), self.workers.len());
        let mut demands = vec![Demand::default(); workers];
        for (cluster, tuning) in self.clusters.iter_mut().enumerate() {
            demands[first_owner(cluster, clusters, workers)]
                .add(std::mem::take(&mut tuning.demand));
        }
        demands
    }

    /// Adds to `waits` how long the clusters have waited for each link since the last call.
    pub(crate) fn take_waits(&mut self, waits: &mut Waits) {
        self.clusters.iter_mut().for_each(|cluster| cluster.waits.drain_into(waits));
    }
}

/// The worker that holds a cluster until it is stolen.
fn first_owner(cluster: usize, clusters: usize, workers: usize) -> usize {
    cluster * workers / clusters
}
