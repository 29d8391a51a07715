//! Finds the stations whose queues grow without bound.

use warpline::LpId;

use super::traffic::{self, FULL_LOAD};
use crate::queueing::network::{Network, Node, Routing, Slot};

#[derive(Clone, Copy, Debug)]
pub(in crate::queueing) struct Overload {
    pub station: LpId,
    load: f64,
    /// Whether some station loses jobs. The flows leave out what is lost by chance.
    has_losses: bool,
}

impl Overload {
    pub fn warning(&self, network: &Network) -> String {
        let proviso =
            if self.has_losses { "unless enough jobs are dropped before it, " } else { "" };
        format!(
            "station `{}` is overloaded: its load is {:.3}, and must be below 1; {proviso}its queue \
             grows without bound, so its means depend on the length of the run",
            network.name(self.station),
            self.load
        )
    }
}

/// `flows` are those of the sources' jobs, by slot.
pub(super) fn find(network: &Network, flows: &[f64]) -> Vec<Overload> {
    let can_hold = network.can_hold_arrivals();
    let staying = |slot| staying_share(network, slot, can_hold[slot]);
    let load_of =
        |flows: &[f64], lp| traffic::load(network, lp, |slot| flows[slot] * staying(slot));
    let loads: Vec<_> = network.lps().map(|lp| load_of(flows, lp)).collect();
    if loads.iter().all(|&load| load < FULL_LOAD) {
        return Vec::new();
    }
    // An adaptive route turns its jobs away from a long queue, so long as it has a shorter one.
    let mut unavoidable = flows.to_vec();
    for slot in network.reached() {
        let from = network.lp_of(slot);
        let hops = || traffic::shares(network, slot);
        if hops().any(|(_, to)| loads[network.lp_of(to).index()] < FULL_LOAD)
            || has_exit(network, slot)
        {
            let is_adaptive =
                |&(_, to): &(f64, Slot)| network.rule(from, network.class_of(to)).is_adaptive();
            hops()
                .filter(is_adaptive)
                .for_each(|(share, to)| unavoidable[to] -= share * flows[slot]);
        }
    }
    let is_random = randomness(network);
    let overloaded = |&lp: &LpId| {
        // With no randomness, a station keeps up with a load of exactly 1.
        let least = if is_random[lp.index()] { FULL_LOAD } else { FULL_LOAD.recip() };
        load_of(&unavoidable, lp) >= least
    };
    let has_losses = network.reached().any(|slot| staying(slot) < 1.0);
    let overload = |station: LpId| Overload { station, load: loads[station.index()], has_losses };
    network.lps().filter(overloaded).map(overload).collect()
}

fn has_exit(network: &Network, slot: Slot) -> bool {
    network.hops(slot).any(|hop| hop.to.node().is_none())
}

/// The share of a slot's arrivals that join its queue and stay there, however long that is.
fn staying_share(network: &Network, slot: Slot, can_hold_arrivals: bool) -> f64 {
    let (lp, options) = (network.lp_of(slot), network.rules[slot].options());
    let Some(station) = network.station(lp) else { return 1.0 };
    let is_bounded = (station.capacity.is_some() && !(options.blocks && can_hold_arrivals))
        || (options.patience.is_some() && station.discipline.has_queue())
        || network.region(lp).is_some_and(|region| region.can_drop(network.class_of(slot)));
    if is_bounded { 0.0 } else { 1.0 - options.baulking.last().unwrap_or(&0.0) }
}

/// For each node, whether chance affects its service or the times at which jobs get there.
fn randomness(network: &Network) -> Vec<bool> {
    let has_random_times = |lp| {
        let has_random_batches = match network.node(lp) {
            Node::Source(source) => source.batch.as_ref().is_some_and(|sizes| sizes.len() > 1),
            _ => false,
        };
        has_random_batches
            || network.reached_rules(lp).any(|rule| {
                !rule.times().all(|time| time.is_deterministic())
                    || !rule.options().baulking.is_empty()
            })
    };
    let has_random_routes = |&slot: &Slot| {
        let lp = network.lp_of(slot);
        network.next_classes(slot).any(|(probability, class)| {
            let rule = network.rule(lp, class);
            probability < 1.0
                || (rule.has_several_targets() && rule.options().routing == Routing::Random)
        })
    };
    let targets = |slot| network.inner_hops(slot).map(|(_, to)| network.lp_of(to));
    let mut todo: Vec<_> = network.lps().filter(|&lp| has_random_times(lp)).collect();
    todo.extend(network.reached().filter(has_random_routes).flat_map(targets));
    let mut is_random = vec![false; network.nodes.len()];
    while let Some(lp) = todo.pop() {
        if !std::mem::replace(&mut is_random[lp.index()], true) {
            todo.extend(
                network.slots(lp).filter(|&slot| network.rules[slot].reached).flat_map(targets),
            );
        }
    }
    is_random
}
