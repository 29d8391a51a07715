//! Infrequent state saving, and coasting forward (Chernyakhovsky and others, 1999).
//!
//! A small state is simply copied into the history before each event. Any other LP keeps a
//! [`StateLog`]: a few checkpoints, and the events since the oldest of them. State logs lie outside
//! the history, so that an idle LP's old checkpoint does not hold back fossil collection.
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
use crate::sync::{Moment, prefetch};
use crate::tuning::{IntervalPolicy, LpCosts};

/// Copying this much plain data costs no more than keeping a state log.
const SMALL_STATE: usize = 256;

/// One cheap save in this many is timed, and one coast.
const TIMED_EVERY: u64 = 16;

/// A save that is due may be put off this many times, each by an eighth of the interval.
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
}

/// What a running event touches comes first, so that it shares a cache line.
#[repr(C)]
struct StateLog<M: Model> {
    /// The LP's count of calls at which the next checkpoint is due.
    due: u64,
    /// The events that the LP has run since the oldest checkpoint.
    events: VecDeque<(Key, M::Event)>,
    /// Oldest first. The oldest is always one that no rollback can go behind.
    checkpoints: VecDeque<Checkpoint<M::State>>,
    costs: LpCosts,
    interval: u32,
    postponements: u8,
}

/// The memory of all state logs of a cluster.
#[derive(Default)]
struct Usage {
    bytes: usize,
    reserved: usize,
}

pub(super) struct Checkpoints<M: Model> {
    /// By slot. It is empty until the first save.
    logs: Vec<StateLog<M>>,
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

impl Usage {
    fn remove_checkpoint<S>(&mut self, checkpoint: &Checkpoint<S>) {
        self.bytes = self.bytes.saturating_sub(checkpoint.bytes);
        self.reserved -= checkpoint.reserved;
    }

    fn remove_events<M: Model>(&mut self, events: impl Iterator<Item = (Key, M::Event)>) {
        self.bytes =
            self.bytes.saturating_sub(events.map(|(_, event)| event_bytes::<M>(&event)).sum());
    }
}

impl<M: Model> StateLog<M> {
    fn new() -> Self {
        Self {
            due: 0,
            events: VecDeque::new(),
            checkpoints: VecDeque::new(),
            costs: LpCosts::default(),
            interval: 0,
            postponements: 0,
        }
    }

    /// Removes the oldest checkpoint if the next one, or else the present, lies before `final_before`.
    fn retire(&mut self, final_before: Moment, usage: &mut Usage) -> Option<M::State> {
        let oldest = self.checkpoints.front()?.counts.calls;
        let events = self
            .checkpoints
            .get(1)
            .map_or(self.events.len(), |next| (next.counts.calls - oldest) as usize);
        if self
            .events
            .range(..events)
            .next_back()
            .is_some_and(|(key, _)| !key.is_before(final_before))
        {
            return None;
        }
        usage.remove_events::<M>(self.events.drain(..events));
        self.checkpoints
            .pop_front()
            .inspect(|old| usage.remove_checkpoint(old))
            .map(|old| old.state)
    }
}

impl<M: Model> Checkpoints<M> {
    pub(super) fn new() -> Self {
        Self {
            logs: Vec::new(),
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

    /// Prefetches the state log of an event that runs soon, and the end of a nearer one's events.
    #[inline(always)]
    pub(super) fn prefetch(&self, later: &[Ticket]) {
        if let Some([soon, _, _, _, sooner, ..]) = later.last_chunk::<6>() {
            prefetch(self.logs.as_ptr().wrapping_add(soon.to.index()).cast::<[u64; 5]>());
            if let Some(newest) = self.logs.get(sooner.to.index()).and_then(|log| log.events.back())
            {
                prefetch(std::ptr::from_ref(newest).wrapping_add(1));
            }
        }
    }

    /// Whether `save_if_due` must be called before this LP runs another event.
    #[inline(always)]
    pub(super) fn is_due(&self, slot: Slot, lp: &Lp<M::State>) -> bool {
        self.logs.get(slot.index()).is_none_or(|log| log.due <= lp.counts.calls)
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
        let Self { logs, policy, usage, room, .. } = self;
        logs.resize_with(executor.lps.all.len(), StateLog::new);
        let next = executor.pending.due().nth(0);
        let (lp, log) =
            (&executor.lps.all[next.header.to.index()], &mut logs[next.header.to.index()]);
        // Once GVT has passed all that an LP has run, the new checkpoint can replace the old one. That
        // halves the memory, and is worth a short wait.
        if log.postponements > 0
            && log.events.back().is_some_and(|(key, _)| !key.is_before(final_before))
        {
            (log.due, log.postponements) =
                (lp.counts.calls + u64::from(log.interval / 8), log.postponements - 1);
            return true;
        }
        let since_last =
            log.checkpoints.back().map_or(0, |last| lp.counts.calls - last.counts.calls);
        // Saving into an old checkpoint spares an allocation.
        let retired = std::iter::from_fn(|| log.retire(final_before, usage)).last();
        let (state_bytes, event_bytes) =
            (state_bytes::<M>(&lp.state), event_bytes::<M>(&next.event));
        if retired.is_none() && usage.reserved.saturating_add(state_bytes) > *room {
            return false;
        }
        let is_timed = log.costs.is_worth_timing()
            || executor.counters.checkpoints.is_multiple_of(TIMED_EVERY);
        let started = (env.timed && is_timed).then(Instant::now);
        let state = match retired {
            Some(mut state) => {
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
        log.due = lp.counts.calls + u64::from(log.interval);
        // A long fixed interval may never be reached, so it does not reserve its whole length.
        let log_bytes =
            (log.interval as usize * event_bytes).min(2 * state_bytes.max(SMALL_STATE * 2));
        let reserved = state_bytes + log_bytes;
        (usage.bytes, usage.reserved) = (usage.bytes + state_bytes, usage.reserved + reserved);
        if log.checkpoints.capacity() == 0 {
            log.checkpoints.reserve_exact(1);
        }
        log.checkpoints.push_back(Checkpoint {
            state,
            counts: lp.counts,
            bytes: state_bytes,
            reserved,
        });
        executor.counters.checkpoints += 1;
        true
    }

    /// Moves events that have just run into their LPs' logs.
    #[inline(always)]
    pub(super) fn log_events(&mut self, entries: impl Iterator<Item = Entry<M::Event>>) {
        for Entry { header, event } in entries {
            self.usage.bytes += event_bytes::<M>(&event);
            self.logs[header.to.index()].events.push_back((header.key, event));
        }
    }

    /// Takes an event that is being undone out of its LP's log.
    pub(super) fn take_latest_event(&mut self, slot: Slot) -> M::Event {
        let latest = self.logs[slot.index()].events.pop_back();
        let (_, event) =
            latest.expect("a record that can be undone has its event in the state log");
        self.usage.bytes = self.usage.bytes.saturating_sub(event_bytes::<M>(&event));
        event
    }

    /// Rebuilds the state of an LP whose counts have been rolled back: restores the checkpoint
    /// before them, and replays the events between. What those send and emit is dropped, because it
    /// was sent and emitted when they first ran.
    pub(super) fn coast_forward(
        &mut self,
        executor: &mut Executor<M>,
        env: &Environment<M>,
        slot: Slot,
    ) {
        let Executor { lps, cx, counters, fault, .. } = executor;
        let (id, lp, log) =
            (lps.members.lp(slot), &mut lps.all[slot.index()], &mut self.logs[slot.index()]);
        while let Some(undone) =
            log.checkpoints.pop_back_if(|saved| saved.counts.calls > lp.counts.calls)
        {
            self.usage.remove_checkpoint(&undone);
            log.due = undone.counts.calls;
        }
        let Some(checkpoint) = log.checkpoints.back() else {
            *fault = Some(Error::Invariant(format!("LP {id} has no checkpoint to return to")));
            return;
        };
        lp.state.clone_from(&checkpoint.state);

        let started = (env.timed && counters.rollbacks % TIMED_EVERY == 1).then(Instant::now);
        let (mut counts, coasted) = (checkpoint.counts, lp.counts.calls - checkpoint.counts.calls);
        cx.commit_updates(false);
        for (key, event) in log.events.range(log.events.len() - coasted as usize..) {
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
            let log = &mut self.logs[ticket.to.index()];
            if log.due > 0 {
                log.due = 0;
                self.usage.remove_events::<M>(mem::take(&mut log.events).into_iter());
                log.checkpoints.drain(..).for_each(|old| self.usage.remove_checkpoint(&old));
                log.postponements = 0;
            }
        }
    }

    /// The history must be empty.
    pub(super) fn discard_all(&mut self) {
        (self.logs, self.usage) = (Vec::new(), Usage::default());
    }
}
