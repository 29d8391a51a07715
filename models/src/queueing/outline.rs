//! The shape of a network, for drawing it.

use std::collections::BTreeSet;

use super::Queueing;
use super::network::{Discipline, Node};

/// A node of a network.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct NodeOutline<'a> {
    /// Its name in the file, and in the results.
    pub name: &'a str,
    /// What it does.
    pub kind: NodeKind,
    /// Whether the sources bring it more work than it can do, so that its queue grows for ever.
    pub is_overloaded: bool,
}

/// The kinds of node.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NodeKind {
    /// Makes jobs.
    Source,
    /// A station with a limited number of servers.
    #[non_exhaustive]
    Station {
        /// With a schedule, the most at any time.
        servers: u32,
        /// As the file spells it, such as `fcfs` or `ps`.
        discipline: &'static str,
    },
    /// A station with a server for every job. Its `utilization` is a number of jobs.
    Delay,
    /// Routes jobs or switches their class, in no time.
    Router,
    /// Splits a job into pieces.
    Fork,
    /// Waits for all the pieces of a job.
    Join,
}

/// A route that jobs of some class take.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
#[non_exhaustive]
pub struct RouteOutline {
    /// An index into [`Queueing::nodes`].
    pub from: usize,
    /// The same, or `None` for the sink.
    pub to: Option<usize>,
}

impl Queueing {
    /// The nodes, in the order of the file.
    pub fn nodes(&self) -> Vec<NodeOutline<'_>> {
        let network = &self.network;
        let outline = |lp| NodeOutline {
            name: network.name(lp),
            kind: match network.node(lp) {
                Node::Source(_) => NodeKind::Source,
                Node::Station(station) if station.discipline == Discipline::Delay => {
                    NodeKind::Delay
                }
                Node::Station(station) => NodeKind::Station {
                    servers: station.servers,
                    discipline: station.discipline.name(),
                },
                Node::Router => NodeKind::Router,
                Node::Fork(_) => NodeKind::Fork,
                Node::Join { .. } => NodeKind::Join,
            },
            is_overloaded: false,
        };
        let mut nodes: Vec<_> = network.lps().map(outline).collect();
        for overload in &self.traffic.overloads {
            nodes[overload.station.index()].is_overloaded = true;
        }
        nodes
    }

    /// The routes that jobs can take, each once, in rising order.
    pub fn routes(&self) -> Vec<RouteOutline> {
        let network = &self.network;
        let routes = network.reached().flat_map(|slot| {
            let from = network.lp_of(slot).index();
            network
                .hops(slot)
                .map(move |hop| RouteOutline { from, to: hop.to.node().map(|lp| lp.index()) })
        });
        routes.collect::<BTreeSet<_>>().into_iter().collect()
    }
}
