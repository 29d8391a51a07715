//! Which cluster holds each LP.

mod channels;
mod partition;
mod share;

pub(crate) use channels::{BorderLp, Channel, Channels};
pub(crate) use share::{Peer, Share};

use crate::model::id::{LpId, Slot};
use crate::model::lookahead::Connectivity;
use crate::model::random::absorb;
use crate::sync::ClusterId;

/// When LPs are placed by number, each cluster gets up to this many separate ranges of them. Models
/// often number their kinds of LP one after another, and each cluster then gets some of each kind.
const MAX_RANGES: u32 = 32;

/// A range has at least this many LPs, so that most neighbours by number share a cluster.
const LEAST_RANGE: u32 = 32;

/// Placement by number makes at least this many blocks for each cluster, to keep their sizes even.
const BLOCKS_PER_CLUSTER: u32 = 64;

/// Finds an LP's cluster and slot. Within a cluster, slots rise with LP numbers.
///
/// LPs are placed in blocks of consecutive numbers, so that the table stays small where it can.
///
/// In a distributed run each other rank counts as one more cluster, numbered after this process's
/// own. There an LP's slot is its number, so a rank can rearrange its clusters without telling any.
#[derive(Debug)]
pub(crate) struct Directory {
    lps: u32,
    clusters: u32,
    /// The number of other ranks.
    peers: u32,
    /// A block has 2 to this power LPs. The last may have fewer.
    block_bits: u32,
    /// Each block's cluster, and what to add to an LP's number to get its slot, wrapping.
    blocks: Vec<(ClusterId, u32)>,
}

/// The LPs of one cluster.
#[derive(Clone, Debug)]
pub(crate) struct Members {
    len: u32,
    block_bits: u32,
    /// For each block of slots, what to take from a slot to get its LP's number, wrapping. It is
    /// empty if this is the only cluster.
    offsets: Vec<u32>,
}

impl Directory {
    /// At most `wanted` clusters, and at least one: by the model's groups, or else by its links, or
    /// else by number.
    pub(crate) fn new(
        lps: u32,
        wanted: u32,
        groups: Option<&[u32]>,
        connectivity: &Connectivity,
    ) -> Self {
        match (wanted.min(lps), groups, connectivity) {
            (..=1, ..) => Self::of_parts(lps, u32::BITS - 1, &[0], 1),
            (parts, Some(groups), _) => Self::of_parts(lps, 0, &pack_groups(groups, parts), parts),
            (parts, None, Connectivity::Links(graph)) => {
                Self::of_parts(lps, 0, &partition::split(graph, parts), parts)
            }
            (parts, None, _) => Self::by_number(lps, parts),
        }
    }

    /// The LPs that `ranks` gives to this rank, on at most `wanted` clusters. They are divided as far
    /// as possible along the lines of `finer`, a placement of all LPs on the clusters of all ranks.
    pub(crate) fn of_share(share: Share, ranks: &Self, finer: &Self, wanted: u32) -> Self {
        let (lps, block_bits) = (ranks.lps, ranks.block_bits.min(finer.block_bits));
        let blocks =
            || (0..lps.div_ceil(1 << block_bits)).map(|block| LpId::new(block << block_bits));
        let peer = |lp| share.peer(ranks.home(lp).0.0);
        let groups: Vec<_> =
            blocks().filter(|&lp| peer(lp).is_none()).map(|lp| finer.home(lp).0.0).collect();
        let mut own = pack_groups(&groups, wanted).into_iter();
        let parts: Vec<_> = blocks()
            .filter_map(|lp| peer(lp).map(|it| wanted + it.0).or_else(|| own.next()))
            .collect();
        Self { peers: share.ranks - 1, ..Self::of_parts(lps, block_bits, &parts, wanted) }
    }

    fn by_number(lps: u32, parts: u32) -> Self {
        let block_bits = (lps / parts / BLOCKS_PER_CLUSTER).max(1).ilog2();
        let blocks = u64::from(lps.div_ceil(1 << block_bits));
        let ranges = u64::from(parts * (lps / parts / LEAST_RANGE).clamp(1, MAX_RANGES));
        let part = |block| (block * ranges / blocks) as u32 % parts;
        Self::of_parts(lps, block_bits, &(0..blocks).map(part).collect::<Vec<_>>(), parts)
    }

    /// `parts` gives the part of each block. Each part below `count` that is not empty becomes a
    /// cluster, and those from `count` on are the peers.
    fn of_parts(lps: u32, block_bits: u32, parts: &[u32], count: u32) -> Self {
        let mut used = vec![false; count as usize];
        parts.iter().filter(|&&part| part < count).for_each(|&part| used[part as usize] = true);
        let mut clusters = 0;
        let number = |used| {
            clusters += u32::from(used);
            (ClusterId(clusters.saturating_sub(1)), 0_u32)
        };
        // Each part's cluster, and the blocks that it has so far.
        let mut filled: Vec<_> = used.into_iter().map(number).collect();
        // A rank with no LPs has one empty cluster.
        let clusters = clusters.max(1);
        let place = |(block, &part): (u32, &u32)| {
            if let Some(peer) = part.checked_sub(count) {
                return (ClusterId(clusters + peer), 0);
            }
            let (cluster, blocks) = filled[part as usize];
            filled[part as usize].1 += 1;
            (cluster, blocks.wrapping_sub(block) << block_bits)
        };
        Self { lps, clusters, peers: 0, block_bits, blocks: (0..).zip(parts).map(place).collect() }
    }

    pub(crate) fn lps(&self) -> u32 {
        self.lps
    }

    /// The clusters of this process.
    pub(crate) fn clusters(&self) -> u32 {
        self.clusters
    }

    pub(crate) fn peers(&self) -> u32 {
        self.peers
    }

    /// The clusters and the peers: all that an event can be sent to.
    #[inline(always)]
    pub(crate) fn destinations(&self) -> u32 {
        self.clusters + self.peers
    }

    /// The peer that a destination stands for, unless it is a cluster of this process.
    #[inline]
    pub(crate) fn peer(&self, destination: ClusterId) -> Option<Peer> {
        destination.0.checked_sub(self.clusters).map(Peer)
    }

    /// Whether this process holds the LP.
    pub(crate) fn is_own(&self, lp: LpId) -> bool {
        lp.get() < self.lps && self.peer(self.home(lp).0).is_none()
    }

    /// The LPs of this process, in the order of their numbers.
    pub(crate) fn own_lps(&self) -> impl Iterator<Item = LpId> {
        (0..self.lps).map(LpId::new).filter(|&lp| self.is_own(lp))
    }

    /// Equal placements have equal hashes.
    pub(crate) fn hash(&self) -> u64 {
        self.blocks
            .iter()
            .fold(self.block_bits.into(), |hash, block| absorb(hash, block.0.0.into()))
    }

    #[inline(always)]
    pub(crate) fn home(&self, lp: LpId) -> (ClusterId, Slot) {
        let (cluster, offset) = self.blocks[(lp.get() >> self.block_bits) as usize];
        (cluster, Slot(lp.get().wrapping_add(offset)))
    }

    pub(crate) fn members(&self) -> Vec<Members> {
        let none = Members { len: 0, block_bits: self.block_bits, offsets: Vec::new() };
        let mut all = vec![none; self.clusters as usize];
        for (block, &(cluster, offset)) in (0_u32..).zip(&self.blocks) {
            let Some(members) = all.get_mut(cluster.index()) else { continue };
            members.len += (self.lps - (block << self.block_bits)).min(1 << self.block_bits);
            members.offsets.extend((self.destinations() > 1).then_some(offset));
        }
        all
    }
}

/// Orders the groups by number, and cuts that sequence into parts with about as many LPs each.
fn pack_groups(groups: &[u32], parts: u32) -> Vec<u32> {
    let mut sorted = groups.to_vec();
    sorted.sort_unstable();
    let part = |&group: &u32| {
        let middle = sorted
            .partition_point(|&g| g < group)
            .midpoint(sorted.partition_point(|&g| g <= group));
        (middle as u64 * u64::from(parts) / sorted.len() as u64) as u32
    };
    groups.iter().map(part).collect()
}

impl Members {
    pub(crate) fn len(&self) -> usize {
        self.len as usize
    }

    #[inline(always)]
    pub(crate) fn lp(&self, slot: Slot) -> LpId {
        let offset =
            || self.offsets.get((slot.0 >> self.block_bits) as usize).copied().unwrap_or(0);
        LpId::new(if self.offsets.is_empty() { slot.0 } else { slot.0.wrapping_sub(offset()) })
    }

    /// The LPs, in the order of their slots.
    pub(crate) fn iter(&self) -> impl DoubleEndedIterator<Item = LpId> + ExactSizeIterator {
        (0..self.len).map(|slot| self.lp(Slot(slot)))
    }
}
