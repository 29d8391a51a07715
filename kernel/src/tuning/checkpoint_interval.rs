//! How many events an LP should run between checkpoints.
//!
//! With the interval χ, an event costs `save / χ`, and a rollback replays `χ / 2` events on average.
//! The sum is least at χ = √(2 × events per rollback × save ÷ replay). All three are measured.

use std::time::Duration;

/// Beyond this, a longer interval saves next to nothing, and a rollback would coast for long.
const MAX_INTERVAL: f64 = 32_768.0;

/// The events kept for coasting may take this many times the memory of the state, which counts as at
/// least `LEAST_STATE` bytes. They may take the first figure at once, and the second in a long run.
const LOG_PER_STATE: (f64, f64) = (0.25, 2.0);
const LEAST_STATE: f64 = 4096.0;

/// A small state that is scattered over the heap can take as long to copy as this many bytes in a row.
/// Its log of events may grow as large, but holds no more than a fixed share of the events that the LP
/// has run, since touching new memory for a long log pays only in a long run.
const SCATTERED_BYTES: f64 = 40_000.0;
const LOG_OF_LIFETIME: f64 = 6.0;

/// An LP's first save goes to memory that has never been touched, which can take a hundred times as
/// long as a later one. So the second comes after at most this many events, and replaces its timing.
const FIRST_INTERVAL: f64 = 1024.0;

/// The cluster's rate of rollbacks counts as this many rollbacks of an LP's own.
const PRIOR_ROLLBACKS: f32 = 4.0;

/// Counts are halved at this many rollbacks, so that rates follow a model that changes.
const REMEMBERED_ROLLBACKS: f32 = 32.0;

/// What a handler call is taken to cost until one has been timed.
const GUESSED_REPLAY_NS: f64 = 30.0;

/// Copying a byte that is not in cache. It turns a size into a first guess of the cost of a save, and
/// a measured cost into the size of a state whose heap data is not declared.
const NS_PER_BYTE: f64 = 0.1;

/// Reading the clock adds little to a save that takes this long.
const WORTH_TIMING_NS: f32 = 1000.0;

/// Events and rollbacks of the recent past.
#[derive(Clone, Copy, Debug, Default)]
struct Rate {
    events: f32,
    rollbacks: f32,
}

impl Rate {
    fn note_rollback(&mut self) {
        self.rollbacks += 1.0;
        if self.rollbacks >= REMEMBERED_ROLLBACKS {
            (self.events, self.rollbacks) = (self.events / 2.0, self.rollbacks / 2.0);
        }
    }
}

/// A smoothed cost in nanoseconds, or zero until it is sampled.
#[derive(Clone, Copy, Debug, Default)]
struct Cost(f32);

impl Cost {
    /// A sample that was interrupted, or met a page fault, raises the cost only a little.
    fn sample(&mut self, ns: f32) {
        let (ns, old) = (ns.max(1.0), self.0);
        self.0 = if old == 0.0 { ns } else { old + (ns.min(3.0 * old) - old) / 4.0 };
    }

    fn or(self, guess: f64) -> f64 {
        if self.0 == 0.0 { guess } else { self.0.into() }
    }
}

/// What is known of one LP. The LPs of a model may differ in size by many orders of magnitude.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LpCosts {
    rate: Rate,
    save: Cost,
    /// Whether `save` rests on one timing alone.
    is_first_timing: bool,
}

impl LpCosts {
    pub(crate) fn is_worth_timing(&self) -> bool {
        self.save.0 == 0.0 || self.save.0 >= WORTH_TIMING_NS
    }

    fn save_ns(&self, state_bytes: usize) -> f64 {
        self.save.or(GUESSED_REPLAY_NS + state_bytes as f64 * NS_PER_BYTE)
    }
}

/// What a cluster knows of all its LPs together.
#[derive(Debug, Default)]
pub(crate) struct IntervalPolicy {
    rate: Rate,
    replay: Cost,
}

impl IntervalPolicy {
    /// Notes a save, `events` after the LP's last one, and how long it took if it was timed.
    pub(crate) fn note_save(&mut self, lp: &mut LpCosts, events: u64, took: Option<Duration>) {
        lp.rate.events += events as f32;
        self.rate.events += events as f32;
        if let Some(ns) = took.map(|took| took.as_nanos() as f32) {
            let is_second = std::mem::replace(&mut lp.is_first_timing, lp.save.0 == 0.0);
            if is_second && ns < lp.save.0 {
                lp.save = Cost::default();
            }
            lp.save.sample(ns);
        }
    }

    /// Notes a rollback that replayed `coasted` events, and how long they took if they were timed.
    pub(crate) fn note_rollback(&mut self, lp: &mut LpCosts, coasted: u64, took: Option<Duration>) {
        lp.rate.note_rollback();
        self.rate.note_rollback();
        if let Some(took) = took.filter(|_| coasted > 0) {
            self.replay.sample(took.as_nanos() as f32 / coasted as f32);
        }
    }

    /// About what it takes to restore the LP and replay `coasted` events.
    pub(crate) fn rollback_ns(&self, lp: &LpCosts, state_bytes: usize, coasted: u64) -> f64 {
        lp.save_ns(state_bytes) + coasted as f64 * self.replay.or(GUESSED_REPLAY_NS)
    }

    /// Chooses the checkpoint interval of an LP that has run `calls` events.
    pub(crate) fn interval(
        &self,
        lp: &LpCosts,
        calls: u64,
        state_bytes: usize,
        event_bytes: usize,
    ) -> u32 {
        let usual = (self.rate.events + REMEMBERED_ROLLBACKS) / (self.rate.rollbacks + 1.0);
        let per_rollback =
            (lp.rate.events + PRIOR_ROLLBACKS * usual) / (lp.rate.rollbacks + PRIOR_ROLLBACKS);
        let save_ns = lp.save_ns(state_bytes);
        let best =
            (2.0 * f64::from(per_rollback) * save_ns / self.replay.or(GUESSED_REPLAY_NS)).sqrt();
        let events_in = |bytes: f64| bytes / event_bytes as f64;
        let copied_bytes = f64::from(lp.save.0) / NS_PER_BYTE;
        let size = (state_bytes as f64).max(copied_bytes - SCATTERED_BYTES).max(LEAST_STATE);
        let in_a_long_run = events_in(LOG_PER_STATE.1 * copied_bytes.max(state_bytes as f64));
        let affordable = events_in(LOG_PER_STATE.0 * size)
            .max(in_a_long_run.min(calls as f64 / LOG_OF_LIFETIME));
        let most = if lp.is_first_timing { FIRST_INTERVAL } else { MAX_INTERVAL };
        // A log's capacity is a power of two.
        ((best + 0.5) as u32).clamp(1, 1 << (affordable.clamp(1.0, most) as u32).ilog2())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The interval in a cluster that has a rollback for every 100 events.
    fn interval(rate: Rate, save: f32, replay: f32, state_bytes: usize, event_bytes: usize) -> u32 {
        let cluster = Rate { events: 1600.0 - REMEMBERED_ROLLBACKS, rollbacks: 15.0 };
        let policy = IntervalPolicy { rate: cluster, replay: Cost(replay) };
        policy.interval(
            &LpCosts { rate, save: Cost(save), is_first_timing: false },
            10_000,
            state_bytes,
            event_bytes,
        )
    }

    #[test]
    fn the_interval_minimizes_saving_plus_coasting_whether_or_not_the_size_is_declared() {
        let cost = |interval: &u32| {
            1000.0 / f64::from(*interval) + f64::from(*interval) / 2.0 * 20.0 / 100.0
        };
        let best = (1..1000).min_by(|a, b| cost(a).total_cmp(&cost(b)));
        for declared in [16384, 24] {
            assert_eq!(Some(interval(Rate::default(), 1000.0, 20.0, declared, 24)), best);
        }
    }

    #[test]
    fn an_lp_that_rolls_back_often_saves_more_often() {
        let interval = |rate| interval(rate, 1000.0, 20.0, 16384, 24);
        assert!(2 * interval(Rate { events: 60.0, rollbacks: 30.0 }) < interval(Rate::default()));
    }

    #[test]
    fn a_first_save_that_met_page_faults_does_not_lengthen_the_log() {
        let interval_after = |saves_us: &[u64]| {
            let (mut policy, mut lp) = (IntervalPolicy::default(), LpCosts::default());
            for &us in saves_us {
                policy.note_save(&mut lp, 1_000_000, Some(Duration::from_micros(us)));
            }
            policy.interval(&lp, 1000, 500_000, 56)
        };
        assert!(f64::from(interval_after(&[5000])) <= FIRST_INTERVAL);
        assert_eq!(interval_after(&[5000, 50]), interval_after(&[50, 50]));
        assert!(interval_after(&[5000, 5000]) > 4 * interval_after(&[50, 50]));
    }

    #[test]
    fn large_events_are_not_logged_for_long() {
        assert_eq!(interval(Rate::default(), 400.0, 1.0, 4096, 4096), 2);
    }
}
