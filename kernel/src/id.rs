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

/// A group of LPs that one worker at a time runs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct ClusterId(pub u32);

impl ClusterId {
    /// The cluster's number, for indexing a slice.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}

/// An LP's place in its cluster.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Slot(pub u32);

impl Slot {
    /// The place, for indexing a slice.
    pub const fn index(self) -> usize {
        self.0 as usize
    }
}
