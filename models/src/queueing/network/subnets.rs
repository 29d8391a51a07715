//! Finds the subnets: the sets of nodes that must see each other's state at one instant.

use petgraph::unionfind::UnionFind;
use warpline::LpId;

use super::{Discipline, Network, Node, Rule};

/// The nodes that one LP runs together, and their regions.
#[derive(Clone, Debug, Default)]
pub(in crate::queueing) struct SubnetPlan {
    /// Rising. The LP of the first one runs them all.
    pub members: Vec<LpId>,
    /// Indices into [`Network::regions`].
    pub regions: Vec<u32>,
}

/// A node's place in its subnet.
#[derive(Clone, Copy, Debug)]
pub(in crate::queueing) struct Membership {
    /// The LP that runs the subnet.
    pub host: LpId,
    /// An index into [`Network::subnets`].
    pub subnet: u32,
    /// An index into [`SubnetPlan::members`].
    pub member: u32,
    /// An index into [`SubnetPlan::regions`].
    pub region: Option<u32>,
    /// Whether a job that this station has served can be blocked, and so keep its server.
    pub can_be_blocked: bool,
    /// Whether this station sends a job to its next node when the service starts.
    pub sends_ahead: bool,
}

/// The nodes that need a subnet, and which of them must share one.
struct Coupling {
    sets: UnionFind<usize>,
    in_subnet: Vec<bool>,
    can_be_blocked: Vec<bool>,
}

impl Coupling {
    fn of(network: &Network) -> Self {
        let count = network.nodes.len();
        let mut coupling = Self {
            sets: UnionFind::new(count),
            in_subnet: network.lps().map(|lp| needs_subnet(network, lp)).collect(),
            can_be_blocked: vec![false; count],
        };
        for region in &network.regions {
            region.nodes.iter().for_each(|&lp| coupling.join(region.nodes[0], lp));
        }
        for lp in network.lps() {
            let adaptive = routing_rules(network, lp).filter(|rule| rule.is_adaptive());
            let targets =
                adaptive.flat_map(|rule| rule.route().outcomes().filter_map(|to| to.node()));
            targets
                .filter(|&to| network.station(to).is_some())
                .for_each(|to| coupling.join(lp, to));
        }
        coupling.join_blocked_senders(network);
        coupling
    }

    fn join(&mut self, a: LpId, b: LpId) {
        self.sets.union(a.index(), b.index());
        (self.in_subnet[a.index()], self.in_subnet[b.index()]) = (true, true);
    }

    /// Joins each blocking station with the stations and sources that feed it, directly or through
    /// routers.
    fn join_blocked_senders(&mut self, network: &Network) {
        let mut todo: Vec<_> = network.reached().filter(|&slot| network.blocks(slot)).collect();
        if todo.is_empty() {
            return;
        }
        let mut senders = network.senders();
        while let Some(slot) = todo.pop() {
            for sender in std::mem::take(&mut senders[slot]) {
                let from = network.lp_of(sender as usize);
                match network.node(from) {
                    Node::Fork(_) | Node::Join { .. } => continue,
                    Node::Router => todo.push(sender as usize),
                    Node::Station(_) => self.can_be_blocked[from.index()] = true,
                    Node::Source(_) => {}
                }
                self.join(from, network.lp_of(slot));
            }
        }
    }
}

/// The rules whose routes jobs take from `lp`. After a switch, that is the new class's rule.
fn routing_rules(network: &Network, lp: LpId) -> impl Iterator<Item = &Rule> {
    let slots = network.slots(lp).filter(|&slot| network.rules[slot].reached);
    slots.flat_map(|slot| network.next_classes(slot)).map(move |(_, class)| network.rule(lp, class))
}

/// Whether a node uses a feature that only a subnet can run.
fn needs_subnet(network: &Network, lp: LpId) -> bool {
    use Discipline::{LongestFirst, Random, ShortestFirst};
    let by_node = match network.node(lp) {
        Node::Router => true,
        Node::Source(source) => source.batch.is_some() || source.schedule.is_some(),
        Node::Station(station) => {
            matches!(station.discipline, Random | ShortestFirst | LongestFirst)
                || station.preemption.is_some()
                || station.schedule.is_some()
                || !station.speed.is_empty()
        }
        Node::Fork(_) | Node::Join { .. } => false,
    };
    let by_class = |slot| {
        let rule: &Rule = &network.rules[slot];
        let options = rule.options();
        rule.reached
            && (!rule.has_fixed_probabilities()
                || network.blocks(slot)
                || options.switch.is_some()
                || options.patience.is_some()
                || !options.baulking.is_empty()
                || !options.services.is_empty())
    };
    by_node || network.slots(lp).any(by_class)
}

/// Whether the time and the target of a departure are certain when its service starts, and the
/// target lies outside the subnet.
fn can_send_ahead(network: &Network, lp: LpId, sets: &UnionFind<usize>) -> bool {
    let is_outside = |to: LpId| !sets.equiv(lp.index(), to.index());
    let is_certain = |rule: &Rule| {
        rule.has_fixed_probabilities()
            && rule.route().outcomes().all(|to| to.node().is_none_or(is_outside))
    };
    network.station(lp).is_some_and(|s| s.preemption.is_none() && !s.has_variable_speed())
        && routing_rules(network, lp).all(is_certain)
}

/// Fills in the network's subnets and memberships.
pub(super) fn assign(network: &mut Network) {
    let Coupling { sets, in_subnet, can_be_blocked } = Coupling::of(network);
    if !in_subnet.contains(&true) {
        return;
    }
    let mut subnets: Vec<SubnetPlan> = Vec::new();
    let mut subnet_of_set = vec![None; in_subnet.len()];
    let mut memberships = vec![None; in_subnet.len()];
    for lp in network.lps().filter(|lp| in_subnet[lp.index()]) {
        let subnet = *subnet_of_set[sets.find(lp.index())].get_or_insert_with(|| {
            subnets.push(SubnetPlan::default());
            subnets.len() - 1
        });
        let members = &mut subnets[subnet].members;
        members.push(lp);
        memberships[lp.index()] = Some(Membership {
            host: members[0],
            subnet: subnet as u32,
            member: members.len() as u32 - 1,
            region: None,
            can_be_blocked: can_be_blocked[lp.index()],
            sends_ahead: can_send_ahead(network, lp, &sets),
        });
    }
    for (index, region) in (0..).zip(&network.regions) {
        for lp in &region.nodes {
            let membership = memberships[lp.index()].as_mut().expect("a region lies in a subnet");
            let regions = &mut subnets[membership.subnet as usize].regions;
            if regions.last() != Some(&index) {
                regions.push(index);
            }
            membership.region = Some(regions.len() as u32 - 1);
        }
    }
    (network.subnets, network.memberships) = (subnets, memberships);
}
