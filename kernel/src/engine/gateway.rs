//! Connects one rank's workers to the other ranks during a segment.
//!
//! The first worker polls the gateway before each visit. It passes batches and null messages both
//! ways, and closes each GVT epoch once a vote among all ranks has found the minimum.

use super::peers::{Exchange, RankStatus, Vote};
use super::protocol::Protocol;
use super::shared::Shared;
use crate::cluster::{Batch, Outboxes};
use crate::model::Model;
use crate::model::counters::Counters;
use crate::model::error::Error;
use crate::placement::{Channels, Directory, Peer};
use crate::sync::{ClusterId, Moment, Reclaimer, ReportTiming, Tick};

pub(super) struct Gateway<'a, M: Model> {
    peers: &'a mut dyn Exchange<M>,
    channels: &'a Channels,
    links: Vec<PeerLink<M::Event>>,
    /// What has just been received, on its way to the inboxes.
    arrivals: Outboxes<M::Event>,
    statuses: Vec<(Peer, RankStatus)>,
    is_voting: bool,
    /// Set once the ranks have agreed that the segment is over, or cannot go on.
    outcome: Option<Result<(), Error>>,
    /// Its GVT rounds, and the reports that they skipped.
    counters: Counters,
}

struct PeerLink<E> {
    departures: Vec<Batch<E>>,
    told: RankStatus,
    /// The latest of what it has told.
    heard: RankStatus,
}

/// As workers watch about log₂ of the other workers, a rank watches those that are a power of two
/// further round the ring.
fn is_watched(hops: usize) -> bool {
    hops.is_power_of_two()
}

impl<'a, M: Model> Gateway<'a, M> {
    pub(super) fn new(
        peers: &'a mut dyn Exchange<M>,
        directory: &Directory,
        channels: &'a Channels,
        start: Tick,
    ) -> Self {
        let heard = RankStatus { lvt: start, next_event: start, next_send: start };
        let link = |_| PeerLink { departures: Vec::new(), told: heard, heard };
        Self {
            peers,
            channels,
            links: (0..directory.peers()).map(link).collect(),
            arrivals: Outboxes::new(directory.clusters()),
            statuses: Vec::new(),
            is_voting: false,
            outcome: None,
            counters: Counters::default(),
        }
    }

    /// Does what can be done without waiting. Once the segment is over, it stops the workers.
    #[inline(never)]
    pub(super) fn poll<P: Protocol>(
        &mut self,
        shared: &Shared<M, P>,
        reclaimer: &mut Reclaimer,
        timing: ReportTiming,
    ) {
        if self.outcome.is_none() {
            self.outcome = self
                .exchange(shared, reclaimer, timing)
                .map(|is_over| is_over.then_some(()))
                .transpose();
            self.outcome.iter().for_each(|_| shared.parking.stop());
        }
    }

    /// After the workers have stopped: waits until all ranks know that, and sends what is left.
    pub(super) fn finish<P: Protocol>(mut self, shared: &Shared<M, P>) -> Result<Counters, Error> {
        let mut reclaimer = Reclaimer::new(&shared.inboxes.collector);
        loop {
            self.poll(shared, &mut reclaimer, ReportTiming { now: 0, latency: 0.0, reach: None });
            if let Some(outcome) = self.outcome.take() {
                return outcome
                    .and_then(|()| self.send(shared, &mut reclaimer))
                    .map(|()| self.counters);
            }
            self.peers.wait();
        }
    }

    /// Returns whether the segment is over.
    fn exchange<P: Protocol>(
        &mut self,
        shared: &Shared<M, P>,
        reclaimer: &mut Reclaimer,
        timing: ReportTiming,
    ) -> Result<bool, Error> {
        // The reports are read first, so that all which was pushed before them is sent before the vote.
        let vote = if self.is_voting { None } else { own_vote(shared, reclaimer, timing.now) };
        self.send(shared, reclaimer)?;
        if let Some(vote) = vote {
            self.peers.vote(vote);
            self.is_voting = true;
        }
        self.receive(shared, reclaimer)?;
        shared.is_congested.set(self.peers.is_congested().into());
        let Some(all) = self.peers.poll_votes()? else { return Ok(false) };
        self.is_voting = false;
        self.counters.gvt_rounds += u64::from(self.peers.is_first_rank());
        if all.has_stopped || shared.ends_at(all.lower_bound, || all.wants_pause) {
            return Ok(true);
        }
        let guard = reclaimer.pin();
        let inbox = |id: ClusterId| shared.inboxes.of_cluster[id.index()].least(&guard);
        let closed =
            shared.gvt.open_next_epoch(shared.gvt.open_epoch(), all.lower_bound, timing, inbox);
        self.counters.gvt_reports_skipped += closed.skipped;
        shared.parking.wake_due(&shared.gvt);
        Ok(false)
    }

    /// Reads the clusters' clocks, and only then takes and sends their batches, so that no null
    /// message overtakes an event.
    fn send<P: Protocol>(
        &mut self,
        shared: &Shared<M, P>,
        reclaimer: &mut Reclaimer,
    ) -> Result<(), Error> {
        let (directory, peers) = (shared.env.directory, self.links.len());
        let workers = &shared.statuses[..shared.affinity.workers()];
        let lvt = workers.iter().map(|status| Tick(status.lvt.get())).fold(Tick::NEVER, Tick::min);
        self.statuses.clear();
        for (peer, link) in (0..).map(Peer).zip(&self.links) {
            let mut status = link.told;
            if is_watched(peers - peer.index()) {
                status.lvt = lvt;
            }
            if let Some(clocks) = shared.protocol.clocks() {
                let inputs = &self.channels.inputs[directory.clusters() as usize + peer.index()];
                let senders = || inputs.iter().map(|channel| &clocks[channel.from.index()]);
                status.next_event =
                    senders().map(|it| it.next_event.read()).min().unwrap_or(status.next_event);
                status.next_send =
                    senders().map(|it| it.next_send.read()).min().unwrap_or(status.next_send);
            }
            self.statuses.push((peer, status));
        }
        if !shared.inboxes.to_peers.is_empty() {
            reclaimer.drain(&shared.inboxes.to_peers, |(to, batch)| {
                self.links[to.index()].departures.push(batch)
            });
        }
        for ((peer, status), link) in self.statuses.drain(..).zip(&mut self.links) {
            // Statuses alone must not pile up for a slow peer, and a later one says all that this does.
            if !link.departures.is_empty() || link.told != status && !shared.is_congested() {
                link.told = status;
                // An inbox gives the newest first, and an anti-message must not overtake its event.
                link.departures.reverse();
                self.peers.send(peer, &link.departures, status)?;
                for mut batch in link.departures.drain(..) {
                    batch.events.clear();
                    batch.anti_messages.clear();
                    self.arrivals.recycle(batch);
                }
            }
        }
        Ok(())
    }

    /// Pushes the batches that have arrived, and only then passes their null messages on.
    fn receive<P: Protocol>(
        &mut self,
        shared: &Shared<M, P>,
        reclaimer: &Reclaimer,
    ) -> Result<(), Error> {
        let directory = shared.env.directory;
        self.peers.receive(directory, &mut self.arrivals, &mut self.statuses)?;
        if self.statuses.is_empty() {
            return Ok(());
        }
        let guard = reclaimer.pin();
        self.arrivals.flush(|to, batch, least| {
            shared.inboxes.of_cluster[to.index()].push(batch, least, &guard)
        });
        for (peer, status) in self.statuses.drain(..) {
            let heard = &mut self.links[peer.index()].heard;
            let (next_event, next_send) =
                (status.next_event.max(heard.next_event), status.next_send.max(heard.next_send));
            *heard = RankStatus { lvt: status.lvt, next_event, next_send };
            if let Some(clocks) = shared.protocol.clocks() {
                let clocks = &clocks[directory.clusters() as usize + peer.index()];
                clocks.next_event.promise(next_event);
                clocks.next_send.promise(next_send);
            }
        }
        let watched = (1..).zip(&self.links).filter(|(hops, _)| is_watched(*hops));
        let slowest = watched.map(|(_, link)| link.heard.lvt).fold(Tick::NEVER, Tick::min);
        shared.statuses[shared.affinity.workers()].lvt.set(slowest.0);
        Ok(())
    }
}

/// This rank's vote, if its clusters have all reported or its workers have stopped.
fn own_vote<M: Model, P: Protocol>(
    shared: &Shared<M, P>,
    reclaimer: &Reclaimer,
    now: u64,
) -> Option<Vote> {
    let has_stopped = shared.parking.is_stopped();
    let inbox = |id: ClusterId| shared.inboxes.of_cluster[id.index()].least(&reclaimer.pin());
    let lower_bound =
        if has_stopped { Moment::default() } else { shared.gvt.least_report(inbox)? };
    Some(Vote { lower_bound, wants_pause: shared.wants_pause(now), has_stopped, has_sent: false })
}
