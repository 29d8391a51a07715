//! A cluster: some LPs with their pending set and their history.
//!
//! One worker at a time holds a cluster, so nothing here is shared or atomic. Every protocol runs
//! the same clusters. They differ in how far they let one run, and in whether it keeps the history
//! that a rollback needs.
//!
//! A cluster has two parts. The [`Executor`] runs events and delivers their sends, and knows nothing
//! of rollback. [`TimeWarp`] drives the executor while it records what is needed to undo its work.

mod audit;
mod burst;
mod committed;
mod executor;
mod journal;
mod lps;
mod memory;
mod outboxes;
mod predicate;
mod time_warp;
mod trace;

pub(crate) use audit::Audit;
pub(crate) use committed::Committed;
pub(crate) use executor::Executor;
use executor::Failure;
pub(crate) use journal::Journal;
pub(crate) use lps::Lp;
pub(crate) use outboxes::{Batch, Outboxes};
pub(crate) use predicate::Predicate;
pub(crate) use time_warp::{RollbackCauses, TimeWarp, has_small_states};
pub(crate) use trace::TraceFilter;

use crate::model::Model;
use crate::model::context::HandlerSettings;
use crate::model::options::CheckpointInterval;
use crate::placement::{Directory, Members};
use crate::sync::{ClusterId, Moment, Tick};

/// Compares two values of a type that need not be `PartialEq` in general.
pub(crate) type Equals<T> = fn(&T, &T) -> bool;

/// What all clusters read while an engine runs.
pub(crate) struct Environment<'a, M: Model> {
    pub(crate) model: &'a M,
    pub(crate) directory: &'a Directory,
    pub(crate) digest: bool,
    pub(crate) interval: CheckpointInterval,
    /// Set for lazy cancellation.
    pub(crate) lazy: Option<Equals<M::Event>>,
    pub(crate) audit: Option<&'a Audit<M>>,
    pub(crate) trace: Option<&'a TraceFilter>,
    pub(crate) predicates: &'a [Predicate<'a, M::State>],
    /// Whether some LPs must not speculate.
    pub(crate) restricts_speculation: bool,
    /// Whether costs may be sampled from the real clock, which a replayable schedule forbids.
    pub(crate) timed: bool,
}

pub(crate) struct Cluster<M: Model> {
    pub(crate) executor: Executor<M>,
    pub(crate) time_warp: TimeWarp<M>,
}

impl<M: Model> Cluster<M> {
    /// A cluster with no LPs yet. They are created or adopted in the order of their slots.
    pub(crate) fn new(
        id: ClusterId,
        members: Members,
        destinations: u32,
        settings: HandlerSettings,
    ) -> Self {
        Self {
            executor: Executor::new(id, members, destinations, settings),
            time_warp: TimeWarp::new(),
        }
    }

    /// Runs up to `budget` events before `limit` with no history, and returns how many. No message
    /// may ever arrive for a moment before `limit`.
    #[inline]
    pub(crate) fn run(&mut self, env: &Environment<M>, limit: Moment, budget: u32) -> u32 {
        match self.time_warp.is_idle() {
            true => self.executor.run(env, limit, budget),
            false => self.time_warp.run_safe_events(&mut self.executor, env, limit, budget),
        }
    }

    /// As `run`, but records the events so that they can be undone. A checkpoint that only a rollback
    /// to before `final_before` would need may be overwritten.
    #[inline]
    pub(crate) fn speculate(
        &mut self,
        env: &Environment<M>,
        limit: Moment,
        budget: u32,
        final_before: Moment,
    ) -> u32 {
        self.time_warp.speculate(&mut self.executor, env, limit, budget, final_before)
    }

    /// Takes in a batch of messages. An anti-message may come in a later batch than its event, so
    /// `annihilate` must wait until all the batches at hand have been received, in whatever order.
    #[inline]
    pub(crate) fn receive(&mut self, batch: Batch<M::Event>) {
        self.executor.receive(batch, self.time_warp.anti_messages());
    }

    /// Acts on the anti-messages received.
    #[inline]
    pub(crate) fn annihilate(&mut self, env: &Environment<M>) {
        self.time_warp.annihilate(&mut self.executor, env);
    }

    /// Takes back the lazily cancelled sends that will not be repeated.
    pub(crate) fn cancel_unrepeated_sends(&mut self, env: &Environment<M>) {
        self.time_warp.cancel_unrepeated_sends(&mut self.executor, env);
    }

    /// Commits and drops the records before `final_before`, and the checkpoints that only they needed.
    #[inline]
    pub(crate) fn collect_fossils(&mut self, env: &Environment<M>, final_before: Moment) {
        self.time_warp.collect_fossils(&mut self.executor, env, final_before);
    }

    /// Undoes every record from `from` on that is not known to be final, and takes back their sends.
    pub(crate) fn rewind(&mut self, env: &Environment<M>, from: Moment) {
        self.time_warp.rewind(&mut self.executor, env, from);
    }

    /// Undoes the oldest record if it keeps the newer ones from being collected.
    pub(crate) fn cancel_back(&mut self, env: &Environment<M>) {
        self.time_warp.cancel_back(&mut self.executor, env);
    }

    /// Gives back the buffers that a burst of events has made large.
    pub(crate) fn shrink(&mut self) {
        const KEPT_SENDS: usize = 1 << 12;
        self.executor.cx.outgoing.shrink_to(KEPT_SENDS);

        self.time_warp.shrink();
    }

    /// Just after the latest event that has run and has not been undone.
    pub(crate) fn frontier(&self) -> Tick {
        self.executor.committed.frontier.max(self.time_warp.frontier())
    }
}
