//! The engine's side of a context: preparing a handler call, and taking what it did.

use std::sync::Arc;

use super::Context;
use crate::model::Model;
use crate::model::error::Cause;
use crate::model::event::{Key, Serial};
use crate::model::id::LpId;
use crate::model::lookahead::{Connectivity, LinkHint, LinkTable};
use crate::model::measures::{Accumulator, Measures, PredicateChange, Update};
use crate::model::time::Encoded;
use crate::sync::{Moment, SyncCell, Tick};

/// How many handler calls an LP has had, and how many events it has sent.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Counts {
    pub(crate) calls: u64,
    pub(crate) sends: u64,
}

/// What a handler did, apart from changing its state and sending. It waits for its event to commit.
pub(crate) enum Effect<M: Model> {
    Output(M::Output),
    Update(Update),
    Predicate(PredicateChange),
    /// The timer with this key was cancelled.
    Cancel(Key),
    /// The handler asked for the named stream with this id.
    NamedStream(u64),
    /// The event is being traced. It is boxed so that the other effects stay small.
    Trace(Box<Traced<M::Event>>),
}

/// What a trace keeps of an event, apart from its key and its LP.
#[cfg_attr(feature = "serde", derive(serde::Serialize, serde::Deserialize))]
pub(crate) struct Traced<E> {
    pub(crate) event: E,
    /// A hash of the receivers and times of its sends, and of its updates of measures.
    pub(crate) effects_hash: u64,
}

/// What holds for every handler call of a run.
#[derive(Clone, Debug)]
pub(crate) struct HandlerSettings {
    pub(crate) seed: u64,
    pub(crate) lps: u32,
    pub(crate) warmup: Tick,
    pub(crate) depth_limit: u32,
    /// The most sends of one call, which `MAX_SENDS` and the memory limit both bound.
    pub(crate) most_sends: usize,
    pub(crate) connectivity: Arc<Connectivity>,
    /// This and `link_table` repeat parts of `connectivity` where a send can reach them sooner.
    pub(crate) uniform_lookahead: Tick,
    pub(crate) link_table: LinkTable,
    pub(crate) measures: Arc<Measures>,
    /// Output is dropped unless this is set.
    pub(crate) keeps_output: bool,
    /// The seed with which simultaneous events are shuffled, if they are.
    pub(crate) tie_shuffle: Option<u64>,
}

/// Which further events a burst may run before it must dispatch what it has sent.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct BurstLimit {
    /// Any event before this time may run. It is never after `hard`.
    soft: Tick,
    /// So may an event before this time that has the same moment as the one just run, because all
    /// that has been sent lies at later moments.
    hard: Tick,
}

impl BurstLimit {
    #[inline(always)]
    pub(crate) fn new(soft: Tick, hard: Tick) -> Self {
        Self { soft: soft.min(hard), hard }
    }

    #[inline(always)]
    pub(super) fn note_send(&mut self, time: Tick) {
        self.soft = self.soft.min(time);
    }

    #[inline(always)]
    pub(super) fn stop_before(&mut self, time: Tick) {
        *self = Self::new(self.soft, self.hard.min(time));
    }

    #[inline(always)]
    pub(crate) fn allows(&self, time: Tick, is_same_moment: impl FnOnce() -> bool) -> bool {
        if time < self.soft {
            return true;
        }
        std::hint::cold_path();
        time < self.hard && is_same_moment()
    }
}

impl<M: Model> Context<M> {
    pub(crate) fn new(settings: HandlerSettings) -> Self {
        Self {
            me: LpId::OUTSIDE,
            key: Key::default(),
            call: 0,
            creating: false,
            counts: Counts::default(),
            rng: None,
            draws: [0; _].map(SyncCell::new),
            named_stream: [0; _].map(SyncCell::new),
            last_link: LinkHint::default(),
            serial: Serial::FIRST,
            outgoing: Vec::new(),
            first_outgoing: 0,
            limit: BurstLimit::default(),
            effects: Vec::new(),
            accumulator: Accumulator::new(&settings.measures, M::Time::SCALE, settings.warmup),
            commit_updates_from: Tick::NEVER,
            failure: None,
            settings,
        }
    }

    /// Starts another run of the same simulation.
    pub(crate) fn set_settings(&mut self, settings: &HandlerSettings) {
        self.settings.clone_from(settings);
        self.outgoing.shrink_to(settings.most_sends);
    }

    pub(crate) fn tie_shuffle(&self) -> Option<u64> {
        self.settings.tie_shuffle
    }

    /// Says whether the following calls commit as they run, so that measures can be updated in place.
    #[inline(always)]
    pub(crate) fn commit_updates(&mut self, at_once: bool) {
        self.commit_updates_from = if at_once { self.settings.warmup } else { Tick::NEVER };
    }

    /// Gets ready for the `call`th call of `handle` in a burst.
    #[inline(always)]
    pub(crate) fn begin(&mut self, call: u32, me: LpId, key: &Key, counts: &Counts) {
        self.key = *key;
        self.counts.calls = counts.calls;
        self.counts.sends = counts.sends;
        self.call = call;
        self.me = me;
        self.first_outgoing = self.outgoing.len();
        self.rng = None;
    }

    /// Gets ready for a call that may repeat one made before, which must draw the same numbers.
    pub(crate) fn begin_again(&mut self, me: LpId, key: Key, counts: Counts) {
        self.begin(0, me, &key, &counts);
        self.draws[2].set(0);
    }

    /// Gets ready for a call of `init`. `end_init` must follow.
    #[inline]
    pub(crate) fn begin_init(&mut self, me: LpId) {
        self.begin_again(me, Key::new(Moment::default(), i16::MIN, me, 0), Counts::default());
        self.creating = true;
    }

    #[inline]
    pub(crate) fn end_init(&mut self) {
        self.creating = false;
        self.take_named_stream();
    }

    /// Makes the sends that follow a rollback differ from those that it takes back.
    pub(crate) fn note_rollback(&mut self) {
        self.serial = self.serial.next();
        self.draws[2].set(0);
    }

    /// The latest call since the last look that used `stream`, and the id that it gave.
    #[inline(always)]
    pub(crate) fn take_named_stream(&mut self) -> Option<(u32, u64)> {
        let call = self.named_stream[0].get().checked_sub(1)?;
        self.named_stream[0].set(0);
        Some((call as u32, self.named_stream[1].get()))
    }

    /// Whether a call has left an effect, a failure or a named stream to be dealt with.
    #[inline(always)]
    pub(crate) fn has_more_than_sends(&self) -> bool {
        self.effects.len() as u64 | self.named_stream[0].get() != 0 || self.has_failed()
    }

    #[inline]
    pub(crate) fn key(&self) -> Key {
        self.key
    }

    /// The LP's counts once the call has ended.
    #[inline(always)]
    pub(crate) fn counts_after(&self) -> Counts {
        Counts { calls: self.counts.calls + 1, ..self.counts }
    }

    /// Fails the running event. The first failure of a handler call is the one reported.
    #[cold]
    pub(crate) fn refuse(&mut self, cause: Cause) {
        self.failure.get_or_insert(cause);
        self.limit.stop_before(Tick::ZERO);
    }

    #[inline(always)]
    pub(crate) fn has_failed(&self) -> bool {
        self.failure.is_some()
    }

    /// Forgets the last call's sends and effects, and returns its failure.
    #[inline]
    pub(crate) fn discard(&mut self) -> Option<Cause> {
        self.counts.sends -= self.sent() as u64;
        self.outgoing.truncate(self.first_outgoing);
        while self.effects.pop_if(|effect| effect.0 == self.call).is_some() {}
        self.take_named_stream();
        self.failure.take()
    }
}
