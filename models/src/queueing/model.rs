//! The network as the kernel sees it: its handlers, sources, routing and links.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use warpline::{
    Context, Identity, Link, Lookahead, LpId, Measures, Model, Persistent, Promise, Stream,
};

use super::class_state::Draws;
use super::clock::{Clock, later};
use super::distribution::{Distribution, Shape, exponential};
use super::event::{Event, Job, JobId, Progress, Step};
use super::input::{self, Setting, Traffic};
use super::measures::SystemMeasures;
use super::network::{ClassId, Network, Node, Rule, Target};
use super::state::{NodeState, State};
use super::station::EndedService;
use super::visits::{Host, Visit};
use crate::text::{InputError, Source};

/// The model: a checked network, ready to run.
#[derive(Clone, Debug)]
pub struct Queueing {
    pub(super) network: Arc<Network>,
    pub(super) measures: SystemMeasures,
    pub(super) traffic: Arc<Traffic>,
    /// Whether any station draws its service times ahead.
    has_promises: bool,
    warnings: Vec<String>,
    identity: Identity,
}

impl Queueing {
    /// Reads a TOML, `.jmva` or `.jsimg` network, and applies `settings` to it in order.
    ///
    /// `open` is given the path of each trace file as the network spells it. [`text::read`] will
    /// do, if paths are relative to the working directory.
    ///
    /// # Errors
    /// If a trace cannot be read, or the network makes no sense.
    ///
    /// [`text::read`]: crate::text::read
    pub fn parse(
        source: &Source,
        settings: &[Setting],
        mut open: impl FnMut(&Path) -> Result<Source, InputError>,
    ) -> Result<Self, InputError> {
        let input::Loaded { network, traffic, warnings, identity } =
            input::load(source, settings, &mut open)?;
        let measures = SystemMeasures::new(&network);
        let (network, traffic) = (Arc::new(network), Arc::new(traffic));
        let has_promises = network.reached().any(|slot| network.rules[slot].draws_ahead);
        Ok(Self { has_promises, network, measures, traffic, warnings, identity })
    }

    /// What the user should know before trusting a run, such as that a station is overloaded.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A power of ten by which the network has served up to about two million visits, or twenty
    /// million if it was read from a `.jsimg` file.
    pub fn default_end(&self) -> f64 {
        self.traffic.default_end()
    }

    #[inline(always)]
    pub(super) fn clock(&self, cx: &Context<impl Host>) -> Clock {
        Clock { now: cx.now(), warmup: cx.warmup(), decimal: self.network.decimal }
    }

    pub(super) fn create_node<M: Host>(&self, cx: &mut Context<M>) -> State {
        let (network, me) = (&self.network, cx.me());
        let mut state = State::new(network, cx);
        match (&mut state.node, network.node(me)) {
            (NodeState::Subnet(subnet), _) => {
                subnet.start(self, cx);
                let plan =
                    &network.subnets[network.membership(me).map_or(0, |m| m.subnet as usize)];
                plan.members.iter().for_each(|&member| self.place_jobs(member, cx));
            }
            (NodeState::Source { .. }, Node::Source(source)) => {
                self.generate(source.class, &mut state, cx);
            }
            _ if network.membership(me).is_none() => self.place_jobs(me, cx),
            _ => {}
        }
        state.update_heap_bytes();
        state
    }

    /// Makes the jobs that `node` has at time 0 arrive there.
    fn place_jobs<M: Host>(&self, node: LpId, cx: &mut Context<M>) {
        let jobs = |class| std::iter::repeat_n(class, self.network.rule(node, class).jobs as usize);
        for (serial, class) in (0..).zip(self.network.class_ids().flat_map(jobs)) {
            self.measures.enter(class, cx);
            self.send_job(node, 0.0, Job::new(JobId::new(node, serial), class, 0.0), cx);
        }
    }

    /// Handles the commonest services inline, and leaves the rest to a call.
    #[inline(always)]
    pub(super) fn run_event<M: Host>(&self, state: &mut State, event: &Event, cx: &mut Context<M>) {
        let job = match event.0 {
            Step::DepartRecorded { born, arrived, started, id, station, class, leaves } => {
                M::emit(cx, Visit::served(id, class, station, arrived, started, started - arrived));
                if leaves {
                    return self.measures.record(Progress::Leaves, class, born, cx);
                }
                Job::new(id, class, born)
            }
            Step::Arrive(job) => job,
            Step::EnterPoisson { mut times, mean, id, class } => {
                self.measures.enter(class, cx);
                let gap = mean * exponential(&mut times);
                let step = Step::EnterPoisson { times, mean, id: id.next_unchecked(), class };
                cx.send(cx.me(), gap, Event(step));
                Job::new(id, class, cx.now())
            }
            Step::EnterAtStation { times, id, class } => {
                std::hint::cold_path();
                self.enter_here(times, id, class, cx)
            }
            _ => {
                self.run_other_event(state, event, cx);
                return state.update_heap_bytes();
            }
        };
        let rule = self.network.rule(cx.me(), job.class);
        match rule.records_on_arrival {
            true => self.serve_and_record(rule, state, job, cx),
            false => self.arrive_at_any_node(state, job.born, job.id, job.piece, job.class, cx),
        }
    }

    /// The job comes in parts, or the inlined callers would store it whether or not they came here.
    #[inline(never)]
    fn arrive_at_any_node<M: Host>(
        &self,
        state: &mut State,
        born: f64,
        id: JobId,
        piece: u16,
        class: ClassId,
        cx: &mut Context<M>,
    ) {
        let job = Job { born, id, piece, class };
        match self.network.station(cx.me()) {
            Some(station) => self.arrive(station, state, job, cx),
            None => self.fork_or_join(state, job, cx),
        }
        state.update_heap_bytes();
    }

    #[inline(never)]
    fn run_other_event<M: Host>(&self, state: &mut State, event: &Event, cx: &mut Context<M>) {
        match (event.0, &mut state.node, self.network.node(cx.me())) {
            (step, NodeState::Subnet(subnet), _) => subnet.handle(step, self, cx),
            (Step::Depart { born, arrived, started, id, class, progress }, ..) => {
                self.depart(
                    state,
                    EndedService { born, arrived, started, id, class, progress },
                    cx,
                );
            }
            (Step::Finish, ..) => self.finish_shared(state, cx),
            (Step::Choose, ..) => {
                self.serve_waiting_jobs(state, self.clock(cx).previous_instant(), cx);
            }
            (Step::Enter { progress }, _, Node::Source(source)) => {
                self.measures.enter(source.class, cx);
                self.measures.record(progress, source.class, cx.now(), cx);
                self.generate(source.class, state, cx);
            }
            (Step::DepartWithoutId { born, arrived, started, class, progress }, ..) => {
                let id = JobId::UNKNOWN;
                self.depart(
                    state,
                    EndedService { born, arrived, started, id, class, progress },
                    cx,
                );
            }
            (step, _, node) => cx.fail(format!("{step:?} cannot happen at {node:?}")),
        }
    }

    #[inline(never)]
    fn fork_or_join<M: Host>(&self, state: &mut State, job: Job, cx: &mut Context<M>) {
        match (self.network.node(cx.me()), &mut state.node) {
            (Node::Fork(branches), _) => {
                job.split(branches).for_each(|(to, piece)| self.send_job(to, cx.now(), piece, cx));
            }
            (&Node::Join { branches }, NodeState::Join(join)) => {
                let class = &mut state.classes[job.class.index()];
                if let Some(job) = join.add(job, branches, class, self.clock(cx)) {
                    self.pass_on(&mut class.draws, job, cx);
                }
            }
            (node, _) => cx.fail(format!("no job can arrive at {node:?}")),
        }
    }

    /// Makes `job` arrive at the node `to` at `time`.
    #[inline(always)]
    pub(super) fn send_job<M: Host>(&self, to: LpId, time: f64, job: Job, cx: &mut Context<M>) {
        match self.network.membership(to) {
            None => cx.send_at(to, time, Event(Step::Arrive(job))),
            Some(place) => {
                let arrival = Step::ArriveInSubnet { member: place.member, job };
                cx.send_at(place.host, time, Event(arrival));
            }
        }
    }

    /// Draws where `job` goes on leaving a node at time `leaves`.
    #[inline(always)]
    pub(super) fn route(
        rule: &Rule,
        draws: &mut Draws,
        job: Job,
        leaves: f64,
    ) -> (Progress, Option<(LpId, Job)>) {
        match draws.target(rule) {
            Target::Sink => (Progress::Leaves, None),
            Target::Node(to) if draws.ends_cycle(rule) => {
                (Progress::EndsCycle, Some((to, Job { born: leaves, ..job })))
            }
            Target::Node(to) => (Progress::MovesOn, Some((to, job))),
        }
    }

    /// Sends on a job that leaves now, from a node that could not tell so in advance.
    pub(super) fn pass_on<M: Host>(&self, draws: &mut Draws, job: Job, cx: &mut Context<M>) {
        let rule = self.network.rule(cx.me(), job.class);
        let (progress, next) = Self::route(rule, draws, job, cx.now());
        self.measures.record(progress, job.class, job.born, cx);
        if let Some((to, job)) = next {
            self.send_job(to, cx.now() + rule.lookahead, job, cx);
        }
    }

    /// Makes a source's next job, and sends it a whole interarrival time ahead.
    fn generate<M: Host>(&self, class: ClassId, state: &mut State, cx: &mut Context<M>) {
        let NodeState::Source { made } = &mut state.node else { return };
        let (rule, clock) = (self.network.rule(cx.me(), class), self.clock(cx));
        let draws = &mut state.classes[class.index()].draws;
        let born = later(clock.after(clock.now, draws.time(rule)), clock.now + rule.lookahead);
        let id = JobId::new(cx.me(), *made);
        *made += 1;
        if let Some(station) = self.station_that_draws_for(rule) {
            let times = draws.times;
            let step = match *rule.time() {
                Distribution { shape: Shape::Exponential, mean, least: 0.0 } if !clock.decimal => {
                    Step::EnterPoisson { times, mean, id, class }
                }
                _ => Step::EnterAtStation { times, id, class },
            };
            return cx.send_at(station, born, Event(step));
        }
        let (progress, next) = Self::route(rule, draws, Job::new(id, class, born), born);
        cx.send_at(cx.me(), born, Event(Step::Enter { progress }));
        if let Some((to, job)) = next {
            self.send_job(to, born, job, cx);
        }
    }

    /// The station that can take over the stream of a source with this rule. Simultaneous arrivals
    /// queue in the order of their senders, so a source whose times can tie keeps sending itself.
    fn station_that_draws_for(&self, rule: &Rule) -> Option<LpId> {
        let only = rule.route().get(0).node().filter(|_| !rule.has_several_targets())?;
        let is_plain =
            self.network.station(only).is_some() && self.network.membership(only).is_none();
        (is_plain && !rule.time().is_discrete()).then_some(only)
    }

    /// Makes the job `id` of a source at this station, and draws the source's next arrival.
    #[inline(always)]
    fn enter_here<M: Host>(
        &self,
        mut times: Stream,
        id: JobId,
        class: ClassId,
        cx: &mut Context<M>,
    ) -> Job {
        let gap = self.network.rule(id.origin(), class).time().sample(&mut times, &mut 0);
        let next = Step::EnterAtStation { times, id: id.next(), class };
        cx.send_at(cx.me(), self.clock(cx).after(cx.now(), gap), Event(next));
        self.measures.enter(class, cx);
        Job::new(id, class, cx.now())
    }

    /// The links for the routes out of `node`: one to each other LP that any class moves to.
    fn links_from(&self, node: LpId) -> impl Iterator<Item = Link<f64>> + use<> {
        let network = &self.network;
        let from = network.host(node);
        let mut links = BTreeMap::new();
        for slot in network.slots(node).filter(|&slot| network.rules[slot].reached) {
            for (share, to) in network.inner_hops(slot) {
                let to = network.host(network.lp_of(to));
                let (lookahead, weight) = links.entry(to).or_insert((f64::INFINITY, 0.0));
                *lookahead = network.rules[slot].lookahead.min(*lookahead);
                *weight += share * self.traffic.weight(slot);
            }
        }
        links.remove(&from);
        links
            .into_iter()
            .map(move |(to, (ahead, weight))| Link::new(from, to, ahead).weight(weight))
    }
}

impl Model for Queueing {
    type Time = f64;
    type State = State;
    type Event = Event;
    type Output = ();

    fn lps(&self) -> u32 {
        self.network.nodes.len() as u32
    }

    fn init(&self, cx: &mut Context<Self>) -> State {
        self.create_node(cx)
    }

    #[inline(always)]
    fn handle(&self, state: &mut State, event: &Event, cx: &mut Context<Self>) {
        self.run_event(state, event, cx);
    }

    fn measures(&self) -> Measures {
        self.measures.declared.clone()
    }

    fn lookahead(&self) -> Lookahead<f64> {
        let links = Lookahead::links(self.network.lps().flat_map(|node| self.links_from(node)));
        if self.has_promises { links.with_promises() } else { links }
    }

    #[inline(always)]
    fn promise(&self, _: LpId, state: &State) -> Option<Promise<f64>> {
        self.has_promises.then(|| state.promise())?
    }

    #[inline]
    fn state_heap_bytes(state: &State) -> usize {
        state.heap_bytes()
    }
}

impl Persistent for Queueing {
    fn identity(&self) -> Identity {
        self.identity.clone()
    }
}
