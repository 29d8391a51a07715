//! How one node treats one class.

use serde::{Deserialize, Serialize};
use warpline::LpId;

use super::{ClassId, Discipline, Network, Slot};
use crate::queueing::distribution::{Choice, Distribution};
use crate::queueing::schedule::ByLoad;

/// The shortest service from a continuous distribution, as a share of its mean. A job also takes
/// this long to move on from a processor-sharing station, unless that could break a tie. It shifts a
/// mean by far less than any run could resolve, and results for a given seed depend on it.
pub(in crate::queueing) const LEAST_SERVICE_SHARE: f64 = 1e-6;

/// The lookahead of a node whose jobs take time, but which cannot tell in advance when they leave.
/// It is lost in any sum, and only tells the kernel that a cycle through the node makes progress.
const NOMINAL_LOOKAHEAD: f64 = f64::MIN_POSITIVE;

/// Rounding to decimals can shorten a delay, so such a network declares this share of each least
/// delay. That leaves room for runs that last 1e11 times as long as the delay.
const DECIMAL_LOOKAHEAD_SHARE: f64 = 0.999;

/// The check of the structure ensures that whatever a job can come to need is there.
#[derive(Clone, Debug, Default)]
pub(in crate::queueing) struct Rule {
    /// The service time, or a source's interarrival time. If it depends on the load, this is the
    /// time for the longest queues.
    pub time: Option<Distribution>,
    pub route: Option<Choice<Target>>,
    /// The least time ahead that the node sends a job of the class.
    pub lookahead: f64,
    /// Whether the station draws each service time before its job comes, in order to promise it.
    pub draws_ahead: bool,
    /// Whether the station may record a visit in its statistics as soon as the job arrives.
    pub records_on_arrival: bool,
    /// At the class's reference station, the mean number of visits in a cycle.
    pub visits_per_cycle: Option<f64>,
    /// The jobs here at time 0.
    pub jobs: u32,
    /// Whether a job of the class can get here.
    pub reached: bool,
    /// Absent from most rules, which keeps them small.
    options: Option<Box<Options>>,
}

/// The parts of a rule that only a subnet can run.
#[derive(Clone, Debug)]
pub(in crate::queueing) struct Options {
    pub routing: Routing,
    /// Whether the routing considers only the empty stations, if there are any.
    pub idle_first: bool,
    /// The class that the job has when it leaves.
    pub switch: Option<Choice<ClassId>>,
    /// Whether a job that finds the station full waits where it is. Otherwise it is dropped.
    pub blocks: bool,
    pub patience: Option<Distribution>,
    /// The probability that an arriving job does not join.
    pub baulking: ByLoad<f64>,
    /// The service time by the jobs present at its start.
    pub services: ByLoad<Distribution>,
}

static NO_OPTIONS: Options = Options {
    routing: Routing::Random,
    idle_first: false,
    switch: None,
    blocks: false,
    patience: None,
    baulking: ByLoad::NONE,
    services: ByLoad::NONE,
};

/// How a job chooses among the targets of its route.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(in crate::queueing) enum Routing {
    /// By the route's probabilities.
    Random,
    RoundRobin,
    ShortestQueue,
    ShortestResponse,
    FastestService,
    LeastUtilization,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub(in crate::queueing) enum Target {
    Node(LpId),
    Sink,
}

impl Target {
    #[inline(always)]
    pub fn node(self) -> Option<LpId> {
        match self {
            Self::Node(lp) => Some(lp),
            Self::Sink => None,
        }
    }
}

impl Rule {
    #[inline(always)]
    pub fn time(&self) -> &Distribution {
        self.time.as_ref().expect("a class has a time wherever it can go")
    }

    #[inline(always)]
    pub fn route(&self) -> &Choice<Target> {
        self.route.as_ref().expect("a class has a route wherever it can go")
    }

    pub fn options(&self) -> &Options {
        self.options.as_deref().unwrap_or(&NO_OPTIONS)
    }

    pub fn options_mut(&mut self) -> &mut Options {
        self.options.get_or_insert_with(|| Box::new(NO_OPTIONS.clone()))
    }

    pub fn mean_time(&self) -> f64 {
        self.time.as_ref().map_or(0.0, |time| time.mean)
    }

    /// Every distribution that a service or interarrival time can come from.
    pub fn times(&self) -> impl Iterator<Item = &Distribution> {
        self.time.iter().chain(self.options().services.ranges().iter().map(|(_, time)| time))
    }

    pub fn has_discrete_times(&self) -> bool {
        self.times().chain(&self.options().patience).any(Distribution::is_discrete)
    }

    pub fn has_several_targets(&self) -> bool {
        self.route.as_ref().is_some_and(|route| route.len() > 1)
    }

    /// Whether a job's target depends on the state of the targets.
    pub fn is_adaptive(&self) -> bool {
        let Options { routing, idle_first, .. } = self.options();
        let reads_state = *idle_first || !matches!(routing, Routing::Random | Routing::RoundRobin);
        reads_state && self.has_several_targets()
    }

    /// Whether a job's target is drawn from the route's probabilities alone.
    pub fn has_fixed_probabilities(&self) -> bool {
        let Options { routing, idle_first, .. } = self.options();
        (*routing == Routing::Random && !idle_first) || !self.has_several_targets()
    }
}

/// The least time ahead that the node of `slot` sends a job.
pub(super) fn lookahead(network: &Network, slot: Slot) -> f64 {
    let (lp, rule) = (network.lp_of(slot), &network.rules[slot]);
    let membership = network.membership(lp);
    if membership.is_some_and(|membership| !membership.sends_ahead) {
        return NOMINAL_LOOKAHEAD;
    }
    let Some(time) = &rule.time else { return 0.0 };
    let least = match network.station(lp).map(|station| station.discipline) {
        // Any arrival puts off every departure here, so none can be sent ahead.
        Some(Discipline::ProcessorSharing) if network.decimal && time.is_discrete() => 0.0,
        Some(Discipline::ProcessorSharing) => LEAST_SERVICE_SHARE * time.mean,
        _ => {
            let least = rule.times().map(|time| time.least).fold(f64::INFINITY, f64::min);
            if network.decimal { DECIMAL_LOOKAHEAD_SHARE * least } else { least }
        }
    };
    if network.station(lp).is_some() && time.mean > 0.0 {
        least.max(NOMINAL_LOOKAHEAD)
    } else {
        least
    }
}

/// Whether `lp` is one server in order of arrival that drops no job, and whose times are not rounded.
fn is_plain_server(network: &Network, lp: LpId) -> bool {
    let keeps_order = network.station(lp).is_some_and(|station| {
        station.discipline == Discipline::Fcfs && station.servers == 1 && station.capacity.is_none()
    });
    keeps_order && !network.decimal && network.membership(lp).is_none()
}

/// Whether no job can leave `lp` before the next one to arrive has been served, and promising that
/// is of use.
pub(super) fn draws_ahead(network: &Network, lp: LpId) -> bool {
    let sends = || network.slots(lp).any(|slot| network.inner_hops(slot).next().is_some());
    let is_continuous = |rule: &Rule| !rule.has_discrete_times() && rule.time().least > 0.0;
    is_plain_server(network, lp) && network.reached_rules(lp).all(is_continuous) && sends()
}

/// Whether nothing but the results depends on when a job of `slot` departs, and one event can both
/// end its service and take it to its next node.
pub(super) fn records_on_arrival(network: &Network, slot: Slot) -> bool {
    let is_own_lp = |(_, to)| network.membership(network.lp_of(to)).is_none();
    is_plain_server(network, network.lp_of(slot))
        && network.rules[slot].visits_per_cycle.is_none()
        && network.inner_hops(slot).all(is_own_lp)
}
