//! The Time Warp half of a cluster: what it must remember in order to undo events.
//!
//! [`speculate`] runs events and records them, and is where a straggler is detected. [`rollback`]
//! undoes records and sends anti-messages. [`fossil`] commits the records that GVT has passed.

mod causes;
mod checkpoint;
mod fossil;
mod history;
mod lazy;
mod log;
mod rollback;
mod speculate;

pub(crate) use causes::RollbackCauses;
use checkpoint::Checkpoints;
pub(crate) use checkpoint::has_small_states;
use history::History;
use lazy::UnconfirmedSends;

use crate::model::Model;
use crate::model::event::{Entry, Header, Key};
use crate::sync::{Moment, Tick};

/// Every event that the executor has run is either committed, or in the history with a saved state
/// from which its LP can be rebuilt.
pub(crate) struct TimeWarp<M: Model> {
    history: History<M>,
    checkpoints: Checkpoints<M>,
    unconfirmed: UnconfirmedSends<M::Event>,
    /// Anti-messages for this cluster's own LPs, yet to be acted on.
    anti_messages: Vec<Header>,
    /// Records before this key will never be undone, although they may not have been collected yet.
    final_before: Key,
    /// Whether the last call of `speculate` stopped at an event that must wait until it is safe.
    is_blocked: bool,
    pub(crate) causes: RollbackCauses,
}

impl<M: Model> TimeWarp<M> {
    pub(super) fn new() -> Self {
        Self {
            history: History::new(),
            checkpoints: Checkpoints::new(),
            unconfirmed: UnconfirmedSends::new(),
            anti_messages: Vec::new(),
            final_before: Key::default(),
            is_blocked: false,
            causes: RollbackCauses::default(),
        }
    }

    /// Whether it holds nothing, so that the executor can run without it.
    #[inline]
    pub(crate) fn is_idle(&self) -> bool {
        self.history.len() == 0 && self.checkpoints.is_empty() && self.unconfirmed.is_empty()
    }

    pub(super) fn shrink(&mut self) {
        self.history.shrink();
    }

    pub(super) fn anti_messages(&mut self) -> &mut Vec<Header> {
        &mut self.anti_messages
    }

    /// Whether speculation stopped at an event whose LP must not speculate, or whose state there is
    /// no room to save.
    pub(crate) fn is_blocked(&self) -> bool {
        self.is_blocked
    }

    /// The records in the history, undone ones included.
    #[inline]
    pub(crate) fn record_count(&self) -> usize {
        self.history.len()
    }

    /// The number of records, or zero if they are all known to lie before `moment`.
    pub(crate) fn records_if_any_from(&self, moment: Moment) -> usize {
        if self.history.latest().is_before(moment) { 0 } else { self.record_count() }
    }

    /// The effects that wait in the history.
    pub(crate) fn effect_count(&self) -> usize {
        self.history.effect_count()
    }

    /// Notes that nothing before `moment` will be rolled back.
    #[inline]
    pub(crate) fn mark_final_before(&mut self, moment: Moment) {
        self.final_before = self.final_before.max(Key::first_of(moment));
    }

    /// Whether all that has been run or sent stands, if nothing before `time` is rolled back.
    pub(crate) fn is_final_before(&self, time: Tick) -> bool {
        (self.history.len() == 0 || self.latest_time() < time) && self.unconfirmed.is_empty()
    }

    /// No record in the history is later.
    pub(crate) fn latest_time(&self) -> Tick {
        self.history.latest().time
    }

    /// The memory of the history and the checkpoints.
    #[inline]
    pub(crate) fn bytes(&self) -> usize {
        self.history.bytes() + self.checkpoints.bytes()
    }

    /// About how many more events can be recorded within `room` bytes; at least one.
    #[inline]
    pub(crate) fn affordable_events(&self, room: usize) -> u32 {
        let each = size_of::<Entry<M::Event>>() * 3 + size_of::<M::State>();
        (room.saturating_sub(self.bytes()) / each).clamp(1, u32::MAX as usize) as u32
    }

    /// Whether some LPs have checkpoints, which running their events with no history would waste.
    pub(crate) fn has_checkpoints(&self) -> bool {
        !self.checkpoints.is_empty()
    }

    /// Sets the bytes that checkpoints may take. With `None` a save is never refused.
    pub(crate) fn limit_checkpoints(&mut self, room: Option<usize>) {
        self.checkpoints.set_room(room);
    }

    /// Drops every checkpoint if they take `bytes` or more and no record needs them.
    pub(crate) fn discard_checkpoints_from(&mut self, bytes: usize) {
        if self.history.len() == 0
            && !self.checkpoints.is_empty()
            && self.checkpoints.bytes() >= bytes
        {
            self.checkpoints.discard_all();
        }
    }

    /// About the time spent on restoring checkpoints and coasting forward since the last call.
    pub(crate) fn take_coasting_ns(&mut self) -> f64 {
        self.checkpoints.take_coasting_ns()
    }
}
