//! The network as the kernel sees it: sources, routing, forks and joins, links and measures.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use warpline::{
    Context, Counter, Gauge, Identity, Link, Lookahead, LpId, Measures, Model, Persistent, Tally,
};

use super::account::{Account, Clock};
use super::event::{Event, Fate, Job, Step};
use super::input::{self, Setting, Traffic};
use super::network::{Class, ClassId, Network, Node, Target};
use super::station::{Gathering, Room, State};
use crate::text::{InputError, Source};

/// The model: a checked network, ready to run.
#[derive(Clone, Debug)]
pub struct Queueing {
    pub(super) network: Arc<Network>,
    pub(super) meters: Meters,
    traffic: Arc<Traffic>,
    warnings: Vec<String>,
    identity: Identity,
}

/// The measures of the network as a whole.
#[derive(Clone, Debug)]
pub(super) struct Meters {
    measures: Measures,
    pub completed: Counter,
    pub dropped: Counter,
    pub all: Population,
    /// Empty if there is only one class.
    pub classes: Vec<Population>,
}

#[derive(Clone, Copy, Debug)]
pub(super) struct Population {
    pub in_system: Gauge,
    pub response: Tally,
}

impl Meters {
    fn new(classes: &[Class]) -> Self {
        let mut measures = Measures::new();
        let (completed, dropped) = (measures.counter("completed"), measures.counter("dropped"));
        let mut population = |suffix: String| Population {
            in_system: measures.gauge(format!("in_system{suffix}")),
            response: measures.tally(format!("response{suffix}")),
        };
        let all = population(String::new());
        // A stop condition can spell only plain words.
        let is_word = |name: &str| name.chars().all(|c| c.is_alphanumeric() || c == '_');
        let by_name = classes.iter().all(|class| is_word(&class.name));
        let suffixes =
            (1..).zip(classes).map(
                |(number, Class { name, .. })| {
                    if by_name { format!("_{name}") } else { format!("_{number}") }
                },
            );
        let classes = suffixes.filter(|_| classes.len() > 1).map(population).collect();
        Self { measures, completed, dropped, all, classes }
    }

    fn adjust(&self, class: ClassId, jobs: f64, cx: &mut Context<Queueing>) {
        cx.adjust(self.all.in_system, jobs);
        if let Some(own) = self.classes.get(class.index()) {
            cx.adjust(own.in_system, jobs);
        }
    }

    pub fn drop_job(&self, class: ClassId, cx: &mut Context<Queueing>) {
        cx.count(self.dropped, 1);
        self.adjust(class, -1.0, cx);
    }

    fn settle(&self, fate: Fate, class: ClassId, born: f64, cx: &mut Context<Queueing>) {
        if fate == Fate::MovesOn {
            return;
        }
        let response = cx.now() - born;
        cx.count(self.completed, 1);
        cx.observe(self.all.response, response);
        if let Some(own) = self.classes.get(class.index()) {
            cx.observe(own.response, response);
        }
        if fate == Fate::Leaves {
            self.adjust(class, -1.0, cx);
        }
    }
}

impl Queueing {
    /// Reads a TOML or `.jmva` network, and applies `settings` to it in order.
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
        let meters = Meters::new(&network.classes);
        let (network, traffic) = (Arc::new(network), Arc::new(traffic));
        Ok(Self { network, meters, traffic, warnings, identity })
    }

    /// What the user should know before trusting a run, such as that a station is overloaded.
    pub fn warnings(&self) -> &[String] {
        &self.warnings
    }

    /// A power of ten by which the network has served up to about two million visits.
    pub fn default_end(&self) -> f64 {
        self.traffic.default_end()
    }

    /// Draws where `job` goes on leaving this node at time `leaves`.
    pub(super) fn route(
        &self,
        account: &mut Account,
        job: Job,
        leaves: f64,
        cx: &Context<Self>,
    ) -> (Fate, Option<(LpId, Job)>) {
        let class = &self.network.classes[job.class.index()];
        let Target::Node(to) = account.draw_target(self.network.rule(cx.me(), job.class)) else {
            return (Fate::Leaves, None);
        };
        if class.reference == Some(cx.me()) && account.draw_one_in(class.reference_visits) {
            (Fate::EndsCycle, Some((to, Job { born: leaves, ..job })))
        } else {
            (Fate::MovesOn, Some((to, job)))
        }
    }

    /// Sends on a job that leaves now, from a node that could not tell in advance.
    pub(super) fn pass_on(&self, account: &mut Account, job: Job, cx: &mut Context<Self>) {
        let (fate, next) = self.route(account, job, cx.now(), cx);
        self.meters.settle(fate, job.class, job.born, cx);
        if let Some((to, job)) = next {
            cx.send(to, self.network.lookahead(cx.me(), job.class), Event(Step::Arrive(job)));
        }
    }

    /// Makes a source's next job, and sends it a whole interarrival time ahead.
    fn generate(&self, class: ClassId, state: &mut State, cx: &mut Context<Self>) {
        let Room::Source { made } = &mut state.room else { return };
        let account = &mut state.accounts[class.index()];
        let gap = account.draw_time(self.network.rule(cx.me(), class));
        let job = Job::new(cx.me(), *made, class, cx.now() + gap);
        *made += 1;
        let (fate, next) = self.route(account, job, job.born, cx);
        cx.send(cx.me(), gap, Event(Step::Enter { fate }));
        if let Some((to, job)) = next {
            cx.send(to, gap, Event(Step::Arrive(job)));
        }
    }

    fn join(&self, branches: u16, state: &mut State, piece: Job, cx: &mut Context<Self>) {
        let Room::Join(waiting) = &mut state.room else { return };
        let clock = Clock::of(cx);
        let job = Job { piece: piece.piece / branches, ..piece };
        let account = &mut state.accounts[job.class.index()];
        let gathering = waiting.entry((job.id, job.piece)).or_insert_with(|| {
            account.enter(clock);
            Gathering { since: clock.now, pieces: 0 }
        });
        gathering.pieces += 1;
        if gathering.pieces == branches {
            account.leave(gathering.since, clock);
            waiting.remove(&(job.id, job.piece));
            self.pass_on(account, job, cx);
        }
    }

    /// The links out of `from`: one to each node that any class moves to.
    fn links_from(&self, from: LpId) -> impl Iterator<Item = Link<f64>> + use<> {
        let network = &self.network;
        let mut links = BTreeMap::new();
        for class in network.class_ids().filter(|&class| network.rule(from, class).reached) {
            for (share, to) in network.inner_hops(from, class).filter(|&(_, to)| to != from) {
                let (lookahead, weight) = links.entry(to).or_insert((f64::INFINITY, 0.0));
                *lookahead = network.lookahead(from, class).min(*lookahead);
                *weight += share * self.traffic.weight(network.slot(from, class));
            }
        }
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
        let (network, me) = (&self.network, cx.me());
        let node = &network.nodes[me.index()];
        let mut state = State::new(node, network.class_ids().map(|class| Account::new(class, cx)));
        if let Node::Source(class) = *node {
            self.generate(class, &mut state, cx);
        }
        let jobs = |class| std::iter::repeat_n(class, network.rule(me, class).jobs as usize);
        for (serial, class) in (0..).zip(network.class_ids().flat_map(jobs)) {
            self.meters.adjust(class, 1.0, cx);
            cx.send(me, 0.0, Event(Step::Arrive(Job::new(me, serial, class, 0.0))));
        }
        state
    }

    fn handle(&self, state: &mut State, event: &Event, cx: &mut Context<Self>) {
        match (&self.network.nodes[cx.me().index()], event.0) {
            (&Node::Station(station), Step::Arrive(job)) => self.arrive(station, state, job, cx),
            (&Node::Station(station), Step::Finish) => self.finish(station, state, cx),
            (Node::Station(_), Step::Depart { born, arrived, started, class, fate }) => {
                self.depart(state, class, arrived, started, cx);
                self.meters.settle(fate, class, born, cx);
            }
            (&Node::Source(class), Step::Enter { fate }) => {
                self.meters.adjust(class, 1.0, cx);
                self.meters.settle(fate, class, cx.now(), cx);
                self.generate(class, state, cx);
            }
            (Node::Fork(branches), Step::Arrive(job)) => {
                for (digit, &branch) in (0..).zip(branches) {
                    let piece = job.piece * branches.len() as u16 + digit;
                    cx.send(branch, 0.0, Event(Step::Arrive(Job { piece, ..job })));
                }
            }
            (&Node::Join { branches }, Step::Arrive(job)) => self.join(branches, state, job, cx),
            (node, step) => cx.fail(format!("{step:?} cannot happen at {node:?}")),
        }
    }

    fn measures(&self) -> Measures {
        self.meters.measures.clone()
    }

    fn lookahead(&self) -> Lookahead<f64> {
        Lookahead::links(self.network.lps().flat_map(|from| self.links_from(from)))
    }

    fn state_heap_bytes(state: &State) -> usize {
        state.heap_bytes()
    }
}

impl Persistent for Queueing {
    fn identity(&self) -> Identity {
        self.identity.clone()
    }
}
