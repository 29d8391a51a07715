//! A network as its file describes it: the part of the model that a run never changes.

mod node;
mod rule;
mod subnets;
mod ties;

use serde::{Deserialize, Serialize};
use warpline::LpId;

pub(super) use self::node::{Discipline, Node, Preemption, Region, RegionRule, Source, Station};
pub(super) use self::rule::{LEAST_SERVICE_SHARE, Options, Routing, Rule, Target};
pub(super) use self::subnets::{Membership, SubnetPlan};
use super::distribution::Choice;

/// A class of jobs, by its place in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct ClassId(pub u16);

impl ClassId {
    #[inline(always)]
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

/// A pair of a node and a class, as an index into [`Network::rules`].
pub(super) type Slot = usize;

#[derive(Clone, Debug, Default)]
pub(super) struct Network {
    pub classes: Vec<Class>,
    pub names: Vec<String>,
    /// A node has the number of its LP.
    pub nodes: Vec<Node>,
    pub rules: Vec<Rule>,
    pub regions: Vec<Region>,
    /// The index of each node's region. Empty if there are no regions.
    pub node_regions: Vec<Option<u32>>,
    pub subnets: Vec<SubnetPlan>,
    /// Each node's place in a subnet. Empty if there are no subnets.
    pub memberships: Vec<Option<Membership>>,
    /// Whether sums of the file's exact times can tie, so that event times are rounded to decimals.
    pub decimal: bool,
}

#[derive(Clone, Debug)]
pub(super) struct Class {
    pub name: String,
    /// The lowest is served first.
    pub priority: u32,
    /// The station where a job that never leaves completes its cycle.
    pub reference: Option<LpId>,
    /// The mean number of visits to that station in a cycle.
    pub reference_visits: f64,
    /// A number that classes share if jobs switch between them.
    pub chain: usize,
}

/// One way for a job to leave a node.
#[derive(Clone, Copy, Debug)]
pub(super) struct Hop {
    /// How many jobs take it for each that comes in.
    pub share: f64,
    pub to: Target,
    /// The job's class when it gets there.
    pub class: ClassId,
}

impl Network {
    pub fn lps(&self) -> impl Iterator<Item = LpId> + use<> {
        (0..self.nodes.len() as u32).map(LpId::new)
    }

    pub fn class_ids(&self) -> impl Iterator<Item = ClassId> + use<> {
        (0..self.classes.len() as u16).map(ClassId)
    }

    /// The classes that jobs of `class` can switch to or from, and `class` itself.
    pub fn chain_of(&self, class: ClassId) -> impl Iterator<Item = ClassId> {
        let chain = self.classes[class.index()].chain;
        self.class_ids().filter(move |other| self.classes[other.index()].chain == chain)
    }

    #[inline(always)]
    pub fn slot(&self, lp: LpId, class: ClassId) -> Slot {
        lp.index() * self.classes.len() + class.index()
    }

    pub fn slots(&self, lp: LpId) -> std::ops::Range<Slot> {
        self.slot(lp, ClassId(0))..self.slot(lp, ClassId(0)) + self.classes.len()
    }

    /// The slots that jobs can get to.
    pub fn reached(&self) -> impl Iterator<Item = Slot> {
        (0..self.rules.len()).filter(|&slot| self.rules[slot].reached)
    }

    pub fn lp_of(&self, slot: Slot) -> LpId {
        LpId::new((slot / self.classes.len()) as u32)
    }

    pub fn class_of(&self, slot: Slot) -> ClassId {
        ClassId((slot % self.classes.len()) as u16)
    }

    #[inline(always)]
    pub fn rule(&self, lp: LpId, class: ClassId) -> &Rule {
        &self.rules[self.slot(lp, class)]
    }

    /// The rules of the classes that can get to `lp`.
    pub fn reached_rules(&self, lp: LpId) -> impl Iterator<Item = &Rule> {
        self.rules[self.slots(lp)].iter().filter(|rule| rule.reached)
    }

    #[inline(always)]
    pub fn node(&self, lp: LpId) -> &Node {
        &self.nodes[lp.index()]
    }

    pub fn name(&self, lp: LpId) -> &str {
        &self.names[lp.index()]
    }

    #[inline(always)]
    pub fn station(&self, lp: LpId) -> Option<&Station> {
        match self.node(lp) {
            Node::Station(station) => Some(station),
            _ => None,
        }
    }

    pub fn region(&self, lp: LpId) -> Option<&Region> {
        let index = self.node_regions.get(lp.index()).copied().flatten()?;
        Some(&self.regions[index as usize])
    }

    #[inline(always)]
    pub fn membership(&self, lp: LpId) -> Option<&Membership> {
        self.memberships.get(lp.index())?.as_ref()
    }

    /// The LP that runs the node `lp`: its own, or that of its subnet.
    pub fn host(&self, lp: LpId) -> LpId {
        self.membership(lp).map_or(lp, |membership| membership.host)
    }

    /// The classes in which jobs leave a slot, each with its probability.
    pub fn next_classes(&self, slot: Slot) -> impl Iterator<Item = (f64, ClassId)> {
        let switch = self.rules[slot].options().switch.as_ref();
        let kept = switch.is_none().then(|| (1.0, self.class_of(slot)));
        switch.into_iter().flat_map(Choice::iter).chain(kept)
    }

    /// Where jobs go from a slot.
    pub fn hops(&self, slot: Slot) -> impl Iterator<Item = Hop> {
        let lp = self.lp_of(slot);
        let (branches, merged) = match self.node(lp) {
            Node::Fork(branches) => (&branches[..], 1.0),
            Node::Join { branches } => (&[][..], f64::from(*branches)),
            _ => (&[][..], 1.0),
        };
        self.next_classes(slot).flat_map(move |(switching, class)| {
            let routed = self.rule(lp, class).route.iter().flat_map(Choice::iter);
            let pieces = branches.iter().map(|&branch| (1.0, Target::Node(branch)));
            let hop = move |(share, to)| Hop { share: switching * share / merged, to, class };
            pieces.chain(routed).map(hop)
        })
    }

    /// The share and the destination of each of the [`hops`](Self::hops) that stay in the network.
    pub fn inner_hops(&self, slot: Slot) -> impl Iterator<Item = (f64, Slot)> {
        self.hops(slot).filter_map(|hop| Some((hop.share, self.slot(hop.to.node()?, hop.class))))
    }

    /// For each slot, the slots that send jobs to it.
    pub fn senders(&self) -> Vec<Vec<u32>> {
        let mut senders = vec![Vec::new(); self.rules.len()];
        for slot in self.reached() {
            self.inner_hops(slot).for_each(|(_, to)| senders[to].push(slot as u32));
        }
        senders
    }

    /// Whether a job that finds the station of this slot full waits where it is.
    pub fn blocks(&self, slot: Slot) -> bool {
        self.rules[slot].options().blocks
            && self.station(self.lp_of(slot)).is_some_and(|station| station.capacity.is_some())
    }

    /// For each slot, whether a job can come to it that has somewhere to wait. One that has just
    /// left a source has not.
    pub fn can_hold_arrivals(&self) -> Vec<bool> {
        let node = |slot| self.node(self.lp_of(slot));
        let can_wait = |&slot: &Slot| !matches!(node(slot), Node::Source(_) | Node::Router);
        let mut todo: Vec<_> = self.reached().filter(can_wait).collect();
        let mut found = vec![false; self.rules.len()];
        while let Some(slot) = todo.pop() {
            for (_, to) in self.inner_hops(slot) {
                if !std::mem::replace(&mut found[to], true) && matches!(node(to), Node::Router) {
                    todo.push(to);
                }
            }
        }
        found
    }

    /// Works out how the checked network is run: its subnets, its ties and its lookahead.
    pub fn plan(&mut self) {
        subnets::assign(self);
        ties::assign(self);
        for slot in 0..self.rules.len() {
            self.rules[slot].lookahead = rule::lookahead(self, slot);
            self.rules[slot].records_on_arrival = rule::records_on_arrival(self, slot);
        }
        for lp in self.lps() {
            let (slots, draws_ahead) = (self.slots(lp), rule::draws_ahead(self, lp));
            self.rules[slots].iter_mut().for_each(|rule| rule.draws_ahead = draws_ahead);
        }
    }
}
