//! Creating LPs and running events for good.

use super::burst::{self, BURST, Head};
use super::{Cluster, Scene};
use crate::context::Effect;
use crate::error::{Bytes, Cause};
use crate::id::Slot;
use crate::limits::MAX_STATE_BYTES;
use crate::model::Model;
use crate::time::{Encoded, Moment};

impl<M: Model> Cluster<M> {
    /// Creates the next LP, and commits what its `init` does.
    #[inline]
    pub(crate) fn create(&mut self, scene: &Scene<M>) {
        let lp = self.members.lp(Slot(self.lps.len() as u32));
        let state = match scene.audit {
            Some(audit) => audit.init_twice(scene.model, lp, &mut self.cx),
            None => burst::init(scene.model, lp, &mut self.cx),
        };
        let heap = state.as_ref().map_or(0, M::state_heap_bytes);
        if heap > MAX_STATE_BYTES - size_of::<M::State>() {
            let (size, limit) = (Bytes(heap as u64), Bytes(MAX_STATE_BYTES as u64));
            self.cx
                .refuse(Cause::Limit(format!("its state takes {size}, and the limit is {limit}")));
        }
        match state.filter(|_| !self.cx.has_failed()) {
            Some(state) => {
                self.growth += (Self::LP_BYTES + heap) as isize;
                self.adopt(state, self.cx.counts_after());
                if !self.cx.effects.is_empty() {
                    self.commit_effects(scene, false);
                }
                self.dispatch(scene);
            }
            None => self.failure = self.take_failure(),
        }
        self.cx.end_init();
    }

    /// Runs and commits up to `budget` events before `limit`, and returns how many it took.
    #[inline(never)]
    pub(crate) fn run(&mut self, scene: &Scene<M>, limit: Moment, budget: u32) -> u32 {
        let mut left = budget as usize;
        while left > 0
            && let Some(head) = self.begin_burst(scene, limit)
        {
            left -= match head {
                Head::Runs => self.run_burst(scene, BURST.min(left)),
                Head::Cancelled => self.drop_timer(),
            };
            if self.has_outgrown() {
                break;
            }
        }
        budget - left as u32
    }

    #[inline(always)]
    fn run_burst(&mut self, scene: &Scene<M>, most: usize) -> usize {
        let Self { members, lps, pending, cx, .. } = self;
        let (taken, growth) =
            burst::run(scene, members, lps, pending.due(), most, cx, |_, _, _, _| ());
        self.end_burst(scene, taken, growth);
        let failed = self.cx.has_failed();
        if failed {
            self.failure = self.take_failure();
        }
        if let Some(journal) = &mut self.ledger.journal {
            let committed = self.pending.due().iter().rev().take(taken - usize::from(failed));
            journal.extend(committed.map(|entry| (entry.time(), None)));
        }
        self.ledger.frontier = self.ledger.frontier.max(self.cx.key().time.next());
        if !self.cx.effects.is_empty() {
            self.commit_effects(scene, true);
        }
        self.pending.discard(taken);
        self.dispatch(scene);
        taken
    }

    fn drop_timer(&mut self) -> usize {
        for timer in self.pending.take(1) {
            self.growth -= Self::EVENT_BYTES + M::event_heap_bytes(&timer.event) as isize;
            self.cancelled.remove(&timer.header.key);
        }
        1
    }

    /// Commits the effects of a burst whose events are still pending, or else those of an `init`.
    #[inline(never)]
    fn commit_effects(&mut self, scene: &Scene<M>, of_burst: bool) {
        let (due, creation) = (self.pending.due(), (self.cx.key(), self.cx.me()));
        for (call, effect) in self.cx.effects.drain(..) {
            if let Effect::Cancel(timer) = effect {
                self.cancelled.insert(timer);
            }
            let header = of_burst.then(|| &due[due.len() - 1 - call as usize].header);
            let (key, lp) =
                header.map_or(creation, |header| (header.key, self.members.lp(header.slot)));
            self.ledger.commit_effect(effect, key, lp, M::Time::SCALE, scene.warmup);
        }
    }
}
