//! One process's place among those that run a simulation.

/// A simulation in one process is rank 0 of 1.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Share {
    pub(crate) rank: u32,
    pub(crate) ranks: u32,
    /// The ranks on this machine, and those of them that may use the same CPUs. Both count this one.
    pub(crate) host_sharers: u32,
    pub(crate) cpu_sharers: u32,
}

/// Another rank, numbered from 0 in the order in which the ranks follow this one round a ring.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Peer(pub(crate) u32);

impl Peer {
    pub(crate) fn index(self) -> usize {
        self.0 as usize
    }
}

impl Share {
    pub(crate) const WHOLE: Self = Self { rank: 0, ranks: 1, host_sharers: 1, cpu_sharers: 1 };

    pub(crate) fn is_distributed(self) -> bool {
        self.ranks > 1
    }

    /// `None` for this rank itself.
    pub(crate) fn peer(self, rank: u32) -> Option<Peer> {
        (rank != self.rank).then(|| Peer((rank + self.ranks - self.rank - 1) % self.ranks))
    }

    #[cfg(feature = "serde")]
    pub(crate) fn rank_of(self, peer: Peer) -> u32 {
        (self.rank + 1 + peer.0) % self.ranks
    }
}
