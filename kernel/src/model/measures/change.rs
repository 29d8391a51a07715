//! The changes that a stop condition can depend on: to a measure, or to the truth of a predicate.

use super::Update;

#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) enum Change {
    Measure(Update),
    Predicate(PredicateChange),
}

/// An event has made one of the run's predicates true or false for its LP.
#[derive(Clone, Copy, Debug)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct PredicateChange {
    pub(crate) index: u32,
    pub(crate) holds: bool,
}

/// For each of the run's predicates, a number of LPs. Those at the end are left out while they are 0.
#[derive(Clone, Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct PredicateCounts(Vec<i64>);

impl PredicateCounts {
    pub(crate) fn get(&self, index: usize) -> i64 {
        self.0.get(index).copied().unwrap_or(0)
    }

    pub(crate) fn apply(&mut self, PredicateChange { index, holds }: PredicateChange) {
        self.add(index as usize, if holds { 1 } else { -1 });
    }

    pub(crate) fn merge(&mut self, other: &Self) {
        other.0.iter().enumerate().for_each(|(index, &lps)| self.add(index, lps));
    }

    pub(crate) fn add(&mut self, index: usize, lps: i64) {
        self.0.resize(self.0.len().max(index + 1), 0);
        self.0[index] += lps;
    }
}
