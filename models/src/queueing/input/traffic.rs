//! The flows that the routes imply, which give the overload warning, the links' weights and the
//! default end. No result of a run depends on them.

use std::collections::VecDeque;

use warpline::LpId;

use crate::queueing::network::{ClassId, Network, Node};

/// The routes followed before the open flows are taken as they stand, which bounds the time to
/// load. The flows only rise towards their true values, so stopping early can only miss a warning.
const OPEN_EFFORT: usize = 5_000_000;

/// The routes followed to spread the closed jobs. A rough answer serves.
const CLOSED_EFFORT: usize = 200_000;

/// The most steps for the same, which small networks reach first.
const CLOSED_STEPS: usize = 200;

/// A flow that changes by less than this share has settled.
const SETTLED: f64 = 1e-12;

/// A load this close to 1 is 1, but for rounding.
const FULL_LOAD: f64 = 1.0 - 1e-9;

/// The most visits in a run to the default end: under a second's work.
const DEFAULT_VISITS: f64 = 2e6;

/// The weight of a link that seems idle, beside 1 for one that carries the mean flow.
const LEAST_WEIGHT: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(in crate::queueing) struct Traffic {
    /// Arrivals of the sources' jobs in a unit of time, by slot.
    open: Vec<f64>,
    /// The same for all jobs. For closed ones it is a rough upper bound.
    all: Vec<f64>,
    total: f64,
}

impl Traffic {
    pub(super) fn estimate(network: &Network) -> Self {
        let open = open_flows(network);
        let mut all = open.clone();
        for class in network.class_ids() {
            for (lp, flow) in network.lps().zip(closed_flows(network, class)) {
                all[network.slot(lp, class)] += flow;
            }
        }
        Self { open, total: all.iter().sum(), all }
    }

    pub fn default_end(&self) -> f64 {
        let end = if self.total > 0.0 { DEFAULT_VISITS / self.total } else { DEFAULT_VISITS };
        // The nudge keeps rounding in the flows from costing a factor of ten.
        10.0_f64.powi((end / FULL_LOAD).log10().floor() as i32)
    }

    /// The flow at a slot beside the mean flow. Always positive.
    pub fn weight(&self, slot: usize) -> f64 {
        (self.all[slot] * self.all.len() as f64 / self.total).max(LEAST_WEIGHT)
    }

    /// A warning for each station whose queue grows without bound.
    pub(super) fn overloads(&self, network: &Network) -> impl Iterator<Item = String> {
        // The flows leave out what a station drops by chance, short of being overloaded.
        let drops =
            network.lps().any(|lp| network.station(lp).is_some_and(|s| s.capacity.is_some()));
        let proviso = if drops { "unless enough jobs are dropped before it, " } else { "" };
        network.lps().filter_map(move |lp| {
            let load = load(network, &self.open, lp);
            (load >= FULL_LOAD && network.station(lp)?.capacity.is_none()).then(|| {
                format!(
                    "station `{}` is overloaded: its load is {load:.3}, and must be below 1; \
                     {proviso}its queue grows without bound, so its means depend on the length of \
                     the run",
                    network.names[lp.index()]
                )
            })
        })
    }
}

/// The work that `flows` bring to a node, as a share of what it can do.
fn load(network: &Network, flows: &[f64], lp: LpId) -> f64 {
    let work = |class| flows[network.slot(lp, class)] * network.rule(lp, class).mean_time();
    let work: f64 = network.class_ids().map(work).sum();
    network.station(lp).map_or(0.0, |station| work / station.speed())
}

/// Solves the traffic equations, with no station passing on more than it can serve.
fn open_flows(network: &Network) -> Vec<f64> {
    let mut inflow = vec![0.0; network.rules.len()];
    let mut outflow = inflow.clone();
    let mut todo = VecDeque::new();
    let mut queued = vec![false; network.nodes.len()];
    for lp in network.lps() {
        if let Node::Source(class) = network.nodes[lp.index()] {
            inflow[network.slot(lp, class)] = network.rule(lp, class).mean_time().recip();
            todo.push_back(lp);
        }
    }
    let mut effort = 0;
    while let Some(lp) = todo.pop_front().filter(|_| effort < OPEN_EFFORT) {
        queued[lp.index()] = false;
        let served = load(network, &inflow, lp).max(1.0).recip();
        for class in network.class_ids() {
            effort += 1;
            let slot = network.slot(lp, class);
            let change = served * inflow[slot] - outflow[slot];
            if change.abs() <= SETTLED * outflow[slot] {
                continue;
            }
            outflow[slot] += change;
            for (share, to) in network.inner_hops(lp, class) {
                effort += 1;
                inflow[network.slot(to, class)] += share * change;
                if !std::mem::replace(&mut queued[to.index()], true) {
                    todo.push_back(to);
                }
            }
        }
    }
    inflow
}

/// The flow at each node of a closed class, were it alone and never to queue but at a bottleneck.
fn closed_flows(network: &Network, class: ClassId) -> Vec<f64> {
    if network.classes[class.index()].reference.is_none() {
        return Vec::new();
    }
    let mut visits: Vec<_> = network.lps().map(|lp| network.rule(lp, class).jobs.into()).collect();
    let population: f64 = visits.iter().sum();
    let mut effort = 0;
    for _ in 0..CLOSED_STEPS {
        // Half stay put at each step, or a ring's shares would go round and never settle.
        visits.iter_mut().for_each(|share| *share /= 2.0);
        for (lp, moving) in network.lps().zip(visits.clone()) {
            for (share, to) in network.inner_hops(lp, class) {
                visits[to.index()] += share * moving;
                effort += network.classes.len();
            }
        }
        if effort > CLOSED_EFFORT {
            break;
        }
    }
    let (mut total, mut bottleneck) = (0.0, 0.0_f64);
    for (lp, visits) in network.lps().zip(&visits) {
        if let Some(station) = network.station(lp) {
            let demand = visits * network.rule(lp, class).mean_time();
            total += demand;
            bottleneck = bottleneck.max(demand / station.speed());
        }
    }
    let rate = if total > 0.0 { (population / total).min(bottleneck.recip()) } else { 0.0 };
    visits.iter().map(|visits| visits * rate).collect()
}
