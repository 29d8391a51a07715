//! Each node's outgoing links, and the one to take toward each destination.

mod search;

use super::{Map, Options};
use search::Search;

/// Paths are compared in whole picoseconds, so that rounding can never close a routing loop.
const COST_PER_SECOND: f64 = 1e12;

/// Marks a node that has no route in a table. No node has this many links.
const NO_ROUTE: u16 = u16::MAX;

/// One direction of a link.
#[derive(Clone, Copy, Debug)]
pub(super) struct Port {
    pub to: u32,
    /// How many ports, starting with this one, lead to the same node with the same latency.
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

/// The quickest routes. Of several equally quick ports, a node takes the first.
#[derive(Debug)]
pub(super) struct Routes {
    /// Each node's ports, sorted by neighbour and then by latency.
    pub ports: Vec<Vec<Port>>,
    pub scope: Scope,
}

/// The routes that the traffic needs. Only those between all pairs take quadratic time and memory.
#[derive(Debug)]
pub(super) enum Scope {
    /// A row for each destination, with the port that each node takes.
    AllPairs(Vec<u16>),
    /// The port that each node takes toward the only destination.
    ToOne(Vec<u16>),
    FromOne(Tree),
}

/// The routes from the only source, with the nodes numbered in depth-first order. The nodes that
/// are reached through any one port then have consecutive numbers.
#[derive(Debug)]
pub(super) struct Tree {
    /// The number of each node, or `None` if it cannot be reached.
    pub numbers: Vec<Option<u16>>,
    /// The ports that each node uses, in order.
    pub branches: Vec<Vec<Branch>>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Branch {
    pub port: u16,
    /// The number of the node that the port leads to.
    first: u16,
    /// How many nodes are reached through the port.
    pub size: u16,
}

impl Routes {
    /// The routes for traffic that has only this source or only this destination, if given.
    pub fn new(map: &Map, options: &Options, from: Option<usize>, to: Option<usize>) -> Self {
        let ports = ports(map, options);
        let scope = match (from, to) {
            (Some(source), None) => Scope::FromOne(Tree::new(&ports, source)),
            (_, Some(destination)) => {
                Scope::ToOne(Search::backward(&ports).first_ports(destination).to_vec())
            }
            (None, None) => {
                let mut search = Search::backward(&ports);
                let mut table = Vec::with_capacity(ports.len() * ports.len());
                (0..ports.len()).for_each(|node| table.extend(search.first_ports(node)));
                Scope::AllPairs(table)
            }
        };
        Self { ports, scope }
    }

    /// The first of the parallel ports that lead from `node` toward `destination`. `None` if that
    /// is `node` itself or cannot be reached. The pair must be on a route within the [`Scope`].
    #[inline]
    pub fn next(&self, node: usize, destination: usize) -> Option<usize> {
        let port = match &self.scope {
            Scope::AllPairs(table) => table[destination * self.ports.len() + node],
            Scope::ToOne(row) => row[node],
            Scope::FromOne(tree) => tree.next(node, destination)?,
        };
        (port != NO_ROUTE).then_some(usize::from(port))
    }
}

impl Tree {
    /// A depth-first search of the ports that lie on quickest paths, in port order. It first reaches
    /// each node by the path that takes the first such port at every hop, as the tables do.
    fn new(ports: &[Vec<Port>], source: usize) -> Self {
        let mut search = Search::forward(ports);
        let costs = search.costs(source);
        let mut tree =
            Self { numbers: vec![None; ports.len()], branches: vec![Vec::new(); ports.len()] };
        tree.numbers[source] = Some(0);
        let (mut count, mut path) = (1, vec![(source, 0..ports[source].len())]);
        while let Some((node, untried)) = path.last_mut() {
            let node = *node;
            // Everything numbered since this node took its last branch is below that branch.
            if let Some(branch) = tree.branches[node].last_mut() {
                branch.size = count - branch.first;
            }
            let is_new = |&index: &usize| {
                let port = &ports[node][index];
                tree.numbers[port.to as usize].is_none()
                    && costs[node] + port.cost() == costs[port.to as usize]
            };
            let Some(port) = untried.find(is_new) else {
                path.pop();
                continue;
            };
            let next = ports[node][port].to as usize;
            tree.branches[node].push(Branch { port: port as u16, first: count, size: 1 });
            tree.numbers[next] = Some(count);
            count += 1;
            path.push((next, 0..ports[next].len()));
        }
        tree
    }

    fn next(&self, node: usize, destination: usize) -> Option<u16> {
        let (number, branches) = (self.numbers[destination]?, &self.branches[node]);
        let after = branches.partition_point(|branch| branch.first <= number);
        branches[..after].last().map(|branch| branch.port)
    }
}

fn ports(map: &Map, options: &Options) -> Vec<Vec<Port>> {
    let mut ports = vec![Vec::new(); map.nodes.len()];
    for edge in &map.edges {
        let speed = edge.known_speed().unwrap_or(options.default_speed);
        let transmission = f64::from(options.packet_bytes) * 8.0 / speed;
        let latency = transmission + map.propagation(edge).unwrap_or(options.default_delay);
        let port = |to| Port { to: to as u32, parallel: 1, speed, transmission, latency };
        let [source, target] = edge.ends;
        ports[source].push(port(target));
        if !map.directed {
            ports[target].push(port(source));
        }
    }
    ports.iter_mut().for_each(|ports| bundle(ports));
    ports
}

/// Sorts a node's ports, and counts the parallel ones.
fn bundle(ports: &mut [Port]) {
    ports.sort_by(|a, b| a.to.cmp(&b.to).then(a.latency.total_cmp(&b.latency)));
    for alike in ports.chunk_by_mut(|a, b| a.to == b.to && a.latency == b.latency) {
        alike.iter_mut().rev().zip(1..).for_each(|(port, count)| port.parallel = count);
    }
}
