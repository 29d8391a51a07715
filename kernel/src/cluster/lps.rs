//! The LPs of one cluster, by slot.

use crate::model::context::Counts;
use crate::model::id::{LpId, Slot};
use crate::placement::Members;

pub(crate) struct Lp<S> {
    pub(crate) state: S,
    pub(crate) counts: Counts,
}

/// The LP in slot *n* is the *n*th of the members. Until all are created, the last are missing.
pub(crate) struct Lps<S> {
    pub(crate) members: Members,
    pub(crate) all: Vec<Lp<S>>,
}

impl<S> Lps<S> {
    pub(super) fn new(members: Members) -> Self {
        Self { members, all: Vec::new() }
    }

    /// The LP that must be added next, if any is missing.
    pub(crate) fn next_missing(&self) -> Option<LpId> {
        (self.all.len() < self.members.len()).then(|| self.members.lp(Slot(self.all.len() as u32)))
    }

    /// The memory is allocated by the first call, and so by the worker that will use it.
    #[inline]
    pub(crate) fn push(&mut self, lp: Lp<S>) {
        self.all.reserve_exact(self.members.len() - self.all.len());
        self.all.push(lp);
    }
}
