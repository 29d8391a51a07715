//! Which cluster holds each LP.

mod partition;

use std::collections::BTreeMap;

use crate::id::{ClusterId, LpId, Slot};
use crate::lookahead::Wiring;
use crate::time::Tick;

/// Finds an LP's cluster and slot. Within a cluster, slots rise with LP numbers.
#[derive(Debug)]
pub(crate) struct Directory {
    lps: u32,
    clusters: u32,
    homes: Homes,
}

#[derive(Debug)]
enum Homes {
    /// Runs of this many LPs, which need no table.
    Blocks(u32),
    Table(Vec<(ClusterId, Slot)>),
}

/// The LPs of one cluster.
#[derive(Debug, Default)]
pub(crate) struct Members {
    /// Either a run of LPs from `first`, or a list.
    first: u32,
    run: u32,
    list: Vec<LpId>,
}

/// The least lookahead of the links from one cluster into another.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Channel {
    pub(crate) from: ClusterId,
    pub(crate) lookahead: Tick,
}

impl Directory {
    /// At most `wanted` clusters, and at least one: by the model's groups, or else by its links, or
    /// else by number.
    pub(crate) fn new(lps: u32, wanted: u32, groups: Option<&[u32]>, wiring: &Wiring) -> Self {
        let wanted = wanted.min(lps).max(1);
        match (groups, wiring) {
            (Some(groups), _) if wanted > 1 => Self::of_parts(&pack_groups(groups, wanted), wanted),
            (None, Wiring::Links(graph)) if wanted > 1 => {
                Self::of_parts(&partition::split(graph, wanted), wanted)
            }
            _ => {
                let size = lps.div_ceil(wanted).max(1);
                Self { lps, clusters: lps.div_ceil(size).max(1), homes: Homes::Blocks(size) }
            }
        }
    }

    /// Makes a cluster of each part that is not empty.
    fn of_parts(parts: &[u32], count: u32) -> Self {
        let mut used = vec![false; count as usize];
        parts.iter().for_each(|&part| used[part as usize] = true);
        let mut clusters = 0;
        let mut number = |used| {
            clusters += u32::from(used);
            (ClusterId(clusters.saturating_sub(1)), Slot(0))
        };
        let mut next: Vec<_> = used.into_iter().map(&mut number).collect();
        let home = |&part: &u32| {
            let home = next[part as usize];
            next[part as usize].1.0 += 1;
            home
        };
        Self {
            lps: parts.len() as u32,
            clusters,
            homes: Homes::Table(parts.iter().map(home).collect()),
        }
    }

    pub(crate) fn lps(&self) -> u32 {
        self.lps
    }

    pub(crate) fn clusters(&self) -> u32 {
        self.clusters
    }

    #[inline]
    pub(crate) fn home(&self, lp: LpId) -> (ClusterId, Slot) {
        match &self.homes {
            Homes::Blocks(size) => (ClusterId(lp.get() / size), Slot(lp.get() % size)),
            Homes::Table(homes) => homes[lp.index()],
        }
    }

    pub(crate) fn members(&self) -> Vec<Members> {
        let mut all: Vec<_> = (0..self.clusters).map(|_| Members::default()).collect();
        match &self.homes {
            Homes::Blocks(size) => (0..).zip(&mut all).for_each(|(cluster, members)| {
                members.first = cluster * size;
                members.run = (self.lps - members.first).min(*size);
            }),
            Homes::Table(homes) => {
                (0..)
                    .zip(homes)
                    .for_each(|(lp, home)| all[home.0.index()].list.push(LpId::new(lp)));
            }
        }
        all
    }

    /// The channels into each cluster.
    pub(crate) fn channels(&self, wiring: &Wiring) -> Vec<Vec<Channel>> {
        let ids = || (0..self.clusters).map(ClusterId);
        let Wiring::Links(graph) = wiring else {
            let channel = |from| Channel { from, lookahead: wiring.free_delay() };
            return ids()
                .map(|to| ids().filter(|&from| from != to).map(channel).collect())
                .collect();
        };
        let mut least = BTreeMap::new();
        for (from, edge) in graph.links() {
            let (from, to) = (self.home(from).0, self.home(edge.to).0);
            if from != to {
                let known = least.entry((to, from)).or_insert(edge.lookahead);
                *known = edge.lookahead.min(*known);
            }
        }
        let mut channels = vec![Vec::new(); self.clusters as usize];
        for ((to, from), lookahead) in least {
            channels[to.index()].push(Channel { from, lookahead });
        }
        channels
    }
}

/// Lines the groups up by number, and cuts the line into parts with about as many LPs.
fn pack_groups(groups: &[u32], parts: u32) -> Vec<u32> {
    let mut line = groups.to_vec();
    line.sort_unstable();
    let part = |&group: &u32| {
        let middle =
            line.partition_point(|&g| g < group).midpoint(line.partition_point(|&g| g <= group));
        (middle as u64 * u64::from(parts) / line.len() as u64) as u32
    };
    groups.iter().map(part).collect()
}

impl Members {
    pub(crate) fn len(&self) -> usize {
        self.run as usize + self.list.len()
    }

    #[inline(always)]
    pub(crate) fn lp(&self, slot: Slot) -> LpId {
        self.list.get(slot.index()).copied().unwrap_or(LpId::new(self.first + slot.0))
    }

    /// The slot of `lp`, if it is in the run. For one that is not, ask the directory.
    #[inline(always)]
    pub(crate) fn slot_in_run(&self, lp: LpId) -> Option<Slot> {
        Some(Slot(lp.get().wrapping_sub(self.first))).filter(|slot| slot.0 < self.run)
    }
}
