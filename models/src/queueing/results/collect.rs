//! Collecting the results from the LPs' states, the pending events and the measures.

use std::collections::BTreeMap;

use warpline::{LpId, Model, Readings, Report, Simulation};

use super::totals::{ClassTotals, StationTotals, ratio};
use super::{ClassResults, Percentiles, RegionFigures, RegionResults, Results, StationResults};
use crate::queueing::Queueing;
use crate::queueing::clock::Clock;
use crate::queueing::event::{Event, Step};
use crate::queueing::measures::Population;
use crate::queueing::network::{ClassId, Discipline, Membership, Network, Node, Region};
use crate::queueing::state::{NodeState, State};
use crate::queueing::subnet::{Member, RegionClass, Subnet};
use crate::text::printable;

/// A queue is called growing if it ends with more jobs than this times the square root of the jobs
/// that have passed. A load of exactly 1 gives about the square root itself, and less gives fewer.
const GROWTH_FACTOR: f64 = 5.0;

/// A shorter queue says too little.
const LEAST_GROWING_QUEUE: f64 = 100.0;

/// The most queues that the warning names.
const MAX_NAMED: usize = 5;

/// The jobs that one class has lost in the whole network.
#[derive(Clone, Copy, Default)]
struct Losses {
    dropped: u64,
    abandoned: u64,
    baulked: u64,
}

/// A simulation at the end of a run.
struct Cut<'a> {
    network: &'a Network,
    states: Vec<&'a State>,
    /// Copies of the states that have recorded visits which have not ended, with those taken back.
    reopened: BTreeMap<LpId, State>,
    /// For each slot, the measured server time of the other services that are still under way.
    in_service: Vec<f64>,
    clock: Clock,
}

impl Queueing {
    /// The answers of a run.
    pub fn results(simulation: &Simulation<Self>, report: &Report<f64>) -> Results {
        simulation.model().results_of(simulation, report)
    }

    /// The answers of a run of this network, or of [`WithVisits`](crate::queueing::WithVisits).
    pub fn results_of<M>(&self, simulation: &Simulation<M>, report: &Report<f64>) -> Results
    where
        M: Model<Time = f64, State = State, Event = Event>,
    {
        self.collect(&self.cut(simulation, report), &report.measures)
    }

    /// What a run showed that [`warnings`](Self::warnings) could not tell: that a queue was still
    /// growing at its end, as blocking, a region or a schedule can cause at any load.
    pub fn warnings_after<M>(&self, simulation: &Simulation<M>, report: &Report<f64>) -> Vec<String>
    where
        M: Model<Time = f64, State = State, Event = Event>,
    {
        self.growth_warning(&self.cut(simulation, report)).into_iter().collect()
    }

    fn cut<'a, M>(&'a self, simulation: &'a Simulation<M>, report: &Report<f64>) -> Cut<'a>
    where
        M: Model<Time = f64, State = State, Event = Event>,
    {
        let network = &self.network;
        let clock = Clock { now: report.end_time, warmup: report.warmup, decimal: network.decimal };
        let (states, in_service) = (simulation.states().collect(), vec![0.0; network.rules.len()]);
        let mut cut = Cut { network, states, reopened: BTreeMap::new(), in_service, clock };
        // These come in the event order, so the sums are the same in every mode.
        simulation.pending().for_each(|(time, lp, event)| cut.note_pending(time, lp, event.0));
        cut
    }

    fn collect(&self, cut: &Cut, readings: &Readings) -> Results {
        let network = cut.network;
        let mut losses = vec![Losses::default(); network.classes.len()];
        let (mut stations, mut joins) = (BTreeMap::new(), BTreeMap::new());
        for lp in network.lps().take(cut.states.len()) {
            let group = match network.node(lp) {
                Node::Station(_) => &mut stations,
                Node::Join { .. } => &mut joins,
                Node::Source(_) | Node::Fork(_) | Node::Router => continue,
            };
            let member = cut.member(lp);
            let totals = match &member {
                Some(member) => cut.member_totals(lp, member),
                None => cut.plain_totals(lp),
            };
            for (sum, own) in losses.iter_mut().zip(&totals.classes) {
                sum.dropped += own.state.dropped;
                sum.abandoned += own.abandoned;
                sum.baulked += own.baulked;
            }
            let classes = cut.by_class(&[lp], &totals.classes, |own| totals.figures(own));
            let results = StationResults { all: totals.figures(&totals.classes), classes };
            group.insert(network.name(lp).to_owned(), results);
        }
        let mut regions = BTreeMap::new();
        for (region, classes) in cut.regions() {
            losses.iter_mut().zip(classes).for_each(|(sum, own)| sum.dropped += own.dropped);
            let figures = |classes: &[RegionClass]| region_figures(classes, cut.clock);
            let (all, classes) = (figures(classes), cut.by_class(&region.nodes, classes, figures));
            regions.insert(region.name.clone(), RegionResults { all, classes });
        }

        let passage =
            |population, losses: &[Losses]| self.passage(population, losses, readings, cut.clock);
        let classes = cut.named_classes().map(|(class, name)| {
            let own = self.measures.classes.get(class.index()).unwrap_or(&self.measures.all);
            (name, passage(*own, &losses[class.index()..=class.index()]))
        });
        let system = passage(self.measures.all, &losses);
        Results { system, classes: classes.collect(), stations, joins, regions }
    }

    fn passage(
        &self,
        population: Population,
        losses: &[Losses],
        readings: &Readings,
        clock: Clock,
    ) -> ClassResults {
        let response = readings.tally(population.response);
        let lost = |part: fn(&Losses) -> u64| losses.iter().map(part).sum::<u64>();
        ClassResults {
            throughput: ratio(response.count() as f64, clock.measured_since(0.0)),
            mean_jobs: readings.time_average(population.in_system),
            mean_response: response.mean(),
            percentiles: Percentiles::new(|q| response.quantile(q)),
            completed: response.count(),
            dropped: lost(|losses| losses.dropped),
            abandoned: self.measures.abandoned.map(|_| lost(|losses| losses.abandoned)),
            baulked: self.measures.baulked.map(|_| lost(|losses| losses.baulked)),
        }
    }

    fn growth_warning(&self, cut: &Cut) -> Option<String> {
        let network = cut.network;
        if !self.traffic.overloads.is_empty() || cut.clock.measured_since(0.0) == 0.0 {
            return None;
        }
        let initial: u32 = network.rules.iter().map(|rule| rule.jobs).sum();
        let stations = network.lps().take(cut.states.len()).filter_map(|lp| {
            network.station(lp).filter(|station| station.discipline != Discipline::Delay)?;
            Some((network.name(lp), cut.backlog(lp)))
        });
        let regions = cut.regions().map(|(region, classes)| {
            let waiting = classes.iter().map(|class| u64::from(class.outside.count)).sum();
            (region.name.as_str(), (waiting, classes.iter().map(|class| class.left).sum()))
        });
        let growing = stations.chain(regions).filter(|&(_, (jobs, passed)): &(_, (u64, u64))| {
            let least = LEAST_GROWING_QUEUE.max(GROWTH_FACTOR * (passed as f64).sqrt());
            jobs as f64 - f64::from(initial) > least
        });
        let named =
            growing.take(MAX_NAMED).map(|(name, (jobs, _))| format!("{jobs} jobs at `{name}`"));
        let named = named.collect::<Vec<_>>().join(", ");
        (!named.is_empty()).then(|| {
            printable(&format!(
                "the run ended with {named}; such a queue is probably unstable, and then its means \
                 depend on the length of the run"
            ))
        })
    }
}

impl<'a> Cut<'a> {
    fn subnet(&self, membership: &Membership) -> Option<&'a Subnet> {
        match &self.states.get(membership.host.index())?.node {
            NodeState::Subnet(subnet) => Some(subnet),
            _ => None,
        }
    }

    /// A node of a subnet, with its statistics brought up to the end of the run.
    fn member(&self, lp: LpId) -> Option<Member> {
        let membership = self.network.membership(lp)?;
        let mut member = self.subnet(membership)?.members[membership.member as usize].clone();
        if let Some(station) = self.network.station(lp) {
            member.advance(station, self.clock);
        }
        Some(member)
    }

    fn regions(&self) -> impl Iterator<Item = (&'a Region, &'a [RegionClass])> {
        self.network.regions.iter().filter_map(|region| {
            let membership = self.network.membership(region.nodes[0])?;
            let state = &self.subnet(membership)?.regions[membership.region? as usize];
            Some((region, &state.classes[..]))
        })
    }

    /// The jobs at a station or blocked by it, and the jobs that it has served. A station with a
    /// capacity counts only the blocked ones, since its own queue cannot grow.
    fn backlog(&self, lp: LpId) -> (u64, u64) {
        let (state, member) = (self.state(lp), self.member(lp));
        let in_member = member.iter().flat_map(|member| member.classes.iter().map(|c| &c.common));
        let classes: Vec<_> = state.classes.iter().chain(in_member).collect();
        let jobs = match self.network.station(lp).and_then(|station| station.capacity) {
            Some(_) => member.as_ref().map_or(0, Member::held_back) as u64,
            None => classes.iter().map(|class| u64::from(class.jobs.count)).sum(),
        };
        (jobs, classes.iter().map(|class| class.responses.len()).sum())
    }

    /// Accounts for the service that an event for `lp` will end at `time`, if it will end one.
    fn note_pending(&mut self, time: f64, lp: LpId, step: Step) {
        match step {
            Step::Depart { started, class, .. } | Step::DepartWithoutId { started, class, .. } => {
                self.in_service[self.network.slot(lp, class)] += self.clock.measured_since(started);
            }
            Step::DepartRecorded { arrived, started, station, class, .. } => {
                let Some(&state) = self.states.get(station.index()) else { return };
                let state = self.reopened.entry(station).or_insert_with(|| state.clone());
                state.classes[class.index()].reopen_visit(arrived, started, time, self.clock);
            }
            _ => {}
        }
    }

    fn state(&self, lp: LpId) -> &State {
        self.reopened.get(&lp).unwrap_or(self.states[lp.index()])
    }

    /// The classes that the file declares.
    fn named_classes(&self) -> impl Iterator<Item = (ClassId, String)> {
        let names = self.network.classes.iter().map(|class| class.name.clone());
        self.network.class_ids().zip(names).filter(|(_, name)| !name.is_empty())
    }

    /// The `figures` of each declared class that can come to one of the `nodes`.
    fn by_class<T, F>(
        &self,
        nodes: &[LpId],
        classes: &[T],
        figures: impl Fn(&[T]) -> F,
    ) -> BTreeMap<String, F> {
        let comes = |class| nodes.iter().any(|&lp| self.network.rule(lp, class).reached);
        let visitors = self.named_classes().filter(|&(class, _)| comes(class));
        visitors
            .map(|(class, name)| (name, figures(&classes[class.index()..=class.index()])))
            .collect()
    }

    /// The totals of a node with no classes yet, and with a constant number of servers.
    fn empty_totals<'b>(&self, lp: LpId) -> StationTotals<'b> {
        let (station, span) = (self.network.station(lp), self.clock.measured_since(0.0));
        let options = || self.network.reached_rules(lp).map(|rule| rule.options());
        StationTotals {
            classes: Vec::new(),
            span,
            server_time: span * f64::from(station.map_or(1, |station| station.servers)),
            has_queue: station.is_some_and(|station| station.discipline.has_queue()),
            has_blocking: self.network.membership(lp).is_some_and(|place| place.can_be_blocked),
            has_patience: options().any(|options| options.patience.is_some()),
            has_baulking: options().any(|options| !options.baulking.is_empty()),
        }
    }

    fn plain_totals(&self, lp: LpId) -> StationTotals<'_> {
        let (state, mut totals) = (self.state(lp), self.empty_totals(lp));
        let shared_time = match (&state.node, self.network.station(lp)) {
            (NodeState::Sharing(sharing), Some(station)) => {
                sharing.unrecorded_time(station, self.clock)
            }
            _ => 0.0,
        };
        for (class, unfinished) in
            state.classes.iter().zip(&self.in_service[self.network.slots(lp)])
        {
            let busy_time =
                class.busy_time + (unfinished + shared_time * f64::from(class.jobs.count));
            let job_time = class.jobs.integral(self.clock);
            totals.classes.push(ClassTotals::plain(class, job_time, busy_time, totals.has_queue));
        }
        totals
    }

    fn member_totals<'b>(&self, lp: LpId, member: &'b Member) -> StationTotals<'b> {
        let mut totals = self.empty_totals(lp);
        if self.network.station(lp).is_some_and(|station| station.schedule.is_some()) {
            totals.server_time = member.server_time();
        }
        totals.classes.extend(member.classes.iter().map(|class| ClassTotals {
            state: &class.common,
            job_time: class.common.jobs.integral(self.clock),
            busy_time: class.common.busy_time,
            queue_time: class.waiting.integral(self.clock),
            blocked_time: class.blocked.integral(self.clock),
            abandoned: class.abandoned,
            baulked: class.baulked,
        }));
        totals
    }
}

fn region_figures(classes: &[RegionClass], clock: Clock) -> RegionFigures {
    let sum = |part: &dyn Fn(&RegionClass) -> f64| classes.iter().map(part).sum::<f64>();
    let (span, inside) = (clock.measured_since(0.0), sum(&|class| class.inside.integral(clock)));
    let (left, admitted) = (sum(&|class| class.left as f64), sum(&|class| class.admitted as f64));
    let dropped: u64 = classes.iter().map(|class| class.dropped).sum();
    RegionFigures {
        throughput: ratio(left, span),
        mean_jobs: ratio(inside, span),
        mean_response: ratio(inside, left),
        mean_queue: ratio(sum(&|class| class.outside.integral(clock)), span),
        mean_waiting: ratio(sum(&|class| class.waiting_sum), admitted),
        dropped,
        drop_probability: ratio(dropped as f64, dropped as f64 + admitted),
    }
}
