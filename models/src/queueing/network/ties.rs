//! Finds where a network can have simultaneous events.

use warpline::LpId;

use super::{Discipline, Network, Node, Rule};

/// Sets [`Network::decimal`], and each station's `has_ties`.
pub(super) fn assign(network: &mut Network) {
    let is_exact = |lp| network.reached_rules(lp).any(Rule::has_discrete_times);
    let exact: Vec<_> = network.lps().map(is_exact).collect();
    let has_exact_times = exact.contains(&true);
    let has_instant_nodes = !network.subnets.is_empty()
        || network.nodes.iter().any(|node| matches!(node, Node::Fork(_)));
    let can_tie =
        |lp: LpId| exact[lp.index()] && (has_instant_nodes || !is_isolated(network, lp, &exact));
    let decimal = network.lps().any(can_tie);
    network.decimal = decimal;
    for lp in network.lps() {
        let returns = targets(network, lp).any(|to| to == lp);
        if let Node::Station(station) = &mut network.nodes[lp.index()] {
            station.has_ties = has_exact_times || has_instant_nodes || returns;
        }
    }
}

fn targets(network: &Network, lp: LpId) -> impl Iterator<Item = LpId> {
    let slots = network.slots(lp).filter(|&slot| network.rules[slot].reached);
    slots.flat_map(|slot| network.hops(slot)).filter_map(|hop| hop.to.node())
}

/// Whether `lp` adds up its exact times only from random starts, and passes its jobs on to random
/// times, as in M/D/1. No other sum can then equal one of its sums. Such a network is not rounded,
/// because a closed network can amplify a change in the last digit into a different run.
fn is_isolated(network: &Network, lp: LpId, exact: &[bool]) -> bool {
    let Some(station) = network.station(lp) else { return false };
    let sums_from_zero = |rule: &Rule| rule.jobs > 0 && station.discipline != Discipline::Delay;
    let can_take_no_time = |rule: &Rule| rule.time().least == 0.0;
    !network.reached_rules(lp).any(|rule| sums_from_zero(rule) || can_take_no_time(rule))
        && !targets(network, lp).any(|to| exact[to.index()])
}
