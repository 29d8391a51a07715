//! Places a small directed graph in layers, by Sugiyama's method: break the cycles, put each node
//! after its predecessors, and order each layer so that few edges cross.

use std::collections::BTreeSet;

/// Passes over the layers that order them. Small graphs settle in two or three.
const ORDERING_PASSES: usize = 5;

/// A graph in layers. Its slots are numbered: first the nodes, then one bend for each layer that an
/// edge passes through without stopping.
pub(super) struct Layers {
    /// The slots of each layer, in order.
    pub layers: Vec<Vec<usize>>,
    pub edges: Vec<Edge>,
    /// The nodes that have a route to themselves.
    pub loops: Vec<usize>,
}

/// The routes between two nodes, in either direction.
pub(super) struct Edge {
    /// A slot in each of some consecutive layers, in the order of the layers.
    pub slots: Vec<usize>,
    /// Whether a route leads towards the last slot.
    pub forward: bool,
    /// Whether a route leads towards the first slot.
    pub backward: bool,
}

type Routes = BTreeSet<(usize, usize)>;

impl Layers {
    pub fn new(nodes: usize, routes: &Routes) -> Self {
        let pairs = without_cycles(nodes, routes);
        let mut layer_of = longest_paths(nodes, &pairs);
        let mut edges = Vec::new();
        for (first, last) in pairs {
            let mut slots = vec![first];
            for layer in layer_of[first] + 1..layer_of[last] {
                slots.push(layer_of.len());
                layer_of.push(layer);
            }
            slots.push(last);
            let leads = |from, to| routes.contains(&(from, to));
            edges.push(Edge { slots, forward: leads(first, last), backward: leads(last, first) });
        }
        let mut layers = vec![Vec::new(); layer_of.iter().max().map_or(0, |last| last + 1)];
        layer_of.iter().enumerate().for_each(|(slot, &layer)| layers[layer].push(slot));
        let loops = (0..nodes).filter(|&node| routes.contains(&(node, node)));
        let mut placed = Self { layers, edges, loops: loops.collect() };
        placed.reduce_crossings();
        placed
    }

    pub fn depth(&self) -> usize {
        self.layers.len()
    }

    /// For each slot, the slots joined to it in the layer before, and those in the layer after.
    pub fn neighbours(&self) -> Vec<[Vec<usize>; 2]> {
        let mut neighbours = vec![[Vec::new(), Vec::new()]; self.layers.iter().flatten().count()];
        for &[earlier, later] in self.edges.iter().flat_map(|edge| edge.slots.array_windows()) {
            neighbours[later][0].push(earlier);
            neighbours[earlier][1].push(later);
        }
        neighbours
    }

    /// Sorts each layer by the mean position of its slots' neighbours, forwards and backwards in
    /// turn.
    fn reduce_crossings(&mut self) {
        let neighbours = self.neighbours();
        let mut position = vec![0.0; neighbours.len()];
        let note = |layer: &[usize], position: &mut [f64]| {
            for (index, &slot) in layer.iter().enumerate() {
                position[slot] = index as f64 - layer.len() as f64 / 2.0;
            }
        };
        self.layers.iter().for_each(|layer| note(layer, &mut position));
        for side in [0, 1].into_iter().cycle().take(ORDERING_PASSES) {
            let depth = self.depth();
            for index in (0..depth).map(|index| if side == 0 { index } else { depth - 1 - index }) {
                let key = |slot: usize| {
                    mean(&neighbours[slot][side], &position).unwrap_or(position[slot])
                };
                self.layers[index].sort_by(|&a, &b| key(a).total_cmp(&key(b)));
                note(&self.layers[index], &mut position);
            }
        }
    }
}

/// The mean of the `positions` of some `slots`.
pub(super) fn mean(slots: &[usize], positions: &[f64]) -> Option<f64> {
    let sum: f64 = slots.iter().map(|&slot| positions[slot]).sum();
    (!slots.is_empty()).then(|| sum / slots.len() as f64)
}

/// Each pair of nodes that a route joins, in an order that leaves no cycle. A route keeps its
/// direction unless it is on a cycle and leads back to a node that a search from the entries found
/// earlier.
fn without_cycles(nodes: usize, routes: &Routes) -> Vec<(usize, usize)> {
    let is_entry = |&node: &usize| routes.iter().all(|&(from, to)| to != node || from == node);
    let mut order = reachable((0..nodes).filter(is_entry).collect(), routes);
    while let Some(unseen) = (0..nodes).find(|node| !order.contains(node)) {
        order.push(unseen);
        order = reachable(order, routes);
    }
    let rank = |node| order.iter().position(|&other| other == node);
    let reach: Vec<_> = (0..nodes).map(|node| reachable(vec![node], routes)).collect();
    let oriented = routes.iter().filter(|(from, to)| from != to).map(|&(from, to)| {
        if rank(to) < rank(from) && reach[to].contains(&from) { (to, from) } else { (from, to) }
    });
    let mut pairs: Vec<_> = oriented.collect();
    pairs.sort_unstable();
    pairs.dedup();
    pairs
}

/// `found`, followed by the other nodes that can be reached from it, breadth first.
fn reachable(mut found: Vec<usize>, routes: &Routes) -> Vec<usize> {
    let mut next = 0;
    while let Some(&node) = found.get(next) {
        for &(_, to) in routes.range((node, 0)..(node + 1, 0)) {
            if !found.contains(&to) {
                found.push(to);
            }
        }
        next += 1;
    }
    found
}

/// Each node's layer: the length of the longest path to it. A node with no predecessor then moves
/// up to just before its nearest successor.
fn longest_paths(nodes: usize, pairs: &[(usize, usize)]) -> Vec<usize> {
    let mut layer = vec![0; nodes];
    for _ in 0..nodes {
        pairs.iter().for_each(|&(from, to)| layer[to] = layer[to].max(layer[from] + 1));
    }
    let place = |node: usize| {
        let successors = pairs.iter().filter(|pair| pair.0 == node).map(|pair| layer[pair.1]);
        successors.min().filter(|_| layer[node] == 0).map_or(layer[node], |nearest| nearest - 1)
    };
    (0..nodes).map(place).collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    fn layers_of(nodes: usize, routes: &[(usize, usize)]) -> Layers {
        Layers::new(nodes, &routes.iter().copied().collect())
    }

    #[test]
    fn a_route_that_skips_a_layer_bends_in_it() {
        let placed = layers_of(3, &[(2, 1), (1, 0), (2, 0)]);
        assert_eq!(placed.layers, [vec![2], vec![1, 3], vec![0]]);
        assert!(placed.edges.iter().all(|edge| !edge.backward));
    }

    #[test]
    fn only_the_route_that_closes_a_cycle_points_backwards() {
        let placed = layers_of(3, &[(0, 1), (1, 2), (2, 0), (1, 1)]);
        let backward = placed.edges.iter().filter(|edge| edge.backward);
        assert_eq!(backward.map(|edge| &edge.slots).collect::<Vec<_>>(), [&[0, 3, 2]]);
        assert_eq!(placed.loops, [1]);
    }

    #[test]
    fn parallel_lines_do_not_cross() {
        assert_eq!(layers_of(4, &[(0, 3), (1, 2)]).layers, [[0, 1], [3, 2]]);
    }
}
