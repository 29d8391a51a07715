//! The jobs and servers of a station in a subnet.

use std::collections::{BTreeMap, VecDeque};

use serde::{Deserialize, Serialize};

use super::movement::Move;
use super::routing::Decision;
use super::{MemberClass, MemberId};
use crate::queueing::clock::{Clock, later};
use crate::queueing::event::Job;
use crate::queueing::network::{Discipline, Preemption, Station};
use crate::queueing::schedule::Interval;
use crate::queueing::sharing::{AttainedService, share};
use crate::queueing::state::tree_bytes;

/// A job's place in the order of service: its rank, and then its number in order of arrival.
pub(super) type Position = (u64, u64);

/// A job at the station.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Resident {
    pub job: Job,
    pub position: Position,
    pub arrived: f64,
    /// The service time that it needs when it next gets a server. `None` is drawn then.
    pub work: Option<f64>,
    /// When it gives up, unless its service has begun.
    pub deadline: Option<f64>,
    /// When it last joined the queue, and how long it waited before that.
    pub queued: f64,
    pub waited: f64,
    /// When its service first began.
    pub started: Option<f64>,
    /// Where it goes, if it has been sent there in advance.
    pub sent: Option<Decision>,
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct StationState {
    /// The jobs that wait, are in service or are blocked.
    pub jobs: u32,
    pub arrivals: u64,
    waiting: BTreeMap<Position, Resident>,
    /// The positions of the impatient jobs, by the bits of their deadline and then by arrival.
    deadlines: BTreeMap<(u64, u64), Position>,
    /// By the bits of the point at which each is done, and then by arrival. That point is a time
    /// or, if the speed varies, an attained service.
    in_service: BTreeMap<(u64, u64), Resident>,
    attained: AttainedService,
    /// The jobs that have been served and hold their server.
    pub finished: u32,
    /// How many of those each full station blocks.
    pub blocked_by: BTreeMap<MemberId, u32>,
    /// The jobs that wait elsewhere for room here, in order of arrival.
    pub held_back: VecDeque<Move>,
    interval: Interval,
    /// The rank of the job that was last taken into service.
    pub last_rank: u64,
    /// The integral of the number of servers since the warm-up, those on overtime included.
    pub server_time: f64,
    /// The integral of the share of servers that are busy, since time 0.
    busy_share_time: f64,
}

impl StationState {
    fn servers(&self, station: &Station) -> u32 {
        station.schedule.as_ref().map_or(station.servers, |schedule| schedule.value(self.interval))
    }

    fn serving(&self) -> u32 {
        self.in_service.len() as u32
    }

    /// The share of a server that each job in service has.
    fn share(&self, station: &Station) -> f64 {
        match station.discipline {
            Discipline::ProcessorSharing => share(self.servers(station), self.serving()),
            _ => 1.0,
        }
    }

    /// How fast each job in service attains service.
    fn rate(&self, station: &Station) -> f64 {
        self.share(station) * station.speed.at(self.jobs).unwrap_or(&1.0)
    }

    /// The integral of the share of servers that are busy, from time 0 to now.
    pub fn busy_share_time(&self, station: &Station, clock: Clock) -> f64 {
        let busy = self.share(station) * f64::from(self.serving()) / f64::from(station.servers);
        self.busy_share_time + busy * (clock.now - self.attained.updated)
    }

    /// Must precede every change of the jobs or servers.
    pub fn advance(&mut self, station: &Station, classes: &mut [MemberClass], clock: Clock) {
        if clock.now > self.attained.updated {
            let measured = clock.measured_since(self.attained.updated);
            let each = self.share(station) * measured;
            for class in classes {
                class.common.busy_time += each * f64::from(class.in_service);
            }
            let occupied = match station.discipline.has_queue() {
                true => self.serving() + self.finished,
                false => 0,
            };
            self.server_time += measured * f64::from(self.servers(station).max(occupied));
            self.busy_share_time = self.busy_share_time(station, clock);
            let is_done =
                station.has_variable_speed() && self.next_finish(station, clock) <= clock.now;
            self.attained.advance((self.serving() > 0).then(|| self.rate(station)), clock);
            if let Some(point) = self.first_finish_point().filter(|_| is_done) {
                // Rounding must not leave a sliver of work to a job that is due.
                self.attained.total = later(self.attained.total, point);
            }
        }
    }

    fn first_finish_point(&self) -> Option<f64> {
        self.in_service.first_key_value().map(|(key, _)| f64::from_bits(key.0))
    }

    fn next_finish(&self, station: &Station, clock: Clock) -> f64 {
        let Some(point) = self.first_finish_point() else { return f64::INFINITY };
        let rate = self.rate(station);
        match station.has_variable_speed() {
            false => point,
            true if rate > 0.0 => self.attained.time_of(point, rate, clock),
            true => f64::INFINITY,
        }
    }

    /// When the next job gives up. One that a server may yet choose at this instant waits for that.
    fn next_deadline(&self, station: &Station, clock: Clock) -> f64 {
        let first = self.deadlines.first_key_value().map(|(key, _)| f64::from_bits(key.0));
        match first {
            Some(now) if now == clock.now && self.has_choice(station) => now.next_up(),
            deadline => deadline.unwrap_or(f64::INFINITY),
        }
    }

    fn next_shift(&self, station: &Station) -> f64 {
        station.schedule.as_ref().map_or(f64::INFINITY, |schedule| schedule.end(self.interval))
    }

    /// When a service ends, a job gives up, or the number of servers changes.
    pub fn next_due(&self, station: &Station, clock: Clock) -> f64 {
        let deadline = self.next_deadline(station, clock);
        self.next_finish(station, clock).min(deadline).min(self.next_shift(station))
    }

    pub fn follow_schedule(&mut self, station: &Station, clock: Clock) {
        if self.next_shift(station) <= clock.now {
            self.interval = self.interval.next();
        }
    }

    pub fn enqueue(&mut self, resident: Resident, classes: &mut [MemberClass], clock: Clock) {
        if let Some(deadline) = resident.deadline {
            self.deadlines.insert((deadline.to_bits(), resident.position.1), resident.position);
        }
        classes[resident.job.class.index()].waiting.increment(clock);
        self.waiting.insert(resident.position, Resident { queued: clock.now, ..resident });
    }

    fn dequeue(
        &mut self,
        position: Position,
        classes: &mut [MemberClass],
        clock: Clock,
    ) -> Resident {
        let mut resident = self.waiting.remove(&position).expect("the job is waiting");
        if let Some(deadline) = resident.deadline.take() {
            self.deadlines.remove(&(deadline.to_bits(), position.1));
        }
        classes[resident.job.class.index()].waiting.decrement(clock);
        resident.waited += clock.now - resident.queued;
        resident
    }

    pub fn has_free_server(&self, station: &Station) -> bool {
        !station.discipline.has_queue() || self.serving() + self.finished < self.servers(station)
    }

    /// Whether [`next_to_serve`](Self::next_to_serve) may find a job.
    pub fn has_choice(&self, station: &Station) -> bool {
        !self.waiting.is_empty() && (self.has_free_server(station) || station.preemption.is_some())
    }

    /// Takes the first job out of the queue, if a server is free or the job can take one over.
    pub fn next_to_serve(
        &mut self,
        station: &Station,
        classes: &mut [MemberClass],
        clock: Clock,
    ) -> Option<Resident> {
        let position = *self.waiting.first_key_value()?.0;
        if !self.has_free_server(station) {
            self.preempt(position.0, station, classes, clock)?;
        }
        self.last_rank = position.0;
        Some(self.dequeue(position, classes, clock))
    }

    /// Puts the last job in service back in the queue, if the station preempts and that job's rank
    /// is worse than `rank`. Servers on overtime take no new job.
    fn preempt(
        &mut self,
        rank: u64,
        station: &Station,
        classes: &mut [MemberClass],
        clock: Clock,
    ) -> Option<()> {
        let on_overtime = self.serving() + self.finished > self.servers(station);
        let preemption = station.preemption.filter(|_| !on_overtime)?;
        let last = self.in_service.iter().max_by_key(|(_, resident)| resident.position);
        let key = *last.filter(|(_, resident)| resident.position.0 > rank)?.0;
        let resident = self.in_service.remove(&key)?;
        let point = f64::from_bits(key.0);
        let reached = if station.has_variable_speed() { self.attained.total } else { clock.now };
        let work = match preemption {
            Preemption::Resume => Some(later(clock.round_span(point - reached, point), 0.0)),
            Preemption::Restart => resident.work,
            Preemption::Resample => None,
        };
        classes[resident.job.class.index()].in_service -= 1;
        self.enqueue(Resident { work, ..resident }, classes, clock);
        Some(())
    }

    /// The point at which `work` that starts now is done.
    pub fn finish_point(&self, work: f64, station: &Station, clock: Clock) -> f64 {
        match station.has_variable_speed() {
            true => self.attained.total + work,
            false => clock.after(clock.now, work),
        }
    }

    pub fn serve(&mut self, resident: Resident, point: f64, classes: &mut [MemberClass]) {
        classes[resident.job.class.index()].in_service += 1;
        self.in_service.insert((point.to_bits(), resident.position.1), resident);
    }

    /// Takes out a job whose service is done. It holds its server until it is released.
    pub fn take_finished(
        &mut self,
        station: &Station,
        classes: &mut [MemberClass],
        clock: Clock,
    ) -> Option<Resident> {
        if self.next_finish(station, clock) > clock.now {
            return None;
        }
        let (_, resident) = self.in_service.pop_first()?;
        let class = &mut classes[resident.job.class.index()];
        class.in_service -= 1;
        class.blocked.increment(clock);
        self.finished += 1;
        Some(resident)
    }

    /// Takes out a job whose patience has run out.
    pub fn take_impatient(
        &mut self,
        station: &Station,
        classes: &mut [MemberClass],
        clock: Clock,
    ) -> Option<Resident> {
        let position = *self.deadlines.first_key_value()?.1;
        (self.next_deadline(station, clock) <= clock.now)
            .then(|| self.dequeue(position, classes, clock))
    }

    /// Whether no job can leave before one of the blocked jobs does.
    pub fn is_stalled(&self, station: &Station) -> bool {
        let can_start = !self.waiting.is_empty() && self.finished < station.servers;
        self.in_service.is_empty() && self.deadlines.is_empty() && !can_start
    }

    pub fn heap_bytes(&self) -> usize {
        tree_bytes(&self.waiting)
            + tree_bytes(&self.deadlines)
            + tree_bytes(&self.in_service)
            + self.held_back.len() * size_of::<Move>()
    }
}
