//! The events and votes that a rank exchanges with the others.

use std::sync::MutexGuard;

use super::events;
use super::network::Kind;
use super::ranks::Endpoint;
use crate::cluster::{Batch, Outboxes};
use crate::engine::{Exchange, Lease, RankStatus, Vote};
use crate::model::error::Error;
use crate::placement::{Directory, Peer};
use crate::snapshot::Persistent;

impl<M: Persistent> Lease<M> for MutexGuard<'_, Endpoint> {
    fn exchange(&mut self) -> &mut dyn Exchange<M> {
        &mut **self
    }
}

impl<M: Persistent> Exchange<M> for Endpoint {
    fn is_first_rank(&self) -> bool {
        self.share.rank == 0
    }

    fn send(
        &mut self,
        to: Peer,
        batches: &[Batch<M::Event>],
        status: RankStatus,
    ) -> Result<(), Error> {
        let Self { network, votes, share } = self;
        let message = events::encode(votes.note_send(), status, batches);
        let message = message
            .map_err(|cause| network.fail(format!("an event cannot be serialized: {cause}")))?;
        network.send(share.rank_of(to), Kind::Events, message);
        Ok(())
    }

    fn receive(
        &mut self,
        directory: &Directory,
        arrivals: &mut Outboxes<M::Event>,
        statuses: &mut Vec<(Peer, RankStatus)>,
    ) -> Result<(), Error> {
        let Self { network, votes, share } = self;
        network.poll()?;
        while let Some((from, message)) = network.arrivals.pop_front() {
            let (colour, status) =
                events::decode(&message, directory, arrivals).map_err(|cause| {
                    network.fail(format!(
                        "rank {} cannot read an event from rank {from}: {cause}",
                        share.rank
                    ))
                })?;
            votes.note_receipt(colour);
            statuses.extend(share.peer(from).map(|peer| (peer, status)));
        }
        Ok(())
    }

    fn is_congested(&self) -> bool {
        self.network.is_congested()
    }

    fn vote(&mut self, vote: Vote) {
        self.votes.cast(vote);
    }

    fn poll_votes(&mut self) -> Result<Option<Vote>, Error> {
        self.votes.poll(&mut self.network)
    }

    fn wait(&mut self) {
        self.network.wait();
    }
}
