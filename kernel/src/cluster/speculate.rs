//! Running events with a record from which they can be undone.

use super::burst::{self, BURST, Head, PREFETCH_AHEAD};
use super::checkpoint::Saving;
use super::history::{Fate, Position};
use super::{Cluster, Failure, Lp, Scene};
use crate::context::{Context, Effect};
use crate::event::Entry;
use crate::model::Model;
use crate::sync::prefetch;
use crate::time::Moment;

/// A burst looks this far for stragglers. Looking further is wasted if it ends early.
const STRAGGLER_SEARCH: usize = 16;

impl<M: Model> Cluster<M> {
    /// As `run`, but commits nothing. A straggler rolls its LP back first.
    #[inline(never)]
    pub(crate) fn speculate(
        &mut self,
        scene: &Scene<M>,
        limit: Moment,
        budget: u32,
        gvt: Moment,
    ) -> u32 {
        self.history.lasts.resize(self.lps.len(), Position::NONE);
        let mut left = budget as usize;
        loop {
            if !self.doubts.is_empty() && self.failure.is_none() {
                self.resolve_doubts(scene);
            }
            let goes_on = left > 0 && (left == budget as usize || !self.has_outgrown());
            let Some(head) = (if goes_on { self.begin_burst(scene, limit) } else { None }) else {
                return budget - left as u32;
            };
            match (self.in_order(BURST.min(left)), head) {
                (0, _) => self.meet_straggler(scene),
                (most, Head::Runs) => left -= self.speculate_burst(scene, most, gvt),
                (_, Head::Cancelled) => left -= self.skip_timer(scene),
            }
        }
    }

    /// How many of the first events are known to be no stragglers, up to `most`.
    #[inline(always)]
    fn in_order(&self, most: usize) -> usize {
        for (index, entry) in self.pending.due().iter().rev().enumerate() {
            if entry.header.key > self.high_water {
                break;
            }
            if index == STRAGGLER_SEARCH || self.is_straggler(&entry.header) {
                return index.min(most);
            }
        }
        most
    }

    fn meet_straggler(&mut self, scene: &Scene<M>) {
        if let Some(straggler) = self.pending.due().last() {
            self.roll_back(scene, straggler.header);
            self.annihilate(scene);
        }
    }

    #[inline(always)]
    fn speculate_burst(&mut self, scene: &Scene<M>, most: usize, gvt: Moment) -> usize {
        let (saving, first) = (Saving::of(scene), self.history.len());
        let Self { members, lps, pending, cx, history, checkpoints, counters, .. } = self;
        let before = |lp: &Lp<_>, entry: &Entry<_>, rest: &[Entry<_>], cx: &Context<M>| {
            if let Some([soon, ..]) = rest.last_chunk::<PREFETCH_AHEAD>() {
                prefetch(history.lasts.as_ptr().wrapping_add(soon.header.slot.index()));
            }
            history.record(entry.header, Fate::Ran, cx.letters.len());
            if saving.every_state {
                history.states.push(M::State::clone(&lp.state));
            }
            if saving.sparse {
                checkpoints.prefetch(rest);
                checkpoints.log(scene, lp, entry, gvt, counters);
            }
        };
        let (taken, growth) = burst::run(scene, members, lps, pending.due(), most, cx, before);
        self.end_burst(scene, taken, growth);
        if !saving.sparse {
            self.counters.checkpoints += taken as u64;
        }
        let failure = if self.cx.has_failed() { self.take_failure() } else { None };
        if !self.cx.effects.is_empty() {
            self.record_effects(first);
        }
        self.high_water = self.high_water.max(self.cx.key());
        self.history.keep(self.pending.take(taken));
        self.record_and_dispatch(scene);
        if let Some(failure) = failure {
            self.retract(scene, failure);
        }
        taken
    }

    #[inline(never)]
    fn skip_timer(&mut self, scene: &Scene<M>) -> usize {
        if let Some(timer) = self.pending.due().last() {
            self.growth -= Self::EVENT_BYTES + M::event_heap_bytes(&timer.event) as isize;
            self.high_water = self.high_water.max(timer.header.key);
            self.history.record(timer.header, Fate::Skipped, 0);
            if Saving::of(scene).every_state {
                self.history.states.push(self.lps[timer.header.slot.index()].state.clone());
            }
        }
        self.history.keep(self.pending.take(1));
        1
    }

    /// Adds the effects of a burst whose records begin at `first`.
    #[inline(never)]
    fn record_effects(&mut self, first: usize) {
        for (call, effect) in self.cx.effects.drain(..) {
            // Undoing a repeated cancellation must not undo the first.
            if !matches!(effect, Effect::Cancel(timer) if !self.cancelled.insert(timer)) {
                let position = self.history.position(first + call as usize);
                self.history.effects.push_back((position, effect));
            }
        }
    }

    /// Undoes the newest record, whose event failed, so that it runs again if an earlier message
    /// changes things.
    #[cold]
    fn retract(&mut self, scene: &Scene<M>, failure: Failure) {
        let header = self.history.records[self.history.len() - 1].header;
        // Its sends were dropped, so its record does not count them.
        self.lps[header.slot.index()].counts.sends = self.cx.counts_after().sends;
        self.roll_back(scene, header);
        self.failure = Some(Failure { retracted: true, ..failure });
    }
}
