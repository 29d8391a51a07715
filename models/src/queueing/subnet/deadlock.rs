//! Finding stations that block each other for good.

use std::collections::BTreeSet;

use super::{Handler, MemberId};
use crate::queueing::visits::Host;
use crate::text::printable;

/// The most stations that the error names.
const MAX_NAMED: usize = 20;

impl<M: Host> Handler<'_, M> {
    /// Fails the run if the full station `start`, which has just blocked a job, can never have room
    /// again. That is so if it and all the stations that it waits for, directly or not, are stalled.
    pub(super) fn check_for_deadlock(&mut self, start: MemberId) {
        let is_stalled = |member| {
            let (state, station) = (self.member(member).station(), self.station(member));
            station.is_full_with(state.jobs) && state.is_stalled(station)
        };
        let (mut found, mut todo) = (BTreeSet::from([start]), vec![start]);
        while let Some(member) = todo.pop() {
            if !is_stalled(member) {
                return;
            }
            let blockers = self.member(member).station().blocked_by.keys();
            todo.extend(blockers.filter(|&&blocker| found.insert(blocker)));
        }
        let name = |&member: &MemberId| format!("`{}`", self.network.name(self.lp(member)));
        let mut names: Vec<_> = found.iter().take(MAX_NAMED).map(name).collect();
        if found.len() > MAX_NAMED {
            names.push(format!("{} more", found.len() - MAX_NAMED));
        }
        self.cx.fail(printable(&format!(
            "deadlock: the stations {} are full, and each of their servers holds a job that waits \
             for room at another of them; raise a `capacity`, or set `when_full = \"drop\"`",
            names.join(", ")
        )));
    }
}
