//! Infrequent state saving, and coasting forward (Chernyakhovsky and others, 1999).
//!
//! A small state is simply copied into the history before each event. Any other LP keeps a
//! [`StateLog`]: its latest checkpoint, and the events since. State logs lie outside the history, so
//! that an idle LP's old checkpoint does not hold back fossil collection. A checkpoint that a newer
//! one has superseded waits in a queue of the whole cluster, until GVT has passed its events.
//!
//! When memory is short, the LPs that have a checkpoint keep it, and the others wait until their
//! events are safe. So a shortage narrows speculation, and never causes more copying.

use std::collections::VecDeque;
use std::mem;
use std::time::Instant;

use crate::cluster::burst::handle;
use crate::cluster::{Environment, Executor, Lp};
use crate::model::Model;
use crate::model::context::Counts;
use crate::model::error::{Cause, Error};
use crate::model::event::{Entry, Key};
use crate::model::id::Slot;
use crate::model::options::CheckpointInterval;
use crate::queue::Ticket;
use crate::sync::{Moment, prefetch, prefetch_pointees};
use crate::tuning::{IntervalPolicy, LpCosts};

/// Copying this much plain data costs no more than keeping a state log.
const SMALL_STATE: usize = 256;

/// One cheap save in this many is timed, and one coast.
const TIMED_EVERY: u64 = 16;

/// A state of this size is saved into its old checkpoint where it can be, which spares an allocation.
const LARGE_STATE: usize = 4096;

/// With no room for it, a save may be put off this many times, each by an eighth of the interval.
const POSTPONEMENTS: u8 = 4;

/// Whether the model's states are simply copied before each event.
pub(crate) const fn has_small_states<M: Model>() -> bool {
    !mem::needs_drop::<M::State>() && size_of::<M::State>() <= SMALL_STATE
}

/// Which ways of saving states are in use. An audit uses both, to compare them.
#[derive(Clone, Copy)]
pub(super) struct Saving {
    pub(super) every_state: bool,
    pub(super) infrequent: bool,
}

impl Saving {
    #[inline(always)]
    pub(super) fn of<M: Model>(env: &Environment<M>) -> Self {
        let infrequent = !has_small_states::<M>()
            || !matches!(env.interval, CheckpointInterval::Auto | CheckpointInterval::Fixed(1));
        Self { every_state: !infrequent || env.audit.is_some(), infrequent }
    }
}

struct Checkpoint<S> {
    state: S,
    counts: Counts,
    /// The memory of the state, as it was counted.
    bytes: usize,
    /// The same with the events that are expected before the next checkpoint.
    reserved: usize,
    /// The number of the LP's previous checkpoint among all that were ever superseded.
    previous: usize,
}

type Events<M> = Vec<(Key, <M as Model>::Event)>;

/// What a running event touches.
#[repr(align(32))]
struct LogTail<M: Model> {
    /// The LP's count of calls at which the next checkpoint is due.
    due: u64,
    /// The events that the LP has run since its latest checkpoint.
    events: Events<M>,
}

/// The rest of a state log, which only a save or a rollback touches.
struct StateLog<M: Model> {
    latest: Option<Checkpoint<M::State>>,
    costs: LpCosts,
    interval: u32,
    postponements: u8,
}

/// An earlier checkpoint, and the events from it to the LP's next one.
struct Superseded<M: Model> {
    checkpoint: Checkpoint<M::State>,
    events: Events<M>,
}

/// The memory of all state logs of a cluster.
#[derive(Default)]
struct Usage {
    bytes: usize,
    reserved: usize,
}

pub(super) struct Checkpoints<M: Model> {
    /// These two are by slot, and are empty until the first save.
    tails: Vec<LogTail<M>>,
    logs: Vec<StateLog<M>>,
    /// In the order of superseding. One that a rollback has made the latest again leaves `None`.
    superseded: VecDeque<Option<Superseded<M>>>,
    /// The number of the first of them.
    first_superseded: usize,
    policy: IntervalPolicy,
    usage: Usage,
    /// No further checkpoint is added once this many bytes are reserved.
    room: usize,
    /// About the time spent on restoring and replaying since it was last asked for.
    coasting_ns: f64,
}

fn state_bytes<M: Model>(state: &M::State) -> usize {
    size_of::<Checkpoint<M::State>>() + M::state_heap_bytes(state)
}

fn event_bytes<M: Model>(event: &M::Event) -> usize {
    size_of::<(Key, M::Event)>() + M::event_heap_bytes(event)
}

/// Whether no rollback can undo any of these events of one LP.
fn are_final<E>(events: &[(Key, E)], final_before: Moment) -> bool {
    events.last().is_none_or(|(key, _)| key.is_before(final_before))
}

impl Usage {
    fn remove<M: Model>(&mut self, checkpoint: &Checkpoint<M::State>, events: &Events<M>) {
        let events: usize = events.iter().map(|(_, event)| event_bytes::<M>(event)).sum();
        self.bytes = self.bytes.saturating_sub(checkpoint.bytes + events);
        self.reserved -= checkpoint.reserved;
    }
}

impl<M: Model> Checkpoints<M> {
    pub(super) fn new() -> Self {
        Self {
            tails: Vec::new(),
            logs: Vec::new(),
            superseded: VecDeque::new(),
            first_superseded: 0,
            policy: IntervalPolicy::default(),
            usage: Usage::default(),
            room: usize::MAX,
            coasting_ns: 0.0,
        }
    }

    #[inline]
    pub(super) fn is_empty(&self) -> bool {
        self.usage.reserved == 0
    }

    pub(super) fn bytes(&self) -> usize {
        self.usage.bytes
    }

    /// A quarter of `room` is left for the history.
    pub(super) fn set_room(&mut self, room: Option<usize>) {
        self.room = room.map_or(usize::MAX, |room| room / 4 * 3);
    }

    pub(super) fn take_coasting_ns(&mut self) -> f64 {
        mem::take(&mut self.coasting_ns)
    }

    /// Prefetches the tail of the log of an event that runs soon.
    #[inline(always)]
    pub(super) fn prefetch(&self, later: &[Ticket]) {
        if let Some([soon, ..]) = later.last_chunk::<6>() {
            prefetch(self.tails.as_ptr().wrapping_add(soon.to.index()));
        }
    }

    /// Whether `save_if_due` must be called before this LP runs another event. It also prefetches the
    /// place where that event will be logged.
    #[inline(always)]
    pub(super) fn is_due(&self, slot: Slot, lp: &Lp<M::State>) -> bool {
        let Some(tail) = self.tails.get(slot.index()) else { return true };
        prefetch(tail.events.as_ptr().wrapping_add(tail.events.len()));
        tail.due <= lp.counts.calls
    }

    /// Saves the state of the first pending event's LP if that is due. Returns false if the event
    /// must wait, because there is no room for the checkpoint.
    #[inline(always)]
    pub(super) fn save_if_due(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
        final_before: Moment,
    ) -> bool {
        let slot = executor.pending.due().nth(0).header.to;
        !self.is_due(slot, &executor.lps.all[slot.index()])
            || self.save(executor, env, final_before)
    }

    #[inline(never)]
    fn save(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
        final_before: Moment,
    ) -> bool {
        let lps = executor.lps.all.len();
        self.tails.resize_with(lps, || LogTail { due: 0, events: Vec::new() });
        self.logs.resize_with(lps, || StateLog {
            latest: None,
            costs: LpCosts::default(),
            interval: 0,
            postponements: 0,
        });
        let Self { tails, logs, superseded, first_superseded, policy, usage, room, .. } = self;
        let next = executor.pending.due().nth(0);
        let slot = next.header.to.index();
        let (lp, tail, log) = (&executor.lps.all[slot], &mut tails[slot], &mut logs[slot]);
        let (state_bytes, event_bytes) =
            (state_bytes::<M>(&lp.state), event_bytes::<M>(&next.event));
        let has_room = usage.reserved.saturating_add(state_bytes) <= *room;
        let since_last = tail.events.len() as u64;
        let replaced = log.latest.take_if(|_| {
            (state_bytes >= LARGE_STATE || !has_room) && are_final(&tail.events, final_before)
        });
        if replaced.is_none() && !has_room {
            let is_postponed = log.postponements > 0 && log.latest.is_some();
            if is_postponed {
                tail.due = lp.counts.calls + u64::from(log.interval / 8);
                log.postponements -= 1;
            }
            return is_postponed;
        }
        if let Some(old) = &replaced {
            usage.remove::<M>(old, &tail.events);
            tail.events.clear();
        }

        let is_timed = log.costs.is_worth_timing()
            || executor.counters.checkpoints.is_multiple_of(TIMED_EVERY);
        let started = (env.timed && is_timed).then(Instant::now);
        let state = match replaced {
            Some(Checkpoint { mut state, .. }) => {
                state.clone_from(&lp.state);
                state
            }
            None => lp.state.clone(),
        };
        policy.note_save(&mut log.costs, since_last, started.map(|started| started.elapsed()));
        (log.interval, log.postponements) = match env.interval {
            CheckpointInterval::Fixed(events) => (events, 0),
            CheckpointInterval::Auto => {
                let interval =
                    policy.interval(&log.costs, lp.counts.calls, state_bytes, event_bytes);
                (interval, if interval >= 8 { POSTPONEMENTS } else { 0 })
            }
        };
        tail.due = lp.counts.calls + u64::from(log.interval);
        // A long fixed interval may never be reached, so it does not reserve its whole length.
        let log_bytes =
            (log.interval as usize * event_bytes).min(2 * state_bytes.max(SMALL_STATE * 2));
        let reserved = state_bytes + log_bytes;
        (usage.bytes, usage.reserved) = (usage.bytes + state_bytes, usage.reserved + reserved);
        let previous = first_superseded.wrapping_add(superseded.len());
        let new = Checkpoint { state, counts: lp.counts, bytes: state_bytes, reserved, previous };
        if let Some(checkpoint) = log.latest.replace(new) {
            // These are dropped soon, and then need not wait for memory.
            prefetch_pointees(&checkpoint.state, tail.events.as_ptr());
            if mem::needs_drop::<M::Event>() {
                tail.events.iter().for_each(|event| prefetch(event));
            }
            let events = mem::take(&mut tail.events);
            superseded.push_back(Some(Superseded { checkpoint, events }));
        }
        // An LP that has run few events may well run few more. With few sizes of buffer, the allocator
        // can use each again, where it would otherwise keep touching new memory.
        tail.events
            .reserve_exact((log.interval as usize).min(since_last as usize).next_power_of_two());
        executor.counters.checkpoints += 1;
        true
    }

    /// Drops the superseded checkpoints that only a rollback to before `final_before` would need.
    /// Their events go to `drop_event`.
    #[inline]
    pub(super) fn collect_fossils(
        &mut self,
        final_before: Moment,
        mut drop_event: impl FnMut(&Key, M::Event),
    ) {
        let is_fossil = |old: &&Option<Superseded<M>>| {
            old.as_ref().is_none_or(|old| are_final(&old.events, final_before))
        };
        let fossils = self.superseded.iter().take_while(is_fossil).count();
        if mem::needs_drop::<M::Event>() {
            let events = self.superseded.range(..fossils).flatten().flat_map(|old| &old.events);
            events.for_each(|(_, event)| prefetch_pointees(event, self.tails.as_ptr()));
        }
        for old in self.superseded.drain(..fossils).flatten() {
            self.usage.remove::<M>(&old.checkpoint, &old.events);
            old.events.into_iter().for_each(|(key, event)| drop_event(&key, event));
        }
        self.first_superseded = self.first_superseded.wrapping_add(fossils);
    }

    /// Moves events that have just run into their LPs' logs.
    #[inline(always)]
    pub(super) fn log_events(&mut self, entries: impl Iterator<Item = Entry<M::Event>>) {
        let (tails, mut bytes) = (self.tails.as_mut_slice(), 0);
        entries.for_each(|Entry { header, event }| {
            bytes += event_bytes::<M>(&event);
            tails[header.to.index()].events.push((header.key, event));
        });
        self.usage.bytes += bytes;
    }

    /// Takes an event that is being undone out of its LP's log. If the latest checkpoint lies after
    /// that event, it is dropped and the one before takes its place.
    pub(super) fn take_latest_event(&mut self, slot: Slot) -> M::Event {
        const KEPT: &str = "a record that can be undone has its event in a state log";
        let (tail, log) = (&mut self.tails[slot.index()], &mut self.logs[slot.index()]);
        if tail.events.is_empty() {
            let undone = log.latest.take().expect(KEPT);
            self.usage.remove::<M>(&undone, &tail.events);
            let place = undone.previous.wrapping_sub(self.first_superseded);
            let earlier = self.superseded.get_mut(place).and_then(Option::take).expect(KEPT);
            (tail.due, tail.events) = (undone.counts.calls, earlier.events);
            log.latest = Some(earlier.checkpoint);
        }
        let (_, event) = tail.events.pop().expect(KEPT);
        self.usage.bytes = self.usage.bytes.saturating_sub(event_bytes::<M>(&event));
        event
    }

    /// Rebuilds the state of an LP whose undone events have been taken: restores its checkpoint, and
    /// replays the events since. What those send and emit is dropped, because it was sent and emitted
    /// when they first ran.
    pub(super) fn coast_forward(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
        slot: Slot,
    ) {
        let Executor { lps, cx, counters, fault, .. } = executor;
        let (id, lp, log) =
            (lps.members.lp(slot), &mut lps.all[slot.index()], &mut self.logs[slot.index()]);
        let Some(checkpoint) = &log.latest else {
            *fault = Some(Error::Invariant(format!("LP {id} has no checkpoint to return to")));
            return;
        };
        lp.state.clone_from(&checkpoint.state);

        let started = (env.timed && counters.rollbacks % TIMED_EVERY == 1).then(Instant::now);
        let (mut counts, events) = (checkpoint.counts, &self.tails[slot.index()].events);
        let coasted = events.len() as u64;
        cx.commit_updates(false);
        for (key, event) in events {
            cx.begin_again(id, *key, counts);
            handle(env.model, &mut lp.state, event, cx);
            counts = cx.counts_after();
            if let Some(cause) = cx.discard() {
                let cause = Cause::NotRepeatable(format!("it failed only when replayed ({cause})"));
                fault.get_or_insert(Error::event::<M::Time>(id, key.time, cause));
            }
        }
        counters.coasted_events += coasted;
        self.policy.note_rollback(
            &mut log.costs,
            coasted,
            started.map(|started| started.elapsed()),
        );
        self.coasting_ns +=
            self.policy.rollback_ns(&log.costs, state_bytes::<M>(&lp.state), coasted);
    }

    /// Drops the state logs of the LPs of these events. None of their records may be undone later.
    #[inline]
    pub(super) fn discard_those_of(&mut self, events: &[Ticket]) {
        for ticket in events.iter().take(if self.is_empty() { 0 } else { usize::MAX }) {
            let tail = &mut self.tails[ticket.to.index()];
            if mem::take(&mut tail.due) > 0
                && let Some(old) = self.logs[ticket.to.index()].latest.take()
            {
                self.usage.remove::<M>(&old, &mem::take(&mut tail.events));
            }
        }
    }

    /// The history must be empty.
    pub(super) fn discard_all(&mut self) {
        (self.tails, self.logs, self.usage) = (Vec::new(), Vec::new(), Usage::default());
        self.superseded.clear();
    }
}
