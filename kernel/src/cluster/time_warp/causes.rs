//! Which links' stragglers cause a cluster's rollbacks.

use rustc_hash::FxHashMap;

use crate::model::id::LpId;

/// Once this many links are known, a new one is counted under its receiver alone. At twice as many
/// entries, a new receiver is not counted. A link that matters is nearly always seen before that.
const MAX_LINKS: usize = 1024;

/// The events rolled back because of stragglers, by their sender, if known, and their receiver.
#[derive(Debug, Default)]
pub(crate) struct RollbackCauses(FxHashMap<(Option<LpId>, LpId), u64>);

impl RollbackCauses {
    pub(crate) fn add(&mut self, sender: Option<LpId>, receiver: LpId, events: u64) {
        for (link, most) in [((sender, receiver), MAX_LINKS), ((None, receiver), 2 * MAX_LINKS)] {
            if let Some(known) = self.0.get_mut(&link) {
                *known += events;
                return;
            } else if self.0.len() < most {
                self.0.insert(link, events);
                return;
            }
        }
    }

    /// Moves all counts into `all`.
    pub(crate) fn drain_into(&mut self, all: &mut Self) {
        self.0.drain().for_each(|((sender, receiver), events)| all.add(sender, receiver, events));
    }

    pub(crate) fn iter(&self) -> impl Iterator<Item = (Option<LpId>, LpId, u64)> {
        self.0.iter().map(|(&(sender, receiver), &events)| (sender, receiver, events))
    }
}
