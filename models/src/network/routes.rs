//! Each node's outgoing links, and the one to take toward each destination.

use petgraph::algo::dijkstra;
use petgraph::graph::{NodeIndex, UnGraph};

use super::{Map, Options};

/// Paths are compared in whole picoseconds, so that rounding can never close a routing loop.
const COST_PER_SECOND: f64 = 1e12;

/// In the table, where a node has no route: no node has this many links.
const NO_ROUTE: u16 = u16::MAX;

/// One direction of a link.
#[derive(Clone, Copy, Debug)]
pub(super) struct Port {
    pub to: u32,
    /// How many ports, from this one on, lead to the same node and are as quick.
    pub parallel: u32,
    pub speed: f64,
    pub transmission: f64,
    /// Transmission and propagation: the delay of a packet that does not wait. Never zero.
    pub latency: f64,
}

impl Port {
    fn cost(&self) -> u128 {
        (self.latency * COST_PER_SECOND).ceil() as u128
    }
}

#[derive(Clone, Debug)]
pub(super) struct Routes {
    /// Each node's ports, sorted by neighbour and then by latency.
    pub ports: Vec<Vec<Port>>,
    /// A row for each destination, with the port that each node takes.
    table: Vec<u16>,
}

impl Routes {
    pub fn new(map: &Map, options: &Options) -> Self {
        let nodes = map.nodes.len();
        let mut ports = vec![Vec::new(); nodes];
        let mut graph = UnGraph::<(), u128>::default();
        let indices: Vec<NodeIndex> = (0..nodes).map(|_| graph.add_node(())).collect();
        for edge in &map.edges {
            let speed = edge.speed.unwrap_or(options.default_speed);
            let transmission = f64::from(options.packet_bytes) * 8.0 / speed;
            let latency = transmission + edge.propagation.unwrap_or(options.default_delay);
            let port = |to| Port { to: to as u32, parallel: 1, speed, transmission, latency };
            let [a, b] = edge.ends;
            ports[a].push(port(b));
            ports[b].push(port(a));
            graph.add_edge(indices[a], indices[b], port(b).cost());
        }
        ports.iter_mut().for_each(|ports| bundle(ports));

        let mut table = Vec::with_capacity(nodes * nodes);
        for &destination in &indices {
            let mut costs = vec![None; nodes];
            for (node, cost) in dijkstra(&graph, destination, None, |edge| *edge.weight()) {
                costs[node.index()] = Some(cost);
            }
            table.extend(ports.iter().zip(&costs).map(|(ports, &best)| {
                let via = |port: &Port| costs[port.to as usize].map(|rest| rest + port.cost());
                let on_route = |port: &Port| best.is_some() && via(port) == best;
                ports.iter().position(on_route).map_or(NO_ROUTE, |port| port as u16)
            }));
        }
        Self { ports, table }
    }

    /// The first of the parallel ports that lead from `node` toward `destination`, if another node.
    #[inline]
    pub fn next(&self, node: usize, destination: usize) -> Option<usize> {
        let port = self.table[destination * self.ports.len() + node];
        (port != NO_ROUTE).then_some(usize::from(port))
    }
}

/// Sorts a node's ports, and counts the parallel ones.
fn bundle(ports: &mut [Port]) {
    ports.sort_by(|a, b| a.to.cmp(&b.to).then(a.latency.total_cmp(&b.latency)));
    for alike in ports.chunk_by_mut(|a, b| a.to == b.to && a.latency == b.latency) {
        alike.iter_mut().rev().zip(1..).for_each(|(port, count)| port.parallel = count);
    }
}
