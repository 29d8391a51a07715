//! Dijkstra's algorithm, arranged to be run once for each node of a map.
//!
//! The version in `petgraph` builds a hash map for every run, which takes most of the time on a
//! large map. This one reuses flat arrays.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::{NO_ROUTE, Port};

const UNREACHED: u128 = u128::MAX;

/// A heap entry has the node in this many low bits and the cost above, so one comparison orders it.
const NODE_BITS: u32 = u16::BITS;

#[derive(Clone, Copy)]
struct Arc {
    cost: u128,
    to: u16,
    /// The index of the port at the node that sends on it.
    port: u16,
}

pub(super) struct Search {
    arcs: Vec<Vec<Arc>>,
    costs: Vec<u128>,
    /// For each node, the lowest port among the arcs that reach it at the least cost.
    ports: Vec<u16>,
    heap: BinaryHeap<Reverse<u128>>,
}

impl Search {
    /// A search that follows the ports, from a source.
    pub fn forward(ports: &[Vec<Port>]) -> Self {
        Self::new(ports, |sender, receiver| (sender, receiver))
    }

    /// A search against the direction of the ports, from a destination.
    pub fn backward(ports: &[Vec<Port>]) -> Self {
        Self::new(ports, |sender, receiver| (receiver, sender))
    }

    fn new(ports: &[Vec<Port>], orient: fn(u16, u16) -> (u16, u16)) -> Self {
        let nodes = ports.len();
        let mut arcs = vec![Vec::new(); nodes];
        for (sender, ports) in (0..).zip(ports) {
            for (index, port) in (0..).zip(ports) {
                let (from, to) = orient(sender, port.to as u16);
                arcs[usize::from(from)].push(Arc { cost: port.cost(), to, port: index });
            }
        }
        Self { arcs, costs: vec![0; nodes], ports: vec![0; nodes], heap: BinaryHeap::new() }
    }

    /// The least cost between `start` and each node.
    pub fn costs(&mut self, start: usize) -> &[u128] {
        self.run(start);
        &self.costs
    }

    /// In a backward search, the first port of each node that is on a quickest path to `destination`.
    pub fn first_ports(&mut self, destination: usize) -> &[u16] {
        self.run(destination);
        &self.ports
    }

    fn run(&mut self, start: usize) {
        self.costs.fill(UNREACHED);
        self.ports.fill(NO_ROUTE);
        self.costs[start] = 0;
        self.heap.push(Reverse(start as u128));
        while let Some(Reverse(entry)) = self.heap.pop() {
            let (cost, node) = (entry >> NODE_BITS, usize::from(entry as u16));
            if cost > self.costs[node] {
                continue;
            }
            for arc in &self.arcs[node] {
                let (next, total) = (usize::from(arc.to), cost + arc.cost);
                if total < self.costs[next] {
                    (self.costs[next], self.ports[next]) = (total, arc.port);
                    self.heap.push(Reverse(total << NODE_BITS | u128::from(arc.to)));
                } else if total == self.costs[next] {
                    self.ports[next] = self.ports[next].min(arc.port);
                }
            }
        }
    }
}
