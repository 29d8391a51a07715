//! What slows a parallel run down, and what in a model is likely to be a mistake.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use super::Simulation;
use crate::engine::Waits;
use crate::model::Model;
use crate::model::id::LpId;

/// The entries of each list of a [`Diagnosis`].
const LISTED: usize = 5;

/// Requests for named streams that are remembered, in order to notice one that is repeated.
const MAX_STREAMS: usize = 1 << 16;

/// The LPs and links that have cost the parallel engines most, from
/// [`Simulation::diagnosis`]. Each list has up to five entries, the worst first. Like the engine's
/// counters, it differs from run to run.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize))]
#[non_exhaustive]
pub struct Diagnosis {
    /// LPs that received stragglers, each with the events rolled back because of them.
    pub rollback_lps: Vec<(LpId, u64)>,
    /// The same by sender and receiver. Placing the two together, or a longer delay, helps.
    pub rollback_links: Vec<(LpId, LpId, u64)>,
    /// Declared links whose lookahead kept a worker waiting, each with for how long.
    pub waiting_links: Vec<(LpId, LpId, Duration)>,
}

impl<M: Model> Simulation<M> {
    /// The LPs and links that have caused most rollbacks or waiting in the runs so far.
    pub fn diagnosis(&self) -> Diagnosis {
        let (mut lps, mut links) = (BTreeMap::new(), BTreeMap::new());
        for (sender, receiver, events) in self.clusters.iter().flat_map(|set| set.rollback_causes())
        {
            *lps.entry(receiver).or_default() += events;
            sender.inspect(|&sender| *links.entry((sender, receiver)).or_default() += events);
        }
        let waits = worst(self.findings.waits.0.iter().copied());
        Diagnosis {
            rollback_lps: worst(lps).collect(),
            rollback_links: worst(links).map(|((from, to), events)| (from, to, events)).collect(),
            waiting_links: waits
                .map(|((from, to), ns)| (from, to, Duration::from_nanos(ns)))
                .collect(),
        }
    }
}

fn worst<K>(costs: impl IntoIterator<Item = (K, u64)>) -> impl Iterator<Item = (K, u64)> {
    let mut costs: Vec<_> = costs.into_iter().collect();
    costs.sort_by_key(|&(_, cost)| Reverse(cost));
    costs.into_iter().take(LISTED)
}

/// What the runs so far have noticed.
#[derive(Default)]
pub(super) struct Findings {
    pub(super) waits: Waits,
    /// The named streams that committed handlers have asked for, and the least that one asked for twice.
    streams: BTreeSet<(LpId, u64)>,
    repeated_stream: Option<(LpId, u64)>,
}

impl Findings {
    pub(super) fn note_named_streams(&mut self, requests: &[(LpId, u64)]) {
        for &request in requests {
            if self.streams.contains(&request) {
                self.repeated_stream =
                    Some(self.repeated_stream.map_or(request, |known| known.min(request)));
            } else if self.streams.len() < MAX_STREAMS {
                self.streams.insert(request);
            }
        }
    }

    pub(super) fn warning(&self) -> Option<String> {
        self.repeated_stream.map(|(lp, id)| {
            format!(
                "LP {lp} called `cx.stream({id})` in more than one event, and got the same numbers each \
                 time; call it once in `init` and keep the stream in the state, or use `cx.rng()`"
            )
        })
    }
}
