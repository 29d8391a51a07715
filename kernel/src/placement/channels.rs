//! The links between clusters, as the conservative protocols see them.

use std::collections::BTreeMap;

use super::Directory;
use crate::model::id::{LpId, Slot};
use crate::model::lookahead::Connectivity;
use crate::sync::{ClusterId, Tick};

/// The links from one cluster into another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Channel {
    pub(crate) from: ClusterId,
    /// The least lookahead of the links.
    pub(crate) lookahead: Tick,
    /// A link that has it, if links are declared.
    pub(crate) link: Option<(LpId, LpId)>,
}

/// An LP that may send to another cluster.
#[derive(Clone, Copy, Debug)]
pub(crate) struct BorderLp {
    pub(crate) slot: Slot,
    /// The least lookahead of its links to other clusters.
    pub(crate) lookahead: Tick,
}

#[derive(Debug, Default)]
pub(crate) struct Channels {
    /// The channels into each cluster, and then those into each peer.
    pub(crate) inputs: Vec<Vec<Channel>>,
    /// The border LPs of each cluster, if the model makes promises.
    pub(crate) borders: Option<Vec<Vec<BorderLp>>>,
}

impl Channels {
    pub(crate) fn new(
        directory: &Directory,
        connectivity: &Connectivity,
        has_promises: bool,
    ) -> Self {
        if directory.destinations() == 1 {
            return Self { inputs: vec![Vec::new()], borders: None };
        }
        let borders = has_promises.then(|| borders(directory, connectivity));
        Self { inputs: inputs(directory, connectivity), borders }
    }
}

fn inputs(directory: &Directory, connectivity: &Connectivity) -> Vec<Vec<Channel>> {
    let ids = || (0..directory.destinations()).map(ClusterId);
    let is_own = |id| directory.peer(id).is_none();
    let is_channel = |from, to| from != to && (is_own(from) || is_own(to));
    let Connectivity::Links(graph) = connectivity else {
        let channel =
            |from| Channel { from, lookahead: connectivity.uniform_lookahead(), link: None };
        return ids()
            .map(|to| ids().filter(|&from| is_channel(from, to)).map(channel).collect())
            .collect();
    };
    let mut least = BTreeMap::new();
    for (sender, edge) in graph.links() {
        let (from, to) = (directory.home(sender).0, directory.home(edge.to).0);
        let channel = Channel { from, lookahead: edge.lookahead, link: Some((sender, edge.to)) };
        if is_channel(from, to) {
            let known = least.entry((to, from)).or_insert(channel);
            *known = std::cmp::min_by_key(*known, channel, |channel| channel.lookahead);
        }
    }
    let mut inputs: Vec<_> = ids().map(|_| Vec::new()).collect();
    least.into_iter().for_each(|((to, _), channel)| inputs[to.index()].push(channel));
    inputs
}

fn borders(directory: &Directory, connectivity: &Connectivity) -> Vec<Vec<BorderLp>> {
    let border_lp = |lp| {
        let (cluster, slot) = directory.home(lp);
        let lookahead = match connectivity {
            Connectivity::Links(graph) => {
                let leaving =
                    graph.edges_of(lp).iter().filter(|it| directory.home(it.to).0 != cluster);
                leaving.map(|edge| edge.lookahead).min()?
            }
            _ => connectivity.uniform_lookahead(),
        };
        Some(BorderLp { slot, lookahead })
    };
    directory.members().iter().map(|lps| lps.iter().filter_map(border_lp).collect()).collect()
}
