//! Which nodes send to which, at what rate, and the load that this puts on each link.

use std::sync::Arc;

use rand::Rng;

use super::routes::{Routes, Scope, Tree};
use super::{Options, Rate};
use crate::InvalidOption;

#[derive(Debug)]
pub(super) struct Traffic {
    /// For each node, a sorted list of itself and the nodes that it sends to. Nodes that reach each
    /// other share one list.
    peers: Vec<Arc<[u16]>>,
    /// The packets per second of each node that sends.
    pub rate: f64,
    /// The mean packets routed to each port of each node, for one packet from every source. Parallel
    /// ports are counted together, under the first.
    pub flows: Vec<Vec<f64>>,
}

impl Traffic {
    /// `from` and `to` are the only source and the only destination, if there is only one.
    pub fn new(
        routes: &Routes,
        options: &Options,
        from: Option<usize>,
        to: Option<usize>,
    ) -> Result<Self, InvalidOption> {
        let peers = peers(routes, from, to);
        if peers.iter().all(|peers| peers.len() == 1) {
            return Err(match (from, to) {
                (Some(_), None) => InvalidOption::new("from", "that node has no links to send on"),
                (None, _) => InvalidOption::new("to", "that node has no links to receive on"),
                _ if from == to => InvalidOption::new("to", "it is the node that sends"),
                _ => InvalidOption::new("to", "no path leads there from the node that sends"),
            });
        }
        // A snapshot stores the rate and resumes only if it is equal to the bit, so the order of
        // these floating-point sums must not change.
        let mut flows: Vec<_> = routes.ports.iter().map(|ports| vec![0.0; ports.len()]).collect();
        match (&routes.scope, to) {
            (Scope::FromOne(tree), _) => add_flows_from_one(tree, &mut flows),
            (_, Some(target)) => add_flows(routes, &peers, target..target + 1, &mut flows),
            (_, None) => add_flows(routes, &peers, 0..peers.len(), &mut flows),
        }
        let rate = match options.rate {
            Rate::PerSecond(rate) => rate,
            Rate::Load(load) => {
                let ports = routes.ports.iter().flatten().zip(flows.iter().flatten());
                let busy =
                    ports.map(|(port, flow)| flow * port.transmission / f64::from(port.parallel));
                load / busy.fold(0.0, f64::max)
            }
        };
        Ok(Self { peers, rate, flows })
    }

    pub fn is_source(&self, node: usize) -> bool {
        self.peers[node].len() > 1
    }

    /// One of the nodes that `source` sends to, each with the same probability.
    #[inline]
    pub fn draw_destination(&self, source: usize, random: &mut impl Rng) -> u16 {
        let peers = &self.peers[source];
        let index = random.random_range(..peers.len() - 1);
        // The list holds the source too, which is skipped.
        peers[index + usize::from(usize::from(peers[index]) >= source)]
    }

    /// The events per second of simulated time if nothing is dropped: one for each packet, and one
    /// for each hop.
    pub fn event_rate(&self) -> f64 {
        let sources = (0..self.peers.len()).filter(|&node| self.is_source(node)).count();
        self.rate * (sources as f64 + self.flows.iter().flatten().sum::<f64>())
    }
}

fn peers(routes: &Routes, from: Option<usize>, to: Option<usize>) -> Vec<Arc<[u16]>> {
    let nodes = routes.ports.len();
    let reaches = |source, target| routes.next(source, target).is_some();
    let mut shared: Vec<Option<Arc<[u16]>>> = vec![None; nodes];
    let peers_of = |source: usize| -> Arc<[u16]> {
        match to {
            _ if from.is_some_and(|only| only != source) => [source as u16].into(),
            Some(target) if reaches(source, target) => {
                [source.min(target) as u16, source.max(target) as u16].into()
            }
            Some(_) => [source as u16].into(),
            None if let Some(list) = shared[source].take() => list,
            None => {
                let reached = (0..nodes).filter(|&node| node == source || reaches(source, node));
                let list: Arc<[u16]> = reached.map(|node| node as u16).collect();
                let others = list.iter().map(|&node| usize::from(node));
                for node in others.filter(|&node| from.is_none() && reaches(node, source)) {
                    shared[node] = Some(Arc::clone(&list));
                }
                list
            }
        }
    };
    (0..nodes).map(peers_of).collect()
}

/// Adds the traffic to each of `targets`. The routes to one target form a tree, so each node passes
/// on its own share and all that it receives, starting from the leaves.
fn add_flows(
    routes: &Routes,
    peers: &[Arc<[u16]>],
    targets: std::ops::Range<usize>,
    flows: &mut [Vec<f64>],
) {
    let nodes = peers.len();
    let share = |peers: &Arc<[u16]>| match peers.len() - 1 {
        0 => 0.0,
        destinations => 1.0 / destinations as f64,
    };
    let shares: Vec<f64> = peers.iter().map(share).collect();
    let (mut carried, mut children, mut ready) = (vec![0.0; nodes], vec![0u16; nodes], Vec::new());
    for target in targets {
        let hop = |node| routes.next(node, target).map(|i| (i, routes.ports[node][i].to as usize));
        carried.copy_from_slice(&shares);
        (0..nodes).filter_map(hop).for_each(|(_, next)| children[next] += 1);
        ready.extend((0..nodes).filter(|&node| children[node] == 0));
        while let Some(node) = ready.pop() {
            let Some((port, next)) = hop(node) else { continue };
            flows[node][port] += carried[node];
            carried[next] += carried[node];
            children[next] -= 1;
            if children[next] == 0 {
                ready.push(next);
            }
        }
    }
}

/// Adds the traffic of the only source: a port carries one share for each node reached through it.
fn add_flows_from_one(tree: &Tree, flows: &mut [Vec<f64>]) {
    let destinations = tree.numbers.iter().flatten().count() - 1;
    // Repeated addition rounds as `add_flows` does, and multiplication would not.
    let sums = std::iter::successors(Some(0.0), |sum| Some(sum + 1.0 / destinations as f64));
    let sums: Vec<f64> = sums.take(destinations + 1).collect();
    for (flows, branches) in flows.iter_mut().zip(&tree.branches) {
        for branch in branches {
            flows[usize::from(branch.port)] = sums[usize::from(branch.size)];
        }
    }
}
