//! Calling handlers, one event after another.
//!
//! A *burst* is a run of events whose sends and effects wait in the context, and are dealt with
//! together when it ends. It ends before any of them could matter to the next event. The loop over
//! events is then short, and no event waits for the sends of the one before it to find their places
//! in a queue, so the processor can overlap them.

use std::mem::needs_drop;

use super::Environment;
use super::lps::{Lp, Lps};
use super::predicate::Truths;
use crate::model::context::Context;
use crate::model::event::Entry;
use crate::model::id::LpId;
use crate::model::{Model, panics};
use crate::placement::Members;
use crate::queue::{Due, Pending, Ticket};
use crate::sync::{prefetch, prefetch_pointees};

/// The sends of this many events stay in the first-level cache until they are dispatched.
pub(super) const MAX_BURST: usize = 64;

/// An LP is prefetched this many events ahead, and what its model prefetches half as many. A cache
/// miss lasts about that long.
const PREFETCH_AHEAD: usize = 12;
const MODEL_PREFETCH_AHEAD: usize = PREFETCH_AHEAD / 2;

/// From this many LPs on, their heap data does not fit a second-level cache.
const UNCACHED_LPS: usize = 4096;

/// What a burst did.
#[derive(Clone, Copy)]
pub(super) struct Burst {
    /// How many of the first pending events it ran. Only the last can have failed.
    pub(super) events: usize,
    /// The change in declared heap memory, if the events that ran are dropped.
    pub(super) heap_growth: isize,
}

/// Sees each event of a burst just before it runs.
pub(super) trait Recorder<M: Model> {
    /// `later` holds the tickets of the events that follow, and `sends` counts those of the burst so
    /// far. Returning false ends the burst before this event, which must not be its first.
    fn record(
        &mut self,
        lp: &Lp<M::State>,
        entry: &Entry<M::Event>,
        later: &[Ticket],
        sends: usize,
    ) -> bool;
}

/// For events that commit as they run.
pub(super) struct NoRecorder;

impl<M: Model> Recorder<M> for NoRecorder {
    #[inline(always)]
    fn record(&mut self, _: &Lp<M::State>, _: &Entry<M::Event>, _: &[Ticket], _: usize) -> bool {
        true
    }
}

/// Calls the handler, for which `cx` has begun. A panic becomes the context's failure.
pub(super) fn handle<M: Model>(
    model: &M,
    state: &mut M::State,
    event: &M::Event,
    cx: &mut Context<M>,
) {
    if let Err(payload) = panics::contain(|| handle_checked(model, state, event, cx)) {
        cx.refuse(panics::cause(payload));
    }
}

/// Calls the handler, and checks that it keeps the promise of the state that it finds.
#[inline(always)]
fn handle_checked<M: Model>(
    model: &M,
    state: &mut M::State,
    event: &M::Event,
    cx: &mut Context<M>,
) {
    let promised = model.promise(cx.me(), state);
    model.handle(state, event, cx);
    if let Some(promised) = promised {
        cx.check_promise(promised, model.promise(cx.me(), state));
    }
}

/// As `handle`, for `init`.
#[inline]
pub(super) fn init<M: Model>(model: &M, lp: LpId, cx: &mut Context<M>) -> Option<M::State> {
    cx.begin_init(lp);
    panics::contain(|| model.init(cx)).map_err(|payload| cx.refuse(panics::cause(payload))).ok()
}

/// Lets the model prefetch the memory that an event will need.
#[inline(always)]
fn prefetch_for_model<M: Model>(
    model: &M,
    members: &Members,
    lps: &[Lp<M::State>],
    due: &Due<M::Event>,
    ticket: &Ticket,
) {
    if let (Some(lp), Some(entry)) = (lps.get(ticket.to.index()), due.try_entry(ticket)) {
        // The state may be one that the event never meets, so a panic here means nothing.
        let _ = panics::catch(|| model.prefetch(members.lp(ticket.to), &lp.state, &entry.event));
    }
}

/// Prefetches the heap data that an event and its LP's state own, if there are too many LPs for it
/// to be in cache.
#[inline(always)]
fn prefetch_heap_data<M: Model>(lps: &[Lp<M::State>], due: &Due<M::Event>, ticket: &Ticket) {
    let (state_owns, event_owns) = (needs_drop::<M::State>(), needs_drop::<M::Event>());
    if (state_owns || event_owns) && lps.len() >= UNCACHED_LPS {
        if let Some(lp) = lps.get(ticket.to.index()).filter(|_| state_owns) {
            prefetch_pointees(&lp.state, lps.as_ptr());
        }
        if let Some(entry) = due.try_entry(ticket).filter(|_| event_owns) {
            prefetch_pointees(&entry.event, lps.as_ptr());
        }
    }
}

/// Runs from 1 to `most` of the first pending events, as far as the context's limit allows.
#[inline(always)]
pub(super) fn run<M: Model, R: Recorder<M>>(
    model: &M,
    Lps { members, all: lps }: &mut Lps<M::State>,
    pending: &Pending<M::Time, M::Event>,
    most: usize,
    cx: &mut Context<M>,
    recorder: &mut R,
) -> Burst {
    let (due, lps) = (pending.due(), lps.as_mut_slice());
    let (tickets, mut burst) = (due.tickets, Burst { events: 0, heap_growth: 0 });
    let _in_handler = panics::InHandler::enter();
    // Nothing ran ahead of the first events of a day, but their cache misses can still overlap.
    for ticket in tickets.iter().rev().take(MODEL_PREFETCH_AHEAD) {
        prefetch_for_model(model, members, lps, &due, ticket);
    }
    let (mut left, spared) = (tickets, tickets.len().saturating_sub(most));
    while left.len() > spared
        && let [later @ .., ticket] = left
    {
        // Near the end of a day this gives its last event again, which costs less than a branch.
        let ahead = move |events: usize| &left[later.len().saturating_sub(events)];
        left = later;
        let entry = due.entry(ticket);
        if !cx.limit.allows(ticket.time, || entry.header.key.moment() == cx.key().moment())
            && burst.events > 0
        {
            break;
        }
        prefetch(lps.as_ptr().wrapping_add(ahead(PREFETCH_AHEAD).to.index()));
        prefetch_for_model(model, members, lps, &due, ahead(MODEL_PREFETCH_AHEAD));
        prefetch_heap_data::<M>(lps, &due, ahead(MODEL_PREFETCH_AHEAD));
        let lp = &mut lps[ticket.to.index()];
        if pending.cancelled().contains(&entry.header)
            || !recorder.record(lp, entry, later, cx.outgoing.len())
        {
            break;
        }
        burst.heap_growth +=
            call::<M, R>(model, burst.events as u32, members.lp(ticket.to), lp, entry, cx);
        burst.events += 1;
    }
    burst
}

/// Runs an event as the `number`th call of a burst, in a loop that holds an `InHandler`. Returns the
/// change in declared heap memory, if the event is dropped. A failure ends the burst by its limit.
///
/// The compiler inlines the code that catches a panic only where that has one caller. So each loop
/// gives a type of its own as `Loop`, and thereby gets its own copy.
#[inline(always)]
#[expect(clippy::extra_unused_type_parameters)]
pub(super) fn call<M: Model, Loop>(
    model: &M,
    number: u32,
    id: LpId,
    lp: &mut Lp<M::State>,
    entry: &Entry<M::Event>,
    cx: &mut Context<M>,
) -> isize {
    let heap = M::state_heap_bytes(&lp.state) as isize;
    cx.begin(number, id, &entry.header.key, &lp.counts);

    let outcome = panics::catch(|| handle_checked(model, &mut lp.state, &entry.event, cx));
    // Copied as one, the two counts would be read across two stores, which stalls the processor.
    lp.counts.calls += 1;
    lp.counts.sends = cx.counts_after().sends;
    let state_growth = match outcome {
        Ok(()) => M::state_heap_bytes(&lp.state) as isize - heap,
        Err(payload) => {
            cx.refuse(panics::cause(payload));
            0
        }
    };
    state_growth - M::event_heap_bytes(&entry.event) as isize
}

/// Runs the first pending event alone, under the run's audit, trace and predicates.
#[inline]
pub(super) fn run_one<M: Model>(
    env: &Environment<M>,
    lps: &mut Lps<M::State>,
    pending: &Pending<M::Time, M::Event>,
    cx: &mut Context<M>,
    recorder: &mut impl Recorder<M>,
) -> Burst {
    let entry = pending.due().nth(0);
    let (id, lp) = (lps.members.lp(entry.header.to), &mut lps.all[entry.header.to.index()]);
    recorder.record(lp, entry, &[], 0);
    let heap = M::state_heap_bytes(&lp.state) as isize;
    let truths = Truths::of(env.predicates, id, &lp.state);
    match env.audit {
        Some(audit) => audit.handle_twice(env.model, id, lp, entry, cx),
        None => {
            cx.begin(0, id, &entry.header.key, &lp.counts);
            handle(env.model, &mut lp.state, &entry.event, cx);
        }
    }
    env.trace.inspect(|trace| trace.record(&entry.event, cx));
    if !cx.has_failed() {
        truths.record_changes(env.predicates, &lp.state, cx);
    }
    lp.counts = cx.counts_after();
    let state_growth =
        if cx.has_failed() { 0 } else { M::state_heap_bytes(&lp.state) as isize - heap };
    Burst { events: 1, heap_growth: state_growth - M::event_heap_bytes(&entry.event) as isize }
}
