//! When a worker should steal.
//!
//! A steal moves a cluster's memory to another cache, so stealing whenever a worker is idle slows
//! an even load. A worker steals only if measured loads say that the move evens things out.

/// Loads are averaged over this long, which spans several visits of every cluster.
const PERIOD_NS: u64 = 2_000_000;

/// A victim must be busier by this share of its time, for this many periods in a row.
const LEAST_GAP: f32 = 0.15;
const PATIENCE: u32 = 2;

/// A cluster lighter than this share of the gap is not worth moving.
const LEAST_OF_GAP: f32 = 0.05;

/// A cluster as heavy as the gap would only swap the roles of thief and victim.
const MOST_OF_GAP: f32 = 0.8;

/// Measures the share of the time that is spent on useful work.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct LoadMeter {
    since: u64,
    useful_ns: f32,
    pub(crate) share: f32,
}

impl LoadMeter {
    pub(crate) fn add(&mut self, useful_ns: f32) {
        self.useful_ns += useful_ns;
    }

    /// Updates the share if a period has ended by `now`, and says whether one has.
    pub(crate) fn tick(&mut self, now: u64) -> bool {
        let elapsed = now.saturating_sub(self.since);
        if elapsed >= PERIOD_NS {
            *self = Self { since: now, useful_ns: 0.0, share: self.useful_ns / elapsed as f32 };
        }
        elapsed >= PERIOD_NS
    }
}

/// Decides whether one worker should steal, and from whom.
#[derive(Debug, Default)]
pub(crate) struct StealPolicy {
    /// A busier worker, and by how much.
    busier: Option<(usize, f32)>,
    periods: u32,
    has_lighter_peer: bool,
}

impl StealPolicy {
    /// Ends a period. `victims` gives the other workers with their loads, nearest first.
    pub(crate) fn review(&mut self, own: f32, victims: impl Iterator<Item = (usize, f32)> + Clone) {
        let gaps = victims.map(|(victim, load)| (victim, load - own));
        let extremes = |(low, high): (f32, f32), (_, gap): (_, f32)| (low.min(gap), high.max(gap));
        let (narrowest, widest) = gaps.clone().fold((0.0, 0.0), extremes);
        self.has_lighter_peer = narrowest <= -LEAST_GAP;
        self.busier = { gaps }.find(|&(_, gap)| gap >= LEAST_GAP.max(0.75 * widest));
        self.periods = if self.busier.is_some() { self.periods + 1 } else { 0 };
    }

    /// Whether some other worker might want to steal from this one.
    pub(crate) fn has_lighter_peer(&self) -> bool {
        self.has_lighter_peer
    }

    /// The worker to steal from now, given the load of the cluster that each would lose.
    pub(crate) fn victim(&self, offer: impl FnOnce(usize) -> f32) -> Option<usize> {
        let (victim, gap) = self.busier.filter(|_| self.periods >= PATIENCE)?;
        (LEAST_OF_GAP * gap..MOST_OF_GAP * gap).contains(&offer(victim)).then_some(victim)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn victim(own: f32, others: &[f32], periods: u32, offer: f32) -> Option<usize> {
        let mut policy = StealPolicy::default();
        (0..periods).for_each(|_| policy.review(own, others.iter().copied().enumerate()));
        policy.victim(|_| offer)
    }

    #[test]
    fn a_lasting_gap_is_narrowed_from_the_nearest_busy_worker() {
        assert_eq!(victim(0.1, &[0.2, 0.9, 1.0], 2, 0.25), Some(1));
    }

    #[test]
    fn nothing_is_stolen_for_a_brief_gap_an_even_load_or_a_move_that_does_not_help() {
        assert_eq!(victim(0.1, &[1.0], 1, 0.25), None);
        assert_eq!(victim(0.9, &[1.0], 9, 0.05), None);
        assert_eq!(victim(0.5, &[1.0], 9, 0.5), None);
        assert_eq!(victim(0.1, &[1.0], 9, 0.001), None);
    }
}
