//! Processor sharing.

use serde::{Deserialize, Serialize};
use warpline::{Context, Timer};

use super::Queueing;
use super::class_state::ClassState;
use super::clock::{Clock, later};
use super::event::{DEPARTURE_PRIORITY, Event, Step};
use super::network::Station;
use super::state::{NodeState, State};
use super::station::{Queue, QueuedJob};
use super::visits::{Host, Visit};

/// The attained service is a sum of many rounded terms, so its last two digits are not trusted.
const UNTRUSTED_DIGITS: f64 = 100.0;

/// The service that a job would have had if it had been served since the station was last empty.
/// All jobs in service gain at one rate, so this one total tells when each of them is done.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct AttainedService {
    pub total: f64,
    /// The time up to which `total` counts.
    pub updated: f64,
}

impl AttainedService {
    /// Counts up to now at `rate`, or starts again from 0 if no job is in service.
    pub fn advance(&mut self, rate: Option<f64>, clock: Clock) {
        let elapsed = clock.round_span(clock.now - self.updated, clock.now);
        self.total = rate.map_or(0.0, |rate| self.total + rate * elapsed);
        self.updated = clock.now;
    }

    /// When the total reaches `goal`, if the rate stays as it is.
    pub fn time_of(&self, goal: f64, rate: f64, clock: Clock) -> f64 {
        let left = later(goal - self.total, 0.0) / rate;
        let clock = Clock { now: self.updated, ..clock };
        clock.after(clock.now, clock.round_span(left, UNTRUSTED_DIGITS * goal / rate))
    }
}

/// The share of a server that each of `jobs` has.
pub(super) fn share(servers: u32, jobs: u32) -> f64 {
    if jobs <= servers { 1.0 } else { f64::from(servers) / f64::from(jobs) }
}

#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct Sharing {
    /// A job's rank is the attained service at which it is done. The bits of such numbers sort as
    /// the numbers do.
    pub queue: Queue,
    attained: AttainedService,
    finish: Option<Timer>,
}

impl Sharing {
    fn rate(&self, station: &Station) -> f64 {
        share(station.servers, self.queue.len())
    }

    /// The measured server time that each job present has had since the last update.
    pub fn unrecorded_time(&self, station: &Station, clock: Clock) -> f64 {
        self.rate(station) * clock.measured_since(self.attained.updated)
    }

    fn advance(&mut self, station: &Station, classes: &mut [ClassState], clock: Clock) {
        let each = self.unrecorded_time(station, clock);
        for class in classes {
            class.busy_time += each * f64::from(class.jobs.count);
        }
        self.attained.advance((self.queue.len() > 0).then(|| self.rate(station)), clock);
    }

    fn next_finish(&self, station: &Station, clock: Clock) -> Option<f64> {
        let goal = f64::from_bits(self.queue.first_rank()?);
        Some(self.attained.time_of(goal, self.rate(station), clock))
    }

    fn set_timer(&mut self, finish: Option<f64>, cx: &mut Context<impl Host>) {
        self.finish = finish.map(|at| cx.set_timer_at(at, DEPARTURE_PRIORITY, Event(Step::Finish)));
    }

    pub fn admit(
        &mut self,
        queued: QueuedJob,
        station: &Station,
        classes: &mut [ClassState],
        clock: Clock,
        cx: &mut Context<impl Host>,
    ) {
        self.advance(station, classes, clock);
        self.queue.push((self.attained.total + queued.work).to_bits(), queued);
        if let Some(timer) = self.finish {
            cx.cancel(timer);
        }
        self.set_timer(self.next_finish(station, clock), cx);
    }
}

impl Queueing {
    /// Sends on every job that is done now, so that all of them leave before any job arrives.
    #[inline(never)]
    pub(super) fn finish_shared<M: Host>(&self, state: &mut State, cx: &mut Context<M>) {
        let (NodeState::Sharing(sharing), Some(station)) =
            (&mut state.node, self.network.station(cx.me()))
        else {
            return cx.fail("only a processor-sharing station can finish a job");
        };
        let clock = self.clock(cx);
        sharing.advance(station, &mut state.classes, clock);
        while let Some(QueuedJob { job, arrived, .. }) = sharing.queue.pop() {
            state.jobs -= 1;
            let class = &mut state.classes[job.class.index()];
            class.complete(arrived, 0.0, clock);
            M::emit(cx, Visit::served(job.id, job.class, cx.me(), arrived, arrived, 0.0));
            self.pass_on(&mut class.draws, job, cx);
            let finish = sharing.next_finish(station, clock);
            if finish.is_none_or(|finish| finish > clock.now) {
                return sharing.set_timer(finish, cx);
            }
        }
    }
}
