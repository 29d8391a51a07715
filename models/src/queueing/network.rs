//! A network as its file describes it: the part of the model that a run never changes.

use serde::{Deserialize, Serialize};
use warpline::LpId;

use super::distribution::{Choice, Distribution};

/// The shortest service as a share of the mean, and the time that a job takes to move on from a
/// processor-sharing station. It gives every station lookahead, and shifts a mean by far less
/// than any run could resolve.
pub(super) const LEAST_SERVICE_SHARE: f64 = 1e-6;

/// A class of jobs, by its place in the file.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(super) struct ClassId(pub u16);

impl ClassId {
    pub fn index(self) -> usize {
        usize::from(self.0)
    }
}

#[derive(Clone, Debug)]
pub(super) struct Network {
    pub classes: Vec<Class>,
    pub names: Vec<String>,
    pub nodes: Vec<Node>,
    /// One for each node and class, at [`Network::slot`].
    pub rules: Vec<Rule>,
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
}

#[derive(Clone, Debug)]
pub(super) enum Node {
    Source(ClassId),
    Station(Station),
    Fork(Box<[LpId]>),
    Join { branches: u16 },
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Station {
    pub discipline: Discipline,
    pub servers: u32,
    /// The most jobs, those in service included.
    pub capacity: Option<u32>,
}

impl Station {
    /// The work that the station can do in a unit of time.
    pub fn speed(self) -> f64 {
        if self.discipline == Discipline::Delay { f64::INFINITY } else { f64::from(self.servers) }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Discipline {
    Fcfs,
    Lcfs,
    Priority,
    ProcessorSharing,
    Delay,
}

/// How one node treats one class. Whatever a job can come to need is checked to be there.
#[derive(Clone, Debug, Default)]
pub(super) struct Rule {
    /// The service time, or a source's interarrival time.
    pub time: Option<Distribution>,
    pub route: Option<Choice<Target>>,
    /// The jobs here at time 0.
    pub jobs: u32,
    /// Whether a job of the class can get here.
    pub reached: bool,
}

impl Rule {
    pub fn mean_time(&self) -> f64 {
        self.time.as_ref().map_or(0.0, |time| time.mean)
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Target {
    Node(LpId),
    Sink,
}

impl Network {
    pub fn lps(&self) -> impl Iterator<Item = LpId> + use<> {
        (0..self.nodes.len() as u32).map(LpId::new)
    }

    pub fn class_ids(&self) -> impl Iterator<Item = ClassId> + use<> {
        (0..self.classes.len() as u16).map(ClassId)
    }

    pub fn slot(&self, lp: LpId, class: ClassId) -> usize {
        lp.index() * self.classes.len() + class.index()
    }

    pub fn rule(&self, lp: LpId, class: ClassId) -> &Rule {
        &self.rules[self.slot(lp, class)]
    }

    pub fn station(&self, lp: LpId) -> Option<Station> {
        match self.nodes[lp.index()] {
            Node::Station(station) => Some(station),
            _ => None,
        }
    }

    /// Where jobs go from `lp`, and how many go there for each that comes in.
    pub fn hops(&self, lp: LpId, class: ClassId) -> impl Iterator<Item = (f64, Target)> {
        let (copies, merged) = match &self.nodes[lp.index()] {
            Node::Fork(branches) => (&branches[..], 1.0),
            Node::Join { branches } => (&[][..], f64::from(*branches)),
            _ => (&[][..], 1.0),
        };
        let routed = self.rule(lp, class).route.iter().flat_map(Choice::iter);
        let copies = copies.iter().map(|&branch| (1.0, Target::Node(branch)));
        copies.chain(routed.map(move |(probability, to)| (probability / merged, to)))
    }

    /// The [`hops`](Self::hops) that stay in the network.
    pub fn inner_hops(&self, lp: LpId, class: ClassId) -> impl Iterator<Item = (f64, LpId)> {
        self.hops(lp, class).filter_map(|(share, to)| match to {
            Target::Node(to) => Some((share, to)),
            Target::Sink => None,
        })
    }

    /// The least time ahead that `lp` sends a job of `class`.
    pub fn lookahead(&self, lp: LpId, class: ClassId) -> f64 {
        let rule = self.rule(lp, class);
        match self.station(lp) {
            // Any arrival puts off every departure here, so none can be sent ahead.
            Some(Station { discipline: Discipline::ProcessorSharing, .. }) => {
                LEAST_SERVICE_SHARE * rule.mean_time()
            }
            _ => rule.time.as_ref().map_or(0.0, |time| time.least),
        }
    }
}
