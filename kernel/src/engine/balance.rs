//! When a worker should steal.
//!
//! A steal moves a cluster's memory to another cache, so stealing whenever a worker is idle slows
//! an even load. A worker steals only if measured loads say that the move evens things out.

use crate::sync::Hint;

/// Loads are averaged over this long, which spans several visits of every cluster.
const PERIOD_NS: u64 = 2_000_000;

/// A victim must be busier by this share of its time, for this many periods on end.
const LEAST_GAP: f32 = 0.15;
const PATIENCE: u32 = 2;

/// A cluster lighter than this share of the gap is not worth moving.
const LEAST_OF_GAP: f32 = 0.05;

/// A cluster as heavy as the gap would only swap the roles of thief and victim.
const MOST_OF_GAP: f32 = 0.8;

/// A share of a worker's time, which others may read.
pub(super) struct Share(Hint);

impl Share {
    pub(super) fn new() -> Self {
        Self(Hint::new(0))
    }

    pub(super) fn get(&self) -> f32 {
        f32::from_bits(self.0.get() as u32)
    }

    pub(super) fn set(&self, share: f32) {
        self.0.set(share.to_bits().into());
    }
}

/// Turns spells of useful work into a share of the time.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Meter {
    since: u64,
    useful_ns: f32,
    pub(super) share: f32,
}

impl Meter {
    /// Starts over on a new clock, and keeps the last share.
    pub(super) fn restart(&mut self) {
        *self = Self { share: self.share, ..Self::default() };
    }

    pub(super) fn add(&mut self, useful_ns: f32) {
        self.useful_ns += useful_ns;
    }

    /// Says whether a period has ended.
    pub(super) fn tick(&mut self, now: u64) -> bool {
        let elapsed = now.saturating_sub(self.since);
        if elapsed >= PERIOD_NS {
            *self = Self { since: now, useful_ns: 0.0, share: self.useful_ns / elapsed as f32 };
        }
        elapsed >= PERIOD_NS
    }
}

/// A worker's wish to steal.
#[derive(Debug, Default)]
pub(super) struct Hunger {
    /// A busier worker, and by how much.
    prey: Option<(usize, f32)>,
    periods: u32,
}

impl Hunger {
    /// Ends a period. `victims` gives the other workers with their loads, nearest first.
    pub(super) fn review(&mut self, own: f32, victims: impl Iterator<Item = (usize, f32)> + Clone) {
        let gaps = victims.map(|(victim, load)| (victim, load - own));
        let widest = gaps.clone().map(|(_, gap)| gap).fold(0.0, f32::max);
        self.prey = { gaps }.find(|&(_, gap)| gap >= LEAST_GAP.max(0.75 * widest));
        self.periods = if self.prey.is_some() { self.periods + 1 } else { 0 };
    }

    /// The worker to steal from now, given the load of the cluster that each would lose.
    pub(super) fn victim(&self, offer: impl FnOnce(usize) -> f32) -> Option<usize> {
        let (victim, gap) = self.prey.filter(|_| self.periods >= PATIENCE)?;
        (LEAST_OF_GAP * gap..MOST_OF_GAP * gap).contains(&offer(victim)).then_some(victim)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn victim(own: f32, others: &[f32], periods: u32, offer: f32) -> Option<usize> {
        let mut hunger = Hunger::default();
        (0..periods).for_each(|_| hunger.review(own, others.iter().copied().enumerate()));
        hunger.victim(|_| offer)
    }

    #[test]
    fn a_lasting_gap_is_narrowed_from_the_nearest_busy_worker() {
        assert_eq!(victim(0.1, &[0.2, 0.9, 1.0], 2, 0.25), Some(1));
    }

    #[test]
    fn nothing_is_stolen_for_a_blip_an_even_load_or_a_move_that_does_not_help() {
        assert_eq!(victim(0.1, &[1.0], 1, 0.25), None);
        assert_eq!(victim(0.9, &[1.0], 9, 0.05), None);
        assert_eq!(victim(0.5, &[1.0], 9, 0.5), None);
        assert_eq!(victim(0.1, &[1.0], 9, 0.001), None);
    }
}
