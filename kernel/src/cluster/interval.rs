//! How many events an LP should run between checkpoints.

/// Beyond this, a longer interval saves next to nothing, and a rollback would coast for long.
const MAX_INTERVAL: f64 = 1024.0;

/// The events kept for coasting may take this many times the memory of the state, which counts as
/// at least `LEAST_STATE` bytes.
const LOG_PER_STATE: usize = 2;
const LEAST_STATE: usize = 512;

/// The cluster's rate of rollbacks counts as this many rollbacks of an LP's own.
const PRIOR_ROLLBACKS: f64 = 4.0;

/// Rates are halved at this many rollbacks, so that they follow a model that changes.
const MEMORY: f64 = 32.0;

/// Until a cost is sampled: a handler call, and copying a byte that is not in cache.
const GUESSED_REPLAY_NS: f64 = 30.0;
const GUESSED_NS_PER_BYTE: f64 = 0.1;

/// Events and rollbacks of the recent past.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Rate {
    pub(super) events: f64,
    rollbacks: f64,
}

impl Rate {
    pub(super) fn note_rollback(&mut self) {
        self.rollbacks += 1.0;
        if self.rollbacks >= MEMORY {
            (self.events, self.rollbacks) = (self.events / 2.0, self.rollbacks / 2.0);
        }
    }
}

/// A smoothed cost in nanoseconds.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Cost(Option<f64>);

impl Cost {
    /// A sample that was interrupted, or met a page fault, moves the cost only a little.
    pub(super) fn sample(&mut self, ns: f64) {
        let ns = ns.max(1.0);
        self.0 = Some(self.0.map_or(ns, |old| old + (ns.min(4.0 * old) - old) / 8.0));
    }
}

/// What a cluster knows of the costs and the rollbacks of all its LPs.
#[derive(Debug, Default)]
pub(super) struct IntervalPolicy {
    pub(super) rate: Rate,
    pub(super) save: Cost,
    pub(super) replay: Cost,
}

impl IntervalPolicy {
    pub(super) fn save_ns(&self, state_bytes: usize) -> f64 {
        self.save.0.unwrap_or(GUESSED_REPLAY_NS + state_bytes as f64 * GUESSED_NS_PER_BYTE)
    }

    pub(super) fn replay_ns(&self) -> f64 {
        self.replay.0.unwrap_or(GUESSED_REPLAY_NS)
    }

    /// With interval χ, an event costs `save / χ`, and a rollback replays `χ / 2` events. The sum
    /// is least at χ = √(2 × events per rollback × save ÷ replay).
    pub(super) fn interval(&self, lp: Rate, state_bytes: usize, event_bytes: usize) -> u32 {
        let usual = (self.rate.events + MEMORY) / (self.rate.rollbacks + 1.0);
        let per_rollback = (lp.events + PRIOR_ROLLBACKS * usual) / (lp.rollbacks + PRIOR_ROLLBACKS);
        let best = (2.0 * per_rollback * self.save_ns(state_bytes) / self.replay_ns()).sqrt();
        let affordable = LOG_PER_STATE * state_bytes.max(LEAST_STATE) / event_bytes;
        best.round().min(affordable as f64).clamp(1.0, MAX_INTERVAL) as u32
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn policy(save: f64, replay: f64) -> IntervalPolicy {
        let rate = Rate { events: 1600.0 - MEMORY, rollbacks: 15.0 };
        IntervalPolicy { rate, save: Cost(Some(save)), replay: Cost(Some(replay)) }
    }

    #[test]
    fn the_interval_minimizes_saving_plus_coasting() {
        let cost = |interval: &u32| {
            1000.0 / f64::from(*interval) + f64::from(*interval) / 2.0 * 20.0 / 100.0
        };
        let best = (1..1000).min_by(|a, b| cost(a).total_cmp(&cost(b)));
        assert_eq!(Some(policy(1000.0, 20.0).interval(Rate::default(), 16384, 24)), best);
    }

    #[test]
    fn an_lp_that_rolls_back_often_saves_more_often() {
        let interval = |lp| policy(1000.0, 20.0).interval(lp, 16384, 24);
        assert!(2 * interval(Rate { events: 60.0, rollbacks: 30.0 }) < interval(Rate::default()));
    }

    #[test]
    fn large_events_are_not_logged_for_long() {
        assert_eq!(policy(1e6, 1.0).interval(Rate::default(), 4096, 4096), 2);
    }
}
