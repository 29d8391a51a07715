//! The LPs and events of a simulation, or of one rank's share of it, in clusters.
//! This is what passes between the engines.
//!
//! Work on all clusters between two segments would be a serial section, so each step of it is spread
//! over the workers' threads when there is enough to pay for waking them.

mod delivery;
mod placing;

use std::mem;
use std::sync::Arc;

use crossbeam_utils::CachePadded;

pub(crate) use placing::Contents;

use super::{KeyedError, Peers, Segment, Threads};
use crate::cluster::{
    Cluster, Committed, Environment, Executor, Journal, Lp, Predicate, RollbackCauses,
};
use crate::model::Model;
use crate::model::context::HandlerSettings;
use crate::model::counters::Counters;
use crate::model::error::Error;
use crate::model::event::Message;
use crate::model::id::LpId;
use crate::model::measures::{Measures, PredicateCounts, Totals};
use crate::model::time::Encoded;
use crate::placement::Directory;
use crate::sync::{Hint, Moment, Tick};

/// The pending events sampled to estimate their median time.
const SAMPLE: usize = 64;

/// Waking the workers takes about as long as handling this many records, events or LPs.
const WORTH_SPREADING: usize = 4096;

/// All that the clusters have committed in some time.
pub(crate) struct Collected<M: Model> {
    pub(crate) committed: Committed<M>,
    pub(crate) totals: Totals,
}

impl<M: Model> Collected<M> {
    pub(crate) fn new(measures: &Measures) -> Self {
        Self { committed: Committed::default(), totals: Totals::new(measures) }
    }
}

pub(crate) struct ClusterSet<M: Model> {
    pub(crate) directory: Arc<Directory>,
    pub(crate) peers: Arc<dyn Peers<M>>,
    pub(super) clusters: Vec<CachePadded<Cluster<M>>>,
    /// What earlier clusters, which these have replaced, knew of their rollbacks.
    earlier_causes: RollbackCauses,
}

impl<M: Model> ClusterSet<M> {
    fn executors(&self) -> impl Iterator<Item = &Executor<M>> {
        self.clusters.iter().map(|cluster| &cluster.executor)
    }

    fn executors_mut(&mut self) -> impl Iterator<Item = &mut Executor<M>> {
        self.clusters.iter_mut().map(|cluster| &mut cluster.executor)
    }

    /// Calls `work` with each cluster, on the workers' threads if the clusters' `size` is large.
    fn for_each(
        &mut self,
        threads: &mut Threads,
        size: impl Fn(&Cluster<M>) -> usize,
        work: impl Fn(&mut Cluster<M>) + Sync,
    ) {
        match self.clusters.iter().map(|cluster| size(cluster)).sum::<usize>() >= WORTH_SPREADING {
            true => threads.for_each(&mut self.clusters, |cluster| work(cluster)),
            false => self.clusters.iter_mut().for_each(|cluster| work(cluster)),
        }
    }

    /// Starts a run, whose settings may be new.
    pub(crate) fn set_settings(&mut self, settings: &HandlerSettings) {
        self.executors_mut().for_each(|executor| executor.cx.set_settings(settings));
    }

    pub(crate) fn discard_checkpoints(&mut self) {
        self.clusters.iter_mut().for_each(|cluster| cluster.time_warp.discard_checkpoints_from(0));
    }

    /// Gets the clusters ready for a segment.
    pub(super) fn prepare(&mut self, segment: &Segment, keeps_history: bool) {
        self.clusters.iter_mut().for_each(|cluster| cluster.shrink());
        // A retained history keeps checkpoints from being reused, so they are left half the room.
        let kept =
            if keeps_history { segment.room >> usize::from(segment.retain.is_some()) } else { 0 };
        for Cluster { executor, time_warp } in
            self.clusters.iter_mut().map(|cluster| &mut **cluster)
        {
            time_warp.discard_checkpoints_from(kept);
            time_warp.limit_checkpoints(segment.retain.is_none().then_some(segment.room));
            executor.allow_growth(segment.growth);
        }
    }

    /// Undoes all that the histories hold from `moment` on, unless it is known to be final.
    pub(crate) fn rewind(
        &mut self,
        env: &Environment<M>,
        moment: Moment,
        threads: &mut Threads,
    ) -> Result<(), Error> {
        let records = |cluster: &Cluster<M>| cluster.time_warp.records_if_any_from(moment);
        self.for_each(threads, records, |cluster| cluster.rewind(env, moment));
        self.deliver(env, threads)
    }

    /// Commits all that the histories hold.
    pub(crate) fn commit(&mut self, env: &Environment<M>, threads: &mut Threads) {
        let effects = |cluster: &Cluster<M>| cluster.time_warp.effect_count();
        self.for_each(threads, effects, |cluster| {
            cluster.collect_fossils(env, Moment::NEVER);
            cluster.executor.outboxes.drop_spent();
        });
    }

    /// The least local virtual time on any rank. With no message in transit, it is the true GVT.
    pub(crate) fn gvt(&mut self) -> Result<Moment, Error> {
        let own = self.lvt();
        self.peers.earliest(own)
    }

    fn lvt(&mut self) -> Moment {
        self.executors_mut().map(Executor::lvt).fold(Moment::NEVER, Moment::min)
    }

    /// About how far beyond GVT the median pending event lies.
    pub(super) fn median_wait(&mut self) -> f64 {
        let (gvt, each) = (self.lvt().time, SAMPLE.div_ceil(self.clusters.len()));
        let mut times: Vec<_> =
            self.executors().flat_map(|executor| executor.sample(each)).collect();
        times.sort_unstable();
        times.get(times.len() / 2).map_or(0.0, |&median| M::Time::SCALE.span(gvt, median).max(0.0))
    }

    /// Just after the latest event that has run since the last `collect`.
    pub(crate) fn frontier(&self) -> Tick {
        self.clusters.iter().map(|cluster| cluster.frontier()).fold(Tick::ZERO, Tick::max)
    }

    /// The first failure before `bound` on any rank.
    pub(crate) fn first_failure(&self, bound: Moment) -> Result<Option<KeyedError>, Error> {
        let own = self.executors().filter_map(|executor| executor.failure.as_ref());
        let first = own.filter(|it| it.key.is_before(bound)).min_by_key(|it| it.key);
        self.peers.first_failure(first.map(|failure| (failure.key, failure.error.clone())))
    }

    pub(super) fn fault(&self) -> Option<Error> {
        self.executors().find_map(|executor| executor.fault.clone())
    }

    pub(crate) fn has_events(&self) -> bool {
        self.executors().any(Executor::has_events)
    }

    /// The memory of the states, the pending events and the output not yet delivered.
    pub(crate) fn measure(&mut self, threads: Option<&mut Threads>) -> u64 {
        let bytes = Hint::new(0);
        let measure = |cluster: &mut Cluster<M>| _ = bytes.add(cluster.executor.measure() as u64);
        let owns_heap = mem::needs_drop::<M::State>() || mem::needs_drop::<M::Event>();
        let size = |cluster: &Cluster<M>| {
            cluster.executor.lps.all.len() + cluster.executor.stored_events()
        };
        match threads.filter(|_| owns_heap) {
            Some(threads) => self.for_each(threads, size, measure),
            None => self.clusters.iter_mut().for_each(|cluster| measure(cluster)),
        }
        bytes.get()
    }

    /// The memory of the states and the pending events, without their heap data.
    pub(crate) fn inline_bytes(&self) -> u64 {
        self.executors().map(|executor| executor.inline_bytes() as u64).sum()
    }

    /// About how much `measure` has grown in the last segment.
    pub(crate) fn growth(&self) -> i64 {
        self.executors()
            .map(|executor| (executor.growth() - executor.committed.bytes() as isize) as i64)
            .sum()
    }

    /// The memory of the histories and the checkpoints.
    pub(crate) fn speculative_bytes(&self) -> u64 {
        self.clusters.iter().map(|cluster| cluster.time_warp.bytes() as u64).sum()
    }

    /// Has the clusters keep a journal of what they commit, until it is collected.
    pub(crate) fn start_journals(&mut self) {
        self.executors_mut()
            .for_each(|executor| executor.committed.journal = Some(Journal::default()));
    }

    /// For each predicate, the number of LPs for which it holds.
    pub(crate) fn count_lps(&self, predicates: &[Predicate<M::State>]) -> PredicateCounts {
        let mut counts = PredicateCounts::default();
        for (index, predicate) in predicates.iter().enumerate() {
            let lps = self.executors().flat_map(|it| it.lps.members.iter().zip(&it.lps.all));
            counts
                .add(index, lps.filter(|(id, lp)| (predicate.test)(*id, &lp.state)).count() as i64);
        }
        counts
    }

    /// The journal of what the histories hold, on all ranks.
    pub(crate) fn preview(&self) -> Result<Journal, Error> {
        let mut journal = Journal::default();
        self.clusters.iter().for_each(|cluster| cluster.time_warp.preview(&mut journal));
        self.peers.merge_journals(journal)
    }

    /// Moves all that the clusters have committed into `collected`. Each cluster's output is sorted
    /// first, so that sorting all of it is only a merge.
    pub(crate) fn collect(&mut self, collected: &mut Collected<M>, threads: &mut Threads) {
        let outputs = |cluster: &Cluster<M>| cluster.executor.committed.outputs.len();
        self.for_each(threads, outputs, |cluster| {
            cluster.executor.committed.outputs.sort_by_key(|output| output.0)
        });
        for executor in self.executors_mut() {
            executor.cx.accumulator.drain_into(&mut collected.totals);
            collected.committed.merge(executor.take_committed());
        }
    }

    /// What the clusters of all ranks have done since the last call.
    pub(crate) fn collect_counters(&mut self) -> Result<Counters, Error> {
        let mut sum = Counters::default();
        self.executors_mut().for_each(|executor| sum.add(&mem::take(&mut executor.counters)));
        self.peers.sum(sum)
    }

    /// For each link or receiver, some of the events that its stragglers have had rolled back.
    pub(crate) fn rollback_causes(&self) -> impl Iterator<Item = (Option<LpId>, LpId, u64)> {
        self.clusters
            .iter()
            .flat_map(|cluster| cluster.time_warp.causes.iter())
            .chain(self.earlier_causes.iter())
    }

    /// The LP must be this process's own.
    pub(crate) fn lp(&self, lp: LpId) -> &Lp<M::State> {
        let (cluster, slot) = self.directory.home(lp);
        &self.clusters[cluster.index()].executor.lps.all[slot.index()]
    }

    /// This process's LPs, in the order of their numbers.
    pub(crate) fn lps(&self) -> impl Iterator<Item = &Lp<M::State>> {
        self.directory.own_lps().map(|lp| self.lp(lp))
    }

    /// The events that will run, in no order.
    pub(crate) fn messages(&self) -> impl Iterator<Item = Message<&M::Event>> {
        self.executors().flat_map(Executor::messages)
    }
}
