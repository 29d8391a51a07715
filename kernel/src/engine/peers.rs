//! What a simulation needs from the other processes that run it.
//!
//! Every rank runs the same driver. Wherever that looks at the whole simulation it asks its [`Peers`],
//! so all ranks see the same answers and take the same steps. The provided methods are the answers
//! for a simulation in one process, and `distributed` has those for several.

use std::panic::RefUnwindSafe;
use std::time::Duration;

use super::Collected;
use crate::cluster::{Batch, Journal, Outboxes, TraceFilter};
use crate::model::Model;
use crate::model::counters::Counters;
use crate::model::error::Error;
use crate::model::event::Key;
use crate::placement::{Directory, Peer};
use crate::sync::{Moment, Tick};
use crate::tuning::Plan;

/// Each of these holds for the simulation if it holds on any rank.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Signals {
    pub(crate) has_events: bool,
    pub(crate) is_stop_requested: bool,
    pub(crate) is_past_wall_limit: bool,
    pub(crate) is_save_due: bool,
}

/// What the first rank's callbacks take, and so what all ranks must keep for it.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Subscriptions {
    pub(crate) output: bool,
    pub(crate) trace: Option<TraceFilter>,
}

/// A rank's part in a round among all ranks, or the combination of all parts.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Vote {
    /// The least of the GVT reports.
    pub(crate) lower_bound: Moment,
    /// Whether the segment should end once GVT has moved.
    pub(crate) wants_pause: bool,
    /// Whether workers have stopped, so that the segment must end now.
    pub(crate) has_stopped: bool,
    /// Between segments: whether messages have been sent, which may cause others.
    pub(crate) has_sent: bool,
}

/// How far a rank has come, as it tells one peer.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct RankStatus {
    /// A hint for the peer's windows.
    pub(crate) lvt: Tick,
    /// The null messages of all its channels to that peer.
    pub(crate) next_event: Tick,
    pub(crate) next_send: Tick,
}

/// A failure, and the key before which output stands.
pub(crate) type KeyedError = (Key, Error);

/// All ranks must call the methods up to `merge` in the same order. Each waits for the others.
#[allow(unused_variables, reason = "the provided methods have no other rank to tell")]
pub(crate) trait Peers<M: Model>: Send + Sync + RefUnwindSafe {
    /// Refuses a run unless all ranks have the same model, and the same value for each named setting.
    fn check_alike(
        &self,
        model: &M,
        settings: &dyn Fn() -> Vec<(&'static str, String)>,
    ) -> Result<(), Error> {
        Ok(())
    }

    /// Those of the first rank.
    fn subscriptions(&self, own: Subscriptions) -> Result<Subscriptions, Error> {
        Ok(own)
    }

    /// The first rank's plan for the next segment, on this rank's threads, and its allowance.
    fn plan(&self, own: (Plan, Duration)) -> Result<(Plan, Duration), Error> {
        Ok(own)
    }

    fn signals(&self, own: Signals) -> Result<Signals, Error> {
        Ok(own)
    }

    fn all(&self, own: bool) -> Result<bool, Error> {
        Ok(own)
    }

    fn earliest(&self, own: Moment) -> Result<Moment, Error> {
        Ok(own)
    }

    fn latest(&self, own: Tick) -> Result<Tick, Error> {
        Ok(own)
    }

    /// The failure with the least key, and of equal ones that of the lowest rank.
    fn first_failure(&self, own: Option<KeyedError>) -> Result<Option<KeyedError>, Error> {
        Ok(own)
    }

    fn sum(&self, own: Counters) -> Result<Counters, Error> {
        Ok(own)
    }

    fn merge_journals(&self, own: Journal) -> Result<Journal, Error> {
        Ok(own)
    }

    /// Gives every rank what all have committed. Only the first gets the output and the trace.
    fn merge(&self, own: Collected<M>) -> Result<Collected<M>, Error> {
        Ok(own)
    }

    /// The means to exchange events and votes, if there are other ranks. No other method may be
    /// called until it is dropped.
    fn lease(&self) -> Option<Box<dyn Lease<M> + '_>> {
        None
    }
}

/// The sole use of this rank's [`Exchange`]. It stays on the thread that took it.
pub(crate) trait Lease<M: Model> {
    fn exchange(&mut self) -> &mut dyn Exchange<M>;
}

/// Carries events and votes between this rank and the others. It takes no lock, and never waits.
pub(crate) trait Exchange<M: Model>: Send {
    fn is_first_rank(&self) -> bool;

    /// Sends batches, and then `status`. Messages to one peer arrive in the order of sending.
    fn send(
        &mut self,
        to: Peer,
        batches: &[Batch<M::Event>],
        status: RankStatus,
    ) -> Result<(), Error>;

    /// Sorts the messages that have arrived into `arrivals`, and adds their senders' statuses.
    fn receive(
        &mut self,
        directory: &Directory,
        arrivals: &mut Outboxes<M::Event>,
        statuses: &mut Vec<(Peer, RankStatus)>,
    ) -> Result<(), Error>;

    /// Whether so much waits to be sent that no more events should run.
    fn is_congested(&self) -> bool;

    /// Joins the next round. The previous one must have ended.
    fn vote(&mut self, vote: Vote);

    /// The round's result, once all ranks have voted and received all that was sent before the votes.
    fn poll_votes(&mut self) -> Result<Option<Vote>, Error>;

    /// Lets the other ranks run for a moment.
    fn wait(&mut self);
}

impl<M: Model> dyn Peers<M> {
    /// Fails on every rank if `own` has failed on any.
    pub(crate) fn agree<T>(&self, own: Result<T, Error>) -> Result<T, Error> {
        let failure = own.as_ref().err().map(|error| (Key::default(), error.clone()));
        self.first_failure(failure)?.map_or(own, |(_, error)| Err(error))
    }
}

/// The peers of a simulation in one process.
pub(crate) struct NoPeers;

impl<M: Model> Peers<M> for NoPeers {}
