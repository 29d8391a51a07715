//! A job's visit to a station of a subnet, from its arrival to its release.

use rand::Rng;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::member::VisitSums;
use super::movement::{Departure, Origin, Vacancy};
use super::station::Resident;
use super::{Handler, MemberId};
use crate::queueing::clock::later;
use crate::queueing::distribution::exponential;
use crate::queueing::event::{Job, JobId};
use crate::queueing::measures::Loss;
use crate::queueing::network::{ClassId, Discipline, Target};
use crate::queueing::visits::{Host, Visit};

/// A server that a job holds after its service, with what the record of the visit needs.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct HeldServer {
    pub station: MemberId,
    id: JobId,
    class: ClassId,
    arrived: f64,
    started: f64,
    waited: f64,
    finished: f64,
}

impl<M: Host> Handler<'_, M> {
    /// Takes in a job, unless it baulks or the station is full.
    pub(super) fn arrive(&mut self, member: MemberId, job: Job) {
        let (station, clock) = (self.station(member), self.clock);
        let rule = self.network.rule(self.lp(member), job.class);
        let options = rule.options();
        let priority = self.network.classes[job.class.index()].priority;
        let (state, classes) = self.update(member).station_mut();
        let own = &mut classes[job.class.index()];

        // A lost job draws too, so later jobs get the same times whatever becomes of this one.
        let work = options.services.is_empty().then(|| own.common.draws.time(rule));
        let patience = options.patience.as_ref();
        let patience =
            patience.map(|time| time.sample(&mut own.patience, &mut own.patience_cursor));
        let baulks = !options.baulking.is_empty()
            && own.choices.random::<f64>() < *options.baulking.at(state.jobs).unwrap_or(&0.0);
        if baulks || station.is_full_with(state.jobs) {
            let loss = if baulks { Loss::Baulked } else { Loss::Dropped };
            return self.lose(member, job, clock.now, loss);
        }

        let rank = match station.discipline {
            Discipline::Fcfs | Discipline::ProcessorSharing | Discipline::Delay => 0,
            Discipline::Lcfs => u64::MAX - state.arrivals,
            Discipline::Priority => priority.into(),
            Discipline::ShortestFirst => work.unwrap_or_default().to_bits(),
            Discipline::LongestFirst => !work.unwrap_or_default().to_bits(),
            // The exponential has no memory, so each waiting job is equally likely to be next.
            Discipline::Random => {
                (f64::from_bits(state.last_rank) + exponential(&mut own.choices)).to_bits()
            }
        };
        let resident = Resident {
            job,
            position: (rank, state.arrivals),
            arrived: clock.now,
            work,
            deadline: patience.map(|patience| clock.after(clock.now, patience)),
            queued: clock.now,
            waited: 0.0,
            started: None,
            sent: None,
        };
        own.common.jobs.increment(clock);
        state.arrivals += 1;
        state.jobs += 1;
        if state.has_free_server(station) && !station.discipline.reorders() {
            self.start_service(member, Resident { deadline: None, ..resident });
        } else {
            state.enqueue(resident, classes, clock);
            self.offer_servers(member);
        }
    }

    /// Counts a job that leaves the network unserved from a station.
    fn lose(&mut self, member: MemberId, job: Job, arrived: f64, loss: Loss) {
        let is_warm = self.clock.is_warm();
        let own = &mut self.update(member).classes[job.class.index()];
        *match loss {
            Loss::Dropped => &mut own.common.dropped,
            Loss::Abandoned => &mut own.abandoned,
            Loss::Baulked => &mut own.baulked,
        } += u64::from(is_warm);
        self.model.measures.lose(loss, job.class, self.cx);
        M::emit(self.cx, Visit::lost(job, self.lp(member), arrived, loss));
        self.leave_region(self.membership(member).region, job.class);
    }

    /// Starts the services that can start: now, or after this instant if their order matters.
    fn offer_servers(&mut self, member: MemberId) {
        let station = self.station(member);
        match self.member(member).station().has_choice(station) {
            true if station.discipline.reorders() => self.defer_choice(member),
            true => self.start_services(member),
            false => {}
        }
    }

    pub(super) fn start_services(&mut self, member: MemberId) {
        let (station, clock) = (self.station(member), self.clock);
        loop {
            let (state, classes) = self.update(member).station_mut();
            let Some(resident) = state.next_to_serve(station, classes, clock) else { return };
            self.start_service(member, resident);
        }
    }

    fn start_service(&mut self, member: MemberId, mut resident: Resident) {
        let (station, clock, job) = (self.station(member), self.clock, resident.job);
        let rule = self.network.rule(self.lp(member), job.class);
        let (state, classes) = self.update(member).station_mut();
        let draws = &mut classes[job.class.index()].common.draws;
        let work = *resident.work.get_or_insert_with(|| {
            let time = rule.options().services.at(state.jobs).unwrap_or(rule.time());
            time.sample(&mut draws.times, &mut draws.trace_cursor)
        });
        resident.started.get_or_insert(clock.now);
        let mut point = state.finish_point(work, station, clock);
        if self.membership(member).sends_ahead {
            point = later(point, self.cx.now() + rule.lookahead);
            let decision = self.decide(member, job);
            if let Target::Node(to) = decision.to {
                self.model.send_job(to, point, decision.job(job, point), self.cx);
            }
            resident.sent = Some(decision);
        }
        let (state, classes) = self.update(member).station_mut();
        state.serve(resident, point, classes);
    }

    /// Does all that is due at a station now.
    pub(super) fn run_station(&mut self, member: MemberId) {
        let (station, clock) = (self.station(member), self.clock);
        let (state, classes) = self.update(member).station_mut();
        // The finished jobs are found first, at the speed that held up to now.
        let finished = std::iter::from_fn(|| state.take_finished(station, classes, clock));
        let finished: SmallVec<[Resident; 1]> = finished.collect();
        state.follow_schedule(station, clock);
        finished.into_iter().for_each(|resident| self.end_service(member, resident));
        self.offer_servers(member);
        loop {
            let (state, classes) = self.update(member).station_mut();
            let Some(Resident { job, arrived, .. }) = state.take_impatient(station, classes, clock)
            else {
                return;
            };
            classes[job.class.index()].common.jobs.decrement(clock);
            self.free_place(member);
            self.lose(member, job, arrived, Loss::Abandoned);
        }
    }

    fn end_service(&mut self, member: MemberId, resident: Resident) {
        let Resident { job, arrived, waited, .. } = resident;
        let server = HeldServer {
            station: member,
            id: job.id,
            class: job.class,
            arrived,
            started: resident.started.unwrap_or(arrived),
            waited,
            finished: self.clock.now,
        };
        if self.membership(member).can_be_blocked {
            return self.departures.push_back(Departure::new(job, member, Origin::Server(server)));
        }
        self.release(server);
        match resident.sent {
            Some(decision) => {
                self.record(member, job, decision);
                self.leave_region(self.membership(member).region, decision.class);
            }
            None => self.departures.push_back(Departure::new(job, member, Origin::Other)),
        }
    }

    /// Ends a visit, and frees its server and its place.
    pub(super) fn release(&mut self, server: HeldServer) {
        let HeldServer { station: member, id, class, arrived, started, waited, finished } = server;
        let clock = self.clock;
        let (state, classes) = self.update(member).station_mut();
        state.finished -= 1;
        let own = &mut classes[class.index()];
        own.blocked.decrement(clock);
        own.common.complete(arrived, waited, clock);
        own.history = VisitSums {
            visits: own.history.visits + 1,
            response: own.history.response + (clock.now - arrived),
            service: own.history.service + (finished - arrived - waited),
        };
        M::emit(self.cx, Visit::served(id, class, self.lp(member), arrived, started, waited));
        self.free_place(member);
        self.offer_servers(member);
    }

    fn free_place(&mut self, member: MemberId) {
        let (state, _) = self.update(member).station_mut();
        state.jobs -= 1;
        if !state.held_back.is_empty() {
            self.vacancies.push_back(Vacancy::Station(member));
        }
    }
}
