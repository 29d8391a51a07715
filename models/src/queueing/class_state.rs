//! What one node keeps for one class: its random streams and its statistics.

use rand::Rng;
use serde::{Deserialize, Serialize};
use warpline::Stream;

use super::clock::{Clock, later};

use super::histogram::Histogram;
use super::network::{ClassId, Rule, Target};

/// A smaller share of a sum is the rounding error of taking terms back.
const ROUNDING: f64 = 1e-13;

/// A number of jobs, with its integral over the time after the warm-up.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub(super) struct JobCount {
    pub count: u32,
    /// When `count` last changed.
    changed: f64,
    /// The integral up to `changed`.
    integral: f64,
}

impl JobCount {
    /// The integral from the warm-up to now.
    #[inline(always)]
    pub fn integral(&self, clock: Clock) -> f64 {
        self.integral + f64::from(self.count) * clock.measured_since(self.changed)
    }

    #[inline(always)]
    pub fn increment(&mut self, clock: Clock) {
        *self = Self { count: self.count + 1, changed: clock.now, integral: self.integral(clock) };
    }

    #[inline(always)]
    pub fn decrement(&mut self, clock: Clock) {
        *self = Self { count: self.count - 1, changed: clock.now, integral: self.integral(clock) };
    }
}

/// The random streams of one node and class. Times and routes have a stream each, so that the nth
/// job draws the same numbers in runs that differ in anything else.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Draws {
    pub times: Stream,
    pub routes: Stream,
    pub trace_cursor: u32,
}

impl Draws {
    #[inline(always)]
    pub fn time(&mut self, rule: &Rule) -> f64 {
        rule.time().sample(&mut self.times, &mut self.trace_cursor)
    }

    #[inline(always)]
    pub fn target(&mut self, rule: &Rule) -> Target {
        rule.route().pick(&mut self.routes)
    }

    /// Whether a job that leaves the node for another one has completed a cycle.
    #[inline(always)]
    pub fn ends_cycle(&mut self, rule: &Rule) -> bool {
        rule.visits_per_cycle.is_some_and(|visits| self.routes.random::<f64>() * visits < 1.0)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct ClassState {
    pub draws: Draws,
    pub jobs: JobCount,
    /// Server time spent on the class.
    pub busy_time: f64,
    pub dropped: u64,
    pub response_sum: f64,
    pub responses: Histogram,
    /// The part of `response_sum` that jobs spent waiting for a server.
    pub waiting_sum: f64,
    /// The next job's service time if it has been drawn ahead, and otherwise 0.
    pub next_work: f64,
}

impl ClassState {
    /// `stream` gives the node's stream with a given number.
    pub fn new(class: ClassId, stream: impl Fn(u64) -> Stream) -> Self {
        let first = 2 * u64::from(class.0);
        Self {
            draws: Draws { times: stream(first), routes: stream(first + 1), trace_cursor: 0 },
            jobs: JobCount::default(),
            busy_time: 0.0,
            dropped: 0,
            response_sum: 0.0,
            responses: Histogram::default(),
            waiting_sum: 0.0,
            next_work: 0.0,
        }
    }

    /// An arriving job's service time. Drawing ahead does not change which job gets which time.
    #[inline(always)]
    pub fn take_work(&mut self, rule: &Rule) -> f64 {
        let drawn = self.draws.time(rule);
        if rule.draws_ahead { self.exchange_next_work(drawn, rule) } else { drawn }
    }

    #[inline(always)]
    fn exchange_next_work(&mut self, drawn: f64, rule: &Rule) -> f64 {
        if self.next_work > 0.0 {
            return std::mem::replace(&mut self.next_work, drawn);
        }
        // A snapshot of release 0.1.0 has no time drawn ahead.
        std::hint::cold_path();
        self.next_work = self.draws.time(rule);
        drawn
    }

    /// Records the end of a visit that began at `arrived`.
    #[inline(always)]
    pub fn complete(&mut self, arrived: f64, waited: f64, clock: Clock) {
        self.jobs.decrement(clock);
        if clock.is_warm() {
            self.response_sum += clock.now - arrived;
            self.waiting_sum += waited;
            self.responses.record(clock.now - arrived);
        }
    }

    /// Records a whole visit that begins after the warm-up, and whose response the histogram
    /// [`spans`](Histogram::spans). Returns whether the histogram's memory has changed.
    #[inline(always)]
    pub fn record_visit(&mut self, arrived: f64, started: f64, ends: f64) -> bool {
        let response = ends - arrived;
        self.jobs.integral += response;
        self.busy_time += ends - started;
        self.response_sum += response;
        self.waiting_sum += started - arrived;
        self.responses.record_within_extremes(response)
    }

    /// Makes a visit that was recorded whole count only as far as it has come by `now`.
    pub fn reopen_visit(&mut self, arrived: f64, started: f64, ends: f64, clock: Clock) {
        let integral = self.jobs.integral(clock) - (ends - clock.now);
        self.jobs = JobCount { count: self.jobs.count + 1, changed: clock.now, integral };
        self.busy_time -= ends - later(started, clock.now);
        self.response_sum -= ends - arrived;
        // If only unfinished visits have waited, no rounding error may be left over.
        let rest = self.waiting_sum - (started - arrived);
        self.waiting_sum = if rest > ROUNDING * self.response_sum { rest } else { 0.0 };
        self.responses.forget(ends - arrived);
    }
}
