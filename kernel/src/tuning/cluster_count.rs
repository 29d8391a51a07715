//! Whether each worker gets one cluster, or several so that there is something to steal.
//!
//! Small clusters make for short visits and small batches, which can halve the speed of a model
//! with cheap events. So they are used only while the load is uneven.

/// The clusters of each worker, once it has more than one.
const CLUSTERS_EACH: u32 = 8;

/// Every cluster has an outbox for every other, so their number is bounded.
const MAX_CLUSTERS: u32 = 1024;

/// What finer clusters would add to each visit of a whole one, and to all work.
const EXTRA_VISIT_NS: f64 = 8000.0;
const EXTRA_WORK: f64 = 1.2;

/// Up to this many times the mean, the busiest worker's load counts as even.
const EVEN: f64 = 1.15;

/// A reason to change must last for this many segments and seconds in a row.
const SEGMENTS: u32 = 2;
const SECONDS: f64 = 0.004;

/// A busy machine makes cheap events look uneven, so there a reason that rests on times alone must
/// last this many times as long.
const CHEAP_EVENT_PATIENCE: f64 = 25.0;
const COSTLY_EVENT_NS: f64 = 1000.0;

/// It must also last this many times as long as moving to other clusters takes.
const MOVES: f64 = 4.0;

/// What some clusters have needed, whichever workers ran them.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Demand {
    /// Events run and not rolled back, and their time.
    pub(crate) events: i64,
    pub(crate) useful_ns: f64,
    /// The visits that did something.
    pub(crate) visits: u64,
}

impl Demand {
    pub(crate) fn add(&mut self, other: Self) {
        self.events += other.events;
        self.useful_ns += other.useful_ns;
        self.visits += other.visits;
    }
}

/// The clusters of `threads` workers when each has several.
pub(super) fn fine_clusters(threads: u32) -> u32 {
    threads * (MAX_CLUSTERS / threads).clamp(1, CLUSTERS_EACH)
}

#[derive(Debug)]
pub(super) struct ClusterCount {
    segments: u32,
    seconds: f64,
    /// Doubles at each change, so that a load on the edge does not keep moving.
    patience: f64,
}

impl ClusterCount {
    pub(super) const NEW: Self = Self { segments: 0, seconds: 0.0, patience: SECONDS };

    /// Says whether to change, after a segment of `seconds` in which workers had several
    /// clusters each (`fine`) or one. `demands` is by worker, and a change takes `moving` seconds.
    pub(super) fn review(
        &mut self,
        fine: bool,
        demands: &[Demand],
        seconds: f64,
        moving: f64,
    ) -> bool {
        let Some(busiest) = demands.iter().max_by(|a, b| a.useful_ns.total_cmp(&b.useful_ns))
        else {
            return false;
        };
        let mean =
            |of: fn(&Demand) -> f64| demands.iter().map(of).sum::<f64>() / demands.len() as f64;
        let (mean_ns, events) = (mean(|demand| demand.useful_ns), busiest.events as f64);
        let reason = match fine {
            true => busiest.useful_ns < EVEN * mean_ns,
            false => {
                busiest.useful_ns > EXTRA_WORK * mean_ns + EXTRA_VISIT_NS * busiest.visits as f64
            }
        };
        (self.segments, self.seconds) =
            if reason { (self.segments + 1, self.seconds + seconds) } else { (0, 0.0) };
        let is_certain = fine
            || busiest.useful_ns > COSTLY_EVENT_NS * events
            || events > EXTRA_WORK * mean(|demand| demand.events as f64);
        let needed = (self.patience * if is_certain { 1.0 } else { CHEAP_EVENT_PATIENCE })
            .max(MOVES * moving);
        let change = self.segments >= SEGMENTS && self.seconds >= needed;
        if change {
            *self = Self { patience: 2.0 * self.patience, ..Self::NEW };
        }
        change
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// After how many segments of 10 ms two workers change, if they do within a second.
    fn changes(fine: bool, events: i64, visits: u64, busy_ms: [f64; 2]) -> Option<u32> {
        let demands = busy_ms.map(|ms| Demand { events, visits, useful_ns: ms * 1e6 });
        let mut policy = ClusterCount::NEW;
        (1..=100).find(|_| policy.review(fine, &demands, 0.01, 0.0))
    }

    #[test]
    fn an_uneven_load_is_split_soon_if_costly_and_only_after_a_while_if_cheap() {
        assert_eq!(changes(false, 2_000, 100, [10.0, 1.0]), Some(2));
        assert!(changes(false, 200_000, 100, [10.0, 1.0]).is_some_and(|segments| segments >= 10));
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
