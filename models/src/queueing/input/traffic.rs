//! The flows that the routes imply, which give the overload warning, the links' weights and the
//! default end. No result of a run depends on them.

use std::collections::VecDeque;

use warpline::LpId;

use super::Format;
use super::overload::{self, Overload};
use crate::queueing::distribution::Choice;
use crate::queueing::network::{ClassId, Network, Node, Slot, Station};

/// The routes followed before the open flows are taken as they stand, which bounds the time to
/// load. The flows only rise towards their true values, so stopping early can only miss a warning.
const OPEN_EFFORT: usize = 5_000_000;

/// The routes followed to spread the closed jobs. A rough answer serves.
const CLOSED_EFFORT: usize = 200_000;

/// The most steps for the same, which small networks reach first.
const CLOSED_STEPS: usize = 200;

/// A flow that changes by less than this share has converged.
const CONVERGED: f64 = 1e-12;

/// A load this close to 1 is 1, but for rounding.
pub(super) const FULL_LOAD: f64 = 1.0 - 1e-9;

/// The most visits in a run to the default end: under a second's work.
const DEFAULT_VISITS: f64 = 2e6;

/// The same for a `.jsimg` file. JMT runs one until its figures are within about 3%, and bursty
/// arrivals or a rare class need this many visits to match that.
const JSIMG_VISITS: f64 = 2e7;

/// The weight of a link that seems idle, beside 1 for one that carries the mean flow.
const LEAST_WEIGHT: f64 = 1e-3;

#[derive(Clone, Debug)]
pub(in crate::queueing) struct Traffic {
    /// Arrivals in a unit of time, by slot. For closed classes it is a rough upper bound.
    pub flows: Vec<f64>,
    total: f64,
    default_visits: f64,
    pub overloads: Vec<Overload>,
}

impl Traffic {
    pub(super) fn estimate(network: &Network, format: Format) -> Self {
        let mut flows = open_flows(network);
        let overloads = overload::find(network, &flows);
        let is_closed = |class: ClassId| network.classes[class.index()].reference.is_some();
        let leads_chain =
            |&class: &ClassId| network.chain_of(class).find(|&c| is_closed(c)) == Some(class);
        for class in network.class_ids().filter(leads_chain) {
            add_closed_flows(network, &network.chain_of(class).collect::<Vec<_>>(), &mut flows);
        }
        let default_visits = if format == Format::Jsimg { JSIMG_VISITS } else { DEFAULT_VISITS };
        Self { total: flows.iter().sum(), default_visits, flows, overloads }
    }

    pub fn default_end(&self) -> f64 {
        let end = self.default_visits / if self.total > 0.0 { self.total } else { 1.0 };
        // The division keeps rounding in the flows from costing a factor of ten.
        10.0_f64.powi((end / FULL_LOAD).log10().floor() as i32)
    }

    /// The flow at a slot relative to the mean flow. Always positive.
    pub fn weight(&self, slot: Slot) -> f64 {
        (self.flows[slot] * self.flows.len() as f64 / self.total).max(LEAST_WEIGHT)
    }
}

/// The work that each slot's `flow` brings to a node, as a share of what it can do.
pub(super) fn load(network: &Network, lp: LpId, flow: impl Fn(Slot) -> f64) -> f64 {
    let work: f64 =
        network.slots(lp).map(|slot| flow(slot) * network.rules[slot].mean_time()).sum();
    network.station(lp).filter(|_| work > 0.0).map_or(0.0, |station| work / station.work_rate())
}

/// The share of a slot's jobs that goes to each other slot.
pub(super) fn shares(network: &Network, slot: Slot) -> impl Iterator<Item = (f64, Slot)> {
    let from = network.lp_of(slot);
    let adaptive = network
        .next_classes(slot)
        .filter_map(|(_, class)| Some((class, mean_service_rate(network, from, class)?)));
    let adaptive: Vec<_> = adaptive.collect();
    // An adaptive route is taken to load its stations equally, as it does when they are busy.
    network.inner_hops(slot).map(move |(share, to)| {
        let mean = adaptive.iter().find(|&&(class, _)| class == network.class_of(to));
        let own = mean.and_then(|(_, mean)| Some(service_rate(network, to)? / mean));
        (share * own.unwrap_or(1.0), to)
    })
}

/// The jobs that the station of `slot` could serve in a unit of time.
fn service_rate(network: &Network, slot: Slot) -> Option<f64> {
    Some(network.station(network.lp_of(slot))?.work_rate() / network.rules[slot].mean_time())
}

/// The mean service rate of a route's targets, if it is adaptive and all have a finite one.
fn mean_service_rate(network: &Network, from: LpId, class: ClassId) -> Option<f64> {
    let route = Some(network.rule(from, class)).filter(|rule| rule.is_adaptive())?.route();
    let rates = route.outcomes().map(|to| service_rate(network, network.slot(to.node()?, class)));
    Some(rates.sum::<Option<f64>>()? / route.len() as f64).filter(|mean| mean.is_normal())
}

/// Solves the traffic equations, with no station passing on more than it can serve.
fn open_flows(network: &Network) -> Vec<f64> {
    let mut inflow = vec![0.0; network.rules.len()];
    let mut outflow = inflow.clone();
    let mut todo = VecDeque::new();
    let mut queued = vec![false; network.nodes.len()];
    for lp in network.lps() {
        if let Node::Source(source) = network.node(lp) {
            let slot = network.slot(lp, source.class);
            inflow[slot] = source.batch.as_ref().map_or(1.0, Choice::mean)
                * source.schedule.as_ref().map_or(1.0, |schedule| schedule.mean())
                / network.rules[slot].mean_time();
            todo.push_back(lp);
        }
    }
    let mut effort = 0;
    while let Some(lp) = todo.pop_front().filter(|_| effort < OPEN_EFFORT) {
        queued[lp.index()] = false;
        let served = load(network, lp, |slot| inflow[slot]).max(1.0).recip();
        for slot in network.slots(lp) {
            effort += 1;
            let change = served * inflow[slot] - outflow[slot];
            if change.abs() <= CONVERGED * outflow[slot] {
                continue;
            }
            outflow[slot] += change;
            for (share, to) in shares(network, slot) {
                effort += 1;
                inflow[to] += share * change;
                if !std::mem::replace(&mut queued[network.lp_of(to).index()], true) {
                    todo.push_back(network.lp_of(to));
                }
            }
        }
    }
    inflow
}

/// Adds the flows of a closed chain, were it alone and never to queue but at a bottleneck.
fn add_closed_flows(network: &Network, chain: &[ClassId], flows: &mut [f64]) {
    let slots_at = |lp| chain.iter().map(move |&class| network.slot(lp, class));
    let slots: Vec<_> =
        network.lps().flat_map(slots_at).filter(|&s| network.rules[s].reached).collect();
    let index_of = |slot| slots.binary_search(&slot).expect("jobs stay in their chain");
    let mut visits: Vec<f64> = slots.iter().map(|&slot| network.rules[slot].jobs.into()).collect();
    let population: f64 = visits.iter().sum();
    let mut effort = 0;
    for _ in 0..CLOSED_STEPS {
        // Half stay put at each step, or a ring's shares would go round and never converge.
        visits.iter_mut().for_each(|share| *share /= 2.0);
        for (&slot, moving) in slots.iter().zip(visits.clone()) {
            for (share, to) in shares(network, slot) {
                visits[index_of(to)] += share * moving;
                effort += network.classes.len() / chain.len();
            }
        }
        if effort > CLOSED_EFFORT {
            break;
        }
    }
    let mut demands = vec![0.0; network.nodes.len()];
    for (&slot, visits) in slots.iter().zip(&visits) {
        demands[network.lp_of(slot).index()] += visits * network.rules[slot].mean_time();
    }
    let (mut total, mut bottleneck) = (0.0, 0.0_f64);
    for (lp, demand) in network.lps().zip(demands) {
        if let Some(work_rate) = network.station(lp).map(Station::work_rate) {
            total += demand;
            bottleneck = bottleneck.max(demand / work_rate);
        }
    }
    let rate = if total > 0.0 { (population / total).min(bottleneck.recip()) } else { 0.0 };
    slots.iter().zip(visits).for_each(|(&slot, visits)| flows[slot] += visits * rate);
}
