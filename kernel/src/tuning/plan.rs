//! A way to run a segment, and the ways that a run's settings allow.

use crate::model::options::Mode;

/// A model with this many LPs starts in parallel, since it is costly to move and likely to gain.
const MANY_LPS: u32 = 2048;

/// An engine, its threads, and the clusters that it would like.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Plan {
    /// Never `Auto`.
    pub(crate) mode: Mode,
    /// Whether events that are not known to be safe are run.
    pub(crate) speculates: bool,
    pub(crate) threads: usize,
    pub(crate) clusters: u32,
    /// The clusters that it has while the load is even.
    pub(crate) least_clusters: u32,
}

impl Plan {
    pub(crate) const SEQUENTIAL: Self = Self::new(Mode::Sequential, false, 1);

    /// One cluster for each worker, which costs least while the load is even.
    pub(crate) const fn new(mode: Mode, speculates: bool, threads: usize) -> Self {
        Self { mode, speculates, threads, clusters: threads as u32, least_clusters: threads as u32 }
    }
}

/// What the settings, the machine and the model say about the plans of a run.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct PlanOptions {
    pub(crate) mode: Mode,
    /// The threads that the user asked for.
    pub(crate) threads: Option<usize>,
    /// The most threads that may be chosen otherwise.
    pub(crate) cpus: usize,
    pub(crate) lps: u32,
    /// Whether any link has lookahead.
    pub(crate) some_lookahead: bool,
    /// Whether every cycle of links has, so that conservative mode can run the model.
    pub(crate) lookahead_on_every_cycle: bool,
    /// Whether the model places its LPs itself, and only some of its links have lookahead.
    pub(crate) has_groups_of_mixed_lookahead: bool,
    /// Whether a state is so cheap to copy that speculation is likely to pay.
    pub(crate) has_small_states: bool,
    /// Whether some LPs must not speculate.
    pub(crate) restricts_speculation: bool,
    /// Whether there are other ranks. All then keep their threads, and none can run sequentially.
    pub(crate) is_distributed: bool,
}

impl PlanOptions {
    /// The plans worth trying, the most promising first, and why that one is.
    pub(crate) fn plans(&self) -> (Vec<Plan>, &'static str) {
        if self.is_distributed {
            let threads = self.threads.unwrap_or(self.cpus);
            let plans = self
                .protocols()
                .into_iter()
                .map(|(mode, speculates)| self.plan(mode, speculates, threads));
            return (plans.collect(), "a distributed run is always parallel");
        }
        let most = self.threads.unwrap_or(self.cpus.min(self.lps as usize).max(1));
        let halves = std::iter::successors(Some(most), |&count| {
            (self.threads.is_none() && count >= 4).then_some(count / 2)
        });
        let on = |threads| {
            self.protocols()
                .into_iter()
                .map(move |(mode, speculates)| self.plan(mode, speculates, threads))
        };
        let mut plans: Vec<_> = halves.flat_map(on).collect();
        let reason = match self.mode {
            Mode::Sequential => return (vec![Plan::SEQUENTIAL], ""),
            Mode::Auto if most == 1 => {
                return (vec![Plan::SEQUENTIAL], "only one thread can be used");
            }
            Mode::Auto if self.threads.is_some() => "the number of threads was given",
            Mode::Auto
                if self.lps >= MANY_LPS
                    && (self.lookahead_on_every_cycle || self.has_small_states) =>
            {
                plans.insert(self.protocols().len(), Plan::SEQUENTIAL);
                "a model with many LPs starts in parallel"
            }
            Mode::Auto => {
                plans.insert(0, Plan::SEQUENTIAL);
                match self.lps < MANY_LPS {
                    true => "a model with few LPs starts on one thread",
                    false => "a model with large states and no lookahead starts on one thread",
                }
            }
            _ => return (on(self.threads.unwrap_or(self.cpus)).collect(), ""),
        };
        (plans, reason)
    }

    /// One link without lookahead into a cluster leaves none of its events safe. So where lookahead is
    /// mixed, hybrid mode gets two clusters a worker, and the model's groups can keep the kinds apart.
    fn plan(&self, mode: Mode, speculates: bool, threads: usize) -> Plan {
        let separates = mode == Mode::Hybrid && speculates && self.has_groups_of_mixed_lookahead;
        let clusters = threads as u32 * if separates { 2 } else { 1 };
        Plan { clusters, least_clusters: clusters, ..Plan::new(mode, speculates, threads) }
    }

    /// The parallel modes to try, each with whether it speculates.
    fn protocols(&self) -> Vec<(Mode, bool)> {
        let waiting = if self.mode == Mode::Hybrid { Mode::Hybrid } else { Mode::Conservative };
        // Hybrid mode speculates as optimistic mode does, and saves the history of safe events. So
        // `auto` needs optimistic mode only where no event is ever known to be safe.
        let is_hybrid =
            self.mode == Mode::Hybrid || self.some_lookahead || self.restricts_speculation;
        let speculating = if is_hybrid { Mode::Hybrid } else { Mode::Optimistic };
        match self.mode {
            Mode::Optimistic => vec![(Mode::Optimistic, true)],
            Mode::Conservative => vec![(Mode::Conservative, false)],
            _ if self.lookahead_on_every_cycle && self.has_groups_of_mixed_lookahead => {
                vec![(speculating, true), (waiting, false)]
            }
            _ if self.lookahead_on_every_cycle => vec![(waiting, false), (speculating, true)],
            _ => vec![(speculating, true)],
        }
    }
}
