//! Running events: for good, or with a record from which they can be undone.

use std::mem;

use super::checkpoint::Saving;
use super::history::{Fate, Sent};
use super::ledger::fingerprint;
use super::{Cluster, Failure, Lp, Scene};
use crate::context::{Context, Effect, TimerId};
use crate::error::{Bytes, Cause, Error};
use crate::event::{Entry, Key};
use crate::id::{LpId, Slot};
use crate::limits::MAX_STATE_BYTES;
use crate::model::Model;
use crate::panics;
use crate::sync::prefetch;
use crate::time::{Encoded, Moment};

/// Calls the handler, for which `cx` has begun. A panic becomes the context's failure.
#[inline(always)]
pub(super) fn handle<M: Model>(
    model: &M,
    state: &mut M::State,
    event: &M::Event,
    cx: &mut Context<M>,
) {
    if let Err(payload) = panics::contain(|| model.handle(state, event, cx)) {
        cx.refuse(panics::cause(payload));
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
                self.commit_call(scene, lp, self.cx.key());
            }
            None => self.failure = self.take_failure(lp, self.cx.key()),
        }
    }

    /// Runs and commits up to `budget` events before `limit`, and returns how many it took.
    #[inline(never)]
    pub(crate) fn run(&mut self, scene: &Scene<M>, limit: Moment, budget: u32) -> u32 {
        let mut taken = 0;
        while taken < budget && self.failure.is_none() {
            let Some(entry) = self.next_event(limit) else { break };
            let (key, lp) = (entry.header.key, self.members.lp(entry.header.slot));
            taken += 1;
            if self.is_cancelled(&entry.header) {
                self.cancelled.remove(&TimerId::of(&key));
                continue;
            }
            self.call(scene, lp, &entry);
            if self.cx.failure.is_some() {
                self.failure = self.take_failure(lp, key);
                self.ledger.frontier = self.ledger.frontier.max(key.time.next());
                break;
            }
            self.ledger.commit_event(key.time);
            self.commit_call(scene, lp, key);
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
        let saving = Saving::of(scene);
        let mut taken = 0;
        while self.failure.is_none() {
            if !self.doubts.is_empty() {
                self.resolve_doubts(scene);
            }
            let Some(entry) = (if taken < budget { self.next_event(limit) } else { None }) else {
                break;
            };
            let header = entry.header;
            taken += 1;
            if header.key.time > self.high_water {
                self.high_water = header.key.time;
            } else if self.is_straggler(&header) {
                self.roll_back(scene, header);
                self.annihilate(scene);
            }
            let lp = self.members.lp(header.slot);
            let Lp { state, .. } = &self.lps[header.slot.index()];
            if saving.every_state {
                self.history.states.push_back(state.clone());
            }
            if self.is_cancelled(&header) {
                self.history.push(entry, Fate::Skipped, &mut self.lps[header.slot.index()].last);
                continue;
            }
            if saving.sparse {
                self.call_with_checkpoints(scene, lp, &entry, gvt)
            } else {
                self.call(scene, lp, &entry)
            }
            self.history.push(entry, Fate::Ran, &mut self.lps[header.slot.index()].last);
            if self.cx.failure.is_some() {
                self.retract_failed(scene, lp, header);
                break;
            }
            self.record_call(scene, header.key);
        }
        if saving.every_state && !saving.sparse {
            self.counters.checkpoints += u64::from(taken);
        }
        taken
    }

    #[inline(always)]
    fn next_event(&mut self, limit: Moment) -> Option<Entry<M::Event>> {
        let entry = self.pending.pop_before(limit)?;
        if let Some(soon) = self.pending.upcoming().and_then(|slot| self.lps.get(slot.index())) {
            prefetch(soon);
        }
        self.heap_growth -= M::event_heap_bytes(&entry.event) as isize;
        Some(entry)
    }

    /// Runs the handler, and leaves what it did in the context.
    #[inline(always)]
    pub(super) fn call(&mut self, scene: &Scene<M>, id: LpId, entry: &Entry<M::Event>) {
        let (lp, key) = (&mut self.lps[entry.header.slot.index()], entry.header.key);
        if scene.digest {
            self.ledger.digest =
                self.ledger.digest.wrapping_add(fingerprint(id, lp.counts.calls, &key));
        }
        let heap = M::state_heap_bytes(&lp.state);
        match scene.audit {
            Some(audit) => audit.handle_twice(scene.model, id, lp, entry, &mut self.cx),
            None => {
                self.cx.begin(id, key, lp.counts);
                handle(scene.model, &mut lp.state, &entry.event, &mut self.cx);
            }
        }
        lp.counts = self.cx.counts_after();
        self.counters.executed_events += 1;
        if self.cx.failure.is_none() {
            self.heap_growth += M::state_heap_bytes(&lp.state) as isize - heap as isize;
        }
    }

    #[inline(always)]
    fn commit_call(&mut self, scene: &Scene<M>, lp: LpId, key: Key) {
        while let Some(letter) = self.cx.letters.pop() {
            self.send(scene, letter);
        }
        if !self.cx.effects.is_empty() {
            self.commit_effects(scene, lp, key);
        }
    }

    #[inline(never)]
    fn commit_effects(&mut self, scene: &Scene<M>, lp: LpId, key: Key) {
        for effect in self.cx.effects.drain(..) {
            if let Effect::Cancel(timer) = effect {
                self.cancelled.insert(timer);
            }
            self.ledger.commit_effect(effect, key, lp, M::Time::SCALE, scene.warmup);
        }
    }

    /// Sends what the last call sent, and adds it and its effects to the newest record.
    #[inline(always)]
    fn record_call(&mut self, scene: &Scene<M>, key: Key) {
        if scene.lazy.is_some() {
            self.send_lazily(scene, key);
        }
        while let Some(letter) = self.cx.letters.pop() {
            self.history.sends.push_back(Sent {
                key: letter.key,
                serial: self.serial,
                to: letter.to,
            });
            self.send(scene, letter);
        }
        if !self.cx.effects.is_empty() {
            self.record_effects();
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

    /// Undoes an event that failed, so that it runs again if an earlier message changes things.
    #[cold]
    fn retract_failed(&mut self, scene: &Scene<M>, lp: LpId, header: crate::event::Header) {
        self.lps[header.slot.index()].counts.sends -= mem::take(&mut self.cx.letters).len() as u64;
        let failure = self.take_failure(lp, header.key);
        self.roll_back(scene, header);
        self.failure = failure.map(|failure| Failure { retracted: true, ..failure });
    }

    #[cold]
    pub(super) fn take_failure(&mut self, lp: LpId, key: Key) -> Option<Failure> {
        self.cx.discard().map(|cause| Failure {
            key,
            error: Error::event::<M::Time>(lp, key.time, cause),
            retracted: false,
        })
    }
}
