//! Putting LPs and events into clusters: at creation, from a copy, or from another placement.

use std::mem;
use std::sync::Arc;

use crossbeam_utils::CachePadded;

use super::ClusterSet;
use crate::cluster::{Cluster, Environment, Executor, Lp, RollbackCauses};
use crate::engine::{Peers, Threads};
use crate::model::Model;
use crate::model::context::{Counts, HandlerSettings};
use crate::model::event::Message;

use crate::placement::{Directory, Members};
use crate::sync::{ClusterId, Hint};

/// While LPs are created, a cluster adds to the common count of memory in steps of this size.
const COUNTED_BYTES: isize = 64 << 10;

/// LPs in the order of their numbers, and their events, with no trace of an engine or a cluster.
pub(crate) struct Contents<S, E> {
    pub(crate) lps: Vec<(S, Counts)>,
    pub(crate) messages: Vec<Message<E>>,
}

/// What one old cluster hands to one new cluster.
struct Transfer<M: Model> {
    /// The last by number comes first.
    lps: Vec<Lp<M::State>>,
    messages: Vec<Message<M::Event>>,
}

impl<M: Model> ClusterSet<M> {
    /// Clusters with no LPs yet. Given `threads`, each is made by the worker that will run it. Small
    /// allocations of different workers then share no cache line, and lie in their workers' memory.
    pub(crate) fn new(
        directory: Arc<Directory>,
        peers: Arc<dyn Peers<M>>,
        settings: &HandlerSettings,
        threads: Option<&mut Threads>,
    ) -> Self {
        let mut made: Vec<_> = (0..)
            .zip(directory.members())
            .map(|(id, members)| (ClusterId(id), members, None))
            .collect();
        let make = |(id, members, cluster): &mut (_, Members, _)| {
            *cluster = Some(CachePadded::new(Cluster::new(
                *id,
                members.clone(),
                directory.destinations(),
                settings.clone(),
            )));
        };
        match threads {
            Some(threads) => threads.for_each(&mut made, make),
            None => made.iter_mut().for_each(make),
        }
        let clusters = made.into_iter().filter_map(|(.., cluster)| cluster).collect();
        Self { directory, peers, clusters, earlier_causes: RollbackCauses::default() }
    }

    /// Creates the LPs of each cluster on the worker that will run it, unless they take more than
    /// `limit` bytes. Returns the bytes counted. What they send has yet to be delivered.
    pub(crate) fn populate(
        &mut self,
        env: &Environment<M>,
        limit: u64,
        threads: &mut Threads,
    ) -> u64 {
        let bytes = Hint::new(0);
        threads.for_each(&mut self.clusters, |cluster| {
            let (executor, mut counted) = (&mut cluster.executor, 0);
            while let Some(lp) = executor.lps.next_missing().filter(|_| executor.failure.is_none())
            {
                executor.create(env, lp);
                let gained = executor.growth() - counted;
                if gained >= COUNTED_BYTES {
                    counted += gained;
                    if bytes.add(gained as u64) > limit {
                        return;
                    }
                }
            }
            // This sorts the first events into a calendar, while other workers do the same.
            executor.lvt();
        });
        bytes.get()
    }

    /// Adds an event, unless it is for another rank.
    pub(crate) fn admit(&mut self, message: Message<M::Event>) {
        let (cluster, slot) = self.directory.home(message.to);
        if let Some(cluster) = self.clusters.get_mut(cluster.index()) {
            cluster.executor.admit(slot, message);
        }
    }

    /// A copy of all LPs and events.
    pub(crate) fn contents(&self) -> Contents<M::State, M::Event> {
        let copy = |Message { key, to, event }: Message<&M::Event>| Message {
            key,
            to,
            event: event.clone(),
        };
        let lps = self.executors().map(|executor| executor.lps.all.len()).sum();
        let events = self.executors().map(Executor::stored_events).sum();
        let mut contents =
            Contents { lps: Vec::with_capacity(lps), messages: Vec::with_capacity(events) };
        // On these nested iterators, `for_each` is several times as fast as `collect`.
        self.lps().for_each(|lp| contents.lps.push((lp.state.clone(), lp.counts)));
        self.messages().for_each(|message| contents.messages.push(copy(message)));
        contents
    }

    /// Takes `contents` in place of its own LPs and events. The histories must be empty.
    pub(crate) fn restore(
        &mut self,
        contents: Contents<M::State, M::Event>,
        settings: &HandlerSettings,
        threads: Option<&mut Threads>,
    ) {
        let old = mem::replace(
            self,
            Self::new(Arc::clone(&self.directory), Arc::clone(&self.peers), settings, threads),
        );
        self.earlier_causes = old.earlier_causes;
        // The histories' buffers are used again, since the first touch of new memory is slow.
        for (new, old) in self.clusters.iter_mut().zip(old.clusters) {
            new.time_warp = CachePadded::into_inner(old).time_warp;
        }
        self.discard_checkpoints();
        for (lp, (state, counts)) in self.directory.own_lps().zip(contents.lps) {
            self.clusters[self.directory.home(lp).0.index()]
                .executor
                .lps
                .push(Lp { state, counts });
        }
        contents.messages.into_iter().for_each(|message| self.admit(message));
    }

    /// Moves the LPs and events to another placement, on the threads of the workers that will run it.
    /// All that was committed must have been collected.
    pub(crate) fn rearrange(
        &mut self,
        directory: Arc<Directory>,
        settings: &HandlerSettings,
        threads: &mut Threads,
    ) {
        let Self { directory: old_directory, clusters: mut old, mut earlier_causes, .. } =
            mem::replace(
                self,
                Self::new(directory, Arc::clone(&self.peers), settings, Some(threads)),
            );
        old.iter_mut().for_each(|cluster| cluster.time_warp.causes.drain_into(&mut earlier_causes));
        self.earlier_causes = earlier_causes;

        let directory = &*self.directory;
        let mut split: Vec<_> =
            old.into_iter().map(|cluster| (Some(cluster), Vec::new())).collect();
        threads.for_each(&mut split, |(cluster, transfers)| {
            *transfers = cluster.take().map_or_else(Vec::new, |cluster| {
                split_up(CachePadded::into_inner(cluster), directory)
            });
        });
        let mut joined: Vec<_> =
            self.clusters.iter_mut().map(|cluster| (cluster, Vec::new())).collect();
        for (_, transfers) in split {
            joined
                .iter_mut()
                .zip(transfers)
                .for_each(|((_, received), transfer)| received.push(transfer));
        }
        threads.for_each(&mut joined, |(cluster, transfers)| {
            let executor = &mut cluster.executor;
            while let Some(lp) = executor.lps.next_missing() {
                let from = &mut transfers[old_directory.home(lp).0.index()];
                executor.lps.push(from.lps.pop().expect("each LP is in its old cluster"));
            }
            for message in transfers.drain(..).flat_map(|transfer| transfer.messages) {
                executor.admit(directory.home(message.to).1, message);
            }
            executor.lvt();
        });
    }
}

/// Divides a cluster's LPs and events among the clusters of `directory`.
fn split_up<M: Model>(
    Cluster { executor, .. }: Cluster<M>,
    directory: &Directory,
) -> Vec<Transfer<M>> {
    let mut transfers: Vec<_> = (0..directory.clusters())
        .map(|_| Transfer { lps: Vec::new(), messages: Vec::new() })
        .collect();
    let members = executor.lps.members.clone();
    let (lps, messages) = executor.into_contents();
    for (id, lp) in members.iter().zip(lps).rev() {
        transfers[directory.home(id).0.index()].lps.push(lp);
    }
    messages
        .for_each(|message| transfers[directory.home(message.to).0.index()].messages.push(message));
    transfers
}
