//! Who sends to whom, how fast, and what that asks of each link.

use super::routes::Routes;
use super::{Map, Options, Rate};
use crate::InvalidOption;

#[derive(Clone, Debug)]
pub(super) struct Traffic {
    /// The nodes that each node sends to, with equal odds.
    pub destinations: Vec<Vec<u16>>,
    /// The packets per second of each node that sends.
    pub rate: f64,
    /// For each node's ports, the packets routed there while each source sends one. Parallel
    /// ports are counted together, under the first.
    pub flows: Vec<Vec<f64>>,
}

impl Traffic {
    pub fn new(map: &Map, routes: &Routes, options: &Options) -> Result<Self, InvalidOption> {
        let find = |option, name: &Option<String>| {
            let found = name.as_deref().map(|name| map.find(name));
            found.transpose().map_err(|problem| InvalidOption::new(option, problem))
        };
        let (from, to) = (find("from", &options.from)?, find("to", &options.to)?);
        let allowed = |only: Option<usize>, node| only.is_none_or(|only| only == node);
        let reached = |source| {
            let targets = (0..map.nodes.len()).filter(|&target| {
                allowed(from, source)
                    && allowed(to, target)
                    && routes.next(source, target).is_some()
            });
            targets.map(|target| target as u16).collect()
        };
        let destinations: Vec<Vec<u16>> = (0..map.nodes.len()).map(reached).collect();
        if destinations.iter().all(Vec::is_empty) {
            return Err(match (from, to) {
                (Some(_), None) => InvalidOption::new("from", "that node has no links"),
                (None, _) => InvalidOption::new("to", "that node has no links"),
                _ if from == to => InvalidOption::new("to", "it is the node that sends"),
                _ => InvalidOption::new("to", "no path leads there from the node that sends"),
            });
        }
        let flows = flows(routes, &destinations);
        let rate = match options.rate {
            Rate::PerSecond(rate) => rate,
            Rate::Load(load) => {
                let ports = routes.ports.iter().flatten().zip(flows.iter().flatten());
                let busy =
                    ports.map(|(port, flow)| flow * port.transmission / f64::from(port.parallel));
                load / busy.fold(0.0, f64::max)
            }
        };
        Ok(Self { destinations, rate, flows })
    }

    /// The events per second of simulated time if nothing is dropped: one a packet, and one a hop.
    pub fn event_rate(&self) -> f64 {
        let sources = self.destinations.iter().filter(|targets| !targets.is_empty()).count();
        self.rate * (sources as f64 + self.flows.iter().flatten().sum::<f64>())
    }
}

/// Pours each destination's traffic down its tree of routes, from the leaves.
fn flows(routes: &Routes, destinations: &[Vec<u16>]) -> Vec<Vec<f64>> {
    let nodes = destinations.len();
    let mut flows: Vec<_> = routes.ports.iter().map(|ports| vec![0.0; ports.len()]).collect();
    for target in 0..nodes {
        let hop = |node| routes.next(node, target).map(|i| (i, routes.ports[node][i].to as usize));
        let share = |targets: &Vec<u16>| match targets.binary_search(&(target as u16)) {
            Ok(_) => 1.0 / targets.len() as f64,
            Err(_) => 0.0,
        };
        let mut carried: Vec<f64> = destinations.iter().map(share).collect();
        let mut feeders = vec![0; nodes];
        (0..nodes).filter_map(hop).for_each(|(_, next)| feeders[next] += 1);
        let mut ready: Vec<usize> = (0..nodes).filter(|&node| feeders[node] == 0).collect();
        while let Some(node) = ready.pop() {
            let Some((port, next)) = hop(node) else { continue };
            flows[node][port] += carried[node];
            carried[next] += carried[node];
            feeders[next] -= 1;
            if feeders[next] == 0 {
                ready.push(next);
            }
        }
    }
    flows
}
