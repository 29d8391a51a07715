//! Calling handlers, one event after another.
//!
//! What the calls of a burst send and do waits in the context, and is dealt with together when the
//! burst ends, at the latest just before any of it could matter. The loop over events is then
//! short, no event waits for the one before it to find its place in a queue, and the processor
//! overlaps them.

use super::ledger::fingerprint;
use super::{Cluster, Failure, Lp, Scene};
use crate::context::Context;
use crate::error::Error;
use crate::event::Entry;
use crate::id::LpId;
use crate::model::Model;
use crate::panics;
use crate::placement::Members;
use crate::sync::prefetch;
use crate::time::{Moment, Tick};

/// The sends of this many events stay in the first-level cache until they are dispatched.
pub(super) const BURST: usize = 64;

/// An LP is asked for this many events ahead, and what its model asks for half as many: a cache
/// miss lasts about that long.
pub(super) const PREFETCH_AHEAD: usize = 8;
const HINT_AHEAD: usize = PREFETCH_AHEAD / 2;

/// What may be done with the first pending event.
#[derive(Clone, Copy, PartialEq)]
pub(super) enum Head {
    /// It starts a burst.
    Runs,
    /// It is a timer that was cancelled.
    Cancelled,
}

/// Calls the handler, for which `cx` has begun. A panic becomes the context's failure.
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

/// Lets the model ask for the memory that an event will need.
#[inline(always)]
fn hint<M: Model>(model: &M, members: &Members, lps: &[Lp<M::State>], entry: &Entry<M::Event>) {
    if let Some(lp) = lps.get(entry.header.slot.index()) {
        // The state may be one that the event never meets, so a panic here means nothing.
        let _ = panics::contain(|| {
            model.prefetch(members.lp(entry.header.slot), &lp.state, &entry.event)
        });
    }
}

/// Runs from 1 to `most` events from the end of `due`, calling `before` ahead of each with those
/// that are left. Returns how many it ran, and by how much the declared heap memory grew. Only the
/// last can have failed.
#[inline(never)]
pub(super) fn run<M: Model>(
    scene: &Scene<M>,
    members: &Members,
    lps: &mut [Lp<M::State>],
    due: &[Entry<M::Event>],
    most: usize,
    cx: &mut Context<M>,
    mut before: impl FnMut(&Lp<M::State>, &Entry<M::Event>, &[Entry<M::Event>], &Context<M>),
) -> (usize, isize) {
    let (mut rest, last, mut growth) = (due, due.len().saturating_sub(most), 0);
    // Nothing ran ahead of the first events of a day, but their misses can still overlap.
    due.iter().rev().take(HINT_AHEAD).for_each(|entry| hint(scene.model, members, lps, entry));
    while let Some((entry, later)) = rest.split_last() {
        let taken = due.len() - rest.len();
        rest = later;
        if let Some([soon, ..]) = rest.last_chunk::<PREFETCH_AHEAD>() {
            prefetch(lps.as_ptr().wrapping_add(soon.header.slot.index()));
        }
        if let Some([soon, ..]) = rest.last_chunk::<HINT_AHEAD>() {
            hint(scene.model, members, lps, soon);
        }
        let (id, lp) = (members.lp(entry.header.slot), &mut lps[entry.header.slot.index()]);
        before(lp, entry, rest, cx);
        let heap = M::state_heap_bytes(&lp.state) as isize;
        growth -= M::event_heap_bytes(&entry.event) as isize;
        if let Some(audit) = scene.audit {
            audit.handle_twice(scene.model, id, lp, entry, cx);
        } else {
            cx.begin(taken as u32, id, entry.header.key, lp.counts);
            // This is `handle` written out, so that the compiler inlines a copy for each loop.
            let call = || scene.model.handle(&mut lp.state, &entry.event, cx);
            if let Err(payload) = panics::contain(call) {
                cx.refuse(panics::cause(payload));
            }
        }
        lp.counts.calls += 1;
        lp.counts.sends = cx.counts_after().sends;
        if !cx.has_failed() {
            growth += M::state_heap_bytes(&lp.state) as isize - heap;
        }
        if rest.len() <= last || rest[rest.len() - 1].time() >= cx.soonest {
            break;
        }
        // A zero-delay send is deeper than its parent, and may precede any other that is.
        if rest[rest.len() - 1].header.key.moment().depth > entry.header.key.moment().depth {
            break;
        }
    }
    (due.len() - rest.len(), growth)
}

impl<M: Model> Cluster<M> {
    /// Looks at the first event, if it may be taken, and tells the context when a burst must end.
    #[inline(always)]
    pub(super) fn begin_burst(&mut self, scene: &Scene<M>, limit: Moment) -> Option<Head> {
        let clear = self.pending.settle().min(limit.time);
        let head = &self.pending.due().last()?.header.key;
        if !head.is_before(limit) || self.failure.is_some() {
            return None;
        }
        // Audits and doubts look at the sends of one event at a time.
        let alone = scene.audit.is_some() || !self.doubts.is_empty();
        self.cx.soonest = if alone { Tick::ZERO } else { clear };
        if !self.cancelled.is_empty()
            && let Some(timer) = self.cancelled.range(head..).next()
        {
            if timer == head {
                return Some(Head::Cancelled);
            }
            self.cx.soonest = self.cx.soonest.min(timer.time);
        }
        Some(Head::Runs)
    }

    /// Counts the first `taken` events, which have just run.
    #[inline(always)]
    pub(super) fn end_burst(&mut self, scene: &Scene<M>, taken: usize, growth: isize) {
        self.counters.executed_events += taken as u64;
        self.growth += growth - taken as isize * Self::EVENT_BYTES;
        if scene.digest {
            self.digest(taken);
        }
    }

    /// An LP may run several events of a burst, so their numbers are found by counting back.
    #[inline(never)]
    fn digest(&mut self, taken: usize) {
        let burst = &self.pending.due()[self.pending.due().len() - taken..];
        for Entry { header, .. } in burst {
            let calls = &mut self.lps[header.slot.index()].counts.calls;
            *calls -= 1;
            let share = fingerprint(self.members.lp(header.slot), *calls, &header.key);
            self.ledger.digest = self.ledger.digest.wrapping_add(share);
        }
        burst.iter().for_each(|entry| self.lps[entry.header.slot.index()].counts.calls += 1);
    }

    /// Forgets all that the last call did, which must have failed.
    #[cold]
    pub(super) fn take_failure(&mut self) -> Option<Failure> {
        let (lp, key) = (self.cx.me(), self.cx.key());
        let error = Error::event::<M::Time>(lp, key.time, self.cx.discard()?);
        Some(Failure { key, error, retracted: false })
    }
}
