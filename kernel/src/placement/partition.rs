//! Splits a graph of links into parts of equal load, with little traffic between them.
//!
//! The graph is halved recursively. Each halving is multilevel: merge LPs along their heaviest
//! links until few nodes are left, grow one half, then undo the merges and improve the border.

use std::collections::BinaryHeap;

use crate::model::lookahead::Graph;
use crate::sync::Tick;

/// An edge's affinity is the cost of cutting it. That is its traffic, times this factor if the link
/// has no lookahead.
const ZERO_LOOKAHEAD_FACTOR: f64 = 1e4;

/// Merging ends at this many nodes, none heavier than a few of their mean.
const COARSEST: usize = 64;

/// A half may exceed its share of the load by this much, to save traffic.
const SLACK: f64 = 1.02;

/// Starting points tried for growing a half, and passes over the border at each level.
const TRIES: usize = 6;
const PASSES: usize = 4;

/// An undirected graph. A pair of nodes may have several edges.
#[derive(Default)]
struct WeightedGraph {
    loads: Vec<f64>,
    starts: Vec<usize>,
    edges: Vec<(u32, f32)>,
}

/// The part of each LP, below `parts`.
pub(super) fn split(graph: &Graph, parts: u32) -> Vec<u32> {
    let lps = graph.lps() as usize;
    let heaviest = graph.links().map(|(_, edge)| edge.weight).fold(f64::MIN_POSITIVE, f64::max);
    let mut loads = vec![0.0; lps];
    // At first each LP's place in `starts` is where its edges end. They are filled in backwards.
    let mut starts = vec![0; lps];
    graph.links().flat_map(|(from, edge)| [from, edge.to]).for_each(|lp| starts[lp.index()] += 1);
    (1..lps).for_each(|lp| starts[lp] += starts[lp - 1]);
    let mut edges = vec![(0, 0.0); 2 * graph.link_count()];
    for (from, edge) in graph.links() {
        let traffic = edge.weight / heaviest;
        let affinity =
            if edge.lookahead == Tick::ZERO { traffic * ZERO_LOOKAHEAD_FACTOR } else { traffic };
        loads[edge.to.index()] += traffic;
        for (node, neighbour) in [(from, edge.to), (edge.to, from)] {
            starts[node.index()] -= 1;
            edges[starts[node.index()]] = (neighbour.get(), affinity as f32);
        }
    }
    // An LP that nothing reaches still runs its own events: count it as an average one.
    let mean = (loads.iter().sum::<f64>() / lps as f64).max(f64::EPSILON);
    loads.iter_mut().filter(|load| **load == 0.0).for_each(|load| *load = mean);
    (0..lps).for_each(|lp| {
        edges[starts[lp]..*starts.get(lp + 1).unwrap_or(&(2 * graph.link_count()))].reverse()
    });
    let net = WeightedGraph { loads, starts, edges };
    let mut result = vec![0; lps];
    divide(&net, &(0..graph.lps()).collect::<Vec<_>>(), 0..parts, &mut result);
    result
}

fn divide(net: &WeightedGraph, lps: &[u32], parts: std::ops::Range<u32>, result: &mut [u32]) {
    if parts.len() == 1 || lps.len() <= 1 {
        return lps.iter().for_each(|&lp| result[lp as usize] = parts.start);
    }
    let middle = parts.start.midpoint(parts.end);
    let sides = net.halve(f64::from(middle - parts.start) / parts.len() as f64);
    for (side, parts) in [(false, parts.start..middle), (true, middle..parts.end)] {
        let nodes = (0..net.len()).filter(|&node| sides[node] == side);
        let groups: Vec<_> = nodes.map(|node| [node, node]).collect();
        let lps: Vec<_> = groups.iter().map(|group| lps[group[0]]).collect();
        let half = if parts.len() > 1 { net.merged(&groups).0 } else { WeightedGraph::default() };
        divide(&half, &lps, parts, result);
    }
}

impl WeightedGraph {
    fn len(&self) -> usize {
        self.loads.len()
    }

    fn push(&mut self, load: f64, edges: impl IntoIterator<Item = (u32, f64)>) {
        self.starts.push(self.edges.len());
        self.loads.push(load);
        self.edges.extend(edges.into_iter().map(|(to, affinity)| (to, affinity as f32)));
    }

    fn edges(&self, node: usize) -> impl Iterator<Item = (usize, f64)> {
        let end = self.starts.get(node + 1).copied().unwrap_or(self.edges.len());
        self.edges[self.starts[node]..end]
            .iter()
            .map(|&(to, affinity)| (to as usize, affinity.into()))
    }

    /// Which nodes form the second half, when the first should have `share` of the load.
    fn halve(&self, share: f64) -> Vec<bool> {
        let total: f64 = self.loads.iter().sum();
        let targets = [total * share, total * (1.0 - share)];
        let pairs = self.pair_up(3.0 * total / COARSEST as f64);
        if self.len() > COARSEST && pairs.len() * 10 < self.len() * 9 {
            let (coarse, node_of) = self.merged(&pairs);
            let sides = coarse.halve(share);
            let sides = node_of.iter().flatten().map(|&node| sides[node as usize]);
            return self.improve(sides.collect(), targets);
        }
        let attempt = |n| self.improve(self.grow(n * self.len() / TRIES, targets[0]), targets);
        let attempts = (0..TRIES).map(attempt).map(|sides| (self.cut(&sides), sides));
        attempts.min_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1).unwrap_or_default()
    }

    /// Pairs each node with its free neighbour of greatest affinity, or else with itself.
    fn pair_up(&self, max_load: f64) -> Vec<[usize; 2]> {
        let mut taken = vec![false; self.len()];
        let strongest = |node| self.edges(node).fold(0.0, |max, (_, affinity)| affinity.max(max));
        let strongest: Vec<f64> = (0..self.len()).map(strongest).collect();
        let mut pairs = Vec::new();
        for node in 0..self.len() {
            if !std::mem::replace(&mut taken[node], true) {
                // A much weaker link must not use up a node before its strong link is merged.
                let fits = |&(to, affinity): &(usize, f64)| {
                    !taken[to]
                        && self.loads[node] + self.loads[to] <= max_load
                        && affinity * 8.0 >= strongest[node].max(strongest[to])
                };
                let pull = |&(to, affinity): &(usize, f64)| affinity / self.loads[to];
                let best = self.edges(node).filter(fits).max_by(|a, b| pull(a).total_cmp(&pull(b)));
                let mate = best.map_or(node, |(to, _)| to);
                taken[mate] = true;
                pairs.push([node, mate]);
            }
        }
        pairs
    }

    /// The graph with a node for each group and none for the rest, and where each node went.
    fn merged(&self, groups: &[[usize; 2]]) -> (Self, Vec<Option<u32>>) {
        let mut node_of = vec![None; self.len()];
        for (new, group) in (0..).zip(groups) {
            group.iter().for_each(|&old| node_of[old] = Some(new));
        }
        let (mut net, mut edges) = (Self::default(), Vec::new());
        for (new, group) in (0..).zip(groups) {
            let members = &group[..1 + usize::from(group[0] != group[1])];
            edges.clear();
            for (to, affinity) in members.iter().flat_map(|&old| self.edges(old)) {
                edges.extend(node_of[to].filter(|&to| to != new).map(|to| (to, affinity)));
            }
            edges.sort_unstable_by_key(|edge| edge.0);
            let joined = edges
                .chunk_by(|a, b| a.0 == b.0)
                .map(|run| (run[0].0, run.iter().map(|e| e.1).sum()));
            net.push(members.iter().map(|&old| self.loads[old]).sum(), joined);
        }
        (net, node_of)
    }

    /// Grows the first half from `seed`, always by the node with the greatest affinity to it.
    fn grow(&self, seed: usize, target: f64) -> Vec<bool> {
        let (mut sides, mut pull) = (vec![true; self.len()], vec![0.0_f64; self.len()]);
        let mut border: BinaryHeap<(u64, usize)> = BinaryHeap::new();
        let mut unreached = (seed..self.len()).chain(0..seed);
        let mut load = 0.0;
        while let Some(node) = border.pop().map(|best| best.1).or_else(|| unreached.next()) {
            if sides[node] && load + self.loads[node] / 2.0 <= target {
                sides[node] = false;
                load += self.loads[node];
                for (to, affinity) in self.edges(node) {
                    pull[to] += affinity;
                    border.push((pull[to].to_bits(), to));
                }
            }
        }
        sides
    }

    /// Moves nodes across the border while that saves traffic or evens the load.
    fn improve(&self, mut sides: Vec<bool>, targets: [f64; 2]) -> Vec<bool> {
        let mut room = targets.map(|target| target * SLACK);
        sides.iter().zip(&self.loads).for_each(|(&side, load)| room[usize::from(side)] -= load);
        for _ in 0..PASSES {
            for node in 0..self.len() {
                let (here, there) = (usize::from(sides[node]), usize::from(!sides[node]));
                let affinities = |across| {
                    self.edges(node)
                        .filter(|&(to, _)| (sides[to] != sides[node]) == across)
                        .map(|e| e.1)
                        .sum::<f64>()
                };
                let (outward, inward, load) =
                    (affinities(true), affinities(false), self.loads[node]);
                let evens = room[there] - load > room[here];
                let relieves = room[here] < 0.0 && outward * 4.0 >= inward;
                if outward > inward && load <= room[there]
                    || evens && (outward >= inward || relieves)
                {
                    sides[node] = !sides[node];
                    room[here] += load;
                    room[there] -= load;
                }
            }
        }
        sides
    }

    fn cut(&self, sides: &[bool]) -> f64 {
        let across = |node| self.edges(node).filter(move |&(to, _)| sides[to] != sides[node]);
        (0..self.len()).flat_map(across).map(|(_, affinity)| affinity).sum()
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::model::lookahead::{Connectivity, Link, Lookahead};

    /// Spreads neighbours over the numbers, so that blocks of numbers would be a bad placement.
    fn scrambled(lp: u32) -> u32 {
        lp * 389 % 1024
    }

    fn placed(
        links: impl Iterator<Item = (u32, u32, u64, f64)>,
        parts: u32,
    ) -> (Vec<u32>, Vec<usize>) {
        let link = |(from, to, least, weight)| {
            Link::new(scrambled(from), scrambled(to), least).weight(weight)
        };
        let Ok(Connectivity::Links(graph)) =
            Connectivity::new(Lookahead::links(links.map(link)), 1024)
        else {
            panic!()
        };
        let part = split(&graph, parts);
        let sizes = (0..parts).map(|p| part.iter().filter(|&&q| q == p).count()).collect();
        ((0..1024).map(|lp| part[scrambled(lp) as usize]).collect(), sizes)
    }

    #[test]
    fn a_grid_is_cut_near_its_best_border_into_even_parts() {
        let across = (0..1024).filter(|lp| lp % 32 != 31).map(|lp| (lp, lp + 1));
        let links: Vec<_> = across.chain((0..992).map(|lp| (lp, lp + 32))).collect();
        let (part, sizes) = placed(links.iter().map(|&(a, b)| (a, b, 1, 1.0)), 4);
        let cut = links.iter().filter(|&&(a, b)| part[a as usize] != part[b as usize]).count();
        // Quadrants cut 64 of the 1,984 links; a random placement cuts about 1,488.
        assert!(cut <= 128, "{cut} links cut");
        assert!(sizes.iter().all(|size| (225..=287).contains(size)), "{sizes:?}");
    }

    #[test]
    fn heavy_and_zero_lookahead_links_stay_inside_a_part() {
        for (least, weight) in [(0, 1.0), (1, 100.0)] {
            let ring = (0..1024).map(|lp| (lp, (lp + 37) % 1024, 1, 1.0));
            let twins = (0..512).map(|lp| (lp, lp + 512, least, weight));
            let (part, sizes) = placed(ring.chain(twins), 8);
            assert!((0..512).all(|lp| part[lp] == part[lp + 512]));
            assert!(sizes.iter().all(|size| (108..=148).contains(size)), "{sizes:?}");
        }
    }
}
