//! A cluster: some LPs with their pending set and their history.
//!
//! Holding a cluster is the right to run it, so nothing here is shared or atomic. Every engine
//! runs the same clusters. They differ in how far they let one run, and in whether it keeps the
//! history that a rollback needs.

mod audit;
mod burst;
mod checkpoint;
mod execute;
mod fossil;
mod history;
mod interval;
mod lazy;
mod ledger;
mod mail;
mod ring;
mod rollback;
mod speculate;

use std::collections::BTreeSet;

pub(crate) use audit::Audit;
use checkpoint::Checkpoints;
use history::History;
use lazy::Doubts;
pub(crate) use ledger::{Journal, Ledger};
pub(crate) use mail::Batch;
use mail::Outbox;

use crate::context::{Context, Counts, Terms};
use crate::error::Error;
use crate::event::{Entry, Header, Key, Letter, Serial};
use crate::id::{ClusterId, Slot};
use crate::model::Model;
use crate::options::CheckpointInterval;
use crate::placement::{Directory, Members};
use crate::queue::Pending;
use crate::report::Counters;
use crate::time::{Moment, Tick};

/// Compares two values of a type that need not be `PartialEq` in general.
pub(crate) type Same<T> = fn(&T, &T) -> bool;

/// What all clusters read while an engine runs.
pub(crate) struct Scene<'a, M: Model> {
    pub(crate) model: &'a M,
    pub(crate) directory: &'a Directory,
    pub(crate) warmup: Tick,
    pub(crate) digest: bool,
    pub(crate) interval: CheckpointInterval,
    /// Set for lazy cancellation.
    pub(crate) lazy: Option<Same<M::Event>>,
    pub(crate) audit: Option<&'a Audit<M>>,
    /// Whether costs may be sampled from the real clock, which a replayable schedule forbids.
    pub(crate) timed: bool,
}

pub(crate) struct Lp<S> {
    pub(crate) state: S,
    pub(crate) counts: Counts,
}

/// An event whose handler failed. The cluster runs nothing more unless an earlier message arrives.
pub(crate) struct Failure {
    pub(crate) key: Key,
    pub(crate) error: Error,
    /// Whether the event was undone and is pending again. If not, the failure is for good.
    retracted: bool,
}

pub(crate) struct Cluster<M: Model> {
    pub(crate) id: ClusterId,
    members: Members,
    lps: Vec<Lp<M::State>>,
    pending: Pending<M::Time, M::Event>,
    /// Timers that are pending, or in the history, but must not run.
    cancelled: BTreeSet<Key>,
    cx: Context<M>,
    outbox: Outbox<M::Event>,
    history: History<M>,
    checkpoints: Checkpoints<M>,
    doubts: Doubts<M::Event>,
    /// Anti-messages for this cluster's own LPs, yet to be acted on.
    annihilations: Vec<Header>,
    /// Marks this cluster's sends. It changes at every rollback.
    serial: Serial,
    /// No record in the history is later.
    high_water: Key,
    /// The bytes of the states and events that it has created since `allow_growth`, less those of
    /// the events that it has used up. Mail stays on its sender's account, so that the clusters'
    /// sum covers what lies in an inbox.
    growth: isize,
    ceiling: isize,
    pub(crate) failure: Option<Failure>,
    /// A broken invariant, which ends the run whether or not its event would commit.
    pub(crate) fault: Option<Error>,
    pub(crate) ledger: Ledger<M::Output>,
    pub(crate) counters: Counters,
}

impl<M: Model> Cluster<M> {
    /// The memory of an LP, apart from its heap data.
    pub(crate) const LP_BYTES: usize = size_of::<Lp<M::State>>();

    /// The same of an event.
    const EVENT_BYTES: isize = size_of::<Entry<M::Event>>() as isize;

    /// A cluster with no LPs yet; `adopt` or `create` adds them in the order of their slots.
    pub(crate) fn new(id: ClusterId, members: Members, clusters: u32, terms: Terms) -> Self {
        Self {
            id,
            lps: Vec::with_capacity(members.len()),
            members,
            pending: Pending::new(),
            cancelled: BTreeSet::new(),
            outbox: Outbox::new(clusters),
            history: History::new(),
            checkpoints: Checkpoints::new(),
            doubts: Doubts::new(),
            annihilations: Vec::new(),
            serial: Serial::FIRST,
            high_water: Key::default(),
            growth: 0,
            ceiling: 0,
            failure: None,
            fault: None,
            ledger: Ledger::new(&terms.measures),
            counters: Counters::default(),
            cx: Context::new(terms),
        }
    }

    /// Takes over the empty history and outbox of the cluster that this one replaces.
    pub(crate) fn inherit_buffers(&mut self, old: Self) {
        assert_eq!(old.history.len(), 0, "a replaced cluster has committed all that it ran");
        (self.history, self.outbox) = (old.history, old.outbox);
    }

    pub(crate) fn set_terms(&mut self, terms: Terms) {
        self.cx = Context::new(terms);
    }

    #[inline]
    pub(crate) fn adopt(&mut self, state: M::State, counts: Counts) {
        self.lps.push(Lp { state, counts });
    }

    /// Adds a committed event.
    #[inline]
    pub(crate) fn admit(&mut self, slot: Slot, key: Key, event: M::Event) {
        self.pending.push(Entry { header: Header { key, serial: Serial::FIRST, slot }, event });
    }

    pub(crate) fn is_complete(&self) -> bool {
        self.lps.len() == self.members.len()
    }

    pub(crate) fn lp(&self, slot: Slot) -> &Lp<M::State> {
        &self.lps[slot.index()]
    }

    /// The events that will run, in no order. The history must be empty.
    pub(crate) fn letters(&self) -> impl Iterator<Item = Letter<&M::Event>> {
        let live = self.pending.iter().filter(|entry| !self.cancelled.contains(&entry.header.key));
        live.map(|entry| letter(&self.members, entry.header, &entry.event))
    }

    /// The times of about `count` pending events.
    pub(crate) fn sample(&self, count: usize) -> impl Iterator<Item = Tick> {
        self.pending.sample(count)
    }

    /// Whether any event will run. The history must be empty.
    pub(crate) fn has_events(&self) -> bool {
        self.pending.len() > self.cancelled.len() || self.letters().next().is_some()
    }

    /// The LPs in the order of their slots, and what `letters` gives. The history must be empty.
    pub(crate) fn dissolve(self) -> (Vec<Lp<M::State>>, impl Iterator<Item = Letter<M::Event>>) {
        let Self { lps, pending, cancelled, members, .. } = self;
        let live = move |entry: &Entry<_>| !cancelled.contains(&entry.header.key);
        (
            lps,
            pending
                .into_entries()
                .filter(live)
                .map(move |entry| letter(&members, entry.header, entry.event)),
        )
    }

    /// A bound below all that this cluster will do unless a message arrives.
    ///
    /// A failed cluster gives up the rest of its failure's moment, so that GVT can pass the
    /// failure and prove that it commits.
    #[inline]
    pub(crate) fn floor(&mut self) -> Moment {
        match &self.failure {
            Some(failure) => failure.key.moment().next(),
            None => self.pending.front().map_or(Moment::NEVER, |front| front.key.moment()),
        }
    }

    /// The memory gained since `allow_growth`, or since the cluster was empty.
    #[inline(always)]
    pub(crate) fn growth(&self) -> isize {
        self.growth + self.ledger.bytes() as isize
    }

    /// Starts the count of `growth` anew. Past `bytes`, a visit runs no more than one burst.
    pub(crate) fn allow_growth(&mut self, bytes: isize) {
        (self.growth, self.ceiling) = (-(self.ledger.bytes() as isize), bytes);
    }

    /// Whether it is time to measure all the clusters.
    #[inline(always)]
    pub(crate) fn has_outgrown(&self) -> bool {
        self.growth() > self.ceiling
    }

    /// Drops annihilated events and cancelled timers, if they are many. They would otherwise keep
    /// their memory until their time came.
    pub(crate) fn tidy(&mut self) {
        // While there is a history, a cancellation may yet be undone.
        let settled = self.history.len() == 0;
        if self.pending.is_cluttered(if settled { self.cancelled.len() } else { 0 }) {
            self.pending.purge(|entry| !(settled && self.cancelled.contains(&entry.header.key)));
            self.cancelled.retain(|_| !settled);
        }
    }

    /// The memory of the states, events and undelivered output. The history must be empty.
    pub(crate) fn measure(&self) -> usize {
        let mut bytes = self.lps.len() * Self::LP_BYTES + self.ledger.bytes();
        bytes += self.pending.len() * size_of::<Entry<M::Event>>();
        bytes += self.lps.iter().map(|lp| M::state_heap_bytes(&lp.state)).sum::<usize>();
        if std::mem::needs_drop::<M::Event>() {
            bytes +=
                self.pending.iter().map(|entry| M::event_heap_bytes(&entry.event)).sum::<usize>();
        }
        bytes
    }

    /// The memory of the history and the checkpoints.
    #[inline]
    pub(crate) fn speculative_bytes(&self) -> usize {
        self.history.bytes() + self.checkpoints.bytes()
    }

    /// About how many more events can be recorded within `room` bytes; at least one.
    #[inline]
    pub(crate) fn affordable(&self, room: usize) -> u32 {
        let each =
            size_of::<Entry<M::Event>>() * 3 + size_of::<M::State>() + self.checkpoints.largest;
        (room.saturating_sub(self.speculative_bytes()) / each).clamp(1, u32::MAX as usize) as u32
    }

    /// No record in the history is later.
    pub(crate) fn high_water(&self) -> Tick {
        self.high_water.time
    }

    /// The records in the history, undone ones included.
    #[inline]
    pub(crate) fn records(&self) -> usize {
        self.history.len()
    }
}

fn letter<E>(members: &Members, header: Header, event: E) -> Letter<E> {
    Letter { key: header.key, to: members.lp(header.slot), event }
}
