//! The names of logical processes, and where the engines keep them.

use std::fmt;

/// A logical process (LP). A model's LPs are numbered from 0.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub struct LpId(u32);

impl LpId {
    /// The sender of injected events. No model has this many LPs.
    pub(crate) const OUTSIDE: Self = Self(u32::MAX);

    /// The LP with this number.
    pub const fn new(number: u32) -> Self {
        Self(number)
    }

    /// The LP with this index into a slice. An index too large for any LP gives an id that no model
    /// has, so a send to it fails.
    pub const fn from_index(index: usize) -> Self {
        if index < u32::MAX as usize { Self(index as u32) } else { Self::OUTSIDE }
    }

    /// The LP's number.
    pub const fn get(self) -> u32 {
        self.0
    }

    /// The LP's number, for indexing a slice.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

impl From<u32> for LpId {
    #[inline]
    fn from(number: u32) -> Self {
        Self(number)
    }
}

impl fmt::Display for LpId {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.0.fmt(f)
    }
}

/// An LP's place in its cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct Slot(pub(crate) u32);

impl Slot {
    /// The slot of no LP.
    pub(crate) const NONE: Self = Self(u32::MAX);

    /// The place, for indexing a slice.
    pub(crate) const fn index(self) -> usize {
        self.0 as usize
    }
}
