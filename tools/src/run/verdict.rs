//! One sentence on what limited a run's speed.

use warpline::{Counters, Mode};

use crate::numbers::{percent, rough};

/// A shorter run is mostly creating LPs and starting threads.
const MIN_SECONDS: f64 = 0.02;

/// A loss below this share of the workers' time is ordinary, and not worth a user's effort.
const NOTABLE_LOSS: f64 = 0.2;

/// What is known about a run's speed.
pub(super) struct Evidence {
    pub(super) mode: Mode,
    pub(super) chosen_by_auto: bool,
    pub(super) threads: usize,
    pub(super) cpus: usize,
    pub(super) seconds: f64,
    pub(super) counters: Counters,
    /// The share of its time that each worker spent on events.
    pub(super) loads: Vec<f64>,
    pub(super) near_memory_limit: bool,
}

impl Evidence {
    pub(super) fn verdict(&self) -> String {
        let Self { threads, cpus, .. } = *self;
        if self.seconds < MIN_SECONDS || self.counters.committed_events == 0 {
            return "The run was too short to tell what limited its speed.".to_owned();
        }
        if threads > cpus {
            return format!(
                "The machine limited the speed: {threads} workers took turns on {cpus} CPUs."
            );
        }
        if threads == 1 {
            let why = match (self.chosen_by_auto, cpus) {
                (_, 1) => "only one CPU was available",
                (true, _) => "auto did not find more threads worth using",
                (false, _) => "the options asked for no more",
            };
            return format!("The speed was that of one thread, because {why}.");
        }
        let worst = self.losses().into_iter().max_by(|one, other| one.0.total_cmp(&other.0));
        match worst {
            Some((loss, sentence)) if loss >= NOTABLE_LOSS => sentence,
            _ => format!(
                "The cost of the events themselves limited the speed: all {threads} workers were \
                 busy and little work was wasted, so more cores may help."
            ),
        }
    }

    /// Each way to lose time, with the share of the workers' time that it took.
    fn losses(&self) -> [(f64, String); 4] {
        let Counters { executed_events, rolled_back_events, coasted_events, .. } = self.counters;
        let busiest = self.loads.iter().copied().reduce(f64::max).unwrap_or(1.0);
        let idlest = self.loads.iter().copied().reduce(f64::min).unwrap_or(1.0);
        let mean = match self.loads.len() {
            0 => 1.0,
            workers => self.loads.iter().sum::<f64>() / workers as f64,
        };
        let time_of =
            |events: u64| mean * events as f64 / (executed_events + coasted_events) as f64;
        let rollbacks = format!(
            "Rollbacks limited the speed: {} of the events that ran were undone, so try fewer \
             threads, or conservative mode if the model has lookahead.",
            percent(rolled_back_events as f64 / executed_events as f64)
        );
        let coasting = format!(
            "Coasting forward limited the speed: {} events were replayed to rebuild states after \
             rollbacks, which a shorter --checkpoint-interval trades for more copying.",
            rough(coasted_events as f64)
        );
        let imbalance = format!(
            "Uneven load limited the speed: one worker was busy {} of the time and another {}.",
            percent(busiest),
            percent(idlest)
        );
        let (cause, awaited) = match self.mode {
            Mode::Conservative => ("Lookahead", "for null messages to make more events safe"),
            _ if self.near_memory_limit => ("Memory", "for history to be freed under the limit"),
            _ => ("Tight coupling", "for the slowest LPs, since running ahead caused rollbacks"),
        };
        let waiting = format!(
            "{cause} limited the speed: workers spent {} of their time waiting {awaited}.",
            percent(1.0 - mean)
        );
        [
            (time_of(rolled_back_events), rollbacks),
            (time_of(coasted_events), coasting),
            (busiest - mean, imbalance),
            (1.0 - busiest, waiting),
        ]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn verdict_after(change: fn(&mut Evidence)) -> String {
        let mut evidence = Evidence {
            mode: Mode::Optimistic,
            chosen_by_auto: false,
            threads: 2,
            cpus: 2,
            seconds: 1.0,
            counters: Counters::default(),
            loads: vec![0.95, 0.95],
            near_memory_limit: false,
        };
        evidence.counters.committed_events = 1000;
        evidence.counters.executed_events = 1000;
        change(&mut evidence);
        evidence.verdict()
    }

    #[test]
    fn the_largest_loss_is_the_one_named() {
        type Case = (&'static str, fn(&mut Evidence));
        let cases: [Case; 10] = [
            ("The cost of the events", |_| {}),
            ("The run was too short", |run| run.seconds = 0.001),
            ("The machine", |run| run.threads = 8),
            ("The speed was that of one thread", |run| run.threads = 1),
            ("Rollbacks", |run| {
                (run.counters.executed_events, run.counters.rolled_back_events) = (3000, 2000);
                run.loads = vec![0.7, 0.7];
            }),
            ("Coasting", |run| run.counters.coasted_events = 1000),
            ("Uneven load", |run| run.loads[1] = 0.1),
            ("Tight coupling", |run| run.loads = vec![0.4, 0.3]),
            ("Memory", |run| (run.loads, run.near_memory_limit) = (vec![0.4, 0.3], true)),
            ("Lookahead", |run| (run.loads, run.mode) = (vec![0.4, 0.3], Mode::Conservative)),
        ];
        for (start, change) in cases {
            assert!(verdict_after(change).starts_with(start), "{}", verdict_after(change));
        }
    }
}
