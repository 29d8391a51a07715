//! The state of a node, and the service disciplines.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use smallvec::SmallVec;
use warpline::{Context, Timer};

use super::Queueing;
use super::account::{Account, Clock};
use super::event::{Event, Job, Step};
use super::network::{ClassId, Discipline, Node, Station};

/// The nodes of a B-tree are about half full, so its entries take twice their size.
const TREE_OVERHEAD: usize = 2;

/// The state of a source, station, fork or join.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct State {
    /// One for each class.
    pub(super) accounts: SmallVec<[Account; 1]>,
    /// The jobs here, of all classes.
    jobs: u32,
    pub(super) room: Room,
}

/// Where jobs wait. The commonest stations need no list of them, which keeps checkpoints small.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) enum Room {
    /// A delay station or a fork: nobody waits.
    Absent,
    Source {
        made: u64,
    },
    /// One server in order of arrival: a job's departure is known as it comes (Lindley's
    /// recursion), so the queue lives in the pending events.
    Line {
        free_at: f64,
    },
    Queue(Box<Queue>),
    Shared(Box<Shared>),
    /// The jobs that are not whole yet, by id and piece.
    Join(BTreeMap<(u64, u16), Gathering>),
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Gathering {
    pub since: f64,
    pub pieces: u16,
}

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
struct Visit {
    job: Job,
    arrived: f64,
    work: f64,
}

/// Visits by rank, and then in order of arrival.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Queue {
    visits: BTreeMap<(u64, u64), Visit>,
    arrivals: u64,
}

impl Queue {
    fn push(&mut self, rank: u64, visit: Visit) {
        self.visits.insert((rank, self.arrivals), visit);
        self.arrivals += 1;
    }

    fn pop(&mut self) -> Option<Visit> {
        self.visits.pop_first().map(|(_, visit)| visit)
    }
}

/// Processor sharing. All jobs gain service at one rate, so one running total serves for all.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Shared {
    /// Ranked by the bits of the `served` at which each is done, which sort as the numbers do.
    queue: Queue,
    /// The service that a job present throughout would have had by `updated`.
    served: f64,
    updated: f64,
    finish: Option<Timer>,
}

impl Shared {
    fn rate(&self, station: Station) -> f64 {
        (station.speed() / self.queue.visits.len() as f64).min(1.0)
    }

    /// The measured server time that each job present has had since the last update.
    pub fn unbooked_time(&self, station: Station, clock: Clock) -> f64 {
        self.rate(station) * clock.measured_since(self.updated)
    }

    fn advance(&mut self, station: Station, accounts: &mut [Account], clock: Clock) {
        let each = self.unbooked_time(station, clock);
        for account in accounts {
            account.busy_time += each * f64::from(account.jobs);
        }
        let gained = self.rate(station) * (clock.now - self.updated);
        self.served = if self.queue.visits.is_empty() { 0.0 } else { self.served + gained };
        self.updated = clock.now;
    }

    fn set_finish(&mut self, station: Station, cx: &mut Context<Queueing>) {
        if let Some(timer) = self.finish.take() {
            cx.cancel(timer);
        }
        if let Some((&(done, _), _)) = self.queue.visits.first_key_value() {
            let left = (f64::from_bits(done) - self.served).max(0.0);
            self.finish = Some(cx.set_timer(left / self.rate(station), Event(Step::Finish)));
        }
    }
}

impl State {
    pub(super) fn new(node: &Node, accounts: impl Iterator<Item = Account>) -> Self {
        let room = match node {
            Node::Source(_) => Room::Source { made: 0 },
            Node::Fork(_) => Room::Absent,
            Node::Join { .. } => Room::Join(BTreeMap::new()),
            Node::Station(station) => match station.discipline {
                Discipline::Delay => Room::Absent,
                Discipline::Fcfs if station.servers == 1 => Room::Line { free_at: 0.0 },
                Discipline::ProcessorSharing => Room::Shared(Box::default()),
                _ => Room::Queue(Box::default()),
            },
        };
        Self { accounts: accounts.collect(), jobs: 0, room }
    }

    pub(super) fn heap_bytes(&self) -> usize {
        let visit = size_of::<((u64, u64), Visit)>();
        let waiting = match &self.room {
            Room::Queue(queue) => queue.visits.len() * visit,
            Room::Shared(shared) => shared.queue.visits.len() * visit,
            Room::Join(jobs) => jobs.len() * size_of::<((u64, u16), Gathering)>(),
            Room::Absent | Room::Source { .. } | Room::Line { .. } => 0,
        };
        let spilled = if self.accounts.spilled() { size_of_val(&self.accounts[..]) } else { 0 };
        let counts: usize = self.accounts.iter().map(|each| each.responses.heap_bytes()).sum();
        TREE_OVERHEAD * waiting + spilled + counts
    }
}

impl Queueing {
    pub(super) fn arrive(
        &self,
        station: Station,
        state: &mut State,
        job: Job,
        cx: &mut Context<Self>,
    ) {
        let clock = Clock::of(cx);
        let class = job.class.index();
        // A dropped job draws too, so later jobs get the same times whatever the capacity.
        let work = state.accounts[class].draw_time(self.network.rule(cx.me(), job.class));
        if station.capacity.is_some_and(|capacity| state.jobs >= capacity) {
            state.accounts[class].dropped += u64::from(clock.is_warm());
            return self.meters.drop_job(job.class, cx);
        }
        let visit = Visit { job, arrived: clock.now, work };
        match &mut state.room {
            Room::Line { free_at } => {
                let wait = (*free_at - clock.now).max(0.0);
                *free_at = clock.now + (wait + work);
                self.serve(&mut state.accounts, visit, wait, cx);
            }
            Room::Queue(queue) if state.jobs >= station.servers => {
                let rank = match station.discipline {
                    Discipline::Priority => u64::from(self.network.classes[class].priority),
                    Discipline::Lcfs => u64::MAX - queue.arrivals,
                    _ => 0,
                };
                queue.push(rank, visit);
            }
            Room::Shared(shared) => {
                shared.advance(station, &mut state.accounts, clock);
                shared.queue.push((shared.served + work).to_bits(), visit);
                shared.set_finish(station, cx);
            }
            _ => self.serve(&mut state.accounts, visit, 0.0, cx),
        }
        state.accounts[class].enter(clock);
        state.jobs += 1;
    }

    /// Books a service that starts after `wait`. Nothing can interrupt it, so the job is sent to
    /// its next node at once: that is the station's lookahead.
    fn serve(&self, accounts: &mut [Account], visit: Visit, wait: f64, cx: &mut Context<Self>) {
        let Visit { job, arrived, work } = visit;
        let Job { born, class, .. } = job;
        let (fate, next) =
            self.route(&mut accounts[class.index()], job, cx.now() + (wait + work), cx);
        let started = cx.now() + wait;
        self.send_departure(wait + work, Step::Depart { born, arrived, started, class, fate }, cx);
        if let Some((to, job)) = next {
            cx.send(to, wait + work, Event(Step::Arrive(job)));
        }
    }

    /// A departure goes before an arrival at the same time, which can then take its place.
    fn send_departure(&self, delay: f64, step: Step, cx: &mut Context<Self>) {
        cx.send_with_priority(cx.me(), delay, -1, Event(step));
    }

    pub(super) fn depart(
        &self,
        state: &mut State,
        class: ClassId,
        arrived: f64,
        started: f64,
        cx: &mut Context<Self>,
    ) {
        let clock = Clock::of(cx);
        let account = &mut state.accounts[class.index()];
        account.busy_time += clock.measured_since(started);
        account.leave(arrived, clock);
        state.jobs -= 1;
        if let Room::Queue(queue) = &mut state.room
            && let Some(visit) = queue.pop()
        {
            self.serve(&mut state.accounts, visit, 0.0, cx);
        }
    }

    pub(super) fn finish(&self, station: Station, state: &mut State, cx: &mut Context<Self>) {
        let Room::Shared(shared) = &mut state.room else { return };
        let clock = Clock::of(cx);
        shared.advance(station, &mut state.accounts, clock);
        let Visit { job, arrived, .. } = shared.queue.pop().expect("the timer was set for a job");
        shared.finish = None;
        shared.set_finish(station, cx);
        state.jobs -= 1;
        let account = &mut state.accounts[job.class.index()];
        account.leave(arrived, clock);
        self.pass_on(account, job, cx);
    }
}
