//! The forward half of a cluster: it runs pending events in order, and delivers what they send.

mod contents;
mod dispatch;
mod few_events;

use super::Environment;
use super::burst::{self, Burst, MAX_BURST, NoRecorder, Recorder};
use super::committed::{Committed, digest_share};
use super::lps::{Lp, Lps};
use super::memory::MemoryAccount;
use super::outboxes::Outboxes;
use crate::model::Model;
use crate::model::context::{BurstLimit, Context, Effect, HandlerSettings};
use crate::model::counters::Counters;
use crate::model::error::{Bytes, Cause, Error};
use crate::model::event::{Entry, Key};
use crate::model::id::LpId;
use crate::model::limits::MAX_STATE_BYTES;
use crate::placement::Members;
use crate::queue::{Pending, Ticket};
use crate::sync::{ClusterId, Moment, Tick};

/// After a handler asks for a named stream, this many events run alone, so that each is seen to ask.
const STREAM_CHECKS: u32 = 4096;

/// An event whose handler failed. The cluster runs nothing more unless an earlier message arrives.
pub(crate) struct Failure {
    pub(crate) key: Key,
    pub(crate) error: Error,
    /// Whether the event was undone and is pending again. If not, the failure is final.
    pub(super) undone: bool,
}

/// Between two bursts the context holds no sends and no effects: each send is in the pending set,
/// in an outbox, or in the short list that `run_alone` may keep in place of the pending set.
pub(crate) struct Executor<M: Model> {
    pub(crate) id: ClusterId,
    pub(crate) lps: Lps<M::State>,
    pub(super) pending: Pending<M::Time, M::Event>,
    pub(crate) cx: Context<M>,
    pub(crate) outboxes: Outboxes<M::Event>,
    pub(super) memory: MemoryAccount,
    pub(crate) committed: Committed<M>,
    pub(crate) counters: Counters,
    pub(crate) failure: Option<Failure>,
    /// A broken invariant, which ends the run whether or not its event would commit.
    pub(crate) fault: Option<Error>,
    /// The events that will yet run alone because of `STREAM_CHECKS`; `None` before the first.
    stream_checks: Option<u32>,
    bursts: BurstKind,
}

#[derive(Clone, Copy, Default)]
struct BurstKind {
    commits: bool,
    /// Whether events run one at a time, so that each can be looked at.
    is_inspected: bool,
    /// Whether there is a digest, a journal or a shuffle of ties.
    has_extras: bool,
}

impl<M: Model> Executor<M> {
    /// The memory of an LP, apart from its heap data.
    pub(crate) const LP_BYTES: usize = size_of::<Lp<M::State>>();

    /// The same of an event.
    pub(super) const EVENT_BYTES: isize = size_of::<Entry<M::Event>>() as isize;

    pub(super) fn new(
        id: ClusterId,
        members: Members,
        destinations: u32,
        settings: HandlerSettings,
    ) -> Self {
        Self {
            id,
            lps: Lps::new(members),
            pending: Pending::new(),
            cx: Context::new(settings),
            outboxes: Outboxes::new(destinations),
            memory: MemoryAccount::default(),
            committed: Committed::default(),
            counters: Counters::default(),
            failure: None,
            fault: None,
            stream_checks: None,
            bursts: BurstKind::default(),
        }
    }

    /// Creates `lp`, which must be the next that is missing, and commits what its `init` does.
    #[inline]
    pub(crate) fn create(&mut self, env: &Environment<M>, lp: LpId) {
        self.cx.commit_updates(env.audit.is_none());
        let state = match env.audit {
            Some(audit) => audit.init_twice(env.model, lp, &mut self.cx),
            None => burst::init(env.model, lp, &mut self.cx),
        };
        let heap = state.as_ref().map_or(0, M::state_heap_bytes);
        if heap > MAX_STATE_BYTES - size_of::<M::State>() {
            let (size, limit) = (Bytes(heap as u64), Bytes(MAX_STATE_BYTES as u64));
            self.cx
                .refuse(Cause::Limit(format!("its state takes {size}, and the limit is {limit}")));
        }
        match state.filter(|_| !self.cx.has_failed()) {
            Some(state) => {
                self.memory.add((Self::LP_BYTES + heap) as isize);
                self.lps.push(Lp { state, counts: self.cx.counts_after() });
                if !self.cx.effects.is_empty() {
                    self.commit_effects(Some((self.cx.key(), lp)));
                }
                self.shuffle_ties();
                self.dispatch(env);
            }
            None => self.failure = self.take_failure(),
        }
        self.cx.end_init();
    }

    /// The cluster's local virtual time: it will do nothing earlier unless a message arrives.
    ///
    /// A failed cluster gives up the rest of its failure's moment, so that GVT can pass the failure
    /// and prove that it commits.
    #[inline]
    pub(crate) fn lvt(&mut self) -> Moment {
        match &self.failure {
            Some(failure) => failure.key.moment().next(),
            None => self.pending.front().map_or(Moment::NEVER, |front| front.key.moment()),
        }
    }

    /// Runs and commits up to `budget` events before `limit`, and returns how many. None of them
    /// may be a straggler.
    #[inline(never)]
    pub(super) fn run(&mut self, env: &Environment<M>, limit: Moment, budget: u32) -> u32 {
        let mut left = budget as usize;
        self.prepare_bursts(env, true);
        while left > 0 && self.begin_burst(limit) {
            left -= self.run_and_commit(env, left, &mut NoRecorder, |_| ());
            if self.has_outgrown() {
                break;
            }
        }
        budget - left as u32
    }

    /// Says whether the first event may run, and if so tells the context when the burst must end.
    #[inline(always)]
    pub(super) fn begin_burst(&mut self, limit: Moment) -> bool {
        let clear = self.pending.settle();
        let due = self.pending.due();
        self.cx.limit = BurstLimit::new(limit.time, clear);
        self.failure.is_none()
            && due.first().is_some_and(|first| {
                first.time < limit.time || due.entry(first).header.key.is_before(limit)
            })
    }

    /// Runs a burst of at most `most` events that has begun, commits it, and returns its length.
    /// `ran` is shown the tickets of its events.
    #[inline(always)]
    pub(super) fn run_and_commit(
        &mut self,
        env: &Environment<M>,
        most: usize,
        recorder: &mut impl Recorder<M>,
        ran: impl FnOnce(&[Ticket]),
    ) -> usize {
        let events = self.run_burst(env, most, recorder);
        let tickets = self.pending.due().tickets;
        ran(&tickets[tickets.len().saturating_sub(events)..]);
        if self.cx.has_failed() {
            self.failure = self.take_failure();
        }
        self.note_frontier();
        let has_effects = !self.cx.effects.is_empty();
        if has_effects {
            self.commit_effects(None);
        }
        self.drop_events(env, events);
        self.dispatch(env);
        if has_effects {
            // This must follow the dispatch, since the burst may have set a timer and cancelled it.
            self.pending.purge_if_half_dead();
        }
        events
    }

    /// Notes that the event which has just run is committed.
    #[inline(always)]
    fn note_frontier(&mut self) {
        self.committed.frontier = self.committed.frontier.max(Tick(self.cx.key().time.0 + 1));
    }

    /// Works out once, for the bursts that follow, what most runs need not look at in each. With
    /// `commits` their events commit as they run.
    #[inline]
    pub(super) fn prepare_bursts(&mut self, env: &Environment<M>, commits: bool) {
        let is_inspected = env.audit.is_some()
            || env.trace.is_some()
            || !env.predicates.is_empty()
            || self.stream_checks.is_some_and(|left| left > 0);
        let keeps_journal = commits && self.committed.journal.is_some();
        let has_extras = env.digest || keeps_journal || self.cx.tie_shuffle().is_some();
        self.bursts = BurstKind { commits, is_inspected, has_extras };
        self.cx.commit_updates(commits && !is_inspected && !keeps_journal);
    }

    /// Runs a burst that has begun, and returns its length. Its events are still pending, and its
    /// sends and effects are in the context.
    #[inline(always)]
    pub(super) fn run_burst(
        &mut self,
        env: &Environment<M>,
        most: usize,
        recorder: &mut impl Recorder<M>,
    ) -> usize {
        if self.bursts.is_inspected {
            return self.run_one(env, recorder);
        }
        let Self { lps, pending, cx, .. } = self;
        let burst = burst::run(env.model, lps, pending, most.min(MAX_BURST), cx, recorder);
        self.end_burst(env, burst)
    }

    /// As `run_burst`, for one event under the run's audit, trace and predicates.
    #[inline(never)]
    pub(super) fn run_one(
        &mut self,
        env: &Environment<M>,
        recorder: &mut impl Recorder<M>,
    ) -> usize {
        self.stream_checks = self.stream_checks.map(|left| left.saturating_sub(1));
        let burst = burst::run_one(env, &mut self.lps, &self.pending, &mut self.cx, recorder);
        self.end_burst(env, burst)
    }

    #[inline(always)]
    fn end_burst(&mut self, env: &Environment<M>, Burst { events, heap_growth }: Burst) -> usize {
        self.counters.executed_events += events as u64;
        self.memory.add(heap_growth - events as isize * Self::EVENT_BYTES);
        if self.bursts.has_extras {
            self.do_extras(env, events);
        }
        self.check_named_stream(env);
        events
    }

    #[inline(always)]
    fn check_named_stream(&mut self, env: &Environment<M>) {
        if let Some((call, id)) = self.cx.take_named_stream() {
            self.note_named_stream(call, id);
            self.prepare_bursts(env, self.bursts.commits);
        }
    }

    #[inline(never)]
    fn do_extras(&mut self, env: &Environment<M>, events: usize) {
        if env.digest {
            self.add_to_digest(events);
        }
        if let Some(journal) = self.committed.journal.as_mut().filter(|_| self.bursts.commits) {
            let ran = self
                .pending
                .due()
                .tickets
                .iter()
                .rev()
                .take(events - usize::from(self.cx.has_failed()));
            journal.events.extend(ran.map(|ticket| ticket.time));
        }
        self.shuffle_ties();
    }

    #[inline(always)]
    fn shuffle_ties(&mut self) {
        if let Some(seed) = self.cx.tie_shuffle() {
            self.cx.outgoing.iter_mut().for_each(|sent| sent.shuffle(seed));
        }
    }

    #[cold]
    fn note_named_stream(&mut self, call: u32, id: u64) {
        if *self.stream_checks.get_or_insert(STREAM_CHECKS) > 0 {
            let place = self.cx.effects.partition_point(|effect| effect.0 <= call);
            self.cx.effects.insert(place, (call, Effect::NamedStream(id)));
        }
    }

    /// An LP may run several events of a burst, so their call numbers are found by counting back.
    #[inline(never)]
    fn add_to_digest(&mut self, events: usize) {
        let due = self.pending.due();
        let burst = &due.tickets[due.tickets.len() - events..];
        for ticket in burst {
            let calls = &mut self.lps.all[ticket.to.index()].counts.calls;
            *calls -= 1;
            let share =
                digest_share(self.lps.members.lp(ticket.to), *calls, &due.entry(ticket).header.key);
            self.committed.digest = self.committed.digest.wrapping_add(share);
        }
        burst.iter().for_each(|ticket| self.lps.all[ticket.to.index()].counts.calls += 1);
    }

    /// Commits the effects of one call with this key and LP, or else those of the burst just run.
    #[inline(never)]
    fn commit_effects(&mut self, only_call: Option<(Key, LpId)>) {
        let Context { effects, accumulator, .. } = &mut self.cx;
        for (call, effect) in effects.drain(..) {
            if let Effect::Cancel(timer) = effect {
                self.pending.cancel(timer);
                continue;
            }
            let (key, lp) = only_call.unwrap_or_else(|| {
                let header = &self.pending.due().nth(call as usize).header;
                (header.key, self.lps.members.lp(header.to))
            });
            self.committed.add_effect(effect, key, lp, accumulator);
        }
    }

    /// Forgets the sends and effects of the last call, which must have failed.
    #[cold]
    pub(super) fn take_failure(&mut self) -> Option<Failure> {
        let (lp, key) = (self.cx.me(), self.cx.key());
        let error = Error::event::<M::Time>(lp, key.time, self.cx.discard()?);
        Some(Failure { key, error, undone: false })
    }
}
