//! What differs between the ways to synchronise clusters.
//!
//! To add a protocol, implement [`Protocol`] in a new file here, and add an arm to the match in
//! [`Engine::advance`](super::Engine::advance). `CONTRIBUTING.md` says how to give it a mode.

mod conservative;
mod hybrid;
mod optimistic;
mod promises;

use crossbeam_utils::CachePadded;

use conservative::Clocks;
pub(super) use conservative::Conservative;
pub(super) use hybrid::Hybrid;
pub(super) use optimistic::Optimistic;

use super::segment::{MAX_RECORDS, Segment};
use crate::cluster::{Cluster, Environment};
use crate::model::Model;
use crate::model::id::LpId;
use crate::sync::{ClusterId, Estimate, Moment, Tick};

/// Decides which of a cluster's events run in a visit, and whether they are recorded.
///
/// A worker calls the methods in the order in which they stand here. It drains the inbox after
/// `read_clocks`, and pushes the cluster's sends before `send_null_messages`.
pub(super) trait Protocol: Sync {
    /// What it keeps for each cluster during a segment.
    type State: Send;

    /// Whether workers keep within a window of each other.
    const USES_WINDOW: bool;

    fn new_state(&self, cluster: ClusterId) -> Self::State;

    /// Whether a cluster far ahead of GVT may go dormant. It may not if others wait for its clock.
    fn allows_dormancy(&self) -> bool;

    /// The clocks of each cluster, and then those that the gateway keeps for each peer.
    fn clocks(&self) -> Option<&[CachePadded<Clocks>]> {
        None
    }

    /// Updates the safe time from the input channels' clocks. Returns the previous one, below which an
    /// audit checks that the inbox holds nothing.
    fn read_clocks<M: Model>(&self, _state: &mut Self::State, _gvt: Moment) -> Tick {
        Tick::ZERO
    }

    fn execute<M: Model>(
        &self,
        state: &mut Self::State,
        cluster: &mut Cluster<M>,
        visit: &Visit<M>,
    ) -> Executed;

    /// Tells the other clusters how far this one has come.
    fn send_null_messages<M: Model>(
        &self,
        _state: &mut Self::State,
        _cluster: &mut Cluster<M>,
        _model: &M,
        _lvt: Moment,
    ) {
    }
}

/// What a protocol knows when it runs a cluster.
pub(super) struct Visit<'a, M: Model> {
    pub(super) env: &'a Environment<'a, M>,
    pub(super) segment: &'a Segment<'a>,
    /// GVT as it was before the inbox was drained.
    pub(super) estimate: Estimate,
    /// The time before which the worker's window allows speculation.
    pub(super) horizon: Tick,
    /// The most events to run.
    pub(super) budget: u32,
}

impl<M: Model> Visit<'_, M> {
    /// The cluster holds every event at GVT, so those are safe too. Running them is always progress.
    fn safe_by_gvt(&self) -> Moment {
        self.estimate.gvt.next()
    }

    /// The longest history with which the cluster goes on speculating. One that is several visits ahead
    /// of GVT waits for a stalled worker, unless GVT has to cross a network.
    fn most_records(&self) -> usize {
        const VISITS: usize = 8;
        match self.segment.retain.is_some() || self.env.directory.peers() > 0 {
            true => MAX_RECORDS,
            false => (VISITS * self.budget as usize).clamp(MAX_RECORDS / 4, MAX_RECORDS),
        }
    }

    fn end(&self) -> Moment {
        Moment::at(self.segment.end)
    }
}

/// What a visit ran.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Executed {
    pub(super) events: u32,
    /// Whether some of them were committed as they ran.
    pub(super) committed: bool,
    /// Whether the cluster can go on only when GVT has advanced, however wide the window is.
    pub(super) waits_for_gvt: bool,
    /// The link whose clock holds the cluster back, if it ran nothing for that reason.
    pub(super) waits_for_link: Option<(LpId, LpId)>,
}
