//! The kinds of node, and finite capacity regions.

use warpline::LpId;

use super::ClassId;
use crate::queueing::distribution::Choice;
use crate::queueing::schedule::{ByLoad, Schedule};

#[derive(Clone, Debug)]
pub(in crate::queueing) enum Node {
    Source(Source),
    Station(Station),
    /// A branch is listed once for each piece that it gets.
    Fork(Box<[LpId]>),
    Join {
        branches: u16,
    },
    Router,
}

#[derive(Clone, Debug)]
pub(in crate::queueing) struct Source {
    pub class: ClassId,
    /// The number of jobs that arrive together, if it is not always 1.
    pub batch: Option<Choice<u32>>,
    /// The factor on the arrival rate.
    pub schedule: Option<Box<Schedule<f64>>>,
}

#[derive(Clone, Debug)]
pub(in crate::queueing) struct Station {
    pub discipline: Discipline,
    /// With a schedule, the most that it ever gives.
    pub servers: u32,
    /// The most jobs, those in service included.
    pub capacity: Option<u32>,
    pub preemption: Option<Preemption>,
    /// The speed of a server. With no entries it is 1.
    pub speed: ByLoad<f64>,
    /// The number of servers.
    pub schedule: Option<Box<Schedule<u32>>>,
    /// Whether a job can arrive at the instant of another's arrival or departure, after time 0.
    pub has_ties: bool,
}

impl Station {
    /// The work that the station can do in a unit of time, in the long run and with a long queue.
    pub fn work_rate(&self) -> f64 {
        let servers = match (self.discipline, &self.schedule) {
            (Discipline::Delay, _) => f64::INFINITY,
            (_, Some(schedule)) => schedule.mean(),
            (_, None) => f64::from(self.servers),
        };
        servers * self.speed.last().unwrap_or(&1.0)
    }

    #[inline(always)]
    pub fn is_full_with(&self, jobs: u32) -> bool {
        self.capacity.is_some_and(|capacity| jobs >= capacity)
    }

    /// Whether the speed of a service can change while it runs.
    pub fn has_variable_speed(&self) -> bool {
        self.discipline == Discipline::ProcessorSharing || !self.speed.is_empty()
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::queueing) enum Discipline {
    Fcfs,
    Lcfs,
    Priority,
    ProcessorSharing,
    Delay,
    Random,
    ShortestFirst,
    LongestFirst,
}

impl Discipline {
    /// The words for them in a file. Of two words for one discipline, reports use the first.
    pub const NAMES: [(&str, Self); 9] = [
        ("fcfs", Self::Fcfs),
        ("lcfs", Self::Lcfs),
        ("priority", Self::Priority),
        ("ps", Self::ProcessorSharing),
        ("processor-sharing", Self::ProcessorSharing),
        ("delay", Self::Delay),
        ("random", Self::Random),
        ("sjf", Self::ShortestFirst),
        ("ljf", Self::LongestFirst),
    ];

    pub fn name(self) -> &'static str {
        Self::NAMES.iter().find(|&&(_, known)| known == self).map_or("", |&(name, _)| name)
    }

    /// Whether jobs wait for a free server.
    pub fn has_queue(self) -> bool {
        !matches!(self, Self::ProcessorSharing | Self::Delay)
    }

    /// Whether a job can be served before one that came earlier and is still waiting.
    pub fn reorders(self) -> bool {
        self.has_queue() && self != Self::Fcfs
    }
}

/// What an interrupted job needs when it gets a server again.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::queueing) enum Preemption {
    /// The rest of its service time.
    Resume,
    /// All of the same service time.
    Restart,
    /// A newly drawn service time.
    Resample,
}

/// A set of nodes that together hold a limited number of jobs.
#[derive(Clone, Debug)]
pub(in crate::queueing) struct Region {
    pub name: String,
    pub nodes: Vec<LpId>,
    /// The most weight of all jobs inside.
    pub capacity: Option<u32>,
    /// One for each class.
    pub rules: Vec<RegionRule>,
}

/// How a region treats one class.
#[derive(Clone, Copy, Debug)]
pub(in crate::queueing) struct RegionRule {
    pub weight: u32,
    /// The most jobs of the class inside.
    pub capacity: Option<u32>,
    /// Whether a job that does not fit is dropped. Otherwise it waits outside.
    pub drops: bool,
}

impl Region {
    /// Whether a job of `class` can find no room.
    pub fn limits(&self, class: ClassId) -> bool {
        self.capacity.or(self.rules[class.index()].capacity).is_some()
    }

    pub fn can_drop(&self, class: ClassId) -> bool {
        self.rules[class.index()].drops && self.limits(class)
    }
}
