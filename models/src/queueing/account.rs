//! What one node keeps for one class: its random streams and its statistics.

use rand::Rng;
use serde::{Deserialize, Serialize};
use warpline::{Context, Stream};

use super::Queueing;
use super::histogram::Histogram;
use super::network::{ClassId, Rule, Target};

/// The time now, and when statistics begin.
#[derive(Clone, Copy, Debug)]
pub(super) struct Clock {
    pub now: f64,
    pub warmup: f64,
}

impl Clock {
    pub fn of(cx: &Context<Queueing>) -> Self {
        Self { now: cx.now(), warmup: cx.warmup() }
    }

    pub fn is_warm(self) -> bool {
        self.now >= self.warmup
    }

    /// How much of the time from `start` to now lies after the warm-up.
    pub fn measured_since(self, start: f64) -> f64 {
        (self.now - start.max(self.warmup)).max(0.0)
    }
}

#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub(super) struct Account {
    /// Times and routes have a stream each, so the nth job draws the same numbers in runs that
    /// differ in anything else.
    times: Stream,
    routes: Stream,
    trace_cursor: u32,
    pub jobs: u32,
    /// When `jobs` last changed.
    changed: f64,
    /// The integral of `jobs` up to `changed`.
    job_time: f64,
    /// Server time spent on the class.
    pub busy_time: f64,
    pub dropped: u64,
    pub response_sum: f64,
    pub responses: Histogram,
}

impl Account {
    pub fn new(class: ClassId, cx: &Context<Queueing>) -> Self {
        Self {
            times: cx.stream(2 * u64::from(class.0)),
            routes: cx.stream(2 * u64::from(class.0) + 1),
            trace_cursor: 0,
            jobs: 0,
            changed: 0.0,
            job_time: 0.0,
            busy_time: 0.0,
            dropped: 0,
            response_sum: 0.0,
            responses: Histogram::default(),
        }
    }

    pub fn draw_time(&mut self, rule: &Rule) -> f64 {
        let time = rule.time.as_ref().expect("a class has a time wherever it can go");
        time.sample(&mut self.times, &mut self.trace_cursor)
    }

    pub fn draw_target(&mut self, rule: &Rule) -> Target {
        rule.route.as_ref().expect("a class has a route wherever it can go").pick(&mut self.routes)
    }

    /// True once in `times`, on average.
    pub fn draw_one_in(&mut self, times: f64) -> bool {
        self.routes.random::<f64>() * times < 1.0
    }

    /// The integral of the number of jobs from the warm-up to now.
    pub fn job_time(&self, clock: Clock) -> f64 {
        self.job_time + f64::from(self.jobs) * clock.measured_since(self.changed)
    }

    pub fn enter(&mut self, clock: Clock) {
        (self.job_time, self.changed) = (self.job_time(clock), clock.now);
        self.jobs += 1;
    }

    pub fn leave(&mut self, arrived: f64, clock: Clock) {
        (self.job_time, self.changed) = (self.job_time(clock), clock.now);
        self.jobs -= 1;
        if clock.is_warm() {
            self.response_sum += clock.now - arrived;
            self.responses.record(clock.now - arrived);
        }
    }
}
