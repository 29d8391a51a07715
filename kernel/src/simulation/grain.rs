//! Whether each worker gets one cluster, or several so that there is something to steal.
//!
//! Small clusters make for short visits and small batches, which can halve the speed of a model
//! with cheap events. They must be earned by a load that is uneven, and go when it evens out.

use crate::engine::Demand;

/// The clusters of each worker, once it has more than one.
const CLUSTERS_EACH: u32 = 8;

/// Every cluster has an outbox for every other, so their number is bounded.
const MAX_CLUSTERS: u32 = 1024;

/// What finer clusters would add to each visit of a whole one, and to all work.
const EXTRA_VISIT_NS: f64 = 8000.0;
const EXTRA_WORK: f64 = 1.2;

/// Up to this many times the mean, the busiest worker's load counts as even.
const EVEN: f64 = 1.15;

/// A reason to change must last for this many stretches and seconds on end.
const STRETCHES: u32 = 2;
const SECONDS: f64 = 0.004;

/// A busy machine makes cheap events look uneven, so there a reason that rests on times alone must
/// last this many times as long.
const DOUBT: f64 = 25.0;
const COSTLY_EVENT_NS: f64 = 1000.0;

/// It must also last this many times as long as moving to other clusters takes.
const MOVES: f64 = 4.0;

pub(super) fn fine_clusters(threads: u32) -> u32 {
    threads * (MAX_CLUSTERS / threads).clamp(1, CLUSTERS_EACH)
}

#[derive(Debug)]
pub(super) struct Grain {
    stretches: u32,
    seconds: f64,
    /// Doubles at each change, so that a load on the edge does not keep moving.
    patience: f64,
}

impl Grain {
    pub(super) const NEW: Self = Self { stretches: 0, seconds: 0.0, patience: SECONDS };

    /// Says whether to change, after a stretch of `seconds` that was `fine` or not.
    pub(super) fn review(
        &mut self,
        fine: bool,
        homes: &[Demand],
        seconds: f64,
        moving: f64,
    ) -> bool {
        let Some(busiest) = homes.iter().max_by(|a, b| a.useful_ns.total_cmp(&b.useful_ns)) else {
            return false;
        };
        let mean = |of: fn(&Demand) -> f64| homes.iter().map(of).sum::<f64>() / homes.len() as f64;
        let (mean_ns, events) = (mean(|home| home.useful_ns), busiest.events as f64);
        let reason = match fine {
            true => busiest.useful_ns < EVEN * mean_ns,
            false => {
                busiest.useful_ns > EXTRA_WORK * mean_ns + EXTRA_VISIT_NS * busiest.visits as f64
            }
        };
        (self.stretches, self.seconds) =
            if reason { (self.stretches + 1, self.seconds + seconds) } else { (0, 0.0) };
        let plain = fine
            || busiest.useful_ns > COSTLY_EVENT_NS * events
            || events > EXTRA_WORK * mean(|home| home.events as f64);
        let needed = (self.patience * if plain { 1.0 } else { DOUBT }).max(MOVES * moving);
        let change = self.stretches >= STRETCHES && self.seconds >= needed;
        if change {
            *self = Self { patience: 2.0 * self.patience, ..Self::NEW };
        }
        change
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After how many stretches of 10 ms two workers change, if they do within a second.
    fn changes(fine: bool, events: i64, visits: u64, busy_ms: [f64; 2]) -> Option<u32> {
        let homes = busy_ms.map(|ms| Demand { events, visits, useful_ns: ms * 1e6 });
        let mut grain = Grain::NEW;
        (1..=100).find(|_| grain.review(fine, &homes, 0.01, 0.0))
    }

    #[test]
    fn an_uneven_load_is_split_soon_if_costly_and_only_after_a_while_if_cheap() {
        assert_eq!(changes(false, 2_000, 100, [10.0, 1.0]), Some(2));
        assert!(changes(false, 200_000, 100, [10.0, 1.0]).is_some_and(|stretches| stretches >= 10));
    }

    #[test]
    fn an_even_load_or_one_of_short_visits_is_not_split() {
        assert_eq!(changes(false, 2_000, 100, [10.0, 9.0]), None);
        assert_eq!(changes(false, 2_000, 2_000, [10.0, 1.0]), None);
    }

    #[test]
    fn clusters_are_joined_again_only_when_the_load_evens_out() {
        assert_eq!(changes(true, 2_000, 100, [10.0, 9.0]), Some(2));
        assert_eq!(changes(true, 2_000, 100, [10.0, 1.0]), None);
    }
}
