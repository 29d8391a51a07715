//! Infrequent state saving, and coasting forward (Chernyakhovsky and others, 1999).
//!
//! A small state is simply copied into the history before each event. Any other LP keeps a trail:
//! sparse checkpoints, and the events since the oldest of them. Trails lie outside the history so
//! that an idle LP's old checkpoint does not hold back fossil collection.

use std::collections::VecDeque;
use std::mem;
use std::time::Instant;

use super::burst::{PREFETCH_AHEAD, handle};
use super::interval::{IntervalPolicy, Rate};
use super::{Cluster, Lp, Scene};
use crate::context::Counts;
use crate::error::{Cause, Error};
use crate::event::{Entry, Key};
use crate::id::Slot;
use crate::model::Model;
use crate::options::CheckpointInterval;
use crate::report::Counters;
use crate::sync::prefetch;
use crate::time::Moment;

/// Copying this much plain data costs no more than keeping a trail.
const SMALL_STATE: usize = 256;

/// One checkpoint in this many is timed, and one coast.
const TIMED_EVERY: u64 = 16;

/// Which ways of saving states are in use. An audit uses both, to compare them.
#[derive(Clone, Copy)]
pub(super) struct Saving {
    pub(super) every_state: bool,
    pub(super) sparse: bool,
}

impl Saving {
    #[inline(always)]
    pub(super) fn of<M: Model>(scene: &Scene<M>) -> Self {
        let small = !mem::needs_drop::<M::State>() && size_of::<M::State>() <= SMALL_STATE;
        let copied = small
            && matches!(scene.interval, CheckpointInterval::Auto | CheckpointInterval::Fixed(1));
        Self { every_state: copied || scene.audit.is_some(), sparse: !copied }
    }
}

struct Checkpoint<S> {
    state: S,
    counts: Counts,
}

struct Trail<M: Model> {
    /// Oldest first. The oldest is always one that no rollback can go behind.
    checkpoints: VecDeque<Checkpoint<M::State>>,
    /// The events that the LP has run since the oldest checkpoint.
    log: VecDeque<(Key, M::Event)>,
    /// The LP's count of calls at which the next checkpoint is due.
    due: u64,
    /// The events by which it may still be put off.
    grace: u32,
    rate: Rate,
}

pub(super) struct Checkpoints<M: Model> {
    trails: Vec<Trail<M>>,
    policy: IntervalPolicy,
    bytes: usize,
    /// The size of the largest checkpoint so far.
    pub(super) largest: usize,
}

impl<M: Model> Trail<M> {
    fn new() -> Self {
        Self {
            checkpoints: VecDeque::new(),
            log: VecDeque::new(),
            due: 0,
            grace: 0,
            rate: Rate::default(),
        }
    }

    fn state_bytes(state: &M::State) -> usize {
        size_of::<Checkpoint<M::State>>() + M::state_heap_bytes(state)
    }

    fn event_bytes(event: &M::Event) -> usize {
        size_of::<(Key, M::Event)>() + M::event_heap_bytes(event)
    }

    fn bytes(&self) -> usize {
        let states = self.checkpoints.iter().map(|checkpoint| Self::state_bytes(&checkpoint.state));
        states.chain(self.log.iter().map(|(_, event)| Self::event_bytes(event))).sum()
    }

    /// Removes the oldest checkpoint if the next one, or else the present, lies behind GVT.
    fn retire(&mut self, gvt: Moment, freed: &mut usize) -> Option<M::State> {
        let oldest = self.checkpoints.front()?.counts.calls;
        let events = self
            .checkpoints
            .get(1)
            .map_or(self.log.len(), |next| (next.counts.calls - oldest) as usize);
        if self.log.range(..events).next_back().is_some_and(|(key, _)| !key.is_before(gvt)) {
            return None;
        }
        *freed +=
            self.log.drain(..events).map(|(_, event)| Self::event_bytes(&event)).sum::<usize>();
        let state = self.checkpoints.pop_front()?.state;
        *freed += Self::state_bytes(&state);
        Some(state)
    }
}

impl<M: Model> Checkpoints<M> {
    pub(super) fn new() -> Self {
        Self { trails: Vec::new(), policy: IntervalPolicy::default(), bytes: 0, largest: 0 }
    }

    pub(super) fn bytes(&self) -> usize {
        self.bytes
    }

    /// Asks for the trail of an event near the end of `due`, and for the log of a nearer one.
    #[inline]
    pub(super) fn prefetch(&self, due: &[Entry<M::Event>]) {
        let Some(soon) = due.last_chunk::<PREFETCH_AHEAD>() else { return };
        let trail = |entry: &Entry<_>| self.trails.get(entry.header.slot.index());
        trail(&soon[0]).inspect(|&trail| prefetch(trail));
        if let Some(newest) = trail(&soon[PREFETCH_AHEAD / 2]).and_then(|trail| trail.log.back()) {
            prefetch(std::ptr::from_ref(newest).wrapping_add(1));
        }
    }

    /// Notes an event that is about to run, and saves the state first if that is due.
    #[inline]
    pub(super) fn log(
        &mut self,
        scene: &Scene<M>,
        lp: &Lp<M::State>,
        entry: &Entry<M::Event>,
        gvt: Moment,
        counters: &mut Counters,
    ) {
        let slot = entry.header.slot.index();
        if self.trails.get(slot).is_none_or(|trail| trail.due <= lp.counts.calls) {
            self.save(scene, lp, entry, gvt, counters);
        }
        self.bytes += Trail::<M>::event_bytes(&entry.event);
        self.trails[slot].log.push_back((entry.header.key, entry.event.clone()));
    }

    #[inline(never)]
    fn save(
        &mut self,
        scene: &Scene<M>,
        lp: &Lp<M::State>,
        next: &Entry<M::Event>,
        gvt: Moment,
        counters: &mut Counters,
    ) {
        let Self { trails, policy, bytes, largest } = self;
        let slot = next.header.slot.index();
        if trails.len() <= slot {
            trails.resize_with(slot + 1, Trail::new);
        }
        let trail = &mut trails[slot];
        // Once GVT has passed all that an LP has run, one checkpoint does for two.
        if trail.grace > 0 && trail.log.back().is_some_and(|(key, _)| !key.is_before(gvt)) {
            trail.grace -= 1;
            return;
        }
        let timer =
            (scene.timed && counters.checkpoints.is_multiple_of(TIMED_EVERY)).then(Instant::now);
        let since =
            trail.checkpoints.back().map_or(0, |last| lp.counts.calls - last.counts.calls) as f64;
        trail.rate.events += since;
        policy.rate.events += since;
        let mut freed = 0;
        // Saving into an old checkpoint spares an allocation, and that memory is likelier cached.
        let reused = std::iter::from_fn(|| trail.retire(gvt, &mut freed)).last();
        let state = match reused {
            Some(mut state) => {
                state.clone_from(&lp.state);
                timer.inspect(|timer| policy.save.sample(timer.elapsed().as_nanos() as f64));
                state
            }
            None => lp.state.clone(),
        };
        let state_bytes = Trail::<M>::state_bytes(&state);
        *largest = state_bytes.max(*largest);
        *bytes = (*bytes + state_bytes).saturating_sub(freed);
        if trail.checkpoints.capacity() == 0 {
            trail.checkpoints.reserve_exact(2);
        }
        trail.checkpoints.push_back(Checkpoint { state, counts: lp.counts });
        counters.checkpoints += 1;

        let interval = match scene.interval {
            CheckpointInterval::Fixed(events) => events,
            CheckpointInterval::Auto => {
                policy.interval(trail.rate, state_bytes, Trail::<M>::event_bytes(&next.event))
            }
        };
        trail.due = lp.counts.calls + u64::from(interval);
        trail.grace = if scene.interval == CheckpointInterval::Auto { interval / 2 } else { 0 };
    }

    /// The LP must have no record in the history.
    pub(super) fn discard(&mut self, slot: Slot) {
        if let Some(trail) = self.trails.get_mut(slot.index()) {
            self.bytes = self.bytes.saturating_sub(mem::replace(trail, Trail::new()).bytes());
        }
    }
}

impl<M: Model> Cluster<M> {
    /// Drops every trail. It must be done, with the history empty, before events run unlogged.
    pub(crate) fn discard_checkpoints(&mut self) {
        (self.checkpoints.trails, self.checkpoints.bytes) = (Vec::new(), 0);
    }

    /// Drops every trail, if no record needs one and they take half of `room`.
    pub(crate) fn trim_checkpoints(&mut self, room: usize) {
        if self.records() == 0 && self.checkpoints.bytes > room / 2 {
            self.discard_checkpoints();
        }
    }

    /// About what the coasting counted in `coasted` has cost, with the restores of `rollbacks`.
    pub(crate) fn coasting_ns(&self, rollbacks: u64, coasted: u64) -> f64 {
        let Checkpoints { trails, policy, .. } = &self.checkpoints;
        let restores = if trails.is_empty() { 0.0 } else { rollbacks as f64 * policy.save_ns(0) };
        restores + coasted as f64 * policy.replay_ns()
    }

    /// Rebuilds the state of an LP whose counts have been rolled back: restores the checkpoint
    /// before them, and replays the events between. What those send and emit is dropped, because
    /// it was sent and emitted when they first ran.
    pub(super) fn coast_forward(&mut self, scene: &Scene<M>, slot: Slot) {
        let (id, lp) = (self.members.lp(slot), &mut self.lps[slot.index()]);
        let Checkpoints { trails, policy, bytes, .. } = &mut self.checkpoints;
        // An LP whose undone records were all cancelled timers has nothing to rebuild.
        let Some(trail) = trails.get_mut(slot.index()) else { return };
        let Some(oldest) = trail.checkpoints.front().map(|oldest| oldest.counts.calls) else {
            return;
        };
        while let Some(undone) =
            trail.checkpoints.pop_back_if(|saved| saved.counts.calls > lp.counts.calls)
        {
            *bytes = bytes.saturating_sub(Trail::<M>::state_bytes(&undone.state));
            trail.due = undone.counts.calls;
        }
        let Some(checkpoint) = trail.checkpoints.back() else {
            self.fault = Some(Error::Invariant(format!("LP {id} has no checkpoint to return to")));
            return;
        };
        let undone = trail.log.drain((lp.counts.calls - oldest) as usize..);
        *bytes =
            bytes.saturating_sub(undone.map(|(_, event)| Trail::<M>::event_bytes(&event)).sum());
        lp.state.clone_from(&checkpoint.state);

        let timer = (scene.timed && self.counters.rollbacks % TIMED_EVERY == 1).then(Instant::now);
        let mut counts = checkpoint.counts;
        for (key, event) in trail.log.range((counts.calls - oldest) as usize..) {
            self.cx.begin(0, id, *key, counts);
            handle(scene.model, &mut lp.state, event, &mut self.cx);
            counts = self.cx.counts_after();
            if let Some(cause) = self.cx.discard() {
                let cause = Cause::NotRepeatable(format!("it failed only when replayed ({cause})"));
                self.fault.get_or_insert(Error::event::<M::Time>(id, key.time, cause));
            }
        }
        let coasted = counts.calls - checkpoint.counts.calls;
        if let Some(timer) = timer.filter(|_| coasted > 0) {
            policy.replay.sample(timer.elapsed().as_nanos() as f64 / coasted as f64);
        }
        self.counters.coasted_events += coasted;
        trail.rate.note_rollback();
        policy.rate.note_rollback();
    }
}
