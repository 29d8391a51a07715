//! Delivering the messages that are still in transit when the workers have stopped.

use crossbeam_utils::CachePadded;

use super::{ClusterSet, WORTH_SPREADING};
use crate::cluster::{Batch, Cluster, Environment, Outboxes};
use crate::engine::Threads;
use crate::engine::peers::{RankStatus, Vote};
use crate::model::Model;
use crate::model::error::Error;
use crate::placement::Peer;
use crate::sync::Moment;

impl<M: Model> ClusterSet<M> {
    /// Delivers all messages, and those that their rollbacks send, until none is in transit on any rank.
    pub(crate) fn deliver(
        &mut self,
        env: &Environment<M>,
        threads: &mut Threads,
    ) -> Result<(), Error> {
        let mut departures = self.deliver_locally(env, threads);
        // The gateways may have sent messages after the last vote of the segment.
        let mut is_first = true;
        while env.directory.peers() > 0 && self.exchange(env, departures, is_first)? {
            (departures, is_first) = (self.deliver_locally(env, threads), false);
        }
        Ok(())
    }

    /// Delivers the messages between this process's clusters, and returns the batches for each peer.
    fn deliver_locally(
        &mut self,
        env: &Environment<M>,
        threads: &mut Threads,
    ) -> Vec<Vec<Batch<M::Event>>> {
        let mut batches: Vec<_> = (0..env.directory.destinations()).map(|_| Vec::new()).collect();
        let own = self.clusters.len();
        loop {
            for cluster in &mut self.clusters {
                cluster.annihilate(env);
                cluster.cancel_unrepeated_sends(env);
                cluster
                    .executor
                    .outboxes
                    .flush(|receiver, batch, _| batches[receiver.index()].push(batch));
            }
            let messages: usize = batches[..own].iter().flatten().map(Batch::len).sum();
            let mut deliveries: Vec<_> = self.clusters.iter_mut().zip(&mut batches).collect();
            let receive = |(cluster, batches): &mut (&mut CachePadded<Cluster<M>>, &mut Vec<_>)| {
                batches.drain(..).for_each(|batch| cluster.receive(batch));
                cluster.annihilate(env);
            };
            match messages {
                0 => return batches.split_off(own),
                1..WORTH_SPREADING => deliveries.iter_mut().for_each(receive),
                _ => threads.for_each(&mut deliveries, receive),
            }
        }
    }

    /// Sends `departures`, and takes in all that the peers have sent. Returns whether any rank
    /// `has_sent` before or does so now.
    fn exchange(
        &mut self,
        env: &Environment<M>,
        departures: Vec<Vec<Batch<M::Event>>>,
        mut has_sent: bool,
    ) -> Result<bool, Error> {
        let Some(mut lease) = self.peers.lease() else { return Ok(false) };
        let peers = lease.exchange();
        for (peer, batches) in (0..).map(Peer).zip(departures).filter(|(_, it)| !it.is_empty()) {
            peers.send(peer, &batches, RankStatus::default())?;
            has_sent = true;
        }
        peers.vote(Vote {
            lower_bound: Moment::NEVER,
            wants_pause: false,
            has_stopped: false,
            has_sent,
        });
        let mut arrivals = Outboxes::new(env.directory.clusters());
        loop {
            peers.receive(env.directory, &mut arrivals, &mut Vec::new())?;
            arrivals.flush(|receiver, batch, _| self.clusters[receiver.index()].receive(batch));
            match peers.poll_votes()? {
                Some(all) => return Ok(all.has_sent),
                None => peers.wait(),
            }
        }
    }
}
