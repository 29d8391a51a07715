//! What committed events did, as far as a stop condition can depend on it.
//!
//! These are the thesis's attributes, stored apart from the states (Richardson, section 5.1).

use std::mem;

use crate::model::measures::Change;
use crate::sync::Tick;

/// Neither list is in order.
#[derive(Debug, Default)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Journal {
    /// The time of each event.
    pub(crate) events: Vec<Tick>,
    pub(crate) changes: Vec<(Tick, Change)>,
}

impl Journal {
    pub(crate) fn merge(&mut self, mut other: Self) {
        if other.events.len() > self.events.len() {
            mem::swap(self, &mut other);
        }
        self.events.append(&mut other.events);
        self.changes.append(&mut other.changes);
    }

    /// Its size in changes, each of which takes the memory of four events.
    #[inline]
    pub(super) fn weight(&self) -> usize {
        self.events.len() / 4 + self.changes.len()
    }
}
