//! Stations that never interrupt a service or change its speed.
//!
//! Such a station knows a job's departure when its service starts, and sends the job to its next
//! node then. Most services cost two events: the arrival and the departure.
//!
//! One server in order of arrival knows the departure as soon as the job arrives. Where its rule
//! allows (`records_on_arrival`), it records nearly every visit in its statistics then, and the
//! departure is the same event as the next arrival. The results take back the visits that have not ended.

use std::collections::BTreeMap;

use serde::{Deserialize, Serialize};
use warpline::Context;

use super::Queueing;
use super::class_state::Draws;
use super::clock::{Clock, later};
use super::event::{CHOICE_PRIORITY, DEPARTURE_PRIORITY, Event, Job, JobId, Progress, Step};
use super::measures::Loss;
use super::network::{ClassId, Discipline, Rule, Station, Target};
use super::state::{NodeState, State, tree_bytes};
use super::visits::{Host, Visit};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct QueuedJob {
    pub job: Job,
    pub arrived: f64,
    /// Its service time.
    pub work: f64,
}

/// Jobs by rank, and then in order of arrival.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Queue {
    jobs: BTreeMap<(u64, u64), QueuedJob>,
    arrivals: u64,
}

impl Queue {
    pub fn push(&mut self, rank: u64, job: QueuedJob) {
        self.jobs.insert((rank, self.arrivals), job);
        self.arrivals += 1;
    }

    pub fn pop(&mut self) -> Option<QueuedJob> {
        self.jobs.pop_first().map(|(_, job)| job)
    }

    pub fn first_rank(&self) -> Option<u64> {
        self.jobs.first_key_value().map(|(&(rank, _), _)| rank)
    }

    pub fn len(&self) -> u32 {
        self.jobs.len() as u32
    }

    pub fn heap_bytes(&self) -> usize {
        tree_bytes(&self.jobs)
    }
}

/// The fields of a [`Step::Depart`].
#[derive(Clone, Copy)]
pub(super) struct EndedService {
    pub born: f64,
    pub arrived: f64,
    pub started: f64,
    pub id: JobId,
    pub class: ClassId,
    pub progress: Progress,
}

/// Whether a free server must wait for the other arrivals of this instant before it chooses.
fn defers_choice(station: &Station, clock: Clock) -> bool {
    station.discipline.reorders() && (station.has_ties || clock.now == 0.0)
}

/// Sends this LP a [`Step::Choose`] for the present instant.
pub(super) fn choose_after_this_instant(cx: &mut Context<impl Host>) {
    cx.set_timer_at(cx.now().next_up(), CHOICE_PRIORITY, Event(Step::Choose));
}

impl Queueing {
    /// Takes a job into a station whose rule `records_on_arrival`.
    #[inline(always)]
    pub(super) fn serve_and_record<M: Host>(
        &self,
        rule: &Rule,
        state: &mut State,
        job: Job,
        cx: &mut Context<M>,
    ) {
        let NodeState::SingleServer { free_at } = &mut state.node else {
            return cx.fail("only a single server can record a visit on arrival");
        };
        let (Job { born, id, piece, class }, arrived) = (job, cx.now());
        let own = &mut state.classes[class.index()];
        let (work, started) = (own.take_work(rule), later(*free_at, arrived));
        let clock = Clock { now: arrived, warmup: 0.0, decimal: false };
        let ends = later(later(clock.after(started, work), arrived + rule.lookahead), started);
        *free_at = ends;
        // The extremes could not be taken back. During the warm-up there are none yet.
        if piece != 0 || !own.responses.spans(ends - arrived) {
            std::hint::cold_path();
            own.jobs.increment(self.clock(cx));
            state.jobs += 1;
            let job = Job { born, id, piece, class };
            return self.send_departure(rule, &mut own.draws, &job, [arrived, started, ends], cx);
        }
        let (next, station) = (own.draws.target(rule), cx.me());
        let departure = |leaves| {
            Event(Step::DepartRecorded { born, arrived, started, id, station, class, leaves })
        };
        match next {
            Target::Node(to) => cx.send_at(to, ends, departure(false)),
            Target::Sink => cx.send_at(station, ends, departure(true)),
        }
        if own.record_visit(arrived, started, ends) {
            state.update_heap_bytes();
        }
    }

    #[inline(always)]
    pub(super) fn arrive<M: Host>(
        &self,
        station: &Station,
        state: &mut State,
        job: Job,
        cx: &mut Context<M>,
    ) {
        let clock = self.clock(cx);
        let rule = self.network.rule(cx.me(), job.class);
        let class = &mut state.classes[job.class.index()];
        // A dropped job draws too, so later jobs get the same times whatever the capacity.
        let work = class.take_work(rule);
        if station.is_full_with(state.jobs) {
            class.dropped += u64::from(clock.is_warm());
            return self.drop_job(job, cx);
        }
        // Built where it is used, or the rare branch would make the common one store it too.
        let queued = || QueuedJob { job, arrived: clock.now, work };
        if let NodeState::SingleServer { free_at } = &mut state.node {
            class.jobs.increment(clock);
            state.jobs += 1;
            let start = later(*free_at, clock.now);
            *free_at = self.serve(rule, &mut class.draws, queued(), start, clock, cx);
        } else {
            self.admit(station, state, queued(), cx);
        }
    }

    #[cold]
    fn drop_job<M: Host>(&self, job: Job, cx: &mut Context<M>) {
        self.measures.lose(Loss::Dropped, job.class, cx);
        M::emit(cx, Visit::lost(job, cx.me(), cx.now(), Loss::Dropped));
    }

    /// Takes a job into any station but a single server in order of arrival.
    #[inline(never)]
    fn admit<M: Host>(
        &self,
        station: &Station,
        state: &mut State,
        queued: QueuedJob,
        cx: &mut Context<M>,
    ) {
        let (clock, class) = (self.clock(cx), queued.job.class);
        let defers = defers_choice(station, clock);
        match &mut state.node {
            NodeState::Sharing(sharing) => {
                sharing.admit(queued, station, &mut state.classes, clock, cx);
            }
            NodeState::Queue(queue) if defers || state.jobs >= station.servers => {
                let rank = match station.discipline {
                    Discipline::Priority => self.network.classes[class.index()].priority.into(),
                    Discipline::Lcfs => u64::MAX - queue.arrivals,
                    _ => 0,
                };
                queue.push(rank, queued);
                if state.jobs < station.servers {
                    choose_after_this_instant(cx);
                }
            }
            _ => {
                let draws = &mut state.classes[class.index()].draws;
                self.serve(self.network.rule(cx.me(), class), draws, queued, clock.now, clock, cx);
            }
        }
        state.classes[class.index()].jobs.increment(clock);
        state.jobs += 1;
    }

    /// Sends the events for a service that begins at `started`, and returns when it ends.
    #[inline(always)]
    fn serve<M: Host>(
        &self,
        rule: &Rule,
        draws: &mut Draws,
        queued: QueuedJob,
        started: f64,
        clock: Clock,
        cx: &mut Context<M>,
    ) -> f64 {
        let QueuedJob { job, arrived, work } = queued;
        let mut ends = later(clock.after(started, work), cx.now() + rule.lookahead);
        if rule.draws_ahead {
            // Rounding must not end the service before the time that was promised.
            ends = later(ends, started);
        }
        self.send_departure(rule, draws, &job, [arrived, started, ends], cx);
        ends
    }

    /// Sends the end of a service to this station, and the job to its next node.
    #[inline(never)]
    fn send_departure<M: Host>(
        &self,
        rule: &Rule,
        draws: &mut Draws,
        &job: &Job,
        [arrived, started, ends]: [f64; 3],
        cx: &mut Context<M>,
    ) {
        let Job { born, id, class, .. } = job;
        let (progress, next) = Self::route(rule, draws, job, ends);
        let departure = Step::Depart { born, arrived, started, id, class, progress };
        cx.set_timer_at(ends, DEPARTURE_PRIORITY, Event(departure));
        if let Some((to, job)) = next {
            self.send_job(to, ends, job, cx);
        }
    }

    #[inline(always)]
    pub(super) fn depart<M: Host>(
        &self,
        state: &mut State,
        service: EndedService,
        cx: &mut Context<M>,
    ) {
        let EndedService { born, arrived, started, id, class, progress } = service;
        let clock = self.clock(cx);
        let own = &mut state.classes[class.index()];
        own.busy_time += clock.measured_since(started);
        own.complete(arrived, started - arrived, clock);
        state.jobs -= 1;
        self.measures.record(progress, class, born, cx);
        M::emit(cx, Visit::served(id, class, cx.me(), arrived, started, started - arrived));
        if let NodeState::Queue(queue) = &state.node
            && queue.len() > 0
        {
            self.offer_free_server(state, cx);
        }
    }

    #[inline(never)]
    fn offer_free_server<M: Host>(&self, state: &mut State, cx: &mut Context<M>) {
        let clock = self.clock(cx);
        match self.network.station(cx.me()) {
            Some(station) if defers_choice(station, clock) => choose_after_this_instant(cx),
            _ => self.serve_waiting_jobs(state, clock, cx),
        }
    }

    /// Gives each free server the first waiting job, at the time of `clock`.
    #[inline(never)]
    pub(super) fn serve_waiting_jobs<M: Host>(
        &self,
        state: &mut State,
        clock: Clock,
        cx: &mut Context<M>,
    ) {
        let (NodeState::Queue(queue), Some(station)) =
            (&mut state.node, self.network.station(cx.me()))
        else {
            return cx.fail("only a station with a queue can choose a job");
        };
        while state.jobs - queue.len() < station.servers
            && let Some(queued) = queue.pop()
        {
            let class = queued.job.class;
            let draws = &mut state.classes[class.index()].draws;
            self.serve(self.network.rule(cx.me(), class), draws, queued, clock.now, clock, cx);
        }
    }
}
