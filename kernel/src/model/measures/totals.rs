//! The running sums behind a model's measures.

use super::exact::{ExactSum, Term};
use super::{Measures, Summary, Update};
use crate::sync::{Scale, Tick};

/// The sum of some committed updates, in any order.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Totals {
    pub(super) counters: Vec<u64>,
    pub(super) gauges: Vec<Level>,
    pub(super) tallies: Vec<Summary>,
}

/// A gauge. Its integral up to `T` is `Σ delta × (T - time)`, or `level × T - weighted`.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(super) struct Level {
    pub(super) level: ExactSum,
    pub(super) weighted: ExactSum,
}

impl Level {
    pub(super) fn integral(&self, until: Term) -> ExactSum {
        let mut integral = ExactSum::default();
        self.level.digits().for_each(|digit| integral.add_product(digit, until));
        self.weighted.digits().for_each(|digit| integral.add(digit.negated()));
        integral
    }
}

impl Totals {
    pub(crate) fn new(measures: &Measures) -> Self {
        Self::of_sizes(measures.counters.len(), measures.gauges.len(), measures.tallies.len())
    }

    pub(super) fn of_sizes(counters: usize, gauges: usize, tallies: usize) -> Self {
        Self {
            counters: vec![0; counters],
            gauges: vec![Level::default(); gauges],
            tallies: vec![Summary::default(); tallies],
        }
    }

    #[inline]
    pub(crate) fn apply(&mut self, update: Update, scale: Scale, time: Tick, warmup: Tick) {
        match update {
            Update::Adjust(gauge, delta) => {
                let (gauge, delta) = (&mut self.gauges[gauge.index()], Term::real(delta));
                gauge.level.add(delta);
                gauge.weighted.add_product(delta, Term::time(scale, time.max(warmup)));
            }
            _ if time < warmup => {}
            Update::Count(counter, amount) => {
                let count = &mut self.counters[counter.index()];
                *count = count.saturating_add(amount);
            }
            Update::Observe(tally, value) => self.tallies[tally.index()].observe(value),
        }
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        for (mine, theirs) in self.counters.iter_mut().zip(&other.counters) {
            *mine = mine.saturating_add(*theirs);
        }
        for (mine, theirs) in self.gauges.iter_mut().zip(&other.gauges) {
            mine.level.merge(&theirs.level);
            mine.weighted.merge(&theirs.weighted);
        }
        self.tallies.iter_mut().zip(&other.tallies).for_each(|(mine, theirs)| mine.merge(theirs));
    }
}
