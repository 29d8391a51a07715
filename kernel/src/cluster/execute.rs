//! Running events: for good, or with a record from which they can be undone.
//!
//! Events run in bursts. The sends of a burst wait in the context, and are dispatched together
//! when it ends, at the latest just before one of them is due. No event then waits for the one
//! before it to find its place in a queue, and the processor overlaps them.

use super::checkpoint::Saving;
use super::history::Fate;
use super::ledger::fingerprint;
use super::{Cluster, Failure, Lp, Scene};
use crate::context::{Context, Effect, TimerId};
use crate::error::{Bytes, Cause, Error};
use crate::event::Entry;
use crate::id::{LpId, Slot};
use crate::limits::MAX_STATE_BYTES;
use crate::model::Model;
use crate::panics;
use crate::sync::prefetch;
use crate::time::{Encoded, Moment, Tick};

/// The sends of this many events stay in the first-level cache until they are dispatched.
const BURST: u32 = 64;

/// Calls the handler, for which `cx` has begun. A panic becomes the context's failure.
#[inline(always)]
pub(super) fn handle<M: Model>(
    model: &M,
    state: &mut M::State,
    event: &M::Event,
    cx: &mut Context<M>,
) {
    contain(cx, |cx| model.handle(state, event, cx));
}

#[inline(always)]
fn contain<M: Model>(cx: &mut Context<M>, call: impl FnOnce(&mut Context<M>)) {
    if let Err(payload) = panics::contain(|| call(cx)) {
        cx.refuse(panics::cause(payload));
    }
}

/// Runs an event, leaves what it did in the context, and returns the state's growth.
///
/// `RECORDED` gives each loop a copy of its own, which the compiler then inlines with the handler.
#[inline(always)]
fn call<M: Model, const RECORDED: bool>(
    scene: &Scene<M>,
    id: LpId,
    lp: &mut Lp<M::State>,
    entry: &Entry<M::Event>,
    cx: &mut Context<M>,
) -> isize {
    let heap = M::state_heap_bytes(&lp.state) + M::event_heap_bytes(&entry.event);
    match scene.audit {
        Some(audit) => audit.handle_twice(scene.model, id, lp, entry, cx),
        None => {
            cx.begin(id, entry.header.key, lp.counts);
            contain(cx, |cx| scene.model.handle(&mut lp.state, &entry.event, cx));
        }
    }
    lp.counts = cx.counts_after();
    match cx.failure {
        None => M::state_heap_bytes(&lp.state) as isize - heap as isize,
        Some(_) => -(M::event_heap_bytes(&entry.event) as isize),
    }
}

/// As `handle`, for `init`.
#[inline]
pub(super) fn init<M: Model>(model: &M, lp: LpId, cx: &mut Context<M>) -> Option<M::State> {
    cx.begin_init(lp);
    panics::contain(|| model.init(cx)).map_err(|payload| cx.refuse(panics::cause(payload))).ok()
}

impl<M: Model> Cluster<M> {
    /// Creates the next LP, and commits what its `init` does.
    #[inline]
    pub(crate) fn create(&mut self, scene: &Scene<M>) {
        let lp = self.members.lp(Slot(self.lps.len() as u32));
        let state = match scene.audit {
            Some(audit) => audit.init_twice(scene.model, lp, &mut self.cx),
            None => init(scene.model, lp, &mut self.cx),
        };
        let heap = state.as_ref().map_or(0, M::state_heap_bytes);
        if heap > MAX_STATE_BYTES - size_of::<M::State>() {
            let (size, limit) = (Bytes(heap as u64), Bytes(MAX_STATE_BYTES as u64));
            self.cx
                .refuse(Cause::Limit(format!("its state takes {size}, and the limit is {limit}")));
        }
        match state.filter(|_| self.cx.failure.is_none()) {
            Some(state) => {
                self.heap_growth += heap as isize;
                self.adopt(state, self.cx.counts_after());
                self.commit_effects(scene);
                self.dispatch(scene);
            }
            None => self.failure = self.take_failure(),
        }
    }

    /// Runs and commits up to `budget` events before `limit`, and returns how many it took.
    #[inline(never)]
    pub(crate) fn run(&mut self, scene: &Scene<M>, limit: Moment, budget: u32) -> u32 {
        let mut taken = 0;
        while taken < budget && self.begin_burst(scene, limit) {
            taken += self.run_burst(scene, BURST.min(budget - taken));
            self.dispatch(scene);
        }
        taken
    }

    /// As `run`, but commits nothing. A straggler rolls its LP back first.
    #[inline(never)]
    pub(crate) fn speculate(
        &mut self,
        scene: &Scene<M>,
        limit: Moment,
        budget: u32,
        gvt: Moment,
    ) -> u32 {
        let mut taken = 0;
        loop {
            if !self.doubts.is_empty() && self.failure.is_none() {
                self.resolve_doubts(scene);
            }
            if taken >= budget || !self.begin_burst(scene, limit) {
                return taken;
            }
            let ran = self.speculate_burst(scene, BURST.min(budget - taken), gvt);
            let failure = self.take_failure();
            self.record_and_dispatch(scene);
            taken += ran;
            if let Some(failure) = failure {
                self.retract(scene, failure);
            } else if ran == 0
                && let Some(straggler) = self.pending.front()
            {
                self.roll_back(scene, straggler);
                self.annihilate(scene);
            }
        }
    }

    /// Says whether the head of the pending set may run.
    #[inline(always)]
    fn begin_burst(&mut self, scene: &Scene<M>, limit: Moment) -> bool {
        let clear = self.pending.settle().min(limit.time);
        // Audits and doubts look at the sends of one event at a time.
        let alone = scene.audit.is_some() || !self.doubts.is_empty();
        self.cx.soonest = if alone { Tick::ZERO } else { clear };
        self.failure.is_none()
            && self.pending.head().is_some_and(|head| head.header.key.is_before(limit))
    }

    #[inline(always)]
    fn run_burst(&mut self, scene: &Scene<M>, most: u32) -> u32 {
        let mut taken = 0;
        while let Some(entry) = self.pending.head()
            && (entry.time() < self.cx.soonest || taken == 0)
            && taken < most
        {
            taken += 1;
            self.prefetch();
            if self.is_cancelled(&entry.header) {
                self.heap_growth -= M::event_heap_bytes(&entry.event) as isize;
                self.cancelled.remove(&TimerId::of(&entry.header.key));
                self.pending.pop_head();
                continue;
            }
            let (id, time) = (self.members.lp(entry.header.slot), entry.time());
            let lp = &mut self.lps[entry.header.slot.index()];
            self.heap_growth += call::<M, false>(scene, id, lp, entry, &mut self.cx);
            self.pending.pop_head();
            self.count_call(scene);
            if self.cx.failure.is_some() {
                self.failure = self.take_failure();
                self.ledger.frontier = self.ledger.frontier.max(time.next());
                break;
            }
            self.ledger.commit_event(time);
            if !self.cx.effects.is_empty() {
                self.commit_effects(scene);
            }
        }
        taken
    }

    /// Stops before a straggler, and after a failure, which it leaves in the context.
    #[inline(always)]
    fn speculate_burst(&mut self, scene: &Scene<M>, most: u32, gvt: Moment) -> u32 {
        let (saving, mut taken) = (Saving::of(scene), 0);
        while let Some(entry) = self.pending.head()
            && (entry.time() < self.cx.soonest || taken == 0)
            && taken < most
        {
            if entry.time() > self.high_water {
                self.high_water = entry.time();
            } else if self.is_straggler(&entry.header) {
                break;
            }
            taken += 1;
            self.prefetch();
            let fate = if self.is_cancelled(&entry.header) { Fate::Skipped } else { Fate::Ran };
            let (slot, id) = (entry.header.slot, self.members.lp(entry.header.slot));
            let lp = &mut self.lps[slot.index()];
            if saving.every_state {
                self.history.states.push_back(lp.state.clone());
            }
            let waiting = self.cx.letters.len();
            if fate == Fate::Skipped {
                self.heap_growth -= M::event_heap_bytes(&entry.event) as isize;
            } else {
                if saving.sparse {
                    self.checkpoints.log(scene, lp, entry, gvt, &mut self.counters);
                }
                self.heap_growth += call::<M, true>(scene, id, lp, entry, &mut self.cx);
                self.count_call(scene);
            }
            if let Some(entry) = self.pending.pop_head() {
                self.history.push(entry, fate, waiting, &mut self.lps[slot.index()].last);
            }
            if self.cx.failure.is_some() {
                break;
            }
            if !self.cx.effects.is_empty() {
                self.record_effects();
            }
        }
        if !saving.sparse {
            self.counters.checkpoints += u64::from(taken);
        }
        taken
    }

    #[inline(always)]
    fn prefetch(&self) {
        if let Some(soon) = self.pending.upcoming().and_then(|slot| self.lps.get(slot.index())) {
            prefetch(soon);
        }
    }

    #[inline(always)]
    fn count_call(&mut self, scene: &Scene<M>) {
        self.counters.executed_events += 1;
        if scene.digest {
            let share = fingerprint(self.cx.me(), self.cx.counts_before().calls, &self.cx.key());
            self.ledger.digest = self.ledger.digest.wrapping_add(share);
        }
    }

    #[inline(never)]
    fn commit_effects(&mut self, scene: &Scene<M>) {
        let (lp, key) = (self.cx.me(), self.cx.key());
        for effect in self.cx.effects.drain(..) {
            if let Effect::Cancel(timer) = effect {
                self.cancelled.insert(timer);
            }
            self.ledger.commit_effect(effect, key, lp, M::Time::SCALE, scene.warmup);
        }
    }

    #[inline(never)]
    fn record_effects(&mut self) {
        let position = self.history.position(self.history.len() - 1);
        for effect in self.cx.effects.drain(..) {
            // Undoing a repeated cancellation must not undo the first.
            if !matches!(effect, Effect::Cancel(timer) if !self.cancelled.insert(timer)) {
                self.history.effects.push_back((position, effect));
            }
        }
    }

    /// Undoes the newest record, whose event failed, so that it runs again if an earlier message
    /// changes things.
    #[cold]
    fn retract(&mut self, scene: &Scene<M>, failure: Failure) {
        let header = self.history.records[self.history.len() - 1].entry.header;
        // Its sends were dropped, so the record does not count them.
        self.lps[header.slot.index()].counts.sends = self.cx.counts_before().sends;
        self.roll_back(scene, header);
        self.failure = Some(Failure { retracted: true, ..failure });
    }

    /// If the last call failed, forgets all that it did.
    #[inline(always)]
    fn take_failure(&mut self) -> Option<Failure> {
        self.cx.failure.as_ref()?;
        let (lp, key) = (self.cx.me(), self.cx.key());
        let error = Error::event::<M::Time>(lp, key.time, self.cx.discard()?);
        Some(Failure { key, error, retracted: false })
    }
}
